//! A schema from the training rows.

use super::names::{column_finder, column_names};
use super::scaling::Moments;
use super::survey::ColumnSurvey;
use super::{ColumnKind, Scaling, Schema, SchemaColumn, Standard};
use crate::read::{Array, Element, Source, Table};
use crate::{Event, misuse, text};
use anyhow::{Context, Result, anyhow, bail, ensure};
use std::collections::HashSet;

/// A schema names a category to all who read it, so one with fewer rows than this is pointed out.
const RARE: usize = 5;

pub(crate) struct Inference<'a> {
    pub(crate) classes: Vec<String>,
    /// Instead of classes, for a label that is a number.
    pub(crate) number: Option<Standard>,
    /// The table's column that holds the label, if one does.
    pub(crate) label: Option<usize>,
    /// The table's column of IDs, if one is named.
    pub(crate) id: Option<usize>,
    pub(crate) ignore: &'a [String],
    pub(crate) shape: Option<[usize; 3]>,
    /// Whether a row is for training. No other may shape the schema.
    pub(crate) is_known: &'a dyn Fn(usize) -> bool,
}

impl Inference<'_> {
    /// The schema, and the rare values that it names.
    pub(crate) fn run(self, source: &Source) -> Result<(Schema, Vec<String>)> {
        let (schema, rare) = self.run_for_part(source)?;
        Ok((schema.checked().with_context(|| source.name().to_owned())?, rare))
    }

    /// The same, for a schema that may be only one owner's part.
    pub(crate) fn run_for_part(self, source: &Source) -> Result<(Schema, Vec<String>)> {
        let classes = self.classes.clone();
        let mut schema = Schema {
            version: if self.number.is_some() { 2 } else { 1 },
            classes,
            label: self.number,
            shape: self.shape,
            scaling: None,
            columns: Vec::new(),
        };
        let mut rare = Vec::new();
        match source {
            Source::Table(table) => self.survey_table(table, &mut schema, &mut rare)?,
            Source::Array(array) => self.survey_array(array, &mut schema)?,
        }
        Ok((schema.checked_as_part().with_context(|| source.name().to_owned())?, rare))
    }

    fn survey_table(
        &self,
        table: &Table,
        schema: &mut Schema,
        rare: &mut Vec<String>,
    ) -> Result<()> {
        let find = column_finder(table, "--ignore");
        let ignored = self.ignore.iter().map(|name| find(name)).collect::<Result<HashSet<_>>>()?;
        let is_used = |column: &usize| {
            ![self.label, self.id].contains(&Some(*column)) && !ignored.contains(column)
        };
        let mut surveys: Vec<_> = (0..table.width())
            .filter(is_used)
            .map(|column| (column, ColumnSurvey::default()))
            .collect();
        if let Some(shape) = self.shape {
            check_shape(table.name(), shape, surveys.len())?;
        }
        let mut channels = vec![Moments::default(); self.shape.map_or(0, |shape| shape[2])];
        let mut index = 0;
        table.scan(|row| {
            if (self.is_known)(index) {
                for (place, (column, survey)) in surveys.iter_mut().enumerate() {
                    let text = row.field(*column);
                    match place.checked_rem(channels.len()) {
                        None => survey.add(table, *column, row.line(), text),
                        Some(channel) => table
                            .number(*column, text)
                            .into_iter()
                            .for_each(|value| channels[channel].add(value)),
                    }
                }
            }
            index += 1;
            Ok(())
        })?;
        schema.scaling = self.shape.map(|_| Scaling::of_values(&channels));
        let mut surveys = surveys.into_iter().peekable();
        for (column, name) in column_names(table).into_iter().enumerate() {
            let kind = match surveys.next_if(|(surveyed, _)| *surveyed == column) {
                None if Some(column) == self.label => ColumnKind::Label {},
                None if Some(column) == self.id => ColumnKind::Ignored { reason: "the ID".into() },
                None => ColumnKind::Ignored { reason: "as asked".into() },
                Some(_) if self.shape.is_some() => ColumnKind::Pixel {},
                Some((_, survey)) => {
                    let kind = survey.kind(&name, table.rows());
                    let kind = kind.map_err(|(line, why)| {
                        anyhow!(
                            "{}, line {line}, column {} ({name}): {why}",
                            table.name(),
                            column + 1
                        )
                    })?;
                    if matches!(kind, ColumnKind::Flag { .. } | ColumnKind::Category { .. })
                        && survey.first_word.is_some()
                    {
                        let few = survey.values().into_iter().filter(|&(_, count)| count < RARE);
                        rare.extend(few.map(|(value, _)| format!("{name} = {value}")));
                    }
                    kind
                }
            };
            schema.columns.push(SchemaColumn { name, kind });
        }
        Ok(())
    }

    fn survey_array(&self, array: &Array, schema: &mut Schema) -> Result<()> {
        ensure!(self.ignore.is_empty(), misuse("--ignore is for tables, and this is an array"));
        let own = match *array.row_shape() {
            [] => [1, 1, 1],
            [values] => [1, 1, values],
            [height, width] => [height, width, 1],
            [height, width, channels] => [height, width, channels],
            _ => bail!(
                "{}: an array has at most four axes: rows, height, width and channels",
                array.name()
            ),
        };
        let shape = self.shape.unwrap_or(own);
        let width = own.iter().product();
        check_shape(array.name(), shape, width)?;
        let known = (0..array.rows()).filter(|&row| (self.is_known)(row));
        let scaling = match array.element() {
            Element::Signed8 => Scaling::Signed {},
            Element::Unsigned8 if array.row_bytes(0)?.is_some() => {
                let mut largest = 1;
                for row in known {
                    largest = array.row_bytes(row)?.into_iter().flatten().fold(largest, u8::max);
                }
                Scaling::Bytes { largest }
            }
            element => {
                let mut channels = vec![Moments::default(); shape[2]];
                let mut values = vec![0.0; width];
                for row in known {
                    array.read_row(row, &mut values)?;
                    let numbers = values.iter().enumerate().filter(|(_, value)| value.is_finite());
                    numbers.for_each(|(index, &value)| channels[index % shape[2]].add(value));
                }
                let is_image = element == Element::Unsigned8 || shape[0] * shape[1] > 1;
                if is_image { Scaling::of_values(&channels) } else { Scaling::standard(&channels) }
            }
        };
        schema.shape = Some(shape);
        schema.scaling = Some(scaling);
        Ok(())
    }
}

