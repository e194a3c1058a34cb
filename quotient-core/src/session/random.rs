use alloc::boxed::Box;
use rand_chacha::ChaCha20Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

/// A source of secret randomness: ChaCha20, whose key is overwritten on drop.
pub struct Random(
    // Moving it must leave no copy behind.
    Box<ChaCha20Rng>,
);

impl Random {
    /// Draw `seed` from the operating system.
    pub fn new(seed: [u8; 32]) -> Self {
        Self(ChaCha20Rng::from_seed(*zeroize::Zeroizing::new(seed)).into())
    }

    pub(crate) fn bytes<const N: usize>(&mut self) -> [u8; N] {
        let mut bytes = [0; N];
        self.fill(&mut bytes);
        bytes
    }

    /// Fills `bytes` with the next of the stream.
    pub fn fill(&mut self, bytes: &mut [u8]) {
        self.0.fill_bytes(bytes);
    }
}

impl Drop for Random {
    fn drop(&mut self) {
        *self.0 = ChaCha20Rng::from_seed([0; 32]);
        zeroize::optimization_barrier(&*self.0);
    }
}
