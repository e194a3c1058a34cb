//! The files that Quotient writes. Each carries a version, and appears whole or not at all.

mod atomic;
mod header;
mod keys;
mod kind;
mod lock;
mod model;
mod output;
mod paths;
mod rescue;
mod share;
mod stored;

pub(crate) use atomic::{Draft, rename, write};
pub(crate) use header::{
    Content, Header, LATER_TERMS, MATCHED_IDS, OWN_ROWS, OWN_TEST_ROWS, SALTED_TERMS, pair_id,
};
pub(crate) use keys::{exposed_key_warning, read_identity, read_public_key};
pub(crate) use kind::FileKind;
pub(crate) use lock::Lock;
pub use model::TrainedModel;
pub(crate) use output::{Room, ShareOutput, check_writable};
#[cfg(feature = "cli")]
pub(crate) use paths::is_standard_output;
pub(crate) use paths::{is_same_file, resolved, with_suffix};
pub(crate) use rescue::save_or_rescue;
pub(crate) use share::{ShareFile, ShareWriter};
pub(crate) use stored::Stored;
