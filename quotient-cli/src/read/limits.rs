//! Limits on data files. They are far above real data, and keep a damaged or hostile file from
//! exhausting memory.

/// The most columns in a table.
pub const MAX_COLUMNS: usize = 100_000;

/// The longest line of a table, in bytes. A row with quoted line ends counts as one line.
pub const MAX_LINE_BYTES: usize = 16 << 20;

/// The longest header of an npy array, in bytes.
pub const MAX_ARRAY_HEADER_BYTES: usize = 64 << 10;

/// The most values in one row of an array.
pub const MAX_ROW_VALUES: usize = 1 << 24;

/// The most bytes that a gzip file may inflate to, or that a pipe may deliver.
pub const MAX_INFLATED_BYTES: u64 = 8 << 30;

/// The most bytes that the arrays of an npz archive may take, since they are kept in memory.
pub const MAX_NPZ_BYTES: u64 = 750_000_000;

/// The most bytes of a picture, as a file and when decoded: 53 million pixels in colour.
pub const MAX_PICTURE_BYTES: u64 = 160_000_000;

/// The longest side of a picture, in pixels.
pub const MAX_PICTURE_SIDE: u32 = 65_535;

/// The most bytes of a folder's resized pictures that are kept in memory.
pub const MAX_KEPT_PICTURE_BYTES: usize = 256 << 20;

/// The most bytes that a packed file of this size may take in memory at once.
pub(super) fn most_in_memory(file_bytes: u64) -> u64 {
    file_bytes.saturating_mul(100).saturating_add(64 << 20).min(2 << 30)
}

/// The most cells, or bytes, that a packed file of this size may unpack to as it is streamed.
pub(super) fn most_unpacked(file_bytes: u64) -> u64 {
    file_bytes.saturating_mul(4096).saturating_add(64 << 20)
}

pub(super) fn check_columns(count: usize) -> crate::Result<()> {
    ensure!(count <= MAX_COLUMNS, Input, "there are more columns than the limit of {MAX_COLUMNS}");
    Ok(())
}
