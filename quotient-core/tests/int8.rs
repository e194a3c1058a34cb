//! The clear engine follows the int8 recipe, which is written out again here in scalars.

use quotient_core::testing::Dice;
use quotient_core::*;

const SIGNED: Bounds = Bounds::around_zero(127);
const CLEAR: Clear<'_> = Clear(Compute::PORTABLE);

fn shift(x: i64, by: i32) -> i64 {
    if by <= 0 { x << -by } else { (x + (1 << (by - 1))) >> by }
}

fn wide(tensor: &Tensor<Plain>) -> Vec<i64> {
    tensor.words().iter().map(|&word| word.into()).collect()
}

/// SGD at a rate of 2^−3, and then any decay.
fn descend(latent: &mut [i64], gradient: &[i64], decay: Option<i32>) {
    let top = 64 - gradient.iter().fold(0, |any, &x| any | x ^ x >> 63).leading_zeros() as i32;
    for (latent, &gradient) in latent.iter_mut().zip(gradient) {
        let normalized = shift(gradient, top - 7).clamp(-127, 127);
        *latent = (*latent - shift(normalized, 7 - 13 + 3)).clamp(-8191, 8191);
        *latent -= decay.map_or(0, |decay| shift(*latent, decay));
    }
}

fn output_error(target: Target, z: i64, label: i64, output: usize, weights: &[u32]) -> i64 {
    let sigmoid = (127.0 / (1.0 + (-z.clamp(-128, 127) as f64 / 16.0).exp())).round() as i64;
    let one_hot = 127 * i64::from(label == output as i64);
    let error = match target {
        Target::Number => return (z - label).clamp(-127, 127),
        Target::LogOdds(2) => sigmoid - 127 * label,
        Target::LogOdds(_) => sigmoid - one_hot,
        _ => z.clamp(0, 127) - one_hot,
    };
    let largest = f64::from(*weights.iter().max().unwrap());
    shift(error * i64::from(weights[label as usize]), largest.log2().ceil() as i32)
}

/// One step of a dense network, whose `tensors` are each layer's weights and then its biases.
fn step(
    tensors: &mut [Vec<i64>],
    target: Target,
    weights: &[u32],
    mut a: Vec<i64>,
    labels: &[i64],
) {
    let rows = labels.len();
    let mut tape = Vec::new();
    for layer in tensors.chunks(2) {
        let [inputs, outputs] = [a.len() / rows, layer[1].len()];
        let alpha = match (tensors.len(), target) {
            (2, Target::LogOdds(_)) => 8,
            (2, _) => 6,
            _ => 6 + (1.5 / (6.0 / inputs as f64).sqrt()).log2().round().max(0.0) as i32,
        };
        let w = Vec::from_iter(layer[0].iter().map(|latent| latent >> 6));
        let z = Vec::from_iter((0..rows * outputs).map(|at| {
            let terms =
                (0..inputs).map(|k| a[at / outputs * inputs + k] * w[at % outputs * inputs + k]);
            shift(terms.sum::<i64>() + shift(layer[1][at % outputs], 6 - alpha), alpha)
        }));
        let next = z.iter().map(|&z| z.clamp(0, 127)).collect();
        tape.push((std::mem::replace(&mut a, next), w, z));
    }
    let outputs = a.len() / rows;
    let errors = tape[tape.len() - 1].2.iter().enumerate();
    let mut u = Vec::from_iter(
        errors.map(|(at, &z)| output_error(target, z, labels[at / outputs], at % outputs, weights)),
    );
    for (layer, (a, w, _)) in tape.iter().enumerate().rev() {
        let [inputs, outputs] = [a.len() / rows, u.len() / rows];
        let over_rows = |output: usize, input: &dyn Fn(usize) -> i64| {
            (0..rows).map(|row| u[row * outputs + output] * input(row)).sum()
        };
        let gradient =
            (0..w.len()).map(|at| over_rows(at / inputs, &|row| a[row * inputs + at % inputs]));
        descend(&mut tensors[2 * layer], &Vec::from_iter(gradient), Some(5));
        descend(
            &mut tensors[2 * layer + 1],
            &Vec::from_iter((0..outputs).map(|at| over_rows(at, &|_| 1))),
            None,
        );
        let Some((_, _, z)) = layer.checked_sub(1).map(|below| &tape[below]) else { break };
        let by = 6 + ((outputs as f64).log2() / 2.0).round_ties_even() as i32;
        u = Vec::from_iter((0..a.len()).map(|at| {
            let terms =
                (0..outputs).map(|k| u[at / inputs * outputs + k] * w[k * inputs + at % inputs]);
            shift(terms.sum(), by).clamp(-127, 127) * i64::from((1..=127).contains(&z[at]))
        }));
    }
}

const TARGETS: [Target; 4] =
    [Target::Scores(2), Target::LogOdds(2), Target::LogOdds(3), Target::Number];

fn trainer(network: &Network) -> Trainer<Plain> {
    let mut recipe = Recipe::new(Optimizer::Sgd);
    let losses = [Loss::Clipped, Loss::Logistic, Loss::Huber];
    recipe.loss = losses.into_iter().find(|loss| loss.suits(network.target())).unwrap();
    recipe.decay = Some(5);
    Trainer::new(Model::initial(network.clone(), 14, true, 1), recipe)
}

