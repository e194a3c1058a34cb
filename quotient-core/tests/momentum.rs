//! Momentum gives the same bits on shares as in the clear, for any input.

use quotient_core::testing::{Dice, as_both_parties, every_plan, part_of};
use quotient_core::*;

const BYTES: Bounds = Bounds::new(-128, 127);

struct Run {
    model: Model<Plain>,
    recipe: Recipe,
    class_weights: Vec<u32>,
    batches: Vec<[Tensor<Plain>; 2]>,
}

impl Run {
    /// Random weights, many of them at the ends, and three batches of which the last is short.
    fn new(spec: &str, input: [usize; 3], is_centred: bool, loss: Loss, batch: usize) -> Self {
        let target = match loss {
            Loss::Softmax => Target::Softmax(3),
            Loss::Logistic => Target::LogOdds(2),
            Loss::Huber => Target::Number,
            _ => Target::Scores(3),
        };
        let network = Network::int8(spec, input, BYTES, target).unwrap();
        let network = if is_centred { network.centred().unwrap() } else { network };
        let mut dice = Dice(spec.len() as u64);
        let model = Model::<Plain>::zeros(network.clone(), 14, true)
            .map(|_, it| dice.tensor(it.shape(), it.bounds()));
        let mut recipe = Recipe::new(Optimizer::Momentum);
        (recipe.loss, recipe.batch) = (loss, batch as u64);
        let batches = [batch, batch, batch / 2 + 1].map(|rows| {
            [
                dice.tensor([rows, input[0], input[1], input[2]], BYTES),
                dice.tensor([rows, 1, 1, 1], network.label_bounds()),
            ]
        });
        Self { model, recipe, class_weights: Vec::new(), batches: batches.into() }
    }

    /// The whole state at the end, and the scores of the first batch.
    fn train<E: Engine>(
        &self,
        engine: &mut E,
        rests: bool,
        own_rows: impl Fn(&Tensor<Plain>) -> Tensor<E::Kind>,
    ) -> Result<Vec<Tensor<E::Kind>>> {
        let mut trainer =
            Trainer::new(self.model.map(|_, it| engine.public(it.clone())), self.recipe);
        if !self.class_weights.is_empty() {
            trainer = trainer.with_class_weights(self.class_weights.clone());
        }
        for (step, [rows, labels]) in (0..).zip(&self.batches) {
            let rows = Augment::Turns.apply(engine.compute(), own_rows(rows), 1, step);
            trainer.step(engine, rows, &engine.public(labels.clone()), 2 * step as u32)?;
            if rests {
                trainer.rest(engine)?;
            }
        }
        trainer.rest(engine)?;
        let scores =
            trainer.model().quantize(engine)?.scores(engine, own_rows(&self.batches[0][0]))?;
        Ok(trainer.tensors_mut().map(|it| it.clone()).chain([scores]).collect())
    }

    /// Returns the clear result.
    fn check(
        &self,
        plans: impl IntoIterator<Item = Plan>,
        split: Option<Split>,
    ) -> Vec<Tensor<Plain>> {
        let clear = self.train(&mut Clear(Compute::PORTABLE), false, Tensor::clone).unwrap();
        assert_eq!(clear, self.train(&mut Clear(Compute::PORTABLE), true, Tensor::clone).unwrap());
        assert!(clear.iter().all(|it| it.values().all(|value| it.bounds().contains(value))));
        assert_ne!(clear[..self.model.tensors().len()], *self.model.tensors());
        for (index, plan) in plans.into_iter().enumerate() {
            let [first, second] = as_both_parties(plan, Compute::PORTABLE, |party| {
                let role = party.role();
                self.train(party, index % 2 == 1, |rows| match split {
                    Some(split) => part_of(rows, split, role),
                    None => Dice(9).share(rows, role),
                })
            });
            let joined = Vec::from_iter(first.iter().zip(&second).map(|(a, b)| a.join(b)));
            assert!(joined == clear, "{} under {plan:?}", self.model.network());
        }
        clear
    }
}

fn on_the_wan() -> Plan {
    let mut plan = Plan::default();
    plan.link = Link::WAN;
    plan
}

#[test]
fn every_layer_is_exact_on_every_plan() {
    let plans = || every_plan().chain([on_the_wan()]);
    Run::new("3C3S2-3R3-4R3S2-GAP", [7, 6, 2], true, Loss::Softmax, 3).check(plans(), None);
    Run::new("2C3V-MP3-3D3-5FC", [9, 8, 1], false, Loss::Softmax, 2).check(plans(), None);
    Run::new("MP2-2C3-MP2-4FC", [8, 8, 1], true, Loss::Softmax, 3)
        .check(every_plan().skip(2), None);
}

#[test]
fn every_loss_is_exact_with_class_weights_and_decay() {
    for loss in [Loss::Softmax, Loss::Logistic, Loss::Huber, Loss::Clipped, Loss::Mse] {
        let mut run = Run::new(
            if loss == Loss::Logistic { "linear" } else { "6FC-5FC" },
            [1, 1, 7],
            false,
            loss,
            5,
        );
        run.recipe.decay = Some(6);
        run.class_weights = [64, 1, 3][..run.model.network().classes()].into();
        run.check([Plan::default()], None);
    }
}

#[test]
fn own_rows_are_exact() {
    for split in [Split::Rows(2), Split::Columns(13)] {
        Run::new("2C3S2-GAP", [6, 6, 1], true, Loss::Softmax, 4)
            .check(every_plan().skip(2), Some(split));
    }
}

