//! Additive shares as an embedder holds them, and their way into and out of a session.

use crate::base::{Boolean, Bounds, Misuse, Plain, Result, Role, Secret, Shape, Tensor};
use crate::compute::Additive;
use crate::engine::{Driver, Party};
use crate::session::Random;
use alloc::vec::Vec;

/// What shares are added modulo.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ring {
    /// 2^32. Values lie from −2^30 to below 2^30.
    Bits32,
    /// 2^64. Values lie from −2^61 to below 2^61.
    Bits64,
}

impl Ring {
    /// 32 or 64.
    pub fn bits(self) -> u32 {
        match self {
            Self::Bits32 => u32::BITS,
            Self::Bits64 => u64::BITS,
        }
    }

    fn ones(self) -> u64 {
        u64::MAX >> (u64::BITS - self.bits())
    }

    /// Values leave a bit to spare, by which a sum that wraps is told from one that does not.
    pub(super) fn holds(self, bounds: Bounds) -> Result<Bounds> {
        Misuse::unless(bounds.min <= bounds.max, "bounds must not end below their start")?;
        match (bounds.signed_bits(), (self.bits() - 1).min(62)) {
            (bits, most) if bits > most => Err(Misuse::TooWide { bits, most }.into()),
            _ => Ok(bounds),
        }
    }
}

/// One party's additive shares of a tensor: a value is the sum of the two parties' words in the
/// [`Ring`], in two's complement. They are wiped when they are dropped.
///
/// The shape and the bounds are public. The cost of a part grows with the bits that the bounds need,
/// and hardly with the ring, so give the narrowest that hold.
pub struct Shares {
    ring: Ring,
    shape: Shape,
    bounds: Bounds,
    words: Secret<u64>,
}

impl Shares {
    /// Shares of values within `bounds`. It fails unless the `words` fill the `shape`, and the `ring`
    /// holds the bounds.
    pub fn new(
        ring: Ring,
        shape: Shape,
        bounds: Bounds,
        words: impl IntoIterator<Item = impl Into<u64>>,
    ) -> Result<Self> {
        let words =
            Secret::from(Vec::from_iter(words.into_iter().map(|word| word.into() & ring.ones())));
        let expected = shape.iter().fold(1, |count: usize, &side| count.saturating_mul(side));
        match words.len() {
            found if found != expected => Err(Misuse::CountMismatch { expected, found }.into()),
            0 => Err(Misuse::Empty.into()),
            _ => Ok(Self { ring, shape, bounds: ring.holds(bounds)?, words }),
        }
    }

    /// Splits `values` into the two parties' shares.
    pub fn split(ring: Ring, values: &Tensor<Plain>, random: &mut Random) -> Result<[Self; 2]> {
        let masks = drawn(random, values.len());
        let masked = values
            .values()
            .zip(masks.iter())
            .map(|(value, &mask)| value.cast_unsigned().wrapping_sub(mask));
        let (shape, bounds) = (values.shape, values.bounds);
        Ok([
            Self::new(ring, shape, bounds, masks.iter().copied())?,
            Self::new(ring, shape, bounds, masked)?,
        ])
    }

    /// The values that these shares and the other party's stand for.
    ///
    /// # Panics
    /// If the two differ in ring, shape or bounds.
    pub fn join(&self, other: &Self) -> Tensor<Plain> {
        let public = |it: &Self| (it.ring, it.shape, it.bounds);
        assert!(public(self) == public(other), "not a pair of shares");
        let spare = u64::BITS - self.ring.bits();
        let value = |(a, b): (&u64, &u64)| (a.wrapping_add(*b) << spare).cast_signed() >> spare;
        Tensor::of_values(
            self.shape,
            self.bounds,
            &Vec::from_iter(self.words.iter().zip(other.words()).map(value)),
        )
    }

    /// The ring.
    pub fn ring(&self) -> Ring {
        self.ring
    }

    /// The shape.
    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// The bounds of the values.
    pub fn bounds(&self) -> Bounds {
        self.bounds
    }

    /// This party's words, each within the ring.
    pub fn words(&self) -> &[u64] {
        &self.words
    }

    pub(super) fn enter(&self, party: &Party<'_>) -> Additive<Boolean> {
        let public = (self.shape, self.bounds, self.ring.bits());
        Additive::new(public, self.words.to_vec().into(), party.role() == Role::First)
    }

    /// `x` in `ring`, with masks that party 1 adds and party 2 takes away.
    pub(super) async fn leave(party: &Party<'_>, x: Additive<Boolean>, ring: Ring) -> Result<Self> {
        let (shape, bounds) = (x.shape, ring.holds(x.bounds)?);
        let mut words = Secret::from(party.in_ring(x, ring.bits()).await?.elements.into_vec());
        let masks = drawn(&mut party.session.common_random(), words.len());
        let apply = if party.role() == Role::First { u64::wrapping_add } else { u64::wrapping_sub };
        words
            .iter_mut()
            .zip(masks.iter())
            .for_each(|(word, &mask)| *word = apply(*word, mask) & ring.ones());
        Ok(Self { ring, shape, bounds, words })
    }

    /// The same, from Boolean shares.
    pub(super) async fn of_bits(
        party: &Party<'_>,
        x: &Tensor<Boolean>,
        ring: Ring,
    ) -> Result<Self> {
        Self::leave(party, party.to_additive(&[(x, ring.bits())]).await?.remove(0), ring).await
    }
}

fn drawn(random: &mut Random, count: usize) -> Secret<u64> {
    let mut words = Secret::zeroed(count);
    random.fill(bytemuck::cast_slice_mut(&mut words));
    words
}
