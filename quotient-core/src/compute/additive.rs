//! Additive tensors, on which linear operations need no peer.

use super::{Compute, LIGHT_CHUNK};
use crate::base::{
    Bounds, Buffer, Convolution, Kind, Layout, Misuse, Plain, Result, Shape, Tensor,
};
use alloc::vec;
use core::marker::PhantomData;

/// Integers modulo 2^[`ring`](Self::ring), with a public shape and public bounds.
///
/// In the clear it holds the values. Between two parties each holds a share, and a value is the sum
/// of the two. The shares are exact: no operation gives one with a lattice's noise. Each operation works out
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
    pub(crate) takes_constants: bool,
    pub(crate) kind: PhantomData<K>,
}

impl<K: Kind> Additive<K> {
    pub(crate) fn new(
        (shape, bounds, ring): (Shape, Bounds, u32),
        elements: Buffer<u64>,
        takes_constants: bool,
    ) -> Self {
        Self { shape, bounds, ring, elements, takes_constants, kind: PhantomData }
    }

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
            // As `Bounds::decode`, in a form that is vectorized.
            let ones = u64::MAX >> (u64::BITS - bounds.bits());
            let sign = u64::from(bounds.is_signed()) << (bounds.bits() - 1);
            let decoded = |value: i64| (value.cast_unsigned() & ones ^ sign).wrapping_sub(sign);
            if bounds.is_wide() {
                (start..).zip(run).for_each(|(index, to)| *to = decoded(tensor.value(index)));
            } else {
                let words = &tensor.words[start..];
                run.iter_mut().zip(words).for_each(|(to, &word)| *to = decoded(word.into()));
            }
        });
        Self::new((shape, bounds, ring), elements, takes_constants)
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

    /// The channels at one position.
    pub(crate) fn at(&self, position: usize) -> &[u64] {
        &self.elements[position * self.shape[3]..][..self.shape[3]]
    }

    pub(crate) fn checked(self) -> Result<Self> {
        match self.bounds.bits() + u32::from(!self.bounds.is_exact()) {
            needed if needed <= self.ring => Ok(self),
            needed => Err(Misuse::NarrowRing { readied: self.ring, needed }.into()),
        }
    }

    /// The same values, which the caller knows to lie within `bounds`.
    pub(crate) fn within(self, bounds: Bounds) -> Self {
        Self { bounds, ..self }
    }

    pub(crate) fn reshaped(self, shape: Shape) -> Self {
        assert_eq!(self.elements.count(), shape.iter().product::<usize>());
        Self { shape, ..self }
    }

    /// `factor` times each value, plus `offset`.
    pub fn affine(&self, compute: Compute<'_>, factor: i64, offset: i64) -> Result<Self> {
        let scaled = self.bounds.times(factor);
        let bounds = if scaled.is_exact() { scaled.plus(Bounds::exactly(offset)) } else { scaled };
        let own_offset = if self.takes_constants { offset } else { 0 };
        let elements = compute.mapped(&self.elements, |x| {
            x.wrapping_mul(factor.cast_unsigned()).wrapping_add_signed(own_offset)
        });
        Self { bounds, elements, ..*self }.checked()
    }

    /// Each value times 2^`by`, which is below 63, in a ring that is so much wider.
    pub fn shifted_left(&self, compute: Compute<'_>, by: u32) -> Result<Self> {
        let elements = compute.mapped(&self.elements, |x| x << by);
        let ring = (self.ring + by).min(u64::BITS);
        Self { bounds: self.bounds.times(1 << by), ring, elements, ..*self }.checked()
    }

    /// The sum with `other`, in the narrower of the two rings. `other` has a value for each of
    /// these, or else one for each channel.
    pub fn add(&self, compute: Compute<'_>, other: &Self) -> Result<Self> {
        self.combined(compute, other, self.bounds.plus(other.bounds), u64::wrapping_add)
    }

    /// The difference, as [`add`](Self::add) gives the sum.
    pub fn subtract(&self, compute: Compute<'_>, other: &Self) -> Result<Self> {
        self.subtract_within(compute, other, self.bounds.plus(other.bounds.negated()))
    }

    /// A difference that the caller knows to lie within `bounds`.
    pub(crate) fn subtract_within(
        &self,
        compute: Compute<'_>,
        other: &Self,
        bounds: Bounds,
    ) -> Result<Self> {
        self.combined(compute, other, bounds, u64::wrapping_sub)
    }

    fn combined(
        &self,
        compute: Compute<'_>,
        other: &Self,
        bounds: Bounds,
        combine: impl Fn(u64, u64) -> u64 + Sync,
    ) -> Result<Self> {
        other.check_covers(self.shape)?;
        let mut elements = compute.zeros(self.elements.count());
        other.beside(compute, &mut elements, |start, to, other| {
            let pairs = self.elements[start..].iter().zip(other);
            to.iter_mut().zip(pairs).for_each(|(to, (&a, &b))| *to = combine(a, b));
        });
        Self { bounds, ring: self.ring.min(other.ring), elements, ..*self }.checked()
    }

    /// It must have a value for each one of a tensor of this `shape`, or for each channel.
    pub(crate) fn check_covers(&self, shape: Shape) -> core::result::Result<(), Misuse> {
        let (expected, found) = (shape.iter().product(), self.elements.count());
        let covers = found == expected || found == shape[3];
        covers.then_some(()).ok_or(Misuse::CountMismatch { expected, found })
    }

    /// Hands `work` each run of a `target` that this [covers](Self::check_covers), with the index of
    /// its first item and the elements that go with it.
    pub(crate) fn beside<T: Send>(
        &self,
        compute: Compute<'_>,
        target: &mut [T],
        work: impl Fn(usize, &mut [T], &[u64]) + Sync,
    ) {
        let count = self.elements.count();
        if count == target.len() {
            let work = |start, run: &mut [T]| work(start, run, &self.elements[start..]);
            return compute.for_chunks(target, LIGHT_CHUNK, work);
        }
        let repeated = self.elements.repeat(LIGHT_CHUNK.div_ceil(count));
        let size = LIGHT_CHUNK.next_multiple_of(count);
        compute.for_chunks(target, size, |start, run| work(start, run, &repeated));
    }

    /// The sum of each channel over all rows and positions.
    pub fn channel_sums(&self, compute: Compute<'_>) -> Result<Self> {
        self.wrapping_channel_sums(compute).checked()
    }

    pub(crate) fn wrapping_channel_sums(&self, compute: Compute<'_>) -> Self {
        let [rows, _, _, channels] = self.shape;
        let of_rows = self.position_sums(compute);
        of_rows.folded(compute, rows, [1, 1, 1, channels])
    }

    /// For each row, the sum of each channel over its positions. The ring is not checked.
    pub(crate) fn position_sums(&self, compute: Compute<'_>) -> Self {
        let [rows, height, width, channels] = self.shape;
        self.folded(compute, height * width, [rows, 1, 1, channels])
    }

    /// The sum of all the patches of `convolution`, as one row.
    pub(crate) fn patch_sums(
        &self,
        compute: Compute<'_>,
        convolution: &Convolution,
    ) -> Result<Self> {
        let [rows, height, width, channels] = convolution.input;
        let image = self.folded(compute, rows, [1, 1, 1, height * width * channels]);
        let (shape, positions) = ([1, 1, 1, convolution.fan_in()], convolution.positions());
        let elements = compute.filled(shape, |_, sums: &mut [u64]| {
            let mut patch = vec![0; sums.len()];
            for position in 0..positions / rows {
                convolution.copy_patch(&image.elements, position, 0..sums.len(), &mut patch, |x| x);
                add_into(sums, &patch);
            }
        });
        let bounds = self.bounds.union(Bounds::exactly(0)).times(positions as i64);
        Self { shape, bounds, elements, ..*self }.checked()
    }

    /// Each row of the result, which has this `shape`, is the sum of `count` consecutive runs.
    fn folded(&self, compute: Compute<'_>, count: usize, shape: Shape) -> Self {
        let mut elements = compute.zeros::<u64>(shape[0] * shape[3]);
        let len = shape[3];
        let size = (LIGHT_CHUNK / count).next_multiple_of(len).max(len);
        compute.for_chunks(&mut elements, size, |start, rows| {
            for (sums, all) in
                rows.chunks_mut(len).zip(self.elements[start * count..].chunks(count * len))
            {
                all.chunks(len).for_each(|run| add_into(sums, run));
            }
        });
        Self { shape, bounds: self.bounds.times(count as i64), elements, ..*self }
    }
}

pub(crate) fn add_into(sums: &mut [u64], terms: &[u64]) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum = sum.wrapping_add(*term));
}

impl Additive<Plain> {
    /// The values.
    pub fn to_tensor(&self, compute: Compute<'_>) -> Tensor<Plain> {
        let half = |shift: u32| compute.mapped(&self.elements, |x| (x >> shift) as i32);
        let upper = self.bounds.is_wide().then(|| half(i32::BITS));
        Tensor::of_halves(self.shape, self.bounds, half(0), upper)
    }
}
