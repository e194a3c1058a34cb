//! 128-bit blocks, and the 64-bit words that they and messages are made of.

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
