//! Shifts a whole tensor by one secret amount. Each stage is Gilboa's product (CRYPTO 1999) of a
//! bit and a string over GF(2), on an OT that was made beforehand (Beaver, CRYPTO 1995).
//!
//! The first stage shifts by a multiple of a stride, and the second by the rest. A stage chooses
//! among public shifts, by shared bits of which at most one is set.
//!
//! One shared bit times a tensor is a single long correlated OT in each direction. The sender has
//! the shares x of the bit and u of the tensor, and the receiver the share y:
//!
//! 1. The receiver has a random OT's choice c, and stretches its key to the pad p_c. It sends
//!    f = y ⊕ c, and in the same round the sender sends d = p₀ ⊕ p₁ ⊕ u.
//! 2. The sender keeps (x ⊕ f)·u ⊕ p₀, and the receiver p_c ⊕ c·d.

use super::exponent::Exponent;
use crate::base::{Block, Result, Secret, words_of, write_words, xor_into};
use crate::circuits::{Planes, stripe_words};
use crate::kernels::Kernels;
use crate::ot::{Counts, Delta, Store, Transfer};
use crate::session::{Boxed, Hashers, Session, Sizes, Task};
use alloc::{boxed::Box, vec::Vec};
use core::ops::Range;

/// One shift. Output bit `j` is bit `j + offset + direction·t` of the signed `tensor`, where t is
/// the `exponent`.
pub(crate) struct Shift<'a> {
    pub(crate) tensor: Planes,
    pub(crate) exponent: &'a Exponent,
    pub(crate) offset: isize,
    pub(crate) direction: isize,
    pub(crate) width: usize,
    /// With a stride of 1, the first stage is the whole shift.
    pub(crate) stride: usize,
}

/// One stage: option `i` moves bits down by `offset + i·step`. Option 0 needs no OT, since it
/// applies whenever no other is selected.
struct Stage {
    offset: isize,
    step: isize,
    width: usize,
    /// The OTs of options 1 and up.
    ots: Range<usize>,
}

impl Stage {
    /// The bytes of the flips, one bit for each OT. An exponent is below 64, so they fit a word.
    fn flips_len(&self) -> usize {
        self.ots.len().div_ceil(8)
    }
}

impl Shift<'_> {
    fn coarse_options(&self) -> usize {
        self.exponent.0.len() / self.stride
    }

    fn stages(&self) -> [Stage; 2] {
        let coarse = self.coarse_options();
        let slack = if self.direction < 0 { self.stride as isize - 1 } else { 0 };
        let step = self.direction * self.stride as isize;
        let width = self.width + self.stride - 1;
        let fine = coarse..coarse + self.stride - 1;
        [
            Stage { offset: self.offset - slack, step, width, ots: 0..coarse },
            Stage { offset: slack, step: self.direction, width: self.width, ots: fine },
        ]
    }

    /// For each OT of both stages, this party's share of whether its option is selected. That is an
    /// XOR of bits of the one-hot exponent, so it takes no message.
    fn selectors(&self) -> Secret<u8> {
        let mut selectors = Secret::zeroed(self.coarse_options() + self.stride - 1);
        for (t, share) in (1..).zip(&self.exponent.0) {
            if t >= self.stride {
                selectors[t / self.stride - 1] ^= share;
            }
            if t % self.stride > 0 {
                selectors[self.coarse_options() + t % self.stride - 1] ^= share;
            }
        }
        selectors
    }
}

/// A shift, as it goes with its OTs.
struct Request<'a> {
    shift: &'a Shift<'a>,
    stages: [Stage; 2],
    selectors: Secret<u8>,
}

/// One stage on one stripe of a tensor, in both directions.
struct StripeTask<'a> {
    kernels: &'a dyn Kernels,
    delta: Delta<'a>,
    stage: &'a Stage,
    transfer: &'a Transfer<Request<'a>>,
    input: &'a Planes,
    index: usize,
    output: &'a mut [u64],
    hashers: Hashers<'a>,
}

impl<'a> StripeTask<'a> {
    /// The plane of the input that `option` moves to plane `index`. Below the lowest bit that is
    /// `None`, for zeros, and above the highest it is the sign.
    fn source(&self, option: usize, index: usize) -> Option<&'a [u64]> {
        let source = self.stage.offset + option as isize * self.stage.step + index as isize;
        let source = usize::try_from(source).ok()?;
        Some(self.input.plane(self.index, source.min(self.input.width() - 1)))
    }

    /// Adds the input with `option` applied to `target`, where `mask` is set.
    fn add_shifted(&self, option: usize, mask: u64, target: &mut [u64]) {
        let words = stripe_words(self.input.lanes(), self.index);
        for (index, plane) in target.chunks_mut(words).enumerate() {
            let pairs = plane.iter_mut().zip(self.source(option, index).unwrap_or_default());
            pairs.for_each(|(to, from)| *to ^= from & mask);
        }
    }

    fn pad_blocks(&self) -> usize {
        self.output.len().div_ceil(8) * 4
    }

    fn choice(&self, ot: usize) -> u8 {
        (self.transfer.choices[ot / 64] >> (ot % 64) & 1) as u8
    }
}

