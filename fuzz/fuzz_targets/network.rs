//! Training and prediction with a tiny network, secure against clear.

#![no_main]

use quotient_core::testing::Dice;
use quotient_core::*;
use quotient_fuzz::{Choices, assert_secure_gives, fastest};

struct Start {
    model: Model<Plain>,
    recipe: Recipe,
    class_weights: Option<Vec<u32>>,
    halvings: u32,
}

/// The state after every batch, and the scores and predictions that it gives the first.
fn train<E: Engine>(
    engine: &mut E,
    Start { model, recipe, class_weights, halvings }: &Start,
    batches: &[[Tensor<Plain>; 2]],
    mut hide: impl FnMut(&Tensor<Plain>) -> Tensor<E::Kind>,
) -> Result<Vec<Tensor<E::Kind>>> {
    let mut trainer = Trainer::new(model.map(|_, tensor| hide(tensor)), *recipe);
    if let Some(weights) = class_weights {
        trainer = trainer.with_class_weights(weights.clone());
    }
    for [rows, labels] in batches {
        trainer.step(engine, hide(rows), &hide(labels), *halvings)?;
    }
    trainer.rest(engine)?;
    let scores = trainer.model().quantize(engine)?.scores(engine, hide(&batches[0][0]))?;
    let predictions = model.network().predictions(engine, scores.clone())?;
    Ok(trainer.tensors_mut().map(|tensor| tensor.clone()).chain([scores, predictions]).collect())
}

fn layer(choose: &mut Choices<'_>) -> String {
    match choose.pick(&["FC", "MP", "C", "R", "D", "GAP"]) {
        "GAP" => "GAP".into(),
        "FC" => format!("{}FC", choose.size(20)),
        "MP" => format!("MP{}", choose.number(2..=3)),
        kind => {
            let (channels, size) = (choose.size(4), choose.pick(&[1, 3, 5]));
            let ending = choose.pick(&["", "", "S2", "S3", "V", "S2V"]);
            let fits = kind == "C" || kind == "R" && !ending.ends_with('V');
            format!("{channels}{kind}{size}{}", if fits { ending } else { "" })
        }
    }
}

/// A network of either recipe, and a loss that suits it.
fn network(choose: &mut Choices<'_>, input: [usize; 3], bounds: Bounds) -> Option<(Network, Loss)> {
    let layers: Vec<_> = (0..choose.size(4)).map(|_| layer(choose)).collect();
    let spec = layers.join("-");
    let classes = choose.number(2..=5);
    let loss = choose.pick(&[
        Loss::Clipped,
        Loss::Mse,
        Loss::Logistic,
        Loss::Huber,
        Loss::Softmax,
        Loss::Poisson,
    ]);
    let target = match loss {
        Loss::Logistic => Target::LogOdds(classes),
        Loss::Huber => Target::Number,
        Loss::Poisson => Target::Count(choose.pick(&[1, 40, 700, Target::MAX_MEAN])),
        Loss::Softmax => Target::Softmax(classes),
        _ if choose.flag() => Target::Scores(classes),
        _ => return Some((Network::new(&spec, input, bounds, classes).ok()?, loss)),
    };
    let spec = choose.pick(&[&spec, &spec, Network::LINEAR, Network::WIDE_LINEAR]);
    Some((Network::int8(spec, input, bounds, target).ok()?, loss))
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let choose = &mut Choices::new(bytes);
    let plan = choose.plan();
    let input @ [height, width, channels] = [7, 7, 3].map(|most| choose.size(most));
    let bounds =
        choose.pick(&[Bounds::around_zero(127), Bounds::new(0, 127), Bounds::new(-128, 127)]);
    let Some((network, loss)) = network(choose, input, bounds) else { return };
    let optimizers = [Optimizer::Sgd, Optimizer::AmsGrad, Optimizer::Momentum, Optimizer::Momentum];
    let mut recipe = Recipe::new(choose.pick(&optimizers[..if network.is_int8() { 4 } else { 2 }]));
    let is_centred = recipe.optimizer == Optimizer::Momentum && choose.flag();
    let network = if is_centred { network.centred().unwrap() } else { network };
    recipe.batch = choose.pick(&[5, 32, 4000]);
    recipe.loss = loss;
    recipe.rate = choose.bits(0..=Recipe::MAX_RATE);
    recipe.decay = choose.flag().then(|| choose.bits(1..=Recipe::MAX_RATE));
    let class_weights = choose.flag().then(|| {
        (0..network.classes()).map(|_| choose.bits(1..=Recipe::MAX_CLASS_WEIGHT)).collect()
    });
    let labels = network.label_bounds();
    let (weight_bits, has_bias) = (choose.bits(Network::WEIGHT_BITS), choose.flag() || is_centred);
    if recipe.check(&network, weight_bits, has_bias).is_err() {
        return;
    }
    let model = Model::initial(network, weight_bits, has_bias, 0)
        .map(|_, tensor| choose.tensor(tensor.shape(), tensor.bounds()));
    // The schedule adds up to four to the rate.
    let start = Start { model, recipe, class_weights, halvings: choose.bits(0..=4) };
    let batches: Vec<_> = (0..choose.size(2))
        .map(|_| {
            let rows = choose.size(5);
            [
                choose.tensor([rows, height, width, channels], bounds),
                choose.tensor([rows, 1, 1, 1], labels),
            ]
        })
        .collect();

    let clear = train(&mut Clear(fastest()), &start, &batches, Tensor::clone).unwrap();
    assert_secure_gives(&clear, plan, |party| {
        let mut dice = Dice(choose.dice.0);
        let role = party.role();
        train(party, &start, &batches, |tensor| dice.share(tensor, role))
    });
});
