//! Decodes text into numbered lines, whatever its encoding and line ends.

use std::io::{BufRead, BufReader, Read};

use anyhow::{Result, ensure};
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::limits::MAX_LINE_BYTES;

const BUFFER_BYTES: usize = 64 << 10;

/// Ends text files from DOS.
const END_OF_FILE_MARK: char = '\x1a';

/// The byte order of UTF-16 text, from its mark or from the zero halves of ASCII characters.
pub(super) fn utf16_encoding(head: &[u8]) -> Option<&'static Encoding> {
    let units = head.as_chunks::<2>().0;
    let mostly_zero = |half: usize| {
        units.iter().filter(|unit| unit[half] == 0 && unit[1 - half] != 0).count() * 2 > units.len()
    };
    match head {
        [0xff, 0xfe, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] => Some(UTF_16BE),
        _ if mostly_zero(1) => Some(UTF_16LE),
        _ if mostly_zero(0) => Some(UTF_16BE),
        _ => None,
    }
}

/// A stream of lines.
pub(super) struct Lines<'a> {
    reader: BufReader<Box<dyn Read + 'a>>,
    is_utf16: bool,
    bytes: Vec<u8>,
    after_carriage_return: bool,
    number: usize,
}

impl<'a> Lines<'a> {
    pub(super) fn new(mut reader: Box<dyn Read + 'a>, utf16: Option<&'static Encoding>) -> Self {
        if utf16.is_some() {
            reader = Box::new(DecodeReaderBytesBuilder::new().encoding(utf16).build(reader));
        }
        Lines {
            reader: BufReader::with_capacity(BUFFER_BYTES, reader),
            is_utf16: utf16.is_some(),
            bytes: Vec::new(),
            after_carriage_return: false,
            number: 0,
        }
    }

    /// The number of the last line read, from 1.
    pub(super) fn number(&self) -> usize {
        self.number
    }

    /// Replaces `line` with the next line, without its end. Returns false when there is none.
    pub(super) fn read(&mut self, line: &mut String) -> Result<bool> {
        line.clear();
        if !self.read_bytes()? {
            return Ok(false);
        }
        // Files that were joined have byte-order marks in the middle too.
        let bytes = self.bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&self.bytes);
        // Accented Windows-1252 is almost never valid UTF-8, so only what is invalid is read as it.
        match str::from_utf8(bytes) {
            Ok(text) => line.push_str(text.trim_end_matches(END_OF_FILE_MARK)),
            Err(_) => {
                // Western words never have this many accented letters in a row.
                let mut runs = bytes.split(u8::is_ascii).filter(|run| run.len() >= 4);
                ensure!(
                    runs.all(|run| str::from_utf8(run).is_ok()),
                    "line {}: the text is in a code page other than Windows-1252; save the file as UTF-8",
                    self.number
                );
                for chunk in bytes.utf8_chunks() {
                    line.push_str(chunk.valid());
                    line.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
                }
            }
        }
        ensure!(
            !(self.is_utf16 && line.contains(char::REPLACEMENT_CHARACTER)),
            "line {}: the UTF-16 text is damaged or cut off",
            self.number
        );
        Ok(true)
    }

    fn read_bytes(&mut self) -> Result<bool> {
        self.bytes.clear();
        if self.after_carriage_return && self.reader.fill_buf()?.first() == Some(&b'\n') {
            self.reader.consume(1);
        }
        if self.reader.fill_buf()?.is_empty() {
            return Ok(false);
        }
        self.number += 1;
        loop {
            let buffer = self.reader.fill_buf()?;
            let length = memchr::memchr2(b'\n', b'\r', buffer).unwrap_or(buffer.len());
            let text = &buffer[..length];
            let end = buffer.get(length).copied();
            ensure!(
                !is_binary(text),
                "line {}: this is binary data, not a text table or an idx or npy array",
                self.number
            );
            ensure!(
                self.bytes.len() + length <= MAX_LINE_BYTES,
                "line {}: the line is longer than the limit of {} MiB",
                self.number,
                MAX_LINE_BYTES >> 20
            );
            self.bytes.extend_from_slice(text);
            self.reader.consume(length + usize::from(end.is_some()));
            if end.is_some() || length == 0 {
                self.after_carriage_return = end == Some(b'\r');
                return Ok(true);
            }
        }
    }
}

fn is_binary(text: &[u8]) -> bool {
    // Without an early exit, this compiles to vector instructions.
    text.iter().fold(false, |found, &byte| found | (byte < b'\t'))
}
