//! One party's own plain file, before it is joined with the peer's.

use super::labels::Labels;
use super::{Dataset, IdColumn, Labelled, RowLabels, SortedIds};
use crate::read::Source;
use crate::schema::{Encoder, Schema, find_column};
use crate::{Event, Result};
use std::collections::HashMap;
use std::sync::Arc;

/// What to take from a file.
#[derive(Clone, Copy)]
pub(crate) struct ColumnsToTake<'a> {
    /// The option that names a file of its labels, if labels are wanted.
    pub(crate) labels: Option<&'a str>,
    pub(crate) id: Option<&'a str>,
    pub(crate) ignore: &'a [String],
}

/// A file whose cells have all been read once, so that its faults show before the peer is met.
pub(crate) struct OwnFile {
    pub(crate) source: Arc<Source>,
    pub(crate) ids: Option<SortedIds>,
    labels: Option<Labels>,
    /// The table's columns that it brings, by their keys. The peer's schema cannot add to them.
    places: HashMap<String, usize>,
    remarks: Vec<Event>,
}

impl OwnFile {
    /// Reads and checks the file under this party's own `schema`.
    pub(crate) fn open(
        mut file: Labelled,
        schema: &Schema,
        wanted: ColumnsToTake<'_>,
    ) -> Result<Self> {
        schema.settle_guesses(&mut file.data)?;
        ensure!(file.data.rows() > 0, Input, "{} has no rows", file.data.name());
        let id = wanted.id.map(|name| IdColumn::find(&mut file.data, name)).transpose()?;
        let label = Encoder::partial(schema, &file.data)?.label;
        let mut remarks = Vec::new();
        if wanted.labels.is_some() && schema.has_label() {
            file.find_labels(None, Some(schema), &mut remarks)?;
        }
        let labels =
            wanted.labels.filter(|_| label.is_some() || file.labels.is_some()).map(|option| {
                ensure!(
                    label.is_some() || schema.has_label(),
                    Usage,
                    "{option}: the schema has no label"
                );
                file.take_labels(label, option, schema.into(), &mut remarks)
            });
        let labels = labels.transpose()?;
        // Labels are checked against this party's own classes now. If they were checked only
        // against the merged classes, the peer could test for a label by listing it or not.
        labels.clone().map(|labels| labels.under(schema, false, &mut Vec::new())).transpose()?;
        let mut places = HashMap::new();
        if let Source::Table(table) = &file.data {
            ensure!(
                id.is_none() || table.header().is_some(),
                Usage,
                "--id: {} needs a header, since two owners' columns are told apart by name",
                table.name()
            );
            // A column that is constant here may vary in the rows of a peer with the same columns.
            places = schema
                .places(table, |kind| kind.width() > 0 || id.is_none() && kind.wants_values())?;
            for name in wanted.ignore {
                let ignored = find_column(table, "--ignore", name)?;
                places.retain(|_, place| *place != ignored);
            }
            Encoder::at(schema, &file.data, &places)?.for_each(|_| Ok(()))?;
        }
        let ids = id.map(|id| id.sorted(&file.data)).transpose()?;
        Ok(Self { source: Arc::new(file.data), ids, labels, places, remarks })
    }

    fn encoder<'a>(&'a self, schema: &'a Schema) -> Result<Encoder<'a>> {
        // If a cell could stop the run under the merged schema, the peer could test guesses at it.
        Encoder::at(schema, &self.source, &self.places).map(Encoder::forgiving)
    }

    /// For each input of the two parties' `schema`, and last for the label, whether this file has
    /// it.
    pub(crate) fn held(&self, schema: &Schema) -> Result<Vec<bool>> {
        let mut held = vec![false; schema.width()];
        self.encoder(schema)?.inputs().into_iter().for_each(|run| held[run].fill(true));
        held.push(self.labels.is_some());
        Ok(held)
    }

    /// All its rows under the two parties' `schema`, with zeros for what the peer brings.
    pub(crate) fn encode(
        &self,
        schema: &Schema,
        brings_label: bool,
        remarks: &mut Vec<Event>,
    ) -> Result<Dataset> {
        let labels = match self.labels.as_ref().filter(|_| brings_label) {
            Some(labels) => labels.clone().under(schema, false, remarks)?,
            None => RowLabels::Classes(vec![0; self.source.rows()]),
        };
        remarks.extend_from_slice(&self.remarks);
        let rows =
            Dataset::encoded_by(&self.encoder(schema)?, schema, &self.source, labels, remarks)?;
        remarks.extend(rows.warning_of_giveaways(schema)?);
        Ok(rows)
    }
}
