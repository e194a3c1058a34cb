//! The two-party engine: correlated OT for products, Boolean circuits for the rest.

mod additive;
mod circuits;
mod exponent;
mod garbled;
mod gmw;
mod opening;
mod ot_products;
mod products;
mod selection;
mod shifter;
mod stock;

pub(crate) use circuits::CircuitCache;
pub(crate) use exponent::circuit as exponent_circuit;
pub use opening::Tally;
pub(crate) use stock::Scratch;

use crate::circuit::{Planes, Source};
use crate::engine::{Elementwise, LEADING, Outputs, PRECISION};
use crate::lattice::Encrypted;
use crate::{
    Boolean, Bounds, Compute, Engine, Geometry, Misuse, Operand, Party, Plain, Result, Role, Shape,
    Tensor, checks,
};
use additive::Additive;
use alloc::{vec, vec::Vec};
use circuits::{Job, Purpose};
use exponent::Exponent;
use shifter::Shift;

/// A tensor as Boolean shares, whose bits can choose in OTs, and as additive shares.
pub struct Factor {
    bits: Tensor<Boolean>,
    additive: Additive,
    /// The bounds of the other factor of a weight gradient that is to come.
    partner: Option<Bounds>,
    /// What the product of this geometry has left for that gradient.
    encrypted: spin::Mutex<Option<(Geometry, Encrypted)>>,
}

/// Additive shares of a gradient.
pub struct Gradient(core::result::Result<Additive, Misuse>);

fn shape_of(operand: Operand<'_, Party<'_>>) -> Shape {
    match operand {
        Operand::Values(tensor) => tensor.shape,
        Operand::Sums(sums) => sums.shape,
    }
}

impl Party<'_> {
    fn boolean_planes(&mut self, sums: &[&Additive]) -> Result<Vec<Planes>> {
        let adder = |sums: &&Additive| {
            (Purpose::Adder(sums.ring as usize), sums.summands(&self.tools).into())
        };
        let work = sums.iter().map(adder).collect();
        self.run_circuits(work)
    }

    fn tensor_of(
        &self,
        planes: &Planes,
        first: usize,
        shape: Shape,
        bounds: Bounds,
    ) -> Tensor<Boolean> {
        Tensor::of_buffer(
            shape,
            bounds,
            planes.to_words(self.tools.compute, first..first + bounds.bits() as usize),
        )
    }

    fn leading(
        &mut self,
        tensors: Vec<Planes>,
        shapes: &[Shape],
    ) -> Result<(Outputs<Self>, Vec<Exponent>)> {
        let exponents = self.exponents(&tensors)?;
        let (offset, width) = (-1 - PRECISION as isize, LEADING.bits() as usize);
        let shift = |(tensor, exponent)| Shift { tensor, exponent, offset, direction: 1, width };
        let shifted =
            self.shift(&tensors.into_iter().zip(&exponents).map(shift).collect::<Vec<_>>())?;
        let leading = shifted
            .iter()
            .zip(shapes)
            .map(|(planes, &shape)| self.tensor_of(planes, 0, shape, LEADING));
        Ok((leading.collect(), exponents))
    }
}

