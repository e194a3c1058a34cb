//! Shifts a whole tensor by one secret amount.
//!
//! One secret bit times a plane is a single long COT, at two bits an element. The shift is made
//! in two stages, by multiples of four and then by the rest, each a choice among public shifts.

use super::exponent::Exponent;
use crate::block::{Block, Secret, words_of, write_words, xor_into};
use crate::circuit::{Planes, stripe_words};
use crate::ot::{Counts, Transfer};
use crate::protocol::{Hashers, Sizes, Task, Tools};
use crate::{Party, Result};
use alloc::vec::Vec;
use core::ops::Range;

const FINE: usize = 4;

/// Output bit `j` is bit `j + offset + direction·t` of the signed `tensor`, t being `exponent`.
pub(super) struct Shift<'a> {
    pub(super) tensor: Planes,
    pub(super) exponent: &'a Exponent,
    pub(super) offset: isize,
    pub(super) direction: isize,
    pub(super) width: usize,
}

/// One stage: option `i` moves bits down by `offset + i·step`. Option 0 needs no OT, since it
/// holds unless another is selected.
struct Stage {
    offset: isize,
    step: isize,
    width: usize,
    /// The OTs of options 1 and up.
    ots: Range<usize>,
}

impl Shift<'_> {
    fn coarse_options(&self) -> usize {
        self.exponent.0.len() / FINE
    }

    fn stages(&self) -> [Stage; 2] {
        let (coarse, slack) =
            (self.coarse_options(), if self.direction < 0 { FINE as isize - 1 } else { 0 });
        let step = self.direction * FINE as isize;
        [
            Stage {
                offset: self.offset - slack,
                step,
                width: self.width + FINE - 1,
                ots: 0..coarse,
            },
            Stage {
                offset: slack,
                step: self.direction,
                width: self.width,
                ots: coarse..coarse + FINE - 1,
            },
        ]
    }

    /// A stage's selectors are sums of the one-hot exponent's bits.
    fn write_selectors(&self, selectors: &mut [u8]) {
        for (t, share) in (1..).zip(&self.exponent.0) {
            if t >= FINE {
                selectors[t / FINE - 1] ^= share;
            }
            if t % FINE > 0 {
                selectors[self.coarse_options() + t % FINE - 1] ^= share;
            }
        }
    }
}

struct Stripe<'a> {
    tools: &'a Tools<'a>,
    stage: &'a Stage,
    transfer: &'a Transfer<usize>,
    input: &'a Planes,
    index: usize,
    output: &'a mut [u64],
    hashers: Hashers<'a>,
}

impl Stripe<'_> {
    /// The input with `option` applied.
    fn shifted(&self, option: usize) -> Vec<u64> {
        let words = stripe_words(self.input.lanes(), self.index);
        let mut planes = alloc::vec![0; self.output.len()];
        for (source, plane) in
            (self.stage.offset + option as isize * self.stage.step..).zip(planes.chunks_mut(words))
        {
            if let Ok(source) = usize::try_from(source) {
                plane.copy_from_slice(
                    self.input.plane(self.index, source.min(self.input.width() - 1)),
                );
            }
        }
        planes
    }

    fn pad_blocks(&self) -> usize {
        self.output.len().div_ceil(8) * 4
    }
}

impl Task for Stripe<'_> {
    fn sizes(&self) -> Sizes {
        let words = self.stage.width * stripe_words(self.input.lanes(), self.index);
        Sizes::both(8 * words * self.stage.ots.len())
    }

    fn produce(&mut self, outgoing: &mut [u8]) {
        let (blocks, offsets, default) =
            (self.pad_blocks(), [[0; 2], self.tools.ot.delta()], self.shifted(0));
        self.output.copy_from_slice(&default);
        let mut pads = Secret::<Block>::zeroed(2 * blocks);
        for ((option, ot), message) in
            (1..).zip(self.stage.ots.clone()).zip(outgoing.chunks_mut(8 * default.len()))
        {
            let mut change = self.shifted(option);
            xor_into(&mut change, &default);
            let tweaks = self.hashers.sending.reserve(blocks);
            self.tools.compute.kernels.stretch(tweaks, self.transfer.sent[ot], &offsets, &mut pads);
            let (zero, one) = pads.as_flattened().split_at(2 * blocks);
            write_words(
                message,
                change.iter().zip(zero).zip(one).map(|((change, zero), one)| change ^ zero ^ one),
            );
            let own = u64::from(self.transfer.bits[ot]).wrapping_neg();
            let shares = change.iter().zip(zero).map(|(change, zero)| change & own ^ zero);
            self.output.iter_mut().zip(shares).for_each(|(output, share)| *output ^= share);
        }
    }

    fn consume(&mut self, incoming: &[u8]) -> Result<()> {
        let mut pad = Secret::<Block>::zeroed(self.pad_blocks());
        for (ot, message) in self.stage.ots.clone().zip(incoming.chunks(8 * self.output.len())) {
            let tweaks = self.hashers.receiving.reserve(pad.len());
            self.tools.compute.kernels.stretch(
                tweaks,
                self.transfer.received[ot],
                &[[0; 2]],
                &mut pad,
            );
            let own = u64::from(self.transfer.bits[ot]).wrapping_neg();
            let shares = words_of(message)
                .zip(pad.as_flattened())
                .map(|(correction, pad)| correction & own ^ pad);
            self.output.iter_mut().zip(shares).for_each(|(output, share)| *output ^= share);
        }
        Ok(())
    }
}

impl Party<'_> {
    /// Makes the shifts side by side, in three rounds.
    pub(super) fn shift(&mut self, shifts: &[Shift<'_>]) -> Result<Vec<Planes>> {
        let stages: Vec<_> = shifts.iter().map(Shift::stages).collect();
        let counts =
            stages.iter().map(|[_, fine]| Counts { received: fine.ots.end, sent: fine.ots.end });
        let choose =
            |&index: &usize, selectors: &mut [u8]| shifts[index].write_selectors(selectors);
        let mut results = Vec::new();
        self.transfer(counts.enumerate(), choose, |party, slab| {
            let inputs = slab.iter().map(|transfer| &shifts[transfer.request].tensor);
            let coarse = party.shift_stage(slab, inputs, |index| &stages[index][0])?;
            results.extend(party.shift_stage(slab, coarse.iter(), |index| &stages[index][1])?);
            Ok(())
        })?;
        Ok(results)
    }

    fn shift_stage<'a>(
        &mut self,
        transfers: &[Transfer<usize>],
        inputs: impl Iterator<Item = &'a Planes>,
        stage_of: impl Fn(usize) -> &'a Stage,
    ) -> Result<Vec<Planes>> {
        let work: Vec<_> = transfers
            .iter()
            .zip(inputs)
            .map(|(transfer, input)| (transfer, input, stage_of(transfer.request)))
            .collect();
        let mut outputs: Vec<_> = work
            .iter()
            .map(|(_, input, stage)| Planes::blank(self.tools.compute, input.lanes(), stage.width))
            .collect();
        let (tools, mut series) = (&self.tools, self.wire.series());
        let stripes = work.iter().zip(&mut outputs).flat_map(|(work, output)| {
            output.stripes_mut().enumerate().map(move |stripe| (work, stripe))
        });
        let tasks = stripes.map(|(&(transfer, input, stage), (index, output))| Stripe {
            tools,
            stage,
            transfer,
            input,
            index,
            output,
            hashers: tools.session.hashers(series.draw()),
        });
        self.wire.exchange(tasks, drop)?;
        Ok(outputs)
    }
}
