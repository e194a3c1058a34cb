//! Rows of one file, encoded under a schema.

use super::key::{key, number, number_name};
use super::names::{column_names, find_column, places_by_key};
use super::{ColumnKind, Scaling, Schema, SchemaColumn, Standard};
use crate::read::{Array, Element, Row, Source, Table, is_missing};
use crate::{Event, misuse, text};
use anyhow::{Result, bail, ensure};
use quotient_core::{Plain, Tensor};
use std::collections::{HashMap, HashSet};
use std::ops::Range;

/// A column of the schema that the table has.
struct Bound<'a> {
    name: &'a str,
    kind: &'a ColumnKind,
    column: usize,
    /// Its first input, among all the schema's.
    input: usize,
    /// By key, the input that each known value sets, if it sets one.
    values: HashMap<String, Option<usize>>,
}

/// The values of one column that were not encoded as they stood.
#[derive(Clone, Default)]
struct Gaps {
    missing: usize,
    unseen: usize,
    last_unseen: String,
}

/// A column that goes from the rows to their answers as it stands.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Ids {
    pub(crate) name: String,
    pub(crate) values: Vec<String>,
}

/// Matches a file's columns to a schema's, and encodes its rows.
pub(crate) struct Encoder<'a> {
    schema: &'a Schema,
    source: &'a Source,
    bound: Vec<Bound<'a>>,
    /// The table's column that holds the label, if one does.
    pub(crate) label: Option<usize>,
    /// The place and the name of the column of IDs.
    id: Option<(usize, String)>,
}

impl Schema {
    /// Tells a table of words whether its first row is a header.
    pub(crate) fn settle_header(&self, source: &mut Source) {
        if let Source::Table(table) = source {
            let first_row: HashSet<_> = table
                .header()
                .unwrap_or_default()
                .iter()
                .map(|name| key(name).into_owned())
                .collect();
            let names = self.columns.iter().map(|column| column.name.as_str());
            if !names.map(key).any(|name| first_row.contains(name.as_ref())) {
                table.expect_header(&[]);
            }
        }
    }

    /// By their keys, the places in `table` of the columns whose kind `is_wanted`.
    pub(crate) fn places(
        &self,
        table: &Table,
        is_wanted: impl Fn(&ColumnKind) -> bool,
    ) -> Result<HashMap<String, usize>> {
        if self.columns.is_empty() {
            return Ok(HashMap::new());
        }
        let wanted = self
            .columns
            .iter()
            .zip(self.match_columns(table)?)
            .filter(|(column, _)| is_wanted(&column.kind));
        Ok(wanted
            .filter_map(|(column, place)| Some((key(&column.name).into_owned(), place?)))
            .collect())
    }

    /// For each of the schema's columns, the table's: by name if both have names, else by place.
    fn match_columns(&self, table: &Table) -> Result<Vec<Option<usize>>> {
        let is_numbered = (1..)
            .zip(&self.columns)
            .all(|(number, column)| column.name == format!("column {number}"));
        let names = places_by_key(table);
        let by_name: Vec<_> = self
            .columns
            .iter()
            .map(|column| names.get(key(&column.name).as_ref()).copied())
            .collect();
        if table.header().is_some() && !(is_numbered && by_name.iter().all(Option::is_none)) {
            return Ok(by_name);
        }
        let label = self.columns.iter().position(|column| column.kind == ColumnKind::Label {});
        let absent = match label {
            _ if table.width() == self.columns.len() => None,
            Some(label) if table.width() + 1 == self.columns.len() => Some(label),
            _ => bail!(
                "{} has {} that can only be matched by place, but {} are expected",
                table.name(),
                text::count(table.width(), "column"),
                self.columns.len()
            ),
        };
        let place = |column: usize| {
            (Some(column) != absent)
                .then(|| column - usize::from(absent.is_some_and(|absent| absent < column)))
        };
        Ok((0..self.columns.len()).map(place).collect())
    }
}

