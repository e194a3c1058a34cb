//! 128-bit blocks, and buffers that wipe themselves.

use alloc::{vec, vec::Vec};
use bytemuck::Pod;
use core::ops::{Deref, DerefMut};

/// An AES block, OT key or wire label, low half first.
pub type Block = [u64; 2];

#[inline(always)]
pub(crate) fn xor(a: Block, b: Block) -> Block {
    [a[0] ^ b[0], a[1] ^ b[1]]
}

/// `block` if `bit` is 1 and zero if it is 0, without a branch.
#[inline(always)]
pub(crate) fn times_bit(block: Block, bit: u8) -> Block {
    let mask = u64::from(bit).wrapping_neg();
    [block[0] & mask, block[1] & mask]
}

#[inline(always)]
pub(crate) fn xor_into(target: &mut [u64], source: &[u64]) {
    target.iter_mut().zip(source).for_each(|(target, source)| *target ^= source);
}

/// The little-endian words of a message, which need not be aligned.
#[inline(always)]
pub(crate) fn words_of(bytes: &[u8]) -> impl Iterator<Item = u64> {
    bytes.as_chunks().0.iter().map(|word| u64::from_le_bytes(*word))
}

/// Fills a message with little-endian words.
#[inline(always)]
pub(crate) fn write_words(bytes: &mut [u8], words: impl Iterator<Item = u64>) {
    bytes.as_chunks_mut().0.iter_mut().zip(words).for_each(|(to, word)| *to = word.to_le_bytes());
}

/// Keys or pads, zeroized on drop at the speed of `memset`.
pub(crate) struct Secret<T: Pod>(Vec<T>);

impl<T: Pod> Secret<T> {
    pub(crate) fn zeroed(len: usize) -> Self {
        Self(vec![T::zeroed(); len])
    }
}

impl<T: Pod> From<Vec<T>> for Secret<T> {
    fn from(items: Vec<T>) -> Self {
        Self(items)
    }
}

impl<T: Pod> Default for Secret<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T: Pod> Deref for Secret<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.0
    }
}

impl<T: Pod> DerefMut for Secret<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.0
    }
}

impl<T: Pod> Drop for Secret<T> {
    fn drop(&mut self) {
        bytemuck::fill_zeroes(&mut self.0);
        zeroize::optimization_barrier(self.0.as_slice());
    }
}
