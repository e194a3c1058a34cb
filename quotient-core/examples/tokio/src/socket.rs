//! Any of tokio's streams as Quotient's.

use quotient_core::{Error, Result, Stream};
use std::pin::Pin;
use std::task::{Context, Poll};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

pub(crate) struct Socket<S>(pub(crate) S);

fn failed(cause: std::io::Error) -> Error {
    Error::Channel(cause.into())
}

impl<S: AsyncRead + AsyncWrite + Unpin> Stream for Socket<S> {
    fn poll_write(&mut self, context: &mut Context<'_>, bytes: &[u8]) -> Poll<Result<usize>> {
        Pin::new(&mut self.0).poll_write(context, bytes).map_err(failed)
    }

    fn poll_read(&mut self, context: &mut Context<'_>, bytes: &mut [u8]) -> Poll<Result<usize>> {
        let mut buffer = ReadBuf::new(bytes);
        let progress = Pin::new(&mut self.0).poll_read(context, &mut buffer);
        progress.map_ok(|()| buffer.filled().len()).map_err(failed)
    }

    fn poll_flush(&mut self, context: &mut Context<'_>) -> Poll<Result<()>> {
        Pin::new(&mut self.0).poll_flush(context).map_err(failed)
    }
}
