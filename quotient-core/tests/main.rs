//! The core's tests.
//!
//! These are one program, since each program would compile and link the same code again.

mod circuits;
mod encrypt_once;
mod exact;
mod graphs;
mod int8;
mod layering;
mod layers;
mod momentum;
mod momentum_by_loops;
mod owners;
mod parts;
mod polled;
mod privacy;
mod programs;
mod recipe;
mod refusals;
mod team;
