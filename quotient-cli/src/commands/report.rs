//! The outcome of training, as people read it.

use crate::{Confusion, ProfileLine, Training, TrainingReport, text};
use std::io::{Result, Write};

/// A larger confusion matrix fits no screen.
const MAX_MATRIX: usize = 40;

pub(super) fn print_training(out: &mut impl Write, training: &Training) -> Result<()> {
    print_cost(out, &training.report)?;
    let classes = training.model.schema().classes();
    training.confusion.iter().try_for_each(|confusion| print_confusion(out, confusion, classes))
}

pub(super) fn print_cost(out: &mut impl Write, report: &TrainingReport) -> Result<()> {
    write!(
        out,
        "Trained {} in {}",
        text::count((report.steps - report.resumed_steps) as usize, "step"),
        text::duration(report.train_seconds)
    )?;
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
    for ProfileLine { layer, phase, seconds, bytes, rounds, chunks } in lines {
        writeln!(
            out,
            "{layer:>7}  {phase:<20}{:>10}{:>11}{rounds:>8.1}{chunks:>8}",
            text::duration(*seconds),
            text::bytes(*bytes as u64)
        )?;
    }
    Ok(())
}

fn print_confusion(out: &mut impl Write, confusion: &Confusion, classes: &[String]) -> Result<()> {
    let rows = confusion.rows();
    let accuracy = 100.0 * confusion.accuracy();
    let largest: u64 = confusion.counts().iter().map(|row| row.iter().sum()).max().unwrap_or(0);
    let largest = 100.0 * (largest as f64 / rows as f64);
    writeln!(
        out,
        "Test accuracy: {accuracy:.2}% of {rows} rows (the largest class has {largest:.2}%)"
    )?;
    if classes.len() > MAX_MATRIX {
        return writeln!(
            out,
            "The confusion matrix is left out for more than {MAX_MATRIX} classes."
        );
    }
    let names: Vec<String> = classes.iter().map(|class| text::short(class)).collect();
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
