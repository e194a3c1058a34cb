//! A bar chart of times on a logarithmic axis.

use super::{document, grid_line, text};
use crate::sample::digits;

const WIDTH: f64 = 720.0;
const LEFT: f64 = 220.0;
const AXIS: f64 = 440.0;
const TOP: f64 = 48.0;
const PITCH: f64 = 32.0;

/// A bar for each name and its seconds, and a grey one for the `baseline`.
pub(crate) fn times(title: &str, ours: &[(&str, f64)], baseline: (&str, f64)) -> String {
    let bars: Vec<_> =
        ours.iter().map(|&bar| (bar, "#2563eb")).chain([(baseline, "#9ca3af")]).collect();
    let powers = || bars.iter().map(|((_, seconds), _)| seconds.log10());
    // The margin keeps the shortest bar visible.
    let least = (powers().fold(f64::MAX, f64::min) - 0.1).floor();
    let most = powers().fold(f64::MIN, f64::max).ceil();
    let place = |power: f64| LEFT + AXIS * (power - least) / (most - least);
    let bottom = TOP + PITCH * bars.len() as f64;
    let mut elements = Vec::new();
    for power in least as i32..=most as i32 {
        let x = place(power.into());
        elements.push(grid_line(&format!("M{x:.1} {TOP}V{bottom}")));
        elements.push(text(x, bottom + 18.0, "middle", &format!("{} s", 10f64.powi(power))));
    }
    for (index, ((name, seconds), colour)) in bars.iter().enumerate() {
        let end = place(seconds.log10());
        let y = TOP + PITCH * index as f64 + 6.0;
        elements.push(format!(r#"<path d="M{LEFT} {y}H{end:.1}v20H{LEFT}z" fill="{colour}"/>"#));
        elements.push(text(LEFT - 8.0, y + 15.0, "end", name));
        elements.push(text(end + 6.0, y + 15.0, "start", &format!("{} s", digits(*seconds))));
    }
    document(title, WIDTH, bottom + 32.0, &elements)
}
