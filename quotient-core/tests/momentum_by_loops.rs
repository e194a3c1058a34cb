//! The manual's rules for momentum, written again as plain loops, give the clear engine's weights.

use quotient_core::testing::Dice;
use quotient_core::*;

const ROWS: usize = 6;
const RATE: i32 = 2;

fn shift(x: i64, by: u32) -> i64 {
    (x + (1 << by >> 1)) >> by
}

/// Each channel's mean.
fn means(values: &[i64], channels: usize) -> Vec<i64> {
    let count = (values.len() / channels) as i64;
    let k = count.ilog2() + 10;
    let sum = |channel: usize| values[channel..].iter().step_by(channels).sum::<i64>();
    (0..channels).map(|channel| shift(sum(channel) * ((1 << k) / count), k)).collect()
}

/// Latent values in units of 2^−40, and what is kept of their momentum.
struct State(Vec<i64>, Vec<i64>);

impl State {
    fn update(&mut self, gradient: &[i64], f: i32) {
        for ((latent, kept), g) in self.0.iter_mut().zip(&mut self.1).zip(gradient) {
            let momentum = *kept + g;
            *kept = momentum - (momentum >> 3);
            let moved = *latent - ((momentum + g) << (40 - f));
            *latent = ((moved >> 40).clamp(-128, 127) << 40) + moved.rem_euclid(1 << 40);
        }
    }

    fn shown(&self) -> Vec<i64> {
        self.0.iter().map(|latent| latent >> 34 | 1).collect()
    }
}

/// What a linear keeps for the way back: its input, and the sums that each activation came from.
#[derive(Default)]
struct Kept {
    input: Vec<i64>,
    sources: Vec<Option<usize>>,
}

struct Unit {
    linear: Linear,
    weights: State,
    bias: State,
    shown_bias: Vec<i64>,
    mean: Option<Vec<i64>>,
    kept: Kept,
}

impl Unit {
    /// Calls `each` with the indices of an input, a weight and a sum that meet.
    fn for_terms(&self, mut each: impl FnMut(usize, usize, usize)) {
        let Linear { input: [height, width, channels], kernel: [high, wide], stride, .. } =
            self.linear;
        let [lines, columns, outputs] = self.linear.output();
        let pad = |size: usize| if self.linear.is_padded { size / 2 } else { 0 };
        for sum in 0..ROWS * lines * columns * outputs {
            let at = sum / outputs;
            for term in 0..high * wide * channels {
                let y = (at / columns % lines * stride + term / channels / wide)
                    .wrapping_sub(pad(high));
                let x = (at % columns * stride + term / channels % wide).wrapping_sub(pad(wide));
                if y < height && x < width {
                    let input = ((at / columns / lines * height + y) * width + x) * channels
                        + term % channels;
                    each(input, sum % outputs * high * wide * channels + term, sum);
                }
            }
        }
    }

    /// z, before any skip, pool or clip, in units of 2^−α.
    fn sums(&mut self, input: Vec<i64>) -> Vec<i64> {
        let Linear { outputs, alpha, is_centred, .. } = self.linear;
        let mut sums = vec![0; ROWS * self.linear.output().iter().product::<usize>()];
        self.for_terms(|x, w, sum| sums[sum] += input[x] * (self.weights.0[w] >> 40));
        let mean = if is_centred { means(&sums, outputs) } else { vec![0; outputs] };
        for (at, sum) in sums.iter_mut().enumerate() {
            *sum += (self.shown_bias[at % outputs] << (alpha - 6)) - mean[at % outputs];
        }
        let moved = |old: Vec<i64>| {
            old.iter().zip(&mean).map(|(old, new)| old + shift(new - old, 3)).collect()
        };
        self.mean = is_centred.then(|| self.mean.take().map_or(mean.clone(), moved));
        self.kept.input = input;
        sums
    }

    /// With a max-pool whose windows have this `size`, which may be 1.
    fn forward(&mut self, input: Vec<i64>, size: usize, skip: impl Fn(usize) -> i64) -> Vec<i64> {
        let sums = self.sums(input);
        let [height, width, channels] = self.linear.output();
        let (lines, columns) = (height / size, width / size);
        let activate = |at: usize| {
            let (channel, at) = (at % channels, at / channels);
            let cells = (0..size * size).map(|cell| {
                let (y, x) =
                    (at / columns % lines * size + cell / size, at % columns * size + cell % size);
                ((at / columns / lines * height + y) * width + x) * channels + channel
            });
            let best = cells.rev().max_by_key(|&cell| sums[cell]).unwrap();
            let z = shift(sums[best], self.linear.alpha) + skip(best);
            (z.clamp(0, 127), (0..=127).contains(&z).then_some(best))
        };
        let values;
        (values, self.kept.sources) = (0..ROWS * lines * columns * channels).map(activate).unzip();
        values
    }

    fn masked(&self, errors: &[i64]) -> Vec<i64> {
        assert!(errors.iter().all(|error| error.abs() <= 2047), "these loops have no clip");
        let mut masked = vec![0; ROWS * self.linear.output().iter().product::<usize>()];
        self.kept
            .sources
            .iter()
            .zip(errors)
            .for_each(|(at, &error)| at.iter().for_each(|&at| masked[at] = error));
        masked
    }

