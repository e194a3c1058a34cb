//! Tensors as coefficients, so that one product of polynomials does a tile of a matrix product or
//! of a convolution, with no patch spelled out (as in Cheetah, Huang et al., 2022).
//!
//! Every product is `out[f, g, s] = Σ image[f, k, s + t − pad] · filter[g, k, t]` over `k` and
//! `t`, where `s` and `t` have two axes. A coefficient's index has a digit for each axis: first one of
//! `k`, `f` and `g`, then the image's position, then the other two. The filter has `k` and `t`
//! reversed, so the terms of a sum meet where those digits are highest, and whatever carries lands
//! somewhere else.

use crate::Geometry;
use core::ops::Range;

/// A size, or a place, on each axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Axes {
    pub(super) f: usize,
    pub(super) g: usize,
    pub(super) k: usize,
    pub(super) s: [usize; 2],
    pub(super) t: [usize; 2],
}

/// One of the two factors.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operand {
    Image,
    Filter,
}

/// An axis that can be the lowest digit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Digit {
    K,
    F,
    G,
}

/// A product's sizes, and its tensors' strides.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Correlation {
    pub(super) sizes: Axes,
    extent: [usize; 2],
    pad: [usize; 2],
    /// Of f, k and the position.
    image: [usize; 4],
    /// Of g, k and t.
    filter: [usize; 4],
    /// Of f, g and s.
    out: [usize; 4],
}

/// The strides of a tensor's rows, channels, height and width.
fn strides([_, height, width, channels]: crate::Shape) -> [usize; 4] {
    [height * width * channels, 1, width * channels, channels]
}

fn swapped([a, b, y, x]: [usize; 4]) -> [usize; 4] {
    [b, a, y, x]
}

impl Correlation {
    /// The input times the weights.
    pub(crate) fn forward(geometry: &Geometry) -> Self {
        let ([rows, height, width, channels], kernel) = (geometry.input, geometry.kernel);
        Self {
            sizes: Axes {
                f: rows,
                g: geometry.outputs,
                k: channels,
                s: [height, width],
                t: kernel,
            },
            extent: [height, width],
            pad: kernel.map(|size| size / 2),
            image: strides(geometry.input),
            filter: strides(geometry.weight_shape()),
            out: strides(geometry.output_shape()),
        }
    }

    /// The input times the errors: the rows are summed, and the errors are the filter.
    pub(crate) fn gradient(geometry: &Geometry) -> Self {
        Self::forward(geometry).turned()
    }

    fn turned(self) -> Self {
        let Axes { f, g, k, s, t } = self.sizes;
        let (image, filter, out) = (swapped(self.image), swapped(self.out), swapped(self.filter));
        Self { sizes: Axes { f: k, g, k: f, s: t, t: s }, image, filter, out, ..self }
    }
}

/// A correlation cut into tiles of one size.
#[derive(Clone, Copy, Debug)]
pub(super) struct Packing {
    pub(super) whole: Correlation,
    pub(super) tile: Axes,
    pub(super) lowest: Digit,
}

/// A run along one axis: its length, and its steps in a tensor and among the coefficients.
type Run = (usize, usize, isize);

/// Calls `each` with the tensor's index and the coefficient's for every point of four runs.
fn walk(mut runs: [Run; 4], start: (usize, usize), mut each: impl FnMut(usize, usize)) {
    runs.sort_by_key(|run| run.0);
    let along = |(len, tensor, coefficient): Run, from: (usize, usize)| {
        (0..len).map(move |at| {
            (from.0 + at * tensor, from.1.wrapping_add_signed(at as isize * coefficient))
        })
    };
    for outer in
        along(runs[0], start).flat_map(|at| along(runs[1], at)).flat_map(|at| along(runs[2], at))
    {
        along(runs[3], outer).for_each(|(index, coefficient)| each(index, coefficient));
    }
}

impl Packing {
    /// The gradient of this forward product, with every tile of the image laid out as it is here.
    pub(super) fn gradient(&self, degree: usize) -> Self {
        assert!(self.lowest == Digit::F, "the filter's axis must be the highest digit");
        let (Axes { f, k, s, t, .. }, all) = (self.tile, self.whole.sizes.g);
        let g = all.div_ceil(all.div_ceil(degree / self.filled(Operand::Image)));
        Self {
            whole: self.whole.turned(),
            tile: Axes { f: k, g, k: f, s: t, t: s },
            lowest: Digit::K,
        }
    }

    /// How many tiles there are on each axis.
    fn grid(&self) -> Axes {
        let (all, one) = (self.whole.sizes, self.tile);
        let both =
            |all: [usize; 2], one: [usize; 2]| [all[0].div_ceil(one[0]), all[1].div_ceil(one[1])];
        Axes {
            f: all.f.div_ceil(one.f),
            g: all.g.div_ceil(one.g),
            k: all.k.div_ceil(one.k),
            s: both(all.s, one.s),
            t: both(all.t, one.t),
        }
    }

    /// The tiles that are summed into one of the output's.
    pub(super) fn inner(&self) -> usize {
        let grid = self.grid();
        grid.k * grid.t[0] * grid.t[1]
    }

    /// An operand has this many times [`inner`](Self::inner) tiles.
    pub(super) fn outer(&self, operand: Operand) -> usize {
        let grid = self.grid();
        if operand == Operand::Image { grid.f * grid.s[0] * grid.s[1] } else { grid.g }
    }

