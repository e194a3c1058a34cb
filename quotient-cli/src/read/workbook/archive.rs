//! Checks how large a zipped workbook really is, before it is parsed.

use super::room::{CELL_BYTES, MemoryRoom, damaged};
use crate::{CancelToken, Classify, ErrorKind, Result};
use quick_xml::events::{BytesStart, Event};
use std::io::{self, BufRead, BufReader, Cursor, Read};
use zip::ZipArchive;

pub(super) enum Packaged {
    Xlsx,
    Ods,
}

pub(super) fn check(bytes: &[u8], room: MemoryRoom, cancel: &CancelToken) -> Result<Packaged> {
    let mut archive = ZipArchive::new(Cursor::new(bytes))
        .map_err(|_| error!(Input, "this is a damaged or cut-off zip archive, such as xlsx"))?;
    let has = |name: &str| archive.index_for_name(name).is_some();
    let packaged = match () {
        () if has("xl/workbook.bin") => {
            bail!(Input, "this is a binary Excel workbook; save it as xlsx")
        }
        () if has("content.xml") => Packaged::Ods,
        () if has("[Content_Types].xml") => Packaged::Xlsx,
        () => bail!(
            Input,
            "this is a zip archive that is neither a workbook nor npz, and holds several files; unpack it"
        ),
    };
    let mut inflated = room;
    for index in 0..archive.len() {
        cancel.check()?;
        let part = archive.by_index(index).map_err(|_| damaged())?;
        let size = part.size();
        inflated.take(size)?;
        // Nothing makes a part keep to the size that it claims.
        let found = io::copy(&mut part.take(size + 1), &mut io::sink());
        ensure!(found.is_ok_and(|found| found == size), damaged());
    }
    if let Packaged::Ods = packaged {
        let content = archive.by_name("content.xml").or_kind(ErrorKind::Input)?;
        check_repeats(BufReader::new(content), room)?;
    }
    Ok(packaged)
}

/// How far a sheet's cells reach so far.
#[derive(Default)]
struct Extent {
    /// The rows above this one, and how often this one is repeated.
    rows_above: u64,
    row_repeats: u64,
    /// The columns before this cell, and how often this one is repeated.
    columns_before: u64,
    cell_repeats: u64,
    width: u64,
    area: u64,
}

impl Extent {
    /// The memory for `bytes` more content in this cell, and for all the cells that it brings in.
    fn fill(&mut self, bytes: u64) -> u64 {
        self.width = self.width.max(self.columns_before + self.cell_repeats);
        let area = self.width.saturating_mul(self.rows_above + self.row_repeats).max(self.area);
        let new_cells = area - std::mem::replace(&mut self.area, area);
        let copies = self.row_repeats.saturating_mul(self.cell_repeats);
        new_cells.saturating_mul(CELL_BYTES).saturating_add(copies.saturating_mul(bytes))
    }
}

/// The count that a `tag` has under this `name`, which is 1 if it has none.
pub(super) fn count_in(tag: &BytesStart<'_>, name: &str) -> u64 {
    let attribute = tag.try_get_attribute(name).ok().flatten();
    attribute.map_or(1, |it| it.value.parse::<u32>().map_or(u32::MAX, |count| count.max(1)).into())
}

/// In OpenDocument, a few bytes can repeat a cell, a row or a space any number of times.
fn check_repeats(content: impl BufRead, mut room: MemoryRoom) -> Result<()> {
    let mut reader = quick_xml::Reader::from_reader(content);
    let mut buffer = Vec::new();
    let mut extent = Extent::default();
    loop {
        buffer.clear();
        let content = match reader.read_event_into(&mut buffer).map_err(|_| damaged())? {
            Event::Eof => return Ok(()),
            Event::Text(text) if !text.trim().is_empty() => text.len() as u64,
            Event::GeneralRef(_) => 4,
            Event::Start(tag) | Event::Empty(tag) => match tag.name().0 {
                "table:table" => {
                    extent = Extent::default();
                    0
                }
                "table:table-row" => {
                    extent.rows_above += extent.row_repeats;
                    extent.row_repeats = count_in(&tag, "table:number-rows-repeated");
                    extent.columns_before = 0;
                    extent.cell_repeats = 0;
                    0
                }
                "table:table-cell" | "table:covered-table-cell" => {
                    extent.columns_before += extent.cell_repeats;
                    extent.cell_repeats = count_in(&tag, "table:number-columns-repeated");
                    let is_content = |key: &str| {
                        key.starts_with("office:")
                            || key.contains("formula")
                            || key.contains("value")
                    };
                    let mut attributes = tag.attributes();
                    let all = attributes.with_checks(false).flatten();
                    all.filter(|it| is_content(it.key.0)).map(|it| 1 + it.value.len() as u64).sum()
                }
                "text:s" => count_in(&tag, "text:c"),
                name => u64::from(name.starts_with("text:")),
            },
            _ => 0,
        };
        if content > 0 {
            room.take(extent.fill(content))?;
        }
    }
}
