//! A Parquet file's rows, which another thread decodes a batch ahead.

use super::columns::ColumnStream;
use super::pages::{self, Budget};
use super::refusal::damaged;
use super::{Parquet, guarded};
use crate::Result;
use crate::read::cells::Cells;
use crate::read::format::{Cursor, Format};
use std::sync::Arc;
use std::sync::mpsc::sync_channel;

/// About this many cells are decoded at a time.
const BATCH_CELLS: usize = 1 << 16;

/// Some rows of the columns that are wanted.
#[derive(Default)]
struct Batch {
    rows: usize,
    columns: Vec<Cells>,
}

impl Parquet {
    /// Hands each batch to `take`, for as long as that returns true.
    fn decode(&self, wanted: &[usize], mut take: impl FnMut(Batch) -> bool) -> Result<()> {
        let budget = Budget::for_file(self.file.0.len());
        for group in self.metadata.row_groups().iter().filter(|group| group.num_rows() > 0) {
            let mut rows_left = group.num_rows() as usize;
            let open = |&column: &usize| {
                let (leaf, meaning) = self.columns[column];
                let chunk = group.columns().get(leaf).ok_or_else(damaged)?;
                let pages = pages::open(&self.file, chunk, rows_left, &budget)?;
                Ok(ColumnStream::new(chunk.column_descr_ptr(), meaning, pages))
            };
            let mut streams = wanted.iter().map(open).collect::<Result<Vec<_>>>()?;
            while rows_left > 0 {
                self.cancel.check()?;
                let rows = rows_left.min((BATCH_CELLS / self.columns.len()).max(1));
                let mut room = budget.most_held;
                let columns = streams.iter_mut().map(|stream| stream.read(rows, &mut room));
                let columns = columns.collect::<Result<_>>()?;
                budget.count_unpacked(budget.most_held - room)?;
                rows_left -= rows;
                if !take(Batch { rows, columns }) {
                    return Ok(());
                }
            }
        }
        Ok(())
    }
}

impl Format for Arc<Parquet> {
    fn rows(&self, is_wanted: &dyn Fn(usize) -> bool) -> Result<Cursor<'_>> {
        let width = self.columns.len();
        let wanted = Arc::<[usize]>::from_iter((0..width).filter(|&column| is_wanted(column)));
        let (sender, batches) = sync_channel(1);
        let parquet = self.clone();
        let columns = wanted.clone();
        // It ends with the file, or at its next batch once nobody is reading.
        std::thread::Builder::new().name("parquet".into()).spawn(move || {
            let decoded =
                guarded(|| parquet.decode(&columns, |batch| sender.send(Ok(batch)).is_ok()));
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
            for (cells, &column) in batch.columns.iter().zip(&*wanted) {
                cells.copy_to(next, row, column);
            }
            next += 1;
            Ok(true)
        }))
    }
}
