#![doc = include_str!("../README.md")]
#![no_std]
#![forbid(unsafe_code)]

#[cfg(target_endian = "big")]
compile_error!("messages are laid out for little-endian machines");

extern crate alloc;
#[cfg(any(test, feature = "std"))]
extern crate std;

// The layers. Each uses only those before it, which `tests/layering.rs` checks.
mod base;

mod formula;

pub mod kernels;

mod compute;

mod team;

mod circuits;

mod session;

pub mod ot;

mod lattice;

mod plan;

mod protocols;

mod engine;

pub mod program;

mod learn;

pub mod graph;

pub mod parts;

mod polled;

#[cfg(any(test, feature = "testing"))]
pub mod testing;

/// Boolean circuits, written once and run on bit-sliced words by any back end: plain bits, GMW
/// or half-gates.
pub mod circuit {
    pub use crate::circuits::{Adders, Bit, Bristol, BristolError, Builder, Circuit, Planes};
    pub use crate::learn::catalogue;
}

pub use base::{
    Block, Boolean, Bounds, Convolution, Error, Footprint, Geometry, Kind, Misuse, Plain, Result,
    Role, Shape, Split, TERNARY, Tensor,
};
pub use compute::{Additive, Compute, Pool};
pub use engine::{Clear, Elementwise, Engine, Operand, Outputs, Party};
pub use formula::{Formula, Value};
pub use learn::{
    Arithmetic, Augment, Gradients, Layer, Linear, Loss, Model, Network, NetworkError, Optimizer,
    Parameter, Quantized, Recipe, Rows, Schedule, Target, Trainer,
};
pub use plan::{Circuits, Link, Ots, Plan, Products};
pub use polled::PolledParty;
pub use protocols::Tally;
pub use protocols::intersection::{Blinded, Intersection, Matching};
pub use session::{
    Channel, Observer, PROTOCOL_VERSION, Random, Round, Section, Stream, Traffic, Work,
};
pub use team::Collectives;
#[cfg(any(test, feature = "std"))]
pub use team::{Deserted, InProcess};
