//! HTML in which every piece of text is escaped.

use super::escape::escape;

/// The page may fetch nothing and run nothing, whatever it holds.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'";

/// A cell of a table.
pub(super) struct Cell {
    text: String,
    /// How strongly it is coloured, from 0 to 1.
    shade: f64,
}

impl Cell {
    pub(super) fn shaded(text: impl ToString, shade: f64) -> Self {
        Self { text: text.to_string(), shade }
    }

    fn markup(&self, tag: &str) -> String {
        let style = if self.shade > 0.0 {
            format!(r#" style="background:rgb(37 99 235/{:.2})""#, 0.45 * self.shade)
        } else {
            String::new()
        };
        format!("<{tag}{style}>{}</{tag}>", escape(&self.text))
    }
}

/// A page that is being written.
pub(super) struct Html(String);

impl Html {
    pub(super) fn new(title: &str) -> Self {
        let title = escape(title);
        Self(format!(
            r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<style>
{}</style>
</head>
<body>
<h1>{title}</h1>
"#,
            include_str!("style.css")
        ))
    }

    fn element(&mut self, tag: &str, text: &str) {
        self.0 += &format!("<{tag}>{}</{tag}>\n", escape(text));
    }

    pub(super) fn heading(&mut self, text: &str) {
        self.element("h2", text);
    }

    pub(super) fn paragraph(&mut self, text: &str) {
        self.element("p", text);
    }

    pub(super) fn warning(&mut self, text: &str) {
        self.element("aside", &format!("Warning: {text}"));
    }

    pub(super) fn code(&mut self, text: &str) {
        self.element("pre", text);
    }

    /// Names, each with its value.
    pub(super) fn facts(&mut self, facts: impl IntoIterator<Item = (impl AsRef<str>, String)>) {
        self.0 += "<dl>\n";
        for (name, value) in facts {
            self.element("dt", name.as_ref());
            self.element("dd", &value);
        }
        self.0 += "</dl>\n";
    }

    /// The first cell of each row is its heading.
    pub(super) fn table(&mut self, header: &[String], rows: impl IntoIterator<Item = Vec<Cell>>) {
        self.0 += "<div class=\"wide\"><table>\n<tr>";
        header.iter().for_each(|name| self.element("th", name));
        for row in rows {
            self.0 += "</tr>\n<tr>";
            let tags = ["th"].into_iter().chain(std::iter::repeat("td"));
            self.0.extend(row.iter().zip(tags).map(|(cell, tag)| cell.markup(tag)));
        }
        self.0 += "</tr>\n</table></div>\n";
    }

    pub(super) fn charts(&mut self, charts: impl IntoIterator<Item = super::chart::Chart>) {
        self.0 += "<div class=\"charts\">\n";
        self.0.extend(charts.into_iter().map(|chart| chart.markup()));
        self.0 += "</div>\n";
    }

    pub(super) fn bars(&mut self, bars: &super::bars::Bars) {
        self.0 += &bars.markup();
    }

    pub(super) fn finish(mut self) -> String {
        self.element("footer", concat!("Written by Quotient ", env!("CARGO_PKG_VERSION")));
        self.0 + "</body>\n</html>\n"
    }
}
