//! Graphs give the same bits in the clear, by plain loops, and between two parties on every plan.

use quotient_core::graph::{Graph, Node, Operation, Weighted, Window, likeliest};
use quotient_core::testing::{
    Dice, SAMPLE_GRAPH, as_both_parties, every_plan, plans_on_every_link,
};
use quotient_core::*;

#[derive(Clone)]
struct Image {
    shape: [usize; 3],
    values: Vec<i64>,
}

impl Image {
    fn of(shape: [usize; 3], value: impl Fn([usize; 3]) -> i64) -> Self {
        let [height, width, channels] = shape;
        let place = |at| [at / channels / width, at / channels % width, at % channels];
        Self { shape, values: (0..height * width * channels).map(|at| value(place(at))).collect() }
    }

    fn at(&self, [y, x, channel]: [usize; 3]) -> i64 {
        self.values[(y * self.shape[1] + x) * self.shape[2] + channel]
    }

    /// An image of what `value` makes of each window's taps and positions, and of a channel.
    fn under(
        &self,
        window: Window,
        channels: usize,
        value: impl Fn(&[(usize, usize, usize)], usize) -> i64,
    ) -> Self {
        let [lines, columns] = window.output([self.shape[0], self.shape[1]]).unwrap();
        Self::of([lines, columns, channels], |[y, x, channel]| {
            let taps = (0..window.kernel[0] * window.kernel[1]).filter_map(|tap| {
                let y = (y * window.stride[0] + tap / window.kernel[1])
                    .checked_sub(window.padding[0][0])?;
                let x = (x * window.stride[1] + tap % window.kernel[1])
                    .checked_sub(window.padding[1][0])?;
                (y < self.shape[0] && x < self.shape[1]).then_some((tap, y, x))
            });
            value(&Vec::from_iter(taps), channel)
        })
    }
}

fn by_loops<'a>(
    operation: &Operation,
    inputs: &[&Image],
    tensors: &mut impl Iterator<Item = &'a Tensor<Plain>>,
) -> Image {
    let first = inputs[0];
    let shape @ [height, width, channels] = first.shape;
    match *operation {
        Operation::Linear { window, outputs } => {
            let [weights, bias] = [(); 2].map(|()| tensors.next().unwrap().words());
            first.under(window, outputs, |taps, output| {
                let own = &weights[output * weights.len() / outputs..];
                let terms = taps.iter().flat_map(|&(tap, y, x)| {
                    (0..channels)
                        .map(move |it| first.at([y, x, it]) * own[tap * channels + it] as i64)
                });
                terms.sum::<i64>() + bias[output] as i64
            })
        }
        Operation::Scale { ref factors, offset } => Image::of(shape, |at| {
            first.at(at) * factors[at[2] % factors.len()] as i64 + offset as i64
        }),
        Operation::Add => Image::of(shape, |at| first.at(at) + inputs[1].at(at)),
        Operation::Divide { shift } => Image::of(shape, |at| first.at(at) >> shift),
        Operation::Clip { shift, min, bits } => Image::of(shape, |at| {
            (first.at(at) >> shift).clamp(min.into(), min as i64 + (1 << bits) - 1)
        }),
        Operation::MaxPool(window) => first.under(window, channels, |taps, channel| {
            taps.iter().map(|&(_, y, x)| first.at([y, x, channel])).max().unwrap()
        }),
        Operation::Average { window, counts_padding, precision } => {
            let window = window.unwrap_or(Window { kernel: [height, width], ..Window::POINT });
            first.under(window, channels, |taps, channel| {
                let count =
                    if counts_padding { window.kernel[0] * window.kernel[1] } else { taps.len() };
                let factor = (2f64.powi(precision as i32) / count.max(1) as f64).round() as i64;
                taps.iter().map(|&(_, y, x)| factor * first.at([y, x, channel])).sum()
            })
        }
        Operation::Concatenate => {
            Image::of([height, width, channels + inputs[1].shape[2]], |[y, x, it]| {
                it.checked_sub(channels)
                    .map_or_else(|| first.at([y, x, it]), |it| inputs[1].at([y, x, it]))
            })
        }
        Operation::Select(ref chosen) => {
            Image::of([height, width, chosen.len()], |[y, x, it]| first.at([y, x, chosen[it]]))
        }
        Operation::Reshape(shape) => Image { shape, ..first.clone() },
        Operation::Transpose(axes) => Image::of(axes.map(|axis| shape[axis]), |at| {
            first.at([0, 1, 2].map(|axis| at[axes.iter().position(|&it| it == axis).unwrap()]))
        }),
        _ => unreachable!(),
    }
}

