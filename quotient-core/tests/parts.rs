//! The parts that work alone, against plain integers and clear runs.

use quotient_core::parts::*;
use quotient_core::testing::{Dice, as_both_parties, assert_uniform, every_plan, on_shares};
use quotient_core::*;

const RINGS: [Ring; 2] = [Ring::Bits32, Ring::Bits64];

fn plans() -> impl Iterator<Item = Plan> {
    let mut slow = Plan::default();
    (slow.link, slow.session_ots) = (Link::WAN, Some(500_000));
    every_plan().chain([slow])
}

/// Random values, which start with the ends of the bounds and what is nearest to zero.
fn values(dice: &mut Dice, shape: Shape, bounds: Bounds) -> Tensor<Plain> {
    let edges = [bounds.min, bounds.max, 0, -1, 1].map(|it| it.clamp(bounds.min, bounds.max));
    let span = bounds.max.abs_diff(bounds.min) + 1;
    let random = std::iter::repeat_with(|| bounds.min + (dice.word() % span) as i64);
    let all = edges.into_iter().chain(random).take(shape.iter().product());
    Tensor::of_values(shape, bounds, &Vec::from_iter(all))
}

/// The values of what `work` makes of shares of the `inputs`.
fn secure(
    plan: Plan,
    ring: Ring,
    inputs: &[Tensor<Plain>],
    work: impl Fn(&mut Party<'_>, &[&Shares]) -> Result<Vec<Shares>> + Sync,
) -> Vec<Vec<i64>> {
    let random = &mut Random::new([3; 32]);
    let pairs = Vec::from_iter(inputs.iter().map(|it| Shares::split(ring, it, random).unwrap()));
    let [first, second] = as_both_parties(plan, Compute::PORTABLE, |party| {
        let own = Vec::from_iter(pairs.iter().map(|pair| &pair[party.role() as usize]));
        work(party, &own)
    });
    let joined = first.iter().zip(&second).map(|(a, b)| a.join(b));
    joined
        .map(|it| it.values().inspect(|&value| assert!(it.bounds().contains(value))).collect())
        .collect()
}

#[test]
fn truncation_comparison_and_relu_are_exact_up_to_the_widest_bounds() {
    let dice = &mut Dice(1);
    for (plan, ring) in plans().flat_map(|plan| RINGS.map(|ring| (plan, ring))) {
        let (top, most_shift) = if ring == Ring::Bits32 { (1 << 30, 30) } else { (1 << 61, 60) };
        let all = [(-top, top - 1), (0, 200), (-9, -3), (5, 5), (0, 0), (-1, 1)];
        for bounds in all.map(|(min, max)| Bounds::new(min, max)) {
            let x = values(dice, [2, 1, 1, 20], bounds);
            let y = Tensor::of_values(
                x.shape(),
                bounds,
                &Vec::from_iter((0..40).map(|at| x.values().nth(at * 3 % 40).unwrap())),
            );
            let shifts = [0, 1, 7, most_shift];
            let found = secure(plan, ring, &[x.clone(), y.clone()], |party, shares| {
                let (relu, less) =
                    party.perform((Relu::new(shares[0]), Less::new(shares[0], shares[1])?))?;
                let floors = shifts.map(|shift| party.perform(Truncate::new(shares[0], shift)?));
                [Ok(relu), Ok(less)].into_iter().chain(floors).collect()
            });
            let mut due = vec![
                Vec::from_iter(x.values().map(|x| x.max(0))),
                x.values().zip(y.values()).map(|(x, y)| i64::from(x < y)).collect(),
            ];
            due.extend(shifts.map(|shift| x.values().map(|x| x >> shift).collect()));
            assert_eq!(found, due, "{plan:?}, {ring:?}, {bounds:?}");
        }
    }
}

fn convolved(
    x: &Tensor<Plain>,
    w: &Tensor<Plain>,
    stride: [usize; 2],
    padding: [[usize; 2]; 2],
) -> Vec<i64> {
    let ([rows, height, width, channels], [outputs, tall, wide, _]) = (x.shape(), w.shape());
    let (x, w) = (Vec::from_iter(x.values()), Vec::from_iter(w.values()));
    let corners = |axis: usize, side: usize, kernel: usize| {
        (0..=side + padding[axis][0] + padding[axis][1] - kernel).step_by(stride[axis])
    };
    let mut sums = Vec::new();
    for (row, top) in (0..rows).flat_map(|row| corners(0, height, tall).map(move |top| (row, top)))
    {
        for (left, output) in
            corners(1, width, wide).flat_map(|left| (0..outputs).map(move |it| (left, it)))
        {
            let term = |tap: usize| {
                let y = (top + tap / channels / wide)
                    .checked_sub(padding[0][0])
                    .filter(|&y| y < height)?;
                let across = (left + tap / channels % wide)
                    .checked_sub(padding[1][0])
                    .filter(|&it| it < width)?;
                Some(
                    x[((row * height + y) * width + across) * channels + tap % channels]
                        * w[output * tall * wide * channels + tap],
                )
            };
            sums.push((0..tall * wide * channels).filter_map(term).sum());
        }
    }
    sums
}

#[test]
fn products_are_exact_even_where_their_sums_outgrow_the_ring() {
    let dice = &mut Dice(2);
    let none = [[0; 2]; 2];
    let cases = [
        ([3, 1, 1, 40], [5, 1, 1, 40], [1, 1], none, [127, 1], 0),
        ([3, 1, 1, 40], [5, 1, 1, 40], [1, 1], none, [(1 << 24) - 1; 2], 24),
        ([1, 1, 1, 1], [1, 1, 1, 1], [1, 1], none, [9, 9], 20),
        ([2, 1, 1, 3], [2, 1, 1, 3], [1, 1], none, [1000, 0], 1),
        ([2, 7, 6, 3], [4, 3, 3, 3], [1, 1], [[1, 1]; 2], [255, 127], 5),
        ([2, 7, 6, 2], [3, 4, 2, 2], [2, 3], [[3, 0], [0, 1]], [255, 127], 1),
    ];
    for (plan, ring) in plans().flat_map(|plan| RINGS.map(|ring| (plan, ring))) {
        for (image, kernel, stride, padding, limits, shift) in cases {
            let [x, w] = [(image, limits[0]), (kernel, limits[1])]
                .map(|(shape, limit)| values(dice, shape, Bounds::around_zero(limit)));
            let due = Vec::from_iter(
                convolved(&x, &w, stride, padding).into_iter().map(|sum| sum >> shift),
            );
            let found = secure(plan, ring, &[x, w], |party, shares| {
                Ok(vec![match image[1] {
                    1 => party.perform(MatrixProduct::new(shares[0], shares[1], shift)?)?,
                    _ => party
                        .perform(Convolve::new(shares[0], shares[1], stride, padding, shift)?)?,
                }])
            });
            assert_eq!(found, [due], "{plan:?}, {ring:?}, {image:?}");
        }
    }
}

#[test]
fn ots_match_and_none_comes_twice() {
    const COUNT: usize = 2 * ot::BATCH + 77;
    for ots in [Ots::SoftSpoken, Ots::Silent] {
        let mut plan = Plan::default();
        (plan.ots, plan.session_ots) = (Some(ots), Some(100_000));
        let [(sent, _), (_, received)] = as_both_parties(plan, Compute::PORTABLE, |party| {
            let (mut sent, mut received) = (Vec::new(), Vec::new());
            for _ in 0..2 {
                match party.role() {
                    Role::First => sent.extend(<[_; 2]>::from(
                        party.perform((RandomOts::send(COUNT), CorrelatedOts::send(COUNT)))?,
                    )),
                    Role::Second => received.extend(<[_; 2]>::from(
                        party
                            .perform((RandomOts::receive(COUNT), CorrelatedOts::receive(COUNT)))?,
                    )),
                }
            }
            Ok((sent, received))
        });
        let (mut all, mut ones) = (Vec::new(), 0);
        for (sent, received) in sent.into_iter().zip(received) {
            assert_eq!([sent.len(), received.len()], [COUNT; 2]);
            let (delta, mut differences) = (sent.delta().copied(), Vec::new());
            for (sent, received) in sent.zip(received) {
                let (keys, (choice, key)) = (sent.into_keys(), received.into_key());
                assert_eq!(key, keys[usize::from(choice)]);
                differences.push([keys[0][0] ^ keys[1][0], keys[0][1] ^ keys[1][1]]);
                ones += usize::from(choice);
                all.extend(keys);
            }
            match delta {
                Some(delta) => assert!(differences.iter().all(|&it| it == delta)),
                None => assert_uniform(bytemuck::cast_slice(&differences), "the keys' differences"),
            }
        }
        assert!(ones.abs_diff(2 * COUNT) < 600, "{ones} choices are 1");
        all.sort_unstable();
        all.dedup();
        assert_eq!(all.len(), 8 * COUNT);
    }
}

#[test]
fn training_and_prediction_on_additive_shares_give_the_clear_bits() {
    let dice = &mut Dice(3);
    let bytes = Bounds::around_zero(127);
    let int8 = |spec, target| Network::int8(spec, [6, 6, 2], bytes, target).unwrap();
    let recipe = |optimizer, loss| {
        let mut recipe = Recipe::new(optimizer);
        (recipe.loss, recipe.batch) = (loss, 4);
        recipe
    };
    let runs = [
        (Network::new("6FC", [6, 6, 2], bytes, 3).unwrap(), recipe(Optimizer::Sgd, Loss::Clipped)),
        (int8("MP2-2C3", Target::Number), recipe(Optimizer::AmsGrad, Loss::Huber)),
        (
            int8("3C3S2-GAP", Target::Softmax(3)).centred().unwrap(),
            recipe(Optimizer::Momentum, Loss::Softmax),
        ),
    ];
    for (plan, ring) in plans().zip(RINGS.into_iter().cycle()) {
        for (network, recipe) in &runs {
            let rows = values(dice, [4, 6, 6, 2], bytes);
            let labels = values(dice, [4, 1, 1, 1], network.label_bounds());
            let model = Model::initial_for(recipe.optimizer, network.clone(), 14, true, 1);
            let (mut trainer, clear) =
                (Trainer::new(model.clone(), *recipe), &mut Clear(Compute::PORTABLE));
            (0..3)
                .for_each(|halvings| trainer.step(clear, rows.clone(), &labels, halvings).unwrap());
            let quantized = trainer.model().quantize(clear).unwrap();
            let answers = [
                quantized.scores(clear, rows.clone()).unwrap(),
                quantized.predict(clear, rows.clone()).unwrap(),
            ];
            let due = trainer
                .model()
                .tensors()
                .iter()
                .chain(&answers)
                .map(|it| Vec::from_iter(it.values()));

            let inputs = [&[rows, labels], model.tensors()].concat();
            let found = secure(plan, ring, &inputs, |party, shares| {
                let (rows, labels) = (shares[0], shares[1]);
                let copy =
                    |it: &&Shares| Shares::new(ring, it.shape(), it.bounds(), it.words().to_vec());
                let tensors = shares[2..].iter().map(copy).collect::<Result<Vec<_>>>()?;
                let model = party
                    .perform(LoadModel::new(&Model::zeros(network.clone(), 14, true), &tensors)?)?;
                let mut trainer = Trainer::new(model, *recipe);
                party.perform(Step::new(&mut trainer, rows, labels, 0)?)?;
                let gradients = party.perform(FindGradients::new(&trainer, rows, labels)?)?;
                party.perform(ApplyGradients::new(&mut trainer, &gradients, 1)?)?;
                party.perform(Rest::new(&mut trainer))?;
                assert!(trainer.tensors_mut().count() > 0);
                party.perform(Step::new(&mut trainer, rows, labels, 2)?)?;
                let mut all = party.perform(ToAdditive::new(trainer.model().tensors(), ring)?)?;
                let quantized = party.perform(Quantize::new(trainer.model()))?;
                all.extend(<[_; 2]>::from(party.perform((
                    Predict::scores(&quantized, rows)?,
                    Predict::classes(&quantized, rows)?,
                ))?));
                Ok(all)
            });
            assert_eq!(found, Vec::from_iter(due), "{network}, {plan:?}, {ring:?}");
        }
    }
}

#[test]
fn a_result_that_needs_no_message_is_masked_too() {
    let x = Tensor::new([1, 1, 1, 4096], Bounds::new(0, 9), vec![0; 4096]);
    let zeros = on_shares(Ring::Bits32, [x], |party, [x]| {
        let unmasked = Shares::new(x.ring(), x.shape(), x.bounds(), [0u32; 4096])?;
        let same = party.perform(Truncate::new(&unmasked, 0)?)?;
        let words = same.words().iter().flat_map(|&word| (word as u32).to_le_bytes());
        assert_uniform(&Vec::from_iter(words), "a share");
        Ok(same)
    });
    assert_eq!(zeros, [0; 4096]);
}

#[test]
fn unfit_arguments_are_refused_before_anything_is_sent() {
    fn refusal<T>(outcome: Result<T>) -> String {
        outcome.err().expect("it is refused").to_string()
    }
    let shares = |shape: Shape, limit| {
        Shares::new(
            Ring::Bits32,
            shape,
            Bounds::around_zero(limit),
            vec![0u32; shape.iter().product()],
        )
    };
    let [row, image, large] = [([1, 1, 1, 4], 9), ([1, 2, 2, 4], 9), ([1, 1, 1, 4], 1 << 20)]
        .map(|(shape, limit)| shares(shape, limit).unwrap());
    let label = Shares::new(Ring::Bits32, [1; 4], Bounds::BIT, [0u32]).unwrap();
    let model = Model::zeros(
        Network::new("2FC", [1, 1, 4], Bounds::around_zero(127), 2).unwrap(),
        12,
        true,
    );
    let mut trainer = Trainer::new(model.clone(), Recipe::new(Optimizer::Sgd));
    let none = [[0; 2]; 2];
    for (why, part) in [
        (refusal(shares([1; 4], 1 << 30)), "32 bits are more than the limit of 31"),
        (refusal(shares([1; 4], -1)), "below their start"),
        (refusal(shares([0; 4], 1)), "nothing"),
        (refusal(Shares::new(Ring::Bits64, [usize::MAX; 4], Bounds::BIT, [0u64])), "not 1"),
        (refusal(Truncate::new(&row, 31)), "limit of 30"),
        (refusal(Less::new(&row, &image)), "one shape"),
        (refusal(MatrixProduct::new(&image, &row, 0)), "height"),
        (refusal(MatrixProduct::new(&row, &label, 0)), "channels"),
        (refusal(MatrixProduct::new(&large, &large, 0)), "limit of 31"),
        (refusal(Convolve::new(&row, &image, [1, 1], none, 0)), "must fit"),
        (refusal(Convolve::new(&image, &row, [0, 1], none, 0)), "strides"),
        (refusal(Convolve::new(&image, &row, [1, 1], [[1, 0]; 2], 0)), "padding"),
        (refusal(LoadModel::new(&model, &[])), "shapes"),
        (refusal(Step::new(&mut trainer, &large, &label, 0)), "rows must"),
        (refusal(Step::new(&mut trainer, &row, &row, 0)), "one label"),
        (refusal(Step::new(&mut trainer, &row, &label, 9)), "at most 8"),
        (refusal(ApplyGradients::new(&mut trainer, &[], 0)), "a gradient"),
    ] {
        assert!(why.contains(part), "{why}");
    }
}
