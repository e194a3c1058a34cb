//! Buffers that tasks borrow and give back.

use alloc::vec::Vec;

/// Buffers that are lent out again and again, since clearing new ones would take a tenth of the
/// time. They are wiped when the store is dropped.
pub(super) struct Spares<T>(spin::Mutex<Vec<T>>);

impl<T> Default for Spares<T> {
    fn default() -> Self {
        Self(spin::Mutex::default())
    }
}

impl<T> Spares<T> {
    pub(super) fn lend(&self, new: impl FnOnce() -> T, work: impl FnOnce(&mut T)) {
        let spare = self.0.lock().pop();
        let mut buffer = spare.unwrap_or_else(new);
        work(&mut buffer);
        self.0.lock().push(buffer);
    }
}