fn any_operation(dice: &mut Dice, [height, width, channels]: [usize; 3]) -> Operation {
    let mut pair = |least, most| [(); 2].map(|()| least + dice.below(most));
    let window =
        Window { kernel: pair(1, 3), stride: pair(1, 2), padding: [pair(0, 2), pair(0, 2)] };
    let shift = dice.below(16) as u32;
    match dice.below(15) {
        0..=2 => {
            Operation::Linear { window, outputs: [channels, 1 + dice.below(40)][dice.below(2)] }
        }
        3 => {
            let count = [1, channels][dice.below(2)];
            let factors = (0..count).map(|_| dice.below(600) as i32 - 300).collect();
            Operation::Scale { factors, offset: dice.below(1000) as i32 - 500 }
        }
        4 | 5 => Operation::Add,
        6 => Operation::Divide { shift },
        7 | 8 => {
            let bits = 1 + dice.below(14) as u32;
            let min = [0, -1 << (bits - 1), dice.below(5000) as i32 - 2500][dice.below(3)];
            Operation::Clip { shift, min, bits }
        }
        9 => Operation::MaxPool(window),
        10 => {
            let window = (dice.below(4) > 0).then_some(window);
            Operation::Average { window, counts_padding: dice.below(2) == 0, precision: shift }
        }
        11 => Operation::Concatenate,
        12 => Operation::Select((0..=dice.below(4)).map(|_| dice.below(channels)).collect()),
        13 => Operation::Reshape([width, channels, height]),
        _ => Operation::Transpose([[2, 0, 1], [1, 2, 0], [1, 0, 2]][dice.below(3)]),
    }
}

/// A model, one row, and the scores that plain loops give it.
fn any_case(dice: &mut Dice) -> (Weighted<Plain>, Tensor<Plain>, Vec<i64>) {
    let (input, bits) = ([4, 5, 3], [4, 8, 12, 14][dice.below(4)]);
    let row = dice.tensor([1, 4, 5, 3], Graph::limits(bits)[0]);
    let mut images = vec![Image { shape: input, values: row.values().collect() }];
    let (mut nodes, mut tensors, mut result) = (Vec::new(), Vec::new(), None);
    while nodes.len() < 9 {
        let last = nodes.len();
        let operation = any_operation(dice, images[last].shape);
        let takes_two = matches!(operation, Operation::Add | Operation::Concatenate);
        let inputs = &[last, dice.below(last + 1)][..1 + usize::from(takes_two)];
        nodes.push(Node::new(operation.clone(), inputs));
        // Any image ends as scores in this way, so it shows whether the node is sound.
        let ending = |ending: [Operation; 2]| {
            let ending = (last + 1..).zip(ending).map(|(value, it)| Node::new(it, [value]));
            Graph::new(input, bits, nodes.iter().cloned().chain(ending).collect())
        };
        let clip = Operation::Clip { shift: 0, min: -1 << 29, bits: 30 };
        let average = Operation::Average { window: None, counts_padding: false, precision: 0 };
        let Ok(graph) = ending([average, clip.clone()]) else {
            nodes.pop();
            continue;
        };
        let (before, mut known) = (tensors.len(), tensors.into_iter());
        let model = Weighted::new(graph, |shape, bounds| {
            known.next().unwrap_or_else(|| dice.tensor(shape, bounds))
        });
        tensors = model.tensors().to_vec();
        let inputs = Vec::from_iter(inputs.iter().map(|&it| &images[it]));
        let image = by_loops(&operation, &inputs, &mut tensors[before..].iter());
        let scores = image.values.iter().map(|&it| it.clamp(-1 << 29, (1 << 29) - 1)).collect();
        let graph = ending([Operation::Reshape([1, 1, image.values.len()]), clip]).unwrap();
        let mut known = tensors.iter().cloned();
        result = Some((Weighted::new(graph, |_, _| known.next().unwrap()), scores));
        images.push(image);
    }
    let (model, scores) = result.unwrap();
    (model, row, scores)
}

/// What party 2 learns of its `rows` from party 1's `model`: the scores, and the `top` classes.
fn privately(
    plan: Plan,
    model: &Weighted<Plain>,
    rows: &Tensor<Plain>,
    top: usize,
) -> Vec<Tensor<Plain>> {
    let [unseen, answers] = as_both_parties(plan, Compute::PORTABLE, |party| {
        let (model, rows) = match party.role() {
            Role::First => (model.clone(), Tensor::zeros(rows.shape(), rows.bounds())),
            Role::Second => (Weighted::new(model.graph().clone(), Tensor::zeros), rows.clone()),
        };
        let (model, rows) = (model.held_by(Role::First), rows.held_by(Role::Second));
        let mut shares = vec![model.scores(party, rows)?];
        if top > 0 {
            shares.push(likeliest(party, &shares[0], top)?);
        }
        shares.iter().map(|it| party.open(it, Some(Role::Second))).collect::<Result<Vec<_>>>()
    });
    assert!(unseen.iter().all(Option::is_none));
    answers.into_iter().flatten().collect()
}

