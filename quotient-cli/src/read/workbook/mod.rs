//! Excel and OpenDocument workbooks.
//!
//! A sheet is written out as CSV in memory, with each row on the line of its number. Its titles,
//! header and footer are then found as a text's are.

mod archive;
mod book;
mod looks;
mod ods_looks;
mod room;
mod sheet;
mod xls_looks;
mod xls_size;

use super::delimited::{self, Dialect};
use super::format::Outline;
use super::input::Input;
use super::number::Decimal;
use crate::{Context, Event, Result, text};
use book::Book;
use encoding_rs::UTF_8;
use room::{XLS_MAGIC, damaged};
use sheet::Sheet;

const ZIP_MAGIC: &[u8] = b"PK\x03\x04";

/// A sheet is clearly the data if it has this many times the rows of any other table.
const CLEAR_LEAD: usize = 4;

pub(super) fn has_magic(head: &[u8]) -> bool {
    head.starts_with(ZIP_MAGIC) || head.starts_with(XLS_MAGIC)
}

/// The name and the table of the sheet that is `wanted`, or else of the one that holds the data.
pub(super) fn open(input: &Input, wanted: Option<&str>) -> Result<(String, Outline)> {
    let read = || {
        let mut book = Book::open(input)?;
        match wanted {
            Some(wanted) => book.read(&find(&book.names(true), wanted)?),
            None => choose(&mut book),
        }
    };
    let sheet = super::panics::without_panic(read).ok_or_else(damaged)??;
    let dialect = Dialect {
        encoding: UTF_8,
        separator: Some(b','),
        decimal: Some(Decimal::Point),
        strips_single_quotes: true,
    };
    let outline = delimited::open(Input::in_memory(sheet.csv.into(), &input.cancel), dialect);
    let mut outline = outline.with_context(|| format!("sheet {}", text::short(&sheet.name)))?;
    if wanted.is_none() {
        outline
            .remarks
            .insert(0, Event::Note("this sheet holds the table; --sheet names another".into()));
    }
    outline.remarks.extend(sheet.warning.map(Event::Warning));
    Ok((sheet.name, Outline { unit: "row", stored_units: sheet.stored_units, ..outline }))
}

fn find(names: &[String], wanted: &str) -> Result<String> {
    let plain = |name: &str| name.trim().to_lowercase();
    let by_name = names.iter().find(|name| plain(name) == plain(wanted));
    let by_number = || names.get(wanted.parse::<usize>().ok()?.checked_sub(1)?);
    by_name.or_else(by_number).cloned().ok_or_else(|| {
        let (wanted, names) = (text::short(wanted), text::some_of(names));
        error!(Usage, "--sheet {wanted:?}: there is no such sheet; it has {names}")
    })
}

fn choose(book: &mut Book) -> Result<Sheet> {
    let sheets = book.names(false).into_iter().map(|name| book.read(&name));
    let mut sheets = sheets.collect::<Result<Vec<_>>>()?;
    sheets.retain(|sheet| !sheet.csv.is_empty());
    if sheets.iter().any(|sheet| sheet.full_rows > 1) {
        sheets.retain(|sheet| sheet.full_rows > 1);
    }
    let most = sheets.iter().map(|sheet| sheet.full_rows).max();
    let most = most.ok_or_else(|| error!(Input, "the workbook is empty"))?;
    let header =
        sheets.iter().find(|sheet| sheet.full_rows == most).map(|sheet| sheet.header.clone());
    // A smaller sheet with the same header is more of the data, such as the test rows.
    sheets.retain(|sheet| {
        sheet.full_rows * CLEAR_LEAD >= most || Some(&sheet.header) == header.as_ref()
    });
    ensure!(
        sheets.len() <= 1,
        Usage,
        "several sheets hold a table, so choose one with --sheet: {}",
        text::some_of(sheets.iter().map(|sheet| &sheet.name))
    );
    Ok(sheets.remove(0))
}
