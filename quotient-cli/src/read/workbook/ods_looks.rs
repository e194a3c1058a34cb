//! What an OpenDocument sheet shows, which `calamine` does not give.

use super::archive::count_in;
use super::looks::{Looks, Position, Shown};
use super::room::{MemoryRoom, damaged};
use crate::Result;
use quick_xml::events::{BytesStart, Event};
use std::io::{BufReader, Cursor};
use zip::ZipArchive;

/// The cell at hand, and how many rows and columns it is repeated over.
#[derive(Default)]
struct Place {
    first: Position,
    repeats: Position,
}

impl Place {
    fn show(&self, shown: &Shown, looks: &mut Looks, room: &mut MemoryRoom) -> Result<()> {
        let ((top, left), (rows, columns)) = (self.first, self.repeats);
        room.take(Looks::ENTRY_BYTES.saturating_mul(u64::from(rows) * u64::from(columns)))?;
        for row in top..top.saturating_add(rows) {
            looks.shown.extend(
                (left..left.saturating_add(columns)).map(|column| ((row, column), shown.clone())),
            );
        }
        Ok(())
    }
}

/// Adds those of the sheet at this `place` among all.
pub(super) fn add(
    bytes: &[u8],
    place: usize,
    looks: &mut Looks,
    room: &mut MemoryRoom,
) -> Result<()> {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(|_| damaged())?;
    let mut reader = quick_xml::Reader::from_reader(BufReader::new(
        archive.by_name("content.xml").map_err(|_| damaged())?,
    ));
    let (mut buffer, mut sheets, mut cell, mut is_number) =
        (Vec::new(), 0, Place::default(), false);
    let count = |tag: &BytesStart<'_>, name: &str| count_in(tag, name) as u32;
    while sheets <= place + 1 {
        buffer.clear();
        match reader.read_event_into(&mut buffer).map_err(|_| damaged())? {
            Event::Eof => break,
            Event::Start(tag) | Event::Empty(tag) => match tag.name().0 {
                "table:table" => sheets += 1,
                _ if sheets <= place => {}
                "table:table-row" => {
                    let first = (cell.first.0.saturating_add(cell.repeats.0), 0);
                    cell = Place { first, repeats: (count(&tag, "table:number-rows-repeated"), 0) };
                }
                "table:table-cell" | "table:covered-table-cell" => {
                    cell.first.1 = cell.first.1.saturating_add(cell.repeats.1);
                    cell.repeats.1 = count(&tag, "table:number-columns-repeated");
                    let attribute = |name: &str| {
                        tag.try_get_attribute(name).ok().flatten().map(|it| it.value.into_owned())
                    };
                    let kind = attribute("office:value-type");
                    is_number = kind.as_deref() == Some("float");
                    match kind.as_deref() {
                        Some("percentage") => cell.show(&Shown::Percent, looks, room)?,
                        None if attribute("table:formula").is_some() => {
                            looks.add_uncomputed(cell.first)
                        }
                        _ => {}
                    }
                    if let below @ 1.. = count(&tag, "table:number-rows-spanned") - 1 {
                        room.take(Looks::ENTRY_BYTES)?;
                        looks.merged.push((
                            cell.first.0..=cell.first.0.saturating_add(below),
                            cell.first.1,
                        ));
                    }
                }
                _ => {}
            },
            // A cell has its text as it is shown.
            Event::Text(text) if is_number && text.starts_with('0') => {
                let pattern = String::from_iter(
                    text.chars().map(|it| if it.is_ascii_digit() { '0' } else { it }),
                );
                Shown::of(&pattern).iter().try_for_each(|shown| cell.show(shown, looks, room))?;
            }
            _ => {}
        }
    }
    Ok(())
}
