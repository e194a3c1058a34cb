//! A Boolean-shared bit times an additive value, by a correlated OT in each direction, in one round.
//!
//! For each of the value's two shares u, its holder is the sender and has the share x of the bit.
//! The receiver has y, and (x ⊕ y)·u = x·u + y·Δ, where Δ = (1 − 2x)·u.
//!
//! 1. The receiver has a random OT's choice c and pad p_c. It sends f = y ⊕ c, and in the same
//!    round the sender sends d = p₀ − p₁ + Δ.
//! 2. Then −p₀ and p_c + c·d are shares of c·Δ, and y·Δ = f·Δ + (1 − 2f)·c·Δ.

use crate::base::{Boolean, Bounds, Result, Role, Secret, Tensor, write_words, xor_into};
use crate::compute::{Additive, LIGHT_CHUNK, add_into};
use crate::kernels::Kernels;
use crate::kernels::internal::packed_len;
use crate::ot::{BATCH, Chooser, Store};
use crate::session::{Session, Sizes, Task, Work};
use alloc::{vec, vec::Vec};
use bytemuck::{cast_slice, cast_slice_mut};
use core::mem::take;

/// One direction of a run of elements.
struct Chunk<'a> {
    kernels: &'a dyn Kernels,
    ring: u32,
    len: usize,
    bits: &'a [i32],
    values: &'a [u64],
    /// This direction's part of the result.
    shares: &'a mut [u64],
    is_sender: bool,
    /// The sender's p₀, or the receiver's p_c.
    pads: Secret<u64>,
    /// The sender's corrections, or the receiver's flips.
    message: Vec<u8>,
}

/// `value` if `bit` is 1, else 0.
fn times(bit: u64, value: u64) -> u64 {
    value & bit.wrapping_neg()
}

/// (1 − 2·`bit`)·`value`.
fn signed(bit: u64, value: u64) -> u64 {
    (value ^ bit.wrapping_neg()).wrapping_add(bit)
}

impl Chunk<'_> {
    fn own_bits(&self) -> impl Iterator<Item = u64> + use<'_> {
        self.bits.iter().map(|&bit| bit as u64 & 1)
    }

    /// A word for each lane.
    fn flips(&self, message: &[u8]) -> Vec<u32> {
        let mut plane = vec![0; message.len() / 8];
        cast_slice_mut(&mut plane).copy_from_slice(message);
        let mut flips = vec![0; self.count()];
        self.kernels.bits().unslice(&plane, &mut flips);
        flips
    }
}

impl Chooser for Chunk<'_> {
    const SENDS_FLIPS: bool = false;

    fn count(&self) -> usize {
        self.len.next_multiple_of(64)
    }

    fn is_sender(&self) -> bool {
        self.is_sender
    }

    fn receive(&mut self, choices: &mut [u64], pads: Secret<u64>) {
        let mut shares = vec![0; choices.len()];
        self.kernels.bits().slice(cast_slice(self.bits), &mut shares);
        xor_into(choices, &shares); // f = y ⊕ c
        self.message = vec![0; 8 * choices.len()];
        write_words(&mut self.message, choices.iter().copied());
        self.pads = pads;
    }

    fn send(&mut self, _: &[u8], pads: &mut [u64], _: &mut [u64]) {
        let (zero, one) = pads.split_at_mut(self.count());
        let deltas = self.own_bits().zip(self.values).map(|(x, &u)| signed(x, u));
        for ((one, zero), delta) in one.iter_mut().zip(&*zero).zip(deltas) {
            *one = zero.wrapping_sub(*one).wrapping_add(delta); // d
        }
        self.message = vec![0; packed_len(self.len, self.ring)];
        self.kernels.bits().pack(&one[..self.len], self.ring, &mut self.message);
        self.pads = zero.to_vec().into();
    }
}

impl Task for &mut Chunk<'_> {
    const WORK: Work = Work::Conversion;

    fn sizes(&self) -> Sizes {
        let (flips, corrections) = (self.count() / 8, packed_len(self.len, self.ring));
        match self.is_sender {
            true => Sizes { outgoing: corrections, incoming: flips },
            false => Sizes { outgoing: flips, incoming: corrections },
        }
    }

    fn produce(&mut self, outgoing: &mut [u8]) {
        outgoing.copy_from_slice(&self.message);
    }

    fn consume(&mut self, incoming: &[u8]) -> Result<()> {
        let (own_message, pads, shares) =
            (take(&mut self.message), take(&mut self.pads), take(&mut self.shares));
        let flips = self.flips(if self.is_sender { incoming } else { &own_message });
        let lanes = self.own_bits().zip(flips.iter().map(|&f| u64::from(f))).zip(pads.iter());
        if self.is_sender {
            for ((share, &u), ((x, f), &pad)) in shares.iter_mut().zip(self.values).zip(lanes) {
                *share = times(x ^ f, u).wrapping_sub(signed(f, pad)); // x·u + f·Δ = (x ⊕ f)·u
            }
        } else {
            self.kernels.bits().unpack(incoming, self.ring, shares);
            for (share, ((y, f), &pad)) in shares.iter_mut().zip(lanes) {
                *share = signed(f, pad.wrapping_add(times(y ^ f, *share)));
            }
        }
        Ok(())
    }
}

/// Shares of each of `values` whose bit is 1, and of 0 for the others.
pub(crate) async fn run(
    session: &Session<'_>,
    store: &Store<'_>,
    bits: &Tensor<Boolean>,
    values: &Additive<Boolean>,
) -> Result<Additive<Boolean>> {
    let compute = session.compute;
    let [mut first, mut second] = [(); 2].map(|()| compute.zeros::<u64>(bits.len()));
    let runs = first.runs_mut(BATCH).zip(second.runs_mut(BATCH));
    let mut chunks = runs.flat_map(|((range, first), (_, second))| {
        [(Role::First, first), (Role::Second, second)].map(|(sender, shares)| Chunk {
            kernels: compute.kernels,
            ring: values.ring,
            len: range.len(),
            bits: bits.words.run(range.clone()),
            values: values.elements.run(range.clone()),
            shares,
            is_sender: session.role == sender,
            pads: Secret::default(),
            message: Vec::new(),
        })
    });
    while let mut slab = Vec::from_iter(chunks.by_ref().take(session.wire.flow.slab))
        && !slab.is_empty()
    {
        let _held = compute.hold(slab.iter().map(|it| 12 * it.count()).sum());
        store.choose(session, &mut slab).await?;
        session.wire.exchange(slab.iter_mut(), drop).await?;
    }
    drop(chunks);
    compute.for_chunks(&mut first, LIGHT_CHUNK, |start, run| add_into(run, &second[start..]));
    Ok(Additive { bounds: values.bounds.union(Bounds::exactly(0)), elements: first, ..*values })
}
