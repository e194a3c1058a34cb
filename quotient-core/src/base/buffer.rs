//! Large buffers, which a dry run only counts.

use super::{Footprint, Held};
use alloc::{vec, vec::Vec};
use core::mem::take;
use core::ops::{Deref, DerefMut, Range};

/// A vector that is hollow in a dry run: it then has its [`count`](Self::count), but no items.
#[derive(Clone)]
pub(crate) struct Buffer<T> {
    items: Vec<T>,
    count: usize,
    held: Held,
}

impl<T: Copy + Default> Buffer<T> {
    pub(crate) fn zeros(count: usize, footprint: Option<&Footprint>) -> Self {
        match footprint {
            None => vec![T::default(); count].into(),
            Some(footprint) => {
                Self { items: Vec::new(), count, held: footprint.hold(count * size_of::<T>()) }
            }
        }
    }

    /// A count with no items, even outside a dry run.
    pub(crate) fn hollow(count: usize) -> Self {
        Self { items: Vec::new(), count, held: Held::default() }
    }

    /// As many zeros as this has items. The result is hollow if this is.
    pub(crate) fn zeros_like(&self) -> Self {
        Self { items: vec![T::default(); self.items.len()], held: self.held.clone(), ..*self }
    }

    /// The `change` of each item. The result is hollow if this is.
    pub(crate) fn map(&self, change: impl Fn(T) -> T) -> Self {
        let items = self.items.iter().map(|&item| change(item)).collect();
        Self { items, held: self.held.clone(), ..*self }
    }

    pub(crate) fn count(&self) -> usize {
        self.count
    }

    pub(crate) fn into_vec(self) -> Vec<T> {
        self.items
    }

    /// The items in `range`, or none if this is hollow.
    pub(crate) fn run(&self, range: Range<usize>) -> &[T] {
        if self.items.is_empty() { &[] } else { &self.items[range] }
    }

    /// Each run of `size` items, with its range. A hollow buffer gives the same ranges, with empty
    /// runs.
    pub(crate) fn runs_mut(
        &mut self,
        size: usize,
    ) -> impl Iterator<Item = (Range<usize>, &mut [T])> {
        let mut rest = &mut self.items[..];
        pieces(self.count, size).map(move |range| {
            let len = range.len().min(rest.len());
            let run;
            (run, rest) = take(&mut rest).split_at_mut(len);
            (range, run)
        })
    }
}

impl<T> From<Vec<T>> for Buffer<T> {
    fn from(items: Vec<T>) -> Self {
        Self { count: items.len(), items, held: Held::default() }
    }
}

impl<T> Deref for Buffer<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.items
    }
}

impl<T> DerefMut for Buffer<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.items
    }
}

/// `0..len` in consecutive pieces of at most `size`.
pub(crate) fn pieces(len: usize, size: usize) -> impl Iterator<Item = Range<usize>> + Clone {
    (0..len).step_by(size).map(move |start| start..len.min(start + size))
}
