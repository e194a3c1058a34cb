//! Readers of users' data files: tables as text, workbooks and Parquet, arrays, and pictures.
//!
//! A file's kind comes from its content, never from its name. Every error is one line that names
//! the file, and the line and column where there is one.

mod arff;
mod arff_dates;
mod array;
mod byte_images;
mod cells;
mod code_page;
mod column;
mod decimals;
mod delimited;
mod dtype;
mod features;
mod footer;
mod format;
mod gzip;
mod idx;
mod input;
mod json_lines;
mod keyed;
mod layout;
mod libsvm;
pub mod limits;
mod lines;
mod npy;
mod npz;
mod number;
mod panics;
#[cfg(feature = "parquet")]
mod parquet;
#[cfg(feature = "parquet")]
mod parts;
mod pictures;
mod records;
mod row;
mod rows;
mod separator;
mod source;
mod survey;
mod table;
mod tagged;
mod text_file;
#[cfg(feature = "workbooks")]
mod workbook;
mod zipped;

pub use array::{Array, Element};
pub(crate) use byte_images::is_picture_shape;
pub use column::{Column, Number};
pub(crate) use features::Backbone;
pub use number::is_missing;
pub(crate) use number::{is_gap, is_null, seconds_in};
#[cfg(any(feature = "cli", fuzzing))]
pub(crate) use panics::hide_caught_panics;
pub(crate) use pictures::Pictures;
pub use row::Row;
pub use rows::Rows;
pub use source::Source;
pub use table::Table;
