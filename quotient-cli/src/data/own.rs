//! One party's own plain file, before it is joined with the peer's.

use super::labels::Labels;
use super::{Dataset, IdColumn, JoinOptions, Labelled, RowLabels, SortedIds};
use crate::files::terms::{Given, Term, Terms};
use crate::read::Source;
use crate::schema::{Encoder, Schema, find_column};
use crate::{Event, Result};
use quotient_core::Role;
use std::collections::HashMap;
use std::sync::Arc;

/// What to take from a file.
#[derive(Clone, Copy)]
pub(crate) struct ColumnsToTake<'a> {
    /// The option that names a file of its labels, if labels are wanted.
    pub(crate) labels: Option<&'a str>,
    pub(crate) id: Option<&'a str>,
    pub(crate) join: JoinOptions,
    pub(crate) ignore: &'a [String],
    /// This party's, which decides whose the columns are if nothing else does.
    pub(crate) role: Role,
}

/// A file whose cells have all been read once, so that its faults show before the peer is met.
pub(crate) struct OwnFile {
    pub(crate) source: Arc<Source>,
    pub(crate) ids: Option<SortedIds>,
    pub(crate) join: JoinOptions,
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
        let (join, mut remarks) = (wanted.join, Vec::new());
        if let Source::Table(table) = &mut file.data {
            remarks.extend(schema.assume_prefix(table, wanted.role));
        }
        schema.settle_guesses(&mut file.data)?;
        ensure!(file.data.rows() > 0, Input, "{} has no rows", file.data.name());
        let id = wanted.id.map(|name| IdColumn::find(&mut file.data, name)).transpose()?;
        let label = Encoder::partial(schema, &file.data)?.label;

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
                let (labels, unlabelled) = file.read_labels(label, option, schema.into())?;
ensure!(!join.by_position || unlabelled.rows.is_empty(), Input, "{}: the label is missing. With --by-position no row can be left out, so fill it in, or have both parties remove the row", unlabelled.first);
file.leave_out(unlabelled, &mut remarks);
Ok(labels)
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
            places = schema.places(table, |kind| {
                kind.width() > 0 || id.is_none() && !join.by_position && kind.wants_values()
            })?;
            for name in wanted.ignore {
                let ignored = find_column(table, "--ignore", name)?;
                places.retain(|_, place| *place != ignored);
            }
            Encoder::at(schema, &file.data, &places)?.for_each(|_| Ok(()))?;
        }
        let ids = id.map(|id| id.sorted(&file.data, join)).transpose()?;
        Ok(Self { source: Arc::new(file.data), ids, join, labels, places, remarks })
    }

    /// Whether the peer has other columns of the same rows, and not other rows.
    pub(crate) fn has_part_of_each_row(&self) -> bool {
        self.ids.is_some() || self.join.by_position
    }

    /// How it is joined, which the peer must agree to.
    pub(crate) fn terms(&self) -> Terms {
        [vec![Term::HasIds(Given(self.ids.is_some()))], self.join.terms()].concat()
    }

    pub(crate) fn check_counts(&self) -> Result<()> {
        self.labels.iter().try_for_each(Labels::check_counts)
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