/// The clear engine never wraps, so a ring that was too narrow would make the two differ.
#[test]
fn the_largest_weights_and_inputs_overflow_nothing_at_any_rate() {
    for (rate, sign) in [(0, 1), (15, -1)] {
        let mut run = Run::new("6C3-6C3-6R3-GAP", [4, 4, 1], sign > 0, Loss::Softmax, 4);
        run.recipe.rate = rate;
        let output = run.model.tensors().len() - 2;
        run.model = run.model.map(|index, it| {
            // Small activations are never clipped, and so let the largest errors through.
            let word = |at: usize| match it.shape()[0] {
                1 => 64,
                _ if index == output && at < 6 => -8191,
                _ => 8191,
            };
            Tensor::new(it.shape(), it.bounds(), (0..it.words().len()).map(word).collect())
        });
        for [rows, _] in &mut run.batches[..1] {
            *rows = Tensor::new(rows.shape(), BYTES, vec![sign.max(0); rows.words().len()]);
        }
        run.check(every_plan().skip(2), None);
    }
}

#[test]
fn the_other_optimizers_take_the_new_layers_and_softmax() {
    let mut run = Run::new("3C3S2V-4R3S2-GAP", [9, 8, 1], false, Loss::Softmax, 3);
    run.recipe.optimizer = Optimizer::Sgd;
    run.check(every_plan().skip(2), None);
}

#[test]
fn a_recipe_says_why_it_cannot_train_a_model() {
    let network = Network::int8("resnet8", [32, 32, 3], BYTES, Target::Softmax(2)).unwrap();
    assert_eq!(network.to_string(), "16C3S2-16R3-32R3S2-64R3S2-GAP");
    let centred = network.centred().unwrap();
    let mut momentum = Recipe::new(Optimizer::Momentum);
    let why = |recipe: Recipe, network, bits, bias| {
        recipe.check(network, bits, bias).unwrap_err().to_string()
    };
    let ternary = Network::new("4FC", [1, 1, 4], BYTES, 2).unwrap();
    assert!(why(momentum, &ternary, 12, true).contains("int8"));
    assert!(why(momentum, &network, 8, true).contains("9 bits"));
    assert!(why(momentum, &centred, 14, false).contains("biases"));
    assert!(why(Recipe::new(Optimizer::Sgd), &centred, 14, true).contains("momentum"));
    momentum.batch = 1 << 16;
    assert_eq!(momentum.check(&centred, 9, true), Ok(()));
    // The largest batch fits every ring.
    let footprint = Footprint::default();
    let dry = Compute::dry(&footprint);
    let mut trainer = Trainer::new(Model::blank(dry, centred.clone(), 9, true), momentum);
    let [rows, labels] = [([1 << 16, 32, 32, 3], BYTES), ([1 << 16, 1, 1, 1], Bounds::BIT)]
        .map(|(shape, bounds)| Tensor::blank(dry, shape, bounds));
    trainer.step(&mut Clear(dry), rows, &labels, 0).unwrap();
    momentum.batch += 1;
    assert!(why(momentum, &centred, 14, true).contains("65536 rows"));
}

#[test]
fn the_padding_of_a_stride_counts_towards_a_networks_size() {
    let network = |channels| Network::new("1C31S30", [2, 2, channels], BYTES, 2);
    assert_eq!(network(1024).unwrap().widest(), 4 * 900 * 1024);
    assert!(network(2048).unwrap_err().to_string().contains("values a row"));
}

#[test]
fn turns_are_the_symmetries_of_the_image() {
    for (augment, shape, count) in [
        (Augment::None, [3, 3], 1),
        (Augment::Mirror, [3, 3], 2),
        (Augment::Turns, [3, 3], 8),
        (Augment::Turns, [3, 5], 4),
    ] {
        let len = shape[0] * shape[1] * 2;
        let rows = Tensor::<Plain>::new(
            [99, shape[0], shape[1], 2],
            BYTES,
            (0..99 * len).map(|at| (at % len) as i32).collect(),
        );
        let moved = augment.apply(Compute::PORTABLE, rows, 3, 0);
        let kinds = std::collections::BTreeSet::from_iter(moved.words().chunks(len));
        assert_eq!(kinds.len(), count);
        for image in kinds {
            // Neighbours stay neighbours, and a pixel keeps its channels.
            let place = |at: usize| {
                [image[2 * at] / 2 / shape[1] as i32, image[2 * at] / 2 % shape[1] as i32]
            };
            let distance =
                |a, b| (0..2).map(|axis| (place(a)[axis] - place(b)[axis]).abs()).sum::<i32>();
            assert!((shape[1]..len / 2).all(
                |at| distance(at, at - shape[1]) == 1 && image[2 * at + 1] == image[2 * at] + 1
            ));
        }
    }
}

#[test]
fn the_rate_of_momentum_rises_and_falls() {
    let schedule = Schedule { rows: 1, batch: 1, steps: 640, seed: 0 };
    let halvings = |step| Recipe::new(Optimizer::Momentum).halvings(&schedule, step);
    assert_eq!(
        [0, 9, 10, 20, 40, 79, 80, 319, 320, 639].map(halvings),
        [4, 4, 3, 2, 1, 1, 0, 0, 1, 4]
    );
    assert_eq!(Recipe::new(Optimizer::Sgd).halvings(&schedule, 0), 0);
}
