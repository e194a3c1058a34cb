//! What training takes its batches from.

use crate::Result;
use quotient_core::{Kind, Role, Tensor};

/// Labelled rows, or shares of them.
pub(crate) trait Examples<K: Kind>: Sync {
    fn len(&self) -> u64;

    /// The inputs and the labels of these rows. It fails if their file has changed.
    fn batch(&self, rows: &[u64]) -> Result<[Tensor<K>; 2]>;

    /// The number of this row's ID, if several rows may have one.
    fn person(&self, _row: u64) -> Option<usize> {
        None
    }

    /// The party that knows all of this row, if the parties have different rows.
    fn owner(&self, _row: u64) -> Option<Role> {
        None
    }
}
