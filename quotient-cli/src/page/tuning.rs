//! The page of a comparison of candidates.

use super::chart::{Chart, Mark, Series};
use super::html::{Cell, Html};
use crate::Tuning;

/// The page of `tuning` on the rows that `data` names.
pub(crate) fn of_tuning(data: &str, tuning: &Tuning) -> String {
    let mut html = Html::new(&format!("Tuning on {data}"));
    html.heading("The choice");
    html.paragraph(&tuning.reason());
    html.code(&tuning.options.join(" "));
    html.heading("Candidates");
    html.paragraph(&tuning.method);
    let table = tuning.table();
    let rows = tuning.candidates.iter().zip(&table[1..]).map(|(candidate, cells)| {
        let shade = if candidate.options == tuning.options { 0.4 } else { 0.0 };
        cells.iter().map(|cell| Cell::shaded(cell, shade)).collect()
    });
    html.table(&table[0], rows);
    html.charts([against_cost(tuning)]);
    html.finish()
}

fn against_cost(tuning: &Tuning) -> Chart {
    let mut series: Vec<Series> = Vec::new();
    for candidate in &tuning.candidates {
        let name = candidate.learning.net.clone().unwrap_or_default();
        let point = [candidate.cost.seconds, candidate.loss()];
        match series.iter_mut().find(|series| series.name == name) {
            Some(series) => series.points.push(point),
            None => series.push(Series { name, points: vec![point] }),
        }
    }
    Chart {
        title: "Quality against cost".into(),
        caption: "A dot for each candidate, in the colour of its network. Lower is better on both axes.",
        axes: ["seconds of secure training", tuning.criterion.name()],
        mark: Mark::Dots,
        has_diagonal: false,
        series,
    }
}
