//! What a share file says of itself, before its payload.

use super::FileKind;
use super::old_terms::read_terms;
use super::terms::Terms;
use crate::schema::{Outputs, Scale, Schema};
use crate::text::hex;
use quotient_core::Role;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use std::ops::Range;

/// Everything in a header is known to both servers, except a checkpoint's salted terms.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Header {
    pub(crate) party: u8,
    /// Random, and the same in the two files of a pair.
    pub(crate) id: String,
    pub(crate) schema_sha256: String,
    pub(crate) schema: Schema,
    #[serde(flatten)]
    pub(crate) content: Content,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(tag = "content", rename_all = "lowercase")]
pub(crate) enum Content {
    /// The payload has, for each row, a byte for each of these `inputs` of the schema, and then two
    /// for the label if it is `labelled`.
    Rows {
        rows: usize,
        inputs: Vec<Range<usize>>,
        labelled: bool,
        /// Whether a digest of the rows' IDs follows them.
        #[serde(default, skip_serializing_if = "std::ops::Not::not")]
        ids: bool,
    },
    /// The payload has two bytes for each latent weight.
    Model {
        network: String,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        int8: Option<Outputs>,
        weight_bits: u32,
        has_bias: bool,
    },
    /// The payload has four bytes for each row's class or number, or else for each of its scores.
    /// Each value has `bits` bits.
    Answers {
        rows: usize,
        scores: bool,
        bits: u32,
        /// For log-odds and numbers.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        scale: Option<Scale>,
    },
    /// The payload has two bytes for each latent weight, and then for each of the optimizer's
    /// moments.
    Checkpoint {
        step: u64,
        is_first: bool,
        #[serde(deserialize_with = "read_terms")]
        run: Terms,
    },
}

impl Content {
    pub(crate) fn kind(&self) -> FileKind {
        match self {
            Self::Rows { .. } => FileKind::Rows,
            Self::Model { .. } => FileKind::ModelShare,
            Self::Answers { .. } => FileKind::Answers,
            Self::Checkpoint { .. } => FileKind::Checkpoint,
        }
    }
}

impl Header {
    pub(crate) fn new(role: Role, id: String, schema: &Schema, content: Content) -> Self {
        let party = role as u8 + 1;
        Self { party, id, schema_sha256: schema.sha256(), schema: schema.clone(), content }
    }

    /// The oldest version of the format that can hold it.
    pub(crate) fn version(&self) -> u32 {
        let is_later = match &self.content {
            Content::Rows { ids, .. } => *ids,
            Content::Model { int8, .. } => int8.is_some(),
            Content::Answers { scale, .. } => scale.is_some(),
            Content::Checkpoint { .. } => return self.schema.version.max(3),
        };
        self.schema.version.max(if is_later { 2 } else { 1 })
    }

    /// Whether a file of this `version` can have it. Checkpoints are read in older ones than they are
    /// written in.
    pub(super) fn may_have(&self, version: u32) -> bool {
        match self.content {
            Content::Checkpoint { .. } => version >= self.schema.version,
            _ => version == self.version(),
        }
    }

    pub(crate) fn role(&self) -> Role {
        if self.party == 1 { Role::First } else { Role::Second }
    }
}

/// The id of a new pair, from bytes that both of its makers know.
pub(crate) fn pair_id(random: &[u8]) -> String {
    hex(&Sha256::digest(random)[..16])
}
