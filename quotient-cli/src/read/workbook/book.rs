//! The cells of a workbook's sheets, through `calamine`, which is given only files of a safe size.

use super::archive::{self, Packaged};
use super::looks::{Looks, Shown};
use super::room::{CELL_BYTES, DAMAGED, MemoryRoom, XLS_MAGIC};
use super::sheet::{Grid, Sheet};
use super::{ods_looks, xls_looks, xls_size};
use crate::read::input::Input;
use crate::read::limits::most_in_memory;
use crate::{CancelToken, Error, Result, text};
use bytes::Bytes;
use calamine::{
    Data, DataRef, Dimensions, Ods, Reader, SheetType, SheetVisible, Sheets, Xls, XlsOptions, Xlsx,
};
use std::io::Cursor;

const MAX_FILE_BYTES: u64 = 512 << 20;
const MAX_SHEETS: usize = 1000;
/// Some programs store 0 for every formula. So many are not all 0 by chance.
const MANY_FORMULAS: usize = 10;

pub(super) struct Book {
    sheets: Sheets<Cursor<Bytes>>,
    bytes: Bytes,
    room: MemoryRoom,
    cancel: CancelToken,
}

fn damaged_by(why: impl ToString) -> Error {
    error!(Input, "{DAMAGED} ({:?})", text::short(&why.to_string()))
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
        Ok(Self { sheets, bytes, room, cancel: input.cancel.clone() })
    }

    /// The names of the sheets that have cells.
    pub(super) fn names(&self, with_hidden: bool) -> Vec<String> {
        let sheets = self.sheets.sheets_metadata().iter().filter(|sheet| {
            sheet.typ == SheetType::WorkSheet
                && (with_hidden || sheet.visible == SheetVisible::Visible)
        });
        sheets.map(|sheet| sheet.name.clone()).collect()
    }

    fn looks(&mut self, name: &str) -> Result<Looks> {
        let (mut looks, room) = (Looks::default(), &mut self.room);
        let place =
            self.sheets.sheets_metadata().iter().position(|sheet| sheet.name == name).unwrap_or(0);
        let merged = match &mut self.sheets {
            Sheets::Xlsx(book) => {
                let mut cells = book.worksheet_cells_reader(name).map_err(damaged_by)?;
                let styles = Vec::from_iter(
                    cells
                        .styles()
                        .iter()
                        .map(|it| Shown::of(&it.number_format.as_ref()?.format_code)),
                );
                let has_any = styles.iter().any(Option::is_some);
                while has_any
                    && let Some((row, column, style)) = cells.next_style_id().map_err(damaged_by)?
                {
                    self.cancel.check()?;
                    if let Some(Some(shown)) = styles.get(style) {
                        room.take(Looks::ENTRY_BYTES)?;
                        looks.shown.insert((row, column), shown.clone());
                    }
                }
                drop(cells);
                book.merge_cells_by_sheet_name(name).map_err(damaged_by)?
            }
            Sheets::Xls(book) => {
                xls_looks::add(&self.bytes, place, &mut looks, room)?;
                book.merge_cells_by_sheet_name(name).map_err(damaged_by)?
            }
            _ => ods_looks::add(&self.bytes, place, &mut looks, room).map(|()| Vec::new())?,
        };
        looks
            .merged
            .extend(merged.into_iter().map(|Dimensions { start, end }| (start.0..=end.0, start.1)));
        Ok(looks)
    }

    pub(super) fn read(&mut self, name: &str) -> Result<Sheet> {
        let looks = self.looks(name)?;
        let mut grid = Grid::new(&mut self.room, looks);
        if let Sheets::Xlsx(book) = &mut self.sheets {
            // One stray cell far away would make a whole range enormous.
            let mut cells = book.worksheet_cells_reader(name).map_err(damaged_by)?;
            let (mut zeros, mut has_results) = (Looks::default(), false);
            while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(damaged_by)? {
                self.cancel.check()?;
                match cell.value {
                    _ if cell.formula.is_none() => {}
                    DataRef::Empty => grid.looks.add_uncomputed(cell.pos),
                    DataRef::Float(0.0) => zeros.add_uncomputed(cell.pos),
                    _ => has_results = true,
                }
                grid.add(cell.pos, &Data::from(cell.value))?;
            }
            if !has_results && zeros.uncomputed >= MANY_FORMULAS {
                (grid.looks.uncomputed, grid.looks.first_uncomputed) =
                    (zeros.uncomputed, zeros.first_uncomputed);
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
