//! One column of a table, encoded a cell at a time.

use super::key::{key, limit, number_in, number_name};
use super::missing::MissingWords;
use super::names::mention;
use super::{ColumnKind, Quantity, Scaling, Schema, SchemaColumn};
use crate::read::{Row, Table, is_gap, seconds_in};
use crate::{Error, Event, Result, text};
use std::collections::HashMap;

/// What a cell becomes: an input, or for an imported model the number itself.
pub(super) trait Input: Copy + From<i16> {
    /// It stands for a missing value.
    const BLANK: Self;

    /// `index` is the value's place in its row.
    fn of_pixel(scaling: &Scaling, index: usize, value: f64, limit: f64) -> Self;
}

impl Input for i16 {
    const BLANK: Self = 0;

    fn of_pixel(scaling: &Scaling, index: usize, value: f64, limit: f64) -> Self {
        scaling.encode(index, value, limit)
    }
}

impl Input for f64 {
    const BLANK: Self = f64::NAN;

    fn of_pixel(_: &Scaling, _: usize, value: f64, _: f64) -> Self {
        value
    }
}

/// A column of the schema that the table has.
pub(super) struct BoundColumn<'a> {
    table: &'a Table,
    scaling: Option<&'a Scaling>,
    limit: f64,
    /// What the table's numbers are multiplied by, to be in the schema's unit.
    factor: f64,
    pub(super) name: &'a str,
    pub(super) kind: &'a ColumnKind,
    pub(super) column: usize,
    /// Its first input, among all the schema's.
    pub(super) input: usize,
    /// By key, the input that each known value sets, if it sets one.
    values: HashMap<String, Option<usize>>,
    missing: MissingWords,
    pub(super) strays: Strays,
}

/// What becomes of text among numbers.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Strays {
    Refused,
    /// It is encoded as 0, with a warning.
    Forgiven,
    /// The schema says that it stands for a missing value.
    Missing,
}

/// The values of one column that were not encoded as they stood.
#[derive(Clone, Default)]
pub(super) struct CellTally {
    missing: usize,
    unseen: Occurrences,
    limits: Occurrences,
    counts: Occurrences,
    durations: Occurrences,
}

#[derive(Clone, Default)]
struct Occurrences {
    count: usize,
    last: String,
}

impl Occurrences {
    fn add(&mut self, text: &str) {
        self.count += 1;
        text.clone_into(&mut self.last);
    }
}

impl<'a> BoundColumn<'a> {
    pub(super) fn new(
        schema: &'a Schema,
        table: &'a Table,
        known: &'a SchemaColumn,
        column: usize,
        input: usize,
    ) -> Self {
        let SchemaColumn { name, kind, .. } = known;
        let scaling = schema.scaling.as_ref();
        let values = known_values(kind);
        let missing = MissingWords::new(table, &known.missing);
        let strays = if known.text_is_missing { Strays::Missing } else { Strays::Refused };
        Self {
            table,
            scaling,
            limit: schema.limit(),
            factor: table.factor(column),
            name,
            kind,
            column,
            input,
            values,
            missing,
            strays,
        }
    }

    /// Encodes this column's cell into its place among the row's `inputs`, which must be blank.
    #[inline]
    pub(super) fn encode(
        &self,
        row: &Row,
        inputs: &mut [impl Input],
        tally: &mut CellTally,
    ) -> Result<()> {
        let inputs = &mut inputs[self.input..];
        let is_named_missing = self.missing.has(self.table, row, self.column);
        if !is_named_missing && self.encode_plainly(row, inputs).is_some() {
            return Ok(());
        }
        let field = row.field(self.column);
        match self.kind {
            _ if is_named_missing || is_gap(field) => self.mark_gap(inputs, tally),
            ColumnKind::Flag { yes: Some(yes), .. } if yes == "1" && self.is_larger_count(row) => {
                inputs[0] = 127.into();
                tally.counts.add(field);
            }
            ColumnKind::Flag { yes, other: true, .. } => {
                inputs[0] = (127 * i16::from(yes.is_none())).into()
            }
            ColumnKind::Category { values, other: true } => inputs[values.len()] = 127.into(),
            ColumnKind::Category { .. } | ColumnKind::Flag { .. } => tally.unseen.add(field),
            kind => {
                let quantity =
                    if let ColumnKind::Number(quantity) = kind { Some(quantity) } else { None };
                let are_dates = quantity.is_some_and(|it| it.dates.is_some());
                let Some((quantity, value)) = quantity
                    .zip(limit(self.table, self.column, field).or_else(|| seconds_in(field)))
                    .filter(|_| !are_dates)
                else {
                    match self.strays {
                        Strays::Refused => return Err(self.refusal(row, are_dates)),
                        Strays::Forgiven => tally.unseen.add(field),
                        Strays::Missing => self.mark_gap(inputs, tally),
                    }
                    return Ok(());
                };
                quantity.encode(value, self.limit, inputs);
                if seconds_in(field).is_some() { &mut tally.durations } else { &mut tally.limits }
                    .add(field);
            }
        }
        Ok(())
    }

