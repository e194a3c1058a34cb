//! Decodes text into numbered lines, whatever its encoding and line ends.

use super::limits::MAX_LINE_BYTES;
use crate::{ErrorKind, Result};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;
use std::io::{BufRead, BufReader, Read};

const BUFFER_BYTES: usize = 64 << 10;

/// Ends text files from DOS.
const END_OF_FILE_MARK: char = '\x1a';

/// Text that does not fit the encoding in which it is read.
#[derive(Debug, thiserror::Error)]
#[error("line {line}: the text is not in {encoding}; name its code page with --encoding")]
pub(super) struct WrongEncoding {
    line: usize,
    encoding: &'static str,
}

/// A stream of lines.
pub(super) struct Lines<'a> {
    reader: BufReader<Box<dyn Read + 'a>>,
    encoding: &'static Encoding,
    bytes: Vec<u8>,
    after_carriage_return: bool,
    number: usize,
}

impl<'a> Lines<'a> {
    pub(super) fn new(mut reader: Box<dyn Read + 'a>, encoding: &'static Encoding) -> Self {
        if is_utf16(encoding) {
            reader =
                Box::new(DecodeReaderBytesBuilder::new().encoding(Some(encoding)).build(reader));
        }
        Lines {
            reader: BufReader::with_capacity(BUFFER_BYTES, reader),
            encoding,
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
        if self.encoding == UTF_8 || is_utf16(self.encoding) {
            let Ok(text) = str::from_utf8(bytes) else { bail!(self.wrong_encoding()) };
            line.push_str(text);
        } else if self.encoding == WINDOWS_1252 {
            // Accented Windows-1252 is almost never valid UTF-8, so a file may mix the two.
            for chunk in bytes.utf8_chunks() {
                line.push_str(chunk.valid());
                line.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
            }
        } else {
            let text = self.encoding.decode_without_bom_handling_and_without_replacement(bytes);
            line.push_str(&text.ok_or_else(|| self.wrong_encoding())?);
        }
        line.truncate(line.trim_end_matches(END_OF_FILE_MARK).len());
        ensure!(
            !(is_utf16(self.encoding) && line.contains(char::REPLACEMENT_CHARACTER)),
            Input,
            "line {}: the UTF-16 text is damaged or cut off",
            self.number
        );
        Ok(true)
    }

    /// The next line as it is stored.
    pub(super) fn read_undecoded(&mut self) -> Result<Option<&[u8]>> {
        Ok(self.read_bytes()?.then_some(&self.bytes[..]))
    }

    fn wrong_encoding(&self) -> WrongEncoding {
        WrongEncoding { line: self.number, encoding: self.encoding.name() }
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
                Input,
                "line {}: this is binary data, not a table or an idx or npy array",
                self.number
            );
            ensure!(
                self.bytes.len() + length <= MAX_LINE_BYTES,
                Input,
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

fn is_utf16(encoding: &'static Encoding) -> bool {
    encoding == UTF_16LE || encoding == UTF_16BE
}

impl From<WrongEncoding> for crate::Error {
    fn from(error: WrongEncoding) -> Self {
        ErrorKind::Input.detailed(error)
    }
}
