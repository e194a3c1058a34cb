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
