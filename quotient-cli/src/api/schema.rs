//! Finding out how rows are to be encoded.

use crate::data::{Labelled, Reading, Surveyed};
use crate::files::{self, FileKind};
use crate::{Control, Event, Result, Rows, Schema, misuse, ranges, text};
use anyhow::ensure;
use std::path::{Path, PathBuf};

/// How to read rows. A column is given by its name, or by its number from 1.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The label's column: by default the last.
    pub label: Option<String>,
    /// Columns to leave out.
    pub ignore: Vec<String>,
    /// The height, width and channels in which to see each row.
    pub input: Option<[usize; 3]>,
}

impl ReadOptions {
    pub(super) fn checked(&self, rows: &Rows) -> anyhow::Result<Reading<'_>> {
        ranges::check_shape(self.input)?;
        ensure!(
            self.label.is_none() || !rows.has_separate_labels(),
            misuse("give --label or --labels, not both")
        );
        Ok(Reading {
            label: self.label.as_deref(),
            ignore: &self.ignore,
            shape: self.input,
            ..Reading::default()
        })
    }
}

/// A schema that is given rather than inferred.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum SchemaSource {
    /// A schema's file, which no output of the call may then replace.
    File(PathBuf),
    /// A schema in memory.
    Memory(Schema),
}

impl From<Schema> for SchemaSource {
    fn from(schema: Schema) -> Self {
        Self::Memory(schema)
    }
}

impl SchemaSource {
    pub(super) fn path(&self) -> Option<&Path> {
        match self {
            Self::File(path) => Some(path),
            Self::Memory(_) => None,
        }
    }

    pub(super) fn load(&self) -> anyhow::Result<Schema> {
        match self {
            Self::File(path) => Ok(Schema::load(path)?),
            // One that the caller has deserialized has not been checked.
            Self::Memory(schema) => schema.clone().checked(),
        }
    }
}

/// The options of [`infer_schema`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SchemaOptions {
    /// How to read the rows.
    pub reading: ReadOptions,
    /// Whether the label is a number to predict, rather than a class.
    pub regression: bool,
    /// Where to write the schema, if anywhere.
    pub output: Option<PathBuf>,
}

/// Works out how `rows` are encoded. It warns if the schema, which is public, names rare values.
pub fn infer_schema(rows: &Rows, options: &SchemaOptions, control: &Control) -> Result<Schema> {
    let reading = Reading { regression: options.regression, ..options.reading.checked(rows)? };
    if let Some(output) = &options.output {
        files::check_writable(output, FileKind::Schema, rows.paths())?;
    }
    let Surveyed { schema, rare, .. } = open_labelled(rows, control)?.survey(reading)?;
    control.tell_all(schema.summary());
    control.note(
        "A schema is public: it reveals the names of columns, classes and categories, and coarse means and deviations.",
    );
    if !rare.is_empty() {
        control.warn(format!(
            "naming a rare value can point to a person, so consider deleting these from the schema: {}",
            text::some_of(rare)
        ));
    }
    if let Some(output) = &options.output {
        schema.save(output)?;
    }
    Ok(schema)
}

impl Schema {
    /// Writes its file, whole or not at all. It replaces no file of Quotient's but a schema.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        Ok(files::write(path.as_ref(), FileKind::Schema, self.to_toml()?.as_bytes())?)
    }
}

pub(super) fn open_labelled(rows: &Rows, control: &Control) -> anyhow::Result<Labelled> {
    let data = rows.open(&control.cancel)?;
    let labels = rows.open_labels(&control.cancel)?;
    control.tell(Event::RowsRead(data.rows()));
    Ok(Labelled { data, labels })
}
