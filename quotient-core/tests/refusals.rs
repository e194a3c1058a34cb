//! Both engines refuse the same programs, and a party refuses what no honest peer sends.

use quotient_core::testing::{Dice, Memory, every_plan, on_both_ends};
use quotient_core::*;

const SIGNED: Bounds = Bounds::around_zero(127);
const DENSE: Geometry = Geometry { input: [5, 1, 1, 9], kernel: [1, 1], outputs: 3 };

/// A layer's sums and gradients, on random tensors within these bounds.
#[derive(Clone, Copy, Debug)]
struct Program {
    geometry: Geometry,
    input: Bounds,
    weights: Bounds,
    errors: Bounds,
    /// Of the input, the bias and the errors.
    rings: [u32; 3],
    with_weight_gradient: bool,
}

impl Program {
    /// With the narrowest rings, as an embedder would work them out.
    fn of(input: Bounds, weights: Bounds, errors: Bounds) -> Self {
        let product = DENSE.product_bounds(input, weights, Some(SIGNED), 3).bits();
        let gradient = DENSE.gradient_bounds(input, errors).bits();
        let bias_gradient = DENSE.gradient_bounds(Bounds::BIT, errors).bits();
        let rings = [product.max(gradient), product, gradient.max(bias_gradient)];
        Self { geometry: DENSE, input, weights, errors, rings, with_weight_gradient: true }
    }

    fn run<E: Engine>(
        &self,
        engine: &mut E,
        hide: &mut dyn FnMut(Tensor<Plain>) -> Tensor<E::Kind>,
    ) -> Result<Vec<Tensor<E::Kind>>> {
        let mut dice = Dice(1);
        let mut tensor = |shape, bounds| hide(dice.tensor(shape, bounds));
        let weights = tensor(DENSE.weight_shape(), self.weights);
        let tensors = [
            tensor(DENSE.input, self.input),
            tensor([1, 1, 1, 3], SIGNED),
            tensor([5, 1, 1, 3], self.errors),
        ];
        let (leading, _) = engine.leading_bits(Operand::Values(&tensors[2]))?;
        let factors = engine.factors(tensors.into_iter().zip(self.rings).collect())?;
        let sums = engine.product(&self.geometry, &factors[0], &weights, Some(&factors[1]), 3)?;
        let [sums] = engine.map([Operand::Sums(&sums)], |_, sums| sums)?;
        let mut gradients = vec![engine.bias_gradient(&factors[2])];
        if self.with_weight_gradient {
            gradients.push(engine.weight_gradient(&self.geometry, &factors[0], &factors[2])?);
        }
        Ok([vec![leading, sums], engine.leading_gradient_bits(gradients)?].concat())
    }

    /// What is wrong with it, once both engines have agreed on that or on its results.
    fn misuse(&self) -> Option<Misuse> {
        let clear = self.run(&mut Clear(Compute::PORTABLE), &mut |tensor| tensor).map_err(misuse);
        for plan in every_plan() {
            let [first, second] = on_both_ends(|role, mut channel| {
                let mut dice = Dice(2);
                let mut party = connect(role, plan, &mut channel).unwrap();
                self.run(&mut party, &mut |tensor| dice.share(&tensor, role)).map_err(misuse)
            });
            let joined = first.and_then(|first| {
                Ok(first.iter().zip(&second?).map(|(a, b)| a.join(b)).collect::<Vec<_>>())
            });
            assert_eq!(joined, clear, "{self:?} under {plan:?}");
        }
        clear.err()
    }
}

fn connect(role: Role, plan: Plan, channel: &mut dyn Channel) -> Result<Party<'_>> {
    Party::connect(role, plan, channel, Compute::PORTABLE, [role as u8; 32])
}

fn misuse(error: Error) -> Misuse {
    let Error::Misuse(misuse) = error else { panic!("{error}") };
    misuse
}

#[test]
fn the_engines_agree_on_factors_of_any_width() {
    let wide = Bounds::around_zero(1 << 20);
    for (input, weights, errors) in [
        (SIGNED, TERNARY, SIGNED),
        (Bounds::BIT, Bounds::BIT, Bounds::new(-1, 0)),
        (Bounds::new(0, 0), SIGNED, SIGNED),
        (wide, Bounds::new(-8, 7), wide),
        (wide, SIGNED, SIGNED),
        (wide, wide, SIGNED),
        (Bounds::around_zero(1 << 30), wide, SIGNED),
    ] {
        assert_eq!(Program::of(input, weights, errors).misuse(), None);
    }
}