    /// Whether the cell is a whole number above 1, in a column that has had only 0 and 1.
    fn is_larger_count(&self, row: &Row) -> bool {
        self.kind.values().iter().all(|value| ["0", "1"].contains(&value.as_str()))
            && !self.kind.takes_others()
            && number_in(self.table, row, self.column)
                .is_some_and(|it| it > 1.0 && it.fract() == 0.0)
    }

    fn mark_gap(&self, inputs: &mut [impl Input], tally: &mut CellTally) {
        tally.missing += 1;
        if let ColumnKind::Number(quantity @ Quantity { gaps: true, .. }) = self.kind {
            inputs[quantity.value_inputs()] = 127.into();
        }
    }

    fn refusal(&self, row: &Row, are_dates: bool) -> Error {
        error!(
            Input,
            "{} ({}): {:?} is not a {}; mend it, or name it with --missing",
            self.table.place(row.line(), self.column),
            self.name,
            text::short(row.field(self.column)),
            if are_dates {
                "date such as 2024-01-31, or in the order that the schema's `dates` gives"
            } else {
                "number"
            }
        )
    }

    /// Encodes a cell that is a number or a known value, and gives `None` for any other.
    #[inline]
    fn encode_plainly(&self, row: &Row, inputs: &mut [impl Input]) -> Option<()> {
        let Self { table, scaling, column, .. } = *self;
        match self.kind {
            ColumnKind::Number(quantity) => {
                let value = match quantity.dates {
                    None => number_in(table, row, column)? * self.factor,
                    Some(order) => {
                        order.days(row.field(column)).or_else(|| table.days_of(row, column))?
                    }
                };
                quantity.encode(value, self.limit, inputs);
            }
            ColumnKind::Pixel {} => {
                let value =
                    row.typed(column).or_else(|| table.number(column, row.field(column)))?;
                inputs[0] = Input::of_pixel(scaling?, self.input, value, self.limit);
            }
            _ => {
                let field = row.field(column);
                let by_key = || self.values.get(key(field).as_ref());
                let by_number = || self.values.get(&number_name(number_in(table, row, column)?));
                let unquoted =
                    || self.values.get(key(field.strip_prefix('\'')?.strip_suffix('\'')?).as_ref());
                let known =
                    self.values.get(field).or_else(by_key).or_else(by_number).or_else(unquoted)?;
                known.iter().for_each(|&input| inputs[input] = 127.into());
            }
        }
        Some(())
    }
}

/// Notes and warnings on the values that were not encoded as they stood.
pub(super) fn describe(
    table: &Table,
    bound: &[BoundColumn<'_>],
    tallies: &[CellTally],
) -> Vec<Event> {
    let file = table.name();
    let columns = || bound.iter().zip(tallies);
    let with_gaps = columns().filter(|(_, tally)| tally.missing > 0);
    let missing = text::some_of(
        with_gaps.map(|(bound, tally)| format!("{} in {}", tally.missing, bound.name)),
    );
    let mut remarks = Vec::from_iter((!missing.is_empty()).then(|| {
        Event::Note(format!("{file}: missing values ({missing}) count as the mean of a number, and set no flag or category"))
    }));
    for (BoundColumn { name, .. }, CellTally { unseen, limits, counts, durations, .. }) in columns()
    {
        let column = mention(name);
        let rows = |occurrences: &Occurrences| text::count(occurrences.count, "row");
        if counts.count > 0 {
            remarks.push(Event::Warning(format!("{file}, {column}: {} with a count above 1, such as {:?}, taken as 1, which is the most that the model has seen. To learn from larger counts, train with --numeric", rows(counts), text::short(&counts.last))));
        }
        if unseen.count > 0 {
            remarks.push(Event::Warning(format!(
                "{file}, {column}: {} with an unseen category, such as {:?}, taken as missing",
                rows(unseen),
                text::short(&unseen.last)
            )));
        }
        if durations.count > 0 {
            remarks.push(Event::Note(format!(
                "{file}, {column}: {} with a length of time, such as {:?}, taken in seconds",
                rows(durations),
                text::short(&durations.last)
            )));
        }
        if limits.count > 0 {
            remarks.push(Event::Note(format!(
                "{file}, {column}: {} with a limit, such as {:?}, taken as that number",
                rows(limits),
                text::short(&limits.last)
            )));
        }
    }
    remarks
}

fn known_values(kind: &ColumnKind) -> HashMap<String, Option<usize>> {
    let values: Vec<_> = match kind {
        ColumnKind::Flag { yes, no, .. } => {
            no.iter().map(|no| (no, None)).chain(yes.iter().map(|yes| (yes, Some(0)))).collect()
        }
        ColumnKind::Category { values, .. } => values.iter().zip((0..).map(Some)).collect(),
        _ => Vec::new(),
    };
    let mut known: HashMap<_, _> =
        values.iter().map(|&(value, input)| (key(value).into_owned(), input)).collect();
    // The usual spelling is then found without working out its key.
    known.extend(values.into_iter().map(|(value, input)| (value.clone(), input)));
    known
}
