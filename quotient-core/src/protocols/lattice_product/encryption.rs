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
    /// This party's key. It needs none if it holds the whole plain factor, since the peer then
    /// never replies.
    pub(super) key: Option<SecretKey>,
    /// Whether this party has a share of the plain factor, and so replies. If not, it gets no
    /// ciphertexts.
    pub(super) replies: bool,
    /// The peer's encryption of zero.
    pub(super) public_key: Ciphertext,
    /// The sum of both shares of the factor, under the peer's key. The inner tile varies fastest.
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
    key: Option<&'a SecretKey>,
    replies: bool,
}

struct Encryption<'a> {
    common: &'a Common<'a>,
    /// `None` for the public key.
    tile: Option<[usize; 2]>,
    sends: bool,
    receives: bool,
    coins: Option<Coins>,
    hashers: Hashers<'a>,
    /// Becomes the peer's share plus this party's, under the peer's key.
    sum: &'a mut Ciphertext,
}

impl Task for Encryption<'_> {
    const WORK: Work = Work::Lattice;

    fn sizes(&self) -> Sizes {
        let bytes = Scheme::ciphertext_bytes(self.common.scheme.parameters);
        Sizes::each_way(self.sends, self.receives, bytes)
    }

    fn amount(&self) -> usize {
        ciphertext_nanos(self.common.scheme.parameters) as usize
    }

    /// The side that encrypts.
    fn produce(&mut self, outgoing: &mut [u8]) {
        let Common { kernels, scheme, tiling, share, key, replies } = *self.common;
        let mut message = Secret::zeroed(scheme.parameters.degree);
        if let Some(tile) = self.tile {
            let place = |index: usize, coefficient: usize| message[coefficient] = share[index];
            tiling.packing.for_placed(tiling.encrypted, tile, place);
        }
        let encoded =
            scheme.encode(kernels, &message, self.coins.take().expect("a task runs once"));
        if let Some(key) = key.filter(|_| self.sends) {
            let uniform = scheme.uniform(kernels, self.hashers.sending.unused());
            scheme.encrypt(kernels, key, &uniform, &encoded, outgoing);
        }
        if replies {
            self.sum.body =
                if self.tile.is_some() { encoded } else { Secret::zeroed(encoded.len()) };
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
        scheme.add_received(kernels, incoming, &mut self.sum.body) // Enc(X₁) + X₂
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
    let key = multiplies(session.role.other()).then(|| scheme.secret_key(kernels, coins()));
    let share = shares[tiling.encrypted as usize];
    let common = &Common { kernels, scheme, tiling: &tiling, share, key: key.as_ref(), replies };

    let count = tiling.packing.outer(tiling.encrypted) * tiling.packing.inner();
    let mut tiles: Vec<_> = (0..count).map(|_| Ciphertext::default()).collect();
    let mut public_key = Ciphertext::default();
    let _held = session.compute.hold(usize::from(replies) * tiling.ciphertext_memory());
    let mut series = session.series();
    let sums = [&mut public_key].into_iter().chain(&mut tiles);
    let inner = tiling.packing.inner();
    let tasks = sums.enumerate().map(|(index, sum)| {
        let tile = index.checked_sub(1).map(|tile| [tile / inner, tile % inner]);
        let is_needed_by = |replier: Role| {
            let direction = Direction { tiling: &tiling, split, replier };
            multiplies(replier) && tile.is_none_or(|tile| direction.needs_ciphertext(tile))
        };
        Encryption {
            common,
            tile,
            sends: is_needed_by(session.role.other()),
            receives: is_needed_by(session.role),
            coins: Some(coins()),
            hashers: series.draw().hashers(),
            sum,
        }
    });
    session.wire.exchange(tasks, drop).await?;
    Ok(Encrypted { tiling, split, key, replies, public_key, tiles, _held })
}