#[test]
fn the_engines_refuse_the_same_products() {
    let good = Program::of(SIGNED, TERNARY, SIGNED);
    assert_eq!(good.rings, [18, 12, 18]);
    let narrow = |readied, needed| Misuse::NarrowRing { readied, needed };
    let unsigned = Bounds::new(0, 127);
    let reshaped = |geometry| Program { geometry, ..good };
    for (program, expected) in [
        (Program { rings: [11, 12, 18], ..good }, narrow(11, 12)),
        (Program { rings: [18, 11, 18], ..good }, narrow(11, 12)),
        (Program { rings: [17, 12, 18], ..good }, narrow(17, 18)),
        (Program { rings: [18, 12, 17], ..good }, narrow(17, 18)),
        (Program { rings: [18, 12, 10], with_weight_gradient: false, ..good }, narrow(10, 11)),
        (Program { rings: [0, 12, 18], ..good }, Misuse::NoSuchRing { bits: 0 }),
        (Program { rings: [65, 12, 18], ..good }, Misuse::NoSuchRing { bits: 65 }),
        (Program { errors: unsigned, ..good }, Misuse::Unsigned(unsigned)),
        (reshaped(Geometry { kernel: [2, 1], ..DENSE }), Misuse::EvenKernel),
        (
            reshaped(Geometry { outputs: 4, ..DENSE }),
            Misuse::CountMismatch { expected: 36, found: 27 },
        ),
        (
            Program::of(Bounds::around_zero(1 << 28), Bounds::around_zero(1 << 28), SIGNED),
            Misuse::TooWide { bits: 61, most: 56 },
        ),
    ] {
        assert_eq!(program.misuse(), Some(expected));
    }
}

#[test]
fn the_engines_refuse_the_same_formulas_and_shifts() {
    fn misuses<E: Engine>(engine: &mut E) -> Vec<Misuse> {
        let zeros = |len, bounds| Tensor::zeros([1, 1, 1, len], bounds);
        let [three, four, bits, empty] =
            [zeros(3, SIGNED), zeros(4, SIGNED), zeros(3, Bounds::BIT), zeros(0, SIGNED)];
        let sum = Formula::of([SIGNED; 2], |f, [a, b]| [f.add(a, b)]);
        let cases: [&[_]; 4] = [&[&three], &[&three, &four], &[&three, &bits], &[&empty, &empty]];
        let mut errors = Vec::from_iter(cases.map(|tensors| {
            let operands = tensors.iter().map(|&tensor| Operand::Values(tensor)).collect();
            engine.map_all(vec![(sum.clone(), operands)]).err()
        }));
        let wide = zeros(3, Bounds::around_zero(1 << 55));
        let (_, exponent) = engine.leading_bits(Operand::Values(&wide)).unwrap();
        let geometry = Geometry { input: [1, 1, 1, 3], kernel: [1, 1], outputs: 1 };
        let factor = engine.factors(vec![(three, 16)]).unwrap().remove(0);
        let sums = engine.product(&geometry, &factor, &zeros(3, TERNARY), None, 0).unwrap();
        errors.push(engine.rescale(&sums, &exponent, 2).err());
        errors.into_iter().map(|error| misuse(error.unwrap())).collect()
    }
    let expected = [
        Misuse::CountMismatch { expected: 2, found: 1 },
        Misuse::CountMismatch { expected: 3, found: 4 },
        Misuse::BoundsMismatch { expected: SIGNED, found: Bounds::BIT },
        Misuse::Empty,
        Misuse::TooWide { bits: 64, most: 62 },
    ];
    assert_eq!(misuses(&mut Clear(Compute::PORTABLE)), expected);
    assert_eq!(misuses(&mut Party::counting(Role::First, Plan::default())), expected);
}

/// Changes the message that comes after `honest` others.
struct Tampered {
    channel: Memory,
    honest: usize,
    change: fn(&mut Vec<u8>),
}

impl Channel for Tampered {
    fn post(&mut self, message: Vec<u8>, expected: usize) -> Result<()> {
        self.channel.post(message, expected)
    }

    fn collect(&mut self) -> Result<Vec<u8>> {
        let mut message = self.channel.collect()?;
        if self.honest == 0 {
            (self.change)(&mut message);
        }
        self.honest = self.honest.wrapping_sub(1);
        Ok(message)
    }
}

#[test]
fn a_party_names_what_was_wrong_with_a_message() {
    const LENGTH: &str = "a message of the wrong length";
    const POINT: &str = "an invalid curve point";
    // The nonce, the two messages of the base OTs, the trees, and then an opening.
    type Case = (usize, fn(&mut Vec<u8>), &'static str);
    let cases: [Case; 7] = [
        (0, |message| message.push(0), LENGTH),
        (3, Vec::clear, LENGTH),
        (1, |message| message.fill(0xff), POINT),
        (1, |message| message.fill(0), POINT),
        (2, |message| message[4064..].fill(0xff), POINT),
        (2, |message| message[..32].fill(0), POINT),
        (4, |message| message[0] ^= 3, "a share of an impossible result"),
    ];
    for (honest, change, expected) in cases {
        let [error, _] = on_both_ends(|role, channel| {
            let honest = if role == Role::First { honest } else { usize::MAX };
            let mut channel = Tampered { channel, honest, change };
            let share = Tensor::zeros([1; 4], Bounds::new(0, 2));
            connect(role, Plan::default(), &mut channel)?.open(&share, None)
        });
        assert!(matches!(error, Err(Error::Malformed(what)) if what == expected), "{error:?}");
    }
}
