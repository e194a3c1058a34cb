//! Programs on wide values, additive tensors and strides give both engines the results of plain loops.

use quotient_core::program::*;
use quotient_core::testing::{Dice, every_plan, on_both_ends};
use quotient_core::*;

const BYTES: Bounds = Bounds::around_zero(127);

trait Case: Sync {
    async fn run<D: Driver>(&self, driver: &D, inputs: Tensors<D>) -> Result<Tensors<D>>;
}

struct Run<'a, C, K>(&'a C, Vec<Tensor<K>>);

impl<C: Case, E: Engine> Program<E> for Run<'_, C, E::Kind> {
    type Output = Outputs<E>;

    async fn run(self, driver: &impl DriverOf<E>) -> Result<Self::Output> {
        self.0.run(driver, self.1).await
    }
}

/// The values of each output, or the misuse, which every plan must give as the clear engine does.
fn results(
    case: &impl Case,
    inputs: &[Tensor<Plain>],
) -> std::result::Result<Vec<Vec<i64>>, String> {
    let clear = Clear(Compute::PORTABLE).execute(Run(case, inputs.to_vec()));
    let clear = clear.map_err(|why| why.to_string());
    for plan in every_plan() {
        let opened = on_both_ends(|role, mut channel| {
            let mut dice = Dice(7);
            let shares = inputs.iter().map(|input| dice.share(input, role)).collect();
            let mut party =
                Party::connect(role, plan, &mut channel, Compute::PORTABLE, [role as u8; 32])?;
            let mut outputs = party.execute(Run(case, shares))?;
            party.rerandomize(&mut outputs)?;
            outputs
                .iter()
                .map(|share| Ok(party.open(share, None)?.unwrap()))
                .collect::<Result<Vec<_>>>()
        });
        for opened in opened {
            assert_eq!(opened.map_err(|why| why.to_string()), clear, "{plan:?}");
        }
    }
    Ok(clear?.iter().map(|output| output.values().collect()).collect())
}

/// Random values of every size, and both ends of the bounds.
fn draw(dice: &mut Dice, shape: Shape, bounds: Bounds) -> Tensor<Plain> {
    let value = |index: usize| match index {
        0 => bounds.min,
        1 => bounds.max,
        _ => (dice.word() as i64 >> (index % 64)).clamp(bounds.min, bounds.max),
    };
    Tensor::of_values(shape, bounds, &Vec::from_iter((0..shape.iter().product()).map(value)))
}

struct WideFormula;

impl Case for WideFormula {
    async fn run<D: Driver>(&self, driver: &D, inputs: Tensors<D>) -> Result<Tensors<D>> {
        let arguments = inputs.iter().map(Argument::Values).collect();
        let outputs = driver.map_any(arguments, |f, inputs| {
            let [a, b] = inputs[..] else { unreachable!() };
            let big = f.wide_constant(1 << 40);
            let scaled = f.shift(b, -20);
            let sum = f.add(a, scaled);
            let rounded = f.shift(sum, 33);
            let difference = f.subtract(a, big);
            vec![
                sum,
                rounded,
                f.clip_signed(difference, 35),
                f.greater(a, b),
                f.bit(a, 32),
                f.abs(a),
            ]
        });
        let mut outputs = outputs.await?;
        outputs.push(driver.leading_bits(Argument::Values(&inputs[0])).await?.0);
        Ok(outputs)
    }
}

#[test]
fn formulas_take_up_to_64_bits() {
    let mut dice = Dice(1);
    let unsigned = Bounds::new(0, u32::MAX.into());
    for (limit, other) in [(1 << 31, BYTES), (1 << 45, unsigned), ((1 << 62) + 5, unsigned)] {
        let inputs =
            [Bounds::around_zero(limit), other].map(|it| draw(&mut dice, [130, 1, 1, 1], it));
        let of_each = |rule: &dyn Fn(i64, i64) -> i64| {
            Vec::from_iter(inputs[0].values().zip(inputs[1].values()).map(|(a, b)| rule(a, b)))
        };
        let expected = [
            of_each(&|a, b| a + (b << 20)),
            of_each(&|a, b| (a + (b << 20) + (1 << 32)) >> 33),
            of_each(&|a, _| (a - (1 << 40)).clamp(1 - (1 << 35), (1 << 35) - 1)),
            of_each(&|a, b| (a > b).into()),
            of_each(&|a, _| a >> 32 & 1),
            of_each(&|a, _| a.abs()),
            of_each(&|a, _| a >> (limit.ilog2() + 1 - 8)),
        ];
        assert_eq!(results(&WideFormula, &inputs).unwrap(), expected);
    }
}

