//! Splitting rows between the two servers.

use super::reading::open_labelled;
use crate::data::IdColumn;
use crate::files::{self, Content, Draft, FileKind, Header, ShareWriter, pair_id, with_suffix};
use crate::run::secret_seed;
use crate::schema::Encoder;
use crate::{Control, Result, Rows, Schema, SchemaSource, ranges, text};
use anyhow::ensure;
use quotient_core::{Random, Role};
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
    /// The column of IDs, by which the servers check that owners of different columns have the same
    /// rows in the same order. The servers do not learn the IDs.
    pub id: Option<String>,
}

impl ShareOptions {
    /// For the files `NAME.p1.share` and `NAME.p2.share`, under the schema that all owners have
    /// agreed on.
    pub fn new(schema: impl Into<SchemaSource>, name: impl Into<PathBuf>) -> Self {
        Self { schema: schema.into(), name: name.into(), input: None, id: None }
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
    Ok(options.run(rows, control)?)
}

impl ShareOptions {
    fn writable_paths(&self, rows: &Rows) -> anyhow::Result<[PathBuf; 2]> {
        let paths = [".p1.share", ".p2.share"].map(|suffix| with_suffix(&self.name, suffix));
        for path in &paths {
            files::check_writable(path, FileKind::Rows, rows.paths().chain(self.schema.path()))?;
        }
        ensure!(
            files::resolved(&paths[0]) != files::resolved(&paths[1]),
            "{} and {} lead to the same file",
            paths[0].display(),
            paths[1].display()
        );
        Ok(paths)
    }

    fn run(&self, rows: &Rows, control: &Control) -> anyhow::Result<SharedRows> {
        ranges::check_shape(self.input)?;
        let paths = self.writable_paths(rows)?;
        let schema = self.schema.load()?.reshaped(self.input)?;
        let mut source = open_labelled(rows, control)?;
        schema.settle_guesses(&mut source.data)?;
        let id = self.id.as_ref().map(|name| IdColumn::find(&mut source.data, name)).transpose()?;
        let column = Encoder::partial(&schema, &source.data)?.label;
        let lacks_columns = Encoder::new(&schema, &source.data).is_err();
        let labelled = column.is_some() || source.labels.is_some();
        let mut remarks = Vec::new();
        let labels =
            labelled.then(|| source.labels_to_share(&schema, column, lacks_columns, &mut remarks));
        let labels = labels.transpose()?;
        let ids = id.map(|id| id.digest(&source.data)).transpose()?;
        let encoder = Encoder::partial(&schema, &source.data)?;
        let name = source.data.name();
        let rows = source.data.rows();
        let inputs = encoder.inputs();
        let absent = absent_from(&schema, &inputs, labelled);
        if let Some(near) = schema.near_names(&source.data, &absent) {
            control.warn(format!("{name} lacks some of the schema's columns; {near}"));
        }
        ensure!(rows > 0, "{name} has no rows");
        ensure!(labelled || !inputs.is_empty(), "{name} has none of the schema's columns");

        let id = pair_id(&secret_seed()?);
        let content = Content::Rows { rows, inputs: inputs.clone(), labelled, ids: ids.is_some() };
        let create = |role: Role| {
            let header = Header::new(role, id.clone(), &schema, content.clone());
            ShareWriter::create(&paths[role as usize], &header)
        };
        let mut first = create(Role::First)?;
        let mut second = create(Role::Second)?;
        let mut random = Random::new(secret_seed()?);
        let mut mask = Vec::new();
        let mut write_shares = |bytes: &mut [u8]| {
            mask.resize(bytes.len(), 0);
            random.fill(&mut mask);
            bytes.iter_mut().zip(&mask).for_each(|(byte, mask)| *byte ^= mask);
            first.write(&mask).and_then(|()| second.write(bytes))
        };
        let mut labels =
            labels.iter().flat_map(|labels| (0..rows).map(|row| labels.encoded(row) as u16));
        let mut row = Vec::new();
        let mut written = 0;
        remarks.extend(encoder.for_each(|encoded| {
            control.cancel.check()?;
            row.clear();
            for run in &inputs {
                row.extend_from_slice(bytemuck::cast_slice::<_, u8>(&encoded[run.clone()]));
            }
            row.extend(labels.next().into_iter().flat_map(u16::to_le_bytes));
            written += 1;
            write_shares(&mut row)
        })?);
        ids.into_iter().try_for_each(|mut digest| write_shares(&mut digest))?;
        control.tell_all(remarks);
        ensure!(written == rows, "{name} changed while it was read");
        Draft::commit_pair([first.finish()?, second.finish()?])?;
        Ok(SharedRows { paths, rows, absent })
    }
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
