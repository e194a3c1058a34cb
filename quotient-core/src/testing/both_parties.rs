//! Both parties in one process, over an in-memory channel.

use crate::parts::{Ring, Shares};
use crate::{Channel, Compute, Error, Party, Plain, Plan, Random, Result, Role, Tensor};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::{thread, vec::Vec};

/// One end of an in-memory channel.
pub struct Memory {
    outgoing: Sender<Vec<u8>>,
    incoming: Receiver<Vec<u8>>,
    /// Every message collected so far, if recording.
    pub received: Option<Vec<Vec<u8>>>,
}

impl Memory {
    /// The two ends.
    pub fn pair() -> [Self; 2] {
        let [(to_first, from_second), (to_second, from_first)] = [channel(), channel()];
        [(to_second, from_second), (to_first, from_first)].map(|(outgoing, incoming)| Self {
            outgoing,
            incoming,
            received: None,
        })
    }
}

impl Channel for Memory {
    fn post(&mut self, message: Vec<u8>, _expected: usize) -> Result<()> {
        // A peer that has gone is noticed on collecting.
        self.outgoing.send(message).ok();
        Ok(())
    }

    fn collect(&mut self) -> Result<Vec<u8>> {
        let message = self.incoming.recv().map_err(|closed| Error::Channel(closed.into()))?;
        if let Some(received) = &mut self.received {
            received.push(message.clone());
        }
        Ok(message)
    }
}

/// Runs `work` for each role, on a thread of its own, with its end of a channel.
///
/// # Panics
/// If `work` does.
pub fn on_both_ends<T: Send>(work: impl Fn(Role, Memory) -> T + Sync) -> [T; 2] {
    let [first, second] = Memory::pair();
    let work = &work;
    thread::scope(|scope| {
        let second = scope.spawn(move || work(Role::Second, second));
        [work(Role::First, first), second.join().expect("party 2 panicked")]
    })
}

/// Runs `work` as both parties of one session, with fixed randomness.
///
/// # Panics
/// If either party fails.
pub fn as_both_parties<T: Send>(
    plan: Plan,
    compute: Compute<'_>,
    work: impl Fn(&mut Party<'_>) -> Result<T> + Sync,
) -> [T; 2] {
    on_both_ends(|role, mut channel| {
        let party = Party::connect(role, plan, &mut channel, compute, [role as u8; 32]);
        party.and_then(|mut party| work(&mut party)).expect("the protocol failed")
    })
}

/// Splits each of `values` into additive shares, runs `work` as both parties, and joins its results.
///
/// # Panics
/// If either party fails.
pub fn on_shares<const COUNT: usize>(
    ring: Ring,
    values: [Tensor<Plain>; COUNT],
    work: impl Fn(&mut Party<'_>, [&Shares; COUNT]) -> Result<Shares> + Sync,
) -> Vec<i64> {
    let random = &mut Random::new([7; 32]);
    let pairs = values.map(|it| Shares::split(ring, &it, random).expect("the ring holds them"));
    let [first, second] = as_both_parties(Plan::default(), Compute::PORTABLE, |party| {
        let role = party.role();
        work(party, pairs.each_ref().map(|pair| &pair[role as usize]))
    });
    first.join(&second).values().collect()
}
