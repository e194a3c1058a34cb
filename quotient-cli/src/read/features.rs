//! Rows that stand for what a public network makes of them.

use crate::Result;
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

/// A network without its last layer, which reads rows from an `R`.
pub(crate) trait Backbone<R>: Send + Sync {
    /// What tells it from any other.
    fn sha256(&self) -> &str;

    /// Readies itself and the `rows` for inputs of the shape that is `wanted`, or else of its own.
    /// It returns that shape, and the number of a row's features.
    fn fit(&mut self, rows: &mut R, wanted: Option<[usize; 3]>) -> Result<([usize; 3], usize)>;

    /// The features of the first of the `wanted` rows: of them all, or of as many as keep every
    /// thread busy once.
    fn extract(&self, rows: &R, wanted: Range<usize>, all: bool) -> Result<Vec<i32>>;
}

pub(crate) struct Features<R> {
    pub(super) rows: R,
    count: usize,
    backbone: Box<dyn Backbone<R>>,
    /// The shape in which the backbone sees a row, and the features that it gives.
    fitted: Option<([usize; 3], usize)>,
    /// Whether a row's features are made only when it is read.
    pub(super) is_streamed: bool,
    /// Those of the first rows.
    made: Mutex<Vec<i32>>,
}

impl<R> Features<R> {
    pub(super) fn new(rows: R, count: usize, backbone: Box<dyn Backbone<R>>) -> Self {
        Self { rows, count, backbone, fitted: None, is_streamed: false, made: Mutex::default() }
    }

    pub(crate) fn sha256(&self) -> &str {
        self.backbone.sha256()
    }

    /// The shape in which the backbone sees a row, once that is settled.
    pub(crate) fn input(&self) -> Option<[usize; 3]> {
        self.fitted.map(|(input, _)| input)
    }

    /// Settles that shape, and returns the number of a row's features.
    pub(super) fn fit_to(&mut self, wanted: Option<[usize; 3]>) -> Result<usize> {
        if let Some((_, width)) = self.fitted.filter(|it| wanted.is_none_or(|shape| shape == it.0))
        {
            return Ok(width);
        }
        let (_, width) = *self.fitted.insert(self.backbone.fit(&mut self.rows, wanted)?);
        let first = 0..if self.is_streamed { 0 } else { self.count };
        self.made = self.backbone.extract(&self.rows, first, !self.is_streamed)?.into();
        Ok(width)
    }

    /// Hands `visit` a row's features, as 32-bit integers in this machine's byte order.
    pub(super) fn with_row<T>(&self, row: usize, visit: impl FnOnce(&[u8]) -> T) -> Result<T> {
        let (_, width) =
            self.fitted.ok_or_else(|| error!(Usage, "--backbone does not apply here"))?;
        let mut made = self.made.lock().unwrap_or_else(PoisonError::into_inner);
        while made.len() <= row * width {
            let rest = made.len() / width..self.count;
            made.extend(self.backbone.extract(&self.rows, rest, false)?);
        }
        Ok(visit(bytemuck::cast_slice(&made[row * width..][..width])))
    }
}

impl<R> std::fmt::Debug for Features<R> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Features").field("fitted", &self.fitted).finish_non_exhaustive()
    }
}
