//! A product's first round: the parties swap encryptions of their shares of one factor.

use crate::base::{Held, Result, Role, Secret, Split};
use crate::compute::Compute;
use crate::kernels::Kernels;
use crate::lattice::{Ciphertext, Coins, Direction, Scheme, Schemes, SecretKey, Tiling};
use crate::plan::ciphertext_nanos;
use crate::session::{Hashers, Session, Sizes, Task, Work};
use alloc::vec::Vec;

/// A factor, encrypted for the products of one [`Tiling`].
pub(crate) struct Encrypted {
    pub(crate) tiling: Tiling,
    /// How the image is split between the parties, if it is.
    pub(super) split: Option<Split>,
    /// This party's keys. It needs none if it holds the whole plain factor, since the peer then
    /// never replies.
    pub(super) keys: Vec<SecretKey>,
    /// Whether this party has a share of the plain factor, and so replies. If not, it gets no
    /// ciphertexts.
    pub(super) replies: bool,
    /// The peer's encryption of zero.
    pub(super) public_key: Ciphertext,
    /// The sum of both shares of the factor, under the peer's keys: for each row, a ciphertext for
    /// each inner tile.
    pub(super) tiles: Vec<Ciphertext>,
    _held: Held,
}

impl Encrypted {
    /// Drops it on the pool, since wiping its ciphertexts takes a while.
    pub(crate) fn wipe(self, compute: Compute<'_>) {
        compute.for_each(self.tiles, drop);
    }
}

/// What all tasks share.
struct Common<'a> {
    kernels: &'a dyn Kernels,
    scheme: &'a Scheme,
    tiling: &'a Tiling,
    share: &'a [u64],
    keys: &'a [SecretKey],
    replies: bool,
}

struct Encryption<'a> {
    common: &'a Common<'a>,
    /// Its row and its inner tile, or `None` for the public key.
    place: Option<[usize; 2]>,
    sends: bool,
    receives: bool,
    /// For each body.
    coins: Vec<Coins>,
    bodies: usize,
    hashers: Hashers<'a>,
    /// Becomes the peer's share plus this party's, under the peer's key.
    sum: &'a mut Ciphertext,
}

impl Task for Encryption<'_> {
    const WORK: Work = Work::Lattice;

    fn sizes(&self) -> Sizes {
        let bytes = self.bodies * Scheme::body_bytes(self.common.scheme.parameters);
        Sizes::each_way(self.sends, self.receives, bytes)
    }

    fn amount(&self) -> usize {
        ciphertext_nanos(self.common.scheme.parameters, [self.bodies, 1]) as usize
    }

    /// The side that encrypts.
    fn produce(&mut self, outgoing: &mut [u8]) {
        let Common { kernels, scheme, tiling, share, keys, replies } = *self.common;
        let uniform = self.sends.then(|| scheme.uniform(kernels, self.hashers.sending.unused()));
        let mut outgoing = outgoing.chunks_mut(Scheme::body_bytes(scheme.parameters));
        for (key, coins) in self.coins.drain(..).enumerate() {
            let mut message = Secret::zeroed(scheme.parameters.degree);
            if let Some([row, inner]) = self.place {
                let place = |index: usize, coefficient: usize| message[coefficient] = share[index];
                let tile = [tiling.row(row).start + key, inner];
                tiling.packing.for_placed(tiling.encrypted, tile, place);
            }
            let encoded = scheme.encode(kernels, &message, coins);
            if let Some((uniform, outgoing)) = uniform.as_ref().zip(outgoing.next()) {
                scheme.encrypt(kernels, &keys[key], uniform, &encoded, outgoing);
            }
            if replies {
                let own =
                    if self.place.is_some() { encoded } else { Secret::zeroed(encoded.len()) };
                self.sum.bodies.push(own);
            }
        }
    }

    /// The side that will reply.
    fn consume(&mut self, incoming: &[u8]) -> Result<()> {
        let Common { kernels, scheme, replies, .. } = *self.common;
        if !self.receives {
            // With a uniform half of zero, this party's own share is a ciphertext under any key.
            self.sum.uniform = Secret::zeroed(usize::from(replies) * scheme.parameters.words());
            return Ok(());
        }
        self.sum.uniform = scheme.uniform(kernels, self.hashers.receiving.unused()).into();
        let received = incoming.chunks(Scheme::body_bytes(scheme.parameters));
        // Enc(X₁) + X₂
        (received.zip(&mut self.sum.bodies))
            .try_for_each(|(received, body)| scheme.add_received(kernels, received, body))
    }
}

/// Encrypts the factor that `tiling` names, under fresh keys. `shares` are this party's additive
/// shares of the image and the filter. `holders` names, for each of the two, the party that knows
/// all of it, if one does. `split` is how the image is split between the parties.
pub(crate) async fn encrypt(
    session: &Session<'_>,
    schemes: &Schemes,
    tiling: Tiling,
    shares: [&[u64]; 2],
    holders: [Option<Role>; 2],
    split: Option<Split>,
) -> Result<Encrypted> {
    let scheme = &*schemes.get(tiling.encoded());
    let kernels = session.compute.kernels;
    let coins = || Coins::draw(&mut session.random());
    let multiplies = |role: Role| holders[tiling.plain() as usize] != Some(role.other());
    let replies = multiplies(session.role);
    let count = if multiplies(session.role.other()) { tiling.keys } else { 0 };
    let mut keys = Vec::from_iter((0..count).map(|_| SecretKey::default()));
    let jobs = Vec::from_iter(keys.iter_mut().map(|key| (key, coins())));
    session.compute.for_each(jobs, |(key, coins)| *key = scheme.secret_key(kernels, coins));
    let share = shares[tiling.encrypted as usize];
    let common = &Common { kernels, scheme, tiling: &tiling, share, keys: &keys, replies };

    let count = tiling.rows() * tiling.packing.inner();
    let mut tiles: Vec<_> = (0..count).map(|_| Ciphertext::default()).collect();
    let mut public_key = Ciphertext::default();
    let _held = session.compute.hold(usize::from(replies) * tiling.ciphertext_memory());
    let mut series = session.series();
    let sums = [&mut public_key].into_iter().chain(&mut tiles);
    let inner = tiling.packing.inner();
    let tasks = sums.enumerate().map(|(index, sum)| {
        let place = index.checked_sub(1).map(|index| [index / inner, index % inner]);
        let bodies = place.map_or(tiling.keys, |[row, _]| tiling.row(row).len());
        let is_needed_by = |replier: Role| {
            let direction = Direction { tiling: &tiling, split, replier };
            multiplies(replier) && place.is_none_or(|place| direction.needs_ciphertext(place))
        };
        Encryption {
            common,
            place,
            sends: is_needed_by(session.role.other()),
            receives: is_needed_by(session.role),
            coins: (0..bodies).map(|_| coins()).collect(),
            bodies,
            hashers: series.draw().hashers(),
            sum,
        }
    });
    session.wire.exchange(tasks, drop).await?;
    Ok(Encrypted { tiling, split, keys, replies, public_key, tiles, _held })
}
