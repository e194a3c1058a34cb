//! A schema from the training rows.

use super::kinds::{Case, ignored};
use super::missing::MissingWords;
use super::names::{column_finder, column_names};
use super::pixels::Pixels;
use super::rare::RARE;
use super::statistics::Distribution;
use super::survey::{ColumnSurvey, Wish};
use super::{BackboneMark, ColumnKind, Medium, Schema, SchemaColumn, Standard};
use crate::read::{Array, Row, Source, Table};
use crate::{Context, Event, Result, ScalingKind, text};
use std::collections::HashSet;

/// Says from the shape of the rows, and what they came as, if they are to be centred.
pub(crate) type StandardByDefault<'a> = &'a dyn Fn([usize; 3], Medium) -> bool;

/// What the user has said of the columns, which overrules inference.
#[derive(Clone, Copy, Default)]
pub(crate) struct Wishes<'a> {
    pub(crate) ignore: &'a [String],
    pub(crate) categorical: &'a [String],
    pub(crate) numeric: &'a [String],
    pub(crate) pool_rare: Option<usize>,
    pub(crate) bins: Option<usize>,
    pub(crate) wide: bool,
    pub(crate) names_rare_text: bool,
    pub(crate) scaling: Option<ScalingKind>,
    /// It counts only without `scaling`.
    pub(crate) standard_by_default: Option<StandardByDefault<'a>>,
}

impl Wishes<'_> {
    /// The scaling of such rows, unless their values are to decide.
    fn scaling_of(&self, shape: [usize; 3], medium: Medium) -> Option<ScalingKind> {
        let is_standard = self.standard_by_default.is_some_and(|it| it(shape, medium));
        self.scaling.or(is_standard.then_some(ScalingKind::Standard))
    }

    /// The first option for a table's columns that is given.
    pub(crate) fn option_for_kinds(&self) -> Option<&'static str> {
        let options = [
            ("--categorical", !self.categorical.is_empty()),
            ("--numeric", !self.numeric.is_empty()),
            ("--pool-rare", self.pool_rare.is_some()),
            ("--bins", self.bins.is_some()),
        ];
        options.into_iter().find_map(|(option, is_given)| is_given.then_some(option))
    }
}

pub(crate) struct Inference<'a> {
    pub(crate) classes: Vec<String>,
    /// The scale of the label, if it is a number.
    pub(crate) number: Option<Standard>,
    /// The table's column that holds the label, if one does.
    pub(crate) label: Option<usize>,
    /// The table's columns of IDs.
    pub(crate) id: &'a [usize],
    pub(crate) wishes: Wishes<'a>,
    pub(crate) shape: Option<[usize; 3]>,
    /// Whether a row is for training. Only those rows may shape the schema.
    pub(crate) is_known: &'a dyn Fn(usize) -> bool,
    /// Whether the schema is there to be edited, and may be only one owner's part.
    pub(crate) is_draft: bool,
}

