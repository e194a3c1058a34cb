//! One picture's file, and how such a file is told from others.

use crate::read::limits::MAX_PICTURE_BYTES;
use crate::{Error, Result, text};
use std::borrow::Cow;
use std::io::Read;
use std::path::PathBuf;

pub(super) const NETPBM_ENDINGS: &[&str] = &["pbm", "pgm", "pnm", "ppm"];

#[derive(Debug)]
pub(super) struct Picture {
    pub(super) name: String,
    pub(super) place: Place,
    /// The size of the file.
    pub(super) length: u64,
}

#[derive(Debug)]
pub(super) enum Place {
    /// In a folder.
    File(PathBuf),
    /// Given alone, perhaps through a pipe.
    Memory(Vec<u8>),
}

/// What a picture's header says, once the picture is turned upright.
#[derive(Clone, Copy, Debug)]
pub(super) struct Size {
    pub(super) height: usize,
    pub(super) width: usize,
    pub(super) has_colour: bool,
    /// Whether a sample has 16 bits.
    pub(super) is_deep: bool,
    /// What it takes when decoded.
    pub(super) bytes: u64,
}

impl Picture {
    pub(super) fn content(&self) -> Result<Cow<'_, [u8]>> {
        let most = text::bytes(MAX_PICTURE_BYTES);
        ensure!(self.length > 0, Input, "the file is empty");
        ensure!(self.length <= MAX_PICTURE_BYTES, Input, "the picture is over the limit of {most}");
        match &self.place {
            Place::Memory(bytes) => Ok(bytes.into()),
            Place::File(path) => {
                let mut bytes = Vec::with_capacity(self.length as usize);
                std::fs::File::open(path)?.take(self.length).read_to_end(&mut bytes)?;
                Ok(bytes.into())
            }
        }
    }

    /// The memory for decoding it to so many bytes. Decoders copy the file, and that of a
    /// progressive JPEG holds two more bytes for each sample.
    pub(super) fn memory(&self, decoded: u64) -> u64 {
        self.length.saturating_mul(2).saturating_add(3 * decoded)
    }

    /// Names it in an error. A picture that is given alone is named by whoever opened it.
    pub(super) fn blame(&self, why: Error) -> Error {
        match self.place {
            Place::File(_) => why.in_file(&format!("{:?}", self.name)),
            Place::Memory(_) => why,
        }
    }
}

/// What follows the last full stop of a file's name, in lower case.
pub(super) fn ending(name: &str) -> String {
    name.rsplit_once('.').map_or(String::new(), |(_, ending)| ending.to_ascii_lowercase())
}

/// Whether a file that starts with `head` is a picture.
pub(in crate::read) fn is_picture(name: &str, head: &[u8]) -> bool {
    match head {
        [0x89, b'P', b'N', b'G', ..] | [0xff, 0xd8, 0xff, ..] => true,
        [b'I', b'I', 42, 0, ..] | [b'M', b'M', 0, 42, ..] => true,
        [b'B', b'M', _, _, _, _, 0, 0, 0, 0, ..] => true,
        // A table whose first column is called P5 starts like this too.
        [b'P', kind @ b'1'..=b'6', space, rest @ ..] if space.is_ascii_whitespace() => {
            let is_control = |byte: &u8| *byte < b'\t';
            NETPBM_ENDINGS.contains(&&*ending(name)) || *kind > b'3' && rest.iter().any(is_control)
        }
        _ => false,
    }
}
