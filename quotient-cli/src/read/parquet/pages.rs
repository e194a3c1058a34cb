//! A column's pages, inflated within limits.
//!
//! The `parquet` crate allocates whatever a page claims, and inflates without bound. So it is told
//! that pages are not compressed, and they are inflated and checked here before it decodes them.

use super::file::File;
use super::refusal::{DAMAGED, over_limit, refusal};
use crate::read::limits::{most_in_memory, most_unpacked};
use bytes::Bytes;
use parquet::basic::{Compression, Encoding};
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::errors::Result;
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::serialized_reader::SerializedPageReader;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

/// What the crate keeps for each of a dictionary's values, and for each length of a text.
const DICTIONARY_ENTRY_BYTES: u64 = 32;
const LENGTHS_BYTES: u64 = 8;
/// What it keeps for each value of a list: the value and its two levels.
const LIST_VALUE_BYTES: u64 = 12;
/// The most that pages may take at once, whatever the file.
const MOST_HELD: u64 = 2 << 30;

/// What all the columns of one scan may take together.
pub(super) struct Budget {
    pub(super) most_held: u64,
    held: AtomicU64,
    most_unpacked: u64,
    unpacked: AtomicU64,
    /// What the lists of the batch at hand may take, since one can run through any number of pages.
    in_lists: AtomicU64,
}

impl Budget {
    /// A file of so many `bytes`, whose fixed-width values take `plain` bytes as they are. Columns of
    /// zeros pack far tighter than the usual limits allow, and their cells have been counted.
    pub(super) fn for_file(bytes: u64, plain: u64) -> Arc<Self> {
        Arc::new(Self {
            most_held: most_in_memory(bytes).saturating_add(plain).min(MOST_HELD),
            held: 0.into(),
            in_lists: 0.into(),
            most_unpacked: most_unpacked(bytes).saturating_add(plain),
            unpacked: 0.into(),
        })
    }

    pub(super) fn start_batch(&self) {
        self.in_lists.store(0, Relaxed);
    }

    pub(super) fn count_unpacked(&self, bytes: u64) -> Result<()> {
        let is_within = self.unpacked.fetch_add(bytes, Relaxed) + bytes <= self.most_unpacked;
        if is_within { Ok(()) } else { Err(over_limit(self.most_unpacked)) }
    }
}

pub(super) fn open(
    file: &Arc<File>,
    chunk: &ColumnChunkMetaData,
    rows: usize,
    budget: &Arc<Budget>,
) -> Result<Box<dyn PageReader>> {
    let offsets = [chunk.dictionary_page_offset().unwrap_or(0), chunk.data_page_offset()];
    if offsets.into_iter().chain([chunk.compressed_size()]).any(|size| size < 0) {
        return Err(refusal(DAMAGED));
    }
    let as_stored =
        chunk.clone().into_builder().set_compression(Compression::UNCOMPRESSED).build()?;
    Ok(Box::new(Pages {
        stored: SerializedPageReader::new(file.clone(), &as_stored, rows, None)?,
        compression: chunk.compression(),
        has_nulls: chunk.column_descr().max_def_level() > 0,
        has_lists: chunk.column_descr().max_rep_level() > 0,
        budget: budget.clone(),
        dictionary_bytes: 0,
        data_bytes: 0,
    }))
}

struct Pages {
    stored: SerializedPageReader<File>,
    compression: Compression,
    has_nulls: bool,
    has_lists: bool,
    budget: Arc<Budget>,
    /// This column's part of what is held.
    dictionary_bytes: u64,
    data_bytes: u64,
}

