//! Calls in one process have nothing in common: one can be cancelled while another goes on.

use super::{Folder, assert_fails, cancer, in_the_clear, recording};
use quotient_cli::{Control, ErrorKind, Event, SchemaOptions, infer_schema, train};
use std::sync::Mutex;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

const PATIENCE: Duration = Duration::from_secs(60);

/// A run that says when it has done two steps, and then waits until `release` is dropped.
struct Held {
    control: Control,
    arrival: Receiver<()>,
    release: Sender<()>,
}

#[test]
fn of_two_trainings_at_once_only_the_cancelled_one_stops() {
    for clear in [true, false] {
        let folder = Folder::new();
        let options = |name: &str| {
            let mut options = in_the_clear(6);
            options.clear = clear;
            options.output = Some(folder.path(name));
            options
        };
        let held = || {
            let (arrive, arrival) = channel();
            let (release, released) = channel::<()>();
            let released = Mutex::new(released);
            let control = Control::default().on_event(move |event| {
                if matches!(event, Event::Progress(progress) if progress.done == 2) {
                    arrive.send(()).unwrap();
                    released.lock().unwrap().recv_timeout(PATIENCE).ok();
                }
            });
            Held { control, arrival, release }
        };
        let doomed = held();
        let spared = held();
        std::thread::scope(|scope| {
            let stopped = scope.spawn(|| train(&cancer(), &options("doomed"), &doomed.control));
            let finished = scope.spawn(|| train(&cancer(), &options("spared"), &spared.control));
            doomed.arrival.recv_timeout(PATIENCE).unwrap();
            spared.arrival.recv_timeout(PATIENCE).unwrap();
            doomed.control.cancel.cancel();
            drop(doomed.release);
            assert_fails(stopped.join().unwrap(), ErrorKind::Cancelled, "interrupted");
            drop(spared.release);
            let hash = finished.join().unwrap().unwrap().model.weights_sha256();
            assert_eq!(hash, folder.hash("train breast-cancer.csv --clear --steps 6"));
        });
        assert!(folder.path("spared").exists() && !folder.path("doomed").exists());
    }
}

#[test]
fn two_trainings_at_once_each_hear_their_own_steps() {
    let rows = cancer();
    let heard = |steps: u64| {
        let (control, events) = recording();
        let mut options = in_the_clear(steps);
        options.clear = false;
        let model = train(&rows, &options, &control).unwrap().model;
        assert_eq!(model, train(&rows, &in_the_clear(steps), &Control::default()).unwrap().model);
        let done =
            |event| if let Event::Progress(progress) = event { Some(progress.done) } else { None };
        events.try_iter().filter_map(done).collect::<Vec<_>>()
    };
    std::thread::scope(|scope| {
        let other = scope.spawn(|| heard(4));
        assert_eq!(heard(2), [0, 1, 2]);
        assert_eq!(other.join().unwrap(), [0, 1, 2, 3, 4]);
    });
}

#[test]
fn reading_rows_can_be_cancelled() {
    let control = Control::default();
    let token = control.cancel.clone();
    let control = control.on_event(move |event| {
        if event == Event::RowsRead(569) {
            token.cancel();
        }
    });
    let outcome = infer_schema(&cancer(), &SchemaOptions::default(), &control);
    assert_eq!(assert_fails(outcome, ErrorKind::Cancelled, "").to_string(), "interrupted");
}
