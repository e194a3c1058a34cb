//! The clear engine's convolutions, pools and residual blocks, against naive loops.

use quotient_core::testing::Dice;
use quotient_core::*;

const SIGNED: Bounds = Bounds::around_zero(127);

#[derive(Clone)]
struct Image {
    shape: Shape,
    values: Vec<i64>,
}

fn places([n, h, w, c]: Shape) -> impl Iterator<Item = [usize; 4]> {
    (0..n * h * w * c).map(move |at| [at / (h * w * c), at / (w * c) % h, at / c % w, at % c])
}

impl Image {
    fn of(tensor: &Tensor<Plain>) -> Self {
        Self {
            shape: tensor.shape(),
            values: tensor.words().iter().map(|&word| word.into()).collect(),
        }
    }

    fn from_fn(shape: Shape, value: impl Fn([usize; 4]) -> i64) -> Self {
        Self { shape, values: places(shape).map(value).collect() }
    }

    fn index(&self, place: [usize; 4]) -> Option<usize> {
        place
            .into_iter()
            .zip(self.shape)
            .try_fold(0, |index, (at, size)| (at < size).then(|| index * size + at))
    }

    /// Zero outside the image.
    fn at(&self, place: [usize; 4]) -> i64 {
        self.index(place).map_or(0, |index| self.values[index])
    }

    fn add(&mut self, place: [usize; 4], amount: i64) {
        self.index(place).into_iter().for_each(|index| self.values[index] += amount);
    }

    fn top(&self) -> i32 {
        64 - self.values.iter().fold(0, |any, x| any | x ^ x >> 63).leading_zeros() as i32
    }

    fn normalized(&self) -> Self {
        let top = self.top();
        Self::from_fn(self.shape, |at| shift(self.at(at), top - 7).clamp(-127, 127))
    }
}

fn shift(x: i64, by: i32) -> i64 {
    if by <= 0 { x << -by } else { (x + (1 << (by - 1))) >> by }
}

/// Calls `each` with the output, input and weight of every multiplication of a layer.
fn for_products(geometry: Geometry, mut each: impl FnMut([usize; 4], [usize; 4], [usize; 4])) {
    let [rows, height, width, _] = geometry.input;
    for [row, y, x, _] in places([rows, height, width, 1]) {
        for [output, i, j, channel] in places(geometry.weight_shape()) {
            let (v, u) = (
                (y + i).wrapping_sub(geometry.kernel[0] / 2),
                (x + j).wrapping_sub(geometry.kernel[1] / 2),
            );
            each([row, y, x, output], [row, v, u, channel], [output, i, j, channel]);
        }
    }
}

/// The first largest entry of the window at `place`.
fn first_largest(
    input: &Image,
    [high, wide]: [usize; 2],
    [row, y, x, c]: [usize; 4],
) -> [usize; 4] {
    let cells = places([1, high, wide, 1]).map(|[_, i, j, _]| [row, y * high + i, x * wide + j, c]);
    cells.min_by_key(|&cell| -input.at(cell)).unwrap()
}

/// SGD at the default rate on 12-bit weights, without biases.
struct Naive {
    latent: Vec<Image>,
    tape: Vec<Image>,
}

impl Naive {
    fn ternary(&self, linear: &Linear, at: [usize; 4]) -> i64 {
        let latent = self.latent[linear.index].at(at);
        i64::from(latent >= 512) - i64::from(latent < -512)
    }

    fn linear(&mut self, linear: &Linear, x: Image, skip: Option<&Image>) -> Image {
        let geometry = linear.geometry(x.shape[0]);
        let x = Image { shape: geometry.input, ..x };
        let mut sums = Image::from_fn([x.shape[0], x.shape[1], x.shape[2], linear.outputs], |_| 0);
        for_products(geometry, |to, from, weight| {
            sums.add(to, x.at(from) * self.ternary(linear, weight))
        });
        let z = Image::from_fn(sums.shape, |at| {
            shift(sums.at(at), linear.alpha as i32) + skip.map_or(0, |skip| skip.at(at))
        });
        self.tape.extend([x, Image::from_fn(z.shape, |at| (1..=127).contains(&z.at(at)).into())]);
        Image::from_fn(z.shape, |at| z.at(at).clamp(0, 127))
    }

    /// The masked error, and the error below.
    fn unlinear(&mut self, linear: &Linear, error: Image) -> (Image, Image) {
        let (mask, x) = (self.tape.pop().unwrap(), self.tape.pop().unwrap());
        let error = Image { shape: mask.shape, ..error.normalized() };
        let (masked, geometry) = (
            Image::from_fn(mask.shape, |at| error.at(at) * mask.at(at)),
            linear.geometry(x.shape[0]),
        );
        let [mut below, mut gradient] =
            [x.shape, geometry.weight_shape()].map(|shape| Image::from_fn(shape, |_| 0));
        for_products(geometry, |to, from, weight| {
            below.add(from, masked.at(to) * self.ternary(linear, weight));
            gradient.add(weight, masked.at(to) * x.at(from));
        });
        let (step, latent) = (gradient.normalized(), &mut self.latent[linear.index]);
        *latent =
            Image::from_fn(step.shape, |at| (latent.at(at) - 2 * step.at(at)).clamp(-2047, 2047));
        (masked, below)
    }

