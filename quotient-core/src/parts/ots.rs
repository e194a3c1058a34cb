//! OTs for protocols of the caller's. They come from the session's store, and serve nothing else.

use super::ot_batches::{Made, Queue};
use super::{ReceivedOts, SentOts, part};
use crate::base::{Block, Result, Secret, pieces};
use crate::engine::Party;
use crate::ot::{BATCH, Counts};
use alloc::{vec, vec::Vec};
use core::marker::PhantomData;
use core::mem::take;

/// Random OTs. The sender gets two random keys of 128 bits, and the receiver a random choice and the
/// key for it. One party performs [`send`](Self::send), and the other [`receive`](Self::receive).
///
/// # Cost
/// That of [`CorrelatedOts`], and a hash of each key: four blocks of AES for the sender, and two for the receiver.
///
/// # The caller must guarantee
/// Besides [what every part needs](super#what-every-caller-must-guarantee), that a key masks only one
/// message, and is never stored. The types see to that until the keys are taken out.
///
/// ```
/// use quotient_core::parts::RandomOts;
/// use quotient_core::{Compute, Plan, Role, testing::as_both_parties};
///
/// let [(sent, _), (_, received)] = as_both_parties(Plan::default(), Compute::PORTABLE, |party| {
///     Ok(match party.role() {
///         Role::First => (Some(party.perform(RandomOts::send(100))?), None),
///         Role::Second => (None, Some(party.perform(RandomOts::receive(100))?)),
///     })
/// });
/// for (sent, received) in sent.unwrap().zip(received.unwrap()) {
///     let (flip, key) = received.choose(true);
///     assert_eq!(sent.into_keys_after(flip)[1], key);
/// }
/// ```
pub struct RandomOts<Side>(usize, PhantomData<Side>);

/// Random correlated OTs. The sender gets keys q and q ⊕ Δ, and the receiver a random choice c and the key
/// q ⊕ c·Δ. One party performs [`send`](Self::send), and the other [`receive`](Self::receive).
///
/// # Cost
/// By SoftSpoken, one message from the receiver: 31 bits an OT on a fast link, and 15 on a slow one.
/// Silent OT sends one or two bits, after a few megabytes to start. The [`Plan`](crate::Plan) chooses.
///
/// # The caller must guarantee
/// Besides what [`RandomOts`] need:
///
/// - **The peer never learns Δ, or both keys of an OT.** Δ is the whole session's, so that would open all
///   that this party has sent in it, or will.
/// - A key is hashed before it masks anything, by a tweakable correlation-robust hash with tweaks that
///   never repeat. Unhashed, keys suit only uses such as free-XOR labels and bit MACs.
/// - It relies on 127 secret bits. Δ's lowest is 1, and q's may always be 0.
///
/// ```
/// use quotient_core::parts::CorrelatedOts;
/// use quotient_core::{Compute, Plan, Role, testing::as_both_parties};
///
/// let [(sent, _), (_, received)] = as_both_parties(Plan::default(), Compute::PORTABLE, |party| {
///     Ok(match party.role() {
///         Role::First => (Some(party.perform(CorrelatedOts::send(100))?), None),
///         Role::Second => (None, Some(party.perform(CorrelatedOts::receive(100))?)),
///     })
/// });
/// let sent = sent.unwrap();
/// let delta = *sent.delta().unwrap();
/// for (sent, received) in sent.zip(received.unwrap()) {
///     let ([zero, one], (choice, key)) = (sent.into_keys(), received.into_key());
///     assert_eq!([zero[0] ^ one[0], zero[1] ^ one[1]], delta);
///     assert_eq!(key, if choice { one } else { zero });
/// }
/// ```
pub struct CorrelatedOts<Side>(usize, PhantomData<Side>);

macro_rules! both_sides {
    ($name:ident, is_hashed: $is_hashed:literal) => {
        impl $name<SentOts> {
            /// The sender's side of `count` OTs.
            pub fn send(count: usize) -> Self {
                Self(count, PhantomData)
            }
        }

        impl $name<ReceivedOts> {
            /// The receiver's side of `count` OTs.
            pub fn receive(count: usize) -> Self {
                Self(count, PhantomData)
            }
        }

        part!($name<SentOts> => SentOts, |Self(count, _), party| {
            let queue = make(party, count, true, $is_hashed).await?;
            let delta = if $is_hashed { Vec::new() } else { vec![party.store.delta().get()] };
            Ok(SentOts { queue, delta: delta.into() })
        });

        part!($name<ReceivedOts> => ReceivedOts, |Self(count, _), party| {
            make(party, count, false, $is_hashed).await.map(ReceivedOts)
        });
    };
}

both_sides!(RandomOts, is_hashed: true);
both_sides!(CorrelatedOts, is_hashed: false);

async fn make(party: &Party<'_>, count: usize, is_sender: bool, is_hashed: bool) -> Result<Queue> {
    let Party { session, store, .. } = party;
    let mut requests =
        pieces(count, BATCH).map(|ots| (ots.len(), Counts::one_way(is_sender, ots.len())));
    let mut queue = Queue::default();
    while let Some(mut slab) = store.next_slab(session, &mut requests, None).await? {
        let mut batches = Vec::from_iter(slab.transfers.iter_mut().map(|it| Made {
            count: it.request,
            keys: take(if is_sender { &mut it.sent } else { &mut it.received }),
            choices: take(&mut it.choices),
        }));
        if is_hashed {
            hash(party, &mut batches, is_sender);
        }
        batches.into_iter().for_each(|made| queue.push(made));
    }
    Ok(queue)
}

/// Replaces each key by its hash, and a sender's q by H(q) and H(q ⊕ Δ).
fn hash(party: &Party<'_>, batches: &mut [Made], is_sender: bool) {
    let (compute, delta, mut series) =
        (party.session.compute, party.store.delta(), party.session.series());
    let jobs = batches.iter_mut().map(|made| (made, series.draw().hashers()));
    compute.for_each(jobs, |(made, hashers)| {
        let mut hasher = if is_sender { hashers.sending } else { hashers.receiving };
        let offsets = &[[0; 2], delta.get()][..1 + usize::from(is_sender)];
        let mut hashes = Secret::<Block>::zeroed(offsets.len() * made.keys.len());
        compute.kernels.prg().hash_blocks(
            hasher.reserve(made.keys.len()),
            &made.keys,
            offsets,
            &mut hashes,
        );
        made.keys = hashes;
    });
}
