//! Where a file's labels are, and which rows lack one.

use crate::read::{Array, Row, Source, Table};
use crate::schema::MissingWords;
use crate::{Context, Result, text};

#[derive(Clone, Copy)]
pub(super) enum LabelPlace<'a> {
    Column(&'a Table, usize),
    Array(&'a Array),
}

/// The rows that have no label.
#[derive(Default)]
pub(crate) struct Unlabelled {
    pub(crate) rows: Vec<usize>,
    /// Where the first of those labels would stand.
    pub(crate) first: String,
}

/// One row's label.
#[derive(Clone, Copy)]
pub(super) enum Label<'a> {
    Number(f64),
    Text(&'a Table, usize, &'a str),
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
            Input,
            "{} has {have}, but {} has {need}",
            source.name(),
            data.name()
        );
        match &*source {
            Source::Table(table) if table.width() == 1 => Ok(Self::Column(table, 0)),
            Source::Table(table) if table.width() == 2 && has_row_names(table, data)? => {
                Ok(Self::Column(table, 1))
            }
            Source::Array(array)
                if array.row_shape().iter().filter(|&&size| size > 1).count() < 2 =>
            {
                Ok(Self::Array(array))
            }
            _ => bail!(
                Input,
                "{} has more than one value a row, so it cannot be the labels",
                source.name()
            ),
        }
    }

    pub(super) fn origin(self) -> String {
        match self {
            Self::Column(table, column) => format!("{}, column {}", table.name(), column + 1),
            Self::Array(array) => array.name().into(),
        }
    }

    /// Hands `visit` each label that is not missing, with a function that says where it stands.
    /// A label is missing if it is empty, if it is one of `words`, or if `is_mark` holds
    /// for it.
    pub(super) fn scan(
        self,
        words: &[String],
        is_mark: impl Fn(&str) -> bool,
        mut visit: impl FnMut(Label<'_>, &dyn Fn() -> String) -> Result<()>,
    ) -> Result<Unlabelled> {
        let mut unlabelled = Unlabelled::default();
        let mut index = 0;
        let mut take = |label: Option<Label<'_>>, place: &dyn Fn() -> String| {
            match label {
                Some(label) => visit(label, place)?,
                None if unlabelled.rows.is_empty() => {
                    unlabelled = Unlabelled { rows: vec![index], first: place() }
                }
                None => unlabelled.rows.push(index),
            }
            index += 1;
            Ok(())
        };
        match self {
            Self::Column(table, column) => {
                let missing = MissingWords::new(table, words);
                table.scan_columns(&|wanted| wanted == column, |row| {
                    let label = row.typed(column).map(Label::Number).or_else(|| {
                        let text = row.field(column);
                        (!text.is_empty() && !is_mark(text))
                            .then_some(Label::Text(table, column, text))
                    });
                    let place = || table.place(row.line(), column);
                    take(label.filter(|_| !missing.has(table, row, column)), &place)
                })?;
            }
            Self::Array(array) => {
                let mut values = vec![0.0; array.row_shape().iter().product()];
                for row in 0..array.rows() {
                    array.read_row(row, &mut values)?;
                    let place = || format!("{}, row {}", array.name(), row + 1);
                    let label = label_of(&values).with_context(place)?;
                    take(label.map(Label::Number), &place)?;
                }
            }
        }
        ensure!(
            unlabelled.rows.len() < index,
            Input,
            "{}: the label is missing, as in every row",
            unlabelled.first
        );
        Ok(unlabelled)
    }
}

/// The label in a row of an array: its only number, or the place of its 1 if it is one-hot.
fn label_of(values: &[f64]) -> Result<Option<f64>> {
    if let [value] = *values {
        return Ok(value.is_finite().then_some(value));
    }
    let mut set = values.iter().zip(0..).filter(|(value, _)| **value != 0.0 && !value.is_nan());
    match (set.next(), set.next()) {
        (None, _) => Ok(None),
        (Some((1.0, class)), None) => Ok(Some(f64::from(class))),
        _ => bail!(
            Input,
            "it has more than one value a row and is not one-hot, so it cannot be the labels"
        ),
    }
}

/// Whether the first column of the `labels` names their rows, as R and pandas write them. If the
/// `data` names its rows too, the two must agree.
fn has_row_names(labels: &Table, data: &Source) -> Result<bool> {
    let first_column = |table: &Table| {
        let mut names = Vec::new();
        let add = |row: &Row| {
            names.push(row.field(0).to_owned());
            Ok(())
        };
        table.scan_columns(&|column| column == 0, add).map(|()| names)
    };
    let names = first_column(labels)?;
    let counts_up =
        |from: usize| names.iter().zip(from..).all(|(name, number)| name.parse() == Ok(number));
    let has_names = labels.may_name_its_rows() || counts_up(0) || counts_up(1);
    if let Source::Table(data) = data
        && labels.may_name_its_rows()
        && data.may_name_its_rows()
        && !counts_up(0)
        && !counts_up(1)
    {
        ensure!(
            first_column(data)? == names,
            Input,
            "{} and {} name their rows differently, so they may not be in the same order",
            labels.name(),
            data.name()
        );
    }
    Ok(has_names)
}
