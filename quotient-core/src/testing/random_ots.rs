//! A session's OTs, for a baseline protocol outside this crate.

use crate::base::{Result, Secret, pieces};
use crate::ot::{BATCH, Chooser};
use crate::{Party, Role};
use alloc::vec::Vec;

/// Random OTs in both directions.
#[derive(Default)]
pub struct RandomOts {
    /// The two pads of each OT that this party sent.
    pub pads: Vec<[u64; 2]>,
    /// The choice in each OT that it received.
    pub choices: Vec<bool>,
    /// The pad of that choice.
    pub chosen: Vec<u64>,
}

struct Batch {
    count: usize,
    is_sender: bool,
    ots: RandomOts,
}

impl Chooser for Batch {
    const SENDS_FLIPS: bool = false;

    fn count(&self) -> usize {
        self.count
    }

    fn is_sender(&self) -> bool {
        self.is_sender
    }

    fn receive(&mut self, choices: &mut [u64], pads: Secret<u64>) {
        self.ots.choices =
            (0..self.count).map(|ot| choices[ot / 64] >> (ot % 64) & 1 == 1).collect();
        self.ots.chosen = pads.to_vec();
    }

    fn send(&mut self, _: &[u8], pads: &mut [u64], _: &mut [u64]) {
        let (zero, one) = pads.split_at(self.count);
        self.ots.pads = zero.iter().zip(one).map(|(&zero, &one)| [zero, one]).collect();
    }
}

/// At least `count` in each direction, in one round.
pub fn random_ots(party: &mut Party<'_>, count: usize) -> Result<RandomOts> {
    let mut batches = Vec::new();
    for ots in pieces(count.next_multiple_of(64), BATCH) {
        for sender in [Role::First, Role::Second] {
            let is_sender = sender == party.role();
            batches.push(Batch { count: ots.len(), is_sender, ots: RandomOts::default() });
        }
    }
    party.choose(&mut batches)?;
    let mut all = RandomOts::default();
    for Batch { ots, .. } in batches {
        all.pads.extend(ots.pads);
        all.choices.extend(ots.choices);
        all.chosen.extend(ots.chosen);
    }
    Ok(all)
}
