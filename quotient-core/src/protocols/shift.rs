//! Shifts a whole tensor by one secret amount, in two stages: by a multiple of four, and then by the
//! rest. Each stage is a choice among public shifts, by shared bits of which at most one is set.
//!
//! One shared bit times a tensor is a single long correlated OT in each direction. The sender has the
//! shares x of the bit and u of the tensor, and the receiver the share y:
//!
//! 1. The receiver chooses by y, and stretches its key to the pad p_y.
//! 2. The sender sends d = p₀ ⊕ p₁ ⊕ u.
//!
//! The sender keeps x·u ⊕ p₀, and the receiver p_y ⊕ y·d.

use super::exponent::Exponent;
use crate::base::{Block, Result, Secret, words_of, write_words, xor_into};
use crate::circuits::{Planes, stripe_words};
use crate::kernels::Kernels;
use crate::ot::{Counts, Delta, Store, Transfer};
use crate::session::{Hashers, Session, Sizes, Task};
use alloc::vec::Vec;
use core::ops::Range;

const FINE: usize = 4;

/// Output bit `j` is bit `j + offset + direction·t` of the signed `tensor`, t being `exponent`.
pub(crate) struct Shift<'a> {
    pub(crate) tensor: Planes,
    pub(crate) exponent: &'a Exponent,
    pub(crate) offset: isize,
    pub(crate) direction: isize,
    pub(crate) width: usize,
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
        let coarse = self.coarse_options();
        let slack = if self.direction < 0 { FINE as isize - 1 } else { 0 };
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
    kernels: &'a dyn Kernels,
    delta: Delta<'a>,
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

    /// The sender.
    fn produce(&mut self, outgoing: &mut [u8]) {
        let blocks = self.pad_blocks();
        let offsets = [[0; 2], self.delta.get()];
        let default = self.shifted(0);
        self.output.copy_from_slice(&default);
        let mut pads = Secret::<Block>::zeroed(2 * blocks);
        let messages = outgoing.chunks_mut(8 * default.len());
        for ((option, ot), message) in (1..).zip(self.stage.ots.clone()).zip(messages) {
            let mut change = self.shifted(option);
            xor_into(&mut change, &default);
            let tweaks = self.hashers.sending.reserve(blocks);
            self.kernels.prg().stretch(tweaks, self.transfer.sent[ot], &offsets, &mut pads);
            let (zero, one) = pads.as_flattened().split_at(2 * blocks);
            let corrections = change.iter().zip(zero).zip(one);
            write_words(message, corrections.map(|((u, zero), one)| zero ^ one ^ u)); // d
            let x = u64::from(self.transfer.bits[ot]).wrapping_neg();
            for ((output, u), zero) in self.output.iter_mut().zip(&change).zip(zero) {
                *output ^= x & u ^ zero;
            }
        }
    }

    /// The receiver.
    fn consume(&mut self, incoming: &[u8]) -> Result<()> {
        let mut pad = Secret::<Block>::zeroed(self.pad_blocks());
        for (ot, message) in self.stage.ots.clone().zip(incoming.chunks(8 * self.output.len())) {
            let tweaks = self.hashers.receiving.reserve(pad.len());
            self.kernels.prg().stretch(tweaks, self.transfer.received[ot], &[[0; 2]], &mut pad);
            let y = u64::from(self.transfer.bits[ot]).wrapping_neg();
            let terms = pad.as_flattened().iter().zip(words_of(message));
            self.output.iter_mut().zip(terms).for_each(|(output, (pad, d))| *output ^= pad ^ y & d);
        }
        Ok(())
    }
}

/// One stage of one shift.
struct Step<'a> {
    transfer: &'a Transfer<usize>,
    stage: &'a Stage,
    input: &'a Planes,
}

async fn run_stage(
    session: &Session<'_>,
    store: &Store<'_>,
    steps: Vec<Step<'_>>,
) -> Result<Vec<Planes>> {
    let blank =
        |step: &Step<'_>| Planes::blank(session.compute, step.input.lanes(), step.stage.width);
    let mut outputs: Vec<_> = steps.iter().map(blank).collect();
    let mut series = session.series();
    let stripes = steps.iter().zip(&mut outputs).flat_map(|(step, output)| {
        output.stripes_mut().enumerate().map(move |stripe| (step, stripe))
    });
    let tasks = stripes.map(|(&Step { transfer, stage, input }, (index, output))| Stripe {
        kernels: session.compute.kernels,
        delta: store.delta(),
        stage,
        transfer,
        input,
        index,
        output,
        hashers: series.draw().hashers(),
    });
    session.wire.exchange(tasks, drop).await?;
    Ok(outputs)
}

/// Makes the shifts side by side, in three rounds.
pub(crate) async fn run(
    session: &Session<'_>,
    store: &Store<'_>,
    shifts: &[Shift<'_>],
) -> Result<Vec<Planes>> {
    let stages: Vec<_> = shifts.iter().map(Shift::stages).collect();
    let counts = stages.iter().map(|[_, fine]| Counts::both(fine.ots.end));
    let mut requests = counts.enumerate();
    let choose = |&index: &usize, selectors: &mut [u8]| shifts[index].write_selectors(selectors);
    let mut results = Vec::new();
    while let Some(slab) = store.next_slab(session, &mut requests, &choose).await? {
        let coarse = slab.transfers.iter().map(|transfer| {
            let input = &shifts[transfer.request].tensor;
            Step { transfer, stage: &stages[transfer.request][0], input }
        });
        let halfway = run_stage(session, store, coarse.collect()).await?;
        let fine = (slab.transfers.iter().zip(&halfway)).map(|(transfer, input)| Step {
            transfer,
            stage: &stages[transfer.request][1],
            input,
        });
        results.extend(run_stage(session, store, fine.collect()).await?);
    }
    Ok(results)
}
