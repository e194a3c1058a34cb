//! Secure training gives the bits of training in the clear.

use quotient_core::testing::{Dice, as_both_parties, every_plan, plans_on_every_link};
use quotient_core::*;

const SIGNED: Bounds = Bounds::around_zero(127);

#[derive(Clone)]
struct Run {
    network: Network,
    recipe: Recipe,
    weight_bits: u32,
    bias: bool,
    class_weights: Option<Vec<u32>>,
    batches: Vec<Tensor<Plain>>,
}

impl Run {
    fn new(spec: &str, input: [usize; 3], batches: &[usize]) -> Self {
        let mut dice = Dice(1);
        Self {
            network: Network::new(spec, input, SIGNED, 3).unwrap(),
            recipe: Recipe::new(Optimizer::AmsGrad),
            weight_bits: 12,
            bias: true,
            class_weights: None,
            batches: batches
                .iter()
                .map(|&rows| dice.tensor([rows, input[0], input[1], input[2]], SIGNED))
                .collect(),
        }
    }

    fn int8(spec: &str, input: [usize; 3], batches: &[usize], target: Target) -> Self {
        let mut run = Self::new("1FC", input, batches);
        run.network = Network::int8(spec, input, SIGNED, target).unwrap();
        run.weight_bits = 14;
        let losses = [Loss::Clipped, Loss::Logistic, Loss::Huber, Loss::Softmax, Loss::Poisson];
        run.recipe.loss = losses.into_iter().find(|loss| loss.suits(target)).unwrap();
        // So fast that weights and outputs soon saturate.
        run.recipe.rate = 1;
        run
    }

    /// The weights after every batch, and the scores and classes that they give the first.
    fn train<E: Engine>(
        &self,
        engine: &mut E,
        mut hide: impl FnMut(&Tensor<Plain>) -> Tensor<E::Kind>,
    ) -> Result<Vec<Tensor<E::Kind>>> {
        let initial = Model::initial(self.network.clone(), self.weight_bits, self.bias, 7);
        let mut trainer =
            Trainer::new(initial.map(|_, tensor| engine.public(tensor.clone())), self.recipe);
        if let Some(weights) = &self.class_weights {
            trainer = trainer.with_class_weights(weights.clone());
        }
        let mut dice = Dice(2);
        let mut ready = Some(trainer.ready(engine, hide(&self.batches[0]))?);
        for (step, rows) in self.batches.iter().enumerate() {
            let labels =
                hide(&dice.tensor([rows.shape()[0], 1, 1, 1], self.network.label_bounds()));
            let next = self.batches.get(step + 1).map(&mut hide);
            ready = trainer.step_and_ready(engine, ready.unwrap(), &labels, step as u32, next)?;
        }
        trainer.rest(engine)?;
        let scores = trainer.model().quantize(engine)?.scores(engine, hide(&self.batches[0]))?;
        let classes = trainer.model().quantize(engine)?.predict(engine, hide(&self.batches[0]))?;
        let labels = dice.tensor([scores.shape()[0], 1, 1, 1], self.network.label_bounds());
        let statistics = self.network.statistics(engine, &scores, &hide(&labels))?;
        Ok(trainer
            .tensors_mut()
            .map(|tensor| tensor.clone())
            .chain([scores, classes])
            .chain(statistics)
            .collect())
    }

    fn check(&self, plan: Plan) {
        let clear = self.train(&mut Clear(Compute::PORTABLE), Tensor::clone).unwrap();
        let [first, second] = as_both_parties(plan, Compute::PORTABLE, |party| {
            let (mut dice, role) = (Dice(3), party.role());
            self.train(party, |tensor| dice.share(tensor, role))
        });
        for (index, clear) in clear.iter().enumerate() {
            assert!(clear.words().iter().all(|&word| clear.bounds().contains(word.into())));
            assert_eq!(
                &first[index].join(&second[index]),
                clear,
                "tensor {index} of {} under {plan:?}",
                self.network
            );
        }
    }

    fn check_every_plan(&self) {
        every_plan().chain([Plan::default()]).for_each(|plan| self.check(plan));
    }
}

#[test]
fn both_optimizers_and_both_losses() {
    for optimizer in [Optimizer::Sgd, Optimizer::AmsGrad] {
        for loss in [Loss::Clipped, Loss::Mse] {
            let mut run = Run::new("13FC-5FC", [1, 1, 21], &[37, 37, 37, 11, 1]);
            run.recipe = Recipe::new(optimizer);
            run.recipe.loss = loss;
            run.check_every_plan();
        }
    }
}

