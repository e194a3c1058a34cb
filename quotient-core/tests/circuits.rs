//! Circuits compute what their formulas say, on plain bits and on both secure back ends.

use quotient_core::circuit::{Adders, Bit, Builder, Planes};
use quotient_core::testing::{Dice, as_both_parties, chained_circuits};
use quotient_core::*;

/// How a test runs a formula's circuits on some inputs.
type Runner<'a> = &'a mut dyn FnMut(&Formula, &Planes) -> Vec<Planes>;

fn on_plain_bits(formula: &Formula, inputs: &Planes) -> Vec<Planes> {
    Adders::ALL.iter().map(|&adders| formula.circuit(adders).evaluate(inputs)).collect()
}

/// Runs `test` on plain bits, and as both parties of GMW with the circuits that have chains.
fn with_every_runner(test: impl Fn(Runner<'_>) + Sync) {
    test(&mut on_plain_bits);
    let mut plan = Plan::default();
    plan.circuits = Some(Circuits::Gmw);
    as_both_parties(plan, Compute::PORTABLE, |party| {
        let mut masks = Dice(7);
        test(&mut |formula, inputs| {
            let is_first = party.role() == Role::First;
            let share = Planes::from_fn(inputs.lanes(), inputs.width(), |lane, plane| {
                (masks.below(2) == 1) ^ (is_first && inputs.get(lane, plane))
            });
            let run = |circuit| {
                let own = party.run_circuit(&circuit, &share).unwrap();
                let width = own.width();
                let bits =
                    (0..own.lanes() * width).map(|at| own.get(at / width, at % width).into());
                let peer = party.swap_public(&Vec::from_iter(bits)).unwrap();
                Planes::from_fn(own.lanes(), width, |lane, plane| {
                    own.get(lane, plane) ^ (peer[lane * width + plane] == 1)
                })
            };
            chained_circuits(formula).map(run).collect()
        });
        Ok(())
    });
}

/// Compares the circuits of `formula` with the clear engine, on `lanes` random elements.
fn check(run: Runner<'_>, formula: &Formula, inputs: &[Bounds], lanes: usize, dice: &mut Dice) {
    let inputs: Vec<_> = inputs.iter().map(|&of| dice.tensor([lanes, 1, 1, 1], of)).collect();
    let work = vec![(formula.clone(), inputs.iter().map(Operand::Values).collect())];
    let expected = Clear(Compute::PORTABLE).map_all(work).unwrap().remove(0);
    let wires: Vec<_> =
        inputs.iter().flat_map(|x| (0..x.bounds().bits()).map(move |bit| (x, bit))).collect();
    let planes = Planes::from_fn(lanes, wires.len(), |lane, plane| {
        wires[plane].0.words()[lane] >> wires[plane].1 & 1 == 1
    });
    for (adders, outputs) in Adders::ALL.iter().zip(run(formula, &planes)) {
        let mut first = 0;
        for (index, tensor) in expected.iter().enumerate() {
            let bits = tensor.bounds().bits() as usize;
            for (lane, &value) in tensor.words().iter().enumerate() {
                let word = (0..bits).map(|bit| i64::from(outputs.get(lane, first + bit)) << bit);
                assert_eq!(
                    tensor.bounds().decode(word.sum()),
                    value.into(),
                    "{adders:?} output {index} on {:?} of {formula:?}",
                    inputs.iter().map(|x| x.words()[lane]).collect::<Vec<_>>()
                );
                assert!(tensor.bounds().contains(value.into()), "output {index} of {formula:?}");
            }
            first += bits;
        }
        assert_eq!(first, outputs.width());
    }
}

fn random_bounds(dice: &mut Dice) -> Bounds {
    let unit = 1 << dice.below(30);
    let [a, b] = [(); 2].map(|()| dice.below(2 * unit as usize) as i64 - unit);
    match dice.below(5) {
        0 => Bounds::new(0, unit - 1),
        1 => Bounds::new(-unit, unit - 1),
        2 => Bounds::around_zero(unit),
        3 => Bounds::new(0, a.abs()),
        _ => Bounds::new(a.min(b), a.max(b)),
    }
}

/// A random operation on `values`, which have at most 31 bits.
fn random_step(f: &mut Formula, values: &[Value], dice: &mut Dice) -> Value {
    let [a, b, c] = [(); 3].map(|()| values[dice.below(values.len())]);
    let width = f.bounds(a).bits() as usize;
    let count = 1 + dice.below((width + 2).min(30)) as u32;
    match dice.below(16) {
        0 => f.constant(random_bounds(dice).min as i32 + dice.below(3) as i32),
        1 => f.add(a, b),
        2 => f.subtract(a, b),
        3 => f.abs(a),
        4 => f.shift(a, -(dice.below(32 - width) as i32)),
        5 => f.shift(a, count as i32),
        6 => f.shift_floor(a, count - 1),
        7 => f.clip_signed(a, count),
        8 => f.clip_unsigned(a, count),
        9 => f.unclipped(a, count),
        10 => {
            let [a, b] = [a, b].map(|x| if f.bounds(x).min < 0 { f.abs(x) } else { x });
            f.or(a, b)
        }
        11 => f.bit(a, count - 1),
        12 => f.greater(a, b),
        13 => f.equal(a, b),
        14 => f.select(c, a, b),
        _ => f.mask(c, a),
    }
}

#[test]
fn random_formulas_equal_the_clear_engine() {
    with_every_runner(check_random_formulas);
}

fn check_random_formulas(run: Runner<'_>) {
    for seed in 0..2000 {
        let (dice, mut f) = (&mut Dice(seed), Formula::default());
        let inputs: Vec<_> = (0..1 + dice.below(3)).map(|_| random_bounds(dice)).collect();
        let mut values: Vec<_> = inputs.iter().map(|&bounds| f.input(bounds)).collect();
        for left in (0..1 + dice.below(16)).rev() {
            let value = random_step(&mut f, &values, dice);
            if left == 0 || dice.below(2) == 0 {
                f.output(value);
            }
            if Bounds::around_zero((1 << 30) - 1).contains(f.bounds(value).min)
                && f.bounds(value).max < 1 << 30
            {
                values.push(value);
            }
        }
        check(run, &f, &inputs, 100, dice);
    }
}

#[test]
fn optimizer_updates_equal_the_clear_engine() {
    with_every_runner(check_updates);
}

fn check_updates(run: Runner<'_>) {
    let mut dice = Dice(1);
    let leading = Bounds::new(-256, 255);
    let [mean, spread] = [Bounds::around_zero(8 * 127), Bounds::new(0, 128 * 127)];
    for weight_bits in Network::WEIGHT_BITS {
        let latent = Bounds::around_zero((1 << (weight_bits - 1)) - 1);
        // The schedule adds up to four to the rate, and a bias two more.
        for rate in 0..=Recipe::MAX_RATE + 6 {
            check(
                run,
                &Optimizer::Sgd.update(weight_bits, rate),
                &[leading, latent],
                500,
                &mut dice,
            );
            let inputs = [leading, mean, spread, Bounds::new(0, 7), latent];
            check(run, &Optimizer::AmsGrad.update(weight_bits, rate), &inputs, 500, &mut dice);
        }
    }
}

#[test]
fn every_gradient_moves_weights_near_the_ends_as_in_the_clear() {
    // Each step lands on the least weight, or one short of it, from one of these.
    let latent = Bounds::around_zero(2047);
    let ends = (-2047..-1780).chain(1780..=2047);
    let pairs = Vec::from_iter(ends.flat_map(|weight| (-256..256).map(move |it| [it, weight])));
    let shape = [pairs.len(), 1, 1, 1];
    let column = |index: usize, bounds| {
        Tensor::<Plain>::new(shape, bounds, pairs.iter().map(|pair| pair[index]).collect())
    };
    let inputs = [column(0, Bounds::new(-256, 255)), column(1, latent)];
    for rate in [3, 4] {
        let formula = Optimizer::Sgd.update(12, rate);
        let work = vec![(formula.clone(), inputs.iter().map(Operand::Values).collect())];
        let expected = Clear(Compute::PORTABLE).map_all(work).unwrap().remove(0).remove(0);
        let planes = Planes::from_fn(pairs.len(), 21, |lane, plane| match plane {
            ..9 => pairs[lane][0] >> plane & 1 == 1,
            _ => pairs[lane][1] >> (plane - 9) & 1 == 1,
        });
        for outputs in on_plain_bits(&formula, &planes) {
            let word = |lane| (0..12).map(|bit| i64::from(outputs.get(lane, bit)) << bit).sum();
            let found = (0..pairs.len()).map(|lane| latent.decode(word(lane)) as i32);
            assert!(found.eq(expected.words().iter().copied()), "at rate {rate}");
        }
    }
}

/// Random gates on `inputs`, and the outputs that Boolean logic gives them in each lane.
fn random_circuit(inputs: &Planes, dice: &mut Dice) -> (circuit::Circuit, Vec<Vec<bool>>) {
    let (mut gates, lanes) = (Builder::new(), inputs.lanes());
    let mut wires = vec![(Bit::ZERO, vec![false; lanes]), (Bit::ONE, vec![true; lanes])];
    for plane in 0..inputs.width() {
        wires.push((gates.input(), (0..lanes).map(|lane| inputs.get(lane, plane)).collect()));
    }
    for _ in 0..dice.below(400) {
        // One wire feeds many gates, so that they share an OT.
        let first = if dice.below(3) == 0 { 2 } else { dice.below(wires.len()) };
        let [(a, x), (b, y), (c, z)] =
            [first, dice.below(wires.len()), dice.below(wires.len())].map(|at| &wires[at]);
        let (bit, truth): (Bit, fn(bool, bool, bool) -> bool) = match dice.below(6) {
            0 => (gates.xor(*a, *b), |x, y, _| x ^ y),
            1 => (gates.and(*a, *b), |x, y, _| x & y),
            2 => (gates.or(*a, *b), |x, y, _| x | y),
            3 => (gates.select(*a, *b, *c), |x, y, z| if x { y } else { z }),
            4 => (gates.any([*a, *b, *c]), |x, y, z| x | y | z),
            _ => (!*b, |_, y, _| !y),
        };
        wires.push((bit, (0..lanes).map(|lane| truth(x[lane], y[lane], z[lane])).collect()));
    }
    let (outputs, truth): (Vec<_>, _) =
        (0..1 + dice.below(200)).map(|_| wires[dice.below(wires.len())].clone()).unzip();
    (gates.finish(&outputs), truth)
}

#[test]
fn random_circuits_give_their_truth_on_every_back_end() {
    let mut dice = Dice(2);
    for lanes in [1, 2, 63, 64, 65, 511, 700, 4096, 4097, 8300].repeat(2) {
        let width = 1 + dice.below(20);
        let shares = [(); 2].map(|()| Planes::from_fn(lanes, width, |_, _| dice.below(2) == 1));
        let join = |[a, b]: &[Planes; 2]| {
            Planes::from_fn(lanes, a.width(), |lane, at| a.get(lane, at) ^ b.get(lane, at))
        };
        let inputs = join(&shares);
        let (circuit, truth) = random_circuit(&inputs, &mut dice);
        let is_true = |outputs: Planes| {
            (0..truth.len())
                .all(|at| (0..lanes).all(|lane| outputs.get(lane, at) == truth[at][lane]))
        };
        assert!(is_true(circuit.evaluate(&inputs)), "plain bits in {lanes} lanes");
        for circuits in [Circuits::Gmw, Circuits::Garbled] {
            let mut plan = Plan::default();
            plan.circuits = Some(circuits);
            let outputs = as_both_parties(plan, Compute::PORTABLE, |party| {
                party.run_circuit(&circuit, &shares[party.role() as usize])
            });
            assert!(is_true(join(&outputs)), "{circuits:?} in {lanes} lanes");
        }
    }
}

#[test]
fn each_kind_of_adder_trades_gates_for_levels() {
    let sum = Formula::of([Bounds::new(0, (1 << 24) - 1); 2], |f, [a, b]| [f.add(a, b)]);
    let [ripple, blocks, shallow] =
        [Adders::Ripple, Adders::Blocks, Adders::Shallow].map(|adders| sum.circuit(adders));
    assert_eq!([ripple.ands(), ripple.depth()], [24, 24]);
    assert!(blocks.depth() <= 8 && shallow.depth() <= 6);
    assert!(blocks.ands() < 3 * ripple.ands() && blocks.ands() < shallow.ands());
}
