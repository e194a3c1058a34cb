//! Parquet files, streamed a few rows at a time.

mod batches;
mod columns;
mod decimal;
mod file;
mod footer;
mod frames;
mod inflate;
mod pages;
mod refusal;

use super::format::{Outline, StoredUnit};
use super::input::Input;
use super::limits::{check_columns, most_in_memory, most_unpacked};
use crate::{CancelToken, Event, Result, text};
use columns::Meaning;
use file::File;
use frames::Index;
use parquet::basic::Type;
use parquet::errors::ParquetError;
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader};
use parquet::file::reader::Length;
use refusal::{DAMAGED, Refusal, damaged};
use std::sync::Arc;

const MAX_FOOTER_BYTES: u64 = 64 << 20;

pub(super) fn has_magic(head: &[u8]) -> bool {
    // A page or the footer follows, so a table whose first name is PAR1 does not match.
    head.starts_with(b"PAR1\x15")
}

#[derive(Debug)]
pub(super) struct Parquet {
    file: Arc<File>,
    metadata: ParquetMetaData,
    /// The start and the step of an index that is the table's first column, and none of the file's.
    range: Option<(i64, i64)>,
    /// Those that give the table's other columns.
    leaves: Vec<Leaf>,
    /// What their fixed-width values take as they are.
    plain_bytes: u64,
    cancel: CancelToken,
}

/// One of the file's columns.
#[derive(Clone, Copy, Debug)]
struct Leaf {
    place: usize,
    meaning: Meaning,
    /// If it has lists, their length. Each place in them is a column of the table.
    list: Option<usize>,
}

impl Leaf {
    fn width(&self) -> usize {
        self.list.unwrap_or(1)
    }
}

pub(super) fn open(input: &Input) -> Result<Outline> {
    open_keeping(input).map(|(outline, _)| outline)
}

/// As [`open`], and the file itself.
pub(super) fn open_keeping(input: &Input) -> Result<(Outline, Arc<Parquet>)> {
    let file = File(input.unzipped()?);
    let metadata = read_metadata(&file)?;
    check_columns(metadata.file_metadata().schema_descr().num_columns())?;
    let mut rows = metadata.row_groups().iter().map(|group| u64::try_from(group.num_rows()).ok());
    let rows = rows.try_fold(0u64, |sum, rows| sum.checked_add(rows?)).ok_or_else(damaged)?;
    let (index, most) = (Index::of(&metadata, rows), most_unpacked(file.len()));
    let check_cells = |columns: usize| {
        ensure!(
            rows.saturating_mul(columns as u64) <= most,
            Input,
            "it claims {rows} rows of {}, which is over the limit of {most} cells for a file of its size",
            text::count(columns, "column")
        );
        check_columns(columns)
    };
    check_cells(metadata.file_metadata().schema_descr().num_columns())?;
    let range = index.range.as_ref().map(|&(_, start, step)| (start, step));
    let mut parquet = Parquet {
        file: file.into(),
        metadata,
        range,
        leaves: Vec::new(),
        plain_bytes: 0,
        cancel: input.cancel.clone(),
    };
    let left_out = guarded(|| parquet.find_leaves(&index, rows))?;
    ensure!(!parquet.leaves.is_empty(), Input, "the Parquet file has no column of single values");
    check_cells(parquet.leaves.iter().map(Leaf::width).sum())?;

    let mut columns = Vec::from_iter(index.range.map(|(name, ..)| (name, Meaning::Plain)));
    for &Leaf { place, meaning, list } in &parquet.leaves {
        let name = parquet.name(place);
        match list {
            Some(length) => columns
                .extend((0..length).map(|at| (format!("{}_{at}", text::short(&name)), meaning))),
            None => columns.push((name, meaning)),
        }
    }
    let (names, meanings): (_, Vec<_>) = columns.into_iter().unzip();
    let stored_unit = |(column, meaning): (usize, &Meaning)| {
        if let Meaning::Duration(factor) = *meaning {
            Some(StoredUnit { column, factor })
        } else {
            None
        }
    };
    let stored_units = meanings.iter().enumerate().filter_map(stored_unit).collect();
    let warning = (!left_out.is_empty()).then(|| {
        format!(
            "lists are left out, unless they have numbers and are all as long: {}",
            text::some_of(left_out)
        )
    });
    let parquet = Arc::new(parquet);
    let outline =
        Outline::surveyed(parquet.clone(), names, &|column| meanings[column] == Meaning::Text)?;
    let remarks = Vec::from_iter(warning.map(Event::Warning));
    Ok((Outline { unit: "row", stored_units, remarks, ..outline }, parquet))
}

