//! Finding out how rows are to be encoded.

use super::reading::open_labelled;
use crate::data::{Knowledge, Reading};
use crate::files::{self, FileKind};
use crate::schema::{Medium, Part, merge, merge_warning};
use crate::settings::conflict::not_both;
use crate::{Control, ReadOptions, Result, Rows, Schema};
use std::path::{Path, PathBuf};

/// A schema that is given rather than inferred.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[allow(clippy::large_enum_variant, reason = "a call has one or two")]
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

    /// Loads a schema that may be only one owner's part.
    pub(super) fn load_part(&self) -> Result<Schema> {
        match self {
            Self::File(path) => Schema::load(path),
            // A schema that the caller has deserialized has not been checked.
            Self::Memory(schema) => schema.clone().checked_as_part(),
        }
    }

    /// Loads a schema, which must be whole.
    pub(super) fn load(&self) -> Result<Schema> {
        let schema = self.load_part()?;
        let Some(lack) = schema.lack() else { return Ok(schema) };
        bail!(
            Input,
            "the schema{}: {lack}; if it is one owner's part, `quotient schema --merge` joins it with the others'",
            self.path().map_or(String::new(), |path| format!(" {}", path.display()))
        )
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
    /// Whether these rows lack the label, which another owner has.
    pub no_label: bool,
    /// Every class, if these rows may lack some.
    pub classes: Vec<String>,
    /// The column by which rows are matched with another owner's. It is no input.
    pub id: Option<String>,
    /// Whether to name rare values of flags, and rare words among numbers, as schemas did up to
    /// format version 2. It is for resuming a run whose peer already has such a schema.
    pub names_rare_text: bool,
    /// Where to write the schema, if anywhere.
    pub output: Option<PathBuf>,
}

impl SchemaOptions {
    fn knowledge(&self, rows: &Rows) -> Result<Knowledge<'_>> {
        let has_classes = !self.classes.is_empty();
        let names_label = self.reading.label.is_some() || rows.has_separate_labels();
        ensure!(
            !self.no_label || !(names_label || has_classes || self.regression),
            Usage,
            "--no-label goes with no option for the label"
        );
        not_both(has_classes && self.regression, "--classes or --regression")?;
        ensure!(
            self.classes.iter().all(|class| !class.trim().is_empty()),
            Usage,
            "--classes has an empty name"
        );
        ensure!(
            !crate::schema::are_alike(&self.classes),
            Input,
            "a name in --classes is there twice, perhaps in another case or spelling"
        );
        Ok(Knowledge { has_label: !self.no_label, classes: &self.classes, id: self.id.as_deref() })
    }
}

/// Works out how `rows` are encoded. It warns if the schema, which is public, names rare values.
///
/// Rows without the label, the inputs or a second class give a schema that is only a part.
pub fn infer_schema(rows: &Rows, options: &SchemaOptions, control: &Control) -> Result<Schema> {
    let mut reading = Reading { regression: options.regression, ..options.reading.checked(rows)? };
    reading.wishes.names_rare_text = options.names_rare_text;
    reading.wishes.standard_by_default = Some(&|_, medium| medium == Medium::Pictures);
    let known = options.knowledge(rows)?;
    if let Some(output) = &options.output {
        files::check_writable(output, FileKind::Schema, rows.paths())?;
    }
    let mut remarks = Vec::new();
    let schema = open_labelled(rows, control)?.infer_part(&reading, &known, &mut remarks)?;
    control.tell_all(schema.summary());
    control.note(
        "A schema is public: it reveals the names of columns, classes and categories, and coarse means and deviations.",
    );
    if schema.is_binned() {
        control.note("The edges of its bins are rounded quantiles, which are public too.");
    }
    control.tell_all(remarks);
    if !options.no_label || schema.width() == 0 {
        warn_if_part(&schema, control);
    }
    options.output.iter().try_for_each(|output| schema.save(output))?;
    Ok(schema)
}

fn warn_if_part(schema: &Schema, control: &Control) {
    let lack = match schema.classes.len() {
        _ if schema.width() == 0 => "no column to learn from",
        _ if schema.label.is_some() => return,
        0 => "no label",
        1 => "only one class",
        _ => return,
    };
    control.warn(format!(
        "this schema has {lack}, so it serves only when merged with another owner's"
    ));
}

/// One schema from the owners'. Different columns are joined, in the order given. A column that
/// several have gets all their categories, or their numbers pooled with equal weights.
pub fn merge_schemas(
    schemas: &[SchemaSource],
    output: Option<&Path>,
    control: &Control,
) -> Result<Schema> {
    ensure!(schemas.len() >= 2, Usage, "--merge needs at least two schemas");
    if let Some(output) = output {
        let inputs = schemas.iter().filter_map(SchemaSource::path);
        files::check_writable(output, FileKind::Schema, inputs)?;
    }
    let load = |(source, number): (&SchemaSource, usize)| {
        let name =
            source.path().map_or(format!("schema {number}"), |path| path.display().to_string());
        Ok((name, source.load_part()?))
    };
    let loaded = schemas.iter().zip(1..).map(load).collect::<Result<Vec<_>>>()?;
    let parts = Vec::from_iter(loaded.iter().map(|(name, schema)| Part { name, schema }));
    let merged = merge(&parts)?;
    control.tell_all(merged.summary().into_iter().chain(merge_warning(&parts)));
    warn_if_part(&merged, control);
    output.iter().try_for_each(|output| merged.save(output))?;
    Ok(merged)
}

impl Schema {
    /// Writes its file, whole or not at all. It replaces no file of Quotient's but a schema.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        files::write(path.as_ref(), FileKind::Schema, self.to_toml()?.as_bytes())
    }
}
