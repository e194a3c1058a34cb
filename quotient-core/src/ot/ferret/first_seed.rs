//! The first seed of each direction, from another source of OTs.

use crate::base::{Block, Result, Secret, pieces};
use crate::kernels::Kernels;
use crate::ot::{BATCH, Counts, Origin, OtSource, STRIP};
use crate::session::{Hashers, Session, Sizes, Task, Work};

/// One batch in each direction.
struct Seeding<'a> {
    kernels: &'a dyn Kernels,
    source: &'a dyn OtSource,
    count: usize,
    sent: &'a mut [Block],
    received: &'a mut [Block],
    hashers: Hashers<'a>,
}

impl Task for Seeding<'_> {
    const WORK: Work = Work::SilentStart;

    fn sizes(&self) -> Sizes {
        Sizes::both(self.source.message_len(self.count))
    }

    /// The receiver puts its choice in each key's lowest bit.
    fn produce(&mut self, outgoing: &mut [u8]) {
        let mut choices = Secret::zeroed(self.count / 64);
        let hash = self.hashers.receiving.unused();
        self.source.receive(self.kernels, hash, self.received, &mut choices, outgoing);
        for (index, key) in self.received.iter_mut().enumerate() {
            key[0] = key[0] & !1 | choices[index / 64] >> (index % 64) & 1;
        }
    }

    /// The sender clears that bit in its keys q. Δ has it set, so the receiver's keys are still
    /// q ⊕ c·Δ.
    fn consume(&mut self, incoming: &[u8]) -> Result<()> {
        self.source.send(self.kernels, self.hashers.sending.unused(), self.sent, incoming);
        self.sent.iter_mut().for_each(|key| key[0] &= !1);
        Ok(())
    }
}

/// The keys of at least `count` OTs that this party sent, and then of as many that it received.
pub(super) async fn make(
    session: &Session<'_>,
    origin: &Origin<'_>,
    count: usize,
) -> Result<[Secret<Block>; 2]> {
    let count = count.next_multiple_of(STRIP);
    let source = match origin {
        Origin::Source(source) => &**source,
        Origin::Supply(supplier) => {
            let keys = supplier.take(session, &[Counts::both(count)]).await?.remove(0);
            return Ok(keys.map(|mut keys| keys.take(count).to_vec().into()));
        }
    };
    let mut seeds =
        [(); 2].map(|()| Secret::zeroed(if session.wire.has_peer() { count } else { 0 }));
    let [mut sent, mut received] = seeds.each_mut().map(|seed| seed.chunks_mut(BATCH));
    let mut series = session.series();
    let tasks = pieces(count, BATCH).map(|ots| Seeding {
        kernels: session.compute.kernels,
        source,
        count: ots.len(),
        sent: sent.next().unwrap_or_default(),
        received: received.next().unwrap_or_default(),
        hashers: series.draw().hashers(),
    });
    session.wire.exchange(tasks, drop).await?;
    Ok(seeds)
}
