//! Each row's label, from a column or from a file of its own.

use super::quantities::Quantities;
use crate::read::{Array, Source, Table, is_missing};
use crate::schema::{MAX_CLASSES, Schema, Standard, key, number_name, sort_values};
use crate::{Event, text};
use anyhow::{Result, bail, ensure};
use std::collections::HashMap;

/// More different numbers than this are a quantity rather than classes.
const MAX_NUMERIC_CLASSES: usize = 100;

/// The class of a test row whose label is none of the model's.
pub(crate) const UNKNOWN: u16 = u16::MAX;

#[derive(Clone, Copy)]
pub(super) enum LabelPlace<'a> {
    Column(&'a Table, usize),
    Array(&'a Array),
}

impl<'a> LabelPlace<'a> {
    /// Labels in a file of their own, for the rows of `data`.
    pub(super) fn of_file(source: &'a mut Source, data: &Source) -> Result<Self> {
        if let Source::Table(table) = source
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
        match &*source {
            Source::Table(table) if table.width() == 1 => Ok(Self::Column(table, 0)),
            Source::Array(array) if array.row_shape().iter().all(|&size| size == 1) => {
                Ok(Self::Array(array))
            }
            _ => {
                bail!("{} has more than one value a row, so it cannot be the labels", source.name())
            }
        }
    }

    pub(super) fn origin(self) -> String {
        match self {
            Self::Column(table, column) => format!("{}, column {}", table.name(), column + 1),
            Self::Array(array) => array.name().into(),
        }
    }
}

pub(super) fn label_in(array: &Array, row: usize) -> Result<f64> {
    let mut value = [0.0];
    array.read_row(row, &mut value)?;
    ensure!(value[0].is_finite(), "{}, row {}: the label is missing", array.name(), row + 1);
    Ok(value[0])
}

/// A file's labels as they stand.
#[derive(Clone)]
pub(super) enum Labels {
    Classes(ClassLabels),
    Numbers(Quantities),
}

/// A file's labels under a schema.
pub(crate) enum RowLabels {
    /// Each row's index among the classes, or [`UNKNOWN`].
    Classes(Vec<u16>),
    /// Each row's number as the file has it, and how it is scaled.
    Numbers(Vec<f64>, Standard),
}

impl RowLabels {
    /// The label as a network takes it.
    pub(crate) fn encoded(&self, row: usize) -> i32 {
        match self {
            Self::Classes(classes) => classes[row].into(),
            Self::Numbers(values, label) => label.encode_label(values[row]),
        }
    }

    pub(crate) fn len(&self) -> usize {
        match self {
            Self::Classes(classes) => classes.len(),
            Self::Numbers(values, _) => values.len(),
        }
    }
}

impl Labels {
    pub(super) fn read(place: LabelPlace<'_>, are_numbers: bool) -> Result<Self> {
        if are_numbers {
            Quantities::read(place).map(Self::Numbers)
        } else {
            ClassLabels::read(place).map(Self::Classes)
        }
    }

    /// What there is to say of them is added to `remarks`.
    pub(super) fn under(
        self,
        schema: &Schema,
        is_test: bool,
        remarks: &mut Vec<Event>,
    ) -> Result<RowLabels> {
        match (self, schema.label) {
            (Self::Classes(labels), _) => {
                labels.indices(&schema.classes, is_test, remarks).map(RowLabels::Classes)
            }
            (Self::Numbers(numbers), Some(label)) => Ok(numbers.scaled(label, is_test, remarks)),
            (Self::Numbers(_), None) => bail!("the label is a number, but the schema has classes"),
        }
    }
}

#[derive(Clone, Default)]
pub(super) struct ClassLabels {
    /// Where they come from, for messages.
    origin: String,
    /// Each different label, and where it first stands.
    names: Vec<(String, String)>,
    by_key: HashMap<String, u16>,
    /// Each row's index into `names`.
    pub(crate) rows: Vec<u16>,
}

impl ClassLabels {
    fn read(place: LabelPlace<'_>) -> Result<Self> {
        let mut labels = Self { origin: place.origin(), ..Self::default() };
        match place {
            LabelPlace::Column(table, column) => labels.read_column(table, column)?,
            LabelPlace::Array(array) => {
                for row in 0..array.rows() {
                    let place = || format!("{}, row {}", array.name(), row + 1);
                    labels.push(&number_name(label_in(array, row)?), place)?;
                }
            }
        }
        Ok(labels)
    }

    fn read_column(&mut self, table: &Table, column: usize) -> Result<()> {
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
            self.push(number.as_deref().unwrap_or(field), place)
        })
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
            "{}: the label is a number with over {most} different values, which is too many for \
             classification: give --regression, group the values into classes, or choose another column with --label",
            self.origin
        );
        Ok(())
    }

    /// The different labels, of which there must be two.
    pub(crate) fn classes(&self) -> Result<Vec<String>> {
        let classes = self.classes_or(&[])?;
        ensure!(
            classes.len() > 1,
            "{}: every row has the label {}, so there is nothing to learn",
            self.origin,
            text::some_of(classes)
        );
        Ok(classes)
    }

    /// In their order, the classes that are `given`, or if none is, the different labels.
    pub(super) fn classes_or(&self, given: &[String]) -> Result<Vec<String>> {
        let spelt = |name: &String| {
            let number = name.trim().parse().ok().filter(|number: &f64| number.is_finite());
            number.map_or(name.trim().into(), number_name)
        };
        let mut classes = Vec::from_iter(given.iter().map(spelt));
        if given.is_empty() {
            self.check_is_not_a_quantity()?;
            classes.extend(self.names.iter().map(|(name, _)| name.clone()));
        }
        sort_values(&mut classes);
        self.indices(&classes, false, &mut Vec::new())?;
        Ok(classes)
    }

    /// Each row's index among `classes`. Only a test row may have a label that is not there,
    /// which adds a warning to `remarks`.
    fn indices(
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
