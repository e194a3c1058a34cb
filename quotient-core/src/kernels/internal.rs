//! What the kernels take. With the feature `testing` it is public, for fuzzing and benchmarks, and
//! any of it may change.

pub use super::chain::{Chain, ChainKind};
pub use super::conversion::Plane;
pub use super::extension::{Side, Workspace};
pub use super::garbling::GateTile;
pub use super::integers::PanelLine;
pub use super::modular::Modulus;
pub use super::ntt::Ntt;
pub use super::pack::packed_len;
pub use super::packed_cot::{PackedCot, Place};
pub use super::panel::{Halves, Panel};
pub use super::silent::TreeScratch;
