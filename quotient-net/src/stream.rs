//! A non-blocking socket, with or without TLS.
//!
//! Readiness is edge-triggered, so `WouldBlock` only ever comes from the socket itself, and a read
//! gives it only when no buffer on the way holds anything more to deliver.

use crate::PublicKey;
use mio::net::TcpStream;
use std::io::{self, BufReader, ErrorKind, IoSlice, Read, Write};

/// rustls asks for 4 KiB at a time, which is too little for a system call.
const READ_BYTES: usize = 1 << 17;
/// How much is encrypted ahead of the socket: one large write that is still in cache.
const WRITE_BYTES: usize = 1 << 18;

pub(crate) enum Stream {
    Plain(TcpStream),
    Tls(Box<Tls>),
}

impl Stream {
    pub(crate) fn socket(&mut self) -> &mut TcpStream {
        match self {
            Self::Plain(socket) => socket,
            Self::Tls(tls) => tls.socket(),
        }
    }
}

impl Read for Stream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::Plain(socket) => socket.read(buffer),
            Self::Tls(tls) => tls.read(buffer),
        }
    }
}

impl Write for Stream {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write_vectored(&[IoSlice::new(bytes)])
    }

    fn write_vectored(&mut self, parts: &[IoSlice<'_>]) -> io::Result<usize> {
        match self {
            Self::Plain(socket) => socket.write_vectored(parts),
            Self::Tls(tls) => tls.write(parts),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        match self {
            Self::Plain(_) => Ok(()),
            Self::Tls(tls) => tls.flush(),
        }
    }
}

pub(crate) struct Tls {
    socket: BufReader<TcpStream>,
    session: rustls::Connection,
}

impl Tls {
    pub(crate) fn new(socket: TcpStream, mut session: rustls::Connection) -> Box<Self> {
        session.set_buffer_limit(Some(WRITE_BYTES));
        Box::new(Self { socket: BufReader::with_capacity(READ_BYTES, socket), session })
    }

    pub(crate) fn socket(&mut self) -> &mut TcpStream {
        self.socket.get_mut()
    }

    /// The key that the peer has proved it holds.
    pub(crate) fn peer(&self) -> Option<PublicKey> {
        let keys = self.session.peer_certificates().filter(|_| !self.session.is_handshaking())?;
        PublicKey::from_spki(keys.first()?)
    }

    pub(crate) fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.session.reader().read(buffer) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => {}
                outcome => return outcome,
            }
            self.session.read_tls(&mut self.socket)?;
            if let Err(error) = self.session.process_new_packets() {
                // The alert tells the peer why, if it can still be told.
                self.flush().ok();
                return Err(io::Error::new(ErrorKind::InvalidData, error));
            }
        }
    }

    /// Reaches the socket only when the buffer is full, so that small frames share a system call.
    pub(crate) fn write(&mut self, parts: &[IoSlice<'_>]) -> io::Result<usize> {
        match self.session.writer().write_vectored(parts)? {
            0 => self.flush().and_then(|()| self.session.writer().write_vectored(parts)),
            count => Ok(count),
        }
    }

    pub(crate) fn flush(&mut self) -> io::Result<()> {
        while self.session.wants_write() {
            if self.session.write_tls(self.socket.get_mut())? == 0 {
                return Err(ErrorKind::WriteZero.into());
            }
        }
        Ok(())
    }
}
