//! Meeting the other party: connecting, agreeing, measuring the link, and matching IDs.

pub(crate) mod agreement;
pub(crate) mod asking;
pub(crate) mod cluster;
pub(crate) mod consent;
pub(crate) mod contact;
pub(crate) mod link;
pub(crate) mod loopback;
pub(crate) mod matching;
pub(crate) mod meeting;
pub(crate) mod min_rows;
pub(crate) mod mismatch;
pub(crate) mod owners;
pub(crate) mod same_ids;
pub(crate) mod version;
