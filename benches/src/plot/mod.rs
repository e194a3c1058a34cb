//! Charts, as SVG.

mod bars;
mod curves;

pub(crate) use bars::times;
pub(crate) use curves::{Line, Panel, curves};

/// `anchor` is `start`, `middle` or `end`.
fn text(x: f64, y: f64, anchor: &str, words: &str) -> String {
    format!(r##"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}" fill="#1f2937">{words}</text>"##)
}

fn grid_line(path: &str) -> String {
    format!(r##"<path d="{path}" stroke="#e5e7eb"/>"##)
}

/// A whole chart. Its background is white, so that it can be read on a dark page too.
fn document(title: &str, width: f64, height: f64, elements: &[String]) -> String {
    let start = format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="13" role="img">"#
    );
    let background = r#"<rect width="100%" height="100%" fill="white"/>"#;
    let heading = text(width / 2.0, 26.0, "middle", title);
    format!(
        "{start}\n<title>{title}</title>{background}\n{heading}\n{}\n</svg>\n",
        elements.join("\n")
    )
}