    fn pool(&mut self, window: [usize; 2], x: Image) -> Image {
        let [rows, height, width, channels] = x.shape;
        let pooled =
            Image::from_fn([rows, height / window[0], width / window[1], channels], |at| {
                x.at(first_largest(&x, window, at))
            });
        self.tape.extend([x, pooled.clone()]);
        pooled
    }

    fn unpool(&mut self, window: [usize; 2], error: Image) -> Image {
        let (pooled, x) = (self.tape.pop().unwrap(), self.tape.pop().unwrap());
        let mut below = Image::from_fn(x.shape, |_| 0);
        places(pooled.shape)
            .zip(error.values)
            .for_each(|(at, error)| below.add(first_largest(&x, window, at), error));
        below
    }

    fn step(&mut self, network: &Network, mut x: Image, labels: &[i32]) {
        for (_, layer, _) in network.hidden() {
            x = match layer {
                Layer::Linear(linear) => self.linear(&linear, x, None),
                Layer::Pool(window) => self.pool(window, x),
                Layer::Residual { pool, inner, outer } => {
                    let x = self.pool(pool.unwrap_or([1, 1]), x);
                    let middle = self.linear(&inner, x.clone(), None);
                    self.linear(&outer, middle, Some(&x))
                }
                _ => panic!("a layer without a reference"),
            };
        }
        let output = self.linear(&network.output(), x, None);
        self.tape.last_mut().unwrap().values.fill(1);
        let error = Image::from_fn(output.shape, |at| {
            output.at(at) - 127 * i64::from(labels[at[0]] == at[3] as i32)
        });
        let mut error = self.unlinear(&network.output(), error).1;
        for (_, layer, _) in network.hidden().rev() {
            error = match layer {
                Layer::Linear(linear) => self.unlinear(&linear, error).1,
                Layer::Pool(window) => self.unpool(window, error),
                Layer::Residual { pool, inner, outer } => {
                    let (skip, middle) = self.unlinear(&outer, error);
                    let gap = (outer.alpha + inner.alpha) as i32 - (middle.top() - 7);
                    let branch = self.unlinear(&inner, middle).1;
                    self.unpool(
                        pool.unwrap_or([1, 1]),
                        Image::from_fn(branch.shape, |at| skip.at(at) + shift(branch.at(at), gap)),
                    )
                }
                _ => panic!("a layer without a reference"),
            };
        }
    }
}

#[test]
fn training_equals_naive_loops() {
    for (spec, [height, width, channels]) in [
        ("3C3-MP2-17C5-4FC", [7, 5, 3]),
        ("2C5-MP3-5C1", [7, 10, 1]),
        ("MP2-4C3-MP2-MP2-3C3", [17, 1, 3]),
        ("3C3-3R3-3R1-5D3-5R5-MP2", [9, 5, 1]),
    ] {
        let (network, mut dice) =
            (Network::new(spec, [height, width, channels], SIGNED, 3).unwrap(), Dice(4));
        let model = Model::initial(network.clone(), 12, false, 1);
        let mut naive =
            Naive { latent: model.tensors().iter().map(Image::of).collect(), tape: Vec::new() };
        let mut trainer = Trainer::new(model.clone(), Recipe::new(Optimizer::Sgd));
        for rows in [9, 1, 5, 4, 7, 2] {
            let (x, labels) = (
                dice.tensor([rows, height, width, channels], SIGNED),
                dice.tensor([rows, 1, 1, 1], network.label_bounds()),
            );
            naive.step(&network, Image::of(&x), labels.words());
            trainer.step(&mut Clear(Compute::PORTABLE), x, &labels, 0).unwrap();
        }
        for ((tensor, expected), initial) in
            trainer.model().tensors().iter().zip(&naive.latent).zip(model.tensors())
        {
            assert_eq!(Image::of(tensor).values, expected.values, "{spec}");
            assert_ne!(tensor, initial, "{spec}");
        }
    }
}

#[test]
fn an_axis_of_length_one_has_no_padding() {
    let network = Network::new("8C3-MP2", [128, 1, 12], SIGNED, 4).unwrap();
    assert_eq!((network.linears()[0].kernel, network.output().input), ([3, 1], [1, 1, 64 * 8]));
}

#[test]
fn a_network_that_does_not_fit_is_refused_with_the_layer_and_the_shapes() {
    for (spec, input, cause) in [
        (
            "MP2-MP5",
            [8, 9, 1],
            "layer 2 (\"MP5\") has a window of 5, which is larger than its input of 4x4x1",
        ),
        ("4C3", [1, 1, 30], "30 values with no shape"),
        ("9FC-4C3", [8, 8, 1], "follows a dense layer"),
        ("4C3-8R3", [8, 8, 1], "has 8 channels, but its input is 8x8x4"),
        ("4C2", [8, 8, 1], "odd kernel"),
    ] {
        let why = Network::new(spec, input, SIGNED, 2).unwrap_err().to_string();
        assert!(why.contains(cause), "{why}");
    }
}
