//! How raw rows become 8-bit inputs, and labels become classes or scaled numbers. A schema is public.

mod arrays;
mod cell;
mod dates;
mod encode;
mod hints;
mod infer;
mod key;
mod kinds;
mod matching;
mod merge;
mod missing;
mod names;
mod number_kinds;
mod outputs;
mod quantity;
mod scaling;
mod sentinels;
mod statistics;
mod summary;
mod survey;
mod toml_file;

pub(crate) use encode::{Encoder, Ids};
pub(crate) use infer::{Inference, Wishes};
pub(crate) use key::{key, number, number_name, sort_values};
pub(crate) use merge::{Part, merge, merge_warning};
pub(crate) use missing::MissingWords;
pub(crate) use names::{column_names, find_column};
pub(crate) use outputs::{Outputs, Scale, build_network};
pub(crate) use quantity::Quantity;
pub(crate) use scaling::{Scaling, Standard};
pub(crate) use statistics::Spread;

use anyhow::{Result, bail, ensure};
use quotient_core::{Bounds, Network, Target};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use std::collections::HashSet;

/// Version 2 is for a label that is a number, one owner's part of a schema, and the columns that
/// [need it](SchemaColumn::needs_version_2). Every other schema has version 1.
const NEWEST_VERSION: u32 = 2;
pub(crate) const MAX_CLASSES: usize = 1000;
pub(crate) const MAX_CATEGORIES: usize = 1000;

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
    /// Instead of classes, for a label that is a number.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) label: Option<Standard>,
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

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct SchemaColumn {
    pub(crate) name: String,
    #[serde(flatten)]
    pub(crate) kind: ColumnKind,
    /// Further words and numbers that stand for a missing value.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) missing: Vec<String>,
}

impl SchemaColumn {
    fn needs_version_2(&self) -> bool {
        !self.missing.is_empty()
            || match self.kind {
                ColumnKind::Number(quantity) => quantity != quantity.standard().into(),
                ColumnKind::Category { other, .. } => other,
                _ => false,
            }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "lowercase", deny_unknown_fields)]
pub(crate) enum ColumnKind {
    Number(Quantity),
    /// One input: 127 for `yes`. Without `no`, the other state is a missing value.
    Flag {
        yes: String,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        no: Option<String>,
    },
    /// One input for each value.
    Category {
        #[serde(default)]
        values: Vec<String>,
        /// Whether one more input stands for all other values.
        #[serde(default, skip_serializing_if = "std::ops::Not::not")]
        other: bool,
    },
    /// One input, under the schema's scaling.
    Pixel {},
    Label {},
    Ignored {
        #[serde(default)]
        reason: String,
    },
}

impl ColumnKind {
    /// How many inputs a column of this kind becomes.
    pub(crate) fn width(&self) -> usize {
        match self {
            Self::Number(quantity) => 1 + usize::from(quantity.gaps),
            Self::Flag { .. } | Self::Pixel {} => 1,
            Self::Category { values, other } => values.len() + usize::from(*other),
            Self::Label {} | Self::Ignored { .. } => 0,
        }
    }

    /// The values that a flag or a category names.
    fn values(&self) -> Vec<&String> {
        match self {
            Self::Flag { yes, no } => no.iter().chain([yes]).collect(),
            Self::Category { values, .. } => values.iter().collect(),
            _ => Vec::new(),
        }
    }

    fn is_ignored(&self) -> bool {
        matches!(self, Self::Ignored { .. })
    }
}

impl Schema {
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

    pub(crate) fn width(&self) -> usize {
        self.shape().into_iter().fold(1, usize::saturating_mul)
    }

    /// Sees rows in another `shape` of as many values, if one is given.
    pub(crate) fn reshaped(self, shape: Option<[usize; 3]>) -> Result<Self> {
        let Some(shape) = shape.filter(|&shape| shape != self.shape()) else { return Ok(self) };
        let own = crate::text::shape(self.shape());
        let reshaped = Self { shape: Some(shape), ..self }.checked();
        reshaped.map_err(|why| {
            crate::misuse(format!(
                "--input {} does not fit the schema's {own}: {why}",
                crate::text::shape(shape)
            ))
        })
    }

    /// The narrower the inputs, the cheaper the first layer.
    pub(crate) fn bounds(&self) -> Bounds {
        let has_numbers =
            self.columns.iter().any(|column| matches!(column.kind, ColumnKind::Number(_)));
        match &self.scaling {
            Some(Scaling::Signed {}) => Bounds::new(-128, 127),
            Some(Scaling::Standard { .. }) => Bounds::around_zero(127),
            _ if has_numbers => Bounds::around_zero(127),
            _ => Bounds::new(0, 127),
        }
    }

    pub(crate) fn label_bounds(&self) -> Bounds {
        match self.label {
            Some(_) => Target::NUMBERS,
            None => Bounds::new(0, self.classes.len() as i64 - 1),
        }
    }

