//! Where a session meets an executor: driving a protocol, and stalling it for the world outside.

use super::mailbox::{Mailbox, Receipt};
use super::stream::Duplex;
use super::turns::to_its_end;
use super::wire::Wire;
use crate::base::Result;
use core::future::poll_fn;
use core::pin::pin;
use core::task::{Context, Poll, Waker, ready};

/// Stalls the protocol until `poll` is ready. That must see to it that the session's task is woken.
async fn stall_for<T>(mut poll: impl FnMut() -> Poll<T>) -> T {
    poll_fn(|context| {
        let progress = poll();
        if progress.is_pending() {
            context.waker().wake_by_ref();
        }
        progress
    })
    .await
}

impl<'a> Wire<'a> {
    fn on_duplex<T>(&self, work: impl FnOnce(&mut Duplex<'a>) -> T) -> Option<T> {
        self.mailbox.as_ref()?.borrow_mut().duplex().map(work)
    }

    /// Runs a protocol to its end, on a channel that blocks.
    pub(crate) fn run<T>(&self, protocol: impl Future<Output = Result<T>>) -> Result<T> {
        to_its_end(self.drive(protocol, async || Ok(())))
    }

    /// A future of `protocol` that any executor can poll. It calls `meanwhile` in each round, once
    /// all its messages are posted.
    pub(crate) async fn drive<T>(
        &self,
        protocol: impl Future<Output = Result<T>>,
        meanwhile: impl AsyncFnMut() -> Result<()>,
    ) -> Result<T> {
        // Neither party counts as ahead, so that a call's rounds do not depend on the call before.
        self.delays.take();
        let mut turns = pin!(self.turns.run(protocol, meanwhile));
        let result = poll_fn(|context| {
            self.on_duplex(|duplex| duplex.waker.clone_from(context.waker()));
            turns.as_mut().poll(&mut Context::from_waker(Waker::noop()))
        })
        .await?;
        // Nothing is left on the way, so neither party needs the other to be polled until the next call.
        let settle = |duplex: &mut Duplex<'_>, context: &Context<'_>| {
            duplex.waker.clone_from(context.waker());
            ready!(duplex.poll_arrivals(usize::MAX))?;
            duplex.poll_sent()
        };
        poll_fn(|context| self.on_duplex(|it| settle(it, context)).unwrap_or(Poll::Ready(Ok(()))))
            .await?;
        Ok(result)
    }

    /// Calls `collect` once the message of this `receipt`, and all before it, have arrived.
    pub(super) async fn after_arrival<T>(
        &self,
        receipt: &Receipt,
        collect: impl FnOnce(&mut Mailbox<'_>) -> Result<T>,
    ) -> Result<T> {
        let mailbox = self.mailbox.as_ref().expect("a receipt comes from the mailbox");
        stall_for(|| mailbox.borrow_mut().poll_arrival(receipt)).await?;
        collect(&mut mailbox.borrow_mut())
    }

    /// Awaits an embedder's future, and goes on sending what the peer needs to get as far.
    pub(crate) async fn outside<T>(&self, work: impl Future<Output = Result<T>>) -> Result<T> {
        let mut work = pin!(work);
        stall_for(|| {
            let waker = self.on_duplex(|duplex| duplex.send_some().map(|()| duplex.waker.clone()));
            let waker = waker.expect("only a session that is polled has such futures")?;
            work.as_mut().poll(&mut Context::from_waker(&waker))
        })
        .await
    }
}
