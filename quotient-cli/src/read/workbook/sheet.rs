//! A sheet's cells, written out as CSV.

use super::looks::{Looks, Shown};
use super::room::MemoryRoom;
use crate::read::format::StoredUnit;
use crate::read::number::seconds_in;
use crate::read::records::push_fields;
use crate::{Classify, ErrorKind, Result};
use calamine::{Data, ExcelDateTime};
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::fmt::Write;
use std::ops::Range;

pub(super) struct Sheet {
    pub(super) name: String,
    pub(super) csv: String,
    /// How many rows have more than one cell, and the text of the first that does.
    pub(super) full_rows: usize,
    pub(super) header: String,
    pub(super) stored_units: Vec<StoredUnit>,
    pub(super) warning: Option<String>,
}

#[derive(Clone)]
struct GridCell {
    row: u32,
    column: u32,
    text: Range<usize>,
}

/// The cells that are not empty, in any order.
pub(super) struct Grid<'a> {
    cells: Vec<GridCell>,
    text: String,
    pub(super) looks: Looks,
    /// The [`StoredUnit::factor`] of each column of percentages or durations.
    factors: BTreeMap<u32, f64>,
    room: &'a mut MemoryRoom,
}

impl<'a> Grid<'a> {
    pub(super) fn new(room: &'a mut MemoryRoom, looks: Looks) -> Self {
        Self { cells: Vec::new(), text: String::new(), looks, factors: BTreeMap::new(), room }
    }

    pub(super) fn add(&mut self, (row, column): (u32, u32), value: &Data) -> Result<()> {
        let start = self.text.len();
        let number = match *value {
            Data::Float(number) => Some(number),
            Data::Int(number) => Some(number as f64),
            _ => None,
        };
        match self
            .looks
            .shown
            .get(&(row, column))
            .and_then(|shown| Some((shown, shown.text(number?)?)))
        {
            Some((shown, text)) => {
                self.factors.extend((*shown == Shown::Percent).then_some((column, 0.01)));
                self.text.push_str(&text);
            }
            None => write_value(&mut self.text, value).or_kind(ErrorKind::Input)?,
        }
        // OpenDocument stores a time of day as a duration too, but none is a day long.
        let is_duration = match value {
            Data::DateTime(date) => date.is_duration(),
            Data::DurationIso(_) => {
                seconds_in(&self.text[start..]).is_some_and(|it| it * StoredUnit::DAYS >= 1.0)
            }
            _ => false,
        };
        self.factors.extend(is_duration.then_some((column, StoredUnit::DAYS)));
        if !self.text[start..].trim().is_empty() {
            self.cells.push(GridCell { row, column, text: start..self.text.len() });
        }
        self.room.take((size_of::<GridCell>() + self.text.len() - start) as u64)
    }

    /// Writes the times in each column of durations as seconds.
    fn count_seconds(&mut self) {
        for cell in self
            .cells
            .iter_mut()
            .filter(|it| self.factors.get(&it.column) == Some(&StoredUnit::DAYS))
        {
            if let Some(seconds) = seconds_in(&self.text[cell.text.clone()]) {
                let start = self.text.len();
                self.text.push_str(&seconds.to_string());
                cell.text = start..self.text.len();
            }
        }
    }

    /// Gives a merged cell's value to each row that it spans, if the row has anything else. It does
    /// not spread sideways, where merges are titles and groups of names.
    fn fill_merges(&mut self) -> Result<()> {
        self.looks.merged.retain(|(rows, _)| rows.start() < rows.end());
        if self.looks.merged.is_empty() {
            return Ok(());
        }
        let rows = BTreeSet::from_iter(self.cells.iter().map(|cell| cell.row));
        let places = HashMap::<_, _>::from_iter(
            self.cells.iter().enumerate().map(|(place, it)| ((it.row, it.column), place)),
        );
        for (spanned, column) in &self.looks.merged {
            let Some(first) =
                places.get(&(*spanned.start(), *column)).map(|&place| self.cells[place].clone())
            else {
                continue;
            };
            for &row in rows.range(spanned.clone()).skip(1) {
                self.room.take((size_of::<GridCell>() + first.text.len()) as u64)?;
                self.cells.push(GridCell { row, ..first.clone() });
            }
        }
        Ok(())
    }

    pub(super) fn into_sheet(mut self, name: &str) -> Result<Sheet> {
        self.count_seconds();
        self.fill_merges()?;
        self.cells.sort_by_key(|cell| cell.row);
        let columns = || self.cells.iter().map(|cell| cell.column);
        let left = columns().min().unwrap_or(0);
        let width = columns().max().map_or(0, |right| (right - left) as usize + 1);
        let stored_unit = |(column, &factor): (&u32, &f64)| {
            Some(StoredUnit { column: column.checked_sub(left)? as usize, factor })
        };
        let stored_units = self.factors.iter().filter_map(stored_unit).collect();
        let mut sheet = Sheet {
            name: name.into(),
            stored_units,
            warning: self.looks.warning(),
            csv: String::new(),
            full_rows: 0,
            header: String::new(),
        };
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
