//! Checks how large an xls workbook's text is, before it is parsed.
//!
//! A cell of 14 bytes can name a shared string of 64 kB, which `calamine` then copies. The records
//! are those of [MS-XLS], section 2.4.

use super::room::{MemoryRoom, damaged};
use crate::Result;
use std::io::{Cursor, Read};

pub(super) const END: u16 = 0x0a;
const PASSWORD: u16 = 0x2f;
const CONTINUE: u16 = 0x3c;
pub(super) const SHEET: u16 = 0x85;
const STRINGS: u16 = 0xfc;
const STRING_CELL: u16 = 0xfd;
const BEGIN: u16 = 0x809;

const LOCKED: &str = "the workbook has a password; save it without one";

/// A character takes at most this many bytes in UTF-8.
const LETTER_BYTES: u64 = 3;

pub(super) fn check(bytes: &[u8], mut room: MemoryRoom) -> Result<()> {
    let stream = workbook_stream(bytes)?;
    let globals = Vec::from_iter(records(&stream).take_while(|&(kind, _)| kind != END));
    ensure!(globals.iter().all(|&(kind, _)| kind != PASSWORD), Input, "{LOCKED}");
    let table = globals.iter().rposition(|&(kind, _)| kind == STRINGS);
    let lengths = table.map_or(Vec::new(), |start| {
        let rest = globals[start + 1..].iter().take_while(|&&(kind, _)| kind == CONTINUE);
        Strings { part: globals[start].1, rest: rest.map(|&(_, part)| part) }.lengths()
    });
    for (_, sheet) in globals.iter().filter(|&&(kind, _)| kind == SHEET) {
        for (kind, data) in sheet_records(&stream, sheet)? {
            let string =
                data.get(6..).and_then(<[u8]>::first_chunk).filter(|_| kind == STRING_CELL);
            let letters = string.and_then(|&index| lengths.get(u32::from_le_bytes(index) as usize));
            let text_bytes = letters.map_or(0, |&count| u64::from(count) * LETTER_BYTES);
            room.take(4 + data.len() as u64 + text_bytes)?;
        }
    }
    Ok(())
}

pub(super) fn workbook_stream(bytes: &[u8]) -> Result<Vec<u8>> {
    let mut file = cfb::CompoundFile::open(Cursor::new(bytes)).map_err(|_| damaged())?;
    ensure!(!file.exists("EncryptedPackage"), Input, "{LOCKED}");
    let name = ["Workbook", "Book"].into_iter().find(|name| file.is_stream(name));
    let name =
        name.ok_or_else(|| error!(Input, "this is an Office document that is no workbook"))?;
    let mut stream = Vec::new();
    let mut stored = file.open_stream(name)?.take(bytes.len() as u64);
    stored.read_to_end(&mut stream).map_err(|_| damaged())?;
    Ok(stream)
}

/// The records of the sheet that has this `entry` among the workbook's own.
pub(super) fn sheet_records<'a>(
    stream: &'a [u8],
    entry: &[u8],
) -> Result<impl Iterator<Item = (u16, &'a [u8])> + use<'a>> {
    let start = u32::from_le_bytes(*entry.first_chunk().ok_or_else(damaged)?) as usize;
    let mut depth = 0;
    Ok(records(stream.get(start..).ok_or_else(damaged)?).take_while(move |&(kind, _)| {
        // A chart is a part of its own within the sheet.
        depth += i32::from(kind == BEGIN) - i32::from(kind == END);
        kind != END || depth > 0
    }))
}

/// Each record's kind and data.
pub(super) fn records(mut stream: &[u8]) -> impl Iterator<Item = (u16, &[u8])> {
    std::iter::from_fn(move || {
        let &[a, b, c, d] = stream.split_off(..4)? else { return None };
        let [kind, length] = [[a, b], [c, d]].map(u16::from_le_bytes);
        Some((kind, stream.split_off(..usize::from(length))?))
    })
}

/// The table of shared strings, which runs on through several records.
struct Strings<'a, I> {
    part: &'a [u8],
    rest: I,
}

impl<'a, I: Iterator<Item = &'a [u8]>> Strings<'a, I> {
    /// The number of characters in each string.
    fn lengths(mut self) -> Vec<u16> {
        const COUNTS_BYTES: usize = 8;
        self.part = self.part.get(COUNTS_BYTES..).unwrap_or_default();
        std::iter::from_fn(|| self.skip_string()).collect()
    }

    fn number(&mut self, bytes: usize) -> Option<usize> {
        (0..bytes).try_fold(0, |number, place| {
            while self.part.is_empty() {
                self.part = self.rest.next()?;
            }
            Some(number | usize::from(*self.part.split_off_first()?) << (8 * place))
        })
    }

    fn skip_string(&mut self) -> Option<u16> {
        let length = self.number(2)?;
        let mut flags = self.number(1)?;
        let runs = self.number(if flags & 8 == 0 { 0 } else { 2 })?;
        let phonetic_bytes = self.number(if flags & 4 == 0 { 0 } else { 4 })?;
        let mut left = length;
        loop {
            let letter_bytes = 1 + (flags & 1);
            let here = left.min(self.part.len() / letter_bytes);
            self.part = &self.part[here * letter_bytes..];
            left -= here;
            if left == 0 {
                break;
            }
            // Each further record says anew how wide its characters are.
            self.part = self.rest.next()?;
            flags = self.number(1)?;
        }
        (0..4 * runs + phonetic_bytes).try_for_each(|_| self.number(1).map(drop))?;
        Some(length as u16)
    }
}
