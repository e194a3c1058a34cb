//! A peer that cuts the link at any message, and comes back with another file.

use quotient_cli::testing::OwnSide;
use quotient_cli::{
    Control, Event, Link, RevealTo, Rows, SchemaOptions, SharedTrainOptions, TrainingReport,
    infer_schema,
};
use quotient_core::testing::{Memory, on_both_ends};
use quotient_core::{Channel, Error, Role};
use std::ops::Range;
use std::sync::{Arc, Mutex};

/// A channel on which only so many more messages arrive.
struct Frail(Memory, usize);

impl Channel for Frail {
    fn post(&mut self, message: Vec<u8>, expected: usize) -> quotient_core::Result<()> {
        self.0.post(message, expected)
    }

    fn collect(&mut self) -> quotient_core::Result<Vec<u8>> {
        self.1 = self.1.checked_sub(1).ok_or(Error::Channel("lost".into()))?;
        self.0.collect()
    }
}

/// A command that is running.
struct Process {
    side: Mutex<OwnSide>,
    notes: Arc<Mutex<String>>,
}

impl Process {
    /// Party 1 has the label. `shift` changes every value.
    fn start(role: Role, ids: Range<usize>, shift: usize) -> Self {
        let no_label = role == Role::Second;
        let table = |ids: Range<usize>, shift: usize| {
            let header = if no_label { "id,cost\n" } else { "id,age,class\n" };
            let class = |id: usize| if no_label { "" } else { [",no", ",yes"][id % 2] };
            let lines = ids.map(|id| format!("p{id},{}.5{}\n", (id * 7 + shift) % 13, class(id)));
            Rows::bytes("rows", [header.into()].into_iter().chain(lines).collect::<String>())
        };
        let mut reading = SchemaOptions::default();
        (reading.id, reading.no_label) = (Some("id".into()), no_label);
        let notes = Arc::<Mutex<String>>::default();
        let heard = notes.clone();
        let control = Control::default().on_event(move |event| {
            if let Event::Note(note) = event {
                *heard.lock().unwrap() += &note;
            }
        });
        let mut options = SharedTrainOptions::default();
        options.schema = Some(infer_schema(&table(0..40, 0), &reading, &control).unwrap().into());
        (options.id, options.reveal_to) = (reading.id, Some(RevealTo::Second));
        options.reconnect = true;
        options.learning.net = Some("linear".into());
        options.learning.steps = Some(1);
        options.protocol.link = Some(Link::LAN);
        let side = OwnSide::prepare(role, &table(ids, shift), &options, control).unwrap().into();
        Self { side, notes }
    }

    fn has_matched(&self, rows: usize) -> bool {
        self.notes.lock().unwrap().contains(&format!("Matched {rows} rows"))
    }
}

/// A session in which party 1 gets at most so many `messages`. It returns each party's outcome, and
/// the messages that party 1 got.
fn session(
    parties: [&Process; 2],
    messages: usize,
) -> ([Result<TrainingReport, String>; 2], usize) {
    let [(first, left), (second, _)] = on_both_ends(|role, channel| {
        let channel = &mut Frail(channel, if role == Role::First { messages } else { usize::MAX });
        let outcome = parties[role as usize].side.lock().unwrap().session(channel);
        (outcome.map_err(|why| format!("{why}")), channel.1)
    });
    ([first, second], messages - left)
}

fn victim() -> Process {
    Process::start(Role::First, 0..40, 0)
}

#[test]
fn other_ids_are_never_matched_once_the_peer_has_had_one_match() {
    let mut seen = [false; 3];
    for messages in 0..26 {
        let victim = victim();
        // The first file has 20 of the victim's IDs, and the second 25.
        let [first, second] = [20..45, 0..25].map(|ids| Process::start(Role::Second, ids, 0));
        drop(session([&victim, &first], messages));
        let ([outcome, _], _) = session([&victim, &second], usize::MAX);
        assert!(!(first.has_matched(20) && second.has_matched(25)), "cut at {messages}");
        match outcome {
            Ok(_) => seen[0] = true,
            Err(why) if why.contains("may have learnt which rows match") => seen[1] = true,
            Err(why) if why.contains("no longer have all the IDs") => seen[2] = true,
            Err(why) => panic!("cut at {messages}: {why}"),
        }
        // A peer that is not restarted has the same IDs, and may always go on.
        let victim = self::victim();
        let honest = Process::start(Role::Second, 20..45, 0);
        drop(session([&victim, &honest], messages));
        assert!(session([&victim, &honest], usize::MAX).0.iter().all(Result::is_ok));
    }
    assert_eq!(seen, [true; 3], "the cuts must fall before, in and after the match");
}

#[test]
fn other_values_get_no_second_model() {
    let peer = |shift| Process::start(Role::Second, 20..45, shift);
    let (_, all) = session([&victim(), &peer(0)], usize::MAX);
    let mut seen = [false; 2];
    for messages in all - 8..all {
        let victim = victim();
        let ([_, first], _) = session([&victim, &peer(0)], messages);
        let ([own, second], _) = session([&victim, &peer(5)], usize::MAX);
        assert!(first.is_err() || second.is_err(), "cut at {messages}");
        assert!(own.as_ref().err().is_none_or(|why| why.contains("already opened its result")));
        seen[usize::from(own.is_ok())] = true;
    }
    assert_eq!(seen, [true; 2], "the cuts must fall before and after the delivery");
}
