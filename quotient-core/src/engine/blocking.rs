//! The operations as blocking calls, one at a time.

use super::Driver;
use super::in_turn::InTurn;
use crate::base::{Bounds, Geometry, Kind, Plain, Result, Tensor};
use crate::compute::Compute;
use crate::formula::{Formula, Value};
use crate::session::run_alone;
use alloc::{vec, vec::Vec};

/// An input of an elementwise operation.
pub enum Operand<'a, E: Engine> {
    /// A tensor.
    Values(&'a Tensor<E::Kind>),
    /// The result of a product.
    Sums(&'a E::Sums),
}

impl<E: Engine> Clone for Operand<'_, E> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<E: Engine> Copy for Operand<'_, E> {}

impl<E: Engine> Operand<'_, E> {
    /// The bounds of the values.
    pub fn bounds(self) -> Bounds {
        match self {
            Self::Values(tensor) => tensor.bounds,
            Self::Sums(sums) => E::sums_bounds(sums),
        }
    }
}

/// A formula and its operands, which have one shape and the bounds of its inputs.
pub type Elementwise<'a, E> = (Formula, Vec<Operand<'a, E>>);

/// The tensors that a formula gives.
pub type Outputs<E> = Vec<Tensor<<E as Engine>::Kind>>;

/// Exact integer arithmetic on tensors, by calls that block. [`Clear`](crate::Clear) is the
/// specification, and [`Party`](crate::Party) gives the same bits on shares.
///
/// Each call runs the [`Driver`]'s operation of the same name to its end, so
/// no two share a round. A [`Program`] can, and has more operations. Another crate may implement
/// this trait, and then trains and predicts as those two do.
pub trait Engine: Sized {
    /// Whether tensors hold values or shares.
    type Kind: Kind;
    /// A tensor made ready for products.
    type Factor;
    /// The result of a product.
    type Sums;
    /// A gradient, which may need more than 32 bits.
    type Gradient;
    /// The bit length of a tensor's largest magnitude.
    type Exponent;

    /// Where local work runs.
    fn compute(&self) -> Compute<'_>;

    /// Marks the start of a phase of a linear, or of all, for a profile.
    fn enter(&mut self, _linear: Option<usize>, _phase: &'static str) {}

    /// A tensor that both parties know.
    fn public(&self, tensor: Tensor<Plain>) -> Tensor<Self::Kind>;

    /// The worst case of `sums`.
    fn sums_bounds(sums: &Self::Sums) -> Bounds;

    /// Readies each tensor for products whose results have at most the given number of bits.
    /// [`Geometry::product_bounds`] and [`Geometry::gradient_bounds`] tell how many they have.
    fn factors(&mut self, tensors: Vec<(Tensor<Self::Kind>, u32)>) -> Result<Vec<Self::Factor>>;

    /// A hint that after its product, `factor` will be in that layer's weight gradient, whose other
    /// factor is within `partner`. If `factor` is the layer's errors, `input` is that other factor.
    /// A [`Party`](crate::Party) may then encrypt a factor once for both products.
    fn expect_gradient(
        &self,
        _factor: &mut Self::Factor,
        _partner: Bounds,
        _input: Option<&Self::Factor>,
    ) {
    }

    /// The patches of `input` times the `weights`, plus a `bias` for each output, plus
    /// `offset`.
    fn product(
        &mut self,
        geometry: &Geometry,
        input: &Self::Factor,
        weights: &Tensor<Self::Kind>,
        bias: Option<&Self::Factor>,
        offset: i32,
    ) -> Result<Self::Sums>;

    /// `errors`ᵀ times the patches of `input`, in the shape of the weights.
    fn weight_gradient(
        &mut self,
        geometry: &Geometry,
        input: &Self::Factor,
        errors: &Self::Factor,
    ) -> Result<Self::Gradient>;

    /// The sum of `errors` for each channel. A misuse is reported where the gradient is used.
    fn bias_gradient(&mut self, errors: &Self::Factor) -> Self::Gradient;

    /// Applies each formula to every element of its operands.
    fn map_all(&mut self, work: Vec<Elementwise<'_, Self>>) -> Result<Vec<Outputs<Self>>>;

    /// ⌊x · 2^(8 − t)⌋ and t, the bit length of the OR of all |x| in ones' complement. The bounds
    /// of `x` must be signed.
    fn leading_bits(
        &mut self,
        x: Operand<'_, Self>,
    ) -> Result<(Tensor<Self::Kind>, Self::Exponent)>;

    /// The [`leading_bits`](Self::leading_bits) of each gradient.
    fn leading_gradient_bits(&mut self, gradients: Vec<Self::Gradient>) -> Result<Outputs<Self>>;

    /// ⌊x · 2^(t − `drop`)⌋, which must fit 62 bits for any exponent t.
    fn rescale(
        &mut self,
        x: &Self::Sums,
        exponent: &Self::Exponent,
        drop: u32,
    ) -> Result<Tensor<Self::Kind>>;

    /// Runs a program to its end. By default its operations are this trait's, one after the other.
    fn execute<P: Program<Self>>(&mut self, program: P) -> Result<P::Output> {
        run_alone(program.run(&InTurn::new(self)))
    }

    /// Applies the formula that `build` makes, from one input for each operand, to every element.
    fn map<const INPUTS: usize, const OUTPUTS: usize>(
        &mut self,
        operands: [Operand<'_, Self>; INPUTS],
        build: impl FnOnce(&mut Formula, [Value; INPUTS]) -> [Value; OUTPUTS],
    ) -> Result<[Tensor<Self::Kind>; OUTPUTS]> {
        let mut outputs = self.map_all(vec![elementwise(operands, build)])?.into_iter().flatten();
        Ok(core::array::from_fn(|_| outputs.next().expect("a tensor for each output")))
    }
}

pub(crate) fn elementwise<E: Engine, const INPUTS: usize, const OUTPUTS: usize>(
    operands: [Operand<'_, E>; INPUTS],
    build: impl FnOnce(&mut Formula, [Value; INPUTS]) -> [Value; OUTPUTS],
) -> Elementwise<'_, E> {
    (Formula::of(operands.map(Operand::bounds), build), operands.to_vec())
}

/// Operations that [`Engine::execute`] runs together. The [module](crate::program) has an example.
pub trait Program<E: Engine> {
    /// Its result.
    type Output;

    /// Both parties must call the same operations in the same order, and await nothing else.
    #[expect(async_fn_in_trait, reason = "a program stays on one thread")]
    async fn run(self, driver: &impl DriverOf<E>) -> Result<Self::Output>;
}

/// A driver whose tensors, factors and gradients are those of the engine `E`.
pub trait DriverOf<E: Engine>:
    Driver<Kind = E::Kind, Factor = E::Factor, Gradient = E::Gradient>
{
}

impl<E: Engine, D> DriverOf<E> for D where
    D: Driver<Kind = E::Kind, Factor = E::Factor, Gradient = E::Gradient>
{
}
