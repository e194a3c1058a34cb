//! `MP2`: the largest of each window of 2×2, without ragged edges.

use super::kind::*;
use crate::engine::Argument;
use crate::learn::tournament::{largest, route};
use crate::learn::windows::Windows;
use alloc::{format, vec, vec::Vec};
use core::mem::take;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct PoolLayer {
    pub(super) windows: Windows,
    /// Whether momentum leaves it to the convolution below, which pools before it activates.
    is_wired_in: bool,
}

impl PoolLayer {
    pub(super) fn new(size: usize, site: &mut Site) -> Placed<Self> {
        let input @ [height, width, channels] = site.image()?;
        let windows = Windows { input, size: site.square(size) };
        site.shape = windows.output();
        if site.shape.contains(&0) {
            return Err(format!(
                "has a window of {size}, which is larger than its input of {height}x{width}x{channels}"
            ));
        }
        let is_wired_in = take(&mut site.follows_convolution);
        if let Some(below) = site.wirings.last_mut().filter(|_| is_wired_in) {
            below.pool = Some(windows);
        }
        Ok(Self { windows, is_wired_in })
    }
}

impl LayerKind for PoolLayer {
    fn place(word: Word<'_>, site: &mut Site) -> Placed<Self> {
        Self::new(word.window_size()?, site)
    }

    fn description(&self) -> Layer {
        Layer::Pool(self.windows.size)
    }

    async fn forward<D: Driver>(
        &self,
        pass: &mut Forward<'_, '_, D>,
        x: Input<D::Kind, D::Factor>,
    ) -> Result<Tensor<D::Kind>> {
        let x = x.into_values();
        if self.is_wired_in && pass.has_momentum() {
            return Ok(x);
        }
        pass.driver.enter(None, "pool");
        let cells = pass.driver.locally(|compute| self.windows.cells(compute, x.shape[0], &x));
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
        let [lines, columns, channels] = self.windows.output();
        let rows = pass.rows();
        // Zeros do not change a tensor's scale, so the error is normalized while there is less of it.
        let error = pass.normalized(error, None).await?.reshaped([rows, lines, columns, channels]);
        let wins = pass.take();
        pass.driver.enter(None, "unpool");
        let arguments = wins.iter().chain([&error]).map(Argument::Values).collect();
        let cells = pass.driver.map_any(arguments, |f, mut wins| {
            let error = wins.pop().expect("the error is the last input");
            let mut cells = vec![error; self.windows.count()];
            route(f, error, &mut wins, &mut cells);
            cells
        });
        let cells = cells.await?;
        let below = pass.driver.locally(|compute| self.windows.images(compute, rows, &cells));
        Ok(Some(LayerError::Normalized(below)))
    }

    async fn descend<D: Driver>(
        &self,
        pass: &mut Descent<'_, '_, D>,
        error: Descending<D>,
    ) -> Result<Option<Descending<D>>> {
        if self.is_wired_in {
            return Ok(Some(error));
        }
        let (errors, wins) = (pass.shares(error).await?, pass.take());
        Ok(Some(Descending::Shares(pass.unpooled(self.windows, errors, wins).await?)))
    }
}
