//! The plain-integer engine: the specification of every operation, and the oracle in tests.

mod products;

use super::{Elementwise, Engine, LEADING, Operand, Outputs, PRECISION, checks};
use crate::base::{
    Bounds, Buffer, Geometry, Misuse, Plain, Result, Shape, Tensor, bit_length, pieces,
};
use crate::compute::{Compute, LIGHT_CHUNK};
use crate::formula::Value;
use alloc::{vec, vec::Vec};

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

fn tensor_of<'a>(operand: Operand<'a, Clear<'_>>) -> &'a Tensor<Plain> {
    match operand {
        Operand::Values(tensor) | Operand::Sums(tensor) => tensor,
    }
}

impl Clear<'_> {
    /// ⌊x · 2^`power`⌋.
    fn scaled<T: Copy + Default + Sync + Into<i64>>(
        &self,
        values: &Buffer<T>,
        power: i32,
    ) -> Buffer<i32> {
        let up = power.max(0);
        let down = (-power).clamp(0, 63);
        let mut result = self.0.zeros(values.count());
        self.0.for_chunks(&mut result, LIGHT_CHUNK, |start, run| {
            run.iter_mut()
                .zip(&values[start..])
                .for_each(|(to, &x)| *to = (x.into() << up >> down) as i32);
        });
        result
    }

    fn leading<T: Copy + Default + Sync + Into<i64>>(
        &self,
        shape: Shape,
        values: &Buffer<T>,
    ) -> (Tensor<Plain>, u32) {
        let mut magnitudes = vec![0; values.len().div_ceil(LIGHT_CHUNK)];
        self.0.for_each(magnitudes.iter_mut().zip(values.chunks(LIGHT_CHUNK)), |(any, run)| {
            *any = run.iter().fold(0, |any, &x| any | x.into() ^ x.into() >> 63);
        });
        let top = bit_length(magnitudes.into_iter().fold(0, |any, run| any | run) as u64);
        (
            Tensor::of_buffer(
                shape,
                LEADING,
                self.scaled(values, PRECISION as i32 + 1 - top as i32),
            ),
            top,
        )
    }
}

impl Engine for Clear<'_> {
    type Kind = Plain;
    type Factor = Tensor<Plain>;
    type Sums = Tensor<Plain>;
    type Gradient = Gradient;
    type Exponent = Exponent;

    fn compute(&self) -> Compute<'_> {
        self.0
    }

    fn public(&self, tensor: Tensor<Plain>) -> Tensor<Plain> {
        tensor
    }

    fn sums_bounds(sums: &Tensor<Plain>) -> Bounds {
        sums.bounds
    }

    fn factors(&mut self, tensors: Vec<(Tensor<Plain>, u32)>) -> Result<Vec<Tensor<Plain>>> {
        tensors.into_iter().map(|factor| Ok(checks::factor(factor)?)).collect()
    }

    fn product(
        &mut self,
        geometry: &Geometry,
        input: &Tensor<Plain>,
        weights: &Tensor<Plain>,
        bias: Option<&Tensor<Plain>>,
        offset: i32,
    ) -> Result<Tensor<Plain>> {
        let bounds = checks::product(geometry, input, weights, bias, offset)?;
        let mut start = vec![offset; geometry.outputs];
        for (start, bias) in start.iter_mut().zip(bias.map_or(&[][..], Tensor::words)) {
            *start += bias;
        }
        let sums = products::forward(self.0, geometry, input, weights, &start);
        Ok(Tensor::of_buffer(geometry.output_shape(), bounds, sums))
    }

    fn weight_gradient(
        &mut self,
        geometry: &Geometry,
        input: &Tensor<Plain>,
        errors: &Tensor<Plain>,
    ) -> Result<Gradient> {
        checks::weight_gradient(geometry, input, errors)?;
        let sums = products::gradient(self.0, geometry, input, errors);
        Ok(Gradient(Ok((geometry.weight_shape(), sums))))
    }

    fn bias_gradient(&mut self, errors: &Tensor<Plain>) -> Gradient {
        Gradient(checks::bias_gradient(errors).map(|_| {
            let mut sums = vec![0; errors.shape[3]];
            for row in errors.words.chunks(sums.len()) {
                sums.iter_mut().zip(row).for_each(|(sum, &error)| *sum += i64::from(error));
            }
            ([1, 1, 1, sums.len()], sums.into())
        }))
    }

    fn map_all(&mut self, work: Vec<Elementwise<'_, Self>>) -> Result<Vec<Outputs<Self>>> {
        work.iter().try_for_each(|work| checks::elementwise(work, |x| tensor_of(x).shape))?;
        let results = work.iter().map(|(formula, operands)| {
            let first = tensor_of(operands[0]);
            let zeros =
                |&output: &Value| Tensor::blank(self.0, first.shape, formula.bounds(output));
            let mut outputs: Outputs<Self> = formula.outputs.iter().map(zeros).collect();
            let mut runs: Vec<_> =
                outputs.iter_mut().map(|output| output.words.chunks_mut(LIGHT_CHUNK)).collect();
            let jobs = pieces(first.len(), LIGHT_CHUNK).map(|elements| {
                let inputs: Vec<_> = operands
                    .iter()
                    .map(|&operand| &tensor_of(operand).words[elements.clone()])
                    .collect();
                (inputs, runs.iter_mut().filter_map(Iterator::next).collect::<Vec<_>>())
            });
            self.0.for_each(jobs, |(inputs, mut outputs)| {
                self.0.kernels.integers().interpret(formula, &inputs, &mut outputs)
            });
            outputs
        });
        Ok(results.collect())
    }

    fn leading_bits(&mut self, x: Operand<'_, Self>) -> Result<(Tensor<Plain>, Exponent)> {
        let x = tensor_of(x);
        checks::leading_bits(x.shape, x.bounds)?;
        let (leading, value) = self.leading(x.shape, &x.words);
        Ok((leading, Exponent { value, most: x.bounds.signed_bits() - 1 }))
    }

    fn leading_gradient_bits(&mut self, gradients: Vec<Gradient>) -> Result<Outputs<Self>> {
        let leading = |Gradient(checked)| {
            let (shape, sums) = checked?;
            Ok(self.leading(shape, &sums).0)
        };
        gradients.into_iter().map(leading).collect()
    }

    fn rescale(
        &mut self,
        x: &Tensor<Plain>,
        exponent: &Exponent,
        drop: u32,
    ) -> Result<Tensor<Plain>> {
        let bounds = checks::rescale(x.bounds, exponent.most, drop)?;
        let words = self.scaled(&x.words, exponent.value as i32 - drop as i32);
        Ok(Tensor::of_buffer(x.shape, bounds, words))
    }
}