    pub(crate) fn network(&self, spec: &str, int8: Option<Outputs>) -> Result<Network> {
        build_network(spec, int8, self.shape(), self.bounds(), self.classes.len())
    }

    pub(crate) fn to_json(&self) -> String {
        serde_json::to_string(self).expect("a schema has only strings for keys")
    }

    /// Comments and layout do not change it.
    pub(crate) fn sha256(&self) -> String {
        crate::text::hex(&Sha256::digest(self.to_json()))
    }

    /// The columns of the `chosen` inputs. An entry beyond the inputs stands for the label.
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
        serde_json::from_str::<Self>(text)?.checked()
    }

    /// The further words for a missing label.
    pub(crate) fn missing_labels(&self) -> &[String] {
        let label = self.columns.iter().find(|column| column.kind == ColumnKind::Label {});
        label.map_or(&[], |label| &label.missing)
    }

    pub(crate) fn has_label(&self) -> bool {
        self.label.is_some() || !self.classes.is_empty()
    }

    /// Why no model can be trained under it, if it is only one owner's part.
    pub(crate) fn lack(&self) -> Option<String> {
        match self.classes.len() {
            count @ 0..2 if self.label.is_none() => {
                Some(format!("a schema has 2 to {MAX_CLASSES} classes, not {count}"))
            }
            _ if self.width() == 0 => Some("no column is left to learn from".into()),
            _ => None,
        }
    }

    fn check_label(&self) -> Result<()> {
        let Some(label) = self.label else {
            ensure!(
                self.classes.len() <= MAX_CLASSES,
                "a schema has 2 to {MAX_CLASSES} classes, not {}",
                self.classes.len()
            );
            return check_distinct("class", self.classes.iter());
        };
        ensure!(
            self.version == 2 && self.classes.is_empty(),
            "a schema whose [label] is a number has version 2, and no classes"
        );
        label.check_as_label().map_err(|why| why.context("the label"))
    }

    /// For a schema that a model can have.
    pub(crate) fn checked(self) -> Result<Self> {
        let whole = self.checked_as_part()?;
        whole.lack().map_or(Ok(whole), |lack| bail!(lack))
    }

    /// An edit can make a part whole, so the version is set anew.
    pub(crate) fn checked_as_part(self) -> Result<Self> {
        check_version(self.version.into())?;
        self.check_label()?;
        check_distinct("column", self.columns.iter().map(|column| &column.name))?;
        let of_kind =
            |kind: ColumnKind| self.columns.iter().filter(|column| column.kind == kind).count();
        ensure!(of_kind(ColumnKind::Label {}) <= 1, "only one column can be the label");
        for SchemaColumn { name, kind, .. } in &self.columns {
            let outcome = match kind {
                ColumnKind::Number(quantity) => quantity.check(),
                ColumnKind::Flag { yes, no } => check_distinct("value", no.iter().chain([yes])),
                ColumnKind::Category { values, .. }
                    if (1..=MAX_CATEGORIES).contains(&values.len()) =>
                {
                    check_distinct("value", values.iter())
                }
                ColumnKind::Category { .. } => Err(anyhow::anyhow!(
                    "a category has 1 to {MAX_CATEGORIES} values; `quotient schema --categorical` lists them"
                )),
                _ => Ok(()),
            };
            outcome.map_err(|why| why.context(format!("column {name:?}")))?;
        }
        let pixels = of_kind(ColumnKind::Pixel {});
        let inputs = self.columns.iter().map(|column| column.kind.width()).sum::<usize>();
        match (&self.scaling, self.shape) {
            (Some(scaling), Some([_, _, channels])) => scaling.check(channels)?,
            (None, Some(_)) if inputs == 0 => bail!("no column is left to learn from"),
            (None, _) if pixels == 0 => {}
            _ => bail!("arrays and pixels need both a shape and a scaling"),
        }
        ensure!(
            self.columns.is_empty() || inputs == self.width(),
            "the shape has {} values, but the columns give {inputs}",
            self.width()
        );
        if self.shape.is_some() || inputs > 0 {
            Network::new("1FC", self.shape(), self.bounds(), 2)?;
        }
        let has_later_columns = self.columns.iter().any(SchemaColumn::needs_version_2);
        let version =
            if self.label.is_some() || self.lack().is_some() || has_later_columns { 2 } else { 1 };
        Ok(Self { version, ..self })
    }
}

fn check_distinct<'a>(what: &str, names: impl Iterator<Item = &'a String>) -> Result<()> {
    let mut seen = HashSet::new();
    names.into_iter().try_for_each(|name| {
        ensure!(!name.contains('\x1b'), "the {what} {name:?} has a terminal escape in it");
        ensure!(seen.insert(key(name).into_owned()), "the {what} {name:?} is there twice");
        Ok(())
    })
}

fn check_version(version: i64) -> Result<()> {
    ensure!(
        (1..=NEWEST_VERSION.into()).contains(&version),
        "schema version {version} needs a newer Quotient"
    );
    Ok(())
}
