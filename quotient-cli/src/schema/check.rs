//! The rules that every schema must meet, wherever it comes from.

use super::key::are_alike;
use super::{ColumnKind, MAX_CATEGORIES, MAX_CLASSES, NEWEST_VERSION, Schema, SchemaColumn, key};
use crate::{Classify, ErrorKind, Result};
use quotient_core::{Bounds, Network};
use std::collections::HashSet;

impl Schema {
    /// Checks that it is valid and whole, as a model's schema must be.
    pub(crate) fn checked(self) -> Result<Self> {
        let whole = self.checked_as_part()?;
        whole.lack().map_or(Ok(whole), |lack| bail!(Input, "{lack}"))
    }

    /// Checks that it is valid, though perhaps only one owner's part. It sets the version anew,
    /// since an edit can make a part whole.
    pub(crate) fn checked_as_part(self) -> Result<Self> {
        ensure!(self.wide().is_none(), Input, "an imported model's schema is not for training");
        self.checked_with(MAX_CLASSES)
    }

    pub(super) fn checked_with(self, most_classes: usize) -> Result<Self> {
        check_version(self.version.into())?;
        self.check_label(most_classes)?;
        let names = || self.columns.iter().map(|column| &column.name);
        check_distinct("column", names(), false)?;
        // Only version 4 has values that differ in nothing but their spelling.
        let by_spelling = self.version >= 4;
        let of_kind =
            |kind: ColumnKind| self.columns.iter().filter(|column| column.kind == kind).count();
        ensure!(of_kind(ColumnKind::Label {}) <= 1, Input, "only one column can be the label");
        for SchemaColumn { name, kind, .. } in &self.columns {
            let outcome = match kind {
                ColumnKind::Number(quantity) => quantity.check(),
                ColumnKind::Flag { yes: None, other: false, .. } => {
                    Err(error!(Input, "a flag needs its `yes`, or else `other = true`"))
                }
                ColumnKind::Flag { .. } => {
                    check_distinct("value", kind.values().into_iter(), by_spelling)
                }
                ColumnKind::Category { values, .. }
                    if (1..=MAX_CATEGORIES).contains(&values.len()) =>
                {
                    check_distinct("value", values.iter(), by_spelling)
                }
                ColumnKind::Category { .. } => Err(error!(
                    Input,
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
            (None, Some(_)) if inputs == 0 => bail!(Input, "no column is left to learn from"),
            (None, _) if pixels == 0 => {}
            _ => bail!(Input, "arrays and pixels need both a shape and a scaling"),
        }
        ensure!(
            self.columns.is_empty() || inputs == self.width(),
            Input,
            "the shape has {} values, but the columns give {inputs}",
            self.width()
        );
        if self.wide().is_none() && (self.shape.is_some() || inputs > 0) {
            Network::new("1FC", self.shape(), Bounds::BIT, 2).or_kind(ErrorKind::Input)?;
        }
        ensure!(
            !self.pictures || self.columns.is_empty() && self.scaling.is_some(),
            Input,
            "a schema of pictures has a shape and a scaling, and no columns"
        );
        ensure!(
            self.backbone.is_none()
                || self.columns.is_empty() && self.scaling.is_some() && !self.pictures,
            Input,
            "a schema with a backbone has a shape and a scaling, and no columns or `pictures`"
        );
        ensure!(
            self.came_as_pictures() || self.labels_in.is_none(),
            Input,
            "`labels_in` is for pictures"
        );
        let least = if self.backbone.is_some()
            || self.wide().is_some()
            || self.wide_numbers
            || are_alike(&self.classes)
        {
            4
        } else if self.pictures {
            3
        } else if self.label.is_some() || self.lack().is_some() {
            2
        } else {
            1
        };
        let version = self.columns.iter().map(SchemaColumn::version).fold(least, u32::max);
        Ok(Self { version, ..self })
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

    fn check_label(&self, most_classes: usize) -> Result<()> {
        let Some(label) = self.label else {
            let count = self.classes.len();
            ensure!(
                count <= most_classes,
                Input,
                "a schema has 2 to {most_classes} classes, not {count}"
            );
            return check_distinct("class", self.classes.iter(), self.version >= 4);
        };
        ensure!(
            self.version >= 2 && self.classes.is_empty(),
            Input,
            "a schema whose [label] is a number has version 2, and no classes"
        );
        label.check_as_label().map_err(|why| why.context("the label"))
    }
}

fn check_distinct<'a>(
    what: &str,
    names: impl Iterator<Item = &'a String>,
    by_spelling: bool,
) -> Result<()> {
    let mut seen = HashSet::new();
    for name in names {
        ensure!(!name.contains('\x1b'), Input, "the {what} {name:?} has a terminal escape in it");
        let known_as = if by_spelling { name.into() } else { key(name) };
        ensure!(seen.insert(known_as), Input, "the {what} {name:?} is there twice");
    }
    Ok(())
}

pub(super) fn check_version(version: i64) -> Result<()> {
    ensure!(
        (1..=NEWEST_VERSION.into()).contains(&version),
        Input,
        "schema version {version} needs a newer Quotient"
    );
    Ok(())
}