#[test]
fn the_int8_recipe_for_every_target_and_kind_of_layer() {
    let targets = [Target::Scores(2), Target::LogOdds(2), Target::LogOdds(3), Target::Number];
    let networks =
        [("linear", [1, 1, 21]), ("9FC-5FC", [1, 1, 21]), ("2C3-MP2-2R3-3D3-4FC", [5, 4, 2])];
    let plans = Vec::from_iter(every_plan().chain([Plan::default()]));
    for (row, target) in targets.into_iter().enumerate() {
        for (column, (spec, input)) in networks.into_iter().enumerate() {
            let mut run = Run::int8(spec, input, &[11, 11, 3], target);
            let shape = run.batches[0].shape();
            let saturated = [127, -127]
                .map(|end| Tensor::new(shape, SIGNED, vec![end; shape.iter().product()]));
            run.batches.extend(saturated);
            run.check(plans[(row + column) % 4]);
            run.recipe.optimizer = Optimizer::Sgd;
            run.recipe.decay = Some(2);
            let weights = &[3, 64, 1][..run.network.classes()];
            run.class_weights = Some(weights.to_vec());
            run.check(plans[(row + column + 2) % 4]);
        }
    }
}

#[test]
fn precise_losses_on_the_wide_linear_model_and_counts_on_any() {
    let targets = [
        Target::LogOdds(2),
        Target::LogOdds(3),
        Target::Softmax(3),
        Target::Number,
        Target::Count(1),
        Target::Count(Target::MAX_MEAN),
    ];
    let cases = targets
        .map(|it| (Network::WIDE_LINEAR, it))
        .into_iter()
        .chain([("linear", Target::Count(40)), ("5FC", Target::Count(40))]);
    let mut plans = Vec::from_iter(every_plan().chain([Plan::default()])).into_iter().cycle();
    for (spec, target) in cases {
        for optimizer in [Optimizer::AmsGrad, Optimizer::Momentum] {
            let mut run = Run::int8(spec, [1, 1, 9], &[], target);
            let bounds = if run.network.is_wide() { Network::WIDE_INPUTS } else { SIGNED };
            run.network = Network::int8(spec, [1, 1, 9], bounds, target).unwrap();
            run.batches =
                vec![Dice(4).tensor([11, 1, 1, 9], bounds), Dice(5).tensor([3, 1, 1, 9], bounds)];
            run.batches.extend(
                [bounds.min, bounds.max]
                    .map(|end| Tensor::new([32, 1, 1, 9], bounds, vec![end as i32; 32 * 9])),
            );
            (run.weight_bits, run.recipe.optimizer) = (16, optimizer);
            run.class_weights = (run.network.classes() == 3).then(|| vec![3, 64, 1]);
            run.check(plans.next().unwrap());
        }
    }
}

#[test]
fn class_weights_in_the_ternary_recipe_and_every_width_of_int8_weights() {
    let mut run = Run::new("6FC", [1, 1, 9], &[9; 3]);
    run.class_weights = Some(vec![1, 5, 2]);
    run.recipe.loss = Loss::Mse;
    run.check(Plan::default());
    for weight_bits in [4, 8, 16] {
        Run { weight_bits, ..Run::int8("6FC", [1, 1, 9], &[5; 3], Target::Number) }
            .check(Plan::default());
    }
}

#[test]
fn the_widest_int8_layer() {
    let mut run = Run::int8("linear", [1, 1, 1 << 16], &[], Target::LogOdds(2));
    run.recipe = Recipe::new(Optimizer::Sgd);
    run.recipe.loss = Loss::Logistic;
    run.recipe.rate = 0;
    run.batches =
        [-127, -127].map(|end| Tensor::new([1, 1, 1, 1 << 16], SIGNED, vec![end; 1 << 16])).into();
    every_plan()
        .filter(|plan| plan.circuits == Some(Circuits::Gmw))
        .for_each(|plan| run.check(plan));
}

#[test]
fn layers_of_one_unit_and_batches_of_one_row() {
    Run::new("1FC-13FC", [1, 1, 1], &[1, 1, 2]).check_every_plan();
}

#[test]
fn tensors_of_several_stripes_and_runs_of_lanes() {
    Run::new("70FC", [1, 1, 131], &[300]).check_every_plan();
}

#[test]
fn rows_of_zeros_and_saturated_rows() {
    let mut run = Run::new("13FC", [1, 1, 64], &[]);
    let alternating =
        (0..32 * 64).map(|index| if index / 64 % 2 == 0 { 127 } else { -127 }).collect();
    let rows = [vec![0; 32 * 64], vec![127; 32 * 64], vec![-127; 32 * 64], alternating];
    run.batches = rows.map(|words| Tensor::new([32, 1, 1, 64], SIGNED, words)).into();
    plans_on_every_link().for_each(|plan| run.check(plan));
}

