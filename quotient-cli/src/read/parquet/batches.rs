//! A Parquet file's rows, which another thread decodes a batch ahead.

use super::columns::ColumnStream;
use super::columns::Meaning;
use super::pages::{self, Budget};
use super::refusal::damaged;
use super::{Leaf, Parquet, guarded};
use crate::Result;
use crate::read::cells::Cells;
use crate::read::format::{Cursor, Format};
use std::collections::HashSet;
use std::sync::Arc;
use std::sync::mpsc::sync_channel;

/// About this many cells are decoded at a time.
const BATCH_CELLS: usize = 1 << 16;
/// A list counts for so many cells until its length is known.
const USUAL_LIST: usize = 256;

/// Some rows of the columns that are wanted.
#[derive(Default)]
struct Batch {
    rows: usize,
    columns: Vec<Cells>,
}

impl Parquet {
    /// Hands `visit` a stream for each of the `leaves`, and the rows to read from them next, for as long
    /// as it returns true. A row has so many `cells` in all.
    fn in_batches(
        &self,
        leaves: &[Leaf],
        cells: usize,
        mut visit: impl FnMut(&mut [ColumnStream], usize, &Budget) -> Result<bool>,
    ) -> Result<()> {
        let budget = Budget::for_file(self.file.0.len(), self.plain_bytes);
        for group in self.metadata.row_groups().iter().filter(|group| group.num_rows() > 0) {
            let mut rows_left = group.num_rows() as usize;
            let open = |leaf: &Leaf| {
                let chunk = group.columns().get(leaf.place).ok_or_else(damaged)?;
                let pages = pages::open(&self.file, chunk, rows_left, &budget)?;
                Ok(ColumnStream::new(chunk.column_descr_ptr(), leaf.meaning, leaf.list, pages))
            };
            let mut streams = leaves.iter().map(open).collect::<Result<Vec<_>>>()?;
            while rows_left > 0 {
                self.cancel.check()?;
                budget.start_batch();
                let rows = rows_left.min((BATCH_CELLS / cells).max(1));
                rows_left -= rows;
                if !visit(&mut streams, rows, &budget)? {
                    return Ok(());
                }
            }
        }
        Ok(())
    }

    /// The length of the lists in the file's column at this `place`, if all that have any have the same.
    pub(super) fn list_length(&self, place: usize) -> Result<Option<usize>> {
        let mut lengths = HashSet::new();
        self.in_batches(
            &[Leaf { place, meaning: Meaning::Plain, list: None }],
            USUAL_LIST,
            |streams, rows, _| {
                lengths.extend(streams[0].lengths(rows)?.into_iter().filter(|&length| length > 0));
                Ok(lengths.len() < 2)
            },
        )?;
        Ok(lengths.iter().next().copied().filter(|_| lengths.len() == 1))
    }

    /// Hands each batch of the `wanted` leaves to `take`, for as long as that returns true.
    fn decode(&self, wanted: &[Leaf], mut take: impl FnMut(Batch) -> bool) -> Result<()> {
        self.in_batches(
            wanted,
            self.leaves.iter().map(Leaf::width).sum(),
            |streams, rows, budget| {
                let (mut room, mut columns) = (budget.most_held, Vec::new());
                for stream in streams {
                    columns.extend(stream.read(rows, &mut room)?);
                }
                budget.count_unpacked(budget.most_held - room)?;
                Ok(take(Batch { rows, columns }))
            },
        )
    }
}

impl Format for Arc<Parquet> {
    fn rows(&self, is_wanted: &dyn Fn(usize) -> bool) -> Result<Cursor<'_>> {
        self.cursor(is_wanted)
    }
}

impl Parquet {
    pub(in crate::read) fn cursor(
        self: &Arc<Self>,
        is_wanted: &dyn Fn(usize) -> bool,
    ) -> Result<Cursor<'static>> {
        let (mut width, mut leaves, mut wanted) =
            (usize::from(self.range.is_some()), Vec::new(), Vec::new());
        for leaf in &self.leaves {
            let columns = width..width + leaf.width();
            width = columns.end;
            if columns.clone().any(is_wanted) {
                leaves.push(*leaf);
                wanted.extend(columns);
            }
        }
        let (sender, batches) = sync_channel(1);
        let (parquet, range) = (self.clone(), self.range);

        // It ends with the file, or at its next batch once nobody is reading.
        std::thread::Builder::new().name("parquet".into()).spawn(move || {
            let decoded =
                guarded(|| parquet.decode(&leaves, |batch| sender.send(Ok(batch)).is_ok()));
            decoded.or_else(|error| sender.send(Err(error))).ok();
        })?;
        let mut batch = Batch::default();
        // The place of the next row in the batch, and the rows read in all.
        let (mut next, mut read) = (0, 0);
        Ok(Box::new(move |row| {
            if next == batch.rows {
                let Ok(decoded) = batches.recv() else { return Ok(false) };
                batch = decoded?;
                next = 0;
            }
            read += 1;
            row.start_typed(read, width);
            if let Some((start, step)) = range {
                row.set_text(
                    0,
                    &(i128::from(start) + i128::from(step) * (read as i128 - 1)).to_string(),
                );
            }
            for (cells, &column) in batch.columns.iter().zip(&wanted) {
                cells.copy_to(next, row, column);
            }
            next += 1;
            Ok(true)
        }))
    }
}
