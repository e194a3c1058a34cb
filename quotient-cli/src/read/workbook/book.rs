//! The cells of a workbook's sheets, through `calamine`, which is given only files of a safe size.

use super::archive::{self, Packaged};
use super::room::{CELL_BYTES, DAMAGED, MemoryRoom, XLS_MAGIC};
use super::sheet::{Grid, Sheet};
use super::xls_size;
use crate::read::input::Input;
use crate::read::limits::most_in_memory;
use crate::{CancelToken, Error, Result, text};
use bytes::Bytes;
use calamine::{Data, Ods, Reader, SheetType, SheetVisible, Sheets, Xls, XlsOptions, Xlsx};
use std::io::Cursor;

const MAX_FILE_BYTES: u64 = 512 << 20;
const MAX_SHEETS: usize = 1000;

pub(super) struct Book {
    sheets: Sheets<Cursor<Bytes>>,
    room: MemoryRoom,
    cancel: CancelToken,
}

fn damaged_by(why: impl ToString) -> Error {
    error!(Input, "{DAMAGED} ({})", text::short(&why.to_string()))
}

impl Book {
    pub(super) fn open(input: &Input) -> Result<Self> {
        let stored = input.unzipped()?;
        ensure!(
            stored.len() <= MAX_FILE_BYTES,
            Input,
            "a workbook may have {} MiB at most; save the sheet as CSV",
            MAX_FILE_BYTES >> 20
        );
        let bytes = Bytes::from(stored.read(0..stored.len())?.into_owned());
        let limit = most_in_memory(input.stored_len());
        let room = MemoryRoom { limit, left: limit };
        let file = Cursor::new(bytes.clone());
        let sheets = if bytes.starts_with(XLS_MAGIC) {
            xls_size::check(&bytes, room)?;
            let mut options = XlsOptions::default();
            options.max_cells = (limit / CELL_BYTES) as usize;
            Sheets::Xls(Xls::new_with_options(file, options).map_err(damaged_by)?)
        } else {
            match archive::check(&bytes, room, &input.cancel)? {
                Packaged::Xlsx => Sheets::Xlsx(Xlsx::new(file).map_err(damaged_by)?),
                Packaged::Ods => Sheets::Ods(Ods::new(file).map_err(damaged_by)?),
            }
        };
        ensure!(
            sheets.sheets_metadata().len() <= MAX_SHEETS,
            Input,
            "it has over the limit of {MAX_SHEETS} sheets"
        );
        Ok(Self { sheets, room, cancel: input.cancel.clone() })
    }

    /// The names of the sheets that have cells.
    pub(super) fn names(&self, with_hidden: bool) -> Vec<String> {
        let sheets = self.sheets.sheets_metadata().iter().filter(|sheet| {
            sheet.typ == SheetType::WorkSheet
                && (with_hidden || sheet.visible == SheetVisible::Visible)
        });
        sheets.map(|sheet| sheet.name.clone()).collect()
    }

    pub(super) fn read(&mut self, name: &str) -> Result<Sheet> {
        let mut grid = Grid::new(&mut self.room);
        if let Sheets::Xlsx(book) = &mut self.sheets {
            // One stray cell far away would make a whole range enormous.
            let mut cells = book.worksheet_cells_reader(name).map_err(damaged_by)?;
            while let Some(cell) = cells.next_cell().map_err(damaged_by)? {
                self.cancel.check()?;
                grid.add(cell.get_position(), &Data::from(cell.get_value().clone()))?;
            }
        } else {
            let range = self.sheets.worksheet_range(name).map_err(damaged_by)?;
            let (top, left) = range.start().unwrap_or_default();
            for (row, column, value) in range.used_cells() {
                grid.add((top + row as u32, left + column as u32), value)?;
            }
        }
        grid.into_sheet(name)
    }
}
