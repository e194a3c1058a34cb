//! The clear engine follows the training recipe, which is written out again here in scalars.

use quotient_core::testing::Dice;
use quotient_core::*;
use std::collections::BTreeSet;

const SIGNED: Bounds = Bounds::around_zero(127);

fn shift(x: i64, by: i32) -> i64 {
    if by <= 0 { x << -by } else { (x + (1 << (by - 1))) >> by }
}

fn bit_length(x: i64) -> i32 {
    64 - x.leading_zeros() as i32
}

fn top(values: &[i64]) -> i32 {
    bit_length(values.iter().fold(0, |any, &x| any | if x < 0 { !x } else { x }))
}

fn normalize(values: &[i64]) -> Vec<i64> {
    let top = top(values);
    values.iter().map(|&x| shift(x, top - 7).clamp(-127, 127)).collect()
}

fn wide(tensor: &Tensor<Plain>) -> Vec<i64> {
    tensor.words().iter().map(|&word| word.into()).collect()
}

/// The matrix, row by row, whose entry (i, j) is the sum over k of `term(i, j, k)`.
fn sums([rows, columns, terms]: [usize; 3], term: impl Fn(usize, usize, usize) -> i64) -> Vec<i64> {
    let entry = |at| (0..terms).map(|k| term(at / columns, at % columns, k)).sum();
    (0..rows * columns).map(entry).collect()
}

struct Scalar {
    recipe: Recipe,
    bits: i32,
    /// Each layer's weights and then its biases: the latent value, m, v and peak.
    tensors: Vec<Vec<[i64; 4]>>,
    scales_seen: BTreeSet<i32>,
}

impl Scalar {
    fn update(&mut self, tensor: usize, gradient: &[i64], rate: i32) {
        let limit = (1 << (self.bits - 1)) - 1;
        for ([latent, m, v, peak], g) in self.tensors[tensor].iter_mut().zip(normalize(gradient)) {
            let (mut direction, mut fraction) = (g, 7);
            if self.recipe.optimizer == Optimizer::AmsGrad {
                *m += g - shift(*m, 3);
                *v += g.abs() - (*v >> 7);
                *peak |= *v;
                let scale = bit_length(*peak | 2047) - 7;
                self.scales_seen.insert(scale);
                (direction, fraction) = ((*m << 7) >> scale, 10);
            }
            let step = shift(direction, fraction - (self.bits - 1) + rate);
            *latent = (*latent - step).clamp(-limit, limit);
        }
    }

    fn step(&mut self, mut a: Vec<i64>, labels: &[i64], halvings: u32) {
        let (rows, quarter, mut tape) = (labels.len(), 1 << (self.bits - 3), Vec::new());
        for layer in self.tensors.chunks(2) {
            let (n, m) = (a.len() / rows, layer[1].len());
            let ternary = |x: &[i64; 4]| i64::from(x[0] >= quarter) - i64::from(x[0] < -quarter);
            let w: Vec<_> = layer[0].iter().map(ternary).collect();
            let alpha = (1.5 / (6.0 / n as f64).sqrt()).log2().round().max(0.0) as i32;
            let mut z = sums([rows, m, n], |row, j, k| a[row * n + k] * w[j * n + k]);
            for (at, z) in z.iter_mut().enumerate() {
                *z = shift(*z + shift(layer[1][at % m][0], self.bits - 8 - alpha), alpha);
            }
            let next = z.iter().map(|&z| z.clamp(0, 127)).collect();
            tape.push((std::mem::replace(&mut a, next), w, z));
        }
        let (classes, last) = (a.len() / rows, tape.len() - 1);
        let target = |at: usize| 127 * i64::from(labels[at / classes] == (at % classes) as i64);
        let mut error: Vec<_> = (0..a.len()).map(|at| a[at] - target(at)).collect();
        let rate = (self.recipe.rate + halvings) as i32;
        for (layer, (a, w, z)) in tape.iter().enumerate().rev() {
            let (n, m) = (a.len() / rows, z.len() / rows);
            let unmasked = layer == last && self.recipe.loss == Loss::Clipped;
            let masked = |(e, z): (i64, &i64)| e * i64::from(unmasked || (1..=127).contains(z));
            let u: Vec<_> = normalize(&error).into_iter().zip(z).map(masked).collect();
            error = sums([rows, n, m], |row, k, j| u[row * m + j] * w[j * n + k]);
            let gradient = sums([m, n, rows], |j, k, row| u[row * m + j] * a[row * n + k]);
            self.update(2 * layer, &gradient, rate);
            self.update(2 * layer + 1, &sums([1, m, rows], |_, j, row| u[row * m + j]), rate + 2);
        }
    }
}

