//! The number formats of an xls sheet's cells, which `calamine` does not give. The records are those
//! of [MS-XLS], section 2.4.

use super::looks::{Looks, Shown};
use super::room::MemoryRoom;
use super::xls_size::{END, SHEET, records, sheet_records, workbook_stream};
use crate::Result;
use std::collections::HashMap;

const FORMULA: u16 = 0x06;
const SEVERAL_NUMBERS: u16 = 0xbd;
const STYLE: u16 = 0xe0;
const NUMBER: u16 = 0x203;
const SHORT_NUMBER: u16 = 0x27e;
const FORMAT: u16 = 0x41e;
/// The built-in formats `0%` and `0.00%`.
const PERCENTS: [u16; 2] = [9, 10];

fn word(data: &[u8], index: usize) -> Option<u16> {
    data.as_chunks().0.get(index).copied().map(u16::from_le_bytes)
}

/// A format's number and its code, whose characters have one byte or two.
fn format(data: &[u8]) -> Option<(u16, String)> {
    let (&flags, letters) = data.get(4..)?.split_first()?;
    let letters = letters
        .chunks(1 + usize::from(flags & 1))
        .map(|it| if it[1..].iter().any(|&high| high > 0) { '?' } else { it[0].into() });
    Some((word(data, 0)?, letters.collect()))
}

/// Adds those of the sheet at this `place` among all.
pub(super) fn add(
    bytes: &[u8],
    place: usize,
    looks: &mut Looks,
    room: &mut MemoryRoom,
) -> Result<()> {
    let stream = workbook_stream(bytes)?;
    let of_kind = |wanted: u16| {
        records(&stream)
            .take_while(|it| it.0 != END)
            .filter(move |it| it.0 == wanted)
            .map(|it| it.1)
    };
    let mut formats = HashMap::from(PERCENTS.map(|number| (number, Some(Shown::Percent))));
    formats.extend(
        of_kind(FORMAT).filter_map(format).map(|(number, code)| (number, Shown::of(&code))),
    );
    let styles = Vec::from_iter(of_kind(STYLE).map(|data| formats.get(&word(data, 1)?)?.clone()));
    let Some(sheet) = of_kind(SHEET).nth(place) else { return Ok(()) };
    for (kind, data) in sheet_records(&stream, sheet)? {
        let count = match kind {
            FORMULA | NUMBER | SHORT_NUMBER => 1,
            SEVERAL_NUMBERS => data.len().saturating_sub(6) / 6,
            _ => 0,
        };
        let cell = |at: usize| {
            let shown = styles.get(usize::from(word(data, 2 + 3 * at)?))?.clone()?;
            Some(((word(data, 0)?.into(), u32::from(word(data, 1)?) + at as u32), shown))
        };
        for (position, shown) in (0..count).filter_map(cell) {
            room.take(Looks::ENTRY_BYTES)?;
            looks.shown.insert(position, shown);
        }
    }
    Ok(())
}
