//! Training and prediction with a tiny network, secure against clear.

#![no_main]

use quotient_core::testing::Dice;
use quotient_core::*;
use quotient_fuzz::{Choices, assert_secure_gives};

/// The state after every batch, and the scores and classes that it gives the first.
fn train<E: Engine>(
    engine: &mut E,
    (model, recipe, halvings): &(Model<Plain>, Recipe, u32),
    batches: &[[Tensor<Plain>; 2]],
    mut hide: impl FnMut(&Tensor<Plain>) -> Tensor<E::Kind>,
) -> Result<Vec<Tensor<E::Kind>>> {
    let mut trainer = Trainer::new(model.map(|_, tensor| hide(tensor)), *recipe);
    for [rows, labels] in batches {
        trainer.step(engine, hide(rows), &hide(labels), *halvings)?;
    }
    let scores = trainer.model().quantize(engine)?.scores(engine, hide(&batches[0][0]))?;
    let classes = scores.argmax(engine)?;
    Ok(trainer.tensors_mut().map(|tensor| tensor.clone()).chain([scores, classes]).collect())
}

fn layer(choose: &mut Choices<'_>) -> String {
    match choose.pick(&["FC", "MP", "C", "R", "D"]) {
        "FC" => format!("{}FC", choose.size(20)),
        "MP" => format!("MP{}", choose.number(2..=3)),
        kind => format!("{}{kind}{}", choose.size(4), choose.pick(&[1, 3, 5])),
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let choose = &mut Choices::new(bytes);
    let plan = choose.plan();
    let input @ [height, width, channels] = [7, 7, 3].map(|most| choose.size(most));
    let bounds =
        choose.pick(&[Bounds::around_zero(127), Bounds::new(0, 127), Bounds::new(-128, 127)]);
    let spec: Vec<_> = (0..choose.size(4)).map(|_| layer(choose)).collect();
    let Ok(network) = Network::new(&spec.join("-"), input, bounds, choose.number(2..=5)) else {
        return;
    };
    let mut recipe = Recipe::new(choose.pick(&[Optimizer::Sgd, Optimizer::AmsGrad]));
    recipe.loss = choose.pick(&[Loss::Clipped, Loss::Mse]);
    recipe.rate = choose.bits(0..=Recipe::MAX_RATE);
    let labels = network.label_bounds();
    let model = Model::initial(network, choose.bits(Network::WEIGHT_BITS), choose.flag(), 0)
        .map(|_, tensor| choose.tensor(tensor.shape(), tensor.bounds()));
    // The schedule adds up to four to the rate.
    let start = (model, recipe, choose.bits(0..=4));
    let batches: Vec<_> = (0..choose.size(2))
        .map(|_| {
            let rows = choose.size(5);
            [
                choose.tensor([rows, height, width, channels], bounds),
                choose.tensor([rows, 1, 1, 1], labels),
            ]
        })
        .collect();

    let clear = train(&mut Clear(Compute::PORTABLE), &start, &batches, Tensor::clone).unwrap();
    assert_secure_gives(&clear, plan, |party| {
        let mut dice = Dice(choose.dice.0);
        let role = party.role();
        train(party, &start, &batches, |tensor| dice.share(tensor, role))
    });
});
