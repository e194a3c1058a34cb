//! Every kernel of every back end that this CPU has, against the portable one.

#![no_main]

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use quotient_core::kernels::internal::*;
use quotient_core::kernels::{Cipher, Kernels, Portable, STRIP, Tweaks};
use quotient_core::ot::BATCH;
use quotient_core::{Block, Clear, Compute, Engine, Operand, Tensor};
use quotient_fuzz::{Case, Choices};
use quotient_simd::Backend;

/// Outputs start as noise too, which shows any that a back end fails to overwrite.
fn noise<T: Pod>(choose: &mut Choices<'_>, len: usize) -> Vec<T> {
    let mut items = vec![T::zeroed(); len];
    for run in cast_slice_mut::<_, u8>(&mut items).chunks_mut(8) {
        run.copy_from_slice(&choose.dice.word().to_le_bytes()[..run.len()]);
    }
    items
}

fn joined<A: Pod, B: Pod>(a: &[A], b: &[B]) -> Vec<u8> {
    [cast_slice::<_, u8>(a), cast_slice(b)].concat()
}

/// Of the most bits, of the fewest, and between.
const MODULI: [Modulus; 4] = [
    Modulus(0x3_ffff_ffff_c001),
    Modulus(0x1ff_ffff_0001),
    Modulus(0x3fff_4001),
    Modulus(0x7fa_8001),
];

/// Many of them at the ends of their range.
fn residues(choose: &mut Choices<'_>, Modulus(prime): Modulus, len: usize) -> Vec<u64> {
    let ends = choose.number(0..=4) as u64;
    let residue = |word: u64| match word >> 62 < ends {
        true => (prime - 2 + word % 4) % prime,
        false => word % prime,
    };
    noise(choose, len).into_iter().map(residue).collect()
}

/// Each stage of a product of two polynomials.
fn polynomials(kernels: &dyn Kernels, c: &mut Choices<'_>) -> Vec<u8> {
    let modulus = c.pick(&MODULI);
    let degree = 1 << c.number(6..=13);
    let ntt = Ntt::new(modulus, degree);
    let factor = residues(c, modulus, 1)[0];
    let [mut a, b, mut sum] = [(); 3].map(|()| residues(c, modulus, degree));
    let [mut errors, mut ternary] = [(); 2].map(|()| noise(c, degree));
    kernels.lattice().sample(&noise(c, degree), &mut errors, &mut ternary);
    let signed: Vec<i64> = b.iter().zip(&ternary).map(|(&b, sign)| b as i64 * sign).collect();
    kernels.lattice().add_multiples(modulus, &signed, factor, &mut a);
    kernels.lattice().transform(&ntt, &mut a);
    kernels.lattice().add_product(modulus, [&a, &b], &mut sum);
    kernels.lattice().transform_back(&ntt, &mut sum, factor);
    joined(&[a, sum].concat(), &errors)
}

/// A table of short transforms, and a panel's products.
fn panels(kernels: &dyn Kernels, c: &mut Choices<'_>) -> Vec<u8> {
    let modulus = c.pick(&MODULI);
    let rows = 1 << c.number(0..=9);
    let width = 8 * c.size(4);
    let mut table = residues(c, modulus, rows * width);
    kernels.lattice().transform_columns(&Ntt::new(modulus, 4096), rows, &mut table);
    let terms = c.size(200);
    let columns = c.size(9);
    let spread = c.pick(&[1, 8, 16, 64]);
    let len = 64;
    let [factors, halves, mut sums] =
        [Panel::row_words(terms * columns, spread) / 8, 2 * terms, 2 * columns]
            .map(|count| residues(c, modulus, count * len));
    let panel = Panel { terms, columns, spread, residues: &factors };
    kernels.lattice().add_panel_products(modulus, panel, cast_slice(&halves), &mut sums);
    joined(&table, &sums)
}

