//! Oblivious transfer: base OTs, SoftSpoken over them, silent OT over that, and the store that
//! hands OTs to protocols.
//!
//! An embedder can put its own OTs behind the store, as an [`OtSource`] or an [`OtSupply`]. To take
//! OTs out, see [`parts`](crate::parts).

mod base;
mod chosen;
mod ferret;
mod hashed;
mod lot;
mod random;
mod softspoken;
mod source;
mod spares;
mod stock;
mod store;
mod supply;
mod tree;

pub use crate::kernels::STRIP;
pub(crate) use chosen::Transfer;
pub(crate) use ferret::{Lpn, SilentPlan};
pub(crate) use hashed::Chooser;
pub(crate) use random::{Order, PadRequest, Pads};
pub(crate) use softspoken::SoftSpoken;
pub use source::{BATCH, OtSource};
pub(crate) use store::{Counts, Delta, Origin, Store};
pub use supply::OtSupply;
pub(crate) use supply::Supplier;
