//! A party's operations: each checks its arguments, and calls its protocols.

use super::Party;
use super::circuits::shape_of;
use super::factors::{Factor, Weights};
use crate::base::{
    Boolean, Bounds, Convolution, Layout, Misuse, Plain, Result, Role, Shape, Tensor,
};
use crate::circuits::Planes;
use crate::compute::{Additive, Compute};
use crate::engine::driver::Sealed;
use crate::engine::{Argument, Divided, Division, Driver, Mapping, Tensors, Upcoming, checks};
use crate::formula::{Formula, Value};
use crate::protocols::exponent::Exponent;
use crate::protocols::shift::Shift;
use crate::protocols::{Sums, masking, shift};
use crate::session::{Section, Urgency};
use alloc::{borrow::Cow, boxed::Box, vec, vec::Vec};

/// Additive shares of a gradient, or the misuse that is reported when it is used.
pub struct Gradient(core::result::Result<Sums, Misuse>);

impl Party<'_> {
    pub(crate) fn gradient_of(&self, values: &Additive<Boolean>) -> Gradient {
        Gradient(Ok(Sums::exactly(self.session.compute, values, values.bounds)))
    }

    /// Boolean shares of a `gradient`, which have none of its noise.
    pub(crate) async fn gradient_bits(&self, gradient: Gradient) -> Result<Tensor<Boolean>> {
        self.map([Argument::Sums(&gradient.0?)], |_, [sums]| sums).await
    }
}

impl Sealed for Party<'_> {}

