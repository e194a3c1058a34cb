//! Random circuits on plain bits, under GMW and under half-gates, against Boolean logic.

#![no_main]

use quotient_core::Circuits;
use quotient_core::circuit::{Bit, Builder, Planes};
use quotient_fuzz::{Choices, with_ideal_ots};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let choose = &mut Choices::new(bytes);
    let mut plan = choose.plan();
    let lanes = choose.size(8300);
    let width = choose.size(20);
    // A wire's truth is one word. Its odd period tells apart lanes that are a word or stripe apart.
    let at_lane = |truth: u64, lane: usize| truth >> (lane % 61) & 1 == 1;
    let mut gates = Builder::new();
    let mut wires = vec![(Bit::ZERO, 0), (Bit::ONE, !0)];
    wires.extend((0..width).map(|_| (gates.input(), choose.dice.word())));
    for _ in 1..choose.size(400) {
        let [(a, x), (b, y), (c, z)] = [(); 3].map(|()| choose.pick(&wires));
        wires.push(match choose.number(0..=5) {
            0 => (gates.xor(a, b), x ^ y),
            1 => (gates.and(a, b), x & y),
            2 => (gates.or(a, b), x | y),
            3 => (gates.select(a, b, c), x & y | !x & z),
            4 => (gates.any([a, b, c]), x | y | z),
            _ => (!a, !x),
        });
    }
    let (outputs, truth): (Vec<_>, Vec<_>) =
        (0..choose.size(200)).map(|_| choose.pick(&wires)).unzip();
    let circuit = gates.finish(&outputs);
    let is_true = |bit: &dyn Fn(usize, usize) -> bool| {
        (0..truth.len()).all(|at| (0..lanes).all(|lane| bit(lane, at) == at_lane(truth[at], lane)))
    };
    let inputs = Planes::from_fn(lanes, width, |lane, at| at_lane(wires[2 + at].1, lane));
    let plain = circuit.evaluate(&inputs);
    assert!(is_true(&|lane, at| plain.get(lane, at)), "plain bits differ");

    let mask = Planes::from_fn(lanes, width, |_, _| choose.dice.below(2) == 1);
    let shares =
        [Planes::from_fn(lanes, width, |lane, at| inputs.get(lane, at) ^ mask.get(lane, at)), mask];
    for circuits in [Circuits::Gmw, Circuits::Garbled] {
        plan.circuits = Some(circuits);
        let [a, b] = with_ideal_ots(plan, |party| {
            party.run_circuit(&circuit, &shares[party.role() as usize])
        });
        assert!(is_true(&|lane, at| a.get(lane, at) ^ b.get(lane, at)), "{circuits:?} differs");
    }
});
