//! The plain-integer engine: the specification of every operation, and the oracle in tests.

mod additive;
mod formulas;
mod products;

use super::driver::Sealed;
use super::{
    Argument, Divided, Division, Driver, LEADING, Mapping, PRECISION, Tensors, Upcoming, checks,
};
use crate::base::{
    Bounds, Buffer, Convolution, Layout, Misuse, Plain, Result, Shape, Tensor, bit_length, pieces,
};
use crate::compute::{Additive, Compute, LIGHT_CHUNK};
use crate::session::run_alone;
use alloc::{borrow::Cow, vec, vec::Vec};

/// Computes on the values themselves, with no cryptography. It fails only on a [`Misuse`].
#[derive(Clone, Copy)]
pub struct Clear<'a>(pub Compute<'a>);

/// A gradient's shape and sums, or the misuse that is reported when it is used.
pub struct Gradient(core::result::Result<(Shape, Buffer<i64>), Misuse>);

#[cfg(any(test, feature = "testing"))]
impl Gradient {
    /// Its shape and exact sums, for experiments with other ways to normalize them.
    pub fn sums(&self) -> Result<(Shape, &[i64])> {
        let (shape, sums) = self.0.as_ref().map_err(Clone::clone)?;
        Ok((*shape, sums))
    }
}

/// A tensor's bit length, and the most that its bounds allow.
pub struct Exponent {
    value: u32,
    most: u32,
}

fn shape_of(argument: Argument<'_, Clear<'_>>) -> Shape {
    match argument {
        Argument::Values(tensor) | Argument::Sums(tensor) => tensor.shape,
        Argument::Additive(tensor) => tensor.shape,
    }
}

impl Clear<'_> {
    pub(super) fn own_compute(&self) -> Compute<'_> {
        self.0
    }

    pub(super) fn run<T>(&self, program: impl Future<Output = Result<T>>) -> Result<T> {
        run_alone(program)
    }

    fn tensor_of<'t>(&self, argument: Argument<'t, Self>) -> Cow<'t, Tensor<Plain>> {
        match argument {
            Argument::Values(tensor) | Argument::Sums(tensor) => Cow::Borrowed(tensor),
            Argument::Additive(tensor) => Cow::Owned(tensor.to_tensor(self.0)),
        }
    }

    /// ⌊x · 2^`power`⌋, of the x at each index.
    fn scaled(
        &self,
        shape: Shape,
        bounds: Bounds,
        x: impl Fn(usize) -> i64 + Sync,
        power: i32,
    ) -> Tensor<Plain> {
        let up = power.max(0);
        let down = (-power).clamp(0, 63);
        self.0.tensor_of(shape, bounds, |index| x(index) << up >> down)
    }

    fn leading(&self, shape: Shape, x: impl Fn(usize) -> i64 + Sync) -> (Tensor<Plain>, u32) {
        let runs = pieces(shape.iter().product(), LIGHT_CHUNK);
        let mut magnitudes = vec![0; runs.clone().count()];
        self.0.for_each(magnitudes.iter_mut().zip(runs), |(any, run)| {
            *any = run.map(&x).fold(0, |any, x| any | x ^ x >> 63);
        });
        let top = bit_length(magnitudes.into_iter().fold(0, |any, run| any | run) as u64);
        (self.scaled(shape, LEADING, x, PRECISION as i32 + 1 - top as i32), top)
    }
}

impl Sealed for Clear<'_> {}

