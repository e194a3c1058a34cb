//! Tensors as coefficients, so that one product of polynomials does a tile of a matrix product or
//! of a convolution, with no patch spelled out (Cheetah: Huang, Lu, Hong and Ding,
//! ePrint 2022/207).
//!
//! Every product is `out[f, g, s] = Σ image[f, k, s + t − pad] · filter[g, k, t]`, summed over `k`
//! and `t`. In a forward product, `f` is the row of the batch, `g` the output channel, `k` the
//! input channel, `s` the position and `t` the tap. Positions and taps have two axes each.
//!
//! A coefficient's index has a digit for each axis. The lowest is one of `k`, `f` and `g`, the
//! image's position comes next, and the other two are the highest. The filter has `k` and `t`
//! reversed, so the terms of a sum all meet at the coefficient where those digits are greatest.
//! Terms whose digits carry land on other coefficients, which are not used.

use crate::base::{Convolution, Shape};
use core::ops::Range;

/// A size, or a place, on each axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Axes {
    pub(crate) f: usize,
    pub(crate) g: usize,
    pub(crate) k: usize,
    pub(crate) s: [usize; 2],
    pub(crate) t: [usize; 2],
}

/// One of the two factors.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Multiplicand {
    Image,
    Filter,
}

/// An axis that can be the lowest digit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Digit {
    K,
    F,
    G,
}

/// A product's sizes, and its tensors' strides.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Correlation {
    pub(crate) sizes: Axes,
    /// The image's height and width.
    extent: [usize; 2],
    pad: [usize; 2],
    /// The image's strides along f, k and the two axes of its position.
    image: [usize; 4],
    /// The filter's strides along g, k and the two axes of t.
    filter: [usize; 4],
    /// The output's strides along f, g and the two axes of s.
    out: [usize; 4],
}

/// The strides of a tensor's rows, channels, height and width.
fn strides([_, height, width, channels]: Shape) -> [usize; 4] {
    [height * width * channels, 1, width * channels, channels]
}

fn swapped([a, b, y, x]: [usize; 4]) -> [usize; 4] {
    [b, a, y, x]
}

impl Correlation {
    /// The input times the weights, at a stride of 1.
    pub(crate) fn forward(convolution: &Convolution) -> Self {
        let [rows, height, width, channels] = convolution.input;
        let [_, lines, columns, _] = convolution.output_shape();
        let Convolution { outputs: g, kernel: t, .. } = *convolution;
        Self {
            sizes: Axes { f: rows, g, k: channels, s: [lines, columns], t },
            extent: [height, width],
            pad: convolution.padding.map(|[before, _]| before),
            image: strides(convolution.input),
            filter: strides(convolution.weight_shape()),
            out: strides(convolution.output_shape()),
        }
    }

    /// The input times the errors: the rows are summed, and the errors are the filter.
    pub(crate) fn gradient(convolution: &Convolution) -> Self {
        Self::forward(convolution).turned()
    }

    /// The weight gradient of this product: f and k change places, and so do s and t.
    fn turned(self) -> Self {
        let Axes { f, g, k, s, t } = self.sizes;
        let image = swapped(self.image);
        let filter = swapped(self.out);
        let out = swapped(self.filter);
        Self { sizes: Axes { f: k, g, k: f, s: t, t: s }, image, filter, out, ..self }
    }
}

/// A correlation cut into tiles of one size.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Packing {
    pub(crate) whole: Correlation,
    pub(crate) tile: Axes,
    pub(crate) lowest: Digit,
    /// How many tiles there are on each axis.
    grid: Axes,
}

/// One axis of a [`Walk`].
#[derive(Clone, Copy)]
struct WalkAxis {
    len: usize,
    /// From one element to the next in the tensor.
    stride: usize,
    /// From one element to the next among the coefficients.
    step: isize,
}

/// An element's index in its tensor, and its coefficient's in a polynomial.
#[derive(Clone, Copy)]
struct Point {
    index: usize,
    coefficient: usize,
}

impl WalkAxis {
    fn points(self, from: Point) -> impl Iterator<Item = Point> {
        (0..self.len).map(move |at| Point {
            index: from.index + at * self.stride,
            coefficient: from.coefficient.wrapping_add_signed(at as isize * self.step),
        })
    }
}

/// A box of a tensor's elements, and where each lies among the coefficients.
struct Walk {
    axes: [WalkAxis; 4],
    start: Point,
}

impl Walk {
    /// Over `ranges` of a tensor with these `strides`, from `coefficient` on in these `steps`.
    fn new(
        ranges: [Range<usize>; 4],
        strides: [usize; 4],
        steps: [isize; 4],
        coefficient: usize,
    ) -> Self {
        let index = ranges.iter().zip(strides).map(|(range, stride)| range.start * stride).sum();
        let walk_axis = |axis: usize| WalkAxis {
            len: ranges[axis].len(),
            stride: strides[axis],
            step: steps[axis],
        };
        Self { axes: core::array::from_fn(walk_axis), start: Point { index, coefficient } }
    }

