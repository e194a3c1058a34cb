//! Silent OT: semi-honest Ferret (Yang, Weng, Lan, Zhang and Wang, ePrint 2020/924), with Half-Tree
//! (Guo, Yang, Wang, Zhang, Xie, Zhang and Liu, ePrint 2022/1431). One instance runs in each
//! direction.
//!
//! An epoch starts from a seed of correlated OTs: a table, and one OT for each level of each tree.
//!
//! 1. The sender grows each tree to its leaves v. For each level, it sends the sum of the left
//!    nodes plus the key of that level's OT.
//! 2. The receiver sends nothing. It learns v ⊕ e·Δ, where e has a single 1 in each tree.
//! 3. Each side adds its table times a public code A to its leaves.
//!
//! If the table's choices are x, the receiver's new choices are x·A ⊕ e, which look random under
//! LPN. The first outputs are the next epoch's seed, and the first seed comes from an [`Origin`].
//!
//! The messages are sent ahead of their need, so that taking OTs seldom costs a round.

mod first_seed;
mod lpn;
mod stream;
mod tree;

pub(crate) use lpn::Lpn;
pub(crate) use tree::TreeBuffers;

use super::{Counts, Origin};
use crate::base::{Block, Error, Held, Result, Role};
use crate::kernels::Kernels;
use crate::session::{Parcel, Session, Work};
use alloc::{collections::VecDeque, vec};
use core::cell::{Cell, RefCell};
use stream::Stream;
use tree::Tree;

/// The most keys of one direction that are made ahead, at 16 bytes each.
const MOST_RIPE: usize = 1 << 18;

/// How a session makes silent OTs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct SilentPlan {
    pub(crate) lpn: Lpn,
    /// How many OTs of each direction have their trees sent ahead.
    pub(crate) ahead: usize,
    /// The most hashed OTs that the stock for GMW holds. Their trees are sent ahead too.
    pub(crate) stocked: usize,
    /// How many OTs of each direction there is time to make while one round is awaited.
    pub(crate) in_a_wait: usize,
}

impl SilentPlan {
    /// How many of the next trees of each direction have their keys made ahead.
    fn ripe_trees(&self) -> usize {
        (2 * self.in_a_wait).min(self.ahead).min(MOST_RIPE) / self.lpn.leaves()
    }
}

/// Trees of one direction that have been handed out, so that no other task can use them.
#[derive(Default)]
pub(crate) struct Trees(VecDeque<Tree>);

impl Trees {
    /// The bytes that `count` trees hold until they are used: themselves, and their part of a seed.
    pub(super) fn memory(lpn: Lpn, count: usize) -> usize {
        count * (size_of::<Tree>() + lpn.tree_bytes() + 16 * lpn.seed_len() / lpn.trees)
    }

    /// Takes off the first `count` trees. A party that only counts has none, and takes none.
    pub(super) fn split_off(&mut self, count: usize) -> Self {
        Self(self.0.drain(..count.min(self.0.len())).collect())
    }

    /// Uses up as many trees as the `keys` need.
    pub(super) fn make(
        &mut self,
        kernels: &dyn Kernels,
        buffers: &mut TreeBuffers,
        mut keys: &mut [Block],
    ) {
        while !keys.is_empty() {
            let tree = self.0.pop_front().expect("the trees were counted for these keys");
            let count = tree.leaves().min(keys.len());
            let part = keys.split_off_mut(..count).expect("the part is within the keys");
            tree.into_keys(kernels, buffers, part);
        }
    }
}

/// How many trees this party sends, and how many it receives. Trees that make seeds are not
/// counted.
type TreeCounts = [u64; 2];

fn covers(have: TreeCounts, need: TreeCounts) -> bool {
    have[0] >= need[0] && have[1] >= need[1]
}

#[derive(Default)]
struct State {
    /// The stream that this party sends, and the one that it receives. A party that only counts has
    /// neither.
    streams: Option<[Stream; 2]>,
    /// The trees whose OTs protocols have taken, directly or from the stock. Orders stay a fixed
    /// number ahead of this.
    used: TreeCounts,
    /// The trees that have been handed out, to protocols or to the stock.
    claimed: TreeCounts,
    /// The trees whose messages have been posted.
    ordered: TreeCounts,
    /// The trees whose messages have been collected.
    arrived: TreeCounts,
    /// Ripe trees, of both directions together, that protocols have taken and no wait has replaced.
    ripe_taken: usize,
    /// Each message that is on its way, with the value that `arrived` takes once it is collected.
    on_the_way: VecDeque<(Parcel, TreeCounts)>,
    _held: Held,
}

