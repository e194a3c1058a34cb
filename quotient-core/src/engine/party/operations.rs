//! A party's operations: each checks its arguments, and calls its protocols.

use super::Party;
use super::circuits::shape_of;
use super::factors::{Factor, Weights};
use crate::base::{Boolean, Geometry, Misuse, Result, Role, Shape, Tensor};
use crate::engine::{Driver, Elementwise, Operand, Outputs, Upcoming, checks};
use crate::formula::{Formula, Value};
use crate::protocols::exponent::Exponent;
use crate::protocols::shift::Shift;
use crate::protocols::{Sums, conversion, shift};
use crate::session::{Section, Urgency};
use alloc::{vec, vec::Vec};

/// Additive shares of a gradient, or the misuse that is reported when it is used.
pub struct Gradient(core::result::Result<Sums, Misuse>);

impl Driver<Self> for Party<'_> {
    type Weights<'w> = Weights<'w>;

    const OVERLAPS: bool = true;

    fn works_ahead(&self) -> bool {
        self.planner.plan.works_ahead()
    }

    fn locally<T>(&self, work: impl FnOnce(&Self) -> T) -> T {
        work(self)
    }

    fn enter(&self, linear: Option<usize>, phase: &'static str) {
        self.session.wire.enter(Section { linear, phase });
    }

    async fn apart<T>(&self, urgency: Urgency, part: impl Future<Output = T>) -> T {
        self.session.wire.apart(urgency, part).await
    }

    async fn factors(&self, tensors: Vec<(Tensor<Boolean>, u32)>) -> Result<Vec<Factor>> {
        let rings: Vec<u32> = tensors.iter().map(|(_, ring)| *ring).collect();
        let tensors = tensors.into_iter().map(|factor| Ok(checks::factor(factor)?));
        let tensors = tensors.collect::<Result<Vec<_>>>()?;
        let work: Vec<_> = tensors.iter().zip(rings).collect();
        let additive = conversion::to_additive(&self.session, &self.store, &work).await?;
        Ok(tensors
            .into_iter()
            .zip(additive)
            .map(|(bits, additive)| Factor::new(bits, additive))
            .collect())
    }

    async fn weights<'w>(
        &self,
        weights: Vec<(&'w Tensor<Boolean>, Vec<Upcoming>)>,
    ) -> Result<Vec<Weights<'w>>> {
        let rings =
            Vec::from_iter(weights.iter().map(|(tensor, uses)| self.lattice_ring(tensor, uses)));
        let work =
            weights.iter().zip(&rings).filter_map(|(&(tensor, _), &ring)| Some((tensor, ring?)));
        let converted =
            conversion::to_additive(&self.session, &self.store, &Vec::from_iter(work)).await?;
        let mut converted = converted.into_iter();
        let ready = weights.into_iter().zip(rings).map(|((tensor, _), ring)| Weights {
            additive: ring.and_then(|_| converted.next()),
            ..Weights::of(tensor)
        });
        Ok(ready.collect())
    }

    fn flipped<'w>(&self, geometry: &Geometry, weights: &Weights<'_>) -> Weights<'w> {
        weights.flipped(self.session.compute, geometry)
    }

    async fn begin_product(&self, product: Upcoming, input: &Factor) -> Result<()> {
        self.encrypt_early(product, input).await
    }

    async fn product(
        &self,
        geometry: &Geometry,
        input: &Factor,
        weights: &Self::Weights<'_>,
        bias: Option<&Factor>,
        offset: i32,
    ) -> Result<Sums> {
        let compute = self.session.compute;
        let bounds = checks::product(
            geometry,
            &input.bits,
            &weights.bits,
            bias.map(|bias| &bias.bits),
            offset,
        )?;
        let mut result = Sums::zeros(compute, geometry.output_shape(), bounds);
        let offset = if self.role() == Role::First { i64::from(offset) as u64 } else { 0 };
        result.add_rows(compute, geometry.outputs, |_, output| {
            offset.wrapping_add(bias.map_or(0, |bias| bias.additive.elements[output]))
        });
        self.add_product(geometry, input, weights, &mut result).await?;
        Ok(result)
    }

    async fn weight_gradient(
        &self,
        geometry: &Geometry,
        input: &Factor,
        errors: &Factor,
    ) -> Result<Gradient> {
        let bounds = checks::weight_gradient(geometry, &input.bits, &errors.bits)?;
        Ok(Gradient(Ok(self.gradient(geometry, input, errors, bounds).await?)))
    }

    fn bias_gradient(&self, errors: &Factor) -> Gradient {
        let bounds = checks::bias_gradient(&errors.bits);
        Gradient(
            bounds.map(|bounds| Sums::of_channels(self.session.compute, &errors.additive, bounds)),
        )
    }

    async fn map_all(&self, work: Vec<Elementwise<'_, Self>>) -> Result<Vec<Outputs<Self>>> {
        work.iter().try_for_each(|work| checks::elementwise(work, shape_of))?;
        self.apply(&work).await
    }

    /// Each column goes straight into its adder, in the formula's own circuit.
    async fn map_rows(
        &self,
        sums: &Sums,
        build: impl FnOnce(&mut Formula, Vec<Value>) -> Value,
    ) -> Result<Tensor<Boolean>> {
        let columns = sums.columns(self.session.compute);
        let operands = columns.iter().map(Operand::Sums).collect();
        Ok(self.map_any(operands, |f, row| vec![build(f, row)]).await?.remove(0))
    }

    async fn leading_bits(&self, x: Operand<'_, Self>) -> Result<(Tensor<Boolean>, Exponent)> {
        checks::leading_bits(shape_of(x), x.bounds())?;
        let planes = match x {
            Operand::Values(values) => vec![self.planes(values)],
            Operand::Sums(sums) => self.add_up(&[sums]).await?,
        };
        let (mut leading, mut exponents) = self.leading(planes, &[shape_of(x)]).await?;
        Ok((leading.remove(0), exponents.remove(0)))
    }

    async fn leading_gradient_bits(&self, gradients: Vec<Gradient>) -> Result<Outputs<Self>> {
        let gradients = gradients.into_iter().map(|Gradient(checked)| Ok(checked?));
        let gradients = gradients.collect::<Result<Vec<_>>>()?;
        let planes = self.add_up(&gradients.iter().collect::<Vec<_>>()).await?;
        let shapes: Vec<Shape> = gradients.into_iter().map(|gradient| gradient.shape).collect();
        Ok(self.leading(planes, &shapes).await?.0)
    }

    async fn rescale(&self, x: &Sums, exponent: &Exponent, drop: u32) -> Result<Tensor<Boolean>> {
        let bounds = checks::rescale(x.bounds, exponent.0.len() as u32, drop)?;
        let tensor = self.add_up(&[x]).await?.remove(0);
        let width = bounds.bits() as usize;
        let stride = self.planner.plan.shift_stride(tensor.lanes());
        let shift = Shift { tensor, exponent, offset: drop as isize, direction: -1, width, stride };
        let shifted = shift::run(&self.session, &self.store, &[shift]).await?;
        Ok(self.tensor(&shifted[0], 0, x.shape, bounds))
    }
}
