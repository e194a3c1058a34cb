//! The plain types that every other layer is written in.

mod block;
mod bounds;
mod buffer;
mod convolution;
mod error;
mod footprint;
mod geometry;
mod phases;
mod role;
mod secret;
mod tensor;

pub use block::Block;
pub(crate) use block::{times_bit, words_of, write_words, xor, xor_into};
pub(crate) use bounds::bit_length;
pub use bounds::{Bounds, TERNARY};
pub(crate) use buffer::{Buffer, pieces};
pub use convolution::Convolution;
pub use error::{Error, Misuse, Result};
pub use footprint::Footprint;
pub(crate) use footprint::Held;
pub use geometry::Geometry;
pub(crate) use phases::Layout;
pub use role::Role;
pub(crate) use secret::Secret;
pub use tensor::{Boolean, Kind, Plain, Shape, Split, Tensor};