impl Inference<'_> {
    /// Infers the schema, and adds notes and warnings on the columns to `remarks`.
    pub(crate) fn run(self, source: &Source, remarks: &mut Vec<Event>) -> Result<Schema> {
        if let Some(option) = self.wishes.option_for_kinds() {
            ensure!(
                self.shape.is_none() && matches!(source, Source::Table(_)),
                Usage,
                "{option} is for a table's columns, not for arrays or --input"
            );
        }
        ensure!(
            self.wishes.scaling.is_none()
                || self.shape.is_some()
                || matches!(source, Source::Array(_)),
            Usage,
            "--scaling is for pictures, arrays, and tables of pixels with --input"
        );
        let mut schema = Schema {
            version: super::NEWEST_VERSION,
            classes: self.classes.clone(),
            label: self.number,
            wide_numbers: false,
            pictures: false,
            labels_in: None,
            backbone: None,
            shape: self.shape,
            scaling: None,
            columns: Vec::new(),
        };
        match source {
            Source::Table(table) => self.survey_table(table, &mut schema, remarks)?,
            Source::Array(array) => self.survey_array(array, &mut schema, remarks)?,
        }
        if let Source::Table(table) = source {
            schema.add_prefix(table.prefix(), self.id);
            if let Some(count) = self.wishes.bins {
                schema = schema
                    .binned(table, count, self.is_known)
                    .with_context(|| table.name().to_owned())?;
            }
        }
        if self.wishes.wide {
            schema = schema.widened()?;
        }
        let checked = if self.is_draft { schema.checked_as_part() } else { schema.checked() };
        checked.with_context(|| source.name().to_owned())
    }

    fn scan_known(&self, table: &Table, mut visit: impl FnMut(&Row)) -> Result<()> {
        let mut index = 0;
        table.scan(|row| {
            if (self.is_known)(index) {
                visit(row);
            }
            index += 1;
            Ok(())
        })
    }

    /// The columns that may become inputs, and what the user has said that they are.
    fn candidates(&self, table: &Table) -> Result<Vec<(usize, Option<Wish>)>> {
        let named = |option: &str, names: &[String]| {
            let find = column_finder(table, option);
            names.iter().map(|name| find(name)).collect::<Result<HashSet<_>>>()
        };
        let ignored = named("--ignore", self.wishes.ignore)?;
        let categorical = named("--categorical", self.wishes.categorical)?;
        let numeric = named("--numeric", self.wishes.numeric)?;
        let mut candidates = Vec::new();
        for (column, name) in column_names(table).iter().enumerate() {
            let name = text::short(name);
            let is_input = self.label != Some(column)
                && !self.id.contains(&column)
                && !ignored.contains(&column);
            let wish = match (categorical.contains(&column), numeric.contains(&column)) {
                (true, true) => bail!(Usage, "{name} is given to both --categorical and --numeric"),
                (true, false) => Some(Wish::Categorical),
                (false, true) => Some(Wish::Numeric),
                (false, false) => None,
            };
            ensure!(
                is_input || wish.is_none(),
                Usage,
                "--categorical and --numeric are for inputs, and {name} is the label, the ID or ignored"
            );
            candidates.extend(is_input.then_some((column, wish)));
        }
        Ok(candidates)
    }

    fn survey_table(
        &self,
        table: &Table,
        schema: &mut Schema,
        remarks: &mut Vec<Event>,
    ) -> Result<()> {
        let candidates = self.candidates(table)?;
        let unsurveyed = |(column, name): (usize, String)| {
            let kind = match Some(column) {
                place if place == self.label => ColumnKind::Label {},
                _ if self.id.contains(&column) => ignored("the ID"),
                _ => ignored("as asked"),
            };
            SchemaColumn::new(name, kind)
        };
        schema.columns = column_names(table).into_iter().enumerate().map(unsurveyed).collect();
        match self.shape {
            Some(shape) => {
                check_shape(table.name(), shape, candidates.len())?;
                let pixels = self.survey_pixels(table, &candidates, shape[2])?;
                let wanted = self.wishes.scaling_of(shape, Medium::Table);
                schema.scaling = Some(pixels.scaling(wanted, shape, table.name(), remarks)?);
                for &(column, _) in &candidates {
                    schema.columns[column].kind = ColumnKind::Pixel {};
                }
            }
            None => self.survey_columns(table, &candidates, &mut schema.columns, remarks)?,
        }
        let is_read =
            |column: &&mut SchemaColumn| !column.kind.is_ignored() || column.kind.wants_values();
        for column in schema.columns.iter_mut().filter(is_read) {
            column.missing.extend_from_slice(table.missing_words());
        }
        Ok(())
    }

    fn survey_pixels(
        &self,
        table: &Table,
        columns: &[(usize, Option<Wish>)],
        channels: usize,
    ) -> Result<Pixels> {
        let missing = MissingWords::new(table, &[]);
        let mut distributions = vec![Distribution::new(channels); channels];
        self.scan_known(table, |row| {
            for (place, &(column, _)) in columns.iter().enumerate() {
                let value = row.typed(column).or_else(|| table.number(column, row.field(column)));
                if let Some(value) = value.filter(|&value| !missing.has_number(value)) {
                    distributions[place % channels].add(value);
                }
            }
        })?;
        Ok(Pixels::of_values(&distributions))
    }

    fn survey_columns(
        &self,
        table: &Table,
        candidates: &[(usize, Option<Wish>)],
        columns: &mut [SchemaColumn],
        remarks: &mut Vec<Event>,
    ) -> Result<()> {
        let pool_rare = self.wishes.pool_rare;
        let start = |&(column, wish): &(usize, Option<Wish>)| {
            ColumnSurvey::new(table, column, candidates.len(), wish, pool_rare.is_some())
        };
        let mut surveys = Vec::from_iter(candidates.iter().map(start));
        let missing = MissingWords::new(table, &[]);
        self.scan_known(table, |row| {
            surveys.iter_mut().for_each(|survey| survey.add(table, row, &missing))
        })?;
        let mut rare = Vec::new();
        for survey in surveys {
            let column = &mut columns[survey.column];
            let case = Case {
                table,
                survey,
                name: std::mem::take(&mut column.name),
                pool_below: pool_rare.unwrap_or(0),
                names_rare_text: self.wishes.names_rare_text,
                is_draft: self.is_draft,
                missing: Vec::new(),
                text_is_missing: false,
                named: Vec::new(),
                remarks,
            };
            let values;
            (*column, values) = case.decide()?;
            let few = values.into_iter().filter(|&(_, count)| count < RARE);
            rare.extend(few.map(|(value, _)| format!("{} = {value}", column.name)));
        }
        if self.is_draft && !rare.is_empty() {
            remarks.push(Event::Warning(format!(
                "naming a rare value can point to a person, so consider --pool-rare {RARE}, or deleting these from the schema: {}",
                text::some_cells(rare)
            )));
        }
        Ok(())
    }

    fn survey_array(
        &self,
        array: &Array,
        schema: &mut Schema,
        remarks: &mut Vec<Event>,
    ) -> Result<()> {
        ensure!(
            self.wishes.ignore.is_empty(),
            Usage,
            "--ignore is for tables, and this is an array"
        );
        let own = match *array.row_shape() {
            [] => [1, 1, 1],
            [values] => [1, 1, values],
            [height, width] => [height, width, 1],
            [height, width, channels] => [height, width, channels],
            _ => bail!(
                Input,
                "{}: an array has at most four axes: rows, height, width and channels",
                array.name()
            ),
        };
        schema.backbone = BackboneMark::of(array);
        let shape = self.shape.filter(|_| schema.backbone.is_none()).unwrap_or(own);
        let width = own.iter().product();
        check_shape(array.name(), shape, width)?;
        let known = (0..array.rows()).filter(|&row| (self.is_known)(row));
        schema.pictures = array.holds_pictures(shape);
        let wanted = self.wishes.scaling_of(shape, schema.medium());
        let pixels = Pixels::of_array(array, known, shape, wanted)?;
        schema.shape = Some(shape);
        schema.scaling = Some(pixels.scaling(wanted, shape, array.name(), remarks)?);
        Ok(())
    }
}

fn check_shape(file: &str, shape: [usize; 3], width: usize) -> Result<()> {
    let needed = shape.into_iter().fold(1, usize::saturating_mul);
    ensure!(
        needed == width,
        Usage,
        "--input {} has {needed} values, but a row of {file} has {width}",
        text::shape(shape)
    );
    Ok(())
}