impl Pages {
    /// Inflates the page, and returns the memory that it takes when it is decoded.
    fn unpack(&self, page: &mut Page) -> Result<u64> {
        let room = self.budget.most_held - self.budget.held.load(Relaxed);
        let inflate = |packed: &[u8]| {
            super::inflate::inflate(self.compression, packed, room as usize)?
                .ok_or_else(|| over_limit(self.budget.most_held))
        };
        let is_packed = self.compression != Compression::UNCOMPRESSED;
        let levels = match page {
            Page::DictionaryPage { buf, .. } | Page::DataPage { buf, .. } => {
                if is_packed {
                    *buf = inflate(buf)?.into();
                }
                let length = buf.first_chunk().filter(|_| self.has_nulls);
                length.map_or(0, |&length| 4 + u32::from_le_bytes(length) as usize)
            }
            Page::DataPageV2 {
                buf,
                def_levels_byte_len,
                rep_levels_byte_len,
                is_compressed,
                ..
            } => {
                let length = *def_levels_byte_len as usize + *rep_levels_byte_len as usize;
                let (levels, values) =
                    buf.split_at_checked(length).ok_or_else(|| refusal(DAMAGED))?;
                if is_packed && *is_compressed {
                    *buf = Bytes::from([levels, &inflate(values)?].concat());
                }
                length
            }
        };
        let values = u64::from(page.num_values());
        let in_lists = if self.has_lists { values * LIST_VALUE_BYTES } else { 0 };
        if self.budget.in_lists.fetch_add(in_lists, Relaxed) + in_lists > self.budget.most_held {
            return Err(over_limit(self.budget.most_held));
        }
        self.budget.count_unpacked(in_lists / LIST_VALUE_BYTES)?;
        let runs = match page.encoding() {
            Encoding::DELTA_LENGTH_BYTE_ARRAY => 1,
            Encoding::DELTA_BYTE_ARRAY => 2,
            _ => 0,
        };
        let mut rest = page.buffer().get(levels..).unwrap_or_default();
        for _ in 0..runs {
            skip_deltas(&mut rest, values).ok_or_else(|| refusal(DAMAGED))?;
        }
        let for_each_value = match page {
            Page::DictionaryPage { .. } => DICTIONARY_ENTRY_BYTES,
            _ => runs * LENGTHS_BYTES,
        };
        let bytes = page.buffer().len() as u64 + values * for_each_value;
        if bytes <= room { Ok(bytes) } else { Err(over_limit(self.budget.most_held)) }
    }
}

/// Passes over a run of delta-encoded integers, unless it claims more than `most` of them.
fn skip_deltas(bytes: &mut &[u8], most: u64) -> Option<()> {
    let block_values = varint(bytes)?;
    let parts = varint(bytes)?;
    let mut left = varint(bytes).filter(|&count| count <= most)?.saturating_sub(1);
    let _first_value = varint(bytes)?;
    let part_values =
        block_values.checked_div(parts).filter(|values| (1..=1 << 32).contains(values))?;
    while left > 0 {
        let _least_delta = varint(bytes)?;
        for &width in bytes.split_off(..usize::try_from(parts).ok()?)? {
            if left > 0 {
                bytes.split_off(..(part_values * u64::from(width) / 8) as usize)?;
                left = left.saturating_sub(part_values);
            }
        }
    }
    Some(())
}

pub(super) fn varint(bytes: &mut &[u8]) -> Option<u64> {
    let length = bytes.iter().take(10).position(|byte| byte & 0x80 == 0)? + 1;
    let digits = bytes.split_off(..length)?;
    Some(digits.iter().rev().fold(0, |value, byte| value << 7 | u64::from(byte & 0x7f)))
}

impl PageReader for Pages {
    fn get_next_page(&mut self) -> Result<Option<Page>> {
        self.budget.held.fetch_sub(std::mem::take(&mut self.data_bytes), Relaxed);
        let Some(mut page) = self.stored.get_next_page()? else { return Ok(None) };
        let bytes = self.unpack(&mut page)?;
        self.budget.count_unpacked(bytes)?;
        self.budget.held.fetch_add(bytes, Relaxed);
        match page {
            Page::DictionaryPage { .. } => self.dictionary_bytes += bytes,
            _ => self.data_bytes = bytes,
        }
        Ok(Some(page))
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>> {
        self.stored.peek_next_page()
    }

    fn skip_next_page(&mut self) -> Result<()> {
        self.stored.skip_next_page()
    }
}

impl Iterator for Pages {
    type Item = Result<Page>;

    fn next(&mut self) -> Option<Self::Item> {
        self.get_next_page().transpose()
    }
}

impl Drop for Pages {
    fn drop(&mut self) {
        self.budget.held.fetch_sub(self.dictionary_bytes + self.data_bytes, Relaxed);
    }
}