#[test]
fn every_weight_width_and_extreme_rates() {
    for (weight_bits, rate, bias) in
        [(8, 5, false), (4, 0, true), (16, 0, true), (12, 15, true), (12, 0, true)]
    {
        for optimizer in [Optimizer::Sgd, Optimizer::AmsGrad] {
            let mut run = Run {
                weight_bits,
                bias,
                recipe: Recipe::new(optimizer),
                ..Run::new("6FC", [1, 1, 9], &[5; 4])
            };
            run.recipe.rate = rate;
            run.check(Plan::default());
        }
    }
}

#[test]
fn links_of_every_speed() {
    for link in [Link::WAN, Link { round_trip_micros: 5000, bytes_per_second: 200_000_000 }] {
        let mut plan = Plan::default();
        plan.link = link;
        Run::new("40FC", [1, 1, 30], &[100, 3]).check(plan);
    }
}

#[test]
fn a_step_on_the_wan_waits_for_at_most_eighty_rounds_and_a_linear_one_for_thirty() {
    let rounds = |network: Network, rows: usize, loss: Loss| {
        let mut plan = Plan::default();
        plan.link = Link::WAN;
        let footprint = Footprint::default();
        let compute = Compute::dry(&footprint);
        let mut party = Party::dry(Role::First, plan, &footprint);
        let batch =
            Tensor::blank(compute, [rows, 1, 1, network.input()[2]], network.input_bounds());
        let labels = Tensor::blank(compute, [rows, 1, 1, 1], network.label_bounds());
        let weight_bits = if network.is_int8() { 14 } else { 12 };
        let mut recipe = Recipe::new(Optimizer::Sgd);
        recipe.loss = loss;
        let mut trainer = Trainer::new(Model::blank(compute, network, weight_bits, true), recipe);
        let [first, second] = [(); 2].map(|()| {
            trainer.step(&mut party, batch.clone(), &labels, 0).unwrap();
            party.traffic()
        });
        second.since(first).rounds
    };
    let dense = Network::new("128FC-128FC", [1, 1, 784], Bounds::new(0, 127), 10).unwrap();
    let linear = Network::int8("linear", [1, 1, 100], SIGNED, Target::LogOdds(2)).unwrap();
    let found = [rounds(dense, 128, Loss::Clipped), rounds(linear, 1024, Loss::Logistic)];
    assert!(found[0] <= 80 && found[1] <= 30, "{found:?}");
}

#[test]
fn sums_of_every_width_are_added_up_by_gmw() {
    let mut plan = Plan::default();
    plan.circuits = Some(Circuits::Gmw);
    // Chains come in chunks of 256 lanes and more, and the last is not whole.
    let geometry = Geometry { input: [1100, 1, 1, 1], kernel: [1, 1], outputs: 1 };
    for bits in 1..31 {
        let input = Dice(bits).tensor(geometry.input, Bounds::around_zero((1 << bits) - 1));
        let one = Tensor::new(geometry.weight_shape(), TERNARY, vec![1]);
        let [first, second] = as_both_parties(plan, Compute::PORTABLE, |party| {
            let [input, one] = [&input, &one].map(|it| Dice(3).share(it, party.role()));
            let input = party.factors(vec![(input, 32)])?.remove(0);
            let sums = party.product(&geometry, &input, &one, None, 0)?;
            party.map([Operand::Sums(&sums)], |_, sums| sums)
        });
        assert_eq!(first[0].join(&second[0]).words(), input.words(), "{bits} bits");
    }
}

#[test]
fn convolutions_and_pools_on_odd_images() {
    Run::new("3C3-MP2-2C5-4FC", [7, 5, 3], &[5, 5, 2]).check_every_plan();
    Run::new("2C5-MP3-5C1", [7, 10, 1], &[3, 1]).check_every_plan();
    Run::new("MP2-4C3-MP2-MP2-3C3", [17, 1, 3], &[4, 4]).check_every_plan();
}

#[test]
fn stacked_residual_blocks() {
    Run::new("2C3-2R3-2R1-5D3-5R5-MP2", [9, 5, 1], &[4, 4, 3]).check_every_plan();
    Run::new("3R3-3D3", [4, 3, 3], &[2, 2]).check_every_plan();
}

#[test]
fn ties_and_saturated_images() {
    let mut run = Run::new("3C3-MP2-3R3-MP3", [6, 7, 3], &[]);
    run.batches =
        [127, -127, 0].map(|value| Tensor::new([3, 6, 7, 3], SIGNED, vec![value; 378])).into();
    run.check_every_plan();
}

