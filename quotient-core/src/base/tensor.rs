//! Integer tensors, in the clear or as Boolean shares.

use super::{Bounds, Buffer, Role};
use alloc::{vec, vec::Vec};
use core::fmt;

/// Rows, height, width and channels, the last varying fastest. Weights use the same four for
/// outputs, kernel height, kernel width and inputs.
pub type Shape = [usize; 4];

/// The kind of a tensor that holds its values.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Plain;

/// The kind of a tensor that holds one party's Boolean share: a value is the XOR of the two
/// parties' words, in as many low bits as its bounds need.
#[derive(Clone, Copy, Default)]
pub struct Boolean {
    /// The party that knows the values, if the other's share is known to be zero.
    pub(crate) holder: Option<Role>,
}

/// Which party knows which values of a tensor of rows, where each value is known to one of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Split {
    /// Party 1 knows this many rows from the first on, and party 2 the rest.
    Rows(usize),
    /// Party 1 knows this many values at the start of each row, and party 2 the rest.
    Columns(usize),
    /// In any other way.
    Otherwise,
}

impl Split {
    /// What it is once the values within each row have moved.
    pub(crate) fn rearranged(self) -> Self {
        if matches!(self, Self::Rows(_)) { self } else { Self::Otherwise }
    }
}

/// [`Plain`] or [`Boolean`].
pub trait Kind: Copy + Default + Send + Sync {}

impl Kind for Plain {}
impl Kind for Boolean {}

/// Integers of up to 64 bits, with a public shape and public bounds. Only plain tensors can be
/// printed or compared.
#[derive(Clone)]
pub struct Tensor<K> {
    pub(crate) shape: Shape,
    pub(crate) bounds: Bounds,
    /// The low 32 bits of each value.
    pub(crate) words: Buffer<i32>,
    /// The bits above those, if the bounds need any. Narrow tensors pay nothing for wide ones.
    pub(crate) upper: Option<Buffer<i32>>,
    pub(crate) kind: K,
    /// If it is a factor, the width of the ring that it was readied for.
    pub(crate) ring: Option<u32>,
    /// Set if each value is known to one party, whose share is then the value itself.
    pub(crate) split: Option<Split>,
}

impl<K: PartialEq> PartialEq for Tensor<K> {
    fn eq(&self, other: &Self) -> bool {
        (self.shape, self.bounds, &self.kind) == (other.shape, other.bounds, &other.kind)
            && self.values().eq(other.values())
    }
}

impl<K: Eq> Eq for Tensor<K> {}

impl<K: fmt::Debug> fmt::Debug for Tensor<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Tensor")
            .field("shape", &self.shape)
            .field("bounds", &self.bounds)
            .field("words", &Vec::from_iter(self.values()))
            .field("kind", &self.kind)
            .finish()
    }
}

impl<K> Tensor<K> {
    pub(crate) fn len(&self) -> usize {
        self.words.count()
    }

    /// The values, or this party's shares of them, whatever their width.
    pub fn values(&self) -> impl Iterator<Item = i64> {
        (0..self.words.len()).map(|index| self.value(index))
    }

    #[inline]
    pub(crate) fn value(&self, index: usize) -> i64 {
        let low = self.words[index];
        self.upper.as_ref().map_or(low.into(), |upper| {
            i64::from(upper[index]) << i32::BITS | i64::from(low.cast_unsigned())
        })
    }

    /// The same words as a tensor of another kind.
    fn into_kind<L>(self, kind: L, split: Option<Split>) -> Tensor<L> {
        let Self { shape, bounds, words, upper, .. } = self;
        Tensor { shape, bounds, words, upper, kind, ring: None, split }
    }
}

impl<K: Kind> Tensor<K> {
    /// A tensor of values, or of shares of values, that lie within `bounds`.
    ///
    /// # Panics
    /// If `words` does not fill `shape`.
    pub fn new(shape: Shape, bounds: Bounds, words: Vec<i32>) -> Self {
        Self::of_buffer(shape, bounds, words.into())
    }

    /// Like [`new`](Self::new), for bounds of any width.
    pub fn of_values(shape: Shape, bounds: Bounds, values: &[i64]) -> Self {
        let half = |shift: u32| Vec::from_iter(values.iter().map(|value| (value >> shift) as i32));
        let upper = bounds.is_wide().then(|| half(i32::BITS).into());
        Self::of_halves(shape, bounds, half(0).into(), upper)
    }

