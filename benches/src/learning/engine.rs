//! The clear engine, with a choice of how tensors are normalized, and a view of the gradients.

use quotient_core::{
    Bounds, Clear, Compute, Elementwise, Engine, Geometry, Operand, Outputs, Plain, Result, Shape,
    Tensor,
};

/// The bounds of [`Engine::leading_bits`], where 256 stands for 1.0.
const LEADING: Bounds = Bounds::new(-256, 255);

/// The power of two by which a tensor is divided, given its largest magnitude.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Power {
    /// The paper's npow, as in Quotient.
    Next,
    /// WAGE's cpow. It may be below the largest magnitude, which is then clipped.
    Closest,
}

impl Power {
    fn exponent<T: Copy + Into<i64>>(self, values: &[T]) -> u32 {
        let magnitudes = values.iter().map(|&x| x.into() ^ x.into() >> 63);
        let largest = magnitudes.max().unwrap_or(0);
        match self {
            Self::Next => i64::BITS - largest.leading_zeros(),
            Self::Closest => (largest.max(1) as f64).log2().round() as u32,
        }
    }
}

fn leading<T: Copy + Into<i64>>(shape: Shape, values: &[T], exponent: u32) -> Tensor<Plain> {
    let scaled =
        values.iter().map(|&x| (x.into() << 8 >> exponent).clamp(LEADING.min, LEADING.max));
    Tensor::new(shape, LEADING, scaled.map(|x| x as i32).collect())
}

pub(super) struct VariantEngine {
    pub(super) clear: Clear<'static>,
    pub(super) power: Power,
    /// If there is a list, each gradient joins it, divided by its power of two.
    pub(super) gradients: Option<Vec<Vec<f32>>>,
}

fn tensor_of(operand: Operand<'_, VariantEngine>) -> &Tensor<Plain> {
    match operand {
        Operand::Values(tensor) | Operand::Sums(tensor) => tensor,
    }
}

impl Engine for VariantEngine {
    type Kind = Plain;
    type Factor = Tensor<Plain>;
    type Sums = Tensor<Plain>;
    type Gradient = <Clear<'static> as Engine>::Gradient;
    type Exponent = ();

    fn leading_bits(&mut self, x: Operand<'_, Self>) -> Result<(Tensor<Plain>, ())> {
        let x = tensor_of(x);
        Ok((leading(x.shape(), x.words(), self.power.exponent(x.words())), ()))
    }

    fn leading_gradient_bits(&mut self, gradients: Vec<Self::Gradient>) -> Result<Outputs<Self>> {
        let normalize = |gradient: &Self::Gradient| {
            let (shape, sums) = gradient.sums()?;
            let exponent = self.power.exponent(sums);
            if let Some(gradients) = &mut self.gradients {
                let scale = 0.5f32.powi(exponent as i32);
                gradients.push(sums.iter().map(|&sum| sum as f32 * scale).collect());
            }
            Ok(leading(shape, sums, exponent))
        };
        gradients.iter().map(normalize).collect()
    }

    fn rescale(&mut self, _: &Tensor<Plain>, _: &(), _: u32) -> Result<Tensor<Plain>> {
        unreachable!("only residual blocks rescale, and these experiments have none")
    }

    // The rest is the clear engine's.

    fn compute(&self) -> Compute<'_> {
        self.clear.0
    }

    fn public(&self, tensor: Tensor<Plain>) -> Tensor<Plain> {
        tensor
    }

    fn sums_bounds(sums: &Tensor<Plain>) -> Bounds {
        sums.bounds()
    }

    fn factors(&mut self, tensors: Vec<(Tensor<Plain>, u32)>) -> Result<Vec<Tensor<Plain>>> {
        self.clear.factors(tensors)
    }

    fn product(
        &mut self,
        geometry: &Geometry,
        input: &Tensor<Plain>,
        weights: &Tensor<Plain>,
        bias: Option<&Tensor<Plain>>,
        offset: i32,
    ) -> Result<Tensor<Plain>> {
        self.clear.product(geometry, input, weights, bias, offset)
    }

    fn weight_gradient(
        &mut self,
        geometry: &Geometry,
        input: &Tensor<Plain>,
        errors: &Tensor<Plain>,
    ) -> Result<Self::Gradient> {
        self.clear.weight_gradient(geometry, input, errors)
    }

    fn bias_gradient(&mut self, errors: &Tensor<Plain>) -> Self::Gradient {
        self.clear.bias_gradient(errors)
    }

    fn map_all(&mut self, work: Vec<Elementwise<'_, Self>>) -> Result<Vec<Outputs<Self>>> {
        let work = work.into_iter().map(|(formula, operands)| {
            (formula, operands.into_iter().map(tensor_of).map(Operand::Values).collect())
        });
        self.clear.map_all(work.collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use quotient_core::testing::Dice;
    use quotient_core::{Model, Network, Optimizer, Recipe, Trainer};

    #[test]
    fn the_closest_power_turns_at_the_root_of_two() {
        let exponents =
            |largest: i32| [Power::Next, Power::Closest].map(|it| it.exponent(&[3, largest]));
        assert_eq!(
            [128, 181, 182, -200, 255].map(exponents),
            [[8, 7], [8, 7], [8, 8], [8, 8], [8, 8]]
        );
    }

    #[test]
    fn with_the_next_power_it_trains_as_the_clear_engine_does() {
        fn trained(engine: &mut impl Engine<Kind = Plain>) -> Model<Plain> {
            let network = Network::new("3C3-MP2-6FC", [4, 4, 2], Bounds::new(0, 127), 3).unwrap();
            let rows = Dice(1).tensor([9, 4, 4, 2], network.input_bounds());
            let labels = Dice(2).tensor([9, 1, 1, 1], network.label_bounds());
            let model = Model::initial(network, 12, true, 0);
            let mut trainer = Trainer::new(model, Recipe::new(Optimizer::AmsGrad));
            (0..3).for_each(|_| trainer.step(engine, rows.clone(), &labels, 0).unwrap());
            trainer.model().clone()
        }
        let mut clear = Clear(Compute::PORTABLE);
        let [next, closest] = [Power::Next, Power::Closest]
            .map(|power| trained(&mut VariantEngine { clear, power, gradients: None }));
        assert_eq!(next, trained(&mut clear));
        assert_ne!(next, closest);
    }
}
