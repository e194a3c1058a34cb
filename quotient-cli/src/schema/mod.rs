//! How raw rows become inputs, and labels become classes or scaled numbers. A schema is public.

mod arrays;
mod backbone;
mod bins;
mod cell;
mod check;
mod column;
mod dates;
mod effects;
mod encode;
mod hints;
mod imported;
mod infer;
mod key;
mod kinds;
mod matching;
mod merge;
mod missing;
mod names;
mod number_kinds;
mod outputs;
mod pixels;
mod prefixes;
mod quantity;
mod rare;
mod scaling;
mod sentinels;
mod standard;
mod statistics;
mod summary;
mod survey;
mod toml_file;
mod units;
mod wide;

pub(crate) use arrays::check_array;
pub(crate) use column::{ColumnKind, SchemaColumn};
pub(crate) use effects::Level;
pub(crate) use encode::{Encoder, Ids};
pub(crate) use infer::{Inference, Wishes};
pub(crate) use key::{are_alike, key, number, number_name, sort_values};
pub(crate) use merge::{Part, merge, merge_warning};
pub(crate) use missing::MissingWords;
#[cfg(feature = "cli")]
pub(crate) use names::nearest;
pub(crate) use names::{column_names, find_column, find_key, id_needs_a_table};
pub(crate) use outputs::{Outputs, Scale, build_network, likeliest_class};
pub(crate) use quantity::Quantity;
pub(crate) use scaling::Scaling;
pub(crate) use standard::Standard;
pub(crate) use statistics::Distribution;
pub(crate) use wide::{Span, Wide};

use crate::{Classify, ErrorKind, Named, Result, ScalingKind, text};
use backbone::BackboneMark;
use quotient_core::{Bounds, Network, Target};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

/// A schema has the newest version that [a column needs](SchemaColumn::version). A label that is a
/// number needs version 2, and so does one owner's part of a schema. Pictures need version 3, and a
/// backbone, an imported model or wide numbers version 4.
const NEWEST_VERSION: u32 = 4;
pub(crate) const MAX_CLASSES: usize = 1000;
const MAX_CATEGORIES: usize = 1000;

/// How raw rows become a network's inputs, and labels become classes. It is public: both servers
/// read it, and it travels in every model.
///
/// One owner's schema may lack the label, some classes or all inputs, until it is
/// [merged](crate::merge_schemas) with the others'.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Schema {
    pub(crate) version: u32,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) classes: Vec<String>,
    /// The scale of the label, if it is a number. There are then no classes.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) label: Option<Standard>,
    /// Whether centred numbers reach 8 deviations from their mean, and not 2.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    wide_numbers: bool,
    /// Whether the rows are picture files, or the images of an npz archive.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pictures: bool,
    /// The column that `--label` named in the table of the pictures' labels.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) labels_in: Option<String>,
    /// The network whose features the rows are.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) backbone: Option<BackboneMark>,
    /// Height, width and channels, for arrays and tables of pixels.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    shape: Option<[usize; 3]>,
    /// For arrays and tables of pixels.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    scaling: Option<Scaling>,
    /// Every column of a table, in order. An array has none.
    #[serde(default, rename = "column", skip_serializing_if = "Vec::is_empty")]
    pub(crate) columns: Vec<SchemaColumn>,
}

/// What rows came as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Medium {
    Table,
    Array,
    /// Files of pictures, or the images of an `.npz` file.
    Pictures,
    /// What a backbone has made of them.
    Features,
}

impl Schema {
    pub(crate) fn medium(&self) -> Medium {
        match self.is_pictures() {
            true => Medium::Pictures,
            false if self.backbone.is_some() => Medium::Features,
            false if self.columns.is_empty() => Medium::Array,
            false => Medium::Table,
        }
    }

    /// The names of the classes, in the order of their numbers and scores. There are none if the
    /// label is a number.
    pub fn classes(&self) -> &[String] {
        &self.classes
    }

    /// The height, width and channels of an encoded row.
    pub fn shape(&self) -> [usize; 3] {
        self.shape
            .unwrap_or_else(|| [1, 1, self.columns.iter().map(|column| column.kind.width()).sum()])
    }

    /// Whether its rows came from picture files, or are the images of an npz archive.
    pub fn is_pictures(&self) -> bool {
        self.pictures
    }

    /// Remembers the `column` of the pictures' labels, so that test rows and shares use the same.
    pub(crate) fn with_labels_in(self, column: Option<&str>) -> Self {
        Self { labels_in: column.filter(|_| self.came_as_pictures()).map(String::from), ..self }
    }

    fn came_as_pictures(&self) -> bool {
        self.pictures || self.backbone.is_some()
    }

    /// The same schema, or part of one, for pictures of another `shape` if one is given.
    pub(crate) fn resized(mut self, shape: Option<[usize; 3]>) -> Result<Self> {
        self.backbone.iter().try_for_each(|backbone| backbone.check_input(shape))?;
        let Some(shape) = shape.filter(|_| self.pictures) else { return Ok(self) };
        if let Some(Scaling::Standard { channels }) = &mut self.scaling
            && matches!((channels.len(), shape[2]), (1, 3) | (3, 1))
        {
            *channels = vec![Standard::pooled(channels); shape[2]];
        }
        let resized = Self { shape: Some(shape), ..self }.checked_as_part();
        resized.map_err(|why| error!(Usage, "--input {}: {why}", text::shape(shape)))
    }