#[test]
fn training_equals_the_scalar_recipe() {
    for optimizer in [Optimizer::Sgd, Optimizer::AmsGrad] {
        let mut scales_seen = BTreeSet::new();
        for (loss, bits) in [Loss::Clipped, Loss::Mse].into_iter().flat_map(|l| [(l, 12), (l, 8)]) {
            let (mut dice, mut recipe) = (Dice(1), Recipe::new(optimizer));
            recipe.loss = loss;
            let network = Network::new("13FC-7FC", [1, 1, 29], SIGNED, 3).unwrap();
            let model = Model::initial(network.clone(), bits, true, 7);
            let start = |tensor| wide(tensor).into_iter().map(|x| [x, 0, 0, 0]).collect();
            let tensors = model.tensors().iter().map(start).collect();
            let mut scalar = Scalar { recipe, bits: bits as i32, tensors, scales_seen };
            let mut trainer = Trainer::new(model.clone(), recipe);
            for step in 0..1000 {
                let (count, halvings) = (1 + dice.below(20), step / 200);
                let rows = dice.tensor([count, 1, 1, 29], SIGNED);
                let labels = dice.tensor([count, 1, 1, 1], network.label_bounds());
                // Zero rows from one class push the last biases one way, which raises the peak.
                let (rows, labels) = match step {
                    300..600 => (
                        Tensor::zeros(rows.shape(), SIGNED),
                        Tensor::zeros(labels.shape(), labels.bounds()),
                    ),
                    _ => (rows, labels),
                };
                scalar.step(wide(&rows), &wide(&labels), halvings);
                trainer.step(&mut Clear(Compute::PORTABLE), rows, &labels, halvings).unwrap();
                for (tensor, expected) in trainer.model().tensors().iter().zip(&scalar.tensors) {
                    let expected: Vec<_> = expected.iter().map(|state| state[0]).collect();
                    assert_eq!(wide(tensor), expected, "step {step}, {bits} bits, {recipe:?}");
                }
            }
            assert_ne!(trainer.model(), &model);
            scales_seen = scalar.scales_seen;
        }
        if optimizer == Optimizer::AmsGrad {
            assert_eq!(scales_seen, [4, 5, 6, 7].into(), "the peak must take every level");
        }
    }
}

#[test]
fn products_and_gradients_equal_naive_loops() {
    let (mut dice, mut clear) = (Dice(2), Clear(Compute::PORTABLE));
    for [rows, n, m] in [[1, 1, 1], [37, 13, 5], [3, 784, 17], [130, 67, 129], [2100, 3, 2]] {
        let geometry = Geometry { input: [rows, 1, 1, n], kernel: [1, 1], outputs: m };
        let input = dice.tensor(geometry.input, SIGNED);
        let weights = dice.tensor(geometry.weight_shape(), TERNARY);
        let [bias, errors] = [1, rows].map(|rows| dice.tensor([rows, 1, 1, m], SIGNED));
        let [a, w, b, u] = [&input, &weights, &bias, &errors].map(wide);

        let product = clear.product(&geometry, &input, &weights, Some(&bias), 9).unwrap();
        let mut expected = sums([rows, m, n], |row, j, k| a[row * n + k] * w[j * n + k]);
        expected.iter_mut().enumerate().for_each(|(at, sum)| *sum += b[at % m] + 9);
        assert_eq!(wide(&product), expected);

        let of_weights = clear.weight_gradient(&geometry, &input, &errors).unwrap();
        let gradients = vec![of_weights, clear.bias_gradient(&errors)];
        let expected = [
            sums([m, n, rows], |j, k, row| u[row * m + j] * a[row * n + k]),
            sums([1, m, rows], |_, j, row| u[row * m + j]),
        ];
        for (leading, sums) in clear.leading_gradient_bits(gradients).unwrap().iter().zip(expected)
        {
            let top = top(&sums);
            assert_eq!(wide(leading), sums.iter().map(|x| x << 8 >> top).collect::<Vec<_>>());
        }
    }
}
