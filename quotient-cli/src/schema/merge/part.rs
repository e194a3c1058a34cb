//! One owner's part in a merge.

use super::super::{Schema, SchemaColumn};

/// One owner's schema, and what messages call it.
#[derive(Clone, Copy)]
pub(crate) struct Part<'a> {
    pub(crate) name: &'a str,
    pub(crate) schema: &'a Schema,
}

impl<'a> Part<'a> {
    pub(super) fn entries(self) -> impl Iterator<Item = ColumnEntry<'a>> {
        self.schema.columns.iter().map(move |column| ColumnEntry { owner: self.name, column })
    }

    pub(super) fn is_array(self) -> bool {
        self.schema.columns.is_empty() && self.schema.width() > 0
    }
}

/// One column in one part.
#[derive(Clone, Copy)]
pub(super) struct ColumnEntry<'a> {
    pub(super) owner: &'a str,
    pub(super) column: &'a SchemaColumn,
}
