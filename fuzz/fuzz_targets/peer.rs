//! One side of a session, against an honest peer's recorded messages with edits in them.

#![no_main]

use quotient_cli::fuzzing::{self, Data};
use quotient_core::testing::{Dice, on_both_ends};
use quotient_core::*;
use quotient_fuzz::{Choices, fastest, ideal_party, shorten_epochs};
use std::collections::VecDeque;
use std::sync::Mutex;

/// Runs one side of a stage, and tells whether it ended well.
type Stage = fn(Role, Plan, &mut dyn Channel) -> bool;

const STAGES: [Stage; 8] = [
    |role, plan, channel| session(role, plan, channel, false).is_ok(),
    |role, plan, channel| session(role, plan, channel, true).is_ok(),
    |role, plan, channel| fuzzing::agreement(role, plan, channel).is_ok(),
    |role, _, channel| fuzzing::service(role, channel).is_ok(),
    |role, _, channel| fuzzing::train(role, Data::Columns, 1, None, channel).is_ok(),
    |role, _, channel| fuzzing::train(role, Data::Rows, 1, None, channel).is_ok(),
    |role, _, channel| fuzzing::align(role, channel).is_ok(),
    |role, _, channel| fuzzing::joint_prediction(role, channel).is_ok(),
];

/// Either base OTs and SoftSpoken, or steps of training on ideal OTs. Then every way of opening.
fn session(role: Role, plan: Plan, channel: &mut dyn Channel, trains: bool) -> Result<()> {
    let party = &mut if trains {
        ideal_party(role, plan, channel)?
    } else {
        Party::connect(role, plan, channel, fastest(), [role as u8; 32])?
    };
    shorten_epochs(party, plan);
    let network = Network::new("2C3-MP2", [2, 2, 1], Bounds::new(0, 127), 3).unwrap();
    let [rows, mut labels] =
        [([2, 2, 2, 1], network.input_bounds()), ([2, 1, 1, 1], network.label_bounds())]
            .map(|(shape, bounds)| Dice(0).tensor(shape, bounds).public_share(role));
    if trains {
        let model = Model::initial(network, 8, true, 0).map(|_, tensor| tensor.public_share(role));
        Trainer::new(model, Recipe::new(Optimizer::AmsGrad)).step(
            party,
            rows.clone(),
            &labels,
            0,
        )?;
        let network =
            Network::int8("1C1-MP2", [2, 2, 1], rows.bounds(), Target::LogOdds(3)).unwrap();
        let mut recipe = Recipe::new(Optimizer::Momentum);
        recipe.loss = Loss::Logistic;
        Trainer::new(Model::zeros(network, 9, false), recipe).step(party, rows, &labels, 0)?;
    }
    let mut tally = Tally::default();
    party.add_to(&mut tally, &labels)?;
    party.open_tally(tally)?;
    party.rerandomize([&mut labels])?;
    party.open(&labels, None).map(drop)
}

type Messages = Vec<Vec<u8>>;

/// What `role` receives in an honest run, which is recorded only once.
fn recording(stage: usize, plan: Plan, role: Role) -> Messages {
    type Recordings = Vec<((usize, Plan), [Messages; 2])>;
    static KEPT: Mutex<Recordings> = Mutex::new(Vec::new());
    let mut kept = KEPT.lock().unwrap();
    let place = kept.iter().position(|kept| kept.0 == (stage, plan)).unwrap_or_else(|| {
        let messages = on_both_ends(|role, mut channel| {
            channel.received = Some(Vec::new());
            assert!(STAGES[stage](role, plan, &mut channel), "the honest run failed");
            channel.received.unwrap()
        });
        kept.push(((stage, plan), messages));
        kept.len() - 1
    });
    kept[place].1[role as usize].clone()
}

struct Replay {
    messages: std::vec::IntoIter<Vec<u8>>,
    expected: VecDeque<usize>,
    /// Whether to give each message the length that is expected, so that it gets past that check.
    fits: bool,
}

impl Channel for Replay {
    fn post(&mut self, _: Vec<u8>, expected: usize) -> Result<()> {
        assert!(expected < 1 << 26, "a real channel would set aside {expected} bytes");
        self.expected.push_back(expected);
        Ok(())
    }

    fn collect(&mut self) -> Result<Vec<u8>> {
        let expected = self.expected.pop_front().expect("a collect without a post");
        let mut message = self.messages.next().ok_or(Error::Channel("closed".into()))?;
        if self.fits {
            message.resize(expected, b' ');
        }
        Ok(message)
    }
}

fn edit(messages: &mut Messages, choose: &mut Choices<'_>) {
    let [index, other] = [(); 2].map(|()| choose.number(0..=messages.len() - 1));
    // JSON is padded with spaces, where edits would be wasted.
    let at = choose.number(0..=messages[index].trim_ascii_end().len());
    let kind = choose.number(0..=6);
    let new = choose.bytes(255);
    let message = &mut messages[index];
    match kind {
        0 => message.iter_mut().skip(at).zip(new).for_each(|(old, new)| *old = *new),
        1 => drop(message.splice(at..(at + other).min(message.len()), new.iter().copied())),
        2 => *message = new.to_vec(),
        3 => message.truncate(at),
        4 => message.fill(new.len() as u8),
        5 => messages.swap(index, other),
        _ => messages.truncate(index + 1),
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let choose = &mut Choices::new(bytes);
    let stage = choose.number(0..=STAGES.len());
    let Some(run) = STAGES.get(stage) else { return quotient_net::fuzzing::frames(choose.rest) };
    let plan = choose.plan();
    // The later stages make their own plans, so one recording serves for all.
    let plan = if stage < 3 { plan } else { Plan::default() };
    let role = choose.pick(&[Role::First, Role::Second]);
    let fits = choose.flag();
    let mut messages = recording(stage, plan, role);
    while choose.rest.len() > 4 {
        edit(&mut messages, choose);
    }
    if !fuzzing::offers_large_network(&messages[0]) {
        run(
            role,
            plan,
            &mut Replay { messages: messages.into_iter(), expected: VecDeque::new(), fits },
        );
    }
});
