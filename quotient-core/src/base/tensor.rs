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

/// [`Plain`] or [`Boolean`].
pub trait Kind: Copy + Default + Send + Sync {}

impl Kind for Plain {}
impl Kind for Boolean {}

/// Integers with a public shape and public bounds. Only plain tensors can be printed or compared.
#[derive(Clone)]
pub struct Tensor<K> {
    pub(crate) shape: Shape,
    pub(crate) bounds: Bounds,
    pub(crate) words: Buffer<i32>,
    pub(crate) kind: K,
    /// If it is a factor, the width of the ring that it was readied for.
    pub(crate) ring: Option<u32>,
    /// Set if each value is known to one party, whose share is then the value itself.
    pub(crate) split: Option<Split>,
}

impl<K: PartialEq> PartialEq for Tensor<K> {
    fn eq(&self, other: &Self) -> bool {
        (self.shape, self.bounds, &*self.words, &self.kind)
            == (other.shape, other.bounds, &*other.words, &other.kind)
    }
}

impl<K: Eq> Eq for Tensor<K> {}

impl<K: fmt::Debug> fmt::Debug for Tensor<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Tensor")
            .field("shape", &self.shape)
            .field("bounds", &self.bounds)
            .field("words", &&*self.words)
            .field("kind", &self.kind)
            .finish()
    }
}

impl<K> Tensor<K> {
    pub(crate) fn len(&self) -> usize {
        self.words.count()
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

    pub(crate) fn of_buffer(shape: Shape, bounds: Bounds, words: Buffer<i32>) -> Self {
        assert_eq!(words.count(), shape.iter().product::<usize>(), "words must fill the shape");
        Self { shape, bounds, words, kind: K::default(), ring: None, split: None }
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

    /// The values, or this party's shares of them.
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
        let kind = Boolean { holder: Some(holder) };
        Tensor { kind, ..Tensor::of_buffer(self.shape, self.bounds, self.words) }
    }

    /// A share of values that are `split` between the parties. Each calls this on its own values,
    /// with zeros for the other's. Such a tensor needs no conversion, and its lattice products send
    /// less.
    pub fn own_part(self, split: Split) -> Tensor<Boolean> {
        Tensor { split: Some(split), ..Tensor::of_buffer(self.shape, self.bounds, self.words) }
    }

    /// `role`'s share of values that both parties know.
    pub fn public_share(&self, role: Role) -> Tensor<Boolean> {
        match role {
            Role::First => Tensor::of_buffer(self.shape, self.bounds, self.words.clone()),
            Role::Second => Tensor::of_buffer(self.shape, self.bounds, self.words.zeros_like()),
        }
    }

    /// Splits the values into two shares, each on its own as random as `random_word`.
    pub fn split(&self, mut random_word: impl FnMut() -> u32) -> [Tensor<Boolean>; 2] {
        let first: Vec<i32> = self.words.iter().map(|_| random_word() as i32).collect();
        let second = self.words.iter().zip(&first).map(|(value, mask)| value ^ mask).collect();
        [first, second].map(|words| Tensor::new(self.shape, self.bounds, words))
    }
}

impl Tensor<Boolean> {
    /// The values that this share and the other party's stand for.
    ///
    /// # Panics
    /// If the two differ in shape or bounds.
    pub fn join(&self, other: &Self) -> Tensor<Plain> {
        assert!(self.shape == other.shape && self.bounds == other.bounds, "not a pair of shares");
        let pairs = self.words.iter().zip(other.words());
        let values = pairs.map(|(a, b)| self.bounds.decode(i64::from(a ^ b)) as i32);
        Tensor::new(self.shape, self.bounds, values.collect())
    }
}
