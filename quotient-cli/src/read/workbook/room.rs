//! The limits that a workbook is read within.

use crate::{Error, Result, text};

pub(super) const DAMAGED: &str = "the workbook is damaged or cut off";

pub(super) const XLS_MAGIC: &[u8] = b"\xd0\xcf\x11\xe0";

/// `calamine` keeps this much for each cell of an xls or ods sheet, even an empty one.
pub(super) const CELL_BYTES: u64 = 64;

pub(super) fn damaged() -> Error {
    error!(Input, "{DAMAGED}")
}

/// The memory that a workbook may still take.
#[derive(Clone, Copy)]
pub(super) struct MemoryRoom {
    pub(super) limit: u64,
    pub(super) left: u64,
}

impl MemoryRoom {
    pub(super) fn take(&mut self, bytes: u64) -> Result<()> {
        self.left = self.left.checked_sub(bytes).ok_or_else(|| {
            error!(Input, "it unpacks to more than {}, the limit for a workbook of its size; save the sheet as CSV", text::bytes(self.limit))
        })?;
        Ok(())
    }
}
