//! Parquet files, streamed a few rows at a time.

mod columns;
mod inflate;
mod pages;

use std::io::{self, Read};
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use bytes::Bytes;
use parquet::errors::ParquetError;
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader};
use parquet::file::reader::{ChunkReader, Length};

use super::cells::Cells;
use super::input::Input;
use super::limits::{MAX_COLUMNS, most_unpacked};
use super::row::Row;
use super::table::{Cursor, Format, Outline};
use crate::files::Stored;
use crate::{CancelToken, Event, text};
use columns::{ColumnStream, Meaning};
use pages::Budget;

const DAMAGED: &str = "the Parquet file is damaged or cut off";
const MAX_FOOTER_BYTES: u64 = 64 << 20;

/// About this many cells are decoded at a time.
const BATCH_CELLS: usize = 1 << 14;

pub(super) fn has_magic(head: &[u8]) -> bool {
    // A page or the footer follows, so a table whose first name is PAR1 does not match.
    head.starts_with(b"PAR1\x15")
}

#[derive(Debug)]
struct Parquet {
    file: Arc<File>,
    metadata: ParquetMetaData,
    /// For each of the table's columns, its place among the file's and what its values mean.
    columns: Vec<(usize, Meaning)>,
    cancel: CancelToken,
}

pub(super) fn open(input: &Input) -> Result<Outline> {
    let file = File(input.unzipped()?);
    let metadata = read_metadata(&file)?;
    let leaves = metadata.file_metadata().schema_descr().columns();
    ensure!(leaves.len() <= MAX_COLUMNS, "there are more columns than the limit of {MAX_COLUMNS}");
    let name = |leaf: usize| leaves[leaf].path().string();
    let (lists, mut flat): (Vec<usize>, Vec<usize>) =
        (0..leaves.len()).partition(|&leaf| leaves[leaf].max_rep_level() > 0);
    // pandas stores its index last, where it would be taken for the label.
    let index = pandas_index(&metadata);
    flat.retain(|&leaf| !name(leaf).starts_with("__index_level_"));
    flat.sort_by_cached_key(|&leaf| !index.contains(&name(leaf)));
    ensure!(!flat.is_empty(), "the Parquet file has no column of single values");
    let mut rows = metadata.row_groups().iter().map(|group| u64::try_from(group.num_rows()).ok());
    let rows = rows.try_fold(0u64, |sum, rows| sum.checked_add(rows?)).context(DAMAGED)?;
    let most = most_unpacked(file.len());
    ensure!(
        rows.saturating_mul(flat.len() as u64) <= most,
        "it claims {rows} rows of {}, which is over the limit of {most} cells for a file of its size",
        text::count(flat.len(), "column")
    );
    let names = flat.iter().map(|&leaf| name(leaf)).collect();
    let remarks = Vec::from_iter((!lists.is_empty()).then(|| {
        Event::Warning(format!(
            "lists are left out: {}",
            text::some_of(lists.into_iter().map(name))
        ))
    }));
    let columns = Vec::from_iter(flat.into_iter().map(|leaf| (leaf, Meaning::of(&leaves[leaf]))));
    let holds_text = Vec::from_iter(columns.iter().map(|(_, meaning)| *meaning == Meaning::Text));
    let format = Parquet { file: Arc::new(file), metadata, columns, cancel: input.cancel.clone() };
    Ok(Outline {
        unit: "row",
        remarks,
        ..Outline::surveyed(format, names, &|column| holds_text[column])?
    })
}

fn read_metadata(file: &File) -> Result<ParquetMetaData> {
    let tail = file.0.read(file.len().saturating_sub(8)..file.len())?;
    let length = tail.strip_suffix(b"PAR1").and_then(|it| it.try_into().ok()).context(DAMAGED)?;
    ensure!(
        u64::from(u32::from_le_bytes(length)) <= MAX_FOOTER_BYTES,
        "the Parquet footer is over the limit of {} MiB",
        MAX_FOOTER_BYTES >> 20
    );
    guarded(|| Ok(ParquetMetaDataReader::new().parse_and_finish(file)?))
}

/// The names of the columns that hold a pandas frame's index.
fn pandas_index(metadata: &ParquetMetaData) -> std::collections::HashSet<String> {
    let entries = metadata.file_metadata().key_value_metadata().into_iter().flatten();
    let json =
        entries.filter(|entry| entry.key == "pandas").find_map(|entry| entry.value.as_deref());
    let frame: serde_json::Value =
        json.and_then(|json| serde_json::from_str(json).ok()).unwrap_or_default();
    let index = frame["index_columns"].as_array().into_iter().flatten();
    index.filter_map(|name| Some(name.as_str()?.to_owned())).collect()
}

