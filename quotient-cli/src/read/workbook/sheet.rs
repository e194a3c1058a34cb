//! A sheet's cells, written out as CSV.

use super::room::MemoryRoom;
use crate::read::records::push_fields;
use crate::{Classify, ErrorKind, Result};
use calamine::{Data, ExcelDateTime};
use std::fmt::Write;
use std::ops::Range;

pub(super) struct Sheet {
    pub(super) name: String,
    pub(super) csv: String,
    /// How many rows have more than one cell, and the text of the first that does.
    pub(super) full_rows: usize,
    pub(super) header: String,
}

struct GridCell {
    row: u32,
    column: u32,
    text: Range<usize>,
}

/// The cells that are not empty, in any order.
pub(super) struct Grid<'a> {
    cells: Vec<GridCell>,
    text: String,
    room: &'a mut MemoryRoom,
}

impl<'a> Grid<'a> {
    pub(super) fn new(room: &'a mut MemoryRoom) -> Self {
        Self { cells: Vec::new(), text: String::new(), room }
    }

    pub(super) fn add(&mut self, (row, column): (u32, u32), value: &Data) -> Result<()> {
        let start = self.text.len();
        write_value(&mut self.text, value).or_kind(ErrorKind::Input)?;
        if !self.text[start..].trim().is_empty() {
            self.cells.push(GridCell { row, column, text: start..self.text.len() });
        }
        self.room.take((size_of::<GridCell>() + self.text.len() - start) as u64)
    }

    pub(super) fn into_sheet(mut self, name: &str) -> Result<Sheet> {
        self.cells.sort_by_key(|cell| cell.row);
        let columns = || self.cells.iter().map(|cell| cell.column);
        let left = columns().min().unwrap_or(0);
        let width = columns().max().map_or(0, |right| (right - left) as usize + 1);
        let mut sheet =
            Sheet { name: name.into(), csv: String::new(), full_rows: 0, header: String::new() };
        let mut lines = 0;
        for cells in self.cells.chunk_by(|a, b| a.row == b.row) {
            let blank_lines = cells[0].row as usize - lines;
            self.room.take((blank_lines + width) as u64)?;
            sheet.csv.extend(std::iter::repeat_n('\n', blank_lines));
            lines += blank_lines + 1;
            let mut fields = vec![""; width];
            for cell in cells {
                fields[(cell.column - left) as usize] = &self.text[cell.text.clone()];
            }
            if cells.len() > 1 && sheet.full_rows == 0 {
                sheet.header = fields.concat();
            }
            sheet.full_rows += usize::from(cells.len() > 1);
            push_fields(&mut sheet.csv, fields.into_iter(), b',');
        }
        Ok(sheet)
    }
}

fn write_value(text: &mut String, value: &Data) -> std::fmt::Result {
    match value {
        Data::Float(number) => {
            let start = text.len();
            write!(text, "{number}")?;
            // Three decimals could be read as thousands, beside text that has decimal commas.
            if text[start..].split_once('.').is_some_and(|(_, decimals)| decimals.len() == 3) {
                text.push('0');
            }
            Ok(())
        }
        Data::String(words) => {
            text.extend(words.chars().map(|letter| if letter.is_control() { ' ' } else { letter }));
            Ok(())
        }
        Data::DateTime(date) => write_date(text, date),
        Data::DateTimeIso(date) => {
            text.write_str(&date.trim_end_matches("T00:00:00").replace('T', " "))
        }
        Data::DurationIso(duration) => {
            let clock = duration.trim_start_matches("PT").trim_end_matches('S');
            text.write_str(&clock.replace(['H', 'M'], ":"))
        }
        Data::Error(error) => write!(text, "{error}"),
        Data::Int(_) | Data::Bool(_) | Data::Empty => write!(text, "{value}"),
    }
}

/// As `2024-01-31`, with the time after it unless that is midnight. A duration has only the time.
fn write_date(text: &mut String, date: &ExcelDateTime) -> std::fmt::Result {
    let days = date.as_f64();
    if date.is_duration() || days < 1.0 {
        let seconds = (days.abs() * 86_400.0).round() as u64;
        let sign = if days < 0.0 { "-" } else { "" };
        let (hour, minute, second) = (seconds / 3600, seconds / 60 % 60, seconds % 60);
        return write!(text, "{sign}{hour:02}:{minute:02}:{second:02}");
    }
    let (year, month, day, hour, minute, second, _) = date.to_ymd_hms_milli();
    write!(text, "{year:04}-{month:02}-{day:02}")?;
    if [hour, minute, second] == [0; 3] {
        Ok(())
    } else {
        write!(text, " {hour:02}:{minute:02}:{second:02}")
    }
}