/// One side of a tree of silent OT, its encoding, and the choices.
fn tree(kernels: &dyn Kernels, c: &mut Choices<'_>, tweaks: &mut Tweaks) -> Vec<u8> {
    let depth = c.number(6..=11);
    let [mut message, keys] = [(); 2].map(|()| noise::<Block>(c, depth));
    let mut leaves = noise(c, 1 << depth);
    let scratch = &mut noise::<TreeScratch>(c, 1)[0];
    if c.flag() {
        kernels.silent().grow(tweaks, [keys[0], keys[1]], &mut message, &mut leaves, scratch);
    } else {
        kernels.silent().regrow(tweaks, &message, &keys, &mut leaves, scratch);
    }
    let table_len = 1 << c.number(0..=10);
    let table = noise(c, table_len);
    let words = c.number(1..=leaves.len() / 64);
    let mut outputs = noise(c, 64 * words);
    let mut choices = noise(c, words);
    kernels.silent().encode(&Cipher::new(keys[0]), keys[1][0], &table, &leaves, &mut outputs);
    kernels.bits().lowest_bits(&outputs, &mut choices);
    joined(&[message, leaves, outputs].concat(), &choices)
}

/// One side of a chain of carries.
fn chain(kernels: &dyn Kernels, c: &mut Choices<'_>) -> Vec<u8> {
    let links = c.number(1..=Chain::MOST_LINKS);
    let lanes = 16 * c.size(16);
    let kind = c.pick(&[ChainKind::Carries, ChainKind::Conjunctions, ChainKind::LaterCarries]);
    let [mut shares, flips] = [(); 2].map(|()| noise(c, lanes));
    let [mut pads, mut room] = [(); 2].map(|()| noise(c, 2 * links * lanes));
    let mut message = noise(c, Chain::message_len(links, lanes));
    let chain = Chain { kind, links, shares: &mut shares };
    if c.flag() {
        kernels.chain().send_chain(chain, &flips, &mut pads, &mut room, &mut message);
    } else {
        kernels.chain().receive_chain(chain, &pads, &message);
    }
    joined(&shares, &message)
}

/// Both sides of one plane of a conversion.
fn conversion(kernels: &dyn Kernels, c: &mut Choices<'_>) -> Vec<u8> {
    let plane = Plane { index: c.bits(0..=31), is_sign: c.flag() };
    let lanes = 8 * c.size(32);
    let [bits, zero, mut one, mut elements] = [(); 4].map(|()| noise::<u64>(c, lanes));
    kernels.conversion().correct(plane, &bits, &zero, &mut one);
    kernels.conversion().add_sent(plane, &bits, &zero, &mut elements);
    kernels.conversion().add_received(plane, &bits, [&zero, &one], &mut elements);
    joined(&one, &elements)
}