#[test]
#[should_panic(expected = "must fit 64 bits")]
fn a_formula_that_could_overflow_is_refused() {
    Formula::of([Bounds::around_zero(1 << 62)], |f, [x]| [f.add(x, x)]);
}

/// 3x + 5 less its channel's sum, in a ring of so many bits.
struct Centred(u32);

impl Case for Centred {
    async fn run<D: Driver>(&self, driver: &D, inputs: Tensors<D>) -> Result<Tensors<D>> {
        let x = driver.to_additive(&[(&inputs[0], self.0)]).await?.remove(0);
        let centred = driver.locally(|compute| {
            let scaled = x.affine(compute, 2, 5)?.add(compute, &x)?;
            scaled.subtract(compute, &x.channel_sums(compute)?)
        })?;
        let argument = Argument::Additive(&centred);
        let (values, (leading, _)) =
            join(driver.map([argument], |_, [x]| x), driver.leading_bits(argument)).await?;
        Ok(vec![values, leading])
    }
}

#[test]
fn linear_operations_are_exact_within_their_ring_and_refused_beyond_it() {
    for bounds in [BYTES, Bounds::new(0, u32::MAX.into()), Bounds::around_zero(1 << 56)] {
        let input = [draw(&mut Dice(2), [30, 1, 1, 3], bounds)];
        let x = Vec::from_iter(input[0].values());
        let centred = |at: usize| 3 * x[at] + 5 - x[at % 3..].iter().step_by(3).sum::<i64>();
        let ring =
            Bounds::new(3 * bounds.min + 5 - 30 * bounds.max, 3 * bounds.max + 5 - 30 * bounds.min)
                .bits();
        for ring in [ring, 64] {
            assert_eq!(
                results(&Centred(ring), &input).unwrap()[0],
                Vec::from_iter((0..90).map(centred))
            );
        }
        let refusal = Misuse::NarrowRing { readied: ring - 1, needed: ring };
        assert_eq!(results(&Centred(ring - 1), &input), Err(refusal.to_string()));
    }
}

/// An additive tensor in a ring of so many bits, divided by 2^shift into another, and then masked.
struct Divide {
    own: u32,
    shift: u32,
    ring: u32,
}

impl Case for Divide {
    async fn run<D: Driver>(&self, driver: &D, inputs: Tensors<D>) -> Result<Tensors<D>> {
        let x = driver.to_additive(&[(&inputs[0], self.own)]).await?.remove(0);
        let how = Division::new(self.shift, self.ring).with_fraction(self.shift / 2);
        let Divided { floor, fraction, .. } = driver.divide(Argument::Additive(&x), how).await?;
        let masked = driver.mask(&inputs[1], &floor).await?;
        // Only a value that fills the new ring shows that the bits above the old one are right.
        let high = driver.locally(|it| masked.affine(it, 1, (1 << (self.ring - 2)) - 1))?;
        let arguments = vec![Argument::Additive(&floor), Argument::Additive(&high)];
        let outputs = driver.map_any(arguments, |_, inputs| inputs).await?;
        Ok(outputs.into_iter().chain(fraction).collect())
    }
}

#[test]
fn division_and_masking_are_exact_and_need_a_spare_bit_to_widen() {
    let mut dice = Dice(6);
    for (bits, own, shift, ring) in [
        (5, 6, 0, 40),
        (5, 6, 1, 9),
        (5, 6, 4, 7),
        (30, 31, 9, 63),
        (40, 50, 20, 30),
        (61, 64, 58, 8),
    ] {
        let bounds = Bounds::new(-1 << (bits - 1), (1 << (bits - 1)) - 1);
        let inputs =
            [draw(&mut dice, [700, 1, 1, 1], bounds), dice.tensor([700, 1, 1, 1], Bounds::BIT)];
        let of_each = |rule: &dyn Fn(i64, i64) -> i64| {
            Vec::from_iter(inputs[0].values().zip(inputs[1].values()).map(|(x, bit)| rule(x, bit)))
        };
        let mut expected = vec![
            of_each(&|x, _| x >> shift),
            of_each(&|x, bit| (x >> shift) * bit + (1 << (ring - 2)) - 1),
        ];
        expected.extend(
            (shift > 1).then(|| of_each(&|x, _| x.rem_euclid(1 << shift) >> (shift - shift / 2))),
        );
        assert_eq!(results(&Divide { own, shift, ring }, &inputs).unwrap(), expected);
        if own == bits + 1 && shift + 2 <= bits {
            let refusal = Misuse::NarrowRing { readied: bits, needed: own };
            assert_eq!(
                results(&Divide { own: bits, shift, ring }, &inputs),
                Err(refusal.to_string())
            );
        }
    }
}

