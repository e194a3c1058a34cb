//! Random formulas, with their meaning worked out apart from the core's interpreter.

use crate::Choices;
use quotient_core::{Formula, Plain, Tensor, Value};

/// A formula, its inputs, and the outputs that plain integers give.
pub struct Case {
    pub formula: Formula,
    pub inputs: Vec<Tensor<Plain>>,
    pub outputs: Vec<Tensor<Plain>>,
}

/// A value, and what it is in each lane.
type Known = (Value, Vec<i64>);

impl Case {
    pub fn random(choose: &mut Choices<'_>) -> Self {
        let shape = [choose.size(200), 1, 1, 1];
        // The two widths have an interpreter each.
        let width = choose.pick(&[32, 63]);
        let mut formula = Formula::default();
        let mut inputs = Vec::new();
        let mut outputs = Vec::new();
        let mut known = Vec::new();
        for _ in 0..choose.size(4) {
            let bounds = choose.bounds(width);
            let input = choose.tensor(shape, bounds);
            known.push((formula.input(bounds), input.values().collect()));
            inputs.push(input);
        }
        for left in (0..choose.size(24)).rev() {
            let (value, lanes) = step(&mut formula, &known, width, choose);
            let bounds = formula.bounds(value);
            assert!(lanes.iter().all(|&x| bounds.contains(x)), "{lanes:?} in {formula:?}");
            if left == 0 || choose.flag() {
                formula.output(value);
                outputs.push(Tensor::of_values(shape, bounds, &lanes));
            }
            known.push((value, lanes));
        }
        Self { formula, inputs, outputs }
    }
}

/// An operation whose result might not fit `width` bits gives way to a later one.
fn step(f: &mut Formula, known: &[Known], width: u32, choose: &mut Choices<'_>) -> Known {
    let [(a, x), (b, y), (c, z)] = [(); 3].map(|()| choose.pick(known));
    let p = f.bounds(a);
    let q = f.bounds(b);
    let fit = |ends: [i64; 2]| ends.iter().all(|end| matches!(end >> (width - 1), -1 | 0));
    let by = choose.bits(0..=width - 1);
    let bits = choose.bits(1..=width - 2);
    let unit = 1i64 << by;
    let top = (1i64 << bits) - 1;
    let each = |meaning: &dyn Fn(i64, i64) -> i64| {
        x.iter().zip(&y).map(|(&x, &y)| meaning(x, y)).collect()
    };
    let chosen =
        |no: &[i64]| (0..x.len()).map(|at| if z[at] & 1 == 1 { x[at] } else { no[at] }).collect();
    match choose.number(0..=15) {
        0 => {
            let bounds = choose.bounds(width);
            let value = choose.within(bounds);
            (f.wide_constant(value), each(&|_, _| value))
        }
        1 if fit([p.min + q.min, p.max + q.max]) => (f.add(a, b), each(&|x, y| x + y)),
        2 if fit([p.min - q.max, p.max - q.min]) => (f.subtract(a, b), each(&|x, y| x - y)),
        3 if fit([-p.min, p.max]) => (f.abs(a), each(&|x, _| x.abs())),
        4 if fit([p.min, p.max].map(|end| end.saturating_mul(unit))) => {
            (f.shift(a, -(by as i32)), each(&|x, _| x * unit))
        }
        5 => (f.shift(a, by as i32), each(&|x, _| (x + unit / 2).div_euclid(unit))),
        6 => (f.shift_floor(a, by), each(&|x, _| x.div_euclid(unit))),
        7 => (f.clip_signed(a, bits), each(&|x, _| x.clamp(-top, top))),
        8 => (f.clip_unsigned(a, bits), each(&|x, _| x.clamp(0, top))),
        9 => (f.unclipped(a, bits), each(&|x, _| (1..=top).contains(&x).into())),
        10 if p.min >= 0 && q.min >= 0 => (f.or(a, b), each(&|x, y| x | y)),
        11 => (f.bit(a, by), each(&|x, _| x >> by & 1)),
        12 if fit([q.min - p.max, q.max - p.min]) || width == 32 => {
            (f.greater(a, b), each(&|x, y| (x > y).into()))
        }
        13 => (f.equal(a, b), each(&|x, y| (x == y).into())),
        14 => (f.mask(c, a), chosen(&vec![0; x.len()])),
        _ => (f.select(c, a, b), chosen(&y)),
    }
}
