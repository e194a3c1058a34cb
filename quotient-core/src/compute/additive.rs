//! Additive tensors, on which linear operations need no peer.

use super::{Compute, LIGHT_CHUNK};
use crate::base::{
    Bounds, Buffer, Convolution, Kind, Layout, Misuse, Plain, Result, Shape, Tensor,
};
use core::marker::PhantomData;

/// Integers modulo 2^[`ring`](Self::ring), with a public shape and public bounds.
///
/// In the clear it holds the values. Between two parties each holds a share, and a value is the sum
/// of the two. The shares are exact: a lattice's noise never gets into one. Each operation works out
/// the bounds of its result, and fails with [`Misuse::NarrowRing`] if the ring cannot hold them.
///
/// [`Driver::to_additive`](crate::program::Driver::to_additive) makes one, and a formula takes it
/// as an [`Argument`](crate::program::Argument).
#[derive(Clone)]
pub struct Additive<K> {
    pub(crate) shape: Shape,
    pub(crate) bounds: Bounds,
    pub(crate) ring: u32,
    /// The bits above the ring mean nothing.
    pub(crate) elements: Buffer<u64>,
    /// Whether public numbers are added here. Of two parties, only the first adds them.
    takes_constants: bool,
    kind: PhantomData<K>,
}

impl<K: Kind> Additive<K> {
    /// Takes each word of `tensor` as a number. That is a share of its value only if the peer's word
    /// is zero.
    pub(crate) fn of_words(
        compute: Compute<'_>,
        tensor: &Tensor<K>,
        ring: u32,
        takes_constants: bool,
    ) -> Self {
        let Tensor { shape, bounds, .. } = *tensor;
        let mut elements = compute.zeros(tensor.len());
        compute.for_chunks(&mut elements, LIGHT_CHUNK, |start, run| {
            let decoded = |value: i64| bounds.decode(value).cast_unsigned();
            if bounds.is_wide() {
                (start..).zip(run).for_each(|(index, to)| *to = decoded(tensor.value(index)));
            } else {
                let words = &tensor.words[start..];
                run.iter_mut().zip(words).for_each(|(to, &word)| *to = decoded(word.into()));
            }
        });
        Self { shape, bounds, ring, elements, takes_constants, kind: PhantomData }
    }

    /// As [`Tensor::laid_out`].
    pub(crate) fn laid_out(
        &self,
        compute: Compute<'_>,
        convolution: &Convolution,
        layout: Layout,
    ) -> Self {
        let (shape, elements) = compute.laid_out(&self.elements, convolution, layout);
        Self { shape, elements, ..*self }
    }

    /// The shape.
    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// The bounds of the values.
    pub fn bounds(&self) -> Bounds {
        self.bounds
    }

    /// The bits of the ring.
    pub fn ring(&self) -> u32 {
        self.ring
    }

    pub(crate) fn checked(self) -> Result<Self> {
        match self.bounds.bits() + u32::from(!self.bounds.is_exact()) {
            needed if needed <= self.ring => Ok(self),
            needed => Err(Misuse::NarrowRing { readied: self.ring, needed }.into()),
        }
    }

    /// `factor` times each value, plus `offset`.
    pub fn affine(&self, compute: Compute<'_>, factor: i64, offset: i64) -> Result<Self> {
        let scaled = self.bounds.times(factor);
        let bounds = if scaled.is_exact() { scaled.plus(Bounds::exactly(offset)) } else { scaled };
        let own_offset = if self.takes_constants { offset } else { 0 };
        let elements = self.mapped(compute, |_, x| {
            x.wrapping_mul(factor.cast_unsigned()).wrapping_add_signed(own_offset)
        });
        Self { bounds, elements, ..*self }.checked()
    }

    /// The sum with `other`, in the narrower of the two rings. `other` has a value for each of
    /// these, or else one for each channel.
    pub fn add(&self, compute: Compute<'_>, other: &Self) -> Result<Self> {
        let [expected, found] = [self, other].map(|tensor| tensor.elements.count());
        if found != expected && found != self.shape[3] {
            return Err(Misuse::CountMismatch { expected, found }.into());
        }
        let elements = match found == expected {
            true => self.mapped(compute, |index, x| x.wrapping_add(other.elements[index])),
            false => self.mapped(compute, |index, x| x.wrapping_add(other.elements[index % found])),
        };
        let bounds = self.bounds.plus(other.bounds);
        Self { bounds, ring: self.ring.min(other.ring), elements, ..*self }.checked()
    }

    /// The difference, as [`add`](Self::add) gives the sum.
    pub fn subtract(&self, compute: Compute<'_>, other: &Self) -> Result<Self> {
        let elements = other.mapped(compute, |_, x| x.wrapping_neg());
        self.add(compute, &Self { bounds: other.bounds.negated(), elements, ..*other })
    }

    /// The sum of each channel over all rows and positions.
    pub fn channel_sums(&self, compute: Compute<'_>) -> Result<Self> {
        self.wrapping_channel_sums(compute).checked()
    }

    pub(crate) fn wrapping_channel_sums(&self, compute: Compute<'_>) -> Self {
        let [rows, height, width, channels] = self.shape;
        let mut elements = compute.zeros::<u64>(channels);
        compute.for_chunks(&mut elements, 8, |first, sums| {
            for row in self.elements.chunks(channels) {
                let pairs = sums.iter_mut().zip(&row[first..]);
                pairs.for_each(|(sum, element)| *sum = sum.wrapping_add(*element));
            }
        });
        let bounds = self.bounds.times((rows * height * width) as i64);
        Self { shape: [1, 1, 1, channels], bounds, elements, ..*self }
    }

    /// The `change` of each element, which is also given its index.
    fn mapped(
        &self,
        compute: Compute<'_>,
        change: impl Fn(usize, u64) -> u64 + Sync,
    ) -> Buffer<u64> {
        let mut result = compute.zeros(self.elements.count());
        compute.for_chunks(&mut result, LIGHT_CHUNK, |start, run| {
            (start..).zip(run).for_each(|(index, to)| *to = change(index, self.elements[index]));
        });
        result
    }
}

impl Additive<Plain> {
    /// The values.
    pub fn to_tensor(&self, compute: Compute<'_>) -> Tensor<Plain> {
        compute.tensor_of(self.shape, self.bounds, |index| self.elements[index].cast_signed())
    }
}
