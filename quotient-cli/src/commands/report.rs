//! The outcome of training, as people read it.

use crate::base::paths;
use crate::text::{self, percent};
use crate::{Confusion, ProfileLine, TrainingReport};
use std::io::{Result, Write};
use std::path::PathBuf;

pub(super) fn print_report(out: &mut impl Write, report: &TrainingReport) -> Result<()> {
    print_cost(out, report)?;
    if let Some(step) = report.best_step {
        writeln!(out, "Kept the weights of step {step} of {}, which tested best", report.steps)?;
    }
    print_metrics(out, report)
}

pub(super) fn print_metrics(out: &mut impl Write, report: &TrainingReport) -> Result<()> {
    let metrics = &report.metrics;
    if let Some(accuracy) = report.accuracy {
        let of_rows =
            metrics.confusion.as_ref().zip(metrics.baseline).map(|(confusion, baseline)| {
                let (rows, baseline) = (confusion.rows(), percent(baseline));
                format!(" of {rows} rows (baseline: the largest class has {baseline})")
            });
        writeln!(out, "Test accuracy: {}{}", percent(accuracy), of_rows.unwrap_or_default())?;
    }
    metrics.in_words().try_for_each(|(name, value)| writeln!(out, "Test {name}: {value}"))?;
    metrics.confusion.iter().try_for_each(|confusion| print_classes(out, confusion))
}

fn print_cost(out: &mut impl Write, report: &TrainingReport) -> Result<()> {
    let steps = text::count((report.steps - report.resumed_steps) as usize, "step");
    write!(out, "Trained {steps} in {}", text::duration(report.train_seconds))?;
    if report.bytes > 0 {
        write!(out, ", with {} of traffic in {} rounds", text::bytes(report.bytes), report.rounds)?;
    }
    writeln!(out)?;
    report.profile.iter().try_for_each(|lines| print_profile(out, lines))?;
    report.weights_sha256.iter().try_for_each(|hash| writeln!(out, "Weights: SHA-256 {hash}"))
}

fn print_profile(out: &mut impl Write, lines: &[ProfileLine]) -> Result<()> {
    writeln!(out, "A mean step; layers count only those with weights:")?;
    writeln!(
        out,
        "{:>7}  {:<20}{:>10}{:>11}{:>8}{:>8}",
        "layer", "phase", "time", "traffic", "rounds", "chunks"
    )?;
    for ProfileLine { layer, phase, seconds, bytes, rounds, chunks, .. } in lines {
        let (time, traffic) = (text::duration(*seconds), text::bytes(*bytes as u64));
        writeln!(out, "{layer:>7}  {phase:<20}{time:>10}{traffic:>11}{rounds:>8.1}{chunks:>8}")?;
    }
    let total = |of: fn(&ProfileLine) -> f64| lines.iter().map(of).sum::<f64>() as u64;
    let offline = total(|line| line.offline_bytes);
    let online = text::bytes(total(|line| line.bytes).saturating_sub(offline));
    writeln!(out, "Offline, to make OTs: {}. Online: {online}.", text::bytes(offline))
}

fn print_classes(out: &mut impl Write, confusion: &Confusion) -> Result<()> {
    let most = Confusion::MAX_SHOWN;
    if confusion.classes().len() > most {
        return writeln!(out, "The confusion matrix is left out for more than {most} classes.");
    }
    let names: Vec<String> = confusion.classes().iter().map(|class| text::short(class)).collect();
    let recall = names.iter().zip(confusion.recall());
    let recall =
        recall.filter_map(|(name, recall)| Some(format!("{} of {name}", percent(recall?))));
    writeln!(out, "Test recall: {}", recall.collect::<Vec<_>>().join(", "))?;
    let rows = confusion.rows();
    let width =
        names.iter().map(|name| name.chars().count()).fold(rows.to_string().len(), usize::max);
    writeln!(out, "Confusion matrix (a row for each true class, a column for each prediction):")?;
    let mut print_line = |name: &str, cells: &[String]| {
        let cells: String = cells.iter().map(|cell| format!("  {cell:>width$}")).collect();
        writeln!(out, "  {name:>width$}{cells}")
    };
    print_line("", &names)?;
    names.iter().zip(confusion.counts()).try_for_each(|(name, row)| {
        print_line(name, &row.iter().map(u64::to_string).collect::<Vec<_>>())
    })
}

/// Standard output, unless a file has been written there, which a report after it would spoil.
pub(super) fn stream_beside<'a>(files: impl IntoIterator<Item = &'a PathBuf>) -> Box<dyn Write> {
    match files.into_iter().any(|path| paths::is_standard_output(path)) {
        true => Box::new(super::log::Lines::default()),
        false => Box::new(std::io::stdout()),
    }
}
