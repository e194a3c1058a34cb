#![doc = include_str!("../README.md")]
#![allow(unreachable_pub, reason = "C reaches what is exported, by its symbol")]
#![allow(
    clippy::missing_safety_doc,
    reason = "the header's first comment has the rule for pointers"
)]

mod arithmetic;
mod clear;
mod handles;
mod model;
mod model_options;
mod ots;
mod pointers;
mod session;
mod shares;
mod status;
mod stream;
mod training;

#[cfg(feature = "mimalloc")]
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;
