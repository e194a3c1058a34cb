//! The way in for the fuzz targets.

use crate::frame::Reader;
use std::io::{self, Read};

/// Gives a few bytes at a time, and would block before each piece.
struct Trickle<'a> {
    bytes: &'a [u8],
    piece: usize,
    is_ready: bool,
}

impl Read for Trickle<'_> {
    fn read(&mut self, target: &mut [u8]) -> io::Result<usize> {
        self.is_ready = !self.is_ready;
        let len = self.piece.min(target.len());
        if self.is_ready {
            self.bytes.read(&mut target[..len])
        } else {
            Err(io::ErrorKind::WouldBlock.into())
        }
    }
}

/// Reads frames. The first bytes give the size of a read, the turn from which messages are
/// discarded, and the lengths of four posted buffers.
pub fn frames(bytes: &[u8]) {
    let Some(([piece, discard_from, posted @ ..], bytes)) = bytes.split_first_chunk::<6>() else {
        return;
    };
    let mut stream = Trickle { bytes, piece: 1 + usize::from(*piece), is_ready: false };
    let mut reader = Reader::default();
    let mut expected = posted.iter().map(|&len| usize::from(len));
    reader.posted.extend(expected.clone().map(|len| vec![0; len]));
    for turn in 0usize.. {
        match reader.next(&mut stream, turn >= usize::from(*discard_from)) {
            Ok(Some(message)) => assert_eq!(Some(message.len()), expected.next()),
            Ok(None) => {}
            Err(_) => break,
        }
    }
    assert_eq!(reader.total as usize, bytes.len() - stream.bytes.len());
}
