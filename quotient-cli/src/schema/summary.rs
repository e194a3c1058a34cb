//! A schema in a few lines.

use super::{ColumnKind, Scaling, Schema, SchemaColumn};
use crate::{Event, text};

/// A column with this many inputs is pointed out.
const MANY_INPUTS: usize = 10;

impl Schema {
    /// Says in a few lines how rows are encoded.
    pub(crate) fn summary(&self) -> Vec<Event> {
        let mut lines = Vec::new();
        let named = |wanted: fn(&ColumnKind) -> bool| {
            let columns = self.columns.iter().filter(|column| wanted(&column.kind));
            Vec::from_iter(columns.map(|column| &column.name))
        };
        let label = self.label_column().map(|label| format!(" {}", text::short(&label.name)));
        let label = label.unwrap_or_default();
        lines.push(match self.label {
            Some(number) => format!("Label{label}: {number}"),
            None if self.classes.is_empty() => "Label: none".into(),
            None => format!(
                "Label{label}: {} ({})",
                text::count(self.classes.len(), "class"),
                text::some_cells(&self.classes)
            ),
        });
        let scaling = self.scaling.as_ref().map_or(String::new(), |scaling| match scaling {
            Scaling::Bytes { largest } => format!(", scaled so that {largest} becomes 127"),
            Scaling::Signed {} => ", taken as they are".into(),
            Scaling::Standard { .. } => ", scaled by each channel's mean and deviation".into(),
            Scaling::Wide(wide) => format!(", of {} bits", wide.bits),
        });
        let origin =
            self.backbone.as_ref().map_or(String::new(), |it| format!(" features of {it}"));
        lines.push(format!("Inputs: {}{origin}{scaling}", text::shape(self.shape())));
        let kinds = [
            ("number", named(|kind| matches!(kind, ColumnKind::Number(_)))),
            ("flag", named(|kind| matches!(kind, ColumnKind::Flag { .. }))),
            ("category", named(|kind| matches!(kind, ColumnKind::Category { .. }))),
        ];
        for (noun, names) in kinds.into_iter().filter(|(_, names)| !names.is_empty()) {
            lines.push(format!("  {}: {}", text::count(names.len(), noun), text::some_of(names)));
        }
        let marked = named(|kind| matches!(kind, ColumnKind::Number(number) if number.gaps));
        if !marked.is_empty() {
            lines.push(format!("  with an input that marks gaps: {}", text::some_of(marked)));
        }
        let binned = named(|kind| matches!(kind, ColumnKind::Number(number) if number.is_binned()));
        if !binned.is_empty() {
            lines.push(format!("  with bins: {}", text::some_of(binned)));
        }
        let mut left_out = std::collections::BTreeMap::<_, Vec<_>>::new();
        for SchemaColumn { name, kind, .. } in &self.columns {
            if let ColumnKind::Ignored { reason } = kind {
                left_out.entry(reason).or_default().push(name);
            }
        }
        for (reason, names) in left_out {
            let remedy = match reason.as_str() {
                "dates" => "; --numeric takes one in",
                _ if reason.contains("categor") => "; --categorical takes one in",
                _ => "",
            };
            let (reason, names) = (text::short(reason), text::some_of(names));
            lines.push(format!("  left out ({reason}): {names}{remedy}"));
        }
        lines.extend(self.costliest_columns());
        lines.into_iter().map(Event::Note).collect()
    }

    /// Names the columns that make the most inputs, since the first layer's cost grows with those.
    fn costliest_columns(&self) -> Option<String> {
        let mut wide = Vec::from_iter(self.columns.iter().filter(|column| {
            column.kind.values().len() + 1 >= MANY_INPUTS && column.kind.width() >= MANY_INPUTS
        }));
        wide.sort_by_key(|column| std::cmp::Reverse(column.kind.width()));
        let share = |column: &&SchemaColumn| {
            format!("{} makes {}", text::short(&column.name), column.kind.width())
        };
        let shares = Vec::from_iter(wide.iter().take(3).map(share));
        (!shares.is_empty()).then(|| {
            format!(
                "  most inputs: {} of the {}; --pool-rare N joins the values that have under N rows",
                shares.join(", "),
                self.width()
            )
        })
    }
}
