//! Test accuracy over epochs: a panel for each data set, and a line for each method.

use super::{document, grid_line, text};
use crate::sample::Sample;

const COLOURS: [&str; 4] = ["#2563eb", "#d55e00", "#009e73", "#6b7280"];
const PANEL_PITCH: f64 = 220.0;
const PANEL_WIDTH: f64 = 165.0;
const LEFT: f64 = 46.0;
const TOP: f64 = 88.0;
const BOTTOM: f64 = 258.0;

pub(crate) struct Line<'a> {
    pub(crate) name: &'a str,
    /// Every seed's accuracy in percent, after each epoch.
    pub(crate) epochs: &'a [Sample],
}

pub(crate) struct Panel<'a> {
    pub(crate) name: &'a str,
    pub(crate) lines: Vec<Line<'a>>,
}

impl Panel<'_> {
    /// Round percentages, from the lowest to the highest of the axis.
    fn ticks(&self) -> Vec<f64> {
        let samples = || self.lines.iter().flat_map(|line| line.epochs);
        let least = samples().map(Sample::least).fold(f64::MAX, f64::min);
        let most = samples().map(Sample::most).fold(f64::MIN, f64::max);
        let steps = [0.5, 1.0, 2.0, 5.0, 10.0];
        let step = steps.into_iter().find(|step| most - least <= 5.0 * step).unwrap_or(20.0);
        let first = (least / step).floor() as u32;
        let last = ((most / step).ceil() as u32).max(first + 1);
        (first..=last).map(|count| f64::from(count) * step).collect()
    }

    fn draw(&self, left: f64, elements: &mut Vec<String>) {
        let ticks = self.ticks();
        let span = ticks[ticks.len() - 1] - ticks[0];
        let epochs = self.lines[0].epochs.len();
        let x = |epoch: usize| left + PANEL_WIDTH * epoch as f64 / (epochs - 1) as f64;
        let y = |percent: f64| BOTTOM - (BOTTOM - TOP) * (percent - ticks[0]) / span;
        let middle = left + PANEL_WIDTH / 2.0;
        elements.push(text(middle, TOP - 12.0, "middle", self.name));
        for &tick in &ticks {
            elements.push(grid_line(&format!("M{left} {:.1}h{PANEL_WIDTH}", y(tick))));
            elements.push(text(left - 5.0, y(tick) + 4.0, "end", &format!("{tick}%")));
        }
        elements.push(text(left, BOTTOM + 18.0, "middle", "1"));
        elements.push(text(middle, BOTTOM + 18.0, "middle", "epochs"));
        elements.push(text(x(epochs - 1), BOTTOM + 18.0, "middle", &epochs.to_string()));
        for (line, colour) in self.lines.iter().zip(COLOURS) {
            let points = |of: fn(&Sample) -> f64| -> Vec<String> {
                let point = |(epoch, sample)| format!("{:.0},{:.0}", x(epoch), y(of(sample)));
                line.epochs.iter().enumerate().map(point).collect()
            };
            let band =
                points(Sample::least).into_iter().chain(points(Sample::most).into_iter().rev());
            let band = Vec::from_iter(band).join(" ");
            let means = points(Sample::mean).join(" ");
            elements.push(format!(r#"<polygon points="{band}" fill="{colour}" opacity="0.15"/>"#));
            elements.push(format!(
                r#"<polyline points="{means}" fill="none" stroke="{colour}" stroke-width="2"/>"#
            ));
        }
    }
}

/// Each line is the mean over seeds, in a band from the least to the most. Every panel has the same
/// lines, four at most.
pub(crate) fn curves(title: &str, panels: &[Panel<'_>]) -> String {
    let width = PANEL_PITCH * panels.len() as f64 + 10.0;
    let mut elements = Vec::new();
    let lines = &panels[0].lines;
    for (index, (line, colour)) in lines.iter().zip(COLOURS).enumerate() {
        let x = width / 2.0 + 210.0 * (index as f64 - lines.len() as f64 / 2.0) + 10.0;
        elements.push(format!(r#"<path d="M{x} 46h18" stroke="{colour}" stroke-width="3"/>"#));
        elements.push(text(x + 24.0, 50.0, "start", line.name));
    }
    for (index, panel) in panels.iter().enumerate() {
        panel.draw(LEFT + PANEL_PITCH * index as f64, &mut elements);
    }
    document(title, width, BOTTOM + 30.0, &elements)
}
