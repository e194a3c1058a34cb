//! Each back end against the portable one.
//!
//! These are one program, since each program would compile and link the same code again.

mod chains;
mod common;
mod kernels;
mod lattice;
mod transcript;
