//! Finds out how rows become a model's inputs, and takes a sample of them.

use super::flow::{Builder, Flow};
use super::rounding::power_above;
use crate::onnx::OnnxFile;
use crate::onnx::proto::{STRING, UINT8};
use crate::read::limits::MAX_ROW_VALUES;
use crate::read::{Source, Table, is_picture_shape};
use crate::schema::{Encoder, Schema, Span, Standard, Wide, column_names, find_column, key};
use crate::{Control, Result, text};
use std::collections::HashMap;

/// The most rows and numbers of a sample.
const MOST_ROWS: usize = 20_000;
const MOST_NUMBERS: usize = 1 << 25;
/// How far an input's range reaches beyond the largest value of the sample.
const HEADROOM: f64 = 1.5;

/// What the user has said of the rows.
#[derive(Clone, Copy, Default)]
pub(crate) struct RowWishes<'a> {
    pub(crate) mean: &'a [f64],
    pub(crate) deviation: &'a [f64],
    pub(crate) shape: Option<[usize; 3]>,
    pub(crate) label: Option<&'a str>,
    pub(crate) ignore: &'a [String],
}

/// A model's inputs, which stand side by side in a row.
pub(super) struct Inputs<'a> {
    names: Vec<&'a str>,
    /// Each one's sizes, with a batch of one row.
    dims: Vec<Vec<usize>>,
    are_bytes: bool,
}

impl<'a> Inputs<'a> {
    /// `shape` gives any sizes that the file leaves open.
    pub(super) fn of(file: &'a OnnxFile, shape: Option<[usize; 3]>) -> Result<Self> {
        let mut inputs = Self { names: Vec::new(), dims: Vec::new(), are_bytes: false };
        for port in file.inputs() {
            let name = text::short(&port.name);
            let element = port.tensor().map_or(STRING, |it| it.element);
            ensure!(element != STRING, Input, "its input {name:?} is no tensor of numbers");
            let sizes = port.sizes().filter(|sizes| (1..=4).contains(&sizes.len()));
            let sizes = sizes.ok_or_else(|| {
                error!(Input, "its input {name:?} must have a batch and at most three other axes")
            })?;
            let mut given = match (sizes[1..].iter().filter(|it| it.is_none()).count(), shape) {
                (0, _) => Vec::new(),
                (_, None) => bail!(
                    Usage,
                    "its input {name:?} leaves a size open: give --input, such as 224x224x3"
                ),
                (1, Some([1, 1, size] | [size, 1, _] | [_, size, _])) => vec![size],
                (2, Some([height, width, _])) => vec![height, width],
                (_, Some([height, width, channels])) => vec![channels, height, width],
            }
            .into_iter();
            let row = sizes[1..]
                .iter()
                .filter_map(|size| size.map(|it| it as usize).or_else(|| given.next()));
            inputs.dims.push([1].into_iter().chain(row).collect());
            inputs.names.push(&port.name);
            inputs.are_bytes = element == UINT8;
        }
        ensure!(!inputs.names.is_empty(), Input, "it has no input");
        ensure!(
            inputs.width() <= MAX_ROW_VALUES,
            Input,
            "its rows are over the limit of {MAX_ROW_VALUES} values"
        );
        let are_flat = inputs.dims.len() == 1 || inputs.dims.iter().all(|dims| dims.len() <= 2);
        ensure!(are_flat, Input, "it has several inputs, which can only be columns of a table");
        Ok(inputs)
    }

    pub(super) fn width(&self) -> usize {
        let count =
            |dims: &Vec<usize>| dims.iter().fold(1, |all: usize, &it| all.saturating_mul(it));
        self.dims.iter().map(count).fold(0, usize::saturating_add)
    }

    /// A row's shape with its channels last, and whether the model takes them first. They are taken
    /// to be the shorter axis. If not, the graph only has a transposition more.
    fn shape(&self, wants_pixels: bool) -> ([usize; 3], bool) {
        match self.dims[0][1..] {
            [height, width] if wants_pixels => ([height, width, 1], false),
            [channels, length] if channels < length => ([1, length, channels], true),
            [length, channels] => ([1, length, channels], false),
            [channels, height, width] if channels <= width => ([height, width, channels], true),
            [height, width, channels] => ([height, width, channels], false),
            _ => ([1, 1, self.width()], false),
        }
    }