impl Parquet {
    /// That of the file's column at this `place`, without the two levels that a list adds to it.
    fn name(&self, place: usize) -> String {
        let column = self.metadata.file_metadata().schema_descr().column(place);
        match column.path().parts() {
            [list @ .., level, _]
                if column.max_rep_level() > 0 && !list.is_empty() && level == "list" =>
            {
                list.join(".")
            }
            parts => parts.join("."),
        }
    }

    /// Settles which of the file's columns are read. It returns the names of lists that are not.
    fn find_leaves(&mut self, index: &Index, rows: u64) -> Result<Vec<String>> {
        let (durations, mut left_out) = (frames::durations(&self.metadata), Vec::new());
        let schema = self.metadata.file_metadata().schema_descr_ptr();
        for (place, column) in schema.columns().iter().enumerate() {
            let name = self.name(place);
            let is_fixed = matches!(
                column.physical_type(),
                Type::BOOLEAN | Type::INT32 | Type::INT64 | Type::FLOAT | Type::DOUBLE
            );
            let meaning = match (Meaning::of(column), durations.get(&name)) {
                (Meaning::Plain, Some(&in_a_second)) => Meaning::Duration(in_a_second),
                (meaning, _) => meaning,
            };
            self.plain_bytes += if is_fixed { rows * size_of::<f64>() as u64 } else { 0 };
            let list = if column.max_rep_level() == 1 && is_fixed && !name.contains("key_value") {
                self.list_length(place)?
            } else {
                None
            };
            if column.max_rep_level() > 0 && list.is_none() {
                left_out.push(name);
            } else if !name.starts_with("__index_level_") {
                self.leaves.push(Leaf { place, meaning, list });
            }
        }
        // pandas stores its index last, and lists may come last too, where either would be taken for the label.
        let mut leaves = std::mem::take(&mut self.leaves);
        leaves.sort_by_cached_key(|leaf| !index.stored.contains(&self.name(leaf.place)));
        if let Some(label) = leaves.iter().rposition(|leaf| leaf.list.is_none()) {
            leaves[label..].rotate_left(1);
        }
        self.leaves = leaves;
        Ok(left_out)
    }
}

fn read_metadata(file: &File) -> Result<ParquetMetaData> {
    let tail = file.0.read(file.len().saturating_sub(8)..file.len())?;
    let length =
        tail.strip_suffix(b"PAR1").and_then(|it| it.try_into().ok()).ok_or_else(damaged)?;
    let length = u64::from(u32::from_le_bytes(length));
    ensure!(
        length <= MAX_FOOTER_BYTES,
        Input,
        "the Parquet footer is over the limit of {} MiB",
        MAX_FOOTER_BYTES >> 20
    );
    let end = file.len() - 8;
    let footer = file.0.read(end.checked_sub(length).ok_or_else(damaged)?..end)?;
    let paths = footer::path_bytes(&footer)
        .ok_or_else(|| error!(Input, "{DAMAGED}, or its columns are nested too deeply"))?;
    ensure!(
        paths <= most_in_memory(file.len()),
        Input,
        "the names of its columns are over the limit for a file of its size"
    );
    guarded(|| Ok(ParquetMetaDataReader::new().parse_and_finish(file)?))
}

/// Runs the `parquet` crate, whose decoders panic on some damage.
fn guarded<T>(decode: impl FnOnce() -> Result<T>) -> Result<T> {
    let decoded = super::panics::without_panic(decode).ok_or_else(damaged)?;
    decoded.map_err(|error| match error.downcast_ref::<ParquetError>() {
        Some(ParquetError::External(cause)) if cause.is::<Refusal>() => error!(Input, "{cause}"),
        Some(other) if other.to_string().contains("CRC") => {
            error!(Input, "{DAMAGED}: a page does not match its checksum")
        }
        Some(other) => error!(Input, "{DAMAGED} ({:?})", text::short(&other.to_string())),
        None => error,
    })
}