impl Driver for Party<'_> {
    type Kind = Boolean;
    type Factor = Factor;
    type Weights<'w> = Weights<'w>;
    type Sums = Sums;
    type Gradient = Gradient;
    type Exponent = Exponent;

    const OVERLAPS: bool = true;

    fn works_ahead(&self) -> bool {
        self.planner.plan.works_ahead()
    }

    fn locally<T>(&self, work: impl FnOnce(Compute<'_>) -> T) -> T {
        work(self.session.compute)
    }

    fn enter(&self, linear: Option<usize>, phase: &'static str) {
        self.session.wire.enter(Section { linear, phase });
    }

    async fn apart<T>(&self, urgency: Urgency, part: impl Future<Output = T>) -> T {
        self.session.wire.apart(urgency, part).await
    }

    fn public(&self, tensor: Tensor<Plain>) -> Tensor<Boolean> {
        tensor.public_share(self.role())
    }

    fn sums_bounds(sums: &Sums) -> Bounds {
        sums.bounds
    }

    async fn to_additive(
        &self,
        tensors: &[(&Tensor<Boolean>, u32)],
    ) -> Result<Vec<Additive<Boolean>>> {
        tensors.iter().try_for_each(checks::additive)?;
        self.converted(tensors).await
    }

    async fn divide(&self, x: Argument<'_, Self>, how: Division) -> Result<Divided<Boolean>> {
        self.divided(x, how).await
    }

    async fn saturate(
        &self,
        x: Argument<'_, Self>,
        how: Division,
        bits: u32,
        mask: Option<&Tensor<Boolean>>,
    ) -> Result<Additive<Boolean>> {
        self.clipped(x, (how, checks::saturation(how, bits)?), mask).await
    }

    async fn clip(
        &self,
        x: Argument<'_, Self>,
        how: Division,
        range: Bounds,
    ) -> Result<Additive<Boolean>> {
        self.clipped(x, (how, checks::clip(how, range)?), None).await
    }

    async fn mask(
        &self,
        bits: &Tensor<Boolean>,
        values: &Additive<Boolean>,
    ) -> Result<Additive<Boolean>> {
        checks::mask(bits, values)?;
        Box::pin(masking::run(&self.session, &self.store, bits, values)).await
    }

    fn add_to_sums(&self, sums: &mut Sums, term: &Additive<Boolean>) -> Result<()> {
        let bounds = checks::addition(sums.shape, sums.bounds, sums.ring(), term)?;
        sums.add(self.session.compute, term, bounds);
        Ok(())
    }

    fn factor_of(&self, values: Additive<Boolean>) -> Result<Factor> {
        checks::additive_factor(&values)?;
        Ok(Factor::without_bits(values))
    }

    fn additive_of<'f>(&self, factor: &'f Factor) -> Result<Cow<'f, Additive<Boolean>>> {
        Ok(Cow::Borrowed(&factor.additive))
    }

    fn weights_of<'w>(
        &self,
        weights: &'w Tensor<Boolean>,
        additive: &'w Additive<Boolean>,
    ) -> Result<Weights<'w>> {
        checks::weights_of(weights, additive)?;
        Ok(Weights { additive: Some(Cow::Borrowed(additive)), ..Weights::of(weights) })
    }

    async fn factors(&self, tensors: Vec<(Tensor<Boolean>, u32)>) -> Result<Vec<Factor>> {
        let rings: Vec<u32> = tensors.iter().map(|(_, ring)| *ring).collect();
        let tensors = tensors.into_iter().map(|factor| Ok(checks::factor(factor)?));
        let tensors = tensors.collect::<Result<Vec<_>>>()?;
        let work: Vec<_> = tensors.iter().zip(rings).collect();
        let additive = self.converted(&work).await?;
        Ok(tensors.into_iter().zip(additive).map(|(bits, it)| Factor::new(bits, it)).collect())
    }

    fn expect_gradient(&self, factor: &mut Factor, partner: Bounds, input: Option<&Factor>) {
        let is_served = input.is_some_and(|input| self.kept.has(input));
        factor.partner = (!is_served).then_some(partner);
    }

    async fn weights<'w>(
        &self,
        weights: Vec<(&'w Tensor<Boolean>, Vec<Upcoming>)>,
    ) -> Result<Vec<Weights<'w>>> {
        let rings =
            Vec::from_iter(weights.iter().map(|(tensor, uses)| self.lattice_ring(tensor, uses)));
        let work =
            weights.iter().zip(&rings).filter_map(|(&(tensor, _), &ring)| Some((tensor, ring?)));
        let converted = self.converted(&Vec::from_iter(work)).await?;
        let mut converted = converted.into_iter();
        let ready = weights.into_iter().zip(rings).map(|((tensor, _), ring)| Weights {
            additive: ring.and_then(|_| converted.next()).map(Cow::Owned),
            ..Weights::of(tensor)
        });
        Ok(ready.collect())
    }

    async fn begin_product(&self, product: Upcoming, input: &Factor) -> Result<()> {
        self.encrypt_early(product, input).await
    }

    async fn product(
        &self,
        convolution: &Convolution,
        input: &Factor,
        weights: &Self::Weights<'_>,
        bias: Option<&Factor>,
        offset: i32,
        ring: u32,
    ) -> Result<Sums> {
        let compute = self.session.compute;
        let bias_bits = bias.map(|bias| &bias.bits);
        let bounds =
            checks::product(convolution, &input.bits, &weights.bits, bias_bits, offset, ring)?;
        let mut result = Sums::zeros(compute, convolution.output_shape(), bounds.filling(ring));
        result.bounds = bounds;
        let offset = if self.role() == Role::First { i64::from(offset) as u64 } else { 0 };
        result.add_rows(compute, convolution.outputs, |_, output| {
            offset.wrapping_add(bias.map_or(0, |bias| bias.additive.elements[output]))
        });
        let (input, weights) =
            (input.phased(compute, convolution), weights.phased(compute, convolution));
        self.add_product(&convolution.phased(), &input, &weights, &mut result).await?;
        Ok(result)
    }

    async fn backward_product(
        &self,
        convolution: &Convolution,
        errors: &Factor,
        weights: &Self::Weights<'_>,
        offset: i32,
        ring: u32,
    ) -> Result<Sums> {
        checks::backward_product(convolution, &weights.bits)?;
        let compute = self.session.compute;
        let flipped =
            weights.phased(compute, convolution).laid_out(compute, convolution, Layout::Flipped);
        let sums =
            self.product(&convolution.reversed(), errors, &flipped, None, offset, ring).await?;
        Ok(if convolution.is_direct() {
            sums
        } else {
            sums.laid_out(compute, convolution, Layout::Input)
        })
    }

    async fn weight_gradient(
        &self,
        convolution: &Convolution,
        input: &Factor,
        errors: &Factor,
    ) -> Result<Gradient> {
        Ok(Gradient(Ok(self.gradient_sums(convolution, input, errors, 0).await?)))
    }

    async fn gradient_sums(
        &self,
        convolution: &Convolution,
        input: &Factor,
        errors: &Factor,
        ring: u32,
    ) -> Result<Sums> {
        let bounds = checks::weight_gradient(convolution, &input.bits, &errors.bits, ring)?;
        let compute = self.session.compute;
        let input = input.phased(compute, convolution);
        let mut sums =
            self.gradient(&convolution.phased(), &input, errors, bounds.filling(ring)).await?;
        sums.bounds = bounds;
        if !convolution.is_direct() {
            sums = sums.laid_out(compute, convolution, Layout::Weights);
        }
        Ok(sums)
    }

    fn bias_gradient(&self, errors: &Factor) -> Gradient {
        let compute = self.session.compute;
        Gradient(checks::bias_gradient(&errors.bits).map(|bounds| {
            Sums::exactly(compute, &errors.additive.wrapping_channel_sums(compute), bounds)
        }))
    }

    async fn map_all(&self, work: Vec<Mapping<'_, Self>>) -> Result<Vec<Tensors<Self>>> {
        work.iter().try_for_each(|work| checks::mapping(work, shape_of))?;
        self.apply(&work).await
    }

    /// Each column goes straight into its adder, in the formula's own circuit.
    async fn map_rows(
        &self,
        sums: &Sums,
        labels: Option<&Tensor<Boolean>>,
        build: impl FnOnce(&mut Formula, Vec<Value>) -> Vec<Value>,
    ) -> Result<Tensors<Self>> {
        let columns = sums.columns(self.session.compute);
        let arguments = columns.iter().map(Argument::Sums).chain(labels.map(Argument::Values));
        self.map_any(arguments.collect(), build).await
    }

    async fn leading_bits(&self, x: Argument<'_, Self>) -> Result<(Tensor<Boolean>, Exponent)> {
        checks::leading_bits(shape_of(x), x.bounds())?;
        let planes = match x {
            Argument::Values(values) => vec![Planes::of_tensor(self.session.compute, values)],
            additive => self.add_up(&[additive]).await?,
        };
        let (mut leading, mut exponents) = self.leading(planes, &[shape_of(x)]).await?;
        Ok((leading.remove(0), exponents.remove(0)))
    }

    async fn leading_gradient_bits(&self, gradients: Vec<Gradient>) -> Result<Tensors<Self>> {
        let gradients = gradients.into_iter().map(|Gradient(checked)| Ok(checked?));
        let gradients = gradients.collect::<Result<Vec<_>>>()?;
        let planes = self.add_up(&Vec::from_iter(gradients.iter().map(Argument::Sums))).await?;
        let shapes: Vec<Shape> = gradients.into_iter().map(|gradient| gradient.shape).collect();
        Ok(self.leading(planes, &shapes).await?.0)
    }

    async fn rescale(&self, x: &Sums, exponent: &Exponent, drop: u32) -> Result<Tensor<Boolean>> {
        let bounds = checks::rescale(x.bounds, exponent.0.len() as u32, drop)?;
        let tensor = self.add_up(&[Argument::Sums(x)]).await?.remove(0);
        let width = bounds.bits() as usize;
        let stride = self.planner.plan.shift_stride(tensor.lanes());
        let shift = Shift { tensor, exponent, offset: drop as isize, direction: -1, width, stride };
        let shifted = shift::run(&self.session, &self.store, &[shift]).await?;
        Ok(shifted[0].to_tensor(self.session.compute, 0, x.shape, bounds))
    }
}
