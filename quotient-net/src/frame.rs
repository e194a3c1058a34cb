//! Frames: a kind in one byte, a length in four, and that many bytes.

use crate::{NetError, printable};
use std::collections::VecDeque;
use std::io::{self, IoSlice, Read, Write};
use std::time::Instant;

const HEADER: usize = 5;
const MESSAGE: u8 = 1;
const HEARTBEAT: u8 = 2;
const STOP: u8 = 3;
/// A reason for stopping always takes this many bytes, padded with spaces.
const REASON: usize = 512;
/// Messages that are discarded are read this many bytes at a time.
const DISCARDED_BYTES: usize = 1 << 16;

/// A frame on its way out.
pub(crate) struct Outgoing {
    header: [u8; HEADER],
    pub(crate) body: Vec<u8>,
    written: usize,
    /// On an emulated link, when it may be written.
    pub(crate) due: Option<Instant>,
}

impl Outgoing {
    fn new(kind: u8, body: Vec<u8>) -> Self {
        let [a, b, c, d] = (body.len() as u32).to_le_bytes();
        Self { header: [kind, a, b, c, d], body, written: 0, due: None }
    }

    pub(crate) fn message(body: Vec<u8>) -> Self {
        Self::new(MESSAGE, body)
    }

    pub(crate) fn heartbeat() -> Self {
        Self::new(HEARTBEAT, Vec::new())
    }

    pub(crate) fn stop(reason: &str) -> Self {
        let mut body = reason.as_bytes().to_vec();
        body.resize(REASON, b' ');
        Self::new(STOP, body)
    }

    pub(crate) fn is_message(&self) -> bool {
        self.header[0] == MESSAGE
    }

    pub(crate) fn is_started(&self) -> bool {
        self.written > 0
    }

    /// Whether an emulated link still holds it back.
    pub(crate) fn is_delayed(&self, now: Instant) -> bool {
        self.due.is_some_and(|due| due > now)
    }

    /// Writes until done, or until `stream` fails or would block.
    pub(crate) fn write_to(&mut self, stream: &mut impl Write) -> io::Result<()> {
        while self.written < HEADER + self.body.len() {
            let header = self.written.min(HEADER);
            let body = self.written.saturating_sub(HEADER);
            match stream
                .write_vectored(&[&self.header[header..], &self.body[body..]].map(IoSlice::new))?
            {
                0 => return Err(io::ErrorKind::WriteZero.into()),
                count => self.written += count,
            }
        }
        Ok(())
    }
}

/// Reads frames into the buffers that the protocol has posted, and into no others: the peer's
/// word never decides an allocation, and a message that nobody expects yet waits in the socket.
#[derive(Default)]
pub(crate) struct Reader {
    pub(crate) posted: VecDeque<Vec<u8>>,
    header: [u8; HEADER],
    /// Holds a reason for stopping, or the bytes of a message that is discarded.
    scratch: Vec<u8>,
    /// The bytes of the current frame that have been read, with its header.
    filled: usize,
    /// Every byte read so far.
    pub(crate) total: u64,
}

impl Reader {
    /// Whether the next frame is a message that has no buffer yet.
    pub(crate) fn is_held_up(&self) -> bool {
        self.filled >= HEADER && self.header[0] == MESSAGE && self.posted.is_empty()
    }

    /// The next whole message, or `None` if it must be waited for. With `discard`, messages are
    /// skipped, to find out whether a reason for stopping follows them.
    pub(crate) fn next(
        &mut self,
        stream: &mut impl Read,
        discard: bool,
    ) -> Result<Option<Vec<u8>>, NetError> {
        loop {
            let [kind, len @ ..] = self.header;
            let len = u32::from_le_bytes(len) as usize;
            let done = self.filled.saturating_sub(HEADER);
            let target = match kind {
                _ if self.filled < HEADER => &mut self.header[self.filled..],
                HEARTBEAT if len == 0 => &mut [],
                STOP if len == REASON => {
                    self.scratch.resize(REASON, 0);
                    &mut self.scratch[done..]
                }
                MESSAGE if discard => {
                    self.scratch.resize(DISCARDED_BYTES, 0);
                    &mut self.scratch[..(len - done).min(DISCARDED_BYTES)]
                }
                MESSAGE => match self.posted.front_mut() {
                    None => return Ok(None),
                    Some(buffer) if buffer.len() == len => &mut buffer[done..],
                    Some(_) => return Err(NetError::OutOfStep),
                },
                _ => return Err(NetError::OutOfStep),
            };
            if target.is_empty() {
                self.filled = 0;
                match kind {
                    MESSAGE if !discard => return Ok(self.posted.pop_front()),
                    STOP => return Err(NetError::Stopped(reason_of(&self.scratch))),
                    _ => continue,
                }
            }
            match stream.read(target) {
                Ok(0) => return Err(NetError::Closed),
                Ok(count) => {
                    self.filled += count;
                    self.total += count as u64;
                }
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => return Ok(None),
                Err(error) => return Err(error.into()),
            }
        }
    }
}

fn reason_of(bytes: &[u8]) -> String {
    printable(String::from_utf8_lossy(bytes).trim())
}