    /// Calls `each` with the index of every element, and of its coefficient.
    fn visit(mut self, mut each: impl FnMut(usize, usize)) {
        // The longest run is the innermost loop.
        self.axes.sort_by_key(|axis| axis.len);
        let [first, second, third, longest] = self.axes;
        let starts = first.points(self.start).flat_map(|at| second.points(at));
        for start in starts.flat_map(|at| third.points(at)) {
            longest.points(start).for_each(|point| each(point.index, point.coefficient));
        }
    }
}

/// How far one place on each axis moves among the coefficients.
struct Steps {
    k: isize,
    f: isize,
    g: isize,
    y: isize,
    x: isize,
}

/// One tile's part of the axes f and s, or of the axes k and t.
struct Ranges {
    lead: Range<usize>,
    y: Range<usize>,
    x: Range<usize>,
}

impl Ranges {
    /// Tile `index` of a box of size `all`, cut into tiles of size `tile`.
    fn of_tile(index: usize, tile: [usize; 3], all: [usize; 3]) -> Self {
        let piece = |axis: usize, at: usize| at * tile[axis]..all[axis].min((at + 1) * tile[axis]);
        let high = all[1].div_ceil(tile[1]);
        let wide = all[2].div_ceil(tile[2]);
        Self {
            lead: piece(0, index / (high * wide)),
            y: piece(1, index / wide % high),
            x: piece(2, index % wide),
        }
    }
}

impl Packing {
    pub(crate) fn new(whole: Correlation, tile: Axes, lowest: Digit) -> Self {
        let all = whole.sizes;
        let both =
            |all: [usize; 2], one: [usize; 2]| [all[0].div_ceil(one[0]), all[1].div_ceil(one[1])];
        let grid = Axes {
            f: all.f.div_ceil(tile.f),
            g: all.g.div_ceil(tile.g),
            k: all.k.div_ceil(tile.k),
            s: both(all.s, tile.s),
            t: both(all.t, tile.t),
        };
        Self { whole, tile, lowest, grid }
    }

    /// The gradient of this forward product, with every tile of the image laid out as it is here.
    pub(crate) fn gradient(&self, degree: usize) -> Self {
        assert!(self.lowest == Digit::F, "the filter's axis must be the highest digit");
        let Axes { f, k, s, t, .. } = self.tile;
        let all = self.whole.sizes.g;
        let g = all.div_ceil(all.div_ceil(degree / self.filled(Multiplicand::Image)));
        Self::new(self.whole.turned(), Axes { f: k, g, k: f, s: t, t: s }, Digit::K)
    }

    /// The number of inner tiles, along k and t. Their products are summed into one tile of the
    /// output.
    pub(crate) fn inner(&self) -> usize {
        let grid = self.grid;
        grid.k * grid.t[0] * grid.t[1]
    }

    /// The number of an operand's outer tiles, along the axes that are not summed over. Each has
    /// all the [`inner`](Self::inner) ones.
    pub(crate) fn outer(&self, operand: Multiplicand) -> usize {
        let grid = self.grid;
        if operand == Multiplicand::Image { grid.f * grid.s[0] * grid.s[1] } else { grid.g }
    }

    pub(crate) fn tiles_along(&self, axis: Digit) -> usize {
        match axis {
            Digit::K => self.grid.k,
            Digit::F => self.grid.f,
            Digit::G => self.grid.g,
        }
    }

    /// The row and the place in that row of an image tile's first element, and of its last. A tile
    /// that hangs wholly over the image's edge has none.
    pub(super) fn corners(&self, [outer, inner]: [usize; 2]) -> Option<[[usize; 2]; 2]> {
        let Walk { axes, start } = self.image_tile(outer, inner);
        let reach = axes.iter().map(|axis| Some(axis.len.checked_sub(1)? * axis.stride));
        let last = start.index + reach.sum::<Option<usize>>()?;
        let row_len = self.whole.image.into_iter().max()?;
        Some([start.index, last].map(|index| [index / row_len, index % row_len]))
    }

    /// The height and width of the image under a tile.
    pub(crate) fn window(tile: Axes) -> [usize; 2] {
        [tile.s[0] + tile.t[0] - 1, tile.s[1] + tile.t[1] - 1]
    }

    /// The most coefficients of one tile that are not zero.
    pub(crate) fn filled(&self, operand: Multiplicand) -> usize {
        let tile = self.tile;
        let [height, width] = Self::window(self.tile);
        match operand {
            Multiplicand::Image => tile.k * tile.f * height * width,
            Multiplicand::Filter => tile.k * tile.g * tile.t[0] * tile.t[1],
        }
    }

