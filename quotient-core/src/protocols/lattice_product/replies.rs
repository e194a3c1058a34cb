//! A product's second round: each party multiplies by its share of the other factor, and replies.
//!
//! The replies form a grid, with a row for each outer tile of the encrypted factor and a column for
//! each of the plain one. They are made a block of the grid at a time, as the pipeline asks for
//! them.

use super::Encrypted;
use crate::base::{Result, Role, Secret, pieces};
use crate::compute::Compute;
use crate::lattice::{
    Ciphertext, Coins, Direction, Multiplicand, Parameters, Plaintexts, ProductSums, Scheme,
    Schemes, Tiling,
};
use crate::plan::reply_nanos;
use crate::protocols::sums::{NoisyTerm, Sums};
use crate::session::{Session, Sizes, Task, Work};
use alloc::{sync::Arc, vec::Vec};
use core::ops::Range;

/// What all tasks share.
struct Grid<'a> {
    compute: Compute<'a>,
    scheme: &'a Scheme,
    tiling: &'a Tiling,
    encrypted: &'a Encrypted,
    /// The ciphertexts, row by row.
    tiles: Vec<&'a Ciphertext>,
    /// This party's share of the plain factor.
    share: &'a [u64],
    nanos_a_reply: usize,
}

/// A place in the grid, and its sum if this party replies.
struct GridCell {
    row: usize,
    column: usize,
    /// The sums of the cell's block, and which of them is the cell's.
    sum: Option<(Arc<ProductSums>, usize)>,
}

impl Grid<'_> {
    /// The outer tiles of the image and of the filter.
    fn outer(&self, GridCell { row, column, .. }: &GridCell) -> [usize; 2] {
        if self.tiling.encrypted == Multiplicand::Image { [*row, *column] } else { [*column, *row] }
    }

    fn needs_reply(&self, cell: &GridCell, replier: Role) -> bool {
        let direction = Direction { tiling: self.tiling, split: self.encrypted.split, replier };
        direction.needs_reply(self.outer(cell)[0])
    }

    /// Every cell, in the order of the replies.
    fn cells(&self) -> impl Iterator<Item = GridCell> {
        let [height, width] = self.tiling.block();
        let rows = self.tiling.packing.outer(self.tiling.encrypted);
        pieces(self.tiling.packing.outer(self.tiling.plain()), width).flat_map(move |columns| {
            let plaintexts = self.encrypted.replies.then(|| {
                Plaintexts::of(self.compute, self.scheme, self.tiling, self.share, columns.clone())
            });
            pieces(rows, height)
                .flat_map(move |rows| self.block(rows, columns.clone(), plaintexts.as_ref()))
        })
    }

    fn block(
        &self,
        rows: Range<usize>,
        columns: Range<usize>,
        plaintexts: Option<&Plaintexts>,
    ) -> impl Iterator<Item = GridCell> + use<> {
        let inner = self.tiling.packing.inner();
        let tiles = &self.tiles[rows.start * inner..rows.end * inner];
        // Σ Enc(X)·W₂ over the inner tiles
        let sums = plaintexts.map(|plaintexts| {
            Arc::new(ProductSums::of(self.compute, self.scheme, tiles, plaintexts))
        });
        (0..rows.len() * columns.len()).map(move |index| GridCell {
            row: rows.start + index / columns.len(),
            column: columns.start + index % columns.len(),
            sum: sums.clone().map(|sums| (sums, index)),
        })
    }
}

struct Reply<'a> {
    grid: &'a Grid<'a>,
    cell: GridCell,
    sends: bool,
    receives: bool,
    coins: Option<Coins>,
    /// The useful coefficients, and this party's shares of them.
    useful: Vec<usize>,
    shares: Secret<u64>,
}

impl Reply<'_> {
    fn outer(&self) -> [usize; 2] {
        self.grid.outer(&self.cell)
    }

    fn add_to(&self, result: &mut NoisyTerm<'_>) {
        let mut shares = self.shares.iter();
        self.grid.tiling.packing.for_useful(self.outer(), |index, _| {
            result.add(index, shares.next().copied().unwrap_or(0));
        });
    }
}