impl Task for StripeTask<'_> {
    /// Each stripe repeats the stage's few flips, so that it needs no other's message.
    fn sizes(&self) -> Sizes {
        let words = self.stage.width * stripe_words(self.input.lanes(), self.index);
        Sizes::both(8 * words * self.stage.ots.len() + self.stage.flips_len())
    }

    fn produce(&mut self, outgoing: &mut [u8]) {
        let (flips, corrections) = outgoing.split_at_mut(self.stage.flips_len());
        let blocks = self.pad_blocks();
        let len = self.output.len();
        let offsets = [[0; 2], self.delta.get()];
        let mut pads = Secret::<Block>::zeroed(2 * blocks);
        let selectors = &self.transfer.request.selectors;
        let mut all_flips = 0u64;
        for ((option, ot), message) in
            (1..).zip(self.stage.ots.clone()).zip(corrections.chunks_mut(8 * len))
        {
            all_flips |= u64::from(selectors[ot] ^ self.choice(ot)) << (option - 1); // f = y ⊕ c
            let tweaks = self.hashers.sending.reserve(blocks);
            self.kernels.prg().stretch(tweaks, self.transfer.sent[ot], &offsets, &mut pads);
            let (zero, one) = pads.as_flattened_mut().split_at_mut(2 * blocks);
            xor_into(self.output, zero);
            // u is how the option differs from option 0.
            self.add_shifted(option, u64::MAX, &mut one[..len]);
            self.add_shifted(0, u64::MAX, &mut one[..len]);
            write_words(message, zero.iter().zip(one).map(|(zero, one)| zero ^ *one)); // d
        }
        flips.copy_from_slice(&all_flips.to_le_bytes()[..self.stage.flips_len()]);
    }

    fn consume(&mut self, incoming: &[u8]) -> Result<()> {
        let (flips, corrections) = incoming.split_at(self.stage.flips_len());
        let flips = flips.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte));
        let mut pad = Secret::<Block>::zeroed(self.pad_blocks());
        let output = core::mem::take(&mut self.output);
        let mut takes_default = u64::MAX;
        for ((option, ot), message) in
            (1..).zip(self.stage.ots.clone()).zip(corrections.chunks(8 * output.len()))
        {
            let tweaks = self.hashers.receiving.reserve(pad.len());
            self.kernels.prg().stretch(tweaks, self.transfer.received[ot], &[[0; 2]], &mut pad);
            let c = u64::from(self.choice(ot)).wrapping_neg();
            let terms = pad.as_flattened().iter().zip(words_of(message));
            output.iter_mut().zip(terms).for_each(|(output, (pad, d))| *output ^= pad ^ c & d);
            // x ⊕ f
            let selector = u64::from(self.transfer.request.selectors[ot]);
            let takes_option = (selector ^ flips >> (option - 1) & 1).wrapping_neg();
            self.add_shifted(option, takes_option, output);
            takes_default ^= takes_option;
        }
        self.add_shifted(0, takes_default, output);
        Ok(())
    }
}

/// Takes each transfer's input through the stage with this `number`.
async fn run_stage(
    session: &Session<'_>,
    store: &Store<'_>,
    number: usize,
    inputs: Vec<(&Transfer<Request<'_>>, &Planes)>,
) -> Result<Vec<Planes>> {
    let mut outputs = Vec::from_iter(inputs.iter().map(|(transfer, input)| {
        Planes::blank(session.compute, input.lanes(), transfer.request.stages[number].width)
    }));
    let mut series = session.series();
    let stripes = inputs.iter().zip(&mut outputs).flat_map(|(inputs, output)| {
        output.stripes_mut().enumerate().map(move |stripe| (inputs, stripe))
    });
    let tasks = stripes.map(|(&(transfer, input), (index, output))| StripeTask {
        kernels: session.compute.kernels,
        delta: store.delta(),
        stage: &transfer.request.stages[number],
        transfer,
        input,
        index,
        output,
        hashers: series.draw().hashers(),
    });
    session.wire.exchange(tasks, drop).await?;
    Ok(outputs)
}

/// Makes the shifts side by side, in one or two rounds after their OTs.
pub(crate) fn run<'s>(
    session: &'s Session<'_>,
    store: &'s Store<'_>,
    shifts: &'s [Shift<'_>],
) -> Boxed<'s, Vec<Planes>> {
    Box::pin(async move {
        let mut requests = shifts.iter().map(|shift| {
            let stages = shift.stages();
            let counts = Counts::both(stages[1].ots.end);
            (Request { shift, stages, selectors: shift.selectors() }, counts)
        });
        let mut results = Vec::new();
        while let Some(slab) = store.next_slab(session, &mut requests, None).await? {
            let coarse = slab.transfers.iter().map(|it| (it, &it.request.shift.tensor));
            let halfway = run_stage(session, store, 0, coarse.collect()).await?;
            if slab.transfers.iter().all(|transfer| transfer.request.shift.stride == 1) {
                results.extend(halfway);
                continue;
            }
            let fine = slab.transfers.iter().zip(&halfway);
            results.extend(run_stage(session, store, 1, fine.collect()).await?);
        }
        Ok(results)
    })
}