#[test]
fn random_graphs_give_what_plain_loops_do() {
    let plans = Vec::from_iter(every_plan());
    for seed in 0..400 {
        let (model, row, expected) = any_case(&mut Dice(seed));
        let graph = model.graph();
        assert_eq!(&graph.to_string().parse::<Graph>().unwrap(), graph);
        let scores = model.scores(&mut Clear(Compute::PORTABLE), row.clone()).unwrap();
        assert_eq!(Vec::from_iter(scores.values()), expected, "{graph}");
        if seed < 60 {
            let plan = plans[seed as usize % plans.len()];
            assert_eq!(privately(plan, &model, &row, 0), [scores], "{plan:?} on {graph}");
        }
    }
}

#[test]
fn every_plan_gives_the_clear_scores_and_classes() {
    let (graph, mut dice) = (SAMPLE_GRAPH.parse::<Graph>().unwrap(), Dice(1));
    let rows = dice.tensor([3, 5, 5, 2], graph.input_bounds());
    let small = |bounds: Bounds| Bounds::around_zero(bounds.max.min(20_000) / 3);
    let model = Weighted::new(graph, |shape, bounds| {
        Tensor::new(shape, bounds, dice.tensor(shape, small(bounds)).words().to_vec())
    });
    let clear = &mut Clear(Compute::PORTABLE);
    let scores = model.scores(clear, rows.clone()).unwrap();
    let expected = [scores.clone(), likeliest(clear, &scores, 3).unwrap()];
    assert_ne!(expected[0].words()[..7], expected[0].words()[7..14]);
    for plan in plans_on_every_link() {
        assert_eq!(privately(plan, &model, &rows, 3), expected, "{plan:?}");
    }
}

#[test]
fn the_worst_case_does_not_overflow() {
    let text = "input: 1 1 4608 14\nclip 0: 0 0 14\nscale 1: 1 2\nlinear 2: 2 1 1 1 1 0 0 0 0\nclip 3: 12 -536870912 30";
    let graph: Graph = text.parse().unwrap();
    let rows = Tensor::new([1, 1, 1, 4608], graph.input_bounds(), vec![8191; 4608]);
    let model = Weighted::new(graph, |shape, bounds| {
        let half = shape.iter().product::<usize>() / 2;
        Tensor::new(
            shape,
            bounds,
            [bounds.max, bounds.min].map(|it| vec![it as i32; half]).concat(),
        )
    });
    let most = 4608 * 16383 * 8191 + i64::from(i32::MAX);
    let scores = model.scores(&mut Clear(Compute::PORTABLE), rows.clone()).unwrap();
    assert_eq!(Vec::from_iter(scores.values()), [most >> 12, -most >> 12]);
    for plan in every_plan() {
        assert_eq!(privately(plan, &model, &rows, 0)[0], scores, "{plan:?}");
    }
}

#[test]
fn classes_come_in_order_and_a_tie_goes_to_the_first() {
    for classes in [1, 2, 5, 16, 37] {
        let model =
            Weighted::new(Graph::new([1, 1, classes], 4, Vec::new()).unwrap(), Tensor::zeros);
        let rows = Dice(classes as u64).tensor([20, 1, 1, classes], model.graph().input_bounds());
        let expected = rows.words().chunks(classes).flat_map(|row| {
            let row = if classes == 1 { &[0, row[0]] } else { row };
            let mut order = Vec::from_iter(0..row.len() as i32);
            order.sort_by_key(|&class| -row[class as usize]);
            order.into_iter().take(5)
        });
        let top = likeliest(&mut Clear(Compute::PORTABLE), &rows, 5).unwrap();
        assert_eq!(top.words(), Vec::from_iter(expected));
        assert_eq!(privately(Plan::default(), &model, &rows, 5)[1], top);
    }
}

#[test]
fn unsound_and_enormous_graphs_are_refused() {
    let cases = [
        ("input: 1 1 2 15", "too many"),
        ("input: 9999 9999 3 8", "too large"),
        ("input: 2 2 1 8", "no row of scores"),
        ("input: 1 1 2 8\nadd 0 1:", "a later value"),
        ("input: 1 1 2 8\nadd 0:", "too few inputs"),
        ("input: 1 1 2 8\ntanh 0:", "operation 1: its line"),
        ("input: 1 1 2 8\nselect 0: 2", "lacks such a channel"),
        ("input: 1 1 2 8\nlinear 0: 1 1 1 0 1 0 0 0 0", "does not fit"),
        ("input: 1 1 2 8\nmax 0: 1 1 1 1 1 0 0 0", "does not fit"),
        ("input: 1 1 99999 8\nlinear 0: 99999 1 1 1 1 0 0 0 0", "too large"),
        ("input: 1 1 2 8\nscale 0: 0 2000000000\nscale 1: 0 2000000000", "too wide"),
        ("input: 2000 2000 1 8\nlinear 0: 1 999 999 1 1 0 0 0 0", "takes too long"),
        ("input: 1 1 2 8\nclip 0: 40 2000000000 8", "too wide"),
    ];
    for (text, reason) in cases {
        let refusal = text.parse::<Graph>().unwrap_err().to_string();
        assert!(refusal.contains(reason), "{text}: {refusal}");
    }
}
