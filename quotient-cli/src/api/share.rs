//! Splitting rows between the two servers.

use super::reading::open_labelled;
use crate::base::paths::{self, with_suffix};
use crate::data::{IdColumn, Labelled, RowLabels};
use crate::files::{self, Content, FileKind, PairWriter};
use crate::read::Source;
use crate::schema::Encoder;
use crate::{
    Control, Event, JoinOptions, Result, Rows, ScalingKind, Schema, SchemaSource, ranges, text,
};
use std::ops::Range;
use std::path::PathBuf;

/// The options of [`share`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ShareOptions {
    schema: SchemaSource,
    name: PathBuf,
    /// The shape in which to see each row, if not the schema's. All owners must give the same.
    pub input: Option<[usize; 3]>,
    /// The scaling that the schema must have.
    pub scaling: Option<ScalingKind>,
    /// The column of IDs, by which the servers check that owners of different columns have the same
    /// rows in the same order. The servers do not learn the IDs.
    pub id: Option<String>,
    /// Whether IDs that are numbers lose their leading zeros, as they may have for `align`.
    pub trim_zeros: bool,
}

impl ShareOptions {
    /// For the files `NAME.p1.share` and `NAME.p2.share`, under the schema that all owners have
    /// agreed on.
    pub fn new(schema: impl Into<SchemaSource>, name: impl Into<PathBuf>) -> Self {
        Self {
            schema: schema.into(),
            name: name.into(),
            input: None,
            scaling: None,
            id: None,
            trim_zeros: false,
        }
    }
}

/// The outcome of [`share`]. It displays as a few words on what the files hold.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SharedRows {
    /// Party 1's file and party 2's. Together they are the data.
    pub paths: [PathBuf; 2],
    /// The number of rows.
    pub rows: usize,
    /// The names of the schema's columns that these rows lack, which other owners must bring.
    pub absent: Vec<String>,
}

impl std::fmt::Display for SharedRows {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&describe_rows(self.rows, &self.absent))
    }
}

/// Encodes `rows`, which may lack the label or some of the schema's columns, and writes a share of
/// them for each server. Both files appear, or neither does.
pub fn share(rows: &Rows, options: &ShareOptions, control: &Control) -> Result<SharedRows> {
    ranges::check_shape(options.input)?;
    let join = JoinOptions { trim_zeros: options.trim_zeros, ..JoinOptions::default() };
    join.check(options.id.as_deref())?;
    let paths = options.writable_paths(rows)?;
    let schema = options.schema.load()?.reshaped(options.input)?;
    schema.check_scaling(options.scaling)?;
    let mut source = open_labelled(rows, control)?;
    schema.settle_guesses(&mut source.data)?;
    let id = options.id.as_ref().map(|name| IdColumn::find(&mut source.data, name)).transpose()?;
    let mut remarks = Vec::new();
    source.find_labels(None, Some(&schema), &mut remarks)?;
    let labels = labels_if_any(&mut source, &schema, &mut remarks)?;
    let ids = id.map(|id| id.digest(&source.data, join)).transpose()?;
    let data = &source.data;
    let encoder = Encoder::partial(&schema, data)?;
    let inputs = encoder.inputs();
    let labelled = labels.is_some();
    let absent = absent_from(&schema, &inputs, labelled);
    if let Some(near) = schema.near_names(data, &absent) {
        control.warn(format!("{} lacks some of the schema's columns; {near}", data.name()));
    }
    let rows = data.rows();
    ensure!(rows > 0, Input, "{} has no rows", data.name());
    ensure!(
        labelled || !inputs.is_empty(),
        Input,
        "{} has none of the schema's columns",
        data.name()
    );

    let content = Content::Rows { rows, inputs, labelled, ids: ids.is_some() };
    let mut pair = PairWriter::create(&paths, &schema, content)?;
    remarks.extend(write_rows(
        &mut pair,
        data,
        (&encoder, schema.input_bytes()),
        labels.as_ref(),
        control,
    )?);
    ids.into_iter().try_for_each(|mut digest| pair.write(&mut digest))?;
    control.tell_all(remarks);
    pair.commit()?;
    Ok(SharedRows { paths, rows, absent })
}

impl ShareOptions {
    fn writable_paths(&self, rows: &Rows) -> Result<[PathBuf; 2]> {
        let paths = [".p1.share", ".p2.share"].map(|suffix| with_suffix(&self.name, suffix));
        for path in &paths {
            files::check_writable(path, FileKind::Rows, rows.paths().chain(self.schema.path()))?;
        }
        ensure!(
            paths::resolved(&paths[0]) != paths::resolved(&paths[1]),
            Input,
            "{} and {} lead to the same file",
            paths[0].display(),
            paths[1].display()
        );
        Ok(paths)
    }
}

/// The labels, unless another owner has them.
fn labels_if_any(
    source: &mut Labelled,
    schema: &Schema,
    remarks: &mut Vec<Event>,
) -> Result<Option<RowLabels>> {
    let column = Encoder::partial(schema, &source.data)?.label;
    let lacks_columns = Encoder::new(schema, &source.data).is_err();
    let has_labels = column.is_some() || source.labels.is_some();
    has_labels.then(|| source.labels_to_share(schema, column, lacks_columns, remarks)).transpose()
}

/// Writes each row's inputs and any label, and returns the encoder's remarks.
fn write_rows(
    pair: &mut PairWriter,
    data: &Source,
    (encoder, input_bytes): (&Encoder<'_>, usize),
    labels: Option<&RowLabels>,
    control: &Control,
) -> Result<Vec<Event>> {
    let changed = || error!(Input, "{} changed while it was read", data.name());
    let inputs = encoder.inputs();
    let mut left = 0..data.rows();
    let mut bytes = Vec::new();
    let remarks = encoder.for_each(|encoded| {
        control.cancel.check()?;
        let row = left.next().ok_or_else(changed)?;
        bytes.clear();
        for run in &inputs {
            Schema::pack(input_bytes, &encoded[run.clone()], &mut bytes);
        }
        bytes.extend(labels.iter().flat_map(|labels| (labels.encoded(row) as u16).to_le_bytes()));
        pair.write(&mut bytes)
    })?;
    if left.is_empty() { Ok(remarks) } else { Err(changed()) }
}

/// The names of the columns of `schema` that a share of these `inputs` lacks.
pub(super) fn absent_from(schema: &Schema, inputs: &[Range<usize>], labelled: bool) -> Vec<String> {
    let is_absent: Vec<bool> = (0..schema.width())
        .map(|input| !inputs.iter().any(|run| run.contains(&input)))
        .chain([!labelled])
        .collect();
    schema.names_of(&is_absent).into_iter().map(String::from).collect()
}

pub(super) fn describe_rows(rows: usize, absent: &[String]) -> String {
    let rows = text::count(rows, "row");
    match absent {
        [] => format!("{rows}, with every column"),
        _ => format!("{rows}, without {}", text::some_of(absent)),
    }
}
