//! Tensors that are cut among the workers: a batch by its rows, and any other into equal slices.
//!
//! A slice is one row of values. The last ones are filled up with zeros, which are shares of zero.

use super::Collectives;
use crate::base::{Bounds, Buffer, Kind, Result, Shape, Split, Tensor};
use crate::compute::{Additive, Compute, LIGHT_CHUNK};
use alloc::vec::Vec;
use core::iter::repeat_with;
use core::ops::Range;

/// The workers of one step.
#[derive(Clone, Copy)]
pub(crate) struct Team<'a> {
    pub(crate) workers: &'a dyn Collectives,
    /// Those of the whole batch.
    pub(crate) rows: usize,
}

/// So many `items` from `start` on, and zeros where they end.
fn run_of<T: Copy + Default + Send + Sync>(
    compute: Compute<'_>,
    items: &[T],
    start: usize,
    count: usize,
) -> Buffer<T> {
    let mut run = compute.zeros(count);
    compute.for_chunks(&mut run, LIGHT_CHUNK, |at, to| copy_what_is_there(items, start + at, to));
    run
}

fn copy_what_is_there<T: Copy>(items: &[T], start: usize, to: &mut [T]) {
    let from = items.get(start..).unwrap_or_default();
    let len = from.len().min(to.len());
    to[..len].copy_from_slice(&from[..len]);
}

