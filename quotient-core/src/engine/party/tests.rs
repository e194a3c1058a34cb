//! Protocols that are joined share their rounds, and give what they give alone.

use super::*;
use crate::Bounds;
use crate::compute::Pool;
use crate::engine::{Argument, Clear, Driver, Mapping};
use crate::protocols::conversion;
use crate::session::{Urgency, join};
use crate::testing::{Dice, on_both_ends, plans_on_every_link};
use alloc::vec;

const SIGNED: Bounds = Bounds::around_zero(127);

/// Runs its jobs backwards, and claims this many threads.
struct Backwards(usize);

impl Pool for Backwards {
    fn threads(&self) -> usize {
        self.0
    }

    fn run(&self, jobs: &mut [&mut (dyn FnMut() + Send)]) {
        jobs.iter_mut().rev().for_each(|job| job());
    }
}

fn magnitudes<D: Driver>(x: &Tensor<D::Kind>) -> Mapping<'_, D> {
    (crate::Formula::of([x.bounds], |f, [x]| [f.abs(x)]), vec![Argument::Values(x)])
}

fn in_the_clear(x: &Tensor<Plain>) -> Tensor<Plain> {
    let clear = Clear(Compute::PORTABLE);
    clear.run(clear.map_all(vec![magnitudes(x)])).unwrap().remove(0).remove(0)
}

struct Outcome {
    magnitudes: Tensor<Boolean>,
    sum: u64,
    /// Of the circuit alone, of the conversion alone, and of the two joined.
    rounds: [u64; 3],
    received: Vec<Vec<u8>>,
}

fn play(plan: Plan, threads: [usize; 2], x: &Tensor<Plain>) -> [Outcome; 2] {
    on_both_ends(|role, mut channel| {
        channel.received = Some(Vec::new());
        let pool = Backwards(threads[role as usize]);
        let compute = Compute::new(&crate::kernels::Portable, &pool);
        let party = Party::connect(role, plan, &mut channel, compute, [role as u8; 32]).unwrap();
        let x = Dice(1).share(x, role);
        let work = [magnitudes(&x)];
        let tensors = [(&x, Tally::RING)];
        let convert = || conversion::to_additive(&party.session, &party.store, &tensors);
        let mut counted = party.traffic().rounds;
        let mut rounds = || {
            let before = core::mem::replace(&mut counted, party.traffic().rounds);
            counted - before
        };
        party.run(party.apply(&work)).unwrap();
        let circuit = rounds();
        party.run(convert()).unwrap();
        let conversion = rounds();
        let (mut outputs, additive) = party.run(join(party.apply(&work), convert())).unwrap();
        let rounds = [circuit, conversion, rounds()];
        let mut tally = Tally::default();
        tally.add(&additive[0]);
        let sum = party.run(Tally::open(vec![tally], &party.session)).unwrap()[0];
        let magnitudes = outputs.remove(0).remove(0);
        drop(work);
        drop(party);
        Outcome { magnitudes, sum, rounds, received: channel.received.unwrap() }
    })
}

#[test]
fn joined_protocols_share_their_rounds_whatever_the_threads() {
    // So many that the conversion overruns the window while the circuit's messages are waiting.
    let x = Dice(2).tensor([1, 1, 1, 80_000], SIGNED);
    let clear = in_the_clear(&x);
    for plan in plans_on_every_link().take(2) {
        let [first, second] = play(plan, [1, 7], &x);
        assert_eq!(first.magnitudes.join(&second.magnitudes), clear);
        assert_eq!(first.sum as i64, x.words().iter().map(|&word| i64::from(word)).sum());
        let [circuit, conversion, joined] = first.rounds;
        assert_eq!(joined, circuit.max(conversion), "{plan:?}");
        assert!(play(plan, [3, 1], &x)[0].received == first.received, "{plan:?}");
    }
}