impl<'a> Encoder<'a> {
    /// For a file that has every input.
    pub(crate) fn new(schema: &'a Schema, source: &'a Source) -> Result<Self> {
        let encoder = Self::partial(schema, source)?;
        let found: HashSet<&str> = encoder.bound.iter().map(|bound| bound.name).collect();
        let needed = schema
            .columns
            .iter()
            .filter(|column| column.kind.width() > 0)
            .map(|column| column.name.as_str());
        let absent: Vec<&str> = needed.filter(|name| !found.contains(name)).collect();
        let is_table = matches!(source, Source::Table(_));
        ensure!(
            absent.is_empty() || !is_table,
            "{} lacks {}: {}",
            source.name(),
            text::count(absent.len(), "column"),
            text::some_of(absent)
        );
        Ok(encoder)
    }

    /// For a file that may have only some of a table's columns. The other inputs are left zero.
    pub(crate) fn partial(schema: &'a Schema, source: &'a Source) -> Result<Self> {
        Self::matched_by(schema, source, |table| schema.match_columns(table))
    }

    /// The same, for only those of a table's columns whose `places` are given, by their keys.
    pub(crate) fn at(
        schema: &'a Schema,
        source: &'a Source,
        places: &HashMap<String, usize>,
    ) -> Result<Self> {
        let place = |column: &SchemaColumn| places.get(key(&column.name).as_ref()).copied();
        Self::matched_by(schema, source, |_| Ok(schema.columns.iter().map(place).collect()))
    }

    fn matched_by(
        schema: &'a Schema,
        source: &'a Source,
        match_columns: impl FnOnce(&Table) -> Result<Vec<Option<usize>>>,
    ) -> Result<Self> {
        let mut encoder = Self { schema, source, bound: Vec::new(), label: None, id: None };
        match source {
            Source::Array(array) => check_array(schema, array)?,
            Source::Table(table) if schema.columns.is_empty() => {
                ensure!(
                    table.width() == schema.width(),
                    "{} has {}, but rows of {} values are expected",
                    table.name(),
                    text::count(table.width(), "column"),
                    text::shape(schema.shape())
                );
                let pixel = |column: usize| Bound {
                    name: "",
                    kind: &ColumnKind::Pixel {},
                    column,
                    input: column,
                    values: HashMap::new(),
                };
                encoder.bound = (0..table.width()).map(pixel).collect();
            }
            Source::Table(table) => {
                let mut input = 0;
                for (known, column) in schema.columns.iter().zip(match_columns(table)?) {
                    match (&known.kind, column) {
                        (ColumnKind::Label {}, _) => encoder.label = column,
                        (ColumnKind::Ignored { .. }, _) | (_, None) => {}
                        (kind, Some(column)) => encoder.bound.push(Bound {
                            name: &known.name,
                            kind,
                            column,
                            input,
                            values: known_values(kind),
                        }),
                    }
                    input += known.kind.width();
                }
            }
        }
        Ok(encoder)
    }

    /// Batches then come with the values of the column that `--id` names, if it is given.
    pub(crate) fn with_id(self, wanted: Option<&str>) -> Result<Self> {
        let Some(wanted) = wanted else { return Ok(self) };
        let Source::Table(table) = self.source else {
            bail!(misuse(format!("--id is for tables, and {} is an array", self.source.name())));
        };
        let column = find_column(table, "--id", wanted)?;
        Ok(Self { id: Some((column, column_names(table).swap_remove(column))), ..self })
    }

    /// Whether the table's `column` gives any input.
    pub(crate) fn reads(&self, column: usize) -> bool {
        self.bound.iter().any(|bound| bound.column == column)
    }

    /// The runs of the schema's inputs that the file has.
    pub(crate) fn inputs(&self) -> Vec<Range<usize>> {
        let whole = matches!(self.source, Source::Array(_)).then(|| 0..self.schema.width());
        let mut runs = Vec::from_iter(whole);
        for bound in &self.bound {
            let start =
                runs.pop_if(|run| run.end == bound.input).map_or(bound.input, |run| run.start);
            runs.push(start..bound.input + bound.kind.width());
        }
        runs
    }