/// A product plus a term for each channel, divided by 2 to this power, and summed over the rows.
struct Denoised(u32);

impl Case for Denoised {
    async fn run<D: Driver>(&self, driver: &D, inputs: Tensors<D>) -> Result<Tensors<D>> {
        let x = driver.factors(vec![(inputs[0].clone(), 20)]).await?.remove(0);
        let weights = driver.weights(vec![(&inputs[1], Vec::new())]).await?.remove(0);
        let dense = Convolution::new(inputs[0].shape(), [1, 1], 3);
        let mut sums = driver.product(&dense, &x, &weights, None, 0, 20).await?;
        driver.add_to_sums(&mut sums, &driver.to_additive(&[(&inputs[2], 20)]).await?[0])?;
        let floor = driver.divide(Argument::Sums(&sums), Division::new(self.0, 40)).await?.floor;
        let totals = driver.locally(|compute| floor.channel_sums(compute))?;
        Ok(vec![driver.map([Argument::Additive(&totals)], |_, [x]| x).await?])
    }
}

#[test]
fn sums_lose_their_noise_in_a_division_and_can_then_be_added_up() {
    let mut dice = Dice(8);
    let inputs =
        [[900, 1, 1, 1], [3, 1, 1, 1], [1, 1, 1, 3]].map(|shape| dice.tensor(shape, BYTES));
    let [x, weights, terms] = inputs.each_ref().map(|it| Vec::from_iter(it.values()));
    for shift in [0, 1, 7] {
        let total =
            |at: usize| x.iter().map(|x| (x * weights[at] + terms[at]) >> shift).sum::<i64>();
        assert_eq!(results(&Denoised(shift), &inputs).unwrap(), [[0, 1, 2].map(total)]);
    }
}

impl Case for Convolution {
    async fn run<D: Driver>(&self, driver: &D, inputs: Tensors<D>) -> Result<Tensors<D>> {
        let factors =
            driver.factors(vec![(inputs[0].clone(), 30), (inputs[2].clone(), 30)]).await?;
        let weights = driver.weights(vec![(&inputs[1], Vec::new())]).await?.remove(0);
        let sums = driver.product(self, &factors[0], &weights, None, 0, 0).await?;
        let below = driver.backward_product(self, &factors[1], &weights, 0, 0).await?;
        let gradient = driver.weight_gradient(self, &factors[0], &factors[1]).await?;
        let mut outputs = driver.leading_gradient_bits(vec![gradient]).await?;
        outputs.insert(0, driver.map([Argument::Sums(&sums)], |_, [sums]| sums).await?);
        outputs.push(driver.map([Argument::Sums(&below)], |_, [sums]| sums).await?);
        // The same gradient from factors that have no bits to choose by.
        let additive = driver.to_additive(&[(&inputs[0], 30), (&inputs[2], 30)]).await?;
        let factors =
            additive.into_iter().map(|it| driver.factor_of(it)).collect::<Result<Vec<_>>>()?;
        let gradient = driver.gradient_sums(self, &factors[0], &factors[1], 30).await?;
        outputs.push(driver.map([Argument::Sums(&gradient)], |_, [sums]| sums).await?);
        Ok(outputs)
    }
}