impl Task for Reply<'_> {
    const WORK: Work = Work::Lattice;

    fn sizes(&self) -> Sizes {
        let Grid { scheme, tiling, .. } = self.grid;
        let bytes =
            Scheme::reply_bytes(scheme.parameters, tiling.packing.count_useful(self.outer()));
        Sizes::each_way(self.sends, self.receives, bytes)
    }

    fn amount(&self) -> usize {
        self.grid.nanos_a_reply
    }

    /// The side that replies.
    fn produce(&mut self, outgoing: &mut [u8]) {
        let Grid { compute: Compute { kernels, .. }, scheme, tiling, encrypted, .. } = *self.grid;
        self.useful.reserve(tiling.packing.count_useful(self.outer()));
        tiling.packing.for_useful(self.outer(), |_, coefficient| self.useful.push(coefficient));
        let Some(((sums, index), coins)) = self.cell.sum.take().zip(self.coins.take()) else {
            self.shares = Secret::zeroed(self.useful.len());
            return;
        };
        let sum = sums.get(index);
        self.shares = match self.sends {
            true => {
                scheme.reply(kernels, sum, &encrypted.public_key, &self.useful, coins, outgoing)
            }
            false => scheme.own_sum(kernels, sum, &self.useful),
        };
    }

    /// The side that decrypts.
    fn consume(&mut self, incoming: &[u8]) -> Result<()> {
        let Grid { compute, scheme, encrypted, .. } = *self.grid;
        if let Some(key) = encrypted.key.as_ref().filter(|_| self.receives) {
            let decrypted = scheme.decrypt(compute.kernels, key, &self.useful, incoming);
            let pairs = self.shares.iter_mut().zip(decrypted.iter());
            pairs.for_each(|(share, part)| *share = share.wrapping_add(*part));
        }
        Ok(())
    }
}

/// The ciphertexts in the order of `tiling`'s rows. A gradient sums over the axis that its forward
/// product did not, so in their second use the grid of ciphertexts is transposed.
fn rows_of<'a>(encrypted: &'a Encrypted, tiling: &Tiling) -> Vec<&'a Ciphertext> {
    let inner = tiling.packing.inner();
    let outer = tiling.packing.outer(tiling.encrypted);
    let place = |index: usize| match tiling.is_second_use {
        true => index % inner * outer + index / inner,
        false => index,
    };
    (0..outer * inner).map(|index| &encrypted.tiles[place(index)]).collect()
}

/// Adds a share of the product to `result`. `shares` are this party's of the image and the filter,
/// and `tiling` is the one that `encrypted` was made for, or that one's
/// [`gradient`](Tiling::gradient).
pub(crate) async fn multiply(
    session: &Session<'_>,
    schemes: &Schemes,
    encrypted: &Encrypted,
    tiling: &Tiling,
    shares: [&[u64]; 2],
    result: &mut Sums,
) -> Result<()> {
    let Parameters { ring, directions, .. } = tiling.parameters;
    assert!(tiling.encoded() == encrypted.tiling.encoded() && ring == result.ring());
    assert_eq!(directions, u32::from(encrypted.replies) + u32::from(encrypted.key.is_some()));
    assert!(tiling.needed_bits() <= tiling.parameters.modulus_bits(), "the noise must fit");
    let mut result = result.noisy_term();
    let _held = session.compute.hold(usize::from(encrypted.replies) * tiling.block_memory());
    let grid = &Grid {
        compute: session.compute,
        scheme: &schemes.get(tiling.parameters),
        tiling,
        encrypted,
        tiles: rows_of(encrypted, tiling),
        share: shares[tiling.plain() as usize],
        nanos_a_reply: reply_nanos(tiling) as usize,
    };
    let tasks = grid.cells().map(|cell| Reply {
        grid,
        sends: encrypted.replies && grid.needs_reply(&cell, session.role),
        receives: encrypted.key.is_some() && grid.needs_reply(&cell, session.role.other()),
        cell,
        coins: Some(Coins::draw(&mut session.random())),
        useful: Vec::new(),
        shares: Secret::default(),
    });
    session.wire.exchange(tasks, |done| done.add_to(&mut result)).await
}
