//! Rows of one file, encoded under a schema.

use super::arrays::check_array;
use super::cell::{self, BoundColumn, CellTally, Input, Strays};
use super::imported::saturation_warning;
use super::names::{column_names, find_key, id_needs_a_table};
use super::{ColumnKind, Schema, SchemaColumn, Wide};
use crate::read::{Array, Source, Table};
use crate::{Event, Result, text};
use quotient_core::{Plain, Tensor};
use std::collections::{HashMap, HashSet};
use std::ops::Range;

/// Each column of a table that is read under an array's schema.
static PIXEL: SchemaColumn = SchemaColumn::new(String::new(), ColumnKind::Pixel {});

/// The columns that go from the rows to their answers as they stand.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Ids {
    pub(crate) names: Vec<String>,
    /// Row after row.
    pub(crate) values: Vec<String>,
}

/// Notes and warnings on rows, or else a fault that was [left to the last](Encoder::failing_last).
type Remarks = Result<Vec<Event>>;

/// Matches a file's columns to a schema's, and encodes its rows.
pub(crate) struct Encoder<'a> {
    schema: &'a Schema,
    source: &'a Source,
    bound: Vec<BoundColumn<'a>>,
    /// The table's column that holds the label, if one does.
    pub(crate) label: Option<usize>,
    /// The place and the name of each column of IDs.
    id: Vec<(usize, String)>,
    /// Whether a cell that cannot be read is an error only once every row has been encoded.
    fails_last: bool,
}

impl<'a> Encoder<'a> {
    /// For a file that has every input.
    pub(crate) fn new(schema: &'a Schema, source: &'a Source) -> Result<Self> {
        let encoder = Self::partial(schema, source)?;
        let found: HashSet<&str> = encoder.bound.iter().map(|bound| bound.name).collect();
        let needed = schema.input_columns().map(|column| column.name.as_str());
        let absent: Vec<&str> = needed.filter(|name| !found.contains(name)).collect();
        let is_table = matches!(source, Source::Table(_));
        ensure!(
            absent.is_empty() || !is_table,
            Input,
            "{} lacks {}: {}{}",
            source.name(),
            text::count(absent.len(), "column"),
            text::some_of(&absent),
            schema.near_names(source, &absent).map_or(String::new(), |near| format!("; {near}"))
        );
        Ok(encoder)
    }

    /// For a file that may have only some of a table's columns. The other inputs are left zero.
    pub(crate) fn partial(schema: &'a Schema, source: &'a Source) -> Result<Self> {
        Self::matched_by(schema, source, |table| schema.match_columns(table))
    }

    /// As [`Self::partial`], for only the columns in `places`, which maps their keys to their
    /// places in the table.
    pub(crate) fn at(
        schema: &'a Schema,
        source: &'a Source,
        places: &HashMap<String, usize>,
    ) -> Result<Self> {
        Self::matched_by(schema, source, |_| Ok(schema.look_up(places)))
    }