#[test]
fn products_take_any_stride_and_padding() {
    const INPUT: Shape = [2, 7, 6, 3];
    for (kernel, stride, padding) in [
        ([3, 3], [2, 2], [[1, 1], [1, 1]]),
        ([3, 3], [1, 1], [[1, 1], [1, 1]]),
        ([2, 4], [1, 3], [[0, 0], [2, 1]]),
        ([1, 1], [2, 2], [[0, 0], [0, 3]]),
        ([5, 3], [1, 1], [[0, 0], [0, 0]]),
        ([3, 3], [1, 1], [[2, 0], [1, 3]]),
        ([5, 5], [2, 2], [[0, 0], [0, 0]]),
    ] {
        let shape = Convolution::new(INPUT, kernel, 4).with_stride(stride).with_padding(padding);
        let mut dice = Dice(3);
        let inputs =
            [INPUT, shape.weight_shape(), shape.output_shape()].map(|it| dice.tensor(it, BYTES));
        let [x, weights, errors] = inputs.each_ref().map(|it| Vec::from_iter(it.values()));
        let [_, lines, columns, _] = shape.output_shape();
        let mut sums = vec![0; errors.len()];
        let mut gradient = vec![0; weights.len()];
        let mut below = vec![0; x.len()];
        let fan_in = kernel[0] * kernel[1] * 3;
        for (at, term) in (0..sums.len()).flat_map(|at| (0..fan_in).map(move |term| (at, term))) {
            let y = (at / 4 / columns % lines * stride[0] + term / 3 / kernel[1])
                .wrapping_sub(padding[0][0]);
            let column =
                (at / 4 % columns * stride[1] + term / 3 % kernel[1]).wrapping_sub(padding[1][0]);
            if y < 7 && column < 6 {
                let source = ((at / 4 / columns / lines * 7 + y) * 6 + column) * 3 + term % 3;
                let value = x[source];
                below[source] += errors[at] * weights[at % 4 * fan_in + term];
                sums[at] += value * weights[at % 4 * fan_in + term];
                gradient[at % 4 * fan_in + term] += value * errors[at];
            }
        }
        let top = gradient.iter().fold(0, |any, x| any | x ^ x >> 63).ilog2() + 1;
        let leading = gradient.iter().map(|x| x >> (top - 8)).collect();
        assert_eq!(
            results(&shape, &inputs).unwrap(),
            [sums, leading, below, gradient],
            "{shape:?}"
        );
    }
    let too_large = Convolution::new(INPUT, [9, 9], 4).with_padding([[0; 2]; 2]);
    let inputs = [INPUT, too_large.weight_shape(), INPUT].map(|it| Tensor::zeros(it, BYTES));
    assert_eq!(results(&too_large, &inputs), Err(Misuse::Empty.to_string()));
}

#[test]
fn a_step_is_its_two_halves_in_fewer_rounds() {
    let network = Network::new("4C3-MP2-4R3-8FC", [6, 6, 1], BYTES, 3).unwrap();
    let model = Model::initial(network.clone(), 12, true, 1);
    let mut dice = Dice(4);
    let rows = dice.tensor([8, 6, 6, 1], BYTES);
    let labels = dice.tensor([8, 1, 1, 1], network.label_bounds());
    let recipe = Recipe::new(Optimizer::AmsGrad);
    let mut clear = Trainer::new(model.clone(), recipe);
    clear.step(&mut Clear(Compute::PORTABLE), rows.clone(), &labels, 1).unwrap();
    assert_ne!(*clear.model(), model);

    let [first, second] = on_both_ends(|role, mut channel| {
        let party = &mut Party::connect(
            role,
            Plan::default(),
            &mut channel,
            Compute::PORTABLE,
            [role as u8; 32],
        )
        .unwrap();
        let [rows, labels] = [&rows, &labels].map(|tensor| Dice(5).share(tensor, role));
        let mut halves = Trainer::new(model.map(|_, tensor| tensor.public_share(role)), recipe);
        let start = party.traffic();
        halves.clone().step(party, rows.clone(), &labels, 1).unwrap();
        let middle = party.traffic();
        let ready = halves.ready(party, rows).unwrap();
        let gradients = halves.gradients(party, ready, &labels).unwrap();
        halves.apply(party, gradients, 1).unwrap();
        assert!(middle.since(start).rounds < party.traffic().since(middle).rounds);
        halves.model().clone()
    });
    assert_eq!(first.map(|index, share| share.join(&second.tensors()[index])), *clear.model());
}

/// Clips `inputs[0]`, and its product with a weight of 1, with the mask `inputs[1]` and without.
/// An activation of the product follows.
struct Clips {
    shift: u32,
    bits: u32,
}