    /// The schema for rows like those of `source`, still without spans or classes.
    pub(super) fn schema(
        &self,
        source: &Source,
        wishes: RowWishes<'_>,
        bits: u32,
        control: &Control,
    ) -> Result<Schema> {
        let is_told = !wishes.mean.is_empty() || !wishes.deviation.is_empty();
        let has_images = matches!(source, Source::Array(array) if array.has_byte_images());
        let (shape, channels_first) = self.shape(is_told || has_images);
        ensure!(
            wishes.shape.is_none_or(|given| given.iter().product::<usize>() == self.width()),
            Usage,
            "--input cannot change the model's own {}",
            text::shape(shape)
        );
        let has_pixels = is_told || has_images && is_picture_shape(shape);
        if has_pixels && !is_told && !self.are_bytes {
            control.warn("the model gets pixels from 0 to 1; if it was trained on normalized ones, as most are, give --mean and --deviation");
        }
        let pixels = if has_pixels { self.pixels(wishes, shape[2])? } else { Vec::new() };
        let (columns, label) = match source {
            Source::Table(table) => self.columns(table, wishes)?,
            Source::Array(_) => {
                ensure!(
                    wishes.label.is_none() && wishes.ignore.is_empty(),
                    Usage,
                    "--label and --ignore are for tables"
                );
                let is_named = self.names.len() > 1 && self.names.len() == self.width();
                (self.names.iter().filter(|_| is_named).map(|&it| it.into()).collect(), None)
            }
        };
        let wide =
            Wide { bits, spans: vec![Span { centre: 0.0, step: 1.0 }], channels_first, pixels };
        Ok(Schema::importing(shape, wide, columns, label))
    }

    fn pixels(
        &self,
        RowWishes { mean, deviation, .. }: RowWishes<'_>,
        channels: usize,
    ) -> Result<Vec<Standard>> {
        ensure!(
            [mean, deviation].iter().all(|it| it.len() <= 1 || it.len() == channels),
            Usage,
            "--mean and --deviation take one number, or one for each of the model's {}",
            text::count(channels, "channel")
        );
        let at = |list: &[f64], channel: usize| list.get(channel).or(list.first()).copied();
        let of_channel = |channel: usize| {
            let usual = if self.are_bytes { 1.0 / 255.0 } else { 1.0 };
            let pixel = Standard {
                mean: at(mean, channel).unwrap_or(0.0),
                deviation: at(deviation, channel).unwrap_or(usual),
            };
            pixel
                .check()
                .map(|()| pixel)
                .map_err(|why| error!(Usage, "--mean and --deviation: {why}"))
        };
        (0..mean.len().max(deviation.len()).max(1)).map(of_channel).collect()
    }

    /// The names of a `table`'s columns that are the inputs, in the model's order, and of any label.
    fn columns(
        &self,
        table: &Table,
        wishes: RowWishes<'_>,
    ) -> Result<(Vec<String>, Option<String>)> {
        let names = column_names(table);
        let label = wishes.label.map(|name| find_column(table, "--label", name)).transpose()?;
        let ignored = wishes
            .ignore
            .iter()
            .map(|name| find_column(table, "--ignore", name))
            .collect::<Result<Vec<_>>>()?;
        let mut others = Vec::from_iter(
            (0..names.len()).filter(|it| label != Some(*it) && !ignored.contains(it)),
        );
        let inputs = if self.names.len() > 1
            && self.names.len() == self.width()
            && table.header().is_some()
        {
            self.by_name(table.name(), &names)?
        } else {
            ensure!(
                others.len() == self.width() || label.is_none() && others.len() == self.width() + 1,
                Input,
                "the model takes {}, and {} has {}; name any label with --label, and other columns with --ignore",
                text::count(self.width(), "number"),
                table.name(),
                text::count(others.len(), "column")
            );
            others[..self.width()].to_vec()
        };
        let mut is_input = vec![false; names.len()];
        inputs.iter().for_each(|&column| is_input[column] = true);
        ensure!(
            !ignored.iter().chain(&label).any(|&it| is_input[it]),
            Usage,
            "--label or --ignore names an input of the model"
        );
        others.retain(|&column| !is_input[column]);
        let label = label.or(others.first().copied().filter(|_| others.len() == 1));
        Ok((
            inputs.into_iter().map(|it| names[it].clone()).collect(),
            label.map(|it| names[it].clone()),
        ))
    }

