//! Ring lanes, and their bit-packing at the ring's true width.
//!
//! Each lane of a vector packs its own stream, so that packing needs only shifts. What does not
//! fill a vector follows as one bit string, and no bit but those of the last byte is wasted.

use super::vector::{InstructionSet, load, store};
use bytemuck::{Pod, Zeroable, bytes_of, bytes_of_mut, cast_slice, cast_slice_mut};

/// A machine word that holds an element of a ring of up to its width.
pub(super) trait Lane: Pod + Default + Send + Sync + Into<u64> {
    const BITS: u32 = 8 * size_of::<Self>() as u32;
    const PER_VECTOR: usize = 64 / size_of::<Self>();

    fn truncate(word: u64) -> Self;

    #[inline(always)]
    fn add<I: InstructionSet>(isa: I, a: I::Vector, b: I::Vector) -> I::Vector {
        if Self::BITS == 32 { isa.add32(a, b) } else { isa.add64(a, b) }
    }
    #[inline(always)]
    fn sub<I: InstructionSet>(isa: I, a: I::Vector, b: I::Vector) -> I::Vector {
        if Self::BITS == 32 { isa.sub32(a, b) } else { isa.sub64(a, b) }
    }
    #[inline(always)]
    fn shl<I: InstructionSet>(isa: I, a: I::Vector, by: u32) -> I::Vector {
        if Self::BITS == 32 { isa.shl32(a, by) } else { isa.shl64(a, by) }
    }
    #[inline(always)]
    fn shr<I: InstructionSet>(isa: I, a: I::Vector, by: u32) -> I::Vector {
        if Self::BITS == 32 { isa.shr32(a, by) } else { isa.shr64(a, by) }
    }
}

impl Lane for u32 {
    #[inline(always)]
    fn truncate(word: u64) -> Self {
        word as Self
    }
}

impl Lane for u64 {
    #[inline(always)]
    fn truncate(word: u64) -> Self {
        word
    }
}

/// The bytes that `count` lanes of `width` bits pack into.
pub fn packed_len(count: usize, width: u32) -> usize {
    (count * width as usize).div_ceil(8)
}

#[inline(always)]
fn low_bits(width: u32) -> u64 {
    !u64::MAX.unbounded_shl(width)
}

#[inline(always)]
pub(super) fn pack<I: InstructionSet, T: Lane>(isa: I, lanes: &[T], width: u32, bytes: &mut [u8]) {
    let (whole, rest) = lanes.split_at(lanes.len() - lanes.len() % T::PER_VECTOR);
    let mask = T::shr(isa, isa.splat64(u64::MAX), T::BITS - width);
    let mut pending = I::Vector::zeroed();
    let mut filled = 0;
    let mut written = 0;
    for lanes in whole.chunks_exact(T::PER_VECTOR) {
        let vector = isa.and(load(lanes, 0), mask);
        pending = isa.xor(pending, T::shl(isa, vector, filled));
        filled += width;
        if filled >= T::BITS {
            store(bytes, written, pending);
            (written, filled) = (written + 64, filled - T::BITS);
            pending = T::shr(isa, vector, width - filled);
        }
    }
    if written < bytes.len() {
        let pending = [pending];
        pack_tail(cast_slice(bytes_of(&pending)), filled, rest, width, &mut bytes[written..]);
    }
}

fn pack_tail<T: Lane>(pending: &[T], filled: u32, rest: &[T], width: u32, bytes: &mut [u8]) {
    let fields = pending.iter().map(|&lane| (lane, filled));
    let mut bits = 0u128;
    let mut count = 0;
    let mut bytes = bytes.iter_mut();
    for (lane, width) in fields.chain(rest.iter().map(|&lane| (lane, width))) {
        bits |= u128::from(lane.into() & low_bits(width)) << count;
        count += width;
        for byte in bytes.by_ref().take(count as usize / 8) {
            (*byte, bits) = (bits as u8, bits >> 8);
        }
        count %= 8;
    }
    bytes.for_each(|byte| *byte = bits as u8);
}

#[inline(always)]
pub(super) fn unpack<I: InstructionSet, T: Lane>(
    isa: I,
    bytes: &[u8],
    width: u32,
    lanes: &mut [T],
) {
    let (whole, rest) = lanes.split_at_mut(lanes.len() - lanes.len() % T::PER_VECTOR);
    let stream = whole.len() / T::PER_VECTOR * width as usize;
    let (packed, tail) = bytes.split_at(stream / T::BITS as usize * 64);
    let mut last = I::Vector::zeroed();
    if !tail.is_empty() {
        let filled = (stream % T::BITS as usize) as u32;
        unpack_tail(tail, cast_slice_mut(bytes_of_mut(&mut last)), filled, rest, width);
    }
    let mask = T::shr(isa, isa.splat64(u64::MAX), T::BITS - width);
    let mut packed = packed.chunks_exact(64);
    let mut pending = I::Vector::zeroed();
    let mut left = 0;
    for lanes in whole.chunks_exact_mut(T::PER_VECTOR) {
        let mut vector = pending;
        if left < width {
            let next = if let Some(bytes) = packed.next() { load(bytes, 0) } else { last };
            vector = isa.xor(vector, T::shl(isa, next, left));
            pending = T::shr(isa, next, width - left);
            left += T::BITS;
        } else {
            pending = T::shr(isa, pending, width);
        }
        left -= width;
        store(lanes, 0, isa.and(vector, mask));
    }
}

fn unpack_tail<T: Lane>(bytes: &[u8], last: &mut [T], filled: u32, rest: &mut [T], width: u32) {
    let fields = last.iter_mut().map(|lane| (lane, filled));
    let mut bits = 0u128;
    let mut count = 0;
    let mut bytes = bytes.iter();
    for (lane, width) in fields.chain(rest.iter_mut().map(|lane| (lane, width))) {
        while count < width {
            bits |= u128::from(bytes.next().copied().unwrap_or(0)) << count;
            count += 8;
        }
        *lane = T::truncate(bits as u64 & low_bits(width));
        (bits, count) = (bits >> width, count - width);
    }
}
