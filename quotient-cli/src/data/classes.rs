//! Each row's label where it is a class.

use super::label_place::{Label, LabelPlace, Unlabelled};
use super::row_labels::Expected;
use crate::read::{is_missing, is_null};
use crate::schema::{MAX_CLASSES, are_alike, key, number_name, sort_values};
use crate::{ErrorKind, Event, Result, text};
use std::collections::HashMap;

/// More different numbers than this are a quantity rather than classes.
const MAX_NUMERIC_CLASSES: usize = 100;
/// The class of a test row whose label is none of the model's.
pub(crate) const UNKNOWN_CLASS: u16 = u16::MAX;
/// A class of this many rows or fewer cannot be learned.
const LONE_CLASS: usize = 2;

/// Labels that have too many values to be classes.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub(super) struct NotClasses {
    message: String,
    pub(super) are_numbers: bool,
}

#[derive(Clone, Default)]
pub(super) struct ClassLabels {
    /// Where they come from, for messages.
    origin: String,
    /// Each different label, and where it first stands.
    names: Vec<(String, String)>,
    /// Whether the file or the schema has classes that only their spelling tells apart.
    is_exact: bool,
    by_key: HashMap<String, u16>,
    /// Each row's index into `names`.
    pub(super) rows: Vec<u16>,
}

impl ClassLabels {
    pub(super) fn read(
        place: LabelPlace<'_>,
        expected: Expected<'_>,
    ) -> Result<(Self, Unlabelled)> {
        let declared = if let LabelPlace::Column(table, column) = place {
            table.declared(column)
        } else {
            &[]
        };
        let is_exact = are_alike(declared) || are_alike(expected.classes);
        let mut labels = Self { origin: place.origin(), is_exact, ..Self::default() };
        let is_mark = |text: &str| {
            (is_missing(text) || is_null(text))
                && expected.classes.iter().chain(declared).all(|class| key(class) != key(text))
        };
        let unlabelled = place.scan(expected.missing, is_mark, |label, place| match label {
            Label::Number(number) => labels.push(&number_name(number), place),
            Label::Text(table, column, text) => {
                let number =
                    table.number(column, text.strip_suffix('.').unwrap_or(text)).map(number_name);
                labels.push(number.as_deref().unwrap_or(text), place)
            }
        })?;
        Ok((labels, unlabelled))
    }

    /// Warns of classes that have very few rows. Such a class is often a slip, or a mark for a
    /// missing label.
    pub(super) fn warning_of_lone_classes(&self) -> Option<Event> {
        let mut counts = vec![0; self.names.len()];
        self.rows.iter().for_each(|&name| counts[usize::from(name)] += 1);
        let mut lone = self.names.iter().zip(counts).filter(|&(_, count)| count <= LONE_CLASS);
        let ((name, place), count) = lone.next()?;
        let others = text::some_cells(lone.map(|((name, _), _)| name));
        Some(Event::Warning(format!(
            "{place}: the class {:?} has only {}, too few to learn it, and the schema names it; if that means no label, name it with --missing{}",
            text::short(name),
            text::count(count, "row"),
            if others.is_empty() { others } else { format!(". These are as rare: {others}") }
        )))
    }

    fn push(&mut self, name: &str, place: impl Fn() -> String) -> Result<()> {
        let key = if self.is_exact { name.into() } else { key(name) };
        let index = self.by_key.get(key.as_ref()).copied().unwrap_or(self.names.len() as u16);
        if usize::from(index) == self.names.len() {
            self.by_key.insert(key.into_owned(), index);
            self.names.push((name.to_owned(), place()));
            if self.names.len() > MAX_CLASSES {
                self.check_is_not_a_quantity()?;
                let message = format!(
                    "{}: the label has more than the limit of {MAX_CLASSES} classes; is --label right?",
                    self.origin
                );
                bail!(ErrorKind::Input.detailed(NotClasses { message, are_numbers: false }));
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
        let message = format!(
            "{}: the label is a number with over {most} different values, which is too many for \
             classification: give --regression, group the values into classes, or choose another column with --label",
            self.origin
        );
        ensure!(
            numbers.is_none() || self.names.len() <= most,
            ErrorKind::Input.detailed(NotClasses { message, are_numbers: true })
        );
        Ok(())
    }

    /// The different labels, of which there must be two.
    pub(super) fn classes(&self) -> Result<Vec<String>> {
        let classes = self.classes_or(&[])?;
        ensure!(
            classes.len() > 1,
            Input,
            "{}: every row has the label {}, so there is nothing to learn",
            self.origin,
            text::some_cells(classes)
        );
        Ok(classes)
    }

    /// The sorted classes: those that are `given`, or else the different labels.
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
    pub(super) fn indices(
        &self,
        classes: &[String],
        is_test: bool,
        remarks: &mut Vec<Event>,
    ) -> Result<Vec<u16>> {
        let known: HashMap<_, _> = classes.iter().map(|class| key(class)).zip(0..).collect();
        let exact: HashMap<_, _> = classes.iter().map(String::as_str).zip(0..).collect();
        let class_of = |name: &str| {
            exact.get(name).or_else(|| known.get(&key(name))).copied().unwrap_or(UNKNOWN_CLASS)
        };
        let index = Vec::from_iter(self.names.iter().map(|(name, _)| class_of(name)));
        let indices: Vec<u16> = self.rows.iter().map(|&name| index[usize::from(name)]).collect();
        if let Some(((name, place), _)) =
            self.names.iter().zip(&index).find(|(_, index)| **index == UNKNOWN_CLASS)
        {
            let problem = format!(
                "{place}: the label {:?} is none of the classes ({})",
                text::short(name),
                text::some_cells(classes)
            );
            let unknown = indices.iter().filter(|&&index| index == UNKNOWN_CLASS).count();
            ensure!(is_test && unknown < indices.len(), Input, "{problem}");
            remarks.push(Event::Warning(format!(
                "{problem}; {} with such a label will count as wrong",
                text::count(unknown, "row")
            )));
        }
        Ok(indices)
    }
}
