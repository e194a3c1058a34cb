//! Lines and dots on two axes, as SVG.

use super::escape::escape;

const SIZE: [f64; 2] = [440.0, 340.0];
/// Where the least and the greatest value of each axis are drawn.
const EDGES: [[f64; 2]; 2] = [[68.0, 416.0], [296.0, 12.0]];
pub(super) const COLOURS: [&str; 10] = [
    "#2563eb", "#d97706", "#059669", "#dc2626", "#7c3aed", "#0891b2", "#db2777", "#65a30d",
    "#78350f", "#475569",
];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Mark {
    Line,
    LineAndDots,
    Dots,
    /// Faint dots, for many points.
    Cloud,
}

pub(super) struct Series {
    /// For the legend, which leaves out a series with no name.
    pub(super) name: String,
    pub(super) points: Vec<[f64; 2]>,
}

pub(super) struct Chart {
    pub(super) title: String,
    pub(super) caption: &'static str,
    /// The names of the horizontal and the vertical axis.
    pub(super) axes: [&'static str; 2],
    pub(super) mark: Mark,
    /// Whether the axes have one scale, and the line on which they are equal is drawn.
    pub(super) has_diagonal: bool,
    pub(super) series: Vec<Series>,
}

/// Round numbers that span some values: `first` to `last` times `step`.
struct Axis {
    step: f64,
    first: f64,
    last: f64,
}

impl Axis {
    fn spanning(values: impl Iterator<Item = f64>) -> Self {
        let range = values.map(|value| [value; 2]).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]);
        let [least, most] = range.unwrap_or_default();
        let size = least.abs().max(most.abs());
        let span = if most - least > size * 1e-9 { most - least } else { size.max(1.0) };
        let power = 10f64.powf((span / 6.0).log10().floor());
        let steps = [1.0, 2.0, 5.0].map(|digit| digit * power);
        let step = steps.into_iter().find(|step| span / step <= 6.0).unwrap_or(10.0 * power);
        let first = (least / step).floor();
        Self { step, first, last: (most / step).ceil().max(first + 1.0) }
    }

    fn ticks(&self) -> impl Iterator<Item = f64> {
        // A span that overflows must not draw without end.
        let count = ((self.last - self.first) as usize).min(10);
        (0..=count).map(|tick| (self.first + tick as f64) * self.step)
    }

    fn place(&self, value: f64, [from, to]: [f64; 2]) -> f64 {
        from + (to - from) * (value / self.step - self.first) / (self.last - self.first)
    }

    fn label(&self, value: f64) -> String {
        let power = self.step.log10().floor();
        if value == 0.0 {
            "0".into()
        } else if (-5.0..6.0).contains(&power) {
            format!("{value:.*}", (-power).max(0.0) as usize)
        } else {
            format!("{:.0}e{power}", value / 10f64.powf(power))
        }
    }
}

pub(super) fn text(x: f64, y: f64, anchor: &str, words: &str) -> String {
    format!(r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}">{}</text>"#, escape(words))
}

impl Chart {
    fn scales(&self) -> [Axis; 2] {
        [0, 1].map(|axis| {
            let sides = if self.has_diagonal { 0..2 } else { axis..axis + 1 };
            let points = self.series.iter().flat_map(|series| &series.points);
            Axis::spanning(points.flat_map(|point| &point[sides.clone()]).copied())
        })
    }

    fn frame(&self, [across, up]: &[Axis; 2]) -> String {
        let [[left, right], [bottom, top]] = EDGES;
        let mut grid = String::new();
        let mut labels = String::new();
        for tick in across.ticks() {
            let x = across.place(tick, EDGES[0]);
            grid += &format!("M{x:.1} {top}V{bottom}");
            labels += &text(x, bottom + 17.0, "middle", &across.label(tick));
        }
        for tick in up.ticks() {
            let y = up.place(tick, EDGES[1]);
            grid += &format!("M{left} {y:.1}H{right}");
            labels += &text(left - 6.0, y + 4.0, "end", &up.label(tick));
        }
        labels += &text((left + right) / 2.0, SIZE[1] - 6.0, "middle", self.axes[0]);
        let upright = text(-(top + bottom) / 2.0, 12.0, "middle", self.axes[1]);
        let mut frame = format!(
            r##"<path d="{grid}" stroke="#e5e7eb"/>{labels}<g transform="rotate(-90)">{upright}</g>"##
        );
        if self.has_diagonal {
            frame += &format!(
                r##"<path d="M{left} {bottom}L{right} {top}" stroke="#9ca3af" stroke-dasharray="4"/>"##
            );
        }
        frame
    }

    fn marks(&self, scales: &[Axis; 2], series: &Series, colour: &str) -> String {
        let place = |point: &[f64; 2]| [0, 1].map(|at| scales[at].place(point[at], EDGES[at]));
        let mut places: Vec<[f64; 2]> = series.points.iter().map(place).collect();
        let mut marks = String::new();
        if matches!(self.mark, Mark::Line | Mark::LineAndDots) {
            // A curve has a point for each row, and needs one for each pixel.
            places.dedup_by_key(|place| place.map(f64::round));
            let points: String = places.iter().map(|[x, y]| format!("{x:.1},{y:.1} ")).collect();
            marks += &format!(
                r#"<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="2"/>"#
            );
        }
        let (radius, opacity) = match self.mark {
            Mark::Line if places.len() > 1 => return marks,
            Mark::Cloud => (2.5, 0.35),
            _ => (4.0, 1.0),
        };
        let dot = |[x, y]: &[f64; 2]| format!(r#"<circle cx="{x:.1}" cy="{y:.1}" r="{radius}"/>"#);
        let dots: String = places.iter().map(dot).collect();
        marks + &format!(r#"<g fill="{colour}" fill-opacity="{opacity}">{dots}</g>"#)
    }

    pub(super) fn markup(&self) -> String {
        let scales = self.scales();
        let mut drawing = self.frame(&scales);
        let mut legend = String::new();
        for (series, colour) in self.series.iter().zip(COLOURS.iter().cycle()) {
            drawing += &self.marks(&scales, series, colour);
            if !series.name.is_empty() {
                let name = escape(&series.name);
                legend += &format!(r#"<li><i style="background:{colour}"></i>{name}</li>"#);
            }
        }
        let [title, caption] = [&self.title, self.caption].map(escape);
        let [width, height] = SIZE;
        format!(
            r#"<figure><h3>{title}</h3>
<svg viewBox="0 0 {width} {height}" role="img" aria-label="{title}">{drawing}</svg>
<ul>{legend}</ul><figcaption>{caption}</figcaption></figure>
"#
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(values: &[f64]) -> String {
        let axis = Axis::spanning(values.iter().copied());
        axis.ticks().map(|tick| axis.label(tick)).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn an_axis_has_round_ticks_at_any_scale() {
        assert_eq!(labels(&[0.0, 1.0]), "0 0.2 0.4 0.6 0.8 1.0");
        assert_eq!(labels(&[-130.0, 260.0]), "-200 -100 0 100 200 300");
        assert_eq!(labels(&[1.1e12, 4.9e12]), "1e12 2e12 3e12 4e12 5e12");
        assert_eq!(labels(&[7.0]), "6 8");
        assert_eq!(labels(&[]), "0 0.2");
    }
}