    /// The place of each input among the `columns` of a `file`. Converters change the punctuation of names.
    fn by_name(&self, file: &str, columns: &[String]) -> Result<Vec<usize>> {
        let letters =
            |name: &str| String::from_iter(key(name).chars().filter(char::is_ascii_alphanumeric));
        let exact: HashMap<_, _> = columns.iter().map(|name| key(name)).zip(0..).collect();
        let mut rough = HashMap::new();
        for (place, name) in columns.iter().enumerate() {
            rough.entry(letters(name)).and_modify(|found| *found = None).or_insert(Some(place));
        }
        let find =
            |name: &&str| exact.get(&key(name)).copied().or_else(|| *rough.get(&letters(name))?);
        let absent = text::some_of(self.names.iter().filter(|name| find(name).is_none()));
        ensure!(absent.is_empty(), Input, "{file} lacks columns that the model takes: {absent}");
        Ok(self.names.iter().filter_map(find).collect())
    }

    /// A flow for each input, from the first node, which holds a row less its centres.
    pub(super) fn flows(&self, wide: &Wide, builder: &mut Builder<'_>) -> Result<Vec<Flow>> {
        let pending = wide.spans.iter().map(|span| [1.0, span.centre]).collect();
        if let [dims] = &self.dims[..] {
            let mut order = Vec::from_iter(0..dims.len());
            order[1..].rotate_left(wide.channels_first.into());
            return Ok(vec![Flow { node: 0, dims: dims.clone(), order, pending }]);
        }
        let row = Flow { node: 0, dims: vec![1, self.width()], order: vec![0, 1], pending };
        let mut columns = 0..;
        let own = |dims: &Vec<usize>| {
            builder.budget.take(&[row.pending.len()])?;
            let own = builder.selected(
                row.clone(),
                1,
                columns.by_ref().take(dims.iter().product()).collect(),
            )?;
            builder.reshaped(own, dims.clone())
        };
        self.dims.iter().map(own).collect()
    }
}

/// Evenly spaced rows of `source`, as the numbers that the model takes. A missing one is NaN.
pub(super) fn sample(schema: &Schema, source: &mut Source, control: &Control) -> Result<Vec<f64>> {
    if let Source::Array(array) = source {
        array.stream_pictures();
    }
    schema.settle_guesses(source)?;
    ensure!(source.rows() > 0, Input, "{} has no rows", source.name());
    let (wide, mut numbers) = (schema.wide().expect("it is an imported model's"), Vec::new());
    let every = source.rows().div_ceil((MOST_NUMBERS / schema.width()).min(MOST_ROWS));
    let remarks = Encoder::new(schema, source)?.scan_numbers(wide, every, |row, _| {
        numbers.extend_from_slice(row);
        Ok(())
    })?;
    control.tell_all(remarks?);
    let is_sound = |number: &f64| number.is_nan() || number.abs() <= f64::from(f32::MAX);
    ensure!(
        numbers.iter().all(is_sound),
        Input,
        "{} has a value that is infinite, or too large for a float",
        source.name()
    );
    Ok(numbers)
}

/// The spans that suit a `sample` of rows of this shape. Only a flat row is centred, since an image's
/// padding must stay zero.
pub(super) fn spans(
    wide: &Wide,
    [height, width, channels]: [usize; 3],
    sample: &[f64],
) -> Vec<Span> {
    let steps = f64::from(1 << (wide.bits - 1));
    let span = |centre: f64, reach: f64| {
        let reach =
            if reach > f64::from(f32::MIN_POSITIVE) { reach } else { centre.abs().max(1.0) };
        Span { centre, step: power_above(reach) / steps }
    };
    if !wide.pixels.is_empty() {
        let ends =
            wide.pixels.iter().flat_map(|it| [0.0, 1.0].map(|end| (end - it.mean) / it.deviation));
        let reach = ends.chain(sample.iter().copied()).map(f64::abs).fold(0.0, f64::max);
        return vec![span(0.0, reach * steps / (steps - 1.0))];
    }
    let of_channel = |channel: usize| {
        let own = || sample[channel..].iter().step_by(channels).copied().filter(|it| !it.is_nan());
        let centre = if height * width == 1 { coarse(own()).mean } else { 0.0 };
        span(centre, HEADROOM * own().map(|it| (it - centre).abs()).fold(0.0, f64::max))
    };
    (0..channels).map(of_channel).collect()
}

/// The mean and deviation of some `values`, to about two digits.
pub(super) fn coarse(values: impl Iterator<Item = f64> + Clone) -> Standard {
    let count = values.clone().count().max(1) as f64;
    let mean = values.clone().sum::<f64>() / count;
    Standard::coarse(mean, (values.map(|it| (it - mean) * (it - mean)).sum::<f64>() / count).sqrt())
}
