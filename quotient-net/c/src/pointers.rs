//! The caller's pointers, which are checked as far as they can be.

use crate::status::QuotientStatus::{
    QuotientInvalidArgument, QuotientNullPointer, QuotientWrongLength,
};
use crate::status::{Failure, Outcome, ensure};
use std::marker::PhantomData;

/// So many `T`s of the caller's, which are read and written only by copying. So two may overlap.
pub(crate) struct Foreign<'call, T> {
    start: *mut T,
    len: usize,
    call: PhantomData<&'call T>,
}

impl<T: Copy> Foreign<'_, T> {
    /// # Safety
    /// Unless `start` is null, it must have `len` items for as long as this is kept. They must be
    /// initialized if they are read, and writable if they are written.
    pub(crate) unsafe fn many(name: &str, start: *const T, len: usize) -> Outcome<Self> {
        if start.is_null() {
            return Err(Failure(QuotientNullPointer, format!("{name} is null")));
        }
        if !start.is_aligned() {
            return Err(Failure(QuotientInvalidArgument, format!("{name} is not aligned")));
        }
        ensure(
            len <= isize::MAX as usize / size_of::<T>(),
            QuotientWrongLength,
            "a length is beyond any memory",
        )?;
        Ok(Self { start: start.cast_mut(), len, call: PhantomData })
    }

    /// # Safety
    /// As [`many`](Self::many), for one item.
    pub(crate) unsafe fn one(name: &str, item: *const T) -> Outcome<Self> {
        // SAFETY: the caller promises the same.
        unsafe { Self::many(name, item, 1) }
    }

    pub(crate) fn items(&self) -> impl Iterator<Item = T> {
        // SAFETY: each is within the items that the constructor was promised, and aligned.
        (0..self.len).map(|index| unsafe { self.start.add(index).read() })
    }

    pub(crate) fn get(&self) -> T {
        self.items().next().expect("it has an item")
    }

    pub(crate) fn set(&self, index: usize, item: T) {
        assert!(index < self.len);
        // SAFETY: it is within the items that the constructor was promised, and aligned.
        unsafe { self.start.add(index).write(item) }
    }

    pub(crate) fn fill(&self, items: impl IntoIterator<Item = T>) {
        items.into_iter().enumerate().for_each(|(index, item)| self.set(index, item));
    }
}
