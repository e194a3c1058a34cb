//! One column of a schema, and the kinds that it can have.

use super::Quantity;
use super::key::are_alike;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct SchemaColumn {
    pub(crate) name: String,
    /// Set if `name` is this, a full stop, and the name that its owner's file has.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) prefix: Option<String>,
    #[serde(flatten)]
    pub(crate) kind: ColumnKind,
    /// Further words and numbers that stand for a missing value.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) missing: Vec<String>,
    /// Whether any text among numbers stands for a missing value, so that none need be named.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) text_is_missing: bool,
}

impl SchemaColumn {
    pub(super) const fn new(name: String, kind: ColumnKind) -> Self {
        Self { name, prefix: None, kind, missing: Vec::new(), text_is_missing: false }
    }

    /// Its name in its owner's file.
    pub(crate) fn own_name(&self) -> &str {
        let rest = self
            .prefix
            .as_ref()
            .and_then(|it| self.name.strip_prefix(it.as_str())?.strip_prefix('.'));
        rest.unwrap_or(&self.name)
    }

    /// The oldest version of the schema's format that can hold it.
    pub(super) fn version(&self) -> u32 {
        match &self.kind {
            kind if self.prefix.is_some() || are_alike(kind.values()) => 4,
            ColumnKind::Number(quantity) if quantity.is_binned() => 4,
            _ if self.text_is_missing => 3,
            ColumnKind::Flag { other: true, .. } => 3,
            ColumnKind::Category { other: true, .. } => 2,
            ColumnKind::Number(quantity) if *quantity != quantity.standard().into() => 2,
            _ if !self.missing.is_empty() => 2,
            _ => 1,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "lowercase", deny_unknown_fields)]
pub(crate) enum ColumnKind {
    Number(Quantity),
    /// One input: 127 for `yes`. Without `no`, the other state is a missing value.
    Flag {
        #[serde(default, skip_serializing_if = "Option::is_none")]
        yes: Option<String>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        no: Option<String>,
        /// Whether a value that is not named counts as `yes`, or as `no` if `yes` is named.
        #[serde(default, skip_serializing_if = "std::ops::Not::not")]
        other: bool,
    },
    /// One input for each value.
    Category {
        #[serde(default)]
        values: Vec<String>,
        /// Whether one more input stands for all other values.
        #[serde(default, skip_serializing_if = "std::ops::Not::not")]
        other: bool,
    },
    /// One input, under the schema's scaling.
    Pixel {},
    Label {},
    Ignored {
        #[serde(default)]
        reason: String,
    },
}

impl ColumnKind {
    /// How many inputs a column of this kind becomes.
    pub(crate) fn width(&self) -> usize {
        match self {
            Self::Number(quantity) => quantity.value_inputs() + usize::from(quantity.gaps),
            Self::Flag { .. } | Self::Pixel {} => 1,
            Self::Category { values, other } => values.len() + usize::from(*other),
            Self::Label {} | Self::Ignored { .. } => 0,
        }
    }

    /// The values that a flag or a category names.
    pub(super) fn values(&self) -> Vec<&String> {
        match self {
            Self::Flag { yes, no, .. } => no.iter().chain(yes).collect(),
            Self::Category { values, .. } => values.iter().collect(),
            _ => Vec::new(),
        }
    }

    /// Whether it is a flag or a category that has a place for values that it does not name.
    pub(super) fn takes_others(&self) -> bool {
        matches!(self, Self::Flag { other: true, .. } | Self::Category { other: true, .. })
    }

    pub(super) fn is_ignored(&self) -> bool {
        matches!(self, Self::Ignored { .. })
    }

    /// Whether it is left out only for lack of different values, which other owners' rows may
    /// bring.
    pub(crate) fn wants_values(&self) -> bool {
        matches!(self, Self::Ignored { reason } if ["constant", "empty"].contains(&reason.as_str()))
    }
}