    /// Hands each encoded row to `visit`. It returns what there is to say of values that could not
    /// be encoded as they stood.
    pub(crate) fn for_each(
        &self,
        mut visit: impl FnMut(&[i8]) -> Result<()>,
    ) -> Result<Vec<Event>> {
        self.scan(|inputs, _| visit(inputs))
    }

    /// A table's rows also come as they stand.
    fn scan(&self, mut visit: impl FnMut(&[i8], Option<&Row>) -> Result<()>) -> Result<Vec<Event>> {
        let mut inputs = vec![0; self.schema.width()];
        let table = match self.source {
            Source::Table(table) => table,
            Source::Array(array) => {
                let encode = self.schema.array_encoder(array);
                for row in 0..array.rows() {
                    encode(array, row, &mut inputs)?;
                    visit(&inputs, None)?;
                }
                return Ok(Vec::new());
            }
        };
        let mut gaps = vec![Gaps::default(); self.bound.len()];
        table.scan(|row| {
            inputs.fill(0);
            for (bound, gaps) in self.bound.iter().zip(&mut gaps) {
                let field = row.field(bound.column);
                match self.encode(table, bound, field, &mut inputs[bound.input..]) {
                    Some(()) => {}
                    None if is_missing(field) => gaps.missing += 1,
                    None if bound.values.is_empty() => {
                        bail!(
                            "{}, line {}, column {} ({}): {:?} is not a number",
                            table.name(),
                            row.line(),
                            bound.column + 1,
                            bound.name,
                            text::short(field)
                        )
                    }
                    None => {
                        gaps.unseen += 1;
                        field.clone_into(&mut gaps.last_unseen);
                    }
                }
            }
            visit(&inputs, Some(row))
        })?;
        Ok(self.describe(table, &gaps))
    }

    fn describe(&self, table: &Table, gaps: &[Gaps]) -> Vec<Event> {
        let columns = || self.bound.iter().map(|bound| bound.name).zip(gaps);
        let missing: Vec<String> = columns()
            .filter(|(_, gaps)| gaps.missing > 0)
            .map(|(name, gaps)| format!("{} in {name}", gaps.missing))
            .collect();
        let note = (!missing.is_empty()).then(|| {
            Event::Note(format!(
                "{}: missing values ({}) count as the mean of a number, and set no flag or category",
                table.name(),
                text::some_of(missing)
            ))
        });
        let warnings = columns().filter(|(_, gaps)| gaps.unseen > 0).map(|(name, gaps)| {
            Event::Warning(format!(
                "{}, column {name}: {} with an unseen category, such as {:?}, taken as missing",
                table.name(),
                text::count(gaps.unseen, "row"),
                text::short(&gaps.last_unseen)
            ))
        });
        note.into_iter().chain(warnings).collect()
    }

    /// As [`Self::for_each`], with at most `batch` rows at a time.
    pub(crate) fn for_batches(
        &self,
        batch: usize,
        mut visit: impl FnMut(Tensor<Plain>, Option<Ids>) -> Result<()>,
    ) -> Result<Vec<Event>> {
        let [height, width, channels] = self.schema.shape();
        let row_values = self.schema.width();
        let mut flush = |words: Vec<i32>, values: Vec<String>| {
            let shape = [words.len() / row_values, height, width, channels];
            let ids = self.id.as_ref().map(|(_, name)| Ids { name: name.clone(), values });
            visit(Tensor::new(shape, self.schema.bounds(), words), ids)
        };
        let mut words = Vec::new();
        let mut ids = Vec::new();
        let remarks = self.scan(|inputs, row| {
            ids.extend(row.zip(self.id.as_ref()).map(|(row, id)| row.field(id.0).to_owned()));
            words.extend(inputs.iter().map(|&input| i32::from(input)));
            if words.len() == batch * row_values {
                flush(std::mem::take(&mut words), std::mem::take(&mut ids))
            } else {
                Ok(())
            }
        })?;
        if !words.is_empty() {
            flush(words, ids)?;
        }
        Ok(remarks)
    }