impl Case for Clips {
    async fn run<D: Driver>(&self, driver: &D, inputs: Tensors<D>) -> Result<Tensors<D>> {
        let Self { shift, bits } = *self;
        let values = driver.to_additive(&[(&inputs[0], 36)]).await?.remove(0);
        let one = driver.public(Tensor::new([1; 4], Bounds::around_zero(1), vec![1]));
        let weights = driver.weights(vec![(&one, Vec::new())]).await?.remove(0);
        let dense = Convolution::new(inputs[0].shape(), [1, 1], 1);
        let input = driver.factor_of(values.clone())?;
        let sums = driver.product(&dense, &input, &weights, None, 0, 0).await?;
        let mut outputs = Vec::new();
        for (x, mask) in
            [(Argument::Additive(&values), None), (Argument::Sums(&sums), Some(&inputs[1]))]
        {
            let clipped = driver.saturate(x, Division::new(shift, 40), bits, mask).await?;
            // Lifted into the top of the ring, a value shows whether all of its bits are right.
            let lifted = driver.locally(|it| clipped.affine(it, 1, 1 << 39))?;
            outputs.push(driver.map([Argument::Additive(&lifted)], |_, [it]| it).await?);
        }
        let activation = driver.map([Argument::Sums(&sums)], |f, [sums]| {
            let floor = f.shift_floor(sums, shift);
            f.clip_unsigned(floor, bits)
        });
        outputs.push(activation.await?);
        Ok(outputs)
    }
}

#[test]
fn a_clip_is_right_at_every_edge() {
    let mut dice = Dice(3);
    // The later ones leave the clip less and less room in their rings.
    let cases = [
        (3 << 24, 10, 11),
        (3 << 29, 2, 7),
        (5000, 0, 3),
        ((1 << 20) - 1, 8, 7),
        (900, 4, 5),
        (90, 4, 5),
    ];
    for (most, shift, bits) in cases {
        let most: i64 = most.min(i32::MAX.into());
        let edges =
            [0, 1 << shift, 1 << (shift + bits), 2 << (shift + bits), 3 << (shift + bits), most];
        let near_an_edge = |at: i64| {
            let value = (edges[at as usize % 6] + at / 6 % 5 - 2).min(most);
            if at / 30 % 2 == 0 { value } else { -value }
        };
        let bounds = Bounds::around_zero(most);
        let random = draw(&mut dice, [1800, 1, 1, 1], bounds);
        let values = Vec::from_iter((0..1200).map(near_an_edge).chain(random.values()));
        let shape = [values.len(), 1, 1, 1];
        let inputs = [Tensor::of_values(shape, bounds, &values), dice.tensor(shape, Bounds::BIT)];
        let found = results(&Clips { shift, bits }, &inputs).unwrap();
        for (at, (value, mask)) in values.iter().zip(inputs[1].values()).enumerate() {
            let clipped = (value >> shift).clamp(-1 << bits, (1 << bits) - 1);
            let expected = [(1 << 39) + clipped, (1 << 39) + clipped * mask, clipped.max(0)];
            assert_eq!([0, 1, 2].map(|output| found[output][at]), expected, "{value} of {most}");
        }
    }
}

/// A clip whose formula declares narrower bounds than its argument has, and a clip of a ring's
/// largest values.
struct LooseBounds;

impl Case for LooseBounds {
    async fn run<D: Driver>(&self, driver: &D, inputs: Tensors<D>) -> Result<Tensors<D>> {
        let both = driver.to_additive(&[(&inputs[0], 12), (&inputs[1], 64)]).await?;
        let clip = Formula::of([Bounds::around_zero(1100)], |f, [x]| [f.clip_unsigned(x, 4)]);
        let mut outputs =
            driver.map_all(vec![(clip, vec![Argument::Additive(&both[0])])]).await?.remove(0);
        let clipped =
            driver.saturate(Argument::Additive(&both[1]), Division::new(50, 40), 11, None).await?;
        outputs.push(driver.map([Argument::Additive(&clipped)], |_, [it]| it).await?);
        Ok(outputs)
    }
}

#[test]
fn a_clip_is_right_where_its_ring_has_no_room() {
    let (mut dice, shape) = (Dice(4), [3000, 1, 1, 1]);
    let inputs = [Bounds::new(-2048, 2047), Bounds::around_zero(7 << 60)]
        .map(|it| draw(&mut dice, shape, it));
    let found = results(&LooseBounds, &inputs).unwrap();
    assert!(inputs[0].values().map(|x| x.clamp(0, 15)).eq(found[0].iter().copied()));
    assert!(inputs[1].values().map(|x| (x >> 50).clamp(-2048, 2047)).eq(found[1].iter().copied()));
}
