//! Every operation, as an `async` function, so that a program can say which are independent.

#![expect(async_fn_in_trait, reason = "a program stays on one thread")]

use crate::base::{Bounds, Convolution, Kind, Misuse, Plain, Result, Tensor};
use crate::compute::{Additive, Compute};
use crate::formula::{Formula, Value};
use crate::session::Urgency;
use alloc::{borrow::Cow, vec, vec::Vec};

/// An input of a formula.
#[non_exhaustive]
pub enum Argument<'a, D: Driver> {
    /// A tensor.
    Values(&'a Tensor<D::Kind>),
    /// The result of a product.
    Sums(&'a D::Sums),
    /// An additive tensor.
    Additive(&'a Additive<D::Kind>),
}

impl<D: Driver> Clone for Argument<'_, D> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<D: Driver> Copy for Argument<'_, D> {}

impl<D: Driver> Argument<'_, D> {
    /// The bounds of the values.
    pub fn bounds(self) -> Bounds {
        match self {
            Self::Values(tensor) => tensor.bounds,
            Self::Sums(sums) => D::sums_bounds(sums),
            Self::Additive(tensor) => tensor.bounds,
        }
    }
}

/// A formula and its arguments, which have one shape and the bounds of its inputs.
pub type Mapping<'a, D> = (Formula, Vec<Argument<'a, D>>);

/// Several tensors, such as the outputs of a formula.
pub type Tensors<D> = Vec<Tensor<<D as Driver>::Kind>>;

/// What is public of a product that is to come.
#[derive(Clone, Copy, Debug)]
pub struct Upcoming {
    pub(crate) convolution: Convolution,
    pub(crate) input: Bounds,
    pub(crate) weights: Bounds,
    pub(crate) ring: u32,
}

impl Upcoming {
    /// A product of factors within these bounds, whose sums have `ring` bits.
    pub fn new(convolution: Convolution, input: Bounds, weights: Bounds, ring: u32) -> Self {
        Self { convolution, input, weights, ring }
    }
}

/// What a [division](Driver::divide) is to give.
#[derive(Clone, Copy, Debug)]
pub struct Division {
    pub(crate) shift: u32,
    pub(crate) ring: u32,
    pub(crate) fraction_bits: u32,
}

impl Division {
    /// ⌊x / 2^`shift`⌋, in a `ring` of at most 63 bits. If that is wider than what the shift leaves
    /// of x's ring, x's ring must have a bit to spare.
    pub fn new(shift: u32, ring: u32) -> Self {
        Self { shift, ring, fraction_bits: 0 }
    }

    /// The highest `bits` of those that are shifted out are wanted too.
    #[must_use]
    pub fn with_fraction(self, bits: u32) -> Self {
        Self { fraction_bits: bits, ..self }
    }
}

/// The result of a [`Division`].
#[non_exhaustive]
pub struct Divided<K> {
    /// Its whole part.
    pub floor: Additive<K>,
    /// The first bits after the point, if any were asked for.
    pub fraction: Option<Tensor<K>>,
}

/// Another crate's engine has only the blocking operations.
pub(super) fn no_additive<T>() -> Result<T> {
    Err(Misuse::Unsupported("additive tensors").into())
}

/// Keeps [`Driver`] free to grow.
pub trait Sealed {}

/// Exact integer arithmetic on tensors. [`Clear`](crate::Clear) is the specification, and
/// [`Party`](crate::Party) gives the same bits on shares.
///
/// An operation that takes a list does all of it in the same rounds, and so do operations that are
/// [joined](crate::program::join). Both refuse the same arguments, with a [`Misuse`](crate::Misuse).
/// A driver is for the [`Program`](crate::program::Program) that it is handed to: no other runtime
/// can drive its futures.
pub trait Driver: Sized + Sealed {
    /// Whether tensors hold values or shares.
    type Kind: Kind;
    /// A tensor made ready for products.
    type Factor;
    /// Weights, with whatever has been done ahead for their products.
    type Weights<'w>
    where
        Self::Kind: 'w;
    /// The result of a product. It may hold a lattice's noise, which only a circuit removes.
    type Sums;
    /// The sums of a gradient.
    type Gradient;
    /// The bit length of a tensor's largest magnitude.
    type Exponent;

    /// Whether independent operations gain from running side by side.
    const OVERLAPS: bool = false;

    /// Whether there are waits to ready the next batch in.
    fn works_ahead(&self) -> bool {
        false
    }

