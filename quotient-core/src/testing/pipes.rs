//! Both parties on one thread, over streams in memory.

use crate::{Result, Stream};
use core::cell::RefCell;
use core::pin::pin;
use core::sync::atomic::{AtomicBool, Ordering};
use core::task::{Context, Poll, Waker};
use std::{collections::VecDeque, io::Read, rc::Rc, sync::Arc, task::Wake, vec::Vec};

#[derive(Default)]
struct Queue {
    bytes: VecDeque<u8>,
    is_closed: bool,
    /// Whoever waits for bytes, or for room.
    waiting: Vec<Waker>,
}

impl Queue {
    fn wait<T>(&mut self, context: &Context<'_>) -> Poll<T> {
        self.waiting.push(context.waker().clone());
        Poll::Pending
    }

    fn moved(&mut self, count: usize) -> Poll<Result<usize>> {
        self.waiting.drain(..).for_each(Waker::wake);
        Poll::Ready(Ok(count))
    }
}

/// One end of a stream in memory.
pub struct Pipe {
    outgoing: Rc<RefCell<Queue>>,
    incoming: Rc<RefCell<Queue>>,
    capacity: usize,
    /// Every byte read so far, if recording.
    pub received: Option<Rc<RefCell<Vec<u8>>>>,
}

impl Pipe {
    /// The two ends. Each direction holds `capacity` bytes.
    pub fn pair(capacity: usize) -> [Self; 2] {
        let [there, back] = [Rc::default(), Rc::default()];
        [(Rc::clone(&there), Rc::clone(&back)), (back, there)].map(|(outgoing, incoming)| Self {
            outgoing,
            incoming,
            capacity,
            received: None,
        })
    }
}

impl Stream for Pipe {
    fn poll_write(&mut self, context: &mut Context<'_>, bytes: &[u8]) -> Poll<Result<usize>> {
        let queue = &mut *self.outgoing.borrow_mut();
        match bytes.len().min(self.capacity - queue.bytes.len()) {
            _ if queue.is_closed => Poll::Ready(Ok(0)),
            0 => queue.wait(context),
            count => {
                queue.bytes.extend(&bytes[..count]);
                queue.moved(count)
            }
        }
    }

    fn poll_read(&mut self, context: &mut Context<'_>, bytes: &mut [u8]) -> Poll<Result<usize>> {
        let queue = &mut *self.incoming.borrow_mut();
        if queue.bytes.is_empty() && !queue.is_closed {
            return queue.wait(context);
        }
        let count = queue.bytes.read(bytes).expect("memory can be read");
        self.received.iter().for_each(|all| all.borrow_mut().extend(&bytes[..count]));
        queue.moved(count)
    }
}

impl Drop for Pipe {
    fn drop(&mut self) {
        for queue in [&self.outgoing, &self.incoming] {
            let queue = &mut *queue.borrow_mut();
            queue.is_closed = true;
            queue.waiting.drain(..).for_each(Waker::wake);
        }
    }
}

struct Woken(AtomicBool);

impl Wake for Woken {
    fn wake(self: Arc<Self>) {
        self.0.store(true, Ordering::Relaxed);
    }
}

/// An executor of two tasks, which polls each only once it has been woken.
///
/// # Panics
/// If neither is woken before both have ended.
pub fn side_by_side<T>(first: impl Future<Output = T>, second: impl Future<Output = T>) -> [T; 2] {
    let mut tasks: [core::pin::Pin<&mut dyn Future<Output = T>>; 2] = [pin!(first), pin!(second)];
    let signals = [(); 2].map(|()| Arc::new(Woken(AtomicBool::new(true))));
    let mut results = [None, None];
    while results.iter().any(Option::is_none) {
        let mut is_stuck = true;
        for ((task, signal), result) in tasks.iter_mut().zip(&signals).zip(&mut results) {
            if result.is_none() && signal.0.swap(false, Ordering::Relaxed) {
                is_stuck = false;
                let waker = Waker::from(signal.clone());
                if let Poll::Ready(ended) = task.as_mut().poll(&mut Context::from_waker(&waker)) {
                    *result = Some(ended);
                }
            }
        }
        assert!(!is_stuck, "both tasks wait, and nothing will wake either");
    }
    results.map(|result| result.expect("both have ended"))
}
