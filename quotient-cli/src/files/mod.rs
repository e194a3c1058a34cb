//! The files that Quotient writes. Each carries a version, and appears whole or not at all.

mod atomic;
mod blueprint;
mod header;
mod imported;
mod keys;
mod kind;
mod lock;
mod model;
mod old_terms;
mod output;
mod pair;
mod predictor;
mod rescue;
mod share;
mod tensors;
pub(crate) mod terms;

pub(crate) use atomic::{Draft, rename, write};
pub(crate) use blueprint::{Blueprint, has_later_layers};
pub(crate) use header::{Content, Header, pair_id};
pub(crate) use imported::Imported;
pub(crate) use keys::{exposed_key_warning, read_identity, read_public_key};
pub(crate) use kind::FileKind;
pub(crate) use lock::Lock;
pub use model::TrainedModel;
pub(crate) use model::Weights;
pub(crate) use output::{Room, ShareOutput, check_writable};
pub(crate) use pair::PairWriter;
pub(crate) use predictor::{Asked, Predictor, Structure, prediction_batch};
pub(crate) use rescue::save_or_rescue;
pub(crate) use share::{ShareFile, ShareWriter, stored_bytes};