    /// Runs `work` that needs no peer.
    fn locally<T>(&self, work: impl FnOnce(Compute<'_>) -> T) -> T;

    /// Marks the start of a phase of a linear, or of all, for a profile.
    fn enter(&self, _linear: Option<usize>, _phase: &'static str) {}

    /// Runs a `part` of a program that is joined with others, in a phase and at an urgency of its
    /// own.
    async fn apart<T>(&self, _urgency: Urgency, part: impl Future<Output = T>) -> T {
        part.await
    }

    /// A tensor that both parties know.
    fn public(&self, tensor: Tensor<Plain>) -> Tensor<Self::Kind>;

    /// The worst case of `sums`.
    fn sums_bounds(sums: &Self::Sums) -> Bounds;

    /// Each tensor in a ring of the given number of bits, which must hold its bounds.
    async fn to_additive(
        &self,
        _tensors: &[(&Tensor<Self::Kind>, u32)],
    ) -> Result<Vec<Additive<Self::Kind>>> {
        no_additive()
    }

    /// Divides sums or an additive tensor by a power of two. With a shift of 0, it only widens the
    /// ring, or makes sums exact.
    async fn divide(&self, _x: Argument<'_, Self>, _how: Division) -> Result<Divided<Self::Kind>> {
        no_additive()
    }

    /// Divides `x`, clips the floor to so many `bits` and a sign, and applies any [`mask`](Self::mask).
    /// It gives no fraction.
    async fn saturate(
        &self,
        x: Argument<'_, Self>,
        how: Division,
        bits: u32,
        mask: Option<&Tensor<Self::Kind>>,
    ) -> Result<Additive<Self::Kind>> {
        let range = super::checks::saturation(how, bits)?;
        super::saturation::in_a_formula(self, x, (how, range), mask).await
    }

    /// Divides `x`, and clips the floor to a narrow `range`, whose count of values is a power of
    /// two. From 0 on, that is a ReLU. It gives no fraction.
    async fn clip(
        &self,
        _x: Argument<'_, Self>,
        _how: Division,
        _range: Bounds,
    ) -> Result<Additive<Self::Kind>> {
        no_additive()
    }

    /// Each of `values` whose bit is 1, and 0 for the others.
    async fn mask(
        &self,
        _bits: &Tensor<Self::Kind>,
        _values: &Additive<Self::Kind>,
    ) -> Result<Additive<Self::Kind>> {
        no_additive()
    }

    /// Adds a `term` for each of the `sums`, or for each channel. Both rings must hold the result.
    fn add_to_sums(&self, _sums: &mut Self::Sums, _term: &Additive<Self::Kind>) -> Result<()> {
        no_additive()
    }

    /// `values` of at most 32 bits, as a factor of products within their ring. It sends nothing.
    fn factor_of(&self, _values: Additive<Self::Kind>) -> Result<Self::Factor> {
        no_additive()
    }

    /// The values of `factor`, in the ring that it was readied for.
    fn additive_of<'f>(&self, _factor: &'f Self::Factor) -> Result<Cow<'f, Additive<Self::Kind>>> {
        no_additive()
    }

    /// Like [`weights`](Self::weights), for a caller that has their `additive` form already.
    fn weights_of<'w>(
        &self,
        _weights: &'w Tensor<Self::Kind>,
        _additive: &'w Additive<Self::Kind>,
    ) -> Result<Self::Weights<'w>> {
        no_additive()
    }

    /// Readies each tensor, of at most 32 bits, for products whose results have at most the given
    /// number of bits. [`Convolution::product_bounds`] and [`Convolution::gradient_bounds`] tell
    /// how many they have, which may be up to 56.
    async fn factors(&self, tensors: Vec<(Tensor<Self::Kind>, u32)>) -> Result<Vec<Self::Factor>>;

    /// A hint that after its product, `factor` will be in that layer's weight gradient, whose other
    /// factor is within `partner`. If `factor` is the layer's errors, `input` is that other factor.
    /// A party may then encrypt a factor once for both products.
    fn expect_gradient(
        &self,
        _factor: &mut Self::Factor,
        _partner: Bounds,
        _input: Option<&Self::Factor>,
    ) {
    }

    /// Readies weights, of at most 32 bits, for products. Those that are listed share the work.
    async fn weights<'w>(
        &self,
        weights: Vec<(&'w Tensor<Self::Kind>, Vec<Upcoming>)>,
    ) -> Result<Vec<Self::Weights<'w>>>;

    /// Does the part of a product that needs only its `input`, while the weights are not ready.
    async fn begin_product(&self, _product: Upcoming, _input: &Self::Factor) -> Result<()> {
        Ok(())
    }

    /// The patches of `input` times the `weights`, plus a `bias` for each output, plus `offset`.
    /// The sums are in the narrowest ring that holds them, or in `ring` if that is wider.
    async fn product(
        &self,
        convolution: &Convolution,
        input: &Self::Factor,
        weights: &Self::Weights<'_>,
        bias: Option<&Self::Factor>,
        offset: i32,
        ring: u32,
    ) -> Result<Self::Sums>;

    /// The transpose of that product: `errors` times the `weights`, in the shape of the input, plus
    /// `offset` wherever the kernel reaches.
    async fn backward_product(
        &self,
        convolution: &Convolution,
        errors: &Self::Factor,
        weights: &Self::Weights<'_>,
        offset: i32,
        ring: u32,
    ) -> Result<Self::Sums>;

    /// `errors`ᵀ times the patches of `input`, in the shape of the weights.
    async fn weight_gradient(
        &self,
        convolution: &Convolution,
        input: &Self::Factor,
        errors: &Self::Factor,
    ) -> Result<Self::Gradient>;

    /// The same as sums, in a `ring` as for a [`product`](Self::product).
    async fn gradient_sums(
        &self,
        _convolution: &Convolution,
        _input: &Self::Factor,
        _errors: &Self::Factor,
        _ring: u32,
    ) -> Result<Self::Sums> {
        no_additive()
    }

    /// The sum of `errors` for each channel. A misuse is reported where the gradient is used.
    fn bias_gradient(&self, errors: &Self::Factor) -> Self::Gradient;

    /// Applies each formula to every element of its arguments.
    async fn map_all(&self, work: Vec<Mapping<'_, Self>>) -> Result<Vec<Tensors<Self>>>;

    /// ⌊x · 2^(8 − t)⌋ and t, the bit length of the OR of all |x| in ones' complement. The bounds
    /// of `x` must be signed.
    async fn leading_bits(
        &self,
        x: Argument<'_, Self>,
    ) -> Result<(Tensor<Self::Kind>, Self::Exponent)>;

    /// The [`leading_bits`](Self::leading_bits) of each gradient.
    async fn leading_gradient_bits(&self, gradients: Vec<Self::Gradient>) -> Result<Tensors<Self>>;

    /// ⌊x · 2^(t − `drop`)⌋, which must fit 62 bits for any exponent t.
    async fn rescale(
        &self,
        x: &Self::Sums,
        exponent: &Self::Exponent,
        drop: u32,
    ) -> Result<Tensor<Self::Kind>>;

    /// Applies the formula that `build` makes, from one input for each argument, to every element.
    async fn map_any(
        &self,
        arguments: Vec<Argument<'_, Self>>,
        build: impl FnOnce(&mut Formula, Vec<Value>) -> Vec<Value>,
    ) -> Result<Tensors<Self>> {
        let formula = Formula::of_any(arguments.iter().map(|it| it.bounds()), build);
        Ok(self.map_all(vec![(formula, arguments)]).await?.remove(0))
    }

    /// [`map_any`](Self::map_any) for one output.
    async fn map<const INPUTS: usize>(
        &self,
        arguments: [Argument<'_, Self>; INPUTS],
        build: impl FnOnce(&mut Formula, [Value; INPUTS]) -> Value,
    ) -> Result<Tensor<Self::Kind>> {
        let formula = Formula::of(arguments.map(Argument::bounds), |f, inputs| [build(f, inputs)]);
        Ok(self.map_all(vec![(formula, arguments.into())]).await?.remove(0).remove(0))
    }

    /// Applies the formula that `build` makes to each row of `sums`. It has an input for each
    /// channel, and then one for any `label` of the row.
    async fn map_rows(
        &self,
        sums: &Self::Sums,
        labels: Option<&Tensor<Self::Kind>>,
        build: impl FnOnce(&mut Formula, Vec<Value>) -> Vec<Value>,
    ) -> Result<Tensors<Self>> {
        let values = self.map([Argument::Sums(sums)], |_, [sums]| sums).await?;
        let columns = self.locally(|compute| values.columns(compute));
        self.map_any(columns.iter().chain(labels).map(Argument::Values).collect(), build).await
    }
}
