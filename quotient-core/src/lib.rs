#![doc = include_str!("../README.md")]
#![no_std]
#![forbid(unsafe_code)]

#[cfg(target_endian = "big")]
compile_error!("messages are laid out for little-endian machines");

extern crate alloc;
#[cfg(any(test, feature = "testing"))]
extern crate std;

mod block;
mod bounds;
mod buffer;
mod checks;
pub mod circuit;
mod clear;
mod compute;
mod engine;
mod error;
mod formula;
mod geometry;
pub mod kernels;
mod lattice;
mod learn;
pub mod ot;
mod protocol;
mod secure;
mod tensor;
#[cfg(any(test, feature = "testing"))]
pub mod testing;

pub use block::Block;
pub use bounds::Bounds;
pub use buffer::Footprint;
pub use clear::Clear;
pub use compute::{Compute, Pool};
pub use engine::{Elementwise, Engine, Operand, Outputs, TERNARY};
pub use error::{Error, Misuse, Result};
pub use formula::{Formula, Value};
pub use geometry::Geometry;
pub use learn::{
    Layer, Linear, Loss, Model, Network, NetworkError, Optimizer, Quantized, Recipe, Schedule,
    Trainer,
};
pub use protocol::{
    Channel, Circuits, Link, Observer, PROTOCOL_VERSION, Party, Plan, Products, Random, Role,
    Round, Section, TRANSCRIPTS, Traffic, Work,
};
pub use secure::Tally;
pub use tensor::{Boolean, Kind, Plain, Shape, Tensor};
