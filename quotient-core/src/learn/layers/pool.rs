//! `MP2`: the largest of each window of 2×2, without ragged edges.

use super::kind::*;
use crate::engine::Argument;
use crate::learn::tournament::{largest, route};
use alloc::{format, vec, vec::Vec};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct PoolLayer {
    input: [usize; 3],
    pub(super) window: [usize; 2],
}

impl PoolLayer {
    pub(super) fn new(size: usize, site: &mut Site) -> Placed<Self> {
        let input @ [height, width, channels] = site.image()?;
        let pool = Self { input, window: site.square(size) };
        site.shape = pool.output();
        if site.shape.contains(&0) {
            return Err(format!(
                "has a window of {size}, which is larger than its input of {height}x{width}x{channels}"
            ));
        }
        Ok(pool)
    }

    fn output(&self) -> [usize; 3] {
        [self.input[0] / self.window[0], self.input[1] / self.window[1], self.input[2]]
    }
}

impl LayerKind for PoolLayer {
    fn place(word: Word<'_>, site: &mut Site) -> Placed<Self> {
        Self::new(word.window_size()?, site)
    }

    fn description(&self) -> Layer {
        Layer::Pool(self.window)
    }

    async fn forward<D: Driver>(
        &self,
        pass: &mut Forward<'_, '_, D>,
        x: Input<D::Kind, D::Factor>,
    ) -> Result<Tensor<D::Kind>> {
        let Self { input: [height, width, channels], window: [high, wide] } = *self;
        let [lines, columns, _] = self.output();
        let x = x.into_values();
        pass.driver.enter(None, "pool");
        // A tensor for each cell of the window.
        let cells: Vec<_> = pass.driver.locally(|compute| {
            let of_cell = |cell: usize| {
                x.arranged(compute, [x.shape[0], lines, columns, channels], |from, position, to| {
                    let row = position / (lines * columns);
                    let y = position / columns % lines * high + cell / wide;
                    let x = position % columns * wide + cell % wide;
                    to.copy_from_slice(
                        &from[((row * height + y) * width + x) * channels..][..channels],
                    );
                })
            };
            (0..high * wide).map(of_cell).collect()
        });
        let arguments = cells.iter().map(Argument::Values).collect();
        let outputs = pass.driver.map_any(arguments, |f, cells| {
            let mut wins = Vec::new();
            let largest = largest(f, &cells, &mut wins);
            wins.into_iter().filter(|_| pass.is_training()).chain([largest]).collect()
        });
        let mut wins = outputs.await?;
        let pooled = wins.pop().expect("the largest is the last output");
        pass.keep(wins);
        Ok(pooled)
    }

    /// Each error goes to the cell that was the largest.
    async fn backward<D: Driver>(
        &self,
        pass: &mut Backward<'_, '_, D>,
        error: LayerError<D>,
    ) -> Result<Option<LayerError<D>>> {
        let Self { input: [height, width, channels], window: [high, wide] } = *self;
        let [lines, columns, _] = self.output();
        let rows = pass.rows();
        // Zeros do not change a tensor's scale, so the error is normalized while there is less of it.
        let error = pass.normalized(error, None).await?.reshaped([rows, lines, columns, channels]);
        let wins = pass.take();
        pass.driver.enter(None, "unpool");
        let arguments = wins.iter().chain([&error]).map(Argument::Values).collect();
        let cells = pass.driver.map_any(arguments, |f, mut wins| {
            let error = wins.pop().expect("the error is the last input");
            let mut cells = vec![error; high * wide];
            route(f, error, &mut wins, &mut cells);
            cells
        });
        let cells = cells.await?;
        let spread = |position: usize, to: &mut [i32]| {
            let [row, y, x] =
                [position / (height * width), position / width % height, position % width];
            if y / high < lines && x / wide < columns {
                let first = ((row * lines + y / high) * columns + x / wide) * channels;
                to.copy_from_slice(&cells[y % high * wide + x % wide].words[first..][..channels]);
            }
        };
        let shape = [rows, height, width, channels];
        let below = pass.driver.locally(|it| Tensor::filled(it, shape, cells[0].bounds, spread));
        Ok(Some(LayerError::Normalized(below)))
    }
}
