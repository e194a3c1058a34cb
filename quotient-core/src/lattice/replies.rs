//! A product's second round: each party multiplies by its share of the other factor, and replies.

use super::encryption::Encrypted;
use super::packing::Operand;
use super::plaintexts::Plaintexts;
use super::scheme::{Coins, Scheme};
use super::sums::Sums;
use super::tiling::Tiling;
use crate::block::Secret;
use crate::compute::pieces;
use crate::kernels::Kernels;
use crate::protocol::{Sizes, Task, Work};
use crate::{Party, Result};
use alloc::{sync::Arc, vec::Vec};

/// What all tasks share.
struct Product<'a> {
    kernels: &'a dyn Kernels,
    scheme: &'a Scheme,
    tiling: &'a Tiling,
    encrypted: &'a Encrypted,
    nanos_a_reply: usize,
}

struct Reply<'a> {
    product: &'a Product<'a>,
    /// The outer tiles of the image and of the filter.
    outer: [usize; 2],
    /// A block of sums, and which is this task's, if this party replies.
    sum: Option<(Arc<Sums>, usize)>,
    coins: Option<Coins>,
    /// The useful coefficients, and this party's shares of them.
    useful: Vec<usize>,
    shares: Secret<u64>,
}

impl Task for Reply<'_> {
    const WORK: Work = Work::Lattice;

    fn sizes(&self) -> Sizes {
        let Product { scheme, tiling, encrypted, .. } = self.product;
        let bytes = Scheme::reply_bytes(scheme.parameters, tiling.packing.count_useful(self.outer));
        Sizes {
            outgoing: bytes * usize::from(encrypted.replies),
            incoming: bytes * usize::from(encrypted.key.is_some()),
        }
    }

    fn amount(&self) -> usize {
        self.product.nanos_a_reply
    }

    fn produce(&mut self, outgoing: &mut [u8]) {
        let Product { kernels, scheme, tiling, encrypted, .. } = *self.product;
        self.useful.reserve(tiling.packing.count_useful(self.outer));
        tiling.packing.for_useful(self.outer, |_, coefficient| self.useful.push(coefficient));
        let (Some((sums, index)), Some(coins)) = (self.sum.take(), self.coins.take()) else {
            return self.shares = Secret::zeroed(self.useful.len());
        };
        let (sum, public_key) = (sums.get(index), &encrypted.public_key);
        self.shares = scheme.reply(kernels, sum, public_key, &self.useful, coins, outgoing);
        self.shares.iter_mut().for_each(|mask| *mask = mask.wrapping_neg());
    }

    fn consume(&mut self, incoming: &[u8]) -> Result<()> {
        let Product { kernels, scheme, encrypted, .. } = *self.product;
        if let Some(key) = &encrypted.key {
            let decrypted = scheme.decrypt(kernels, key, &self.useful, incoming);
            let pairs = self.shares.iter_mut().zip(decrypted.iter());
            pairs.for_each(|(share, part)| *share = share.wrapping_add(*part));
        }
        Ok(())
    }
}

impl Party<'_> {
    /// Adds a share of the product to `result`. `shares` are this party's of the image and the
    /// filter, and `tiling` is the one that `encrypted` was made for, or that one's
    /// [`gradient`](Tiling::gradient).
    pub(crate) fn multiply(
        &mut self,
        encrypted: &Encrypted,
        tiling: &Tiling,
        shares: [&[u64]; 2],
        result: &mut [u64],
    ) -> Result<()> {
        assert!(
            tiling.is_private() && tiling.encoded() == encrypted.tiling.encoded(),
            "the flood must hide the noise"
        );
        let Self { wire, tools, random, lattice, .. } = self;
        let (compute, packing, plain) = (tools.compute, tiling.packing, tiling.plain());
        let (inner, outer) = (packing.inner(), packing.outer(tiling.encrypted));
        let (scheme, replies) = (&*lattice.scheme(tiling.parameters), outer * packing.outer(plain));
        let nanos_a_reply = tiling.replying(false).nanos as usize / replies;
        let product =
            &Product { kernels: compute.kernels, scheme, tiling, encrypted, nanos_a_reply };

        let _block = compute.hold(usize::from(encrypted.replies) * tiling.block_memory());
        let tile = |index: usize| {
            let transposed = index % inner * outer + index / inner;
            &encrypted.tiles[if tiling.is_second_use { transposed } else { index }]
        };
        let (tiles, [height, width]) =
            (&Vec::from_iter((0..outer * inner).map(tile)), tiling.block());
        let blocks = pieces(packing.outer(plain), width).flat_map(|columns| {
            let plaintexts = encrypted.replies.then(|| {
                Plaintexts::of(compute, scheme, tiling, shares[plain as usize], columns.clone())
            });
            pieces(outer, height).map(move |rows| {
                let tiles = &tiles[rows.start * inner..rows.end * inner];
                let sums = plaintexts.as_ref().map(|plaintexts| {
                    Arc::new(Sums::of(compute, tiling.parameters, tiles, plaintexts))
                });
                (rows, columns.clone(), sums)
            })
        });
        let pairs = blocks.flat_map(|(rows, columns, sums)| {
            let pairs = rows.flat_map(move |row| columns.clone().map(move |column| [row, column]));
            pairs
                .enumerate()
                .map(move |(index, pair)| (pair, sums.clone().map(|sums| (sums, index))))
        });
        let tasks = pairs.map(|([row, column], sum)| Reply {
            product,
            outer: if plain == Operand::Filter { [row, column] } else { [column, row] },
            sum,
            coins: Some(Coins::draw(random)),
            useful: Vec::new(),
            shares: Secret::default(),
        });
        wire.exchange(tasks, |done| {
            let mut shares = done.shares.iter();
            packing.for_useful(done.outer, |index, _| {
                result[index] = result[index].wrapping_add(shares.next().copied().unwrap_or(0))
            });
        })
    }
}
