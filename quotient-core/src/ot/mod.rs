//! Oblivious transfer: base OTs, SoftSpoken over them, and the store that hands OTs to protocols.
//!
//! An embedder can put its own OTs behind the store, as an [`OtSource`].

mod base;
mod chosen;
mod random;
mod softspoken;
mod source;
mod store;
mod tree;

pub use crate::kernels::STRIP;
pub(crate) use chosen::{Counts, Transfer};
pub(crate) use random::{PadRequest, Pads};
pub(crate) use softspoken::SoftSpoken;
pub use source::{BATCH, OtSource};
pub(crate) use store::Store;
