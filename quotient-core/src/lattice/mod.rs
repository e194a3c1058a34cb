//! Matrix products and convolutions by ring-LWE, in two rounds.
//!
//! Each party encrypts its share of one factor under a key of its own, new for each product. The
//! other adds its own share of that factor, multiplies by its share of the second, and replies.

mod packing;
mod parameters;
mod scheme;
mod sums;
mod tiling;

pub(crate) use packing::Correlation;
pub(crate) use tiling::Tiling;

use crate::block::Secret;
use crate::compute::pieces;
use crate::kernels::{Kernels, Modulus, Ntt};
use crate::protocol::{Hashers, Random, Sizes, Task, Work};
use crate::{Party, Plan, Result, Role};
use alloc::{collections::BTreeMap, sync::Arc, vec::Vec};
use packing::Operand;
use parameters::Parameters;
use scheme::{Ciphertext, Coins, Scheme, SecretKey};
use sums::Sums;
use tiling::{CIPHERTEXT_NANOS, PLAINTEXT_NANOS, PRODUCT_NANOS, REPLY_NANOS};
use zeroize::Zeroizing;

// Sums are made in blocks of up to this many rows, and enough columns to use each ciphertext
// several times within this many bytes of plaintexts. The order of replies follows, so these are
// agreed with the peer.
const BLOCK_ROWS: usize = 16;
const BLOCK_COLUMNS: usize = 4;
const BLOCK_BYTES: usize = 1 << 24;

/// Public tables and choices, which every step needs again.
#[derive(Default)]
pub(crate) struct LatticeCache {
    tilings: BTreeMap<(Correlation, u32, [bool; 2]), Option<Tiling>>,
    schemes: BTreeMap<Parameters, Arc<Scheme>>,
    transforms: BTreeMap<(u64, usize), Arc<Ntt>>,
}

impl LatticeCache {
    /// `holders` are the parties, if any, that know the image and the filter.
    pub(crate) fn tiling(
        &mut self,
        plan: &Plan,
        product: Correlation,
        ring: u32,
        holders: [Option<Role>; 2],
    ) -> Option<Tiling> {
        let is_held = holders.map(|holder| holder.is_some());
        *self
            .tilings
            .entry((product, ring, is_held))
            .or_insert_with(|| Tiling::cheapest(plan, product, ring, is_held))
    }

    fn scheme(&mut self, parameters: Parameters) -> Arc<Scheme> {
        let degree = parameters.degree;
        let transform = |prime: u64| {
            self.transforms
                .entry((prime, degree))
                .or_insert_with(|| Ntt::new(Modulus(prime), degree).into())
                .clone()
        };
        self.schemes
            .entry(parameters)
            .or_insert_with(|| Scheme::new(parameters, transform).into())
            .clone()
    }
}

fn coins(random: &mut Random) -> Coins {
    Coins(Zeroizing::new(bytemuck::cast(random.bytes::<32>())))
}

/// What all tasks of one product share.
struct Product<'a> {
    kernels: &'a dyn Kernels,
    scheme: &'a Scheme,
    tiling: Tiling,
    /// This party's shares of the image and the filter.
    shares: [&'a [u64]; 2],
    /// This party's key, unless the peer has nothing to multiply by.
    key: Option<SecretKey>,
    /// Whether this party has anything to multiply by.
    replies: bool,
}

impl Product<'_> {
    /// The coefficients of an operand's tile, counting inner tiles first.
    fn tile(&self, operand: Operand, index: Option<usize>) -> Secret<u64> {
        let (packing, mut coefficients) =
            (&self.tiling.packing, Secret::zeroed(self.scheme.parameters.degree));
        if let Some(index) = index {
            packing.place(
                operand,
                self.shares[operand as usize],
                index / packing.inner(),
                index % packing.inner(),
                &mut coefficients,
            );
        }
        coefficients
    }

    fn amount(&self, nanos: u64) -> usize {
        nanos as usize * (self.scheme.parameters.words() / 4096)
    }
}

struct Encryption<'a> {
    product: &'a Product<'a>,
    /// `None` for the public key, which is an encryption of zero.
    tile: Option<usize>,
    coins: Option<Coins>,
    hashers: Hashers<'a>,
    /// Becomes the peer's share plus this party's, under the peer's key.
    sum: &'a mut Ciphertext,
}

impl Task for Encryption<'_> {
    const WORK: Work = Work::Lattice;

    fn sizes(&self) -> Sizes {
        let bytes = Scheme::ciphertext_bytes(self.product.scheme.parameters);
        Sizes {
            outgoing: bytes * usize::from(self.product.key.is_some()),
            incoming: bytes * usize::from(self.product.replies),
        }
    }

    fn amount(&self) -> usize {
        self.product.amount(CIPHERTEXT_NANOS)
    }

    fn produce(&mut self, outgoing: &mut [u8]) {
        let Product { kernels, scheme, tiling, key, replies, .. } = self.product;
        let encoded = scheme.encode(
            *kernels,
            &self.product.tile(tiling.encrypted, self.tile),
            self.coins.take().expect("a task runs once"),
        );
        if let Some(key) = key {
            scheme.encrypt(
                *kernels,
                key,
                &scheme.uniform(*kernels, self.hashers.sending.unused()),
                &encoded,
                outgoing,
            );
        }
        // The errors are secret until the peer's ciphertext is added to them.
        if *replies && self.tile.is_some() {
            self.sum.body = encoded;
        } else {
            self.sum.body = alloc::vec![0; Secret::from(encoded).len() * usize::from(*replies)];
        }
    }

    fn consume(&mut self, incoming: &[u8]) -> Result<()> {
        let Product { kernels, scheme, replies, .. } = self.product;
        if !replies {
            return Ok(());
        }
        self.sum.uniform = scheme.uniform(*kernels, self.hashers.receiving.unused());
        scheme.add_received(*kernels, incoming, &mut self.sum.body)
    }
}

