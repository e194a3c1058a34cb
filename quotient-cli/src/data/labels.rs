//! Each row's label, from a column or from a file of its own.

use crate::read::{Array, Source, Table, is_missing};
use crate::schema::{MAX_CLASSES, key, number_name};
use crate::{Event, text};
use anyhow::{Result, bail, ensure};
use std::collections::HashMap;

/// More different numbers than this are a quantity rather than classes.
const MAX_NUMERIC_CLASSES: usize = 100;

/// The class of a test row whose label is none of the model's.
pub(crate) const UNKNOWN: u16 = u16::MAX;

#[derive(Default)]
pub(crate) struct Labels {
    /// Where they come from, for messages.
    origin: String,
    /// Each different label, and where it first stands.
    names: Vec<(String, String)>,
    by_key: HashMap<String, u16>,
    /// Each row's index into `names`.
    pub(crate) rows: Vec<u16>,
}

impl Labels {
    pub(crate) fn of_column(table: &Table, column: usize) -> Result<Self> {
        let mut labels =
            Self { origin: format!("{}, column {}", table.name(), column + 1), ..Self::default() };
        table.scan(|row| {
            let field = row.field(column);
            let place = || format!("{}, line {}, column {}", table.name(), row.line(), column + 1);
            ensure!(
                !is_missing(field),
                "{}: the label is missing; fill it in, or remove the row",
                place()
            );
            let number =
                table.number(column, field.strip_suffix('.').unwrap_or(field)).map(number_name);
            labels.push(number.as_deref().unwrap_or(field), place)
        })?;
        Ok(labels)
    }

    /// Labels in a file of their own, for the rows of `data`.
    pub(crate) fn of_file(mut source: Source, data: &Source) -> Result<Self> {
        if let Source::Table(table) = &mut source
            && table.rows() + 1 == data.rows()
        {
            table.expect_header(&[]);
        }
        let have = text::count(source.rows(), "label");
        let need = text::count(data.rows(), "row");
        ensure!(
            source.rows() == data.rows(),
            "{} has {have}, but {} has {need}",
            source.name(),
            data.name()
        );
        match &source {
            Source::Table(table) if table.width() == 1 => Self::of_column(table, 0),
            Source::Array(array) if array.row_shape().iter().all(|&size| size == 1) => {
                Self::of_array(array)
            }
            _ => {
                bail!("{} has more than one value a row, so it cannot be the labels", source.name())
            }
        }
    }

    fn of_array(array: &Array) -> Result<Self> {
        let mut labels = Self { origin: array.name().into(), ..Self::default() };
        let mut value = [0.0];
        for row in 0..array.rows() {
            array.read_row(row, &mut value)?;
            let place = || format!("{}, row {}", array.name(), row + 1);
            ensure!(value[0].is_finite(), "{}: the label is missing", place());
            labels.push(&number_name(value[0]), place)?;
        }
        Ok(labels)
    }

    fn push(&mut self, name: &str, place: impl Fn() -> String) -> Result<()> {
        let key = key(name);
        let index = self.by_key.get(key.as_ref()).copied().unwrap_or(self.names.len() as u16);
        if usize::from(index) == self.names.len() {
            self.by_key.insert(key.into_owned(), index);
            self.names.push((name.to_owned(), place()));
            if self.names.len() > MAX_CLASSES {
                self.check_is_not_a_quantity()?;
                bail!(
                    "{}: the label has more than the limit of {MAX_CLASSES} classes; is --label right?",
                    self.origin
                );
            }
        }
        self.rows.push(index);
        Ok(())
    }

    fn check_is_not_a_quantity(&self) -> Result<()> {
        let numbers: Option<Vec<f64>> =
            self.names.iter().map(|(name, _)| name.parse().ok()).collect();
        let has_fractions = numbers.iter().flatten().any(|number| number.fract() != 0.0);
        let most = if has_fractions { MAX_NUMERIC_CLASSES / 4 } else { MAX_NUMERIC_CLASSES };
        ensure!(
            numbers.is_none() || self.names.len() <= most,
            "{}: the label is a number with over {most} different values, but Quotient does classification, \
             not regression: group the values into classes, or choose another column with --label",
            self.origin
        );
        Ok(())
    }

    /// The different labels: numbers in order, then words in alphabetical order.
    pub(crate) fn classes(&self) -> Result<Vec<String>> {
        self.check_is_not_a_quantity()?;
        let mut classes: Vec<String> = self.names.iter().map(|(name, _)| name.clone()).collect();
        ensure!(
            classes.len() > 1,
            "{}: every row has the label {}, so there is nothing to learn",
            self.origin,
            text::some_of(classes)
        );
        let number = |name: &str| name.parse::<f64>().unwrap_or(f64::INFINITY);
        classes.sort_by(|a, b| number(a).total_cmp(&number(b)).then_with(|| key(a).cmp(&key(b))));
        Ok(classes)
    }

    /// Each row's index among `classes`. Only a test row may have a label that is not there,
    /// which adds a warning to `remarks`.
    pub(crate) fn indices(
        &self,
        classes: &[String],
        is_test: bool,
        remarks: &mut Vec<Event>,
    ) -> Result<Vec<u16>> {
        let known: HashMap<_, _> = classes.iter().map(|class| key(class)).zip(0..).collect();
        let index: Vec<u16> = self
            .names
            .iter()
            .map(|(name, _)| known.get(&key(name)).copied().unwrap_or(UNKNOWN))
            .collect();
        let indices: Vec<u16> = self.rows.iter().map(|&name| index[usize::from(name)]).collect();
        if let Some(((name, place), _)) =
            self.names.iter().zip(&index).find(|(_, index)| **index == UNKNOWN)
        {
            let problem = format!(
                "{place}: the label {:?} is none of the classes ({})",
                text::short(name),
                text::some_of(classes)
            );
            let unknown = indices.iter().filter(|&&index| index == UNKNOWN).count();
            ensure!(is_test && unknown < indices.len(), problem);
            remarks.push(Event::Warning(format!(
                "{problem}; {} with such a label will count as wrong",
                text::count(unknown, "row")
            )));
        }
        Ok(indices)
    }
}