impl Team<'_> {
    /// In a short batch, some workers may have none.
    fn has_rows(self) -> bool {
        !self.workers.own_rows(self.rows).is_empty()
    }

    /// This worker's rows of a `batch`. One that has none takes the first, so that it can go through
    /// the same steps as the others, and then adds nothing to their sums.
    pub(crate) fn own_rows<K: Kind>(self, compute: Compute<'_>, batch: &Tensor<K>) -> Tensor<K> {
        let rows = if self.has_rows() { self.workers.own_rows(self.rows) } else { 0..1 };
        let ([_, height, width, channels], len) = (batch.shape, batch.len() / self.rows);
        let own = batch.moved([rows.len(), height, width, channels], |words| {
            run_of(compute, words, rows.start * len, rows.len() * len)
        });
        let split = batch.split.map(|split| match split {
            Split::Rows(firsts) => Split::Rows(firsts.clamp(rows.start, rows.end) - rows.start),
            other => other,
        });
        Tensor { split, ..own }
    }

    /// The sum over the whole batch, from `own` over this worker's rows.
    pub(crate) fn total<K: Kind>(self, own: &Additive<K>, bounds: Bounds) -> Result<Additive<K>> {
        let mut elements = own.elements.map(|x| if self.has_rows() { x } else { 0 });
        self.workers.all_reduce(&mut elements)?;
        Additive { elements, bounds, ..*own }.checked()
    }

    fn slice_len(self, shape: Shape) -> usize {
        shape.iter().product::<usize>().div_ceil(self.workers.workers())
    }

    /// Where the slice of each of these `shapes` lies in a worker's block, and the block's length.
    fn places(self, shapes: impl Iterator<Item = Shape>) -> (Vec<Range<usize>>, usize) {
        let mut end = 0;
        let places = Vec::from_iter(shapes.map(|shape| {
            let start = end;
            end += self.slice_len(shape);
            start..end
        }));
        (places, end)
    }

    pub(crate) fn slice<K: Kind>(self, compute: Compute<'_>, whole: &Tensor<K>) -> Tensor<K> {
        let len = self.slice_len(whole.shape);
        let start = self.workers.worker() * len;
        whole.moved([1, 1, 1, len], |words| run_of(compute, words, start, len))
    }

    pub(crate) fn additive_slice<K: Kind>(
        self,
        compute: Compute<'_>,
        whole: &Additive<K>,
    ) -> Additive<K> {
        let len = self.slice_len(whole.shape);
        let elements = run_of(compute, &whole.elements, self.workers.worker() * len, len);
        Additive { shape: [1, 1, 1, len], elements, ..*whole }
    }

    /// Replaces each of `terms`, a sum over this worker's rows, with its slice of the sum over the
    /// whole batch. The caller must widen the bounds.
    pub(crate) fn scatter_sums<K: Kind>(
        self,
        compute: Compute<'_>,
        terms: &mut [&mut Additive<K>],
    ) -> Result<()> {
        let (places, len) = self.places(terms.iter().map(|term| term.shape));
        let mut blocks = compute.zeros(self.workers.workers() * len);
        if self.has_rows() {
            let wholes = Vec::from_iter(terms.iter().map(|term| &term.elements[..]));
            compute.for_chunks(&mut blocks, len, |start, block| {
                for (whole, place) in wholes.iter().zip(&places) {
                    copy_what_is_there(whole, start / len * place.len(), &mut block[place.clone()]);
                }
            });
        }
        let mut own = compute.zeros(len);
        self.workers.reduce_scatter(&blocks, &mut own)?;
        for (term, place) in terms.iter_mut().zip(places) {
            term.shape = [1, 1, 1, place.len()];
            term.elements = run_of(compute, &own, place.start, place.len());
        }
        Ok(())
    }

    /// Makes each of these slices whole, in the shape that is given with it. The `tensors` must be
    /// narrow.
    pub(crate) fn gather<K: Kind>(
        self,
        compute: Compute<'_>,
        tensors: Vec<(&mut Tensor<K>, Shape)>,
        additives: Vec<(&mut Additive<K>, Shape)>,
    ) -> Result<()> {
        let widened = |tensor: &Tensor<K>| compute.mapped(&tensor.words, |word| word as u64);
        let words = Vec::from_iter(tensors.iter().map(|(tensor, _)| widened(tensor)));
        let slices = words.iter().chain(additives.iter().map(|(it, _)| &it.elements));
        let shapes = tensors.iter().map(|it| it.1).chain(additives.iter().map(|it| it.1));
        let mut wholes = self.gathered(compute, slices.zip(shapes).collect())?.into_iter();
        for ((tensor, shape), whole) in tensors.into_iter().zip(wholes.by_ref()) {
            *tensor = Tensor::of_buffer(shape, tensor.bounds, compute.mapped(&whole, |x| x as i32));
        }
        for ((additive, shape), whole) in additives.into_iter().zip(wholes) {
            (additive.shape, additive.elements) = (shape, whole);
        }
        Ok(())
    }

    fn gathered(
        self,
        compute: Compute<'_>,
        slices: Vec<(&Buffer<u64>, Shape)>,
    ) -> Result<Vec<Buffer<u64>>> {
        let (places, len) = self.places(slices.iter().map(|(_, shape)| *shape));
        let own = Vec::from_iter(slices.iter().map(|(slice, _)| &slice[..])).concat();
        let mut blocks = compute.zeros(self.workers.workers() * len);
        self.workers.all_gather(&own, &mut blocks)?;
        let wholes = slices.iter().zip(places).map(|((_, shape), place)| {
            let mut whole = compute.zeros(shape.iter().product());
            compute.for_chunks(&mut whole, place.len(), |start, to| {
                copy_what_is_there(&blocks, start / place.len() * len + place.start, to);
            });
            whole
        });
        Ok(wholes.collect())
    }
}

impl<K: Kind> Tensor<K> {
    /// Makes this tensor worker 0's. It must have that one's bounds and shape, but for the number of
    /// rows.
    pub fn broadcast(&mut self, workers: &dyn Collectives) -> Result<()> {
        let [kind, count] = match self.split {
            None => [0, 0],
            Some(Split::Rows(count)) => [1, count],
            Some(Split::Columns(count)) => [2, count],
            Some(Split::Otherwise) => [3, 0],
        };
        let mut header = [self.shape[0], kind, count].map(|it| it as u64);
        workers.broadcast(&mut header)?;
        let [rows, kind, count] = header.map(|it| it as usize);
        let shape = [rows, self.shape[1], self.shape[2], self.shape[3]];
        let values = self.values().chain(repeat_with(i64::default));
        let mut values = Vec::from_iter(values.take(shape.iter().product()));
        workers.broadcast(bytemuck::cast_slice_mut(&mut values))?;
        let splits = [Split::Rows(count), Split::Columns(count), Split::Otherwise];
        let split = kind.checked_sub(1).and_then(|kind| splits.get(kind).copied());
        *self = Self { split, ..Self::of_values(shape, self.bounds, &values) };
        Ok(())
    }
}
