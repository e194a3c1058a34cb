//! What an operator meets: other versions, odd names, very wide tables, and a closing terminal.

#[path = "../common/mod.rs"]
mod common;

mod binding;
mod hangup;
mod mock;
mod names;
mod versions;
mod wide_tables;