struct Reply<'a> {
    product: &'a Product<'a>,
    /// The outer tiles of the image and of the filter.
    outer: [usize; 2],
    public_key: &'a Ciphertext,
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
        let Product { scheme, tiling, key, replies, .. } = self.product;
        let bytes = Scheme::reply_bytes(
            scheme.parameters,
            tiling.packing.count_useful(self.outer[0], self.outer[1]),
        );
        Sizes {
            outgoing: bytes * usize::from(*replies),
            incoming: bytes * usize::from(key.is_some()),
        }
    }

    fn amount(&self) -> usize {
        let (tiling, inner) = (&self.product.tiling, self.product.tiling.packing.inner() as u64);
        self.product.amount(
            REPLY_NANOS
                + inner * PRODUCT_NANOS
                + inner * PLAINTEXT_NANOS / tiling.packing.outer(tiling.encrypted) as u64,
        )
    }

    fn produce(&mut self, outgoing: &mut [u8]) {
        let Product { kernels, scheme, tiling, .. } = self.product;
        tiling.packing.for_useful(self.outer[0], self.outer[1], |_, coefficient| {
            self.useful.push(coefficient)
        });
        let (Some((sums, index)), Some(coins)) = (self.sum.take(), self.coins.take()) else {
            return self.shares = Secret::zeroed(self.useful.len());
        };
        self.shares =
            scheme.reply(*kernels, sums.get(index), self.public_key, &self.useful, coins, outgoing);
        self.shares.iter_mut().for_each(|mask| *mask = mask.wrapping_neg());
    }

    fn consume(&mut self, incoming: &[u8]) -> Result<()> {
        if let Some(key) = &self.product.key {
            let decrypted =
                self.product.scheme.decrypt(self.product.kernels, key, &self.useful, incoming);
            self.shares
                .iter_mut()
                .zip(decrypted.iter())
                .for_each(|(share, part)| *share = share.wrapping_add(*part));
        }
        Ok(())
    }
}

impl Party<'_> {
    /// Adds a share of the product of two additively shared factors, the image and the filter, to
    /// `result`. A factor's holder has all of it, and the other party zeros.
    pub(crate) fn lattice_product(
        &mut self,
        tiling: Tiling,
        shares: [&[u64]; 2],
        holders: [Option<Role>; 2],
        result: &mut [u64],
    ) -> Result<()> {
        let Self { wire, tools, random, lattice, .. } = self;
        let (compute, packing, plain) = (tools.compute, tiling.packing, tiling.plain());
        let (scheme, multiplies) = (&*lattice.scheme(tiling.parameters), |role: Role| {
            holders[plain as usize] != Some(role.other())
        });
        let key = multiplies(tools.role.other())
            .then(|| scheme.secret_key(compute.kernels, coins(random)));
        let product = &Product {
            kernels: compute.kernels,
            scheme,
            tiling,
            shares,
            key,
            replies: multiplies(tools.role),
        };

        let (inner, outer, mut series) =
            (packing.inner(), packing.outer(tiling.encrypted), wire.series());
        let mut ciphertexts: Vec<_> = (0..=outer * inner).map(|_| Ciphertext::default()).collect();
        let tasks = ciphertexts.iter_mut().enumerate().map(|(index, sum)| Encryption {
            product,
            tile: index.checked_sub(1),
            coins: Some(coins(random)),
            hashers: tools.session.hashers(series.draw()),
            sum,
        });
        wire.exchange(tasks, drop)?;

        let (public_key, rows) = (&ciphertexts[0], &ciphertexts[1..]);
        let width = (BLOCK_BYTES / (8 * tiling.parameters.words() * inner)).clamp(1, BLOCK_COLUMNS);
        let blocks = pieces(packing.outer(plain), width).flat_map(|columns| {
            let mut plaintexts =
                alloc::vec![Vec::new(); columns.len() * inner * usize::from(product.replies)];
            compute.for_each(
                (columns.start * inner..).zip(&mut plaintexts),
                |(index, plaintext)| {
                    *plaintext =
                        scheme.plaintext(compute.kernels, &mut product.tile(plain, Some(index)));
                },
            );
            pieces(outer, BLOCK_ROWS).map(move |block| {
                let rows = &rows[block.start * inner..block.end * inner];
                let sums = product.replies.then(|| {
                    Arc::new(Sums::of(compute, tiling.parameters, inner, rows, &plaintexts))
                });
                (block, columns.clone(), sums)
            })
        });
        let pairs = blocks.flat_map(|(rows, columns, sums)| {
            let pairs = rows.flat_map(move |row| columns.clone().map(move |column| [row, column]));
            pairs
                .enumerate()
                .map(move |(index, pair)| (pair, sums.clone().map(|sums| (sums, index))))
        });
        let tasks = pairs.map(|([row, column], sum)| {
            let outer = if plain == Operand::Filter { [row, column] } else { [column, row] };
            Reply {
                product,
                outer,
                public_key,
                sum,
                coins: Some(coins(random)),
                useful: Vec::new(),
                shares: Secret::default(),
            }
        });
        wire.exchange(tasks, |done| {
            let mut shares = done.shares.iter();
            packing.for_useful(done.outer[0], done.outer[1], |index, _| {
                result[index] = result[index].wrapping_add(shares.next().copied().unwrap_or(0))
            });
        })?;
        compute.for_each(ciphertexts, drop);
        Ok(())
    }
}
