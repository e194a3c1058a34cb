//! The hashed random OTs that GMW's AND gates use up.

use crate::Result;
use crate::block::{Block, Secret, xor_into};
use crate::ot::{BATCH, STRIP};
use crate::protocol::{Hashers, Sizes, Task, Tools, Work};
use alloc::vec::Vec;

/// Buffers for a batch's keys and pads. They are lent out again and again, since clearing new
/// ones would take a tenth of the time, and are wiped when the party is dropped.
#[derive(Default)]
pub(crate) struct Scratch(spin::Mutex<Vec<(Secret<Block>, Secret<u32>)>>);

impl Scratch {
    fn lend(&self, work: impl FnOnce(&mut [Block], &mut [u32])) {
        let spare = self.0.lock().pop();
        let (mut keys, mut pads) =
            spare.unwrap_or_else(|| (Secret::zeroed(BATCH), Secret::zeroed(2 * BATCH)));
        work(&mut keys, &mut pads);
        self.0.lock().push((keys, pads));
    }
}

/// Makes one batch of a stripe's OTs, in both directions.
pub(super) struct Stocking<'a> {
    pub(super) tools: &'a Tools<'a>,
    pub(super) stripe: usize,
    pub(super) fan_outs: &'a [usize],
    pub(super) words: usize,
    pub(super) stock: Secret<u64>,
    pub(super) hashers: Hashers<'a>,
}

impl Stocking<'_> {
    fn count(&self) -> usize {
        (64 * self.words * self.fan_outs.len()).next_multiple_of(STRIP)
    }

    /// Calls `each` with an OT's number, choice plane, differences and masks.
    fn for_ots(&mut self, mut each: impl FnMut(usize, &mut [u64], &mut [u64], &mut [u64])) {
        let mut rest = &mut self.stock[..];
        for (ot, fan_out) in self.fan_outs.iter().enumerate() {
            let (choice, differences, masks);
            (choice, rest) = rest.split_at_mut(self.words);
            (differences, rest) = rest.split_at_mut(fan_out * self.words);
            (masks, rest) = rest.split_at_mut(fan_out * self.words);
            each(ot, choice, differences, masks);
        }
    }
}

impl Task for Stocking<'_> {
    const WORK: Work = Work::RandomOts;

    fn sizes(&self) -> Sizes {
        Sizes::both(self.tools.ot.message_len(self.count()))
    }

    fn produce(&mut self, outgoing: &mut [u8]) {
        let (tools, kernels, count, words) =
            (self.tools, self.tools.compute.kernels, self.count(), self.words);
        self.stock =
            Secret::zeroed(self.fan_outs.iter().map(|gates| (1 + 2 * gates) * words).sum());
        tools.scratch.lend(|keys, pads| {
            let (keys, mut choices) = (&mut keys[..count], Secret::zeroed(count / 64));
            tools.ot.receive(
                kernels,
                self.hashers.receiving.unused(),
                keys,
                &mut choices,
                outgoing,
            );
            kernels.hash_words(
                self.hashers.receiving.reserve(count),
                keys,
                &[[0; 2]],
                &mut pads[..count],
            );
            self.for_ots(|ot, choice, _, masks| {
                choice.copy_from_slice(&choices[ot * words..][..words]);
                kernels.slice(&pads[64 * ot * words..][..64 * words], masks);
            });
        });
    }

    fn consume(&mut self, incoming: &[u8]) -> Result<()> {
        let (tools, kernels, count, words) =
            (self.tools, self.tools.compute.kernels, self.count(), self.words);
        let mut zero_pads =
            Secret::zeroed(self.fan_outs.iter().max().map_or(0, |gates| gates * words));
        tools.scratch.lend(|keys, pads| {
            let (keys, offsets) = (&mut keys[..count], [[0; 2], tools.ot.delta()]);
            tools.ot.send(kernels, self.hashers.sending.unused(), keys, incoming);
            kernels.hash_words(
                self.hashers.sending.reserve(count),
                keys,
                &offsets,
                &mut pads[..2 * count],
            );
            self.for_ots(|ot, _, differences, masks| {
                let zero_pads = &mut zero_pads[..masks.len()];
                kernels.slice(&pads[64 * ot * words..][..64 * words], zero_pads);
                kernels.slice(&pads[count + 64 * ot * words..][..64 * words], differences);
                xor_into(differences, zero_pads);
                xor_into(masks, zero_pads);
            });
        });
        Ok(())
    }
}
