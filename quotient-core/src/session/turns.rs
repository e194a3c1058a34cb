//! Protocols take turns, in an order that depends on nothing but the program.
//!
//! In a turn, each protocol reads what the peer posted in the turn before, computes, posts, and
//! suspends. Nothing wakes a protocol but the next turn, so both parties interleave alike whatever
//! their timing and their number of threads.

use crate::base::Result;
use core::cell::Cell;
use core::future::poll_fn;
use core::pin::{Pin, pin};
use core::task::{Context, Poll, Waker};

/// Counts turns.
#[derive(Default)]
pub(super) struct Turns(Cell<u64>);

impl Turns {
    pub(super) fn now(&self) -> u64 {
        self.0.get()
    }

    /// Gives `protocol` turns until it ends.
    pub(super) fn run<T>(&self, protocol: impl Future<Output = T>) -> T {
        let mut protocol = pin!(protocol);
        loop {
            self.0.set(self.now() + 1);
            if let Poll::Ready(result) =
                protocol.as_mut().poll(&mut Context::from_waker(Waker::noop()))
            {
                return result;
            }
        }
    }

    /// Suspends until `turn` is over, so that every other protocol can post in it too.
    pub(super) async fn after(&self, turn: u64) {
        poll_fn(|_| if self.now() > turn { Poll::Ready(()) } else { Poll::Pending }).await;
    }
}

/// Runs two protocols in the same rounds. In each turn `first` goes first. An error ends both.
#[cfg_attr(not(test), expect(dead_code, reason = "no engine joins protocols yet"))]
pub(crate) async fn join<A, B>(
    first: impl Future<Output = Result<A>>,
    second: impl Future<Output = Result<B>>,
) -> Result<(A, B)> {
    let mut first = pin!(first);
    let mut second = pin!(second);
    let mut results = (None, None);
    poll_fn(|context| {
        take_turn(first.as_mut(), context, &mut results.0)?;
        take_turn(second.as_mut(), context, &mut results.1)?;
        if results.0.is_none() || results.1.is_none() {
            return Poll::Pending;
        }
        Poll::Ready(Ok(results.0.take().zip(results.1.take()).expect("both have ended")))
    })
    .await
}

fn take_turn<T>(
    protocol: Pin<&mut impl Future<Output = Result<T>>>,
    context: &mut Context<'_>,
    result: &mut Option<T>,
) -> Result<()> {
    if result.is_none()
        && let Poll::Ready(ended) = protocol.poll(context)
    {
        *result = Some(ended?);
    }
    Ok(())
}
