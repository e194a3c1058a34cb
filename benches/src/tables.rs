//! Reading and encoding a large table.

use crate::bench::Bench;
use crate::sample::{Sample, header, megabytes, row};
use anyhow::{Context, Result};
use parquet::basic::Compression;
use parquet::data_type::{ByteArray, ByteArrayType, DoubleType};
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;
use quotient_core::testing::Dice;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

pub(crate) const ROWS: usize = 1_000_000;
const NUMBERS: usize = 14;
const CATEGORIES: usize = 5;

/// Numbers, then categories, and last a label.
pub(crate) struct Table {
    numbers: Vec<Vec<f64>>,
    words: Vec<Vec<&'static str>>,
}

impl Table {
    pub(crate) fn new() -> Self {
        let mut dice = Dice(1);
        let mut numbers = |_| Vec::from_iter((0..ROWS).map(|_| dice.below(100_000) as f64 / 100.0));
        let numbers = (0..NUMBERS).map(&mut numbers).collect();
        let mut pick = |words: &[&'static str]| {
            Vec::from_iter((0..ROWS).map(|_| words[dice.below(words.len())]))
        };
        let kinds = ["Kind 0", "Kind 1", "Kind 2", "Kind 3", "Kind 4", "Kind 5"];
        let mut words = Vec::from_iter((0..CATEGORIES).map(|_| pick(&kinds)));
        words.push(pick(&["good", "bad"]));
        Self { numbers, words }
    }

    fn names() -> impl Iterator<Item = String> {
        (1..=NUMBERS + CATEGORIES).map(|column| format!("c{column}")).chain(["label".into()])
    }

    pub(crate) fn write_csv(&self, path: &Path) -> Result<()> {
        let mut file = BufWriter::new(File::create(path)?);
        writeln!(file, "{}", Vec::from_iter(Self::names()).join(","))?;
        for row in 0..ROWS {
            self.numbers.iter().try_for_each(|column| write!(file, "{:.2},", column[row]))?;
            writeln!(
                file,
                "{}",
                Vec::from_iter(self.words.iter().map(|column| column[row])).join(",")
            )?;
        }
        Ok(file.flush()?)
    }

    /// In one row group with snappy, as pandas would.
    fn write_parquet(&self, path: &Path) -> Result<()> {
        let field = |(column, name): (usize, String)| match column {
            ..NUMBERS => format!("optional double {name};"),
            _ => format!("optional binary {name} (UTF8);"),
        };
        let fields = String::from_iter(Self::names().enumerate().map(field));
        let schema = parse_message_type(&format!("message table {{ {fields} }}"))?;
        let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).build();
        let mut file =
            SerializedFileWriter::new(File::create(path)?, schema.into(), properties.into())?;
        let mut group = file.next_row_group()?;
        let present = vec![1; ROWS];
        for values in &self.numbers {
            let mut column = group.next_column()?.context("a column of numbers")?;
            column.typed::<DoubleType>().write_batch(values, Some(&present), None)?;
            column.close()?;
        }
        for words in &self.words {
            let values = Vec::from_iter(words.iter().map(|&word| ByteArray::from(word)));
            let mut column = group.next_column()?.context("a column of words")?;
            column.typed::<ByteArrayType>().write_batch(&values, Some(&present), None)?;
            column.close()?;
        }
        group.close()?;
        Ok(file.close().map(drop)?)
    }
}

/// The formats take turns, and so does any other binary on the CSV.
pub(crate) fn reading(bench: &Bench) -> Result<()> {
    let table = Table::new();
    table.write_csv(&bench.path("table.csv"))?;
    table.write_parquet(&bench.path("table.parquet"))?;
    let other = bench.other();
    let mut cases = vec![("CSV", bench, "table.csv"), ("Parquet", bench, "table.parquet")];
    cases.extend(other.iter().map(|other| ("CSV, by the other binary", other, "table.csv")));
    let mut runs = Vec::from_iter(cases.iter().map(|_| Vec::new()));
    for _ in 0..bench.repeats {
        for ((_, bench, file), runs) in cases.iter().zip(&mut runs) {
            runs.push(bench.run(&format!("train {file} --clear --steps 1 --json"))?);
        }
    }
    let weights = &runs[0][0].json["weights_sha256"];
    anyhow::ensure!(
        runs.iter().all(|runs| runs[0].json["weights_sha256"] == *weights),
        "the weights differ"
    );
    header(&[
        "a million rows of 14 numbers, 5 categories and a label",
        "read, inferred and encoded",
        "memory",
    ]);
    for ((name, ..), runs) in cases.iter().zip(&runs) {
        row(&[
            (*name).into(),
            Sample(runs.iter().map(|run| run.seconds).collect()).seconds(),
            megabytes(runs[0].memory),
        ]);
    }
    Ok(())
}
