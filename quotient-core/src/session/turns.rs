//! Protocols take turns, in an order that depends on nothing but the program.
//!
//! In a turn, each protocol reads what the peer posted in the turn before, computes, posts, and
//! suspends. Nothing wakes a protocol but the next turn, so both parties interleave alike whatever
//! their timing and their number of threads.
//!
//! On a stream that is polled, a protocol may have to *stall* within its turn, until bytes arrive. It
//! says so by waking its context. No other protocol then runs until it has gone on, so a stall
//! changes no order.

use crate::base::Result;
use alloc::{boxed::Box, sync::Arc, task::Wake, vec::Vec};
use core::cell::{Cell, OnceCell, RefCell};
use core::future::poll_fn;
use core::mem::replace;
use core::pin::{Pin, pin};
use core::sync::atomic::{AtomicBool, Ordering};
use core::task::{Context, Poll, Waker, ready};

/// Counts turns.
#[derive(Default)]
pub(super) struct Turns(Cell<u64>);

impl Turns {
    pub(super) fn now(&self) -> u64 {
        self.0.get()
    }

    /// Gives `protocol` turns until it ends. While the peer's messages travel, it calls
    /// `meanwhile`.
    pub(super) async fn run<T>(
        &self,
        protocol: impl Future<Output = Result<T>>,
        mut meanwhile: impl AsyncFnMut() -> Result<()>,
    ) -> Result<T> {
        let (mut protocol, mut rota, mut result) = (pin!(protocol), Rota::new(), None);
        loop {
            self.0.set(self.now() + 1);
            poll_fn(|context| rota.take_turn(0, protocol.as_mut(), context, &mut result)).await?;
            if let Some(result) = result {
                return Ok(result);
            }
            meanwhile().await?;
        }
    }

    /// Suspends until `turn` is over, so that every other protocol can post in it too.
    pub(super) async fn after(&self, turn: u64) {
        poll_fn(|_| if self.now() > turn { Poll::Ready(()) } else { Poll::Pending }).await;
    }
}

/// Runs two protocols in the same rounds. In each turn `first` goes first. An error ends both.
pub fn join<A, B>(
    first: impl Future<Output = Result<A>>,
    second: impl Future<Output = Result<B>>,
) -> impl Future<Output = Result<(A, B)>> {
    // If they were held inline, each level of joining would double the size of its caller's future,
    // and an unoptimized build would overflow its stack.
    let mut first = Box::pin(first);
    let mut second = Box::pin(second);
    let mut results = (None, None);
    let mut rota = Rota::new();
    poll_fn(move |context| {
        ready!(rota.take_turn(0, first.as_mut(), context, &mut results.0))?;
        ready!(rota.take_turn(1, second.as_mut(), context, &mut results.1))?;
        if results.0.is_none() || results.1.is_none() {
            return Poll::Pending;
        }
        Poll::Ready(Ok(results.0.take().zip(results.1.take()).expect("both have ended")))
    })
}

/// Runs any number of protocols in the same rounds, each turn in their order.
pub async fn join_all<T>(
    protocols: impl IntoIterator<Item = impl Future<Output = Result<T>>>,
) -> Result<Vec<T>> {
    let branches = Branches::new();
    protocols.into_iter().for_each(|protocol| branches.start(protocol));
    branches.run(async { Ok(()) }).await
}

/// Suspends until a protocol that takes its turns before this one has set `cell`.
pub(crate) async fn once_set<T>(cell: &OnceCell<T>) -> &T {
    poll_fn(|_| cell.get().map_or(Poll::Pending, Poll::Ready)).await
}

/// Lets the others have a turn.
pub(crate) async fn give_way() {
    let mut has_waited = false;
    poll_fn(|_| if replace(&mut has_waited, true) { Poll::Ready(()) } else { Poll::Pending }).await;
}

/// Runs a program that never waits for a peer.
pub(crate) fn run_alone<T>(program: impl Future<Output = Result<T>>) -> Result<T> {
    to_its_end(Turns::default().run(program, async || Ok(())))
}

/// Runs `work` that blocks where it would otherwise stall.
pub(crate) fn to_its_end<T>(work: impl Future<Output = T>) -> T {
    let mut work = pin!(work);
    loop {
        if let Poll::Ready(result) = work.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            return result;
        }
    }
}

/// A protocol behind a pointer. A party's operations return these, so that they are compiled once,
/// here. An `async fn` would be compiled again in every crate that trains a model.
pub(crate) type Boxed<'a, T> = Pin<Box<dyn Future<Output = Result<T>> + 'a>>;

/// Protocols that a main one starts as it goes, and does not wait for until its end.
pub(crate) struct Branches<'a, T> {
    started: RefCell<Vec<Boxed<'a, T>>>,
}

impl<'a, T> Branches<'a, T> {
    pub(crate) fn new() -> Self {
        Self { started: RefCell::default() }
    }

    /// Adds a branch. It first runs in the current turn, after the main protocol.
    pub(crate) fn start(&self, branch: impl Future<Output = Result<T>> + 'a) {
        self.started.borrow_mut().push(Box::pin(branch));
    }

    /// Runs `main` and its branches to their ends, and returns the branches' results in order.
    pub(crate) async fn run(&self, main: impl Future<Output = Result<()>>) -> Result<Vec<T>> {
        let mut main = pin!(main);
        let mut main_result = None;
        let mut rota = Rota::new();
        let mut branches: Vec<(Boxed<'a, T>, Option<T>)> = Vec::new();
        poll_fn(|context| {
            ready!(rota.take_turn(0, main.as_mut(), context, &mut main_result))?;
            if rota.stalled.is_none() {
                branches.extend(self.started.take().into_iter().map(|branch| (branch, None)));
            }
            for (place, (branch, result)) in (1..).zip(&mut branches) {
                ready!(rota.take_turn(place, branch.as_mut(), context, result))?;
            }
            if main_result.is_none() || branches.iter().any(|(_, result)| result.is_none()) {
                return Poll::Pending;
            }
            Poll::Ready(Ok(branches.drain(..).filter_map(|(_, result)| result).collect()))
        })
        .await
    }
}

#[derive(Default)]
struct Stall(AtomicBool);

impl Wake for Stall {
    fn wake(self: Arc<Self>) {
        self.0.store(true, Ordering::Relaxed);
    }
}

/// Gives several protocols their turns, and remembers which of them has stalled.
struct Rota {
    stalled: Option<usize>,
    signal: Arc<Stall>,
    waker: Waker,
}

impl Rota {
    fn new() -> Self {
        let signal = Arc::<Stall>::default();
        Self { stalled: None, waker: signal.clone().into(), signal }
    }

    /// Lets the protocol at this `place` have its turn, unless it has had it before another's stall.
    /// If it stalls, so does the caller.
    fn take_turn<T>(
        &mut self,
        place: usize,
        protocol: Pin<&mut (impl Future<Output = Result<T>> + ?Sized)>,
        context: &Context<'_>,
        result: &mut Option<T>,
    ) -> Poll<Result<()>> {
        if result.is_some() || self.stalled.is_some_and(|stalled| place < stalled) {
            return Poll::Ready(Ok(()));
        }
        self.stalled = None;
        self.signal.0.store(false, Ordering::Relaxed);
        if let Poll::Ready(ended) = protocol.poll(&mut Context::from_waker(&self.waker)) {
            *result = Some(ended?);
        } else if self.signal.0.load(Ordering::Relaxed) {
            self.stalled = Some(place);
            context.waker().wake_by_ref();
            return Poll::Pending;
        }
        Poll::Ready(Ok(()))
    }
}
