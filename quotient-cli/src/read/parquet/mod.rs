//! Parquet files, streamed a few rows at a time.

mod batches;
mod columns;
mod file;
mod footer;
mod inflate;
mod pages;
mod refusal;

use super::format::Outline;
use super::input::Input;
use super::limits::{check_columns, most_in_memory, most_unpacked};
use crate::{CancelToken, Event, Result, text};
use columns::Meaning;
use file::File;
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
    check_columns(leaves.len())?;
    let name = |leaf: usize| leaves[leaf].path().string();
    let (lists, mut flat): (Vec<usize>, Vec<usize>) =
        (0..leaves.len()).partition(|&leaf| leaves[leaf].max_rep_level() > 0);
    // pandas stores its index last, where it would be taken for the label.
    let index = pandas_index(&metadata);
    flat.retain(|&leaf| !name(leaf).starts_with("__index_level_"));
    flat.sort_by_cached_key(|&leaf| !index.contains(&name(leaf)));
    ensure!(!flat.is_empty(), Input, "the Parquet file has no column of single values");
    let mut rows = metadata.row_groups().iter().map(|group| u64::try_from(group.num_rows()).ok());
    let rows = rows.try_fold(0u64, |sum, rows| sum.checked_add(rows?)).ok_or_else(damaged)?;
    let most = most_unpacked(file.len());
    ensure!(
        rows.saturating_mul(flat.len() as u64) <= most,
        Input,
        "it claims {rows} rows of {}, which is over the limit of {most} cells for a file of its size",
        text::count(flat.len(), "column")
    );
    let names = flat.iter().map(|&leaf| name(leaf)).collect();
    let warning = (!lists.is_empty())
        .then(|| format!("lists are left out: {}", text::some_of(lists.into_iter().map(name))));
    let columns = Vec::from_iter(flat.into_iter().map(|leaf| (leaf, Meaning::of(&leaves[leaf]))));
    let holds_text = Vec::from_iter(columns.iter().map(|(_, meaning)| *meaning == Meaning::Text));
    let format =
        Arc::new(Parquet { file: Arc::new(file), metadata, columns, cancel: input.cancel.clone() });
    let outline = Outline::surveyed(format, names, &|column| holds_text[column])?;
    Ok(Outline { unit: "row", remarks: Vec::from_iter(warning.map(Event::Warning)), ..outline })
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
    let decoded = super::panics::without_panic(decode).ok_or_else(damaged)?;
    decoded.map_err(|error| match error.downcast_ref::<ParquetError>() {
        Some(ParquetError::External(cause)) if cause.is::<Refusal>() => error!(Input, "{cause}"),
        Some(other) => error!(Input, "{DAMAGED} ({})", text::short(&other.to_string())),
        None => error,
    })
}