    fn matched_by(
        schema: &'a Schema,
        source: &'a Source,
        match_columns: impl FnOnce(&Table) -> Result<Vec<Option<usize>>>,
    ) -> Result<Self> {
        let mut encoder = Self {
            schema,
            source,
            bound: Vec::new(),
            label: None,
            id: Vec::new(),
            fails_last: false,
        };
        match source {
            Source::Array(array) => check_array(schema, array)?,
            Source::Table(table) if schema.columns.is_empty() => {
                ensure!(
                    table.width() == schema.width(),
                    Input,
                    "{} has {}, but rows of {} values are expected",
                    table.name(),
                    text::count(table.width(), "column"),
                    text::shape(schema.shape())
                );
                let pixel = |column| BoundColumn::new(schema, table, &PIXEL, column, column);
                encoder.bound = (0..table.width()).map(pixel).collect();
            }
            Source::Table(table) => {
                let mut input = 0;
                for (known, column) in schema.columns.iter().zip(match_columns(table)?) {
                    match (&known.kind, column) {
                        (ColumnKind::Label {}, _) => encoder.label = column,
                        (ColumnKind::Ignored { .. }, _) | (_, None) => {}
                        (_, Some(column)) => encoder
                            .bound
                            .push(BoundColumn::new(schema, table, known, column, input)),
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
        let Source::Table(table) = self.source else { return Err(id_needs_a_table(self.source)) };
        let (places, names) = (find_key(table, wanted)?, column_names(table));
        Ok(Self {
            id: places.into_iter().map(|place| (place, names[place].clone())).collect(),
            ..self
        })
    }

    /// Makes an encoder that no cell can make fail. A word among numbers then counts as missing,
    /// with a warning.
    pub(crate) fn forgiving(mut self) -> Self {
        let strict = self.bound.iter_mut().filter(|bound| bound.strays == Strays::Refused);
        strict.for_each(|bound| bound.strays = Strays::Forgiven);
        self
    }

    /// Makes an encoder that leaves a cell that it cannot read at 0, and fails for it only at the end.
    pub(crate) fn failing_last(self) -> Self {
        Self { fails_last: true, ..self }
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

    /// Hands each encoded row to `visit`. It returns notes and warnings on the values that could
    /// not be encoded as they stood.
    pub(crate) fn for_each(
        &self,
        mut visit: impl FnMut(&[i16]) -> Result<()>,
    ) -> Result<Vec<Event>> {
        self.scan(|inputs, _| visit(inputs))?
    }

    /// As [`Self::for_each`], but `visit` also gets any ID or picture's name.
    fn scan(&self, visit: impl FnMut(&[i16], &[&str]) -> Result<()>) -> Result<Remarks> {
        match self.source {
            Source::Table(table) => self.scan_table(table, visit),
            Source::Array(array) => {
                self.scan_array(array, 1, self.schema.array_encoder(array), visit)
            }
        }
    }

    /// As [`Self::scan`], with the numbers that an imported model took, and only for one row in
    /// `every` so many. A missing one is NaN.
    pub(crate) fn scan_numbers(
        &self,
        wide: &Wide,
        every: usize,
        mut visit: impl FnMut(&[f64], &[&str]) -> Result<()>,
    ) -> Result<Remarks> {
        let shape = self.schema.shape();
        let table = match self.source {
            Source::Table(table) => table,
            Source::Array(array) => {
                let read = |array: &_, row, numbers: &mut _| wide.read(array, row, shape, numbers);
                return self.scan_array(array, every, read, visit);
            }
        };
        let (mut arranged, mut turns) = (Vec::new(), (0..every).cycle());
        self.scan_table(table, |numbers: &[f64], id| {
            if turns.next() != Some(0) {
                return Ok(());
            }
            numbers.clone_into(&mut arranged);
            wide.arrange(shape, &mut arranged);
            visit(&arranged, id)
        })
    }

    fn scan_array<I: Input>(
        &self,
        array: &Array,
        every: usize,
        encode: impl Fn(&Array, usize, &mut [I]) -> Result<()>,
        mut visit: impl FnMut(&[I], &[&str]) -> Result<()>,
    ) -> Result<Remarks> {
        let mut inputs = vec![I::BLANK; self.schema.width()];
        for row in (0..array.rows()).step_by(every) {
            encode(array, row, &mut inputs)?;
            visit(&inputs, array.file_of(row).as_slice())?;
        }
        Ok(Ok(array.remarks()))
    }

    fn scan_table<I: Input>(
        &self,
        table: &Table,
        mut visit: impl FnMut(&[I], &[&str]) -> Result<()>,
    ) -> Result<Remarks> {
        let mut inputs = vec![I::BLANK; self.schema.width()];
        let mut tallies = vec![CellTally::default(); self.bound.len()];
        let mut first_fault = None;
        table.scan(|row| {
            inputs.fill(I::BLANK);
            for (bound, tally) in self.bound.iter().zip(&mut tallies) {
                match bound.encode(row, &mut inputs, tally) {
                    Err(fault) if self.fails_last => {
                        first_fault = first_fault.take().or(Some(fault))
                    }
                    outcome => outcome?,
                }
            }
            visit(&inputs, &Vec::from_iter(self.id.iter().map(|id| row.field(id.0))))
        })?;
        Ok(match first_fault {
            Some(fault) => Err(error!(Input, "{fault}. Its row was answered without that cell")),
            None => {
                Ok(table.remarks().chain(cell::describe(table, &self.bound, &tallies)).collect())
            }
        })
    }

    /// As [`Self::for_each`], with at most `batch` rows at a time.
    pub(crate) fn for_batches(
        &self,
        batch: usize,
        mut visit: impl FnMut(Tensor<Plain>, Option<Ids>) -> Result<()>,
    ) -> Result<Vec<Event>> {
        let [height, width, channels] = self.schema.shape();
        let row_values = self.schema.width();
        let has_files = matches!(self.source, Source::Array(array) if array.pictures().is_some());
        let names = Vec::from_iter(
            self.id.iter().map(|id| id.1.clone()).chain(has_files.then(|| "file".into())),
        );
        let mut flush = |words: Vec<i32>, values: Vec<String>| {
            let shape = [words.len() / row_values, height, width, channels];
            let ids = (!names.is_empty()).then(|| Ids { names: names.clone(), values });
            visit(Tensor::new(shape, self.schema.bounds(), words), ids)
        };
        let (mut words, mut ids, mut saturated) = (Vec::new(), Vec::new(), 0);
        let mut end_row = |words: &mut Vec<i32>, id: &[&str]| {
            ids.extend(id.iter().copied().map(String::from));
            if words.len() == batch * row_values {
                flush(std::mem::take(words), std::mem::take(&mut ids))?;
            }
            Ok(())
        };
        let remarks = match self.schema.wide() {
            Some(wide) => self.scan_numbers(wide, 1, |numbers, id| {
                saturated += usize::from(wide.encode(numbers, &mut words));
                end_row(&mut words, id)
            }),
            None => self.scan(|inputs, id| {
                words.extend(inputs.iter().map(|&input| i32::from(input)));
                end_row(&mut words, id)
            }),
        }?;
        if !words.is_empty() {
            flush(words, ids)?;
        }
        Ok(remarks?.into_iter().chain(saturation_warning(self.source.name(), saturated)).collect())
    }
}