#[test]
fn gradients_beyond_32_bits() {
    // 127 · 127 · 150,000 needs 33 bits. The choice bits are on either factor in turn.
    for (outputs, products) in [(1, Products::Ot), (3, Products::Ot), (3, Products::Lattice)] {
        let mut plan = Plan::default();
        plan.products = Some(products);
        let geometry = Geometry { input: [2, 300, 250, 2], kernel: [1, 1], outputs };
        let input = Tensor::new(
            geometry.input,
            SIGNED,
            (0..300_000).map(|index| [127, 3][index % 2]).collect(),
        );
        let errors = Tensor::new([2, 300, 250, outputs], SIGNED, vec![-127; 150_000 * outputs]);
        fn gradient<E: Engine>(
            engine: &mut E,
            geometry: &Geometry,
            factors: [Tensor<E::Kind>; 2],
        ) -> Result<Tensor<E::Kind>> {
            let factors = engine.factors(factors.map(|factor| (factor, 33)).into())?;
            let gradient = engine.weight_gradient(geometry, &factors[0], &factors[1])?;
            Ok(engine.leading_gradient_bits(vec![gradient])?.remove(0))
        }
        let clear =
            gradient(&mut Clear(Compute::PORTABLE), &geometry, [input.clone(), errors.clone()])
                .unwrap();
        assert_eq!(clear.words()[..2], [-145, -4]);
        let [first, second] = as_both_parties(plan, Compute::PORTABLE, |party| {
            let (mut dice, role) = (Dice(3), party.role());
            gradient(party, &geometry, [&input, &errors].map(|factor| dice.share(factor, role)))
        });
        assert_eq!(first.join(&second), clear);
    }
}

#[test]
fn the_widest_sums_and_gradients_under_every_plan() {
    // Sums of 32 bits, and gradients of 44, which is the most for a lattice, and of 45.
    fn extremes<E: Engine>(
        engine: &mut E,
        geometry: &Geometry,
        [input, weights, errors]: [Tensor<E::Kind>; 3],
    ) -> Result<Vec<Tensor<E::Kind>>> {
        let partner = errors.bounds();
        let mut factors = engine.factors(vec![(input, 45), (errors, 45)])?;
        engine.expect_gradient(&mut factors[0], partner, None);
        let sums = engine.product(geometry, &factors[0], &weights, None, 0)?;
        let gradient = engine.weight_gradient(geometry, &factors[0], &factors[1])?;
        let mut results = engine.leading_gradient_bits(vec![gradient])?;
        results.extend(engine.map([Operand::Sums(&sums)], |_, sums| sums)?);
        Ok(results)
    }
    let geometry = Geometry { input: [16, 1, 1, 32], kernel: [1, 1], outputs: 6 };
    for error_bits in [13, 14] {
        // Every row, or every output, is at one end of its bounds.
        let tensor = |shape: Shape, most: i32, run: usize| {
            let words = (0..shape.iter().product()).map(|at: usize| [most, -most][at / run % 2]);
            Tensor::new(shape, Bounds::around_zero(most.into()), words.collect())
        };
        let tensors = [
            tensor(geometry.input, (1 << 26) - 1, usize::MAX),
            tensor(geometry.weight_shape(), 1, 32),
            tensor([16, 1, 1, 6], (1 << error_bits) - 1, 1),
        ];
        let gradient = geometry.gradient_bounds(tensors[0].bounds(), tensors[2].bounds());
        assert_eq!(gradient.bits(), 31 + error_bits);
        let clear = extremes(&mut Clear(Compute::PORTABLE), &geometry, tensors.clone()).unwrap();
        assert_eq!(clear[1].words()[..2], [i32::MAX - 31, 31 - i32::MAX]);
        for plan in plans_on_every_link() {
            let [first, second] = as_both_parties(plan, Compute::PORTABLE, |party| {
                let mut dice = Dice(3);
                let shares = tensors.each_ref().map(|tensor| dice.share(tensor, party.role()));
                extremes(party, &geometry, shares)
            });
            assert!(
                first.iter().zip(&second).map(|(a, b)| a.join(b)).eq(clear.clone()),
                "{plan:?}"
            );
        }
    }
}

#[test]
fn images_larger_than_a_polynomial() {
    every_plan()
        .filter(|plan| plan.products == Some(Products::Lattice))
        .for_each(|plan| Run::new("2C5-1C3-MP9", [101, 90, 1], &[1]).check(plan));
}
