//! Answers as CSV, on standard output.

use crate::{Answers, text};
use std::io::{self, BufWriter, IsTerminal, Stdout, Write};

pub(super) struct AnswerWriter {
    out: BufWriter<Stdout>,
    /// Each class as a field. It is empty until the first answer, so that a failure prints nothing.
    fields: Vec<String>,
}

impl AnswerWriter {
    pub(super) fn new() -> Self {
        Self { out: BufWriter::new(io::stdout()), fields: Vec::new() }
    }

    pub(super) fn write(&mut self, answers: &Answers) -> io::Result<()> {
        if self.fields.is_empty() {
            self.write_header(answers)?;
        }
        let mut scores = answers.scores().unwrap_or_default().chunks(self.fields.len());
        for &class in answers.classes() {
            self.out.write_all(self.fields[class].as_bytes())?;
            for score in scores.next().unwrap_or_default() {
                write!(self.out, ",{score}")?;
            }
            writeln!(self.out)?;
        }
        self.out.flush()
    }

    fn write_header(&mut self, answers: &Answers) -> io::Result<()> {
        // A file or a pipe gets the exact names.
        let shown = if io::stdout().is_terminal() { text::printable } else { str::to_owned };
        self.fields = answers.class_names().iter().map(|class| csv_text(&shown(class))).collect();
        write!(self.out, "prediction")?;
        for field in self.fields.iter().filter(|_| answers.scores().is_some()) {
            write!(self.out, ",{field}")?;
        }
        writeln!(self.out)
    }
}

/// A field that a spreadsheet shows as it stands: what could start a formula gets an apostrophe.
fn csv_text(name: &str) -> String {
    let is_number = name.parse::<f64>().is_ok_and(f64::is_finite);
    let is_formula = name.starts_with(['\t', '\r'])
        || name.trim_start().starts_with(['=', '+', '-', '@']) && !is_number;
    let text = if is_formula { format!("'{name}") } else { name.to_owned() };
    if text.is_empty() || text.contains([',', ';', '\t', '"', '\n', '\r']) {
        format!("\"{}\"", text.replace('"', "\"\""))
    } else {
        text
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn class_names_stay_text() {
        let names = ["good", "-1", "<=50K", "=1+1", "@home", "-a,b", "say \"no\""];
        assert_eq!(
            names.map(super::csv_text),
            ["good", "-1", "<=50K", "'=1+1", "'@home", "\"'-a,b\"", "\"say \"\"no\"\"\""]
        );
    }
}
