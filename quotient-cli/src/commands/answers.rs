//! Answers as CSV, on standard output.

use crate::{Answers, text};
use std::io::{self, BufWriter, IsTerminal, Stdout, Write};

const PROBABILITY_DECIMALS: usize = 6;
/// A number is printed to this many digits of its label's deviation.
const NUMBER_DIGITS: f64 = 5.0;

#[derive(clap::Args)]
pub(super) struct OddsArgs {
    /// Add a column for each class, with its probability; the model needs the logistic or softmax loss
    #[arg(long)]
    pub(super) probabilities: bool,

    /// With two classes, predict the second if it is at least this probable
    #[arg(long, value_name = "P")]
    pub(super) threshold: Option<f64>,
}

#[derive(clap::Args)]
pub(super) struct TopArgs {
    /// Print so many classes for each row, from the likeliest on
    #[arg(long, value_name = "N")]
    pub(super) top: Option<usize>,
}

struct AnswerWriter {
    out: BufWriter<Stdout>,
    /// A file or a pipe gets exact names and IDs, and a terminal printable ones.
    shown: fn(&str) -> String,
    /// Each class as a field. It is `None` until the first answer, so that a failure prints nothing.
    fields: Option<Vec<String>>,
}

/// Prints each batch of one prediction that it is given.
pub(super) fn printer() -> impl FnMut(Answers) -> io::Result<()> {
    let shown = if io::stdout().is_terminal() { text::printable } else { str::to_owned };
    let mut writer = AnswerWriter { out: BufWriter::new(io::stdout()), shown, fields: None };
    move |answers| writer.write(&answers)
}

impl AnswerWriter {
    fn write(&mut self, answers: &Answers) -> io::Result<()> {
        let rows = answers.numbers().map_or(answers.classes().len(), <[f64]>::len);
        let scores = answers.scores().unwrap_or_default();
        let scores_a_row = scores.len() / rows.max(1);
        let top = answers.top().unwrap_or_default();
        let ranks = top.len() / rows.max(1);
        let fields = match self.fields.take() {
            Some(fields) => fields,
            None => self.write_header(answers, ranks, scores_a_row)?,
        };
        let mut probabilities = answers.probabilities().unwrap_or_default().iter();
        let mut ids = answers.ids().unwrap_or_default().iter();
        let decimals = answers.label.map_or(0, |label| decimals_for(label.deviation));
        for row in 0..rows {
            for id in ids.by_ref().take(answers.id_names().len()) {
                write!(self.out, "{},", csv_text(&(self.shown)(id)))?;
            }
            match answers.numbers() {
                Some(numbers) => write!(self.out, "{:.decimals$}", numbers[row])?,
                None => self.out.write_all(fields[answers.classes()[row]].as_bytes())?,
            }
            for &class in top[row * ranks..][..ranks].iter().skip(1) {
                write!(self.out, ",{}", fields[class])?;
            }
            for score in &scores[row * scores_a_row..][..scores_a_row] {
                write!(self.out, ",{score}")?;
            }
            for probability in probabilities.by_ref().take(fields.len()) {
                write!(self.out, ",{probability:.PROBABILITY_DECIMALS$}")?;
            }
            writeln!(self.out)?;
        }
        self.fields = Some(fields);
        self.out.flush()
    }

    /// Returns each class as a field.
    fn write_header(
        &mut self,
        answers: &Answers,
        ranks: usize,
        scores_a_row: usize,
    ) -> io::Result<Vec<String>> {
        let field = |name: &String| csv_text(&(self.shown)(name));
        let fields: Vec<String> = answers.class_names().iter().map(field).collect();
        let mut header = Vec::from_iter(answers.id_names().iter().map(field));
        header.push("prediction".into());
        header.extend((2..=ranks).map(|rank| format!("top{rank}")));
        match fields.len().checked_sub(scores_a_row) {
            _ if answers.probabilities().is_some() => header.extend_from_slice(&fields),
            // A lone score is the last class's.
            Some(first) => header.extend_from_slice(&fields[first..]),
            None => header.push("score".into()),
        }
        writeln!(self.out, "{}", header.join(","))?;
        Ok(fields)
    }
}

fn decimals_for(deviation: f64) -> usize {
    (NUMBER_DIGITS - 1.0 - deviation.log10().floor()).max(0.0) as usize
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