    /// Updates the unit, and returns the error below it.
    fn backward(
        &mut self,
        mut errors: Vec<i64>,
        scale: &mut i32,
        by: u32,
        halvings: i32,
    ) -> Vec<i64> {
        let Linear { outputs, alpha, is_centred, .. } = self.linear;
        // log₂ of 6 rows rounds to 3.
        let f = RATE + halvings + 3 + *scale;
        let sums =
            Vec::from_iter((0..outputs).map(|at| errors[at..].iter().step_by(outputs).sum()));
        self.bias.update(&sums, f - 10);
        self.shown_bias = self.bias.shown();
        if is_centred {
            let mean = means(&errors, outputs);
            errors.iter_mut().enumerate().for_each(|(at, error)| *error -= mean[at % outputs]);
        }
        let (mut below, mut gradient) =
            (vec![0; self.kept.input.len()], vec![0; self.weights.0.len()]);
        self.for_terms(|x, w, sum| {
            below[x] += errors[sum] * (self.weights.0[w] >> 40);
            gradient[w] += errors[sum] * self.kept.input[x];
        });
        self.weights
            .update(&gradient, f - alpha as i32 + if self.linear.index == 0 { 2 } else { 0 });
        *scale += alpha as i32 - by as i32;
        below.into_iter().map(|sum| shift(sum, by)).collect()
    }
}

fn softmax_errors(z: &[i64], label: usize) -> Vec<i64> {
    fn total(z: &[i64]) -> i64 {
        let (first, second @ [_, ..]) = z.split_at(z.len().div_ceil(2)) else { return z[0] };
        let (a, b) = (total(first), total(second));
        a.max(b) + (16.0 * (-(a - b).abs() as f64 / 16.0).exp().ln_1p()).round() as i64
    }
    let probability = |own: &i64| (512.0 * ((own - total(z)) as f64 / 16.0).exp()).round() as i64;
    let mut errors = Vec::from_iter(z.iter().map(|z| probability(z).min(511)));
    errors[label] = 0;
    errors[label] = -errors.iter().sum::<i64>().min(511);
    errors
}

/// One step of `3C3V-MP2-4R3S2-GAP` on images of 12×12×2.
fn step(units: &mut [Unit; 4], rows: Vec<i64>, labels: &[i32], halvings: i32) {
    let [first, inner, outer, last] = units;
    let x = first.forward(rows, 2, |_| 0);
    // From the block's output of 3×3×4 to its input of 5×5×3.
    let source = |at: usize| {
        (at % 4 < 3).then(|| ((at / 36 * 5 + at / 12 % 3 * 2) * 5 + at / 4 % 3 * 2) * 3 + at % 4)
    };
    let middle = inner.forward(x.clone(), 1, |_| 0);
    let block = outer.forward(middle, 1, |at| source(at).map_or(0, |at| x[at]));
    let average =
        |at: usize| shift((0..9).map(|place| block[at / 4 * 36 + place * 4 + at % 4]).sum(), 4);
    let sums = last.sums((0..ROWS * 4).map(average).collect());
    let z = Vec::from_iter(sums.into_iter().map(|sum| shift(sum, last.linear.alpha)));
    let errors = z.chunks(5).zip(labels).flat_map(|(z, &label)| softmax_errors(z, label as usize));

    let mut scale = 13;
    let below = last.backward(errors.collect(), &mut scale, 7, halvings);
    scale += 4;
    let skip =
        outer.masked(&Vec::from_iter((0..block.len()).map(|at| below[at / 36 * 4 + at % 4])));
    let middle = outer.backward(skip.clone(), &mut scale, outer.linear.alpha - 2, halvings);
    let mut below =
        inner.backward(inner.masked(&middle), &mut scale, inner.linear.alpha + 2, halvings);
    (0..skip.len()).for_each(|at| source(at).into_iter().for_each(|to| below[to] += skip[at]));
    first.backward(first.masked(&below), &mut scale, 8, halvings);
}

#[test]
fn plain_loops_give_the_same_model() {
    let bytes = Bounds::around_zero(127);
    let plain =
        Network::int8("3C3V-MP2-4R3S2-GAP", [12, 12, 2], bytes, Target::Softmax(5)).unwrap();
    for network in [plain.centred().unwrap(), plain] {
        let model = Model::initial_for(Optimizer::Momentum, network.clone(), 14, true, 2);
        let mut units = std::array::from_fn(|index| {
            let own = model.parameters().filter(|(it, _)| it.linear().index == index);
            let mut states = own.map(|(_, it)| {
                State(it.values().map(|x| x << 34).collect(), vec![0; it.words().len()])
            });
            let (weights, bias) = (states.next().unwrap(), states.next().unwrap());
            Unit {
                linear: network.linears()[index],
                shown_bias: bias.1.clone(),
                weights,
                bias,
                mean: None,
                kept: Kept::default(),
            }
        });
        let mut recipe = Recipe::new(Optimizer::Momentum);
        (recipe.rate, recipe.batch) = (RATE as u32, ROWS as u64);
        let (mut trainer, mut dice) = (Trainer::new(model.clone(), recipe), Dice(1));
        for halvings in [2, 1, 0, 0, 0, 0, 1, 4] {
            let rows = dice.tensor([ROWS, 12, 12, 2], bytes);
            let labels = dice.tensor([ROWS, 1, 1, 1], network.label_bounds());
            step(&mut units, rows.values().collect(), labels.words(), halvings);
            trainer.step(&mut Clear(Compute::PORTABLE), rows, &labels, halvings as u32).unwrap();
            let expected = units.iter().flat_map(|it| {
                [it.weights.shown(), it.bias.shown()].into_iter().chain(it.mean.clone())
            });
            let found = trainer.model().tensors().iter().map(|it| Vec::from_iter(it.values()));
            assert_eq!(Vec::from_iter(found), Vec::from_iter(expected));
        }
        let moved = model.tensors()[0].values().zip(trainer.model().tensors()[0].values());
        assert!(moved.filter(|(then, now)| then >> 6 != now >> 6).count() > 20);
    }
}
