//! What a share file says of itself, before its payload.

use super::old_terms::read_terms;
use super::terms::Terms;
use super::{Blueprint, FileKind};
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
    /// The payload has, for each row, a byte for each of these `inputs` of the schema, or two if
    /// its numbers are wide, and then two
    /// for the label if it is `labelled`.
    Rows {
        rows: usize,
        inputs: Vec<Range<usize>>,
        labelled: bool,
        /// Whether a digest of the rows' IDs follows them.
        #[serde(default, skip_serializing_if = "std::ops::Not::not")]
        ids: bool,
    },
    /// The payload has the model's tensors.
    Model(Blueprint),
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
    /// The payload has the model's tensors, then the optimizer's, and last any best weights.
    Checkpoint {
        step: u64,
        is_first: bool,
        #[serde(deserialize_with = "read_terms")]
        run: Terms,
        /// What each test of `--test-every` has opened.
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        tests: Vec<i64>,
    },
}

impl Content {
    pub(crate) fn kind(&self) -> FileKind {
        match self {
            Self::Rows { .. } => FileKind::Rows,
            Self::Model(_) => FileKind::ModelShare,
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
        self.schema.version.max(match &self.content {
            Content::Rows { ids, .. } => 1 + u32::from(*ids),
            Content::Model(blueprint) => blueprint.version(),
            Content::Answers { scale: None, .. } => 1,
            Content::Answers { scale: Some(it), .. } if it.outputs == Outputs::Count => 4,
            Content::Answers { scale: Some(it), .. } if it.outputs != Outputs::Softmax => 2,
            Content::Answers { .. } | Content::Checkpoint { .. } => 3,
        })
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
