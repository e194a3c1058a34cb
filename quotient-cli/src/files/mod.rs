//! The files that Quotient writes. Each carries a version, and appears whole or not at all.

mod atomic;
mod model;

pub(crate) use atomic::{check_writable, write};
pub(crate) use model::ModelFile;