    fn encode(
        &self,
        table: &Table,
        bound: &Bound<'_>,
        field: &str,
        inputs: &mut [i8],
    ) -> Option<()> {
        match *bound.kind {
            ColumnKind::Number { mean, deviation } => {
                inputs[0] = Standard { mean, deviation }.encode(number(table, bound.column, field)?)
            }
            ColumnKind::Pixel {} => {
                inputs[0] = self
                    .schema
                    .scaling
                    .as_ref()?
                    .encode(bound.input, table.number(bound.column, field)?)
            }
            _ => {
                let by_number =
                    || bound.values.get(&number_name(number(table, bound.column, field)?));
                let known = bound
                    .values
                    .get(field)
                    .or_else(|| bound.values.get(key(field).as_ref()))
                    .or_else(by_number)?;
                known.iter().for_each(|&input| inputs[input] = 127);
            }
        }
        Some(())
    }
}

fn known_values(kind: &ColumnKind) -> HashMap<String, Option<usize>> {
    let values: Vec<_> = match kind {
        ColumnKind::Flag { yes, no } => {
            no.iter().map(|no| (no, None)).chain([(yes, Some(0))]).collect()
        }
        ColumnKind::Category { values } => values.iter().zip((0..).map(Some)).collect(),
        _ => Vec::new(),
    };
    let mut known: HashMap<_, _> =
        values.iter().map(|&(value, input)| (key(value).into_owned(), input)).collect();
    // The usual spelling is then found without working out its key.
    known.extend(values.into_iter().map(|(value, input)| (value.clone(), input)));
    known
}

fn check_array(schema: &Schema, array: &Array) -> Result<()> {
    let squeezed =
        |shape: &[usize]| shape.iter().copied().filter(|&size| size > 1).collect::<Vec<_>>();
    let own = squeezed(array.row_shape());
    let expected = squeezed(&schema.shape());
    let fits = own.iter().product::<usize>() == schema.width()
        && (own.len() != expected.len() || own == expected);
    ensure!(
        fits,
        "{} has rows of shape {:?}, but {} is expected",
        array.name(),
        array.row_shape(),
        text::shape(schema.shape())
    );
    let only_pixels = schema
        .columns
        .iter()
        .all(|column| column.kind.width() == 0 || column.kind == ColumnKind::Pixel {});
    ensure!(
        schema.scaling.is_some() && only_pixels,
        "{} is an array, but a table with named columns is expected",
        array.name()
    );
    Ok(())
}

impl Schema {
    /// Encodes any one row of `array`, which an [`Encoder`] has accepted.
    pub(crate) fn array_encoder(
        &self,
        array: &Array,
    ) -> impl Fn(&Array, usize, &mut [i8]) -> Result<()> + Send + Sync + use<> {
        let scaling = self.scaling.clone().unwrap_or(Scaling::Signed {});
        let signed = array.element() == Element::Signed8;
        let of_byte = |byte: usize| {
            scaling.encode(0, if signed { f64::from(byte as i8) } else { byte as f64 })
        };
        let by_byte: Option<[i8; 256]> =
            (!matches!(scaling, Scaling::Standard { .. })).then(|| std::array::from_fn(of_byte));
        move |array: &Array, row: usize, inputs: &mut [i8]| {
            if let Some(by_byte) = &by_byte
                && let Some(bytes) = array.row_bytes(row)?
            {
                inputs
                    .iter_mut()
                    .zip(bytes)
                    .for_each(|(input, byte)| *input = by_byte[usize::from(byte)]);
                return Ok(());
            }
            let mut values = vec![0.0; inputs.len()];
            array.read_row(row, &mut values)?;
            inputs
                .iter_mut()
                .zip(values)
                .enumerate()
                .for_each(|(index, (input, value))| *input = scaling.encode(index, value));
            Ok(())
        }
    }
}
