//! The plain types that every other layer is written in.

mod block;
mod bounds;
mod buffer;
mod error;
mod geometry;
mod role;
mod tensor;

pub use block::Block;
pub(crate) use block::{Secret, times_bit, words_of, write_words, xor, xor_into};
pub(crate) use bounds::bit_length;
pub use bounds::{Bounds, TERNARY};
pub use buffer::Footprint;
pub(crate) use buffer::{Buffer, Held, pieces};
pub use error::{Error, Misuse, Result};
pub use geometry::Geometry;
pub use role::Role;
pub use tensor::{Boolean, Kind, Plain, Shape, Split, Tensor};
