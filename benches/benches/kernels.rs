//! Each kernel on each back end: `cargo bench -p quotient-benches`. The items are AES blocks, OTs,
//! AND gates and ring lanes, so their rates compare directly.

use divan::{Bencher, counter::ItemsCount};
use quotient_core::Block;
use quotient_core::kernels::internal::{
    GateTile, Modulus, Ntt, PackedCot, Place, Side, TreeScratch,
};
use quotient_core::kernels::{Cipher, Kernels, Tweaks};
use quotient_core::ot::BATCH;
use quotient_simd::Backend;

fn main() {
    divan::main();
}

fn backends() -> Vec<&'static str> {
    Backend::available().map(Backend::name).collect()
}

fn kernels(name: &str) -> &'static dyn Kernels {
    Backend::named(name).expect("listed as available").kernels()
}

#[divan::bench]
fn aes_block(bencher: Bencher<'_, '_>) {
    let cipher = Cipher::new([1, 2]);
    let mut blocks = vec![[0; 2]; 1024];
    bencher.counter(ItemsCount::new(1024usize)).bench_local(|| cipher.encrypt(&mut blocks));
}

/// The sender's side, which hashes twice and so is the slower.
#[divan::bench(args = backends(), consts = [4, 8])]
fn hashed_random_ot<const K: usize>(bencher: Bencher<'_, '_>, backend: &str) {
    let seeds = vec![[1, 2]; (128 / K) << K];
    let message = vec![3; (128 / K - 1) * BATCH / 8];
    let kernels = kernels(backend);
    let mut keys = vec![[0; 2]; BATCH];
    let mut pads = vec![0; 2 * BATCH];
    bencher.counter(ItemsCount::new(BATCH)).bench_local(|| {
        kernels.ot().extend(
            &mut Tweaks::new([4, 5]),
            &seeds,
            Side::Sender { delta: [7, 8], message: &message },
            &mut keys,
        );
        kernels.prg().hash_words(&mut Tweaks::new([6, 5]), &keys, &[[0; 2], [7, 8]], &mut pads);
    });
}

/// Unhashed, as the sender.
#[divan::bench(args = backends(), consts = [4, 8])]
fn softspoken_ot<const K: usize>(bencher: Bencher<'_, '_>, backend: &str) {
    let kernels = kernels(backend);
    let seeds = vec![[1, 2]; (128 / K) << K];
    let message = vec![3; (128 / K - 1) * BATCH / 8];
    let mut keys = vec![[0; 2]; BATCH];
    bencher.counter(ItemsCount::new(BATCH)).bench_local(|| {
        let side = Side::Sender { delta: [7, 8], message: &message };
        kernels.ot().extend(&mut Tweaks::new([4, 5]), &seeds, side, &mut keys);
    });
}

/// The depths of silent OT's three sets. Each has a table of 2^(depth + 7) OTs.
const DEPTHS: [usize; 3] = [9, 10, 11];

/// Times `work` on 64 trees, which it must make into their `leaves`, and then encodes those.
fn silent_ots(
    bencher: Bencher<'_, '_>,
    kernels: &dyn Kernels,
    depth: usize,
    work: impl Fn(&mut [Block], &mut TreeScratch),
) {
    let table: Vec<Block> = (0..1 << (depth + 7)).map(|entry| [entry, 1]).collect();
    let code = Cipher::new([1, 2]);
    let mut leaves = vec![[0; 2]; 1 << depth];
    let mut keys = leaves.clone();
    let mut scratch = [[0; 2]; 512];
    bencher.counter(ItemsCount::new(64usize << depth)).bench_local(|| {
        for tree in 0..64 {
            work(&mut leaves, &mut scratch);
            kernels.silent().encode(&code, tree, &table, &leaves, &mut keys);
        }
    });
}

/// Unhashed. The sender grows each tree twice: for its message, and for its OTs.
#[divan::bench(args = backends(), consts = DEPTHS)]
fn silent_ot_sender<const DEPTH: usize>(bencher: Bencher<'_, '_>, backend: &str) {
    let kernels = kernels(backend);
    silent_ots(bencher, kernels, DEPTH, |leaves, scratch| {
        for _ in 0..2 {
            let tweaks = &mut Tweaks::new([4, 5]);
            kernels.silent().grow(tweaks, [[1, 2], [3, 4]], &mut [[0; 2]; DEPTH], leaves, scratch);
        }
    });
}

/// Unhashed.
#[divan::bench(args = backends(), consts = DEPTHS)]
fn silent_ot_receiver<const DEPTH: usize>(bencher: Bencher<'_, '_>, backend: &str) {
    let kernels = kernels(backend);
    silent_ots(bencher, kernels, DEPTH, |leaves, scratch| {
        let blocks = &[[1, 2]; DEPTH];
        kernels.silent().regrow(&mut Tweaks::new([4, 5]), blocks, blocks, leaves, scratch);
    });
}

#[divan::bench(args = backends())]
fn garbled_and(bencher: Bencher<'_, '_>, backend: &str) {
    let kernels = kernels(backend);
    let mut tables = vec![0; 32 * 4096];
    let mut tile: GateTile = [[[1, 2]; 64]; 7];
    bencher.counter(ItemsCount::new(4096usize)).bench_local(|| {
        let mut tweaks = Tweaks::new([4, 5]);
        tables
            .chunks_mut(32 * 64)
            .for_each(|tables| kernels.garbling().garble(&mut tweaks, [7, 8], &mut tile, tables));
    });
}

#[divan::bench(args = backends())]
fn packed_cot_lane(bencher: Bencher<'_, '_>, backend: &str) {
    let rows = 64;
    let terms = 16;
    let lanes = 128;
    let places = [Place { shift: 0, negative: false }];
    let keys = vec![[1, 2]; rows * terms];
    let bits = vec![1; rows * terms];
    let vectors = vec![3; terms * lanes];
    let selection = PackedCot { ring: 18, lanes, places: &places, bits: &bits, vectors: &vectors };
    let mut sums = vec![0; rows * lanes];
    let mut message = vec![0; rows * PackedCot::row_bytes(18, lanes, &places, terms)];
    let kernels = kernels(backend);
    bencher.counter(ItemsCount::new(rows * terms * lanes)).bench_local(|| {
        kernels.packed_cot().send_lanes(
            &mut Tweaks::new([4, 5]),
            selection,
            &keys,
            [7, 8],
            &mut sums,
            &mut message,
        );
    });
}

/// The items are coefficients.
#[divan::bench(args = backends())]
fn ntt(bencher: Bencher<'_, '_>, backend: &str) {
    let kernels = kernels(backend);
    let ntt = Ntt::new(Modulus(0x3_ffff_ffff_c001), 4096);
    let mut polynomial = vec![1; 4096];
    bencher
        .counter(ItemsCount::new(4096usize))
        .bench_local(|| kernels.lattice().transform(&ntt, &mut polynomial));
}