    /// Checks that it has the scaling that is `wanted`, which it is too late to change.
    pub(crate) fn check_scaling(&self, wanted: Option<ScalingKind>) -> Result<()> {
        ensure!(
            wanted.is_none_or(|wanted| wanted.name() == self.scaling.as_ref().map(Scaling::kind)),
            Usage,
            "--scaling cannot change a schema that is given; give it to `quotient schema`"
        );
        Ok(())
    }

    pub(crate) fn width(&self) -> usize {
        self.shape().into_iter().fold(1, usize::saturating_mul)
    }

    /// Sees rows in another `shape` of as many values, if one is given.
    pub(crate) fn reshaped(self, shape: Option<[usize; 3]>) -> Result<Self> {
        let Some(shape) = shape.filter(|&shape| shape != self.shape()) else { return Ok(self) };
        if self.came_as_pictures() {
            return self.resized(Some(shape));
        }
        let own = text::shape(self.shape());
        let reshaped = Self { shape: Some(shape), ..self }.checked();
        let shape = text::shape(shape);
        reshaped
            .map_err(|why| error!(Usage, "--input {shape} does not fit the schema's {own}: {why}"))
    }

    /// The range of the inputs. The narrower it is, the cheaper the first layer.
    pub(crate) fn bounds(&self) -> Bounds {
        let has_numbers =
            self.columns.iter().any(|column| matches!(column.kind, ColumnKind::Number(_)));
        match &self.scaling {
            Some(Scaling::Signed {}) => Bounds::new(-128, 127),
            Some(Scaling::Standard { .. }) => Bounds::around_zero(self.limit() as i64),
            Some(Scaling::Wide(wide)) => wide.bounds(),
            _ if has_numbers => Bounds::around_zero(self.limit() as i64),
            _ => Bounds::new(0, 127),
        }
    }

    /// The size at which a centred number's input is clipped.
    pub(crate) fn limit(&self) -> f64 {
        if self.wide_numbers { Network::WIDE_INPUTS.max as f64 } else { 127.0 }
    }

    /// The same schema with wide numbers, if it has any centred ones without bins.
    pub(crate) fn widened(self) -> Result<Self> {
        Self { wide_numbers: !self.clipped_inputs().is_empty(), ..self }.checked_as_part()
    }

    /// The same schema, on whose label's scale whole numbers need no rounding.
    pub(crate) fn for_counts(self) -> Self {
        Self { label: self.label.map(Standard::for_counts), ..self }
    }

    /// The bytes that an input is stored in.
    pub(crate) fn input_bytes(&self) -> usize {
        1 + usize::from(self.wide_numbers)
    }

    /// Adds `inputs` to the `bytes`, as they are stored: the low byte of each first.
    pub(crate) fn pack(size: usize, inputs: &[i16], bytes: &mut Vec<u8>) {
        match size {
            1 => bytes.extend(inputs.iter().map(|&input| input as u8)),
            _ => bytes.extend(inputs.iter().flat_map(|input| input.to_le_bytes())),
        }
    }

    pub(crate) fn label_bounds(&self) -> Bounds {
        match self.label {
            Some(_) => Target::NUMBERS,
            None => Bounds::new(0, self.classes.len() as i64 - 1),
        }
    }

    pub(crate) fn network(&self, spec: &str, int8: Option<Outputs>) -> Result<Network> {
        build_network(
            spec,
            int8,
            self.shape(),
            self.bounds(),
            self.classes.len(),
            self.label.map_or(0, Standard::mean_count),
        )
    }

    pub(crate) fn to_json(&self) -> String {
        serde_json::to_string(self).expect("a schema has only strings for keys")
    }

    /// The schema's hash in hex. The comments and the layout of its file do not change it.
    pub(crate) fn sha256(&self) -> String {
        text::hex(&Sha256::digest(self.to_json()))
    }

    /// The names of the columns that give the `chosen` inputs. An entry after the last input stands
    /// for the label.
    pub(crate) fn names_of(&self, chosen: &[bool]) -> Vec<&str> {
        let (mut inputs, label) = chosen.split_at(self.width());
        let is_chosen = |column: &&SchemaColumn| {
            inputs.split_off(..column.kind.width()).is_some_and(|own| own.contains(&true))
        };
        let mut names: Vec<&str> =
            self.columns.iter().filter(is_chosen).map(|column| column.name.as_str()).collect();
        names.extend(inputs.contains(&true).then_some("the array's values"));
        names.extend(label.contains(&true).then_some("the label"));
        names
    }

    pub(crate) fn from_json(text: &str) -> Result<Self> {
        serde_json::from_str::<Self>(text).or_kind(ErrorKind::Input)?.checked()
    }

    /// The columns that give any input.
    pub(crate) fn input_columns(&self) -> impl Iterator<Item = &SchemaColumn> {
        self.columns.iter().filter(|column| column.kind.width() > 0)
    }

    fn label_column(&self) -> Option<&SchemaColumn> {
        self.columns.iter().find(|column| column.kind == ColumnKind::Label {})
    }

    /// The further words for a missing label.
    pub(crate) fn missing_labels(&self) -> &[String] {
        self.label_column().map_or(&[], |label| &label.missing)
    }

    /// Whether every input is a pixel or a value of an array.
    pub(crate) fn has_only_pixels(&self) -> bool {
        self.input_columns().all(|column| column.kind == ColumnKind::Pixel {})
    }

    pub(crate) fn has_label(&self) -> bool {
        self.label.is_some() || !self.classes.is_empty()
    }
}
