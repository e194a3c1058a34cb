//! A product's second round: each party multiplies by its share of the other factor, and replies.
//!
//! The replies form a grid, with the rows of the encrypted factor and a column for each outer tile
//! of the plain one. They are made a block of the grid at a time, as the pipeline asks for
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
    sum: Option<PlaceInBlock>,
}

/// Where a cell's sum is. Its uniform half is on this line of the block, and its bodies follow.
struct PlaceInBlock {
    sums: Arc<ProductSums>,
    line: usize,
    column: usize,
}

impl Grid<'_> {
    /// For each of the cell's bodies, the outer tiles of the image and of the filter.
    fn outer(&self, cell: &GridCell) -> impl Iterator<Item = [usize; 2]> + use<> {
        let (column, is_image) = (cell.column, self.tiling.encrypted == Multiplicand::Image);
        self.tiling
            .row(cell.row)
            .map(move |own| if is_image { [own, column] } else { [column, own] })
    }

    fn needs_reply(&self, cell: &GridCell, replier: Role) -> bool {
        let direction = Direction { tiling: self.tiling, split: self.encrypted.split, replier };
        direction.needs_reply([cell.row, cell.column])
    }

    /// Every cell, in the order of the replies.
    fn cells(&self) -> impl Iterator<Item = GridCell> {
        let [height, width] = self.tiling.block();
        pieces(self.tiling.packing.outer(self.tiling.plain()), width).flat_map(move |columns| {
            let plaintexts = self.encrypted.replies.then(|| {
                Plaintexts::of(self.compute, self.scheme, self.tiling, self.share, columns.clone())
            });
            pieces(self.tiling.rows(), height)
                .flat_map(move |rows| self.block(rows, columns.clone(), plaintexts.as_ref()))
        })
    }

    /// Each row's uniform halves, and then its bodies under each key.
    fn lines(&self, rows: Range<usize>) -> Vec<Vec<&[u64]>> {
        let inner = self.tiling.packing.inner();
        let mut lines = Vec::new();
        for row in self.tiles[rows.start * inner..rows.end * inner].chunks(inner) {
            lines.push(row.iter().map(|it| &it.uniform[..]).collect());
            let of_key = |key: usize| row.iter().map(|it| &it.bodies[key][..]).collect();
            lines.extend((0..row[0].bodies.len()).map(of_key));
        }
        lines
    }

    fn block(
        &self,
        rows: Range<usize>,
        columns: Range<usize>,
        plaintexts: Option<&Plaintexts>,
    ) -> impl Iterator<Item = GridCell> + use<> {
        // Σ Enc(X)·W₂ over the inner tiles
        let sums = plaintexts.map(|plaintexts| {
            let lines = self.lines(rows.clone());
            Arc::new(ProductSums::of(self.compute, self.scheme, &lines, plaintexts))
        });
        let lines = self.tiling.keys + 1;
        (0..rows.len() * columns.len()).map(move |index| {
            let [row, column] = [index / columns.len(), index % columns.len()];
            let sum = sums.clone().map(|sums| PlaceInBlock { sums, line: row * lines, column });
            GridCell { row: rows.start + row, column: columns.start + column, sum }
        })
    }
}

/// The useful coefficients of one body, and this party's shares of them.
struct Useful {
    places: Vec<usize>,
    shares: Secret<u64>,
}

struct Reply<'a> {
    grid: &'a Grid<'a>,
    cell: GridCell,
    sends: bool,
    receives: bool,
    /// For the uniform half, and for each body.
    coins: Vec<Coins>,
    bodies: Vec<Useful>,
}

