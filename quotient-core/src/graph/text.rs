//! A graph as text. Each line has a word, the values that it takes, a colon and its figures.

use super::operation::{Node, Operation, Window};
use super::structure::{Graph, GraphError};
use alloc::{vec, vec::Vec};
use core::{fmt, str::FromStr};

fn wide(sizes: &[usize]) -> Vec<i64> {
    sizes.iter().map(|&size| size as i64).collect()
}

fn narrowed<T: TryFrom<i64>>(figures: &[i64]) -> Option<Vec<T>> {
    figures.iter().map(|&figure| figure.try_into().ok()).collect()
}

fn sizes<const COUNT: usize>(figures: &[i64]) -> Option<[usize; COUNT]> {
    narrowed(figures)?.try_into().ok()
}

impl Window {
    fn figures(&self) -> Vec<i64> {
        wide(&[self.kernel, self.stride, self.padding[0], self.padding[1]].concat())
    }

    fn of_figures(figures: &[i64]) -> Option<Self> {
        let [high, wide, down, across, above, below, left, right] = sizes(figures)?;
        let padding = [[above, below], [left, right]];
        Some(Self { kernel: [high, wide], stride: [down, across], padding })
    }
}

impl Operation {
    fn spelt(&self) -> (&'static str, Vec<i64>) {
        let (word, first, rest) = match *self {
            Self::Linear { window, outputs } => ("linear", wide(&[outputs]), window.figures()),
            Self::Scale { ref factors, offset } => {
                ("scale", vec![offset.into()], factors.iter().map(|&it| it.into()).collect())
            }
            Self::Add => ("add", Vec::new(), Vec::new()),
            Self::Divide { shift } => ("divide", vec![shift.into()], Vec::new()),
            Self::Clip { shift, min, bits } => {
                ("clip", vec![shift.into(), min.into(), bits.into()], Vec::new())
            }
            Self::MaxPool(window) => ("max", Vec::new(), window.figures()),
            Self::Average { window, counts_padding, precision } => {
                let window = window.map_or(Vec::new(), |it| it.figures());
                ("average", vec![precision.into(), counts_padding.into()], window)
            }
            Self::Concatenate => ("concatenate", Vec::new(), Vec::new()),
            Self::Select(ref channels) => ("select", wide(channels), Vec::new()),
            Self::Reshape(shape) => ("reshape", wide(&shape), Vec::new()),
            Self::Transpose(axes) => ("transpose", wide(&axes), Vec::new()),
        };
        (word, [first, rest].concat())
    }

    fn read(word: &str, figures: &[i64]) -> Option<Self> {
        let small = |figure: i64| u32::try_from(figure).ok();
        Some(match (word, figures) {
            ("linear", &[outputs, ref window @ ..]) => Self::Linear {
                window: Window::of_figures(window)?,
                outputs: outputs.try_into().ok()?,
            },
            ("scale", &[offset, ref factors @ ..]) => {
                Self::Scale { factors: narrowed(factors)?, offset: offset.try_into().ok()? }
            }
            ("add", []) => Self::Add,
            ("divide", &[shift]) => Self::Divide { shift: small(shift)? },
            ("clip", &[shift, min, bits]) => {
                Self::Clip { shift: small(shift)?, min: min.try_into().ok()?, bits: small(bits)? }
            }
            ("max", window) => Self::MaxPool(Window::of_figures(window)?),
            ("average", &[precision, counts @ 0..=1, ref window @ ..]) => Self::Average {
                window: if window.is_empty() { None } else { Some(Window::of_figures(window)?) },
                counts_padding: counts == 1,
                precision: small(precision)?,
            },
            ("concatenate", []) => Self::Concatenate,
            ("select", channels) => Self::Select(narrowed(channels)?),
            ("reshape", shape) => Self::Reshape(sizes(shape)?),
            ("transpose", axes) => Self::Transpose(sizes(axes)?),
            _ => return None,
        })
    }
}

impl fmt::Display for Graph {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [height, width, channels] = self.input();
        write!(f, "input: {height} {width} {channels} {}", self.bits())?;
        for Node { operation, inputs } in &self.nodes {
            let (word, figures) = operation.spelt();
            write!(f, "\n{word}")?;
            inputs.iter().try_for_each(|input| write!(f, " {input}"))?;
            f.write_str(":")?;
            figures.iter().try_for_each(|figure| write!(f, " {figure}"))?;
        }
        Ok(())
    }
}

/// A line's word, inputs and figures.
fn parts(line: &str) -> Option<(&str, Vec<usize>, Vec<i64>)> {
    let (start, figures) = line.split_once(':')?;
    let mut words = start.split_whitespace();
    let word = words.next()?;
    let inputs = words.map(|it| it.parse().ok()).collect::<Option<_>>()?;
    Some((
        word,
        inputs,
        figures.split_whitespace().map(|it| it.parse().ok()).collect::<Option<_>>()?,
    ))
}

impl FromStr for Graph {
    type Err = GraphError;

    fn from_str(text: &str) -> Result<Self, GraphError> {
        let unreadable = |value| GraphError { value, reason: "its line cannot be read" };
        let mut lines = text.lines().map(parts);
        let input = lines.next().flatten().filter(|it| it.0 == "input" && it.1.is_empty());
        let [height, width, channels, bits] =
            input.and_then(|it| sizes(&it.2)).ok_or(unreadable(0))?;
        let nodes = (1..).zip(lines.take(Self::MOST_NODES + 1)).map(|(value, line)| {
            line.and_then(|(word, inputs, it)| Some(Node::new(Operation::read(word, &it)?, inputs)))
                .ok_or(unreadable(value))
        });
        let bits = bits.try_into().map_err(|_| unreadable(0))?;
        Self::new([height, width, channels], bits, nodes.collect::<Result<_, _>>()?)
    }
}