#[test]
fn dense_and_linear_models_take_the_steps_of_the_recipe() {
    let mut dice = Dice(1);
    for (spec, target) in
        ["linear", "12FC-8FC"].into_iter().flat_map(|spec| TARGETS.map(|it| (spec, it)))
    {
        let network = Network::int8(spec, [1, 1, 10], SIGNED, target).unwrap();
        let weights = &[1, 6, 3][..network.classes()];
        let mut trainer = trainer(&network).with_class_weights(weights.to_vec());
        let mut tensors = Vec::from_iter(trainer.model().tensors().iter().map(wide));
        let last_starts_at_zero = tensors[tensors.len() - 2].iter().all(|&latent| latent == 0);
        assert_eq!(last_starts_at_zero, !matches!(target, Target::Scores(_)));
        assert!(tensors.concat().iter().all(|latent| latent.abs() <= 2048));
        for _ in 0..30 {
            let rows = dice.tensor([16, 1, 1, 10], SIGNED);
            let labels = dice.tensor([16, 1, 1, 1], network.label_bounds());
            step(&mut tensors, target, weights, wide(&rows), &wide(&labels));
            trainer.step(&mut { CLEAR }, rows, &labels, 0).unwrap();
            assert_eq!(
                Vec::from_iter(trainer.model().tensors().iter().map(wide)),
                tensors,
                "{network:?}"
            );
        }
    }
}

#[test]
fn the_statistics_are_the_counts_that_they_are_said_to_be() {
    let mut dice = Dice(2);
    for target in TARGETS {
        let network = Network::int8("linear", [1, 1, 4], SIGNED, target).unwrap();
        let Linear { outputs, alpha, .. } = network.output();
        let scores = dice.tensor([300, 1, 1, outputs], Bounds::around_zero(200 << alpha));
        let labels = dice.tensor([300, 1, 1, 1], network.label_bounds());
        let classes = network.classes();
        let mut expected = vec![0; [4, 0, 4 + 512, 9][classes]];
        for (row, label) in wide(&scores).chunks(outputs).zip(wide(&labels)) {
            if target == Target::Number {
                let miss = shift(row[0], alpha as i32) - label;
                let terms = [miss * miss, miss.abs(), label, label * label];
                expected.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
                continue;
            }
            let row = if outputs == 1 { &[0, row[0]] } else { row };
            let predicted = row.iter().position(|score| Some(score) == row.iter().max()).unwrap();
            expected[label as usize * classes + predicted] += 1;
            if classes == 2 {
                let margin = ((row[1] >> 1) - (row[0] >> 1)) >> (alpha - 1);
                expected[(4 + 256 * label + 128 + margin.clamp(-127, 127)) as usize] += 1;
            }
        }
        let tensors = network.statistics(&mut { CLEAR }, &scores, &labels).unwrap();
        let sums = testing::as_both_parties(Plan::default(), Compute::PORTABLE, |party| {
            let mut dice = Dice(3);
            let shares =
                Vec::from_iter(tensors.iter().map(|tensor| dice.share(tensor, party.role())));
            let mut tallies = Vec::new();
            party.add_channels_to(&mut tallies, &shares)?;
            party.open_tallies(tallies)
        });
        assert_eq!(sums, [expected.clone(), expected], "{target:?}");
    }
}

#[test]
fn networks_at_the_limits_have_room_for_their_sums_and_larger_ones_are_refused() {
    let any_byte = Bounds::new(-128, 127);
    let network = |spec, input| Network::int8(spec, input, any_byte, Target::Scores(2));
    for (spec, input) in
        [("linear", [1, 1, 1 << 16]), ("2FC-65536FC", [1, 1, 2]), ("1C1-8192C1-8192R1", [2, 1, 1])]
    {
        let network = network(spec, input).unwrap();
        let footprint = Footprint::default();
        let compute = Compute::dry(&footprint);
        let rows = Tensor::blank(compute, [2, input[0], input[1], input[2]], any_byte);
        let labels = Tensor::blank(compute, [2, 1, 1, 1], Bounds::BIT);
        let model = Model::blank(compute, network.clone(), 16, true);
        let scores =
            model.quantize(&mut Clear(compute)).unwrap().scores(&mut Clear(compute), rows.clone());
        network.statistics(&mut Clear(compute), &scores.unwrap(), &labels).unwrap();
        let mut trainer = Trainer::new(model, Recipe::new(Optimizer::Sgd));
        trainer.step(&mut Clear(compute), rows, &labels, 0).unwrap();
    }
    for (spec, input) in
        [("linear", [1, 1, 65537]), ("65537FC", [1, 1, 2]), ("8193C1-8193R1", [2, 1, 1])]
    {
        assert!(network(spec, input).unwrap_err().to_string().contains("limit"), "{spec}");
    }
    assert!(Network::new("linear", [1, 1, 2], SIGNED, 2).unwrap_err().to_string().contains("int8"));
}
