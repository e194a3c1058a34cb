//! The files that Quotient writes. Each carries a version, and appears whole or not at all.

mod atomic;
mod keys;
mod model;
mod share;

pub(crate) use atomic::{Draft, check_writable, rename, with_suffix, write};
pub(crate) use keys::{read_identity, read_public_key};
pub(crate) use model::ModelFile;
pub(crate) use share::{Content, Header, ShareFile, ShareWriter, pair_id};
