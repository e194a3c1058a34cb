//! AES, and the tweakable circular correlation-robust hash `H(x, i) = π(π(x) ⊕ i) ⊕ π(x)` of Guo,
//! Katz, Wang and Yu (ePrint 2019/074).

use super::vector::{InstructionSet, load, store};
use crate::base::Block;
use aes::Aes128Enc;
use aes::cipher::{
    Array, BlockCipherEncBackend, BlockCipherEncClosure, BlockCipherEncrypt, BlockSizeUser,
    KeyInit, consts::U16, inout::InOutBuf,
};
use bytemuck::{cast, cast_slice, cast_slice_mut};

/// The blocks that the `aes` crate encrypts at once at its widest.
pub(crate) const TILE: usize = 64;

/// AES-128 under one key, zeroized on drop.
pub struct Cipher(Aes128Enc);

impl Cipher {
    /// Expands `key`.
    pub fn new(key: Block) -> Self {
        Self(Aes128Enc::new(&cast::<_, [u8; 16]>(key).into()))
    }

    /// Encrypts each block in place.
    pub fn encrypt(&self, blocks: &mut [Block]) {
        self.prepared(&mut |permutation| permutation.encrypt(blocks));
    }

    pub(crate) fn encrypt_one(&self, block: Block) -> Block {
        let mut blocks = [block];
        self.encrypt(&mut blocks);
        blocks[0]
    }

    /// Unless it is built with LTO, the `aes` crate takes as long to prepare for a call as to
    /// encrypt a tile. So a kernel prepares once, and makes all its calls inside `work`.
    pub(super) fn prepared(&self, work: &mut dyn FnMut(Permutation<'_>)) {
        self.0.encrypt_with_backend(Prepared(work));
    }
}

struct Prepared<'a>(&'a mut dyn FnMut(Permutation<'_>));

impl BlockSizeUser for Prepared<'_> {
    type BlockSize = U16;
}

impl BlockCipherEncClosure for Prepared<'_> {
    fn call<B: BlockCipherEncBackend<BlockSize = U16>>(self, backend: &B) {
        self.0(Permutation(&|blocks| {
            let (tiles, rest) = blocks.into_chunks();
            tiles.into_iter().for_each(|tile| backend.encrypt_par_blocks(tile));
            rest.into_iter().for_each(|block| backend.encrypt_block(block));
        }));
    }
}

/// Blocks to read, and the same or others to write.
type Blocks<'a> = InOutBuf<'a, 'a, aes::Block>;

/// A [`Cipher`] that is ready to encrypt.
pub(super) struct Permutation<'a>(&'a dyn Fn(Blocks<'_>));

impl Permutation<'_> {
    #[inline(always)]
    pub(super) fn encrypt(&self, blocks: &mut [Block]) {
        self.0(Array::cast_slice_from_core_mut(cast_slice_mut::<_, [u8; 16]>(blocks)).into());
    }

    #[inline(always)]
    pub(super) fn encrypt_into(&self, blocks: &[Block], images: &mut [Block]) {
        let blocks = Array::cast_slice_from_core(cast_slice::<_, [u8; 16]>(blocks));
        let images = Array::cast_slice_from_core_mut(cast_slice_mut::<_, [u8; 16]>(images));
        self.0(Blocks::new(blocks, images).expect("a place for each image"));
    }

    /// The hash's second call, on blocks that have their tweaks in them.
    #[inline(always)]
    pub(super) fn encrypt_tweaked(&self, blocks: &mut [Block]) {
        self.encrypt(blocks);
        #[cfg(feature = "audit")]
        super::Audit::note(|audit| audit.add_pads(blocks));
    }
}

/// A permutation π with its tweaks. They only count up, so none can be used twice.
pub struct Tweaks {
    key: Block,
    permutation: Cipher,
    next: usize,
}

impl Tweaks {
    /// Security-relevant: the tweaks of one key. A tweak takes at most four calls of π, so a key
    /// serves at most 2^20.
    const PER_KEY: usize = 1 << 18;

    /// The hash under the public key `key`, which must be fresh.
    pub fn new(key: Block) -> Self {
        Self { key, permutation: Cipher::new(key), next: 0 }
    }

    /// The key. It is public and random, and both parties have the same.
    pub fn key(&self) -> Block {
        self.key
    }

    pub(crate) fn left(&self) -> usize {
        Self::PER_KEY - self.next
    }

    pub(super) fn with(&mut self, work: impl FnOnce(&mut Hash<'_>)) {
        let mut work = Some(work);
        self.permutation.prepared(&mut |permutation| {
            if let Some(work) = work.take() {
                work(&mut Hash {
                    permutation,
                    #[cfg(feature = "audit")]
                    key: self.key,
                    next: &mut self.next,
                });
            }
        });
    }
}

/// [`Tweaks`] within a kernel.
pub(super) struct Hash<'a> {
    pub(super) permutation: Permutation<'a>,
    #[cfg(feature = "audit")]
    key: Block,
    next: &'a mut usize,
}

impl Hash<'_> {
    /// The first of `count` unused tweaks.
    #[inline(always)]
    pub(super) fn take(&mut self, count: usize) -> u64 {
        #[cfg(feature = "audit")]
        super::Audit::note(|audit| audit.tweaks.push((self.key, *self.next..*self.next + count)));
        *self.next += count;
        assert!(*self.next <= Tweaks::PER_KEY, "a hash key is used up");
        (*self.next - count) as u64
    }
}

/// The tweaks `first..first + 4`, as four blocks.
#[inline(always)]
pub(super) fn four_tweaks<I: InstructionSet>(isa: I, first: u64) -> I::Vector {
    isa.add64(isa.splat128(&[first, 0]), cast([0u64, 0, 1, 0, 2, 0, 3, 0]))
}

/// Replaces the first `count` blocks `x` of `tile` by `H(x, first + index)`.
#[inline(always)]
pub(super) fn hash_tile<I: InstructionSet>(
    isa: I,
    permutation: &Permutation<'_>,
    first: u64,
    count: usize,
    tile: &mut [Block],
    scratch: &mut [Block],
) {
    let tile = &mut tile[..count.next_multiple_of(4)];
    let scratch = &mut scratch[..count.next_multiple_of(4)];
    permutation.encrypt(&mut tile[..count]);
    let mut tweaks = four_tweaks(isa, first);
    let four = isa.splat128(&[4, 0]);
    for (to, from) in scratch.as_chunks_mut::<4>().0.iter_mut().zip(tile.as_chunks::<4>().0) {
        store(to, 0, isa.xor(load(from, 0), tweaks));
        tweaks = isa.add64(tweaks, four);
    }
    permutation.encrypt_tweaked(&mut scratch[..count]);
    for (to, from) in tile.as_chunks_mut::<4>().0.iter_mut().zip(scratch.as_chunks::<4>().0) {
        let hash = isa.xor(load(to, 0), load(from, 0));
        store(to, 0, hash);
    }
}