#[test]
fn joined_protocols_start_silent_ot_once_and_share_its_epochs() {
    let x = Dice(2).tensor([1, 1, 1, 9_000], SIGNED);
    let clear = in_the_clear(&x);
    let plan = Plan { circuits: Some(crate::Circuits::Gmw), ..Plan::default() };
    let [(first, sum), (second, _)] = on_both_ends(|role, mut channel| {
        let pool = Backwards([1, 7][role as usize]);
        let compute = Compute::new(&crate::kernels::Portable, &pool);
        let mut party =
            Party::connect(role, plan, &mut channel, compute, [role as u8; 32]).unwrap();
        party.use_toy_epochs(crate::ot::BATCH);
        let x = Dice(1).share(&x, role);
        let work = [magnitudes(&x)];
        let tensors = [(&x, Tally::RING)];
        let convert = conversion::to_additive(&party.session, &party.store, &tensors);
        let (mut outputs, additive) = party.run(join(party.apply(&work), convert)).unwrap();
        let mut tally = Tally::default();
        tally.add(&additive[0]);
        drop(work);
        (outputs.remove(0).remove(0), party.open_tally(tally).unwrap())
    });
    assert_eq!(first.join(&second), clear);
    assert_eq!(sum as i64, x.words().iter().map(|&word| i64::from(word)).sum());
}

#[test]
fn a_protocol_with_slack_is_paced_alike_whatever_the_threads() {
    let x = Dice(2).tensor([1, 1, 1, 40_000], SIGNED);
    let plan = Plan { link: crate::Link::WAN, session_ots: Some(1 << 20), ..Plan::default() };
    let play = |threads: [usize; 2]| {
        on_both_ends(|role, mut channel| {
            channel.received = Some(Vec::new());
            let pool = Backwards(threads[role as usize]);
            let compute = Compute::new(&crate::kernels::Portable, &pool);
            let party =
                Party::connect(role, plan, &mut channel, compute, [role as u8; 32]).unwrap();
            let x = Dice(1).share(&x, role);
            let tensors = [(&x, Tally::RING)];
            let wire = &party.session.wire;
            let convert = conversion::to_additive(&party.session, &party.store, &tensors);
            let ticks = async {
                for _ in 0..8 {
                    wire.swap(vec![0], 1).await?;
                }
                Ok(())
            };
            let (_, additive) =
                party.run(join(ticks, wire.apart(Urgency::Slack, convert))).unwrap();
            let mut tally = Tally::default();
            tally.add(&additive[0]);
            let sum = party.run(Tally::open(vec![tally], &party.session)).unwrap()[0];
            drop(party);
            (sum as i64, channel.received.unwrap())
        })
    };
    let [(sum, received), _] = play([1, 7]);
    assert_eq!(sum, x.words().iter().map(|&word| i64::from(word)).sum());
    assert!(play([3, 1])[0].1 == received);
    // The conversion's corrections are a megabyte, and no tick waits behind half of them.
    let between_ticks = received.split(|message| message.len() == 1).skip(3);
    let bytes = Vec::from_iter(between_ticks.map(|run| run.iter().map(Vec::len).sum::<usize>()));
    assert!(
        bytes.iter().sum::<usize>() > 1_000_000 && bytes.iter().all(|&it| it < 500_000),
        "{bytes:?}"
    );
}

#[test]
fn messages_that_go_one_way_in_a_row_are_one_round() {
    let rounds = |senders: &[Role]| {
        [Role::First, Role::Second].map(|role| {
            let party = Party::counting(role, Plan::default());
            let all = async {
                for &sender in senders {
                    let len = usize::from(sender == role);
                    party.session.wire.swap(vec![0; len], 1 - len).await?;
                }
                Ok(())
            };
            party.run(all).unwrap();
            party.traffic().rounds
        })
    };
    assert_eq!(rounds(&[Role::First; 3]), [1; 2]);
    assert_eq!(rounds(&[Role::First, Role::Second, Role::Second, Role::First]), [3; 2]);
}
