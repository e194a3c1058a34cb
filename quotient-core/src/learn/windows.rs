//! How a max-pool and a residual block's skip move an image's positions, and move them back.

use crate::compute::{Compute, Gather};
use alloc::vec::Vec;

/// Windows that lie side by side on an image, without its ragged edges.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Windows {
    pub(super) input: [usize; 3],
    pub(super) size: [usize; 2],
}

impl Windows {
    pub(super) fn output(&self) -> [usize; 3] {
        [self.input[0] / self.size[0], self.input[1] / self.size[1], self.input[2]]
    }

    pub(super) fn count(&self) -> usize {
        self.size[0] * self.size[1]
    }

    /// For each cell of a window, what so many `rows` of `images` have there.
    pub(super) fn cells<T: Gather>(&self, compute: Compute<'_>, rows: usize, images: &T) -> Vec<T> {
        let Self { input: [height, width, _], size: [high, wide] } = *self;
        let [lines, columns, channels] = self.output();
        let of_cell = |cell: usize| {
            images.gathered(compute, [rows, lines, columns, channels], |at| {
                let y = at / columns % lines * high + cell / wide;
                let x = at % columns * wide + cell % wide;
                Some((at / columns / lines * height + y) * width + x)
            })
        };
        (0..self.count()).map(of_cell).collect()
    }

    /// The images that have these [`cells`](Self::cells), and zeros at their ragged edges.
    pub(super) fn images<T: Gather>(&self, compute: Compute<'_>, rows: usize, cells: &[T]) -> T {
        let Self { input: [height, width, channels], size: [high, wide] } = *self;
        let [lines, columns, _] = self.output();
        T::gathered_from(compute, cells, [rows, height, width, channels], |at| {
            let [row, y, x] = [at / width / height, at / width % height, at % width];
            let window = (row * lines + y / high) * columns + x / wide;
            (y / high < lines && x / wide < columns).then_some((y % high * wide + x % wide, window))
        })
    }
}

/// A skip, which takes every `stride`-th position, and adds channels of zeros.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Shortcut {
    pub(super) input: [usize; 3],
    pub(super) output: [usize; 3],
    pub(super) stride: usize,
}

impl Shortcut {
    pub(super) fn forward<T: Gather>(&self, compute: Compute<'_>, rows: usize, x: &T) -> T {
        let Self { input: [height, width, _], output: [lines, columns, channels], stride } = *self;
        x.gathered(compute, [rows, lines, columns, channels], |at| {
            let [y, x] = [at / columns % lines, at % columns].map(|it| it * stride);
            Some((at / columns / lines * height + y) * width + x)
        })
    }

    pub(super) fn backward<T: Gather>(&self, compute: Compute<'_>, rows: usize, errors: &T) -> T {
        let Self { input: [height, width, channels], output: [lines, columns, _], stride } = *self;
        errors.gathered(compute, [rows, height, width, channels], |at| {
            let [row, y, x] = [at / width / height, at / width % height, at % width];
            let is_taken = y % stride == 0 && x % stride == 0;
            is_taken.then(|| (row * lines + y / stride) * columns + x / stride)
        })
    }
}
