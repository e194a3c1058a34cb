//! Wakes an event loop, but only one that sleeps and has something to gain. A needless ring costs
//! a system call, and often takes a core from the party's computing.

use mio::Waker;
use std::sync::atomic::{AtomicU8, Ordering::SeqCst, fence};

/// What a sleeping loop is to be woken for.
#[derive(Clone, Copy)]
pub(crate) enum News {
    /// A buffer for the peer's next message. The loop will find it when that message comes, so it
    /// is woken only if the message has come already.
    Buffer = 1,
    /// Something to send, or the end.
    Work = 2,
}

pub(crate) struct Doorbell {
    waker: Waker,
    /// The sum of the [`News`] that the loop waits for, or 0 while it is awake.
    awaited: AtomicU8,
}

impl Doorbell {
    pub(crate) fn new(waker: Waker) -> Self {
        Self { waker, awaited: AtomicU8::new(0) }
    }

    /// Call it once the command is in the loop's queue.
    pub(crate) fn ring(&self, news: News) {
        fence(SeqCst);
        let if_awaited = |awaited: u8| (awaited & news as u8 != 0).then_some(0);
        if self.awaited.fetch_update(SeqCst, SeqCst, if_awaited).is_ok() {
            self.waker.wake().ok();
        }
    }

    /// Runs `sleep`, which must first look at the queue. With the fences, either it sees a command
    /// there, or that command's ring sees that the loop sleeps.
    pub(crate) fn listening<T>(&self, lacks_buffer: bool, sleep: impl FnOnce() -> T) -> T {
        let buffer = if lacks_buffer { News::Buffer as u8 } else { 0 };
        self.awaited.store(News::Work as u8 | buffer, SeqCst);
        fence(SeqCst);
        let result = sleep();
        self.awaited.store(0, SeqCst);
        result
    }
}