    fn steps(&self) -> Steps {
        let [height, width] = Self::window(self.tile);
        let sizes = [self.tile.k, self.tile.f, self.tile.g, height, width];
        let lowest = self.lowest as usize;
        let mut steps = [0; 5];
        let mut step = 1;
        for axis in [lowest, 4, 3].into_iter().chain((0..3).filter(|&axis| axis != lowest)) {
            steps[axis] = step as isize;
            step *= sizes[axis];
        }
        let [k, f, g, y, x] = steps;
        Steps { k, f, g, y, x }
    }

    /// The coefficient at which the terms of a tile's first sum meet.
    fn meeting_point(&self) -> usize {
        let steps = self.steps();
        let last = |size: usize, step: isize| (size - 1) * step as usize;
        last(self.tile.k, steps.k) + last(self.tile.t[0], steps.y) + last(self.tile.t[1], steps.x)
    }

    /// The rows and output positions of the image's outer tile.
    fn outputs(&self, outer: usize) -> Ranges {
        let sizes = |axes: Axes| [axes.f, axes.s[0], axes.s[1]];
        Ranges::of_tile(outer, sizes(self.tile), sizes(self.whole.sizes))
    }

    /// The channels and taps of an inner tile, which are summed over.
    fn terms(&self, inner: usize) -> Ranges {
        let sizes = |axes: Axes| [axes.k, axes.t[0], axes.t[1]];
        Ranges::of_tile(inner, sizes(self.tile), sizes(self.whole.sizes))
    }

    /// The filters of the filter's outer tile.
    fn filters(&self, outer: usize) -> Range<usize> {
        outer * self.tile.g..self.whole.sizes.g.min((outer + 1) * self.tile.g)
    }

    /// `filter[g, k, t]` runs backwards from the meeting point in k and t.
    fn filter_tile(&self, outer: usize, inner: usize) -> Walk {
        let terms = self.terms(inner);
        let Steps { k, g, y, x, .. } = self.steps();
        let ranges = [self.filters(outer), terms.lead, terms.y, terms.x];
        Walk::new(ranges, self.whole.filter, [g, -k, -y, -x], self.meeting_point())
    }

    /// `image[f, k, s + t − pad]` runs forwards. Where the window hangs over the image's edge, its
    /// coefficients stay zero.
    fn image_tile(&self, outer: usize, inner: usize) -> Walk {
        let outputs = self.outputs(outer);
        let terms = self.terms(inner);
        let Steps { k, f, y, x, .. } = self.steps();
        let inside = |axis: usize, s: &Range<usize>, t: &Range<usize>| {
            let start = (s.start + t.start).saturating_sub(self.whole.pad[axis]);
            let end = (s.end + t.end - 1).saturating_sub(self.whole.pad[axis]);
            start..end.min(self.whole.extent[axis])
        };
        let lines = inside(0, &outputs.y, &terms.y);
        let columns = inside(1, &outputs.x, &terms.x);
        let padding_above = self.whole.pad[0].saturating_sub(outputs.y.start + terms.y.start);
        let padding_left = self.whole.pad[1].saturating_sub(outputs.x.start + terms.x.start);
        let first = padding_above * y as usize + padding_left * x as usize;
        Walk::new([outputs.lead, terms.lead, lines, columns], self.whole.image, [f, k, y, x], first)
    }

    /// `out[f, g, s]` runs forwards from the meeting point.
    fn output_tile(&self, [image, filter]: [usize; 2]) -> Walk {
        let outputs = self.outputs(image);
        let Steps { f, g, y, x, .. } = self.steps();
        let ranges = [outputs.lead, self.filters(filter), outputs.y, outputs.x];
        Walk::new(ranges, self.whole.out, [f, g, y, x], self.meeting_point())
    }

    /// Calls `each` with the index of each element of a factor's tile, and of its coefficient.
    pub(crate) fn for_placed(
        &self,
        factor: Multiplicand,
        [outer, inner]: [usize; 2],
        each: impl FnMut(usize, usize),
    ) {
        let walk = match factor {
            Multiplicand::Image => self.image_tile(outer, inner),
            Multiplicand::Filter => self.filter_tile(outer, inner),
        };
        walk.visit(each);
    }

    /// How many of the output's elements the product of two outer tiles holds.
    pub(crate) fn count_useful(&self, outer: [usize; 2]) -> usize {
        self.output_tile(outer).axes.iter().map(|axis| axis.len).product()
    }

    /// Calls `each` with the index of each of those elements, and of its coefficient.
    pub(crate) fn for_useful(&self, outer: [usize; 2], each: impl FnMut(usize, usize)) {
        self.output_tile(outer).visit(each);
    }
}