    /// The height and width of the image under a tile.
    pub(super) fn window(tile: Axes) -> [usize; 2] {
        [tile.s[0] + tile.t[0] - 1, tile.s[1] + tile.t[1] - 1]
    }

    /// The most coefficients of one tile that are not zero.
    pub(super) fn filled(&self, operand: Operand) -> usize {
        let (tile, [height, width]) = (self.tile, Self::window(self.tile));
        tile.k
            * if operand == Operand::Image {
                tile.f * height * width
            } else {
                tile.g * tile.t[0] * tile.t[1]
            }
    }

    /// The steps among the coefficients of k, f, g, the height and the width.
    fn steps(&self) -> [isize; 5] {
        let ([height, width], lowest) = (Self::window(self.tile), self.lowest as usize);
        let sizes = [self.tile.k, self.tile.f, self.tile.g, height, width];
        let (mut steps, mut step) = ([0; 5], 1);
        for axis in [lowest, 4, 3].into_iter().chain((0..3).filter(|&axis| axis != lowest)) {
            (steps[axis], step) = (step as isize, step * sizes[axis]);
        }
        steps
    }

    /// The coefficient at which the terms of a tile's first sum meet.
    fn meeting_point(&self) -> usize {
        let ([k, _, _, y, x], tile) = (self.steps().map(|step| step as usize), self.tile);
        (tile.k - 1) * k + (tile.t[0] - 1) * y + (tile.t[1] - 1) * x
    }

    /// The ranges of the image's outer tile (f and s), and of the inner tile (k and t).
    fn ranges(&self, image: usize, inner: usize) -> [[Range<usize>; 3]; 2] {
        let (grid, tile, all) = (self.grid(), self.tile, self.whole.sizes);
        let piece = |at: usize, size: usize, all: usize| at * size..all.min((at + 1) * size);
        let three = |index: usize,
                     [high, wide]: [usize; 2],
                     tile: (usize, [usize; 2]),
                     all: (usize, [usize; 2])| {
            [
                piece(index / (high * wide), tile.0, all.0),
                piece(index / wide % high, tile.1[0], all.1[0]),
                piece(index % wide, tile.1[1], all.1[1]),
            ]
        };
        [
            three(image, grid.s, (tile.f, tile.s), (all.f, all.s)),
            three(inner, grid.t, (tile.k, tile.t), (all.k, all.t)),
        ]
    }

    fn filters(&self, outer: usize) -> Range<usize> {
        outer * self.tile.g..self.whole.sizes.g.min((outer + 1) * self.tile.g)
    }

    /// Calls `each` with the index of each element of an operand's tile, and of its coefficient.
    pub(super) fn for_placed(
        &self,
        operand: Operand,
        [outer, inner]: [usize; 2],
        each: impl FnMut(usize, usize),
    ) {
        let ([k_step, f_step, g_step, y_step, x_step], whole) = (self.steps(), &self.whole);
        if operand == Operand::Filter {
            let (g, [_, [k, y, x]]) = (self.filters(outer), self.ranges(0, inner));
            let (runs, first) =
                runs([g, k, y, x], whole.filter, [g_step, -k_step, -y_step, -x_step]);
            return walk(runs, (first, self.meeting_point()), each);
        }
        let [[f, s_y, s_x], [k, t_y, t_x]] = self.ranges(outer, inner);
        // The window without its padding, and how far into the window that starts.
        let inside = |s: Range<usize>, t: Range<usize>, axis: usize| {
            let (start, pad) = (s.start + t.start, whole.pad[axis]);
            (
                start.saturating_sub(pad)
                    ..whole.extent[axis].min((s.end + t.end - 1).saturating_sub(pad)),
                pad.saturating_sub(start),
            )
        };
        let ((y, above), (x, left)) = (inside(s_y, t_y, 0), inside(s_x, t_x, 1));
        let (runs, first) = runs([f, k, y, x], whole.image, [f_step, k_step, y_step, x_step]);
        walk(runs, (first, above * y_step as usize + left * x_step as usize), each);
    }

    fn output_runs(&self, [image, filter]: [usize; 2]) -> ([Run; 4], usize) {
        let ([_, f_step, g_step, y_step, x_step], [[f, y, x], _]) =
            (self.steps(), self.ranges(image, 0));
        runs([f, self.filters(filter), y, x], self.whole.out, [f_step, g_step, y_step, x_step])
    }

    /// How many of the output's elements the product of two outer tiles holds.
    pub(super) fn count_useful(&self, outer: [usize; 2]) -> usize {
        self.output_runs(outer).0.iter().map(|run| run.0).product()
    }

    /// Calls `each` with the index of each of those elements, and of its coefficient.
    pub(super) fn for_useful(&self, outer: [usize; 2], each: impl FnMut(usize, usize)) {
        let (runs, first) = self.output_runs(outer);
        walk(runs, (first, self.meeting_point()), each);
    }
}

/// The runs over `ranges`, and the tensor's index at their start.
fn runs(ranges: [Range<usize>; 4], strides: [usize; 4], steps: [isize; 4]) -> ([Run; 4], usize) {
    let first = ranges.iter().zip(strides).map(|(range, stride)| range.start * stride).sum();
    (core::array::from_fn(|axis| (ranges[axis].len(), strides[axis], steps[axis])), first)
}
