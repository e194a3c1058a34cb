//! Coefficients, curves and importance, on a page of their own or on a run's.

use super::bars::Bars;
use super::chart::{Chart, Mark, Series};
use super::html::{Cell, Html};
use crate::explaining::{Coefficient, Coefficients, Explanation};
use crate::schema::Level;
use crate::text;

/// A page stays small. `explain` prints all.
const MOST_CLASSES: usize = 10;
const MOST_CURVES: usize = 48;
const MOST_CELLS: usize = 4000;

pub(crate) fn of_explanation(explanation: &Explanation, warnings: &[String]) -> String {
    let mut html = Html::new("What the model has learnt");
    warnings.iter().for_each(|warning| html.warning(warning));
    if let Some(importance) = &explanation.importance {
        let caption = format!("It is {}.", importance.meaning());
        let bars =
            importance.columns.iter().map(|(name, rise)| (text::short(name), *rise)).collect();
        html.bars(&Bars { title: "Importance".into(), caption, bars });
    }
    explanation.linear.iter().for_each(|linear| coefficients(&mut html, linear));
    html.finish()
}

pub(super) fn coefficients(html: &mut Html, linear: &Coefficients) {
    html.heading("Coefficients");
    for (output, class) in linear.outputs.iter().enumerate().take(MOST_CLASSES) {
        let bar = |it: &Coefficient| match it.level {
            Level::Point(_) => None,
            Level::Unit(deviation) => {
                Some((format!("{} + {deviation}", it.name()), it.values[output] * deviation))
            }
            _ => Some((it.name(), it.values[output])),
        };
        let bars = Vec::from_iter(linear.all.iter().filter_map(bar).filter(|it| it.1 != 0.0));
        if !bars.is_empty() {
            let title = format!(
                "The largest effects{}{}",
                if class.is_empty() { "" } else { " on " },
                text::short(class)
            );
            let caption =
                format!("What each adds to {}. A number rises by one deviation.", linear.meaning());
            html.bars(&Bars { title, caption, bars });
        }
    }
    let columns = linear.all.chunk_by(|a, b| a.column == b.column);
    html.charts(columns.filter_map(|column| curve(column, &linear.outputs)).take(MOST_CURVES));
    html.paragraph(&linear.caption());
    let table = linear.table();
    let cells = |row: &Vec<String>| row.iter().map(|cell| Cell::shaded(cell, 0.0)).collect();
    let shown = MOST_CELLS / table[0].len();
    html.table(&table[0], table[1..].iter().take(shown).map(cells));
    if table.len() > shown + 1 {
        html.paragraph("`quotient explain` prints the rest.");
    }
}

/// `None` unless the coefficients of the `column` are points.
fn curve(column: &[Coefficient], outputs: &[String]) -> Option<Chart> {
    let series = |(output, class): (usize, &String)| {
        let point = |it: &Coefficient| {
            if let Level::Point(at) = it.level { Some([at, it.values[output]]) } else { None }
        };
        let name = if outputs.len() > 1 { text::short(class) } else { String::new() };
        Some(Series { name, points: column.iter().map(point).collect::<Option<_>>()? })
    };
    Some(Chart {
        title: text::short(&column[0].column),
        caption: "The column's curve: its effect at each value, against that at its mean, or at its least if most rows have that.",
        axes: ["value", "effect"],
        mark: Mark::LineAndDots,
        has_diagonal: false,
        series: outputs.iter().enumerate().take(MOST_CLASSES).map(series).collect::<Option<_>>()?,
    })
}