/// Everything that the chosen kernels write.
fn run(kernels: &dyn Kernels, c: &mut Choices<'_>) -> Vec<u8> {
    let [key, delta]: [Block; 2] = noise(c, 1)[0];
    let tweaks = &mut Tweaks::new(key);
    match c.number(0..=13) {
        12 => chain(kernels, c),
        13 => conversion(kernels, c),
        0 => {
            let k = c.pick(&[2, 4, 8]);
            let count = STRIP * c.size(BATCH / STRIP);
            let seeds = noise(c, (128 / k) << k);
            let mut choices = noise(c, count / 64);
            let mut keys = noise(c, count);
            let mut message = noise(c, (128 / k - 1) * count / 8);
            let side = if c.flag() {
                Side::Receiver { choices: &mut choices, message: &mut message }
            } else {
                Side::Sender { delta, message: &message }
            };
            kernels.ot().extend(tweaks, &seeds, side, &mut keys);
            joined(&joined(&keys, &choices), &message)
        }
        1 => {
            let len = c.size(4096);
            let width = c.number(1..=32);
            let mut words = noise(c, len);
            let mut planes = noise(c, width * len.div_ceil(64));
            if c.flag() {
                kernels.bits().slice(&words, &mut planes)
            } else {
                kernels.bits().unslice(&planes, &mut words)
            }
            joined(&words, &planes)
        }
        2 => {
            let len = c.size(2000);
            let width = c.bits(1..=64);
            let mut lanes = noise(c, len);
            let mut bytes = noise(c, packed_len(len, width));
            if c.flag() {
                kernels.bits().pack(&lanes, width, &mut bytes)
            } else {
                kernels.bits().unpack(&bytes, width, &mut lanes)
            }
            joined(&lanes, &bytes)
        }
        3 => {
            let count = 64 * c.size(8);
            let ways = c.number(1..=3);
            let blocks = 4 * c.size(64);
            let keys = noise(c, count);
            let offsets = noise(c, ways);
            let mut pads = noise(c, blocks * ways);
            let mut words = noise(c, count * ways);
            let mut halves = noise(c, count * ways);
            kernels.prg().hash_words(tweaks, &keys, &offsets, &mut words);
            kernels.prg().stretch(tweaks, delta, &offsets, &mut pads);
            kernels.prg().hash_halves(tweaks, &keys, &offsets, &mut halves);
            joined(&joined(&words, &halves), &pads)
        }
        4 | 5 => {
            let ring = c.bits(1..=64);
            let lanes = c.size(300);
            let rows = c.size(4);
            let terms = c.size(80);
            let places: Vec<_> = (0..c.size(4))
                .map(|_| Place { shift: c.bits(0..=ring - 1), negative: c.flag() })
                .collect();
            let stride = PackedCot::stride(ring, lanes);
            let ots = rows * places.len() * terms;
            let bits: Vec<u8> = (0..ots).map(|_| c.flag().into()).collect();
            // Held as 64-bit words, to be aligned for the wide rings.
            let [vectors, mut sums] = [terms, rows].map(|len| noise::<u64>(c, len * stride / 2));
            let cot = PackedCot {
                ring,
                lanes,
                places: &places,
                bits: &bits,
                vectors: cast_slice(&vectors),
            };
            let keys = noise(c, ots);
            let own = cast_slice_mut(&mut sums);
            let mut message = noise(c, rows * PackedCot::row_bytes(ring, lanes, &places, terms));
            if c.flag() {
                kernels.packed_cot().send_lanes(tweaks, cot, &keys, delta, own, &mut message);
            } else {
                kernels.packed_cot().receive_lanes(tweaks, cot, &keys, own, &message);
            }
            joined(&sums, &message)
        }
        6 => {
            let count = c.number(1..=64);
            let mut tile: GateTile = noise(c, 1)[0];
            let mut tables = noise(c, 32 * count);
            if c.flag() {
                kernels.garbling().garble(tweaks, [delta[0] | 1, delta[1]], &mut tile, &mut tables);
            } else {
                kernels.garbling().evaluate(tweaks, &mut tile, &tables);
            }
            joined(&tile[0][..count], &tables)
        }
        7 => {
            let rows = 4 * c.size(5);
            let pairs = c.size(100);
            let panels = c.size(10);
            let [left, right] = [2 * rows, 32 * panels].map(|len| {
                noise::<i8>(c, len * pairs).into_iter().map(i16::from).collect::<Vec<_>>()
            });
            let mut product = noise(c, rows * 16 * panels);
            kernels.integers().multiply(cast_slice(&left), cast_slice(&right), pairs, &mut product);
            cast_slice(&product).to_vec()
        }
        8 => polynomials(kernels, c),
        9 => panels(kernels, c),
        10 => tree(kernels, c, tweaks),
        _ => {
            let case = Case::random(c);
            // The engine picks the interpreter that is wide enough.
            let work = vec![(case.formula, case.inputs.iter().map(Operand::Values).collect())];
            let outputs = Clear(Compute::serial(kernels)).map_all(work).unwrap().remove(0);
            outputs.iter().flat_map(Tensor::values).flat_map(i64::to_le_bytes).collect()
        }
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let portable = run(&Portable, &mut Choices::new(bytes));
    for backend in Backend::available() {
        assert!(
            run(backend.kernels(), &mut Choices::new(bytes)) == portable,
            "{} differs",
            backend.name()
        );
    }
});