impl Reply<'_> {
    fn bytes(&self, coefficients: usize) -> usize {
        Scheme::reply_bytes(self.grid.scheme.parameters, coefficients)
    }

    fn add_to(&self, result: &mut NoisyTerm<'_>) {
        for (outer, Useful { shares, .. }) in self.grid.outer(&self.cell).zip(&self.bodies) {
            let mut shares = shares.iter();
            self.grid.tiling.packing.for_useful(outer, |index, _| {
                result.add(index, shares.next().copied().unwrap_or(0));
            });
        }
    }

    /// Writes the reply of `sum`, and keeps the replier's shares.
    fn send(&mut self, PlaceInBlock { sums, line, column }: PlaceInBlock, mut outgoing: &mut [u8]) {
        let Grid { compute: Compute { kernels, .. }, scheme, encrypted, .. } = *self.grid;
        let Ciphertext { bodies: of_keys, uniform: of_key } = &encrypted.public_key;
        let mut coins = self.coins.drain(..);
        let mut next = |coefficients: usize| {
            let len = Scheme::reply_bytes(scheme.parameters, coefficients);
            coins.next().zip(outgoing.split_off_mut(..len)).expect("there is enough for all")
        };
        let (coins, message) = next(scheme.parameters.degree);
        let blinding =
            scheme.reply_uniform(kernels, sums.get(line, column), of_key, coins, message);
        for ((line, Useful { places, shares }), of_key) in
            (line + 1..).zip(&mut self.bodies).zip(of_keys)
        {
            let ((coins, message), body) = (next(places.len()), sums.get(line, column));
            *shares = scheme.reply_body(kernels, body, (of_key, &blinding), places, coins, message);
        }
    }
}

impl Task for Reply<'_> {
    const WORK: Work = Work::Lattice;

    fn sizes(&self) -> Sizes {
        let Grid { scheme, tiling, .. } = self.grid;
        let useful = self.grid.outer(&self.cell).map(|outer| tiling.packing.count_useful(outer));
        let bytes = useful.chain([scheme.parameters.degree]).map(|it| self.bytes(it)).sum();
        Sizes::each_way(self.sends, self.receives, bytes)
    }

    fn amount(&self) -> usize {
        self.grid.nanos_a_reply
    }

    /// The side that replies.
    fn produce(&mut self, outgoing: &mut [u8]) {
        let Grid { compute: Compute { kernels, .. }, scheme, tiling, .. } = *self.grid;
        for outer in self.grid.outer(&self.cell) {
            let mut places = Vec::with_capacity(tiling.packing.count_useful(outer));
            tiling.packing.for_useful(outer, |_, coefficient| places.push(coefficient));
            self.bodies.push(Useful { places, shares: Secret::default() });
        }
        match self.cell.sum.take() {
            None => {
                self.bodies.iter_mut().for_each(|it| it.shares = Secret::zeroed(it.places.len()))
            }
            Some(sum) if self.sends => self.send(sum, outgoing),
            Some(PlaceInBlock { sums, line, column }) => {
                for (line, Useful { places, shares }) in (line + 1..).zip(&mut self.bodies) {
                    *shares = scheme.own_sum(kernels, sums.get(line, column), places);
                }
            }
        }
    }

    /// The side that decrypts.
    fn consume(&mut self, mut incoming: &[u8]) -> Result<()> {
        let Grid { compute: Compute { kernels, .. }, scheme, encrypted, .. } = *self.grid;
        if !self.receives {
            return Ok(());
        }
        let mut next = |coefficients: usize| {
            let len = Scheme::reply_bytes(scheme.parameters, coefficients);
            incoming.split_off(..len).expect("the length is checked")
        };
        let limbs = scheme.limbs(kernels, next(scheme.parameters.degree));
        for (Useful { places, shares }, key) in self.bodies.iter_mut().zip(&encrypted.keys) {
            scheme.decrypt(kernels, (key, &limbs), places, next(places.len()), shares);
        }
        Ok(())
    }
}

/// The ciphertexts in the order of `tiling`'s rows. A gradient sums over the axis that its forward
/// product did not, so in their second use the grid of ciphertexts is transposed.
fn rows_of<'a>(encrypted: &'a Encrypted, tiling: &Tiling) -> Vec<&'a Ciphertext> {
    let inner = tiling.packing.inner();
    let outer = tiling.rows();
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
    let decrypts = !encrypted.keys.is_empty();
    assert_eq!(directions, u32::from(encrypted.replies) + u32::from(decrypts));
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
        receives: decrypts && grid.needs_reply(&cell, session.role.other()),
        coins: (0..=tiling.row(cell.row).len())
            .map(|_| Coins::draw(&mut session.random()))
            .collect(),
        cell,
        bodies: Vec::new(),
    });
    session.wire.exchange(tasks, |done| done.add_to(&mut result)).await
}
