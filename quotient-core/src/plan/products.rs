//! Each product goes to the protocol that costs less for its shape and the link.

use super::costs::Cost;
use super::tiling_search::TilingProblem;
use super::{Planner, Products};
use crate::base::{Boolean, Bounds, Convolution, Split, Tensor};
use crate::lattice::{Correlation, Digit, Tiling};

/// What is public of a factor.
#[derive(Clone, Copy)]
pub(crate) struct FactorInfo {
    pub(crate) bounds: Bounds,
    /// Whether one party has all of it.
    pub(super) is_held: bool,
    split: Option<Split>,
    /// Whether it has Boolean shares, which can choose in OTs.
    pub(crate) has_bits: bool,
}

impl FactorInfo {
    fn if_held(self) -> Option<Bounds> {
        self.is_held.then_some(self.bounds)
    }

    pub(crate) fn shared(bounds: Bounds) -> Self {
        Self { bounds, is_held: false, split: None, has_bits: true }
    }

    pub(crate) fn of(tensor: &Tensor<Boolean>) -> Self {
        Self {
            is_held: tensor.kind.holder.is_some(),
            split: tensor.split,
            ..Self::shared(tensor.bounds)
        }
    }
}

/// The problem of tiling the product of `convolution` in `ring`, whose `factors` are the input and the
/// weights.
fn forward(convolution: &Convolution, ring: u32, factors: [FactorInfo; 2]) -> TilingProblem {
    let [input, _] = factors;
    let is_flat = convolution.input[1..3] == [1, 1];
    TilingProblem {
        product: Correlation::forward(convolution),
        ring,
        held: factors.map(FactorInfo::if_held),
        split_values: input.split.map(|_| input.bounds),
        split_axis: match input.split {
            Some(Split::Rows(_)) => Some(Digit::F),
            Some(Split::Columns(_)) if is_flat => Some(Digit::K),
            _ => None,
        },
        gradient_ring: None,
    }
}

/// How an input is multiplied by weights.
#[derive(Clone, Copy)]
pub(crate) enum ProductMethod {
    Cot,
    Lattice(Tiling),
    /// The input's ciphertexts are to be kept, since they serve its gradient too.
    LatticeTwice(Tiling),
}

impl ProductMethod {
    pub(crate) fn tiling(self) -> Option<Tiling> {
        match self {
            Self::Cot => None,
            Self::Lattice(tiling) | Self::LatticeTwice(tiling) => Some(tiling),
        }
    }
}

/// How a weight gradient is made, unless ciphertexts were kept for it.
#[expect(clippy::large_enum_variant, reason = "it is matched as soon as it is made")]
pub(crate) enum GradientMethod {
    /// The OTs choose by the bits of the errors, or else by those of the input.
    Gilboa {
        input_chooses: bool,
    },
    Lattice(Tiling),
}

/// One way to do a product, and its expected time.
#[derive(Clone, Copy)]
struct Candidate {
    /// `None` for COT.
    tiling: Option<Tiling>,
    nanos: u128,
}

impl Planner {
    /// The cheapest way by lattice, with the cost of the `conversion` that it needs first. `None`
    /// if the plan forbids the lattice, or no secure parameters are large enough.
    fn by_lattice(&self, problem: TilingProblem, conversion: Cost) -> Option<Candidate> {
        if self.plan.products == Some(Products::Ot) {
            return None;
        }
        let mut known = self.tilings.borrow_mut();
        let (tiling, cost) =
            (*known.entry(problem).or_insert_with(|| problem.cheapest(&self.plan)))?;
        Some(Candidate { tiling: Some(tiling), nanos: self.plan.nanos(cost + conversion) })
    }

    fn cheaper(&self, by_lattice: Option<Candidate>, by_cot: Cost) -> Candidate {
        let by_cot = Candidate { tiling: None, nanos: self.plan.nanos(by_cot) };
        let is_forced = self.plan.products.is_some();
        by_lattice.filter(|choice| is_forced || choice.nanos < by_cot.nanos).unwrap_or(by_cot)
    }

    /// The method for a product in `ring`. If `input` will also be in a weight gradient, `partner`
    /// has the bounds of that gradient's other factor. `is_converted` says whether the weights have
    /// additive shares already.
    pub(crate) fn product(
        &self,
        convolution: &Convolution,
        ring: u32,
        [input, weights]: [FactorInfo; 2],
        partner: Option<Bounds>,
        is_converted: bool,
    ) -> ProductMethod {
        let problem = forward(convolution, ring, [input, weights]);
        let conversion = match weights.is_held || is_converted {
            true => Cost::default(),
            false => self.plan.weight_conversion_cost(convolution, ring, weights.bounds),
        };
        let by_cot = self.plan.cot_product_cost(convolution, ring, weights);
        let alone = self.cheaper(self.by_lattice(problem, conversion), by_cot);

        // To encrypt the input only once, one tile must suit both products. That takes more
        // replies, so it pays only for some shapes.
        if let Some(bounds) = partner.filter(|_| problem.held == [None; 2]) {
            let gradient_ring = convolution.gradient_bounds(input.bounds, bounds).bits();
            let partner = FactorInfo::shared(bounds);
            let (gradient, _) = self.gradient_choice(convolution, gradient_ring, [input, partner]);
            let problem = TilingProblem { gradient_ring: Some(gradient_ring), ..problem };
            let both = self.by_lattice(problem, conversion);
            let cheaper = both.filter(|both| both.nanos < alone.nanos + gradient.nanos);
            if let Some(tiling) = cheaper.and_then(|both| both.tiling) {
                return ProductMethod::LatticeTwice(tiling);
            }
        }
        alone.tiling.map_or(ProductMethod::Cot, ProductMethod::Lattice)
    }

    /// The method for the weight gradient in `ring` of these `factors`: the input and the errors.
    pub(crate) fn gradient(
        &self,
        convolution: &Convolution,
        ring: u32,
        factors: [FactorInfo; 2],
    ) -> GradientMethod {
        let (choice, input_chooses) = self.gradient_choice(convolution, ring, factors);
        choice.tiling.map_or(GradientMethod::Gilboa { input_chooses }, GradientMethod::Lattice)
    }

    /// The cheaper way to make a gradient, and whether Gilboa's product would choose by the bits of
    /// the input.
    fn gradient_choice(
        &self,
        convolution: &Convolution,
        ring: u32,
        [input, errors]: [FactorInfo; 2],
    ) -> (Candidate, bool) {
        let on_errors = self.plan.gilboa_cost(errors.bounds, convolution, ring);
        let on_input = self.plan.gilboa_cost(input.bounds, &convolution.reversed(), ring);
        let input_chooses = input.has_bits && (on_input.bits < on_errors.bits || !errors.has_bits);
        let problem = forward(convolution, ring, [input, errors]);
        let product = Correlation::gradient(convolution);
        let problem = TilingProblem { product, split_axis: problem.turned_axis(), ..problem };
        let by_lattice = self.by_lattice(problem, Cost::default());
        (self.cheaper(by_lattice, if input_chooses { on_input } else { on_errors }), input_chooses)
    }
}
