//! Refuses two owners' schemas that cannot be of one table.

use super::Part;
use crate::Result;
use crate::schema::names::mention;
use crate::schema::{ColumnKind, key};
use crate::text::{self, short};
use std::borrow::Cow;
use std::collections::HashMap;

impl<'a> Part<'a> {
    fn inputs(self) -> impl Iterator<Item = &'a str> {
        self.schema.input_columns().map(|column| column.name.as_str())
    }

    fn kinds(self) -> HashMap<Cow<'a, str>, &'a ColumnKind> {
        self.schema.columns.iter().map(|column| (key(&column.name), &column.kind)).collect()
    }
}

pub(super) fn check_pair(a: Part<'_>, b: Part<'_>) -> Result<()> {
    let backbone = |part: Part<'_>| {
        part.schema.backbone.as_ref().map_or("no backbone".into(), ToString::to_string)
    };
    ensure!(
        a.schema.backbone == b.schema.backbone || a.schema.width().min(b.schema.width()) == 0,
        Input,
        "the owners have different backbones: {} has {}, and {} has {}; all must give `schema` copies of one --backbone file, and the same --input",
        a.name,
        backbone(a),
        b.name,
        backbone(b)
    );
    let label = |part: Part<'_>| part.schema.label_column().map(|label| short(&label.name));
    if let Some((ours, theirs)) = label(a).zip(label(b)) {
        ensure!(
            key(&ours) == key(&theirs),
            Input,
            "the label is the {} in {}, but {theirs} in {}; an owner without the label gives `schema` --no-label",
            mention(&ours),
            a.name,
            b.name
        );
    }
    for (a, b) in [(a, b), (b, a)] {
        ensure!(
            a.schema.label.is_none() || b.schema.classes.is_empty(),
            Input,
            "the label{} is a number in {}, but has classes in {}",
            label(a).map_or(String::new(), |name| format!(" {name}")),
            a.name,
            b.name
        );
        ensure!(
            !a.is_array() || b.inputs().next().is_none(),
            Input,
            "{} is for an array, but {} for a table",
            a.name,
            b.name
        );
    }
    let kinds = b.kinds();
    let is_common = |name: &&str| kinds.get(&key(name)).is_some_and(|kind| kind.width() > 0);
    a.inputs().find(is_common).map_or(Ok(()), |common| check_same_table(a, b, common))
}

/// Two parts that have a `common` input must describe different rows of one table, so this checks
/// that their other columns agree.
fn check_same_table(a: Part<'_>, b: Part<'_>, common: &str) -> Result<()> {
    let only_in = |own: Part<'_>, other: Part<'_>| -> Result<String> {
        let kinds = other.kinds();
        for name in own.inputs() {
            if let Some(kind @ ColumnKind::Ignored { reason }) = kinds.get(&key(name)) {
                ensure!(
                    kind.wants_values(),
                    Input,
                    "the {} is an input in {}, but left out in {} ({}); make the two agree",
                    mention(&short(name)),
                    own.name,
                    other.name,
                    short(reason)
                );
            }
        }
        Ok(text::some_of(own.inputs().filter(|name| !kinds.contains_key(&key(name)))))
    };
    let [ours, theirs] = [only_in(a, b)?, only_in(b, a)?];
    ensure!(
        ours.is_empty() || theirs.is_empty(),
        Input,
        "{} and {} both have the {}, as owners of different rows do, but only the first has \
         {ours}, and only the second {theirs}; give the same columns the same names, or leave that one out of either; if they are different columns, `schema --prefix` keeps them apart",
        a.name,
        b.name,
        mention(&short(common))
    );
    Ok(())
}
