//! The caller's link, and the executor that waits on it.

use crate::status::QuotientStatus::{QuotientNullPointer, QuotientStreamFailed};
use crate::status::{Failure, Outcome, ensure};
use quotient_core::{Error, Result, Stream};
use std::cell::Cell;
use std::ffi::c_void;
use std::pin::pin;
use std::rc::Rc;
use std::task::{Context, Poll, Waker};

/// An ordered, reliable and confidential stream of bytes to the peer, such as TLS on a socket that does
/// not block. The callbacks run only during a call, on its thread, and must not throw. Between two calls
/// nothing is on its way, so you may use the stream yourself.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct QuotientStream {
    /// Handed to each callback. It must last until the session is closed.
    pub context: *mut c_void,
    /// Sends some bytes without blocking. It returns their count, 0 if it would block, or -1 on a failure.
    pub send:
        Option<unsafe extern "C" fn(context: *mut c_void, bytes: *const u8, len: usize) -> isize>,
    /// Receives up to `len` bytes in the same way. It returns -1 if the peer has closed the stream.
    pub receive:
        Option<unsafe extern "C" fn(context: *mut c_void, bytes: *mut u8, len: usize) -> isize>,
    /// Blocks until one of the directions that are named can go on. It returns false to give up, as it
    /// should after a timeout.
    pub wait:
        Option<unsafe extern "C" fn(context: *mut c_void, to_send: bool, to_receive: bool) -> bool>,
}

/// A stream whose callbacks are all there.
#[derive(Clone)]
pub(crate) struct Callbacks {
    stream: QuotientStream,
    /// Whether the last try to send would have blocked, and the last to receive.
    blocked: Rc<[Cell<bool>; 2]>,
}

impl Callbacks {
    /// # Safety
    /// The `stream` must do as its fields say, for as long as this or a clone is kept.
    pub(crate) unsafe fn new(stream: QuotientStream) -> Outcome<Self> {
        let is_whole = stream.send.is_some() && stream.receive.is_some() && stream.wait.is_some();
        ensure(is_whole, QuotientNullPointer, "a stream needs all three callbacks")?;
        Ok(Self { stream, blocked: Rc::default() })
    }

    fn progress(&self, direction: usize, count: Option<isize>, most: usize) -> Poll<Result<usize>> {
        self.blocked[direction].set(count == Some(0));
        match count.and_then(|count| usize::try_from(count).ok()) {
            Some(0) => Poll::Pending,
            Some(count) if count <= most => Poll::Ready(Ok(count)),
            _ => Poll::Ready(Err(Error::Channel(
                "the stream has failed, or the peer has closed it".into(),
            ))),
        }
    }

    /// Drives `call`, which waits for nothing but this stream.
    pub(crate) fn finish<T>(&self, call: impl Future<Output = Result<T>>) -> Outcome<T> {
        let mut call = pin!(call);
        loop {
            if let Poll::Ready(result) = call.as_mut().poll(&mut Context::from_waker(Waker::noop()))
            {
                return Ok(result?);
            }
            let [to_send, to_receive] = self.blocked.each_ref().map(Cell::get);
            // SAFETY: the constructor was promised that the callback takes this context.
            let goes_on = self
                .stream
                .wait
                .map(|wait| unsafe { wait(self.stream.context, to_send, to_receive) });
            if goes_on != Some(true) {
                return Err(Failure(
                    QuotientStreamFailed,
                    "the stream gave up waiting for the peer".into(),
                ));
            }
        }
    }
}

impl Stream for Callbacks {
    fn poll_write(&mut self, _: &mut Context<'_>, bytes: &[u8]) -> Poll<Result<usize>> {
        // SAFETY: the constructor was promised that the callback reads no more than these bytes.
        let count = self
            .stream
            .send
            .map(|send| unsafe { send(self.stream.context, bytes.as_ptr(), bytes.len()) });
        self.progress(0, count, bytes.len())
    }

    fn poll_read(&mut self, _: &mut Context<'_>, bytes: &mut [u8]) -> Poll<Result<usize>> {
        let (context, start, len) = (self.stream.context, bytes.as_mut_ptr(), bytes.len());
        // SAFETY: the constructor was promised that the callback writes no more than these bytes.
        let count = self.stream.receive.map(|receive| unsafe { receive(context, start, len) });
        self.progress(1, count, len)
    }
}
