//! A product's first round: the parties swap encryptions of their shares of one factor.

use super::scheme::{Ciphertext, Coins, Scheme, SecretKey};
use super::tiling::{CIPHERTEXT_NANOS, Tiling};
use crate::block::Secret;
use crate::buffer::Held;
use crate::kernels::Kernels;
use crate::protocol::{Hashers, Sizes, Task, Work};
use crate::{Party, Result, Role};
use alloc::vec::Vec;

/// A factor, encrypted for the products of one [`Tiling`].
pub(crate) struct Encrypted {
    pub(crate) tiling: Tiling,
    /// This party's key, unless the peer has nothing to multiply by.
    pub(super) key: Option<SecretKey>,
    /// Whether this party has anything to multiply by. If not, the ciphertexts are empty.
    pub(super) replies: bool,
    /// The peer's encryption of zero.
    pub(super) public_key: Ciphertext,
    /// The whole factor under the peer's key, counting inner tiles first.
    pub(super) tiles: Vec<Ciphertext>,
    _held: Held,
}

/// What all tasks share.
struct Factor<'a> {
    kernels: &'a dyn Kernels,
    scheme: &'a Scheme,
    tiling: &'a Tiling,
    share: &'a [u64],
    key: Option<&'a SecretKey>,
    replies: bool,
}

struct Encryption<'a> {
    factor: &'a Factor<'a>,
    /// `None` for the public key.
    tile: Option<usize>,
    coins: Option<Coins>,
    hashers: Hashers<'a>,
    /// Becomes the peer's share plus this party's, under the peer's key.
    sum: &'a mut Ciphertext,
}

impl Task for Encryption<'_> {
    const WORK: Work = Work::Lattice;

    fn sizes(&self) -> Sizes {
        let bytes = Scheme::ciphertext_bytes(self.factor.scheme.parameters);
        Sizes {
            outgoing: bytes * usize::from(self.factor.key.is_some()),
            incoming: bytes * usize::from(self.factor.replies),
        }
    }

    fn amount(&self) -> usize {
        self.factor.scheme.parameters.scaled(CIPHERTEXT_NANOS) as usize
    }

    fn produce(&mut self, outgoing: &mut [u8]) {
        let Factor { kernels, scheme, tiling, share, key, replies } = *self.factor;
        let (mut message, inner) =
            (Secret::zeroed(scheme.parameters.degree), tiling.packing.inner());
        if let Some(tile) = self.tile {
            let place = |index: usize, coefficient: usize| message[coefficient] = share[index];
            tiling.packing.for_placed(tiling.encrypted, [tile / inner, tile % inner], place);
        }
        let encoded =
            scheme.encode(kernels, &message, self.coins.take().expect("a task runs once"));
        if let Some(key) = key {
            let uniform = scheme.uniform(kernels, self.hashers.sending.unused());
            scheme.encrypt(kernels, key, &uniform, &encoded, outgoing);
        }
        if replies {
            self.sum.body =
                if self.tile.is_some() { encoded } else { Secret::zeroed(encoded.len()) };
        }
    }

    fn consume(&mut self, incoming: &[u8]) -> Result<()> {
        let Factor { kernels, scheme, replies, .. } = *self.factor;
        if !replies {
            return Ok(());
        }
        self.sum.uniform = scheme.uniform(kernels, self.hashers.receiving.unused()).into();
        scheme.add_received(kernels, incoming, &mut self.sum.body)
    }
}

impl Party<'_> {
    /// Encrypts the factor that `tiling` names, under fresh keys. `shares` are this party's
    /// additive shares of the image and the filter. A factor's holder has all of it.
    pub(crate) fn encrypt(
        &mut self,
        tiling: Tiling,
        shares: [&[u64]; 2],
        holders: [Option<Role>; 2],
    ) -> Result<Encrypted> {
        let Self { wire, tools, random, lattice, .. } = self;
        let scheme = &*lattice.scheme(tiling.encoded());
        let multiplies = |role: Role| holders[tiling.plain() as usize] != Some(role.other());
        let (kernels, replies) = (tools.compute.kernels, multiplies(tools.role));
        let key =
            multiplies(tools.role.other()).then(|| scheme.secret_key(kernels, Coins::draw(random)));
        let share = shares[tiling.encrypted as usize];
        let factor =
            &Factor { kernels, scheme, tiling: &tiling, share, key: key.as_ref(), replies };

        let count = tiling.packing.outer(tiling.encrypted) * tiling.packing.inner();
        let mut tiles: Vec<_> = (0..count).map(|_| Ciphertext::default()).collect();
        let (mut public_key, mut series) = (Ciphertext::default(), wire.series());
        let sums = [&mut public_key].into_iter().chain(&mut tiles);
        let tasks = sums.enumerate().map(|(index, sum)| Encryption {
            factor,
            tile: index.checked_sub(1),
            coins: Some(Coins::draw(random)),
            hashers: tools.session.hashers(series.draw()),
            sum,
        });
        wire.exchange(tasks, drop)?;
        let _held = tools.compute.hold(usize::from(replies) * tiling.ciphertext_memory());
        Ok(Encrypted { tiling, key, replies, public_key, tiles, _held })
    }
}
