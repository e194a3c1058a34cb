//! A bar chart of times on a logarithmic axis, as SVG.

use crate::sample::digits;

const WIDTH: usize = 720;
const LEFT: f64 = 220.0;
const AXIS: f64 = 440.0;
const TOP: usize = 48;
const PITCH: usize = 32;

/// A bar for each name and its seconds, and a grey one for the peer.
pub(crate) fn times(title: &str, ours: &[(&str, f64)], peer: (&str, f64)) -> String {
    let bars: Vec<_> =
        ours.iter().map(|&bar| (bar, "#2563eb")).chain([(peer, "#9ca3af")]).collect();
    let powers = || bars.iter().map(|((_, seconds), _)| seconds.log10());
    // The margin keeps the shortest bar visible.
    let least = (powers().fold(f64::MAX, f64::min) - 0.1).floor();
    let most = powers().fold(f64::MIN, f64::max).ceil();
    let place = |power: f64| LEFT + AXIS * (power - least) / (most - least);
    let text = |x: f64, y: usize, anchor: &str, words: &str| {
        format!(
            r##"<text x="{x:.1}" y="{y}" text-anchor="{anchor}" fill="#1f2937">{words}</text>"##
        )
    };
    let bottom = TOP + PITCH * bars.len();
    let mut lines = vec![
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{0}" viewBox="0 0 {WIDTH} {0}" font-family="sans-serif" font-size="13" role="img">"#,
            bottom + 32
        ),
        format!(r#"<title>{title}</title><rect width="100%" height="100%" fill="white"/>"#),
        text(WIDTH as f64 / 2.0, 26, "middle", title),
    ];
    for power in least as i32..=most as i32 {
        let x = place(power.into());
        lines.push(format!(r##"<path d="M{x:.1} {TOP}V{bottom}" stroke="#e5e7eb"/>"##));
        lines.push(text(x, bottom + 18, "middle", &format!("{} s", 10f64.powi(power))));
    }
    for (index, ((name, seconds), colour)) in bars.iter().enumerate() {
        let (end, y) = (place(seconds.log10()), TOP + PITCH * index + 6);
        lines.push(format!(r#"<path d="M{LEFT} {y}H{end:.1}v20H{LEFT}z" fill="{colour}"/>"#));
        lines.push(text(LEFT - 8.0, y + 15, "end", name));
        lines.push(text(end + 6.0, y + 15, "start", &format!("{} s", digits(*seconds))));
    }
    lines.join("\n") + "\n</svg>\n"
}