/// Runs the `parquet` crate, whose decoders panic on some damage.
fn guarded<T>(decode: impl FnOnce() -> Result<T>) -> Result<T> {
    super::without_panic(decode).unwrap_or_else(|| Err(anyhow::anyhow!(DAMAGED))).map_err(|error| {
        match error.downcast::<ParquetError>() {
            Ok(ParquetError::External(cause)) if cause.is::<pages::Refusal>() => {
                anyhow::anyhow!("{cause}")
            }
            Ok(other) => anyhow::anyhow!("{DAMAGED} ({})", text::short(&other.to_string())),
            Err(other) => other,
        }
    })
}

impl Format for Parquet {
    fn rows(&self, is_wanted: &dyn Fn(usize) -> bool) -> Result<Box<dyn Cursor + '_>> {
        Ok(Box::new(Batches {
            parquet: self,
            wanted: (0..self.columns.len()).filter(|&column| is_wanted(column)).collect(),
            budget: Budget::for_file(self.file.len()),
            next_group: 0,
            rows_left: 0,
            streams: Vec::new(),
            cells: Vec::new(),
            batch: 0..0,
            rows_read: 0,
        }))
    }
}

struct Batches<'a> {
    parquet: &'a Parquet,
    /// The columns that are read. Each has a stream, and its decoded cells.
    wanted: Vec<usize>,
    budget: Arc<Budget>,
    next_group: usize,
    /// The rows of this group that are still to be decoded.
    rows_left: usize,
    streams: Vec<ColumnStream>,
    cells: Vec<Cells>,
    /// Those of the decoded rows that are still to be handed out.
    batch: std::ops::Range<usize>,
    rows_read: usize,
}

impl Batches<'_> {
    /// Returns false when there are no more rows.
    fn decode_batch(&mut self) -> Result<bool> {
        let Parquet { file, metadata, columns, cancel } = self.parquet;
        cancel.check()?;
        while self.rows_left == 0 {
            let Some(group) = metadata.row_groups().get(self.next_group) else { return Ok(false) };
            self.next_group += 1;
            self.rows_left = group.num_rows() as usize;
            self.streams.clear();
            for &column in self.wanted.iter().filter(|_| self.rows_left > 0) {
                let (leaf, meaning) = columns[column];
                let chunk = group.columns().get(leaf).context(DAMAGED)?;
                let pages = pages::open(file, chunk, self.rows_left, &self.budget)?;
                self.streams.push(ColumnStream::new(chunk.column_descr_ptr(), meaning, pages));
            }
        }
        let rows = self.rows_left.min((BATCH_CELLS / columns.len()).max(1));
        let mut room = self.budget.most_held;
        self.cells.clear();
        for stream in &mut self.streams {
            self.cells.push(stream.read(rows, &mut room)?);
        }
        self.budget.count_unpacked(self.budget.most_held - room)?;
        self.rows_left -= rows;
        self.batch = 0..rows;
        Ok(true)
    }
}

impl Cursor for Batches<'_> {
    fn read(&mut self, row: &mut Row) -> Result<bool> {
        if self.batch.is_empty() && !guarded(|| self.decode_batch())? {
            return Ok(false);
        }
        self.rows_read += 1;
        row.start_typed(self.rows_read, self.parquet.columns.len());
        for (cells, &column) in self.cells.iter().zip(&self.wanted) {
            cells.copy_to(self.batch.start, row, column);
        }
        self.batch.start += 1;
        Ok(true)
    }
}

/// The file's bytes, as the `parquet` crate asks for them.
#[derive(Clone, Debug)]
struct File(Arc<Stored>);

impl Length for File {
    fn len(&self) -> u64 {
        self.0.len()
    }
}

impl ChunkReader for File {
    type T = io::BufReader<Tail>;

    fn get_read(&self, start: u64) -> Result<Self::T, ParquetError> {
        Ok(io::BufReader::new(Tail { file: self.clone(), offset: start.min(self.len()) }))
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes, ParquetError> {
        let end = start.checked_add(length as u64).filter(|&end| end <= self.len());
        let end = end.ok_or_else(|| ParquetError::EOF("a part lies past the end".into()))?;
        Ok(self.0.read(start..end).map_err(pages::refusal)?.into_owned().into())
    }
}

/// The file from some offset on.
struct Tail {
    file: File,
    offset: u64,
}

impl Read for Tail {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let end = self.file.len().min(self.offset + buffer.len() as u64);
        let bytes = self.file.0.read(self.offset..end)?;
        buffer[..bytes.len()].copy_from_slice(&bytes);
        self.offset = end;
        Ok(bytes.len())
    }
}
