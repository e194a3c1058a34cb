//! Each kernel on each back end: `cargo bench -p quotient-benches`. The items are AES blocks, OTs,
//! AND gates and ring lanes, so their rates compare directly.

use divan::{Bencher, counter::ItemsCount};
use quotient_core::kernels::internal::{GateTile, Modulus, Ntt, PackedCot, Place, Side};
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
    let (cipher, mut blocks) = (Cipher::new([1, 2]), vec![[0; 2]; 1024]);
    bencher.counter(ItemsCount::new(1024usize)).bench_local(|| cipher.encrypt(&mut blocks));
}

/// The sender's side, which hashes twice and so is the slower.
#[divan::bench(args = backends(), consts = [2, 4, 8])]
fn hashed_random_ot<const K: usize>(bencher: Bencher<'_, '_>, backend: &str) {
    let (seeds, message) = (vec![[1, 2]; (128 / K) << K], vec![3; (128 / K - 1) * BATCH / 8]);
    let (kernels, mut keys, mut pads) = (kernels(backend), vec![[0; 2]; BATCH], vec![0; 2 * BATCH]);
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

#[divan::bench(args = backends())]
fn garbled_and(bencher: Bencher<'_, '_>, backend: &str) {
    let (kernels, mut tables) = (kernels(backend), vec![0; 32 * 4096]);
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
    let (rows, terms, lanes, places) = (64, 16, 128, [Place { shift: 0, negative: false }]);
    let (keys, bits, vectors) =
        (vec![[1, 2]; rows * terms], vec![1; rows * terms], vec![3; terms * lanes]);
    let selection = PackedCot { ring: 18, lanes, places: &places, bits: &bits, vectors: &vectors };
    let (mut sums, mut message) =
        (vec![0; rows * lanes], vec![0; rows * PackedCot::row_bytes(18, lanes, &places, terms)]);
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
    let (kernels, ntt, mut polynomial) =
        (kernels(backend), Ntt::new(Modulus(0x3_ffff_ffff_c001), 4096), vec![1; 4096]);
    bencher
        .counter(ItemsCount::new(4096usize))
        .bench_local(|| kernels.lattice().transform(&ntt, &mut polynomial));
}