#[derive(Clone, Copy, PartialEq)]
enum Status {
    Unseeded,
    Seeding,
    Ready,
    /// A claim or an order failed or was given up, so the parties may be out of step.
    Broken,
}

pub(super) struct Ferret {
    pub(super) silent: SilentPlan,
    status: Cell<Status>,
    /// Why trees that nobody had asked for could not be sent. The next claim reports it.
    failure: Cell<Option<Error>>,
    state: RefCell<State>,
}

impl Ferret {
    pub(super) fn new(silent: SilentPlan) -> Self {
        let status = Cell::new(Status::Unseeded);
        Self { silent, status, failure: Cell::new(None), state: RefCell::default() }
    }

    pub(super) fn is_unseeded(&self) -> bool {
        self.status.get() == Status::Unseeded
    }

    /// Orders trees in place of those that have been used, while a round is awaited. A failure is
    /// kept for the next claim, and not returned: the peer may have finished and left, and then no
    /// claim follows.
    pub(super) fn replenish(&self, session: &Session<'_>) {
        if self.status.get() == Status::Ready
            && let Err(error) = self.order(session, Work::Trees)
        {
            self.status.set(Status::Broken);
            self.failure.set(Some(error));
        }
    }

    /// How many OTs this wait has time to make for the stock. Replacing the ripe trees that were
    /// taken comes first.
    pub(super) fn spare_in_this_wait(&self) -> usize {
        let SilentPlan { lpn, in_a_wait, .. } = self.silent;
        let taken = &mut self.state.borrow_mut().ripe_taken;
        let replaced = (2 * in_a_wait / lpn.leaves()).min(*taken);
        *taken -= replaced;
        in_a_wait - replaced * lpn.leaves() / 2
    }

    /// Makes the keys that protocols will take next, as many as one wait has time for. This changes
    /// no key and no message, so the parties need not agree on it.
    pub(super) fn ripen(&self, session: &Session<'_>) {
        let count = self.silent.in_a_wait / self.silent.lpn.leaves();
        for stream in self.state.borrow_mut().streams.iter_mut().flatten() {
            stream.ripen(session, self.silent.ripe_trees(), count);
        }
    }

    /// Sends the messages of enough trees to be as far ahead of those used as the plan says.
    fn order(&self, session: &Session<'_>, work: Work) -> Result<()> {
        let SilentPlan { lpn, ahead, stocked, .. } = self.silent;
        let state = &mut *self.state.borrow_mut();
        let wanted =
            state.used.map(|trees| trees + (ahead + stocked).div_ceil(lpn.leaves()) as u64);
        let [sent, expected] = [0, 1].map(|side| {
            (lpn.positions(wanted[side]) - lpn.positions(state.ordered[side])) as usize
        });
        if sent + expected == 0 {
            return Ok(());
        }
        state.ordered = wanted;
        let mut message = vec![0; sent * lpn.tree_bytes()];
        if let Some([sending, _]) = &mut state.streams {
            sending.write(session, &mut message);
        }
        let amount = (sent * lpn.leaves()) as u64;
        let parcel = session.wire.send_ahead(message, expected * lpn.tree_bytes(), work, amount)?;
        state.on_the_way.push_back((parcel, wanted));
        Ok(())
    }

    /// The oldest message on its way, unless the peer may not have posted it yet.
    fn next_parcel(&self, session: &Session<'_>) -> Option<(Parcel, TreeCounts)> {
        let on_the_way = &mut self.state.borrow_mut().on_the_way;
        let (oldest, _) = on_the_way.front()?;
        if session.wire.is_due(oldest) { on_the_way.pop_front() } else { None }
    }

    /// Takes in the messages that are due, until the trees that are `needed` have arrived. Returns
    /// whether they have.
    async fn receive_due(&self, session: &Session<'_>, needed: TreeCounts) -> Result<bool> {
        while !covers(self.state.borrow().arrived, needed) {
            let Some((parcel, arrived)) = self.next_parcel(session) else { return Ok(false) };
            let mut message = session.wire.receive(parcel).await?;
            let state = &mut *self.state.borrow_mut();
            state.arrived = arrived;
            if let Some([_, receiving]) = &mut state.streams {
                receiving.read(session, &mut message);
            }
        }
        Ok(true)
    }

    async fn receive(&self, session: &Session<'_>, needed: TreeCounts, work: Work) -> Result<()> {
        while !self.receive_due(session, needed).await? {
            session.wire.wait_a_round(work).await;
        }
        Ok(())
    }