impl Engine for Party<'_> {
    type Kind = Boolean;
    type Factor = Factor;
    type Sums = Additive;
    type Gradient = Gradient;
    type Exponent = Exponent;

    fn compute(&self) -> Compute<'_> {
        self.tools.compute
    }

    fn enter(&mut self, linear: Option<usize>, phase: &'static str) {
        self.wire
            .observer
            .iter_mut()
            .for_each(|observer| observer.enter(crate::Section { linear, phase }));
    }

    fn public(&self, tensor: Tensor<Plain>) -> Tensor<Boolean> {
        tensor.public_share(self.role())
    }

    fn sums_bounds(sums: &Additive) -> Bounds {
        sums.bounds
    }

    fn factors(&mut self, tensors: Vec<(Tensor<Boolean>, u32)>) -> Result<Vec<Factor>> {
        let rings: Vec<u32> = tensors.iter().map(|(_, ring)| *ring).collect();
        let tensors = tensors.into_iter().map(|factor| Ok(checks::factor(factor)?));
        let tensors = tensors.collect::<Result<Vec<_>>>()?;
        let additive = self.convert(&tensors.iter().zip(rings).collect::<Vec<_>>())?;
        Ok(tensors
            .into_iter()
            .zip(additive)
            .map(|(bits, additive)| Factor {
                bits,
                additive,
                partner: None,
                encrypted: None.into(),
            })
            .collect())
    }

    fn expect_gradient(&self, factor: &mut Factor, partner: Bounds, input: Option<&Factor>) {
        let is_served = input.is_some_and(|input| input.encrypted.lock().is_some());
        factor.partner = (!is_served).then_some(partner);
    }

    fn product(
        &mut self,
        geometry: &Geometry,
        input: &Factor,
        weights: &Tensor<Boolean>,
        bias: Option<&Factor>,
        offset: i32,
    ) -> Result<Additive> {
        let bounds =
            checks::product(geometry, &input.bits, weights, bias.map(|bias| &bias.bits), offset)?;
        let mut result = Additive::zeros(self.tools.compute, geometry.output_shape(), bounds);
        let offset = if self.role() == Role::First { i64::from(offset) as u64 } else { 0 };
        self.fill_rows(&mut result, geometry.outputs, |_, output| {
            offset.wrapping_add(bias.map_or(0, |bias| bias.additive.elements[output]))
        });
        self.add_product(geometry, input, weights, &mut result)?;
        Ok(result)
    }

    fn weight_gradient(
        &mut self,
        geometry: &Geometry,
        input: &Factor,
        errors: &Factor,
    ) -> Result<Gradient> {
        let bounds = checks::weight_gradient(geometry, &input.bits, &errors.bits)?;
        let mut result = Additive::zeros(self.tools.compute, geometry.weight_shape(), bounds);
        self.add_gradient(geometry, input, errors, &mut result)?;
        Ok(Gradient(Ok(result)))
    }

    fn bias_gradient(&mut self, errors: &Factor) -> Gradient {
        let compute = self.tools.compute;
        let channels = errors.bits.shape[3];
        Gradient(checks::bias_gradient(&errors.bits).map(|bounds| {
            let mut result = Additive::zeros(compute, [1, 1, 1, channels], bounds);
            compute.for_chunks(&mut result.elements, 8, |first, sums| {
                for row in errors.additive.elements.chunks(channels) {
                    sums.iter_mut()
                        .zip(&row[first..])
                        .for_each(|(sum, error)| *sum = sum.wrapping_add(*error));
                }
            });
            result
        }))
    }

    fn map_all(&mut self, work: Vec<Elementwise<'_, Self>>) -> Result<Vec<Outputs<Self>>> {
        work.iter().try_for_each(|work| checks::elementwise(work, shape_of))?;
        let circuits = work.iter().map(|(formula, operands)| {
            let (mut sources, mut inputs) = (Vec::new(), Vec::new());
            for operand in operands {
                match operand {
                    Operand::Values(tensor) => {
                        sources.push(Source::Bits);
                        inputs.push(Planes::of_words(
                            self.tools.compute,
                            &tensor.words,
                            tensor.bounds.bits(),
                        ));
                    }
                    Operand::Sums(sums) => {
                        sources.push(Source::Summands);
                        inputs.extend(sums.summands(&self.tools));
                    }
                }
            }
            (Purpose::Formula(formula.clone(), sources), inputs)
        });
        let circuits = circuits.collect();
        let results = self.run_circuits(circuits)?;
        let tensors = work.iter().zip(&results).map(|((formula, operands), planes)| {
            let mut next = 0;
            let outputs = formula.outputs.iter().map(|&output| {
                let (first, bounds) = (next, formula.bounds(output));
                next += bounds.bits() as usize;
                self.tensor_of(planes, first, shape_of(operands[0]), bounds)
            });
            outputs.collect()
        });
        Ok(tensors.collect())
    }

    fn leading_bits(&mut self, x: Operand<'_, Self>) -> Result<(Tensor<Boolean>, Exponent)> {
        checks::leading_bits(shape_of(x), x.bounds())?;
        let planes = match x {
            Operand::Values(tensor) => {
                vec![Planes::of_words(self.tools.compute, &tensor.words, tensor.bounds.bits())]
            }
            Operand::Sums(sums) => self.boolean_planes(&[sums])?,
        };
        let (mut leading, mut exponents) = self.leading(planes, &[shape_of(x)])?;
        Ok((leading.remove(0), exponents.remove(0)))
    }

    fn leading_gradient_bits(&mut self, gradients: Vec<Gradient>) -> Result<Outputs<Self>> {
        let gradients = gradients.into_iter().map(|Gradient(checked)| Ok(checked?));
        let gradients = gradients.collect::<Result<Vec<_>>>()?;
        let planes = self.boolean_planes(&gradients.iter().collect::<Vec<_>>())?;
        let shapes: Vec<Shape> = gradients.into_iter().map(|gradient| gradient.shape).collect();
        Ok(self.leading(planes, &shapes)?.0)
    }

    fn rescale(&mut self, x: &Additive, exponent: &Exponent, drop: u32) -> Result<Tensor<Boolean>> {
        let bounds = checks::rescale(x.bounds, exponent.0.len() as u32, drop)?;
        let tensor = self.boolean_planes(&[x])?.remove(0);
        let shift = Shift {
            tensor,
            exponent,
            offset: drop as isize,
            direction: -1,
            width: bounds.bits() as usize,
        };
        let shifted = self.shift(&[shift])?;
        Ok(self.tensor_of(&shifted[0], 0, x.shape, bounds))
    }
}
