//! Two sides that meet over loopback, both through the library.

use super::{Folder, assert_fails, cancer, in_the_clear, recording};
use quotient_cli::*;
use std::error::Error as _;
use std::path::PathBuf;
use std::sync::mpsc::Receiver;
use std::time::Duration;

const PATIENCE: Duration = Duration::from_secs(60);

/// A folder with the keys `1` and `2`, and the shares `rows`.
fn prepared() -> Folder {
    let folder = Folder::new();
    let control = Control::default();
    let schema = infer_schema(&cancer(), &SchemaOptions::default(), &control).unwrap();
    let shared = share(&cancer(), &ShareOptions::new(schema, folder.path("rows")), &control);
    assert_eq!(shared.unwrap().to_string(), "569 rows, with every column");
    for name in ["1", "2"] {
        keygen(folder.path(name)).unwrap();
    }
    folder
}

fn share_of(folder: &Folder, name: &str, party: usize) -> PathBuf {
    folder.path(&format!("{name}.p{party}.share"))
}

fn address_in(events: &Receiver<Event>) -> String {
    loop {
        if let Event::Listening(address) = events.recv_timeout(PATIENCE).unwrap() {
            return address.to_string();
        }
    }
}

/// Runs `work` as party 1, who listens at any port, and as party 2, who has `control`.
fn both<T: Send>(
    folder: &Folder,
    control: &Control,
    work: impl Fn(usize, &Peer, &Control) -> Result<T> + Sync,
) -> [Result<T>; 2] {
    let (listening, events) = recording();
    let play = |party: usize, mut peer: Peer, control: &Control| {
        peer.wait = PATIENCE;
        work(party, &peer, control)
    };
    std::thread::scope(|scope| {
        let peer = Peer::listen("127.0.0.1:0", folder.path("1.key"), folder.path("2.pub"));
        let first = scope.spawn(|| play(1, peer, &listening));
        let peer = Peer::connect(&address_in(&events), folder.path("2.key"), folder.path("1.pub"));
        let second = play(2, peer, control);
        [first.join().unwrap(), second]
    })
}

/// Party 1 trains for the first of `steps`, and party 2 for the second.
fn train_both(folder: &Folder, control: &Control, steps: [u64; 2]) -> [Result<TrainingReport>; 2] {
    both(folder, control, |party, peer, control| {
        let mut options = SharedTrainOptions::default();
        options.learning.steps = Some(steps[party - 1]);
        options.checkpoint = Some(folder.path(&format!("run{party}")));
        options.checkpoint_every = Duration::ZERO;
        options.output = Some(share_of(folder, "model", party));
        train_on_shares(&[share_of(folder, "rows", party)], peer, &options, control)
    })
}

fn joined(folder: &Folder, name: &str) -> Revealed {
    let [first, second] = [1, 2].map(|party| share_of(folder, name, party));
    reveal(first, second, &RevealOptions::default(), &Control::default()).unwrap()
}

#[test]
fn a_cancelled_party_tells_its_peer_and_both_resume_and_predict() {
    let folder = prepared();
    let plain = Control::default();
    let cancelling = Control::default();
    let token = cancelling.cancel.clone();
    let cancelling = cancelling.on_event(move |event| {
        if matches!(event, Event::Progress(progress) if progress.done == 3) {
            token.cancel();
        }
    });
    let [first, second] = train_both(&folder, &cancelling, [6, 6]);
    assert_fails(second, ErrorKind::Cancelled, "interrupted");
    let told = assert_fails(first, ErrorKind::Peer, "the peer stopped: interrupted");
    assert!(matches!(told.source().unwrap().downcast_ref(), Some(NetError::Stopped(_))));
    assert!(!share_of(&folder, "model", 1).exists());

    for report in train_both(&folder, &plain, [6, 6]) {
        assert_eq!(report.unwrap().resumed_steps, 3);
    }
    let clear = train(&cancer(), &in_the_clear(6), &plain).unwrap().model;
    assert!(matches!(joined(&folder, "model"), Revealed::Model(model) if model == clear));

    let options = PredictOptions::default();
    for report in both(&folder, &plain, |party, peer, control| {
        let [model, rows, output] =
            ["model", "rows", "answers"].map(|name| share_of(&folder, name, party));
        predict_on_shares(model, &[rows], output, peer, &options, control)
    }) {
        assert_eq!(report.unwrap().rows, 569);
    }
    let Revealed::Answers(batches) = joined(&folder, "answers") else { panic!("not answers") };
    let answers: Vec<Answers> = batches.map(Result::unwrap).collect();
    assert_eq!(answers, [clear.predict(&cancer(), &options, &plain).unwrap()]);
}

#[test]
fn a_disagreement_is_told_from_a_peer_that_is_absent() {
    let folder = prepared();
    let control = Control::default();
    for outcome in train_both(&folder, &control, [2, 3]) {
        assert_fails(outcome, ErrorKind::Disagreement, "--epochs or --steps");
    }
    let mut peer = Peer::listen("127.0.0.1:0", folder.path("1.key"), folder.path("2.pub"));
    peer.wait = Duration::ZERO;
    let shares = [share_of(&folder, "rows", 1)];
    let outcome = train_on_shares(&shares, &peer, &SharedTrainOptions::default(), &control);
    assert_fails(outcome, ErrorKind::Peer, "no peer");
}

#[test]
fn a_model_in_memory_is_served_until_that_is_cancelled() {
    let folder = prepared();
    let control = Control::default();
    let model = train(&cancer(), &in_the_clear(9), &control).unwrap().model;
    let (serving, events) = recording();
    let mut classes = Vec::new();
    std::thread::scope(|scope| {
        let options =
            ServeOptions::new("127.0.0.1:0", folder.path("1.key"), [folder.path("2.pub")]);
        let server = scope.spawn({
            let serving = &serving;
            let model = &model;
            move || serve(model, &options, serving)
        });
        let options =
            QueryOptions::new(&address_in(&events), folder.path("2.key"), folder.path("1.pub"));
        let report = query(&cancer(), &options, &control, |batch| {
            classes.extend_from_slice(batch.classes());
            Ok(())
        });
        serving.cancel.cancel();
        server.join().unwrap().unwrap();
        assert_eq!(report.unwrap().rows, 569);
    });
    let clear = model.predict(&cancer(), &PredictOptions::default(), &control).unwrap();
    assert_eq!(classes, clear.classes());
}
