//! Rows in batches, and their answers as CSV: the two ends of every kind of prediction.

use crate::schema::{Encoder, Schema};
use crate::text;
use anyhow::Result;
use quotient_core::{Plain, Tensor};
use std::io::{self, BufWriter, IsTerminal, Stdout, Write};

/// Hands `visit` the encoded rows, at most `batch` at a time.
pub(super) fn for_batches(
    schema: &Schema,
    encoder: &Encoder<'_>,
    batch: usize,
    mut visit: impl FnMut(Tensor<Plain>) -> Result<()>,
) -> Result<()> {
    let ([height, width, channels], values, mut words) =
        (schema.shape(), schema.width(), Vec::new());
    let mut flush = |words: Vec<i32>| {
        visit(Tensor::new([words.len() / values, height, width, channels], schema.bounds(), words))
    };
    encoder.for_each(|inputs| {
        words.extend(inputs.iter().map(|&input| i32::from(input)));
        if words.len() == batch * values { flush(std::mem::take(&mut words)) } else { Ok(()) }
    })?;
    if words.is_empty() { Ok(()) } else { flush(words) }
}

pub(super) struct AnswerWriter {
    out: BufWriter<Stdout>,
    classes: Vec<String>,
    /// Held back until there is an answer, so that a failure prints nothing.
    header: Option<String>,
}

impl AnswerWriter {
    pub(super) fn new(classes: &[String], with_scores: bool) -> Self {
        // A file or a pipe gets the exact names.
        let shown = if io::stdout().is_terminal() { text::printable } else { str::to_owned };
        let classes: Vec<String> = classes.iter().map(|class| csv_text(&shown(class))).collect();
        let columns = classes.iter().filter(|_| with_scores).map(|class| format!(",{class}"));
        let header = Some(format!("prediction{}\n", columns.collect::<String>()));
        Self { out: BufWriter::new(io::stdout()), classes, header }
    }

    pub(super) fn write(&mut self, classes: &[i32], scores: Option<&[i32]>) -> io::Result<()> {
        self.out.write_all(self.header.take().unwrap_or_default().as_bytes())?;
        for (row, &class) in classes.iter().enumerate() {
            self.out.write_all(self.classes[class as usize].as_bytes())?;
            for score in scores
                .map_or(&[][..], |scores| &scores[row * self.classes.len()..][..self.classes.len()])
            {
                write!(self.out, ",{score}")?;
            }
            writeln!(self.out)?;
        }
        self.out.flush()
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