    fn hand_out(&self, counts: [usize; 2]) -> [Trees; 2] {
        let Some(streams) = &mut self.state.borrow_mut().streams else { return Default::default() };
        [0, 1].map(|side| Trees(streams[side].unclaimed.drain(..counts[side]).collect()))
    }

    /// Hands out `count` trees of each direction for the stock, or `None` if they would have to be
    /// waited for.
    pub(super) async fn claim_for_stock(
        &self,
        session: &Session<'_>,
        count: usize,
    ) -> Result<Option<[Trees; 2]>> {
        if self.status.get() != Status::Ready {
            return Ok(None);
        }
        let needed = self.state.borrow().claimed.map(|trees| trees + count as u64);
        let unfinished = Unfinished(&self.status);
        let are_here = self.receive_due(session, needed).await?;
        unfinished.finish();
        Ok(are_here.then(|| {
            self.state.borrow_mut().claimed = needed;
            self.hand_out([count; 2])
        }))
    }

    /// Makes the first seeds and sends the first trees, in two rounds.
    async fn start(&self, session: &Session<'_>, origin: &Origin<'_>) -> Result<()> {
        let lpn = self.silent.lpn;
        let [sent, received] = first_seed::make(session, origin, lpn.seed_len()).await?;
        let mut series = session.series();
        let mut keys = [(); 2].map(|()| series.draw().joint_key());
        if session.role == Role::Second {
            keys.reverse();
        }
        let streams = session.wire.has_peer().then(|| {
            [
                Stream::new(session, lpn, keys[0], sent, Some(origin.delta())),
                Stream::new(session, lpn, keys[1], received, None),
            ]
        });
        // Each direction holds the trees that are sent ahead, the seeds of the two epochs in which
        // those begin and end, and the keys of its ripe trees.
        let trees = Trees::memory(lpn, (self.silent.ahead + self.silent.stocked) / lpn.leaves());
        let keys = 2 * lpn.seed_len() + self.silent.ripe_trees() * lpn.leaves();
        let _held = session.compute.hold(2 * (trees + keys * size_of::<Block>()));
        self.state.replace(State { streams, _held, ..State::default() });
        self.order(session, Work::SilentStart)?;
        let ordered = self.state.borrow().ordered;
        self.receive(session, ordered, Work::SilentStart).await
    }

    /// Hands out this many `trees`: first those that this party sends, then those that it receives.
    /// `from_stock` says how many trees' OTs of each direction the caller has also taken from the
    /// stock, so that those are replaced too.
    pub(super) async fn claim(
        &self,
        session: &Session<'_>,
        origin: &Origin<'_>,
        trees: Counts,
        from_stock: usize,
    ) -> Result<[Trees; 2]> {
        if self.status.get() == Status::Broken {
            let why = "the session has no OTs after an earlier failure";
            return Err(self.failure.take().unwrap_or_else(|| Error::Channel(why.into())));
        }
        let unfinished = Unfinished(&self.status);
        self.ensure_started(session, origin).await?;
        let counts = [trees.sent, trees.received];
        let needed = self.book(counts, from_stock);
        if !covers(self.state.borrow().ordered, needed) {
            self.order(session, Work::Trees)?;
        }
        self.receive(session, needed, Work::Trees).await?;
        unfinished.finish();
        Ok(self.hand_out(counts))
    }

    /// The first of several joined protocols makes the seeds, and the others wait for it.
    async fn ensure_started(&self, session: &Session<'_>, origin: &Origin<'_>) -> Result<()> {
        if self.status.get() == Status::Unseeded {
            self.status.set(Status::Seeding);
            self.start(session, origin).await?;
            self.status.set(Status::Ready);
        }
        while self.status.get() == Status::Seeding {
            session.wire.wait_a_round(Work::SilentStart).await;
        }
        Ok(())
    }

    /// Enters a claim in the counts, and returns how many trees must have arrived to meet it.
    fn book(&self, counts: [usize; 2], from_stock: usize) -> TreeCounts {
        let state = &mut *self.state.borrow_mut();
        for (side, count) in counts.into_iter().enumerate() {
            state.used[side] += (count + from_stock) as u64;
            state.claimed[side] += count as u64;
            state.ripe_taken = (state.ripe_taken + count).min(2 * self.silent.ripe_trees());
        }
        state.claimed
    }
}

/// Marks silent OT as broken if it is dropped, as it is when a claim fails or is given up.
struct Unfinished<'a>(&'a Cell<Status>);

impl Unfinished<'_> {
    fn finish(self) {
        core::mem::forget(self);
    }
}

impl Drop for Unfinished<'_> {
    fn drop(&mut self) {
        self.0.set(Status::Broken);
    }
}

#[cfg(test)]
mod tests;