impl Driver for Clear<'_> {
    type Kind = Plain;
    type Factor = Tensor<Plain>;
    type Weights<'w> = &'w Tensor<Plain>;
    type Sums = Tensor<Plain>;
    type Gradient = Gradient;
    type Exponent = Exponent;

    fn locally<T>(&self, work: impl FnOnce(Compute<'_>) -> T) -> T {
        work(self.0)
    }

    fn public(&self, tensor: Tensor<Plain>) -> Tensor<Plain> {
        tensor
    }

    fn sums_bounds(sums: &Tensor<Plain>) -> Bounds {
        sums.bounds
    }

    async fn to_additive(&self, tensors: &[(&Tensor<Plain>, u32)]) -> Result<Vec<Additive<Plain>>> {
        tensors.iter().try_for_each(checks::additive)?;
        Ok(tensors.iter().map(|&(it, ring)| Additive::of_words(self.0, it, ring, true)).collect())
    }

    async fn divide(&self, x: Argument<'_, Self>, how: Division) -> Result<Divided<Plain>> {
        match x {
            Argument::Values(_) => Err(checks::NO_DIVISION.into()),
            Argument::Sums(sums) => additive::divide(self.0, &additive::of_sums(self.0, sums), how),
            Argument::Additive(x) => additive::divide(self.0, x, how),
        }
    }

    async fn clip(
        &self,
        x: Argument<'_, Self>,
        how: Division,
        range: Bounds,
    ) -> Result<Additive<Plain>> {
        checks::clip(how, range)?;
        let clip = |x: i64| (x >> how.shift).max(range.min).min(range.max).cast_unsigned();
        let elements = match x {
            Argument::Additive(x) => self.0.mapped(&x.elements, |x| clip(x.cast_signed())),
            Argument::Values(x) | Argument::Sums(x) => additive::of_values(self.0, x, clip),
        };
        Ok(Additive::new((shape_of(x), range, how.ring), elements, true))
    }

    async fn mask(
        &self,
        bits: &Tensor<Plain>,
        values: &Additive<Plain>,
    ) -> Result<Additive<Plain>> {
        additive::mask(self.0, bits, values)
    }

    fn add_to_sums(&self, sums: &mut Tensor<Plain>, term: &Additive<Plain>) -> Result<()> {
        additive::add_to_sums(self.0, sums, term)
    }

    fn factor_of(&self, values: Additive<Plain>) -> Result<Tensor<Plain>> {
        checks::additive_factor(&values)?;
        Ok(Tensor { ring: Some(values.ring), ..values.to_tensor(self.0) })
    }

    fn additive_of<'f>(&self, factor: &'f Tensor<Plain>) -> Result<Cow<'f, Additive<Plain>>> {
        Ok(Cow::Owned(additive::of_sums(self.0, factor)))
    }

    fn weights_of<'w>(
        &self,
        weights: &'w Tensor<Plain>,
        additive: &'w Additive<Plain>,
    ) -> Result<Self::Weights<'w>> {
        checks::weights_of(weights, additive)?;
        Ok(weights)
    }

    async fn factors(&self, tensors: Vec<(Tensor<Plain>, u32)>) -> Result<Vec<Tensor<Plain>>> {
        tensors.into_iter().map(|factor| Ok(checks::factor(factor)?)).collect()
    }

    async fn weights<'w>(
        &self,
        weights: Vec<(&'w Tensor<Plain>, Vec<Upcoming>)>,
    ) -> Result<Vec<Self::Weights<'w>>> {
        Ok(weights.into_iter().map(|(tensor, _)| tensor).collect())
    }

    async fn product(
        &self,
        convolution: &Convolution,
        input: &Tensor<Plain>,
        weights: &Self::Weights<'_>,
        bias: Option<&Tensor<Plain>>,
        offset: i32,
        ring: u32,
    ) -> Result<Tensor<Plain>> {
        let bounds = checks::product(convolution, input, weights, bias, offset, ring)?;
        let mut start = vec![i64::from(offset); convolution.outputs];
        for (start, bias) in start.iter_mut().zip(bias.into_iter().flat_map(Tensor::values)) {
            *start += bias;
        }
        Ok(additive::in_ring(
            products::forward(self.0, convolution, [input, weights], &start, bounds),
            ring,
        ))
    }

    async fn backward_product(
        &self,
        convolution: &Convolution,
        errors: &Tensor<Plain>,
        weights: &Self::Weights<'_>,
        offset: i32,
        ring: u32,
    ) -> Result<Tensor<Plain>> {
        checks::backward_product(convolution, weights)?;
        let laid_out = |it: &Tensor<Plain>, layout| it.laid_out(self.0, convolution, layout);
        let phased = (!convolution.is_direct()).then(|| laid_out(weights, Layout::PhasedWeights));
        let flipped = laid_out(phased.as_ref().unwrap_or(weights), Layout::Flipped);
        let sums =
            self.product(&convolution.reversed(), errors, &&flipped, None, offset, ring).await?;
        Ok(if convolution.is_direct() { sums } else { laid_out(&sums, Layout::Input) })
    }

    async fn weight_gradient(
        &self,
        convolution: &Convolution,
        input: &Tensor<Plain>,
        errors: &Tensor<Plain>,
    ) -> Result<Gradient> {
        checks::weight_gradient(convolution, input, errors, 0)?;
        let sums = products::gradient(self.0, convolution, input, errors);
        Ok(Gradient(Ok((convolution.weight_shape(), sums))))
    }

    async fn gradient_sums(
        &self,
        convolution: &Convolution,
        input: &Tensor<Plain>,
        errors: &Tensor<Plain>,
        ring: u32,
    ) -> Result<Tensor<Plain>> {
        let bounds = checks::weight_gradient(convolution, input, errors, ring)?;
        let sums = products::gradient(self.0, convolution, input, errors);
        Ok(additive::in_ring(
            self.0.tensor_of(convolution.weight_shape(), bounds, |at| sums[at]),
            ring,
        ))
    }

    fn bias_gradient(&self, errors: &Tensor<Plain>) -> Gradient {
        Gradient(checks::bias_gradient(errors).map(|_| {
            let mut sums = vec![0; errors.shape[3]];
            for row in errors.words.chunks(sums.len()) {
                sums.iter_mut().zip(row).for_each(|(sum, &error)| *sum += i64::from(error));
            }
            ([1, 1, 1, sums.len()], sums.into())
        }))
    }

    async fn map_all(&self, work: Vec<Mapping<'_, Self>>) -> Result<Vec<Tensors<Self>>> {
        work.iter().try_for_each(|work| checks::mapping(work, shape_of))?;
        let results = work.iter().map(|(formula, arguments)| {
            let inputs = Vec::from_iter(arguments.iter().map(|&it| self.tensor_of(it)));
            formulas::apply(self.0, formula, &inputs)
        });
        Ok(results.collect())
    }

    async fn leading_bits(&self, x: Argument<'_, Self>) -> Result<(Tensor<Plain>, Exponent)> {
        checks::leading_bits(shape_of(x), x.bounds())?;
        let x = &*self.tensor_of(x);
        let (leading, value) = self.leading(x.shape, |index| x.value(index));
        Ok((leading, Exponent { value, most: x.bounds.signed_bits() - 1 }))
    }

    async fn leading_gradient_bits(&self, gradients: Vec<Gradient>) -> Result<Tensors<Self>> {
        let leading = |Gradient(checked)| {
            let (shape, sums) = checked?;
            Ok(self.leading(shape, |index| sums[index]).0)
        };
        gradients.into_iter().map(leading).collect()
    }

    async fn rescale(
        &self,
        x: &Tensor<Plain>,
        exponent: &Exponent,
        drop: u32,
    ) -> Result<Tensor<Plain>> {
        let bounds = checks::rescale(x.bounds, exponent.most, drop)?;
        let power = exponent.value as i32 - drop as i32;
        Ok(self.scaled(x.shape, bounds, |index| x.value(index), power))
    }
}