fn check_shape(file: &str, shape: [usize; 3], width: usize) -> Result<()> {
    let needed = shape.into_iter().fold(1, usize::saturating_mul);
    ensure!(
        needed == width,
        misuse(format!(
            "--input {} has {needed} values, but a row of {file} has {width}",
            text::shape(shape)
        ))
    );
    Ok(())
}

impl Schema {
    /// Says in a few lines how rows are encoded.
    pub(crate) fn summary(&self) -> Vec<Event> {
        let mut lines = Vec::new();
        let named = |wanted: fn(&ColumnKind) -> bool| {
            self.columns
                .iter()
                .filter(move |column| wanted(&column.kind))
                .map(|column| &column.name)
        };
        let label = named(|kind| *kind == ColumnKind::Label {})
            .next()
            .map_or(String::new(), |name| format!(" {}", text::short(name)));
        lines.push(match self.label {
            Some(number) => format!("Label{label}: {number}"),
            None if self.classes.is_empty() => "Label: none".into(),
            None => format!(
                "Label{label}: {} ({})",
                text::count(self.classes.len(), "class"),
                text::some_of(&self.classes)
            ),
        });
        let scaling = self.scaling.as_ref().map_or(String::new(), |scaling| match scaling {
            Scaling::Bytes { largest } => format!(", scaled so that {largest} becomes 127"),
            Scaling::Signed {} => ", taken as they are".into(),
            Scaling::Standard { .. } => ", scaled by each channel's mean and deviation".into(),
        });
        lines.push(format!("Inputs: {}{scaling}", text::shape(self.shape())));
        let kinds = [
            ("number", named(|kind| matches!(kind, ColumnKind::Number { .. }))),
            ("flag", named(|kind| matches!(kind, ColumnKind::Flag { .. }))),
            ("category", named(|kind| matches!(kind, ColumnKind::Category { .. }))),
        ];
        for (noun, names) in kinds.into_iter().filter(|(_, names)| names.clone().next().is_some()) {
            lines.push(format!(
                "  {}: {}",
                text::count(names.clone().count(), noun),
                text::some_of(names)
            ));
        }
        let mut left_out = std::collections::BTreeMap::<_, Vec<_>>::new();
        for SchemaColumn { name, kind } in &self.columns {
            if let ColumnKind::Ignored { reason } = kind {
                left_out.entry(reason).or_default().push(name);
            }
        }
        left_out.into_iter().for_each(|(reason, names)| {
            lines.push(format!("  left out ({}): {}", text::short(reason), text::some_of(names)))
        });
        lines.into_iter().map(Event::Note).collect()
    }
}