    pub(crate) fn of_buffer(shape: Shape, bounds: Bounds, words: Buffer<i32>) -> Self {
        let extended = |word: i32| if bounds.is_signed() { word >> 31 } else { 0 };
        let upper = bounds.is_wide().then(|| words.map(extended));
        Self::of_halves(shape, bounds, words, upper)
    }

    pub(crate) fn of_halves(
        shape: Shape,
        bounds: Bounds,
        words: Buffer<i32>,
        upper: Option<Buffer<i32>>,
    ) -> Self {
        assert_eq!(words.count(), shape.iter().product::<usize>(), "words must fill the shape");
        Self { shape, bounds, words, upper, kind: K::default(), ring: None, split: None }
    }

    /// A tensor of this `shape`, whose words are these words moved by `arrange`, or zeros. That
    /// works on shares as it does on values.
    pub(crate) fn moved(
        &self,
        shape: Shape,
        arrange: impl Fn(&Buffer<i32>) -> Buffer<i32>,
    ) -> Self {
        let upper = self.upper.as_ref().map(&arrange);
        Self { kind: self.kind, ..Self::of_halves(shape, self.bounds, arrange(&self.words), upper) }
    }

    pub(crate) fn zeros_like(&self, bounds: Bounds) -> Self {
        Self::of_buffer(self.shape, bounds, self.words.zeros_like())
    }

    /// All zeros, which is also a valid share of all zeros.
    pub fn zeros(shape: Shape, bounds: Bounds) -> Self {
        Self::new(shape, bounds, vec![0; shape.iter().product()])
    }

    /// The shape.
    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// The bounds of the values.
    pub fn bounds(&self) -> Bounds {
        self.bounds
    }

    /// The low 32 bits of the [`values`](Self::values), which are all of them in a narrow tensor.
    pub fn words(&self) -> &[i32] {
        &self.words
    }

    pub(crate) fn reshaped(self, shape: Shape) -> Self {
        assert_eq!(self.len(), shape.iter().product::<usize>());
        Self { shape, ..self }
    }
}

impl Tensor<Plain> {
    /// A share of values that `holder` alone knows. The other party calls this on zeros.
    /// Products with such a tensor need OTs in one direction only.
    pub fn held_by(self, holder: Role) -> Tensor<Boolean> {
        self.into_kind(Boolean { holder: Some(holder) }, None)
    }

    /// A share of values that are `split` between the parties. Each calls this on its own values,
    /// with zeros for the other's. Such a tensor needs no conversion, and its lattice products send
    /// less.
    pub fn own_part(self, split: Split) -> Tensor<Boolean> {
        self.into_kind(Boolean::default(), Some(split))
    }

    /// `role`'s share of values that both parties know.
    pub fn public_share(&self, role: Role) -> Tensor<Boolean> {
        let share = if role == Role::First { self.clone() } else { self.zeros_like(self.bounds) };
        share.into_kind(Boolean::default(), None)
    }

    /// Splits the values into two shares, each on its own as random as `random_word`.
    pub fn split(&self, mut random_word: impl FnMut() -> u32) -> [Tensor<Boolean>; 2] {
        let mut split = |words: &Buffer<i32>| -> [Buffer<i32>; 2] {
            let masks: Vec<i32> = words.iter().map(|_| random_word() as i32).collect();
            let masked: Vec<i32> =
                words.iter().zip(&masks).map(|(word, mask)| word ^ mask).collect();
            [masks.into(), masked.into()]
        };
        let [first, second] = split(&self.words);
        let (first_upper, second_upper) = self.upper.as_ref().map(|it| split(it).into()).unzip();
        [(first, first_upper), (second, second_upper)]
            .map(|(words, upper)| Tensor::of_halves(self.shape, self.bounds, words, upper))
    }
}

impl Tensor<Boolean> {
    /// The values that this share and the other party's stand for.
    ///
    /// # Panics
    /// If the two differ in shape or bounds.
    pub fn join(&self, other: &Self) -> Tensor<Plain> {
        assert!(self.shape == other.shape && self.bounds == other.bounds, "not a pair of shares");
        let values = self.values().zip(other.values()).map(|(a, b)| self.bounds.decode(a ^ b));
        match self.bounds.is_wide() {
            true => Tensor::of_values(self.shape, self.bounds, &Vec::from_iter(values)),
            false => Tensor::new(self.shape, self.bounds, values.map(|x| x as i32).collect()),
        }
    }
}
