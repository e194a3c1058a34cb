//! Named bars on either side of zero, as SVG.

use super::chart::{COLOURS, text};
use super::escape::escape;

/// More could not be taken in at a glance.
const MOST_BARS: usize = 25;
const ROW_HEIGHT: f64 = 22.0;
const WIDTH: f64 = 760.0;
/// Where the names end, and where the least and the greatest value are drawn.
const NAMES_END: f64 = 250.0;
const EDGES: [f64; 2] = [260.0, 690.0];

pub(super) struct Bars {
    pub(super) title: String,
    pub(super) caption: String,
    pub(super) bars: Vec<(String, f64)>,
}

impl Bars {
    /// It shows the longest, from the top down.
    pub(super) fn markup(&self) -> String {
        let mut bars = Vec::from_iter(&self.bars);
        bars.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
        bars.truncate(MOST_BARS);
        let [least, most] =
            [f64::min, f64::max].map(|end| bars.iter().map(|it| it.1).fold(0.0, end));
        let place = |value: f64| {
            EDGES[0]
                + (EDGES[1] - EDGES[0]) * (value - least) / (most - least).max(f64::MIN_POSITIVE)
        };
        let (zero, height) = (place(0.0), ROW_HEIGHT * bars.len() as f64);
        let mut drawing = format!(r##"<path d="M{zero:.1} 0V{height}" stroke="#9ca3af"/>"##);
        for (row, (name, value)) in bars.into_iter().enumerate() {
            let (top, end, colour) =
                (ROW_HEIGHT * row as f64 + 3.0, place(*value), COLOURS[usize::from(*value < 0.0)]);
            let (left, length) = (zero.min(end), (end - zero).abs());
            drawing += &format!(
                r#"<rect x="{left:.1}" y="{top}" width="{length:.1}" height="16" fill="{colour}"/>"#
            );
            drawing +=
                &text(NAMES_END, top + 12.0, "end", &String::from_iter(name.chars().take(36)));
            drawing += &text(WIDTH, top + 12.0, "end", &format!("{value:.3}"));
        }
        let [title, caption] = [&self.title, &self.caption].map(|it| escape(it));
        format!(
            "<figure><h3>{title}</h3>\n<svg viewBox=\"0 0 {WIDTH} {height}\" role=\"img\" aria-label=\"Bar chart\">{drawing}</svg>\n<figcaption>{caption}</figcaption></figure>\n"
        )
    }
}
