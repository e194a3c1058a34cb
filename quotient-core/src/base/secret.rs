//! Buffers that wipe themselves.

use alloc::{vec, vec::Vec};
use bytemuck::Pod;
use core::ops::{Deref, DerefMut};

/// Keys or pads, zeroized on drop at the speed of `memset`.
pub(crate) struct Secret<T: Pod>(Vec<T>);

impl<T: Pod> Secret<T> {
    pub(crate) fn zeroed(len: usize) -> Self {
        Self(vec![T::zeroed(); len])
    }
}

impl<T: Pod> From<Vec<T>> for Secret<T> {
    fn from(items: Vec<T>) -> Self {
        Self(items)
    }
}

impl<T: Pod> Default for Secret<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T: Pod> Deref for Secret<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.0
    }
}

impl<T: Pod> DerefMut for Secret<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.0
    }
}

impl<T: Pod> Drop for Secret<T> {
    fn drop(&mut self) {
        bytemuck::fill_zeroes(&mut self.0);
        zeroize::optimization_barrier(self.0.as_slice());
    }
}
