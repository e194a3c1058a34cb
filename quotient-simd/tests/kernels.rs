//! Every kernel of every back end gives the portable bits, and those of its definition.

use crate::common::{agreed, random};
use bytemuck::{Zeroable, cast_slice, cast_slice_mut};
use quotient_core::kernels::internal::*;
use quotient_core::kernels::{Cipher, STRIP, Tweaks};
use quotient_core::ot::BATCH;
use quotient_core::testing::Dice;
use quotient_core::{Block, Bounds, Formula};

const KEY: Block = [3, 5];
const SIZES: [usize; 11] = [1, 7, 8, 9, 15, 16, 17, 63, 64, 65, 523];

fn xor(a: Block, b: Block) -> Block {
    [a[0] ^ b[0], a[1] ^ b[1]]
}

fn xor_if(bit: bool, a: Block, b: Block) -> Block {
    if bit { xor(a, b) } else { a }
}

fn bit(words: &[u64], index: usize) -> bool {
    words[index / 64] >> (index % 64) & 1 == 1
}

fn encrypted(cipher: &Cipher, block: Block) -> Block {
    let mut blocks = [block];
    cipher.encrypt(&mut blocks);
    blocks[0]
}

/// `π(π(x) ⊕ tweak) ⊕ π(x)`.
fn hash(x: Block, tweak: usize) -> Block {
    let permutation = Cipher::new(KEY);
    let image = encrypted(&permutation, x);
    xor(encrypted(&permutation, xor(image, [tweak as u64, 0])), image)
}

#[test]
fn extended_keys_are_correlated_sums_of_hashed_seeds() {
    let mut dice = Dice(1);
    for (k, count) in [(2, 512), (2, BATCH), (4, 1536), (8, 1024)] {
        let (seeds, delta): (Vec<Block>, Block) =
            (random(&mut dice, (128 / k) << k), random(&mut dice, 1)[0]);
        let (received, choices, message) = agreed(|kernels| {
            let (mut keys, mut choices, mut message) =
                (vec![[!0; 2]; count], vec![!0; count / 64], vec![9; (128 / k - 1) * count / 8]);
            kernels.ot().extend(
                &mut Tweaks::new(KEY),
                &seeds,
                Side::Receiver { choices: &mut choices, message: &mut message },
                &mut keys,
            );
            (keys, choices, message)
        });
        let hole = |tree: usize| (delta[tree * k / 64] >> (tree * k % 64)) as usize % (1 << k);
        let punctured: Vec<Block> = (0..seeds.len())
            .map(|at| if at % (1 << k) == 0 { [0; 2] } else { seeds[at ^ hole(at >> k)] })
            .collect();
        let sent = agreed(|kernels| {
            let mut keys = vec![[!0; 2]; count];
            kernels.ot().extend(
                &mut Tweaks::new(KEY),
                &punctured,
                Side::Sender { delta, message: &message },
                &mut keys,
            );
            keys
        });
        assert!((0..count).all(|ot| received[ot] == xor_if(bit(&choices, ot), sent[ot], delta)));
        for (ot, row) in (0..40).map(|_| (dice.below(count), dice.below(128))) {
            let leaves =
                ((row / k) << k..(row / k + 1) << k).filter(|leaf| leaf >> (row % k) & 1 == 1);
            let streams = leaves.map(|leaf| {
                hash(seeds[leaf], 4 * (ot / STRIP * seeds.len() + leaf) + ot % STRIP / 128)
            });
            assert_eq!(bit(&received[ot], row), bit(&streams.fold([0; 2], xor), ot % 128));
        }
    }
}

#[test]
fn planes_hold_the_low_bits_and_give_them_back() {
    let mut dice = Dice(3);
    for (width, len) in (1..=32).flat_map(|width| SIZES.map(|len| (width, len))) {
        let (words, stride) = (random::<u32>(&mut dice, len), len.div_ceil(64));
        let (planes, back) = agreed(|kernels| {
            let (mut planes, mut back) = (vec![!0; width * stride], vec![!0; len]);
            kernels.bits().slice(&words, &mut planes);
            kernels.bits().unslice(&planes, &mut back);
            (planes, back)
        });
        for (index, plane) in planes.chunks(stride).enumerate() {
            let expected = |lane: usize| lane < len && words[lane] >> index & 1 == 1;
            assert!((0..64 * stride).all(|lane| bit(plane, lane) == expected(lane)));
        }
        assert!(words.iter().map(|word| word & u32::MAX >> (32 - width)).eq(back));
    }
}

#[test]
fn unpacking_undoes_packing() {
    let mut dice = Dice(4);
    for (width, len) in (1..=64).flat_map(|width| SIZES.map(|len| (width, len))) {
        let lanes: Vec<u64> = random(&mut dice, len);
        let low: Vec<u64> = lanes.iter().map(|lane| lane & u64::MAX >> (64 - width)).collect();
        let pack = |lanes: &[u64], dirt: u8| {
            agreed(|kernels| {
                let (mut bytes, mut back) = (vec![dirt; packed_len(len, width)], vec![!0; len]);
                kernels.bits().pack(lanes, width, &mut bytes);
                kernels.bits().unpack(&bytes, width, &mut back);
                (bytes, back)
            })
        };
        let (bytes, back) = pack(&lanes, 0xff);
        assert_eq!(back, low, "{len} lanes of {width} bits");
        assert_eq!(bytes, pack(&low, 0).0, "high bits or old bytes reached the message");
    }
}

#[test]
fn hashes_follow_their_formula_and_never_repeat_a_tweak() {
    let mut dice = Dice(5);
    for (count, offsets, blocks) in [(64, 1, 4), (192, 2, 68), (128, 3, 12), (2048, 2, 4)] {
        let [keys, offsets] = [count, offsets].map(|len| random::<Block>(&mut dice, len));
        let (words, halves, whole, pads) = agreed(|kernels| {
            let (mut tweaks, len) = (Tweaks::new(KEY), count * offsets.len());
            let (mut words, mut halves) = (vec![0; len], vec![0; len]);
            let mut pads = vec![[0; 2]; blocks * offsets.len()];
            kernels.prg().hash_words(&mut tweaks, &keys, &offsets, &mut words);
            kernels.prg().stretch(&mut tweaks, keys[0], &offsets, &mut pads);
            kernels.prg().hash_halves(&mut tweaks, &keys, &offsets, &mut halves);
            let mut whole = vec![[0; 2]; len];
            kernels.prg().hash_blocks(&mut tweaks, &keys, &offsets, &mut whole);
            (words, halves, whole, pads)
        });
        for at in 0..words.len() {
            let x = xor(keys[at % count], offsets[at / count]);
            assert_eq!(words[at], hash(x, at % count)[0] as u32);
            assert_eq!(halves[at], hash(x, count + blocks + at % count)[0]);
            assert_eq!(whole[at], hash(x, 2 * count + blocks + at % count));
        }
        for (at, &pad) in pads.iter().enumerate() {
            assert_eq!(pad, hash(xor(keys[0], offsets[at / blocks]), count + at % blocks));
        }
    }
}

#[test]
fn the_two_sides_of_a_cot_add_up_to_the_selected_sums() {
    let mut dice = Dice(6);
    for (ring, lanes) in (1..=64).flat_map(|ring| [1, 3, 8, 17, 37].map(|lanes| (ring, lanes))) {
        let (rows, terms) = (1 + dice.below(3), 1 + dice.below(20));
        let places: Vec<_> = (0..1 + dice.below(3))
            .map(|_| Place {
                shift: dice.below(ring as usize) as u32,
                negative: dice.below(2) == 1,
            })
            .collect();
        let (stride, ots) = (PackedCot::stride(ring, lanes), rows * places.len() * terms);
        let bits = [(); 2].map(|()| (0..ots).map(|_| dice.below(2) as u8).collect::<Vec<_>>());
        // Held as 64-bit words, to be aligned for the wide rings.
        let [vectors, start] =
            [terms, rows].map(|len| [(); 2].map(|()| random::<u64>(&mut dice, len * stride / 2)));
        let (keys, delta) = (random::<Block>(&mut dice, ots), [dice.word(), dice.word()]);
        let cots = [0, 1].map(|party| PackedCot {
            ring,
            lanes,
            places: &places,
            bits: &bits[party],
            vectors: cast_slice(&vectors[party]),
        });
        // Each party sends once and receives once.
        let (sums, _) = agreed(|kernels| {
            let mut sums = start.clone();
            let messages = [(0, 1), (1, 0)].map(|(from, to)| {
                let chosen: Vec<_> =
                    (0..ots).map(|ot| xor_if(bits[to][ot] == 1, keys[ot], delta)).collect();
                let mut bytes =
                    vec![0xff; rows * PackedCot::row_bytes(ring, lanes, &places, terms)];
                let (tweaks, own) = (&mut Tweaks::new(KEY), cast_slice_mut(&mut sums[from]));
                kernels.packed_cot().send_lanes(tweaks, cots[from], &keys, delta, own, &mut bytes);
                let (tweaks, own) = (&mut Tweaks::new(KEY), cast_slice_mut(&mut sums[to]));
                kernels.packed_cot().receive_lanes(tweaks, cots[to], &chosen, own, &bytes);
                bytes
            });
            (sums, messages)
        });
        let value = |shares: &[Vec<u64>; 2], row: usize, lane: usize| {
            let [first, second] = shares.each_ref().map(|words| match ring {
                ..=32 => cast_slice::<_, u32>(words)[row * stride + lane].into(),
                _ => words[row * stride / 2 + lane],
            });
            first.wrapping_add(second)
        };
        for (row, lane) in (0..rows).flat_map(|row| (0..lanes).map(move |lane| (row, lane))) {
            let mut expected = value(&start, row, lane);
            for (index, place) in places.iter().enumerate() {
                for term in 0..terms {
                    let ot = (row * places.len() + index) * terms + term;
                    let factor = u64::from(bits[0][ot] ^ bits[1][ot]) << place.shift;
                    let factor = if place.negative { factor.wrapping_neg() } else { factor };
                    expected =
                        expected.wrapping_add(factor.wrapping_mul(value(&vectors, term, lane)));
                }
            }
            let wrong = (value(&sums, row, lane) ^ expected) << (64 - ring);
            assert_eq!(wrong, 0, "{lanes} lanes of {ring} bits");
        }
    }
}

#[test]
fn a_garbled_gate_gives_the_label_of_the_and() {
    let mut dice = Dice(7);
    for count in 1..=64 {
        let (zeros, delta) = (random::<GateTile>(&mut dice, 1)[0], [dice.word() | 1, dice.word()]);
        let (bits, mut active) = ([dice.word(), dice.word()], GateTile::zeroed());
        for (side, gate) in (0..2).flat_map(|side| (0..count).map(move |gate| (side, gate))) {
            active[side][gate] = xor_if(bit(&bits, 64 * side + gate), zeros[side][gate], delta);
        }
        let (zeros, active, _) = agreed(|kernels| {
            let (mut zeros, mut active, mut tables) = (zeros, active, vec![0; 32 * count]);
            kernels.garbling().garble(&mut Tweaks::new(KEY), delta, &mut zeros, &mut tables);
            kernels.garbling().evaluate(&mut Tweaks::new(KEY), &mut active, &tables);
            (zeros[0][..count].to_vec(), active[0][..count].to_vec(), tables)
        });
        for gate in 0..count {
            assert_eq!(active[gate], xor_if(bit(&[bits[0] & bits[1]], gate), zeros[gate], delta));
        }
    }
}

#[test]
fn products_equal_naive_loops() {
    let mut dice = Dice(8);
    for (panels, (rows, pairs)) in (1..=9).flat_map(|n| [(n, (4, 1)), (n, (12, 37))]) {
        let mut small = || dice.below(255) as i16 - 127;
        let left: Vec<[i16; 2]> = (0..rows * pairs).map(|_| [small(), small()]).collect();
        let right: Vec<PanelLine> = (0..panels * pairs).map(|_| [0; 32].map(|_| small())).collect();
        let product = agreed(|kernels| {
            let mut product = vec![-1; rows * 16 * panels];
            kernels.integers().multiply(&left, &right, pairs, &mut product);
            product
        });
        for (at, &sum) in product.iter().enumerate() {
            let (row, panel, column) = (at / (16 * panels), at / 16 % panels, at % 16);
            let terms = (0..2 * pairs).map(|k| {
                i32::from(left[row * pairs + k / 2][k % 2])
                    * i32::from(right[panel * pairs + k / 2][2 * column + k % 2])
            });
            assert_eq!(sum, terms.sum());
        }
    }
}

#[test]
fn every_operation_of_a_formula_means_what_it_says() {
    let mut dice = Dice(9);
    for (by, len) in (1..=10).zip(SIZES.into_iter().rev()) {
        let bounds = Bounds::around_zero(2 << by);
        let formula = Formula::of([bounds; 2], |f, [a, b]| {
            let (magnitude, five) = (f.abs(a), f.constant(5));
            [
                f.add(a, b),
                f.subtract(a, b),
                f.shift(a, -(by as i32)),
                f.shift(a, by as i32),
                f.shift_floor(a, by),
                f.clip_signed(a, by),
                f.clip_unsigned(a, by),
                f.unclipped(a, by),
                f.or(magnitude, five),
                f.bit(a, by),
                f.greater(a, b),
                f.equal(a, b),
                f.select(b, a, five),
            ]
        });
        let [a, b] = [(); 2].map(|()| dice.tensor([len, 1, 1, 1], bounds));
        let outputs = agreed(|kernels| {
            let mut outputs = [(); 13].map(|()| vec![0; len]);
            let mut targets = outputs.each_mut().map(Vec::as_mut_slice);
            kernels.integers().interpret(&formula, &[a.words(), b.words()], &mut targets);
            outputs
        });
        for (at, (&a, &b)) in a.words().iter().zip(b.words()).enumerate() {
            let unit = 1 << by;
            let expected = [
                a + b,
                a - b,
                a * unit,
                (a + unit / 2).div_euclid(unit),
                a.div_euclid(unit),
                a.clamp(1 - unit, unit - 1),
                a.clamp(0, unit - 1),
                (1..unit).contains(&a).into(),
                a.abs() | 5,
                (a & unit != 0).into(),
                (a > b).into(),
                (a == b).into(),
                if b % 2 == 0 { 5 } else { a },
            ];
            assert_eq!(outputs.each_ref().map(|output| output[at]), expected);
        }
    }
}

#[test]
fn a_regrown_tree_has_the_grown_leaves_but_for_one() {
    let mut dice = Dice(13);
    let hash = |x: Block, tweak: u64| {
        let image = encrypted(&Cipher::new(KEY), x);
        xor(encrypted(&Cipher::new(KEY), xor(image, [tweak, 0])), image)
    };
    for (depth, choices) in [(2, 0), (2, 3), (3, 5), (9, 0), (10, 0x2b6), (11, 0x7ff), (11, 0x155)]
    {
        let delta = [dice.word() | 1, dice.word()];
        let root = [dice.word(), dice.word()];
        let keys = Vec::from_iter((0..depth).map(|_| [dice.word() & !1, dice.word()]));
        let (message, leaves) = agreed(|kernels| {
            let mut sums = keys.clone();
            let mut leaves = vec![KEY; 1 << depth];
            let first_level = [root, xor(root, delta)];
            kernels.silent().grow(
                &mut Tweaks::new(KEY),
                first_level,
                &mut sums,
                &mut leaves,
                &mut [KEY; 512],
            );
            (sums, leaves)
        });
        let mut nodes = vec![root, xor(root, delta)];
        assert_eq!(message[0], xor(root, keys[0]));
        for level in 1..depth {
            let left = Vec::from_iter(((1 << level) - 2..).zip(&nodes).map(|(at, &x)| hash(x, at)));
            assert_eq!(message[level], left.iter().copied().fold(keys[level], xor));
            let right = Vec::from_iter(nodes.iter().zip(&left).map(|(&x, &left)| xor(x, left)));
            nodes = [left, right].concat();
        }
        assert!(nodes.iter().map(|node| [node[0] & !1, node[1]]).eq(leaves.iter().copied()));

        let chosen =
            Vec::from_iter((0..depth).map(|at| xor_if(bit(&[choices], at), keys[at], delta)));
        let regrown = agreed(|kernels| {
            let mut leaves = vec![KEY; 1 << depth];
            kernels.silent().regrow(
                &mut Tweaks::new(KEY),
                &message,
                &chosen,
                &mut leaves,
                &mut [KEY; 512],
            );
            leaves
        });
        let hole = !choices as usize % (1 << depth);
        assert!((0..1 << depth).all(|at| regrown[at] == xor_if(at == hole, leaves[at], delta)));
    }
}

#[test]
fn an_encoded_leaf_has_ten_entries_of_the_table_added() {
    let mut dice = Dice(14);
    let [table, leaves]: [Vec<Block>; 2] = [1 << 12, 1024].map(|len| random(&mut dice, len));
    let code = Cipher::new(KEY);
    let stream = Vec::from_iter((0..2560).map(|counter| encrypted(&code, [counter, 77])));
    for len in [64, 192, 512, 1024] {
        let (outputs, bits) = agreed(|kernels| {
            let mut outputs = vec![KEY; len];
            let mut bits = vec![7; len / 64];
            kernels.silent().encode(&code, 77, &table, &leaves, &mut outputs);
            kernels.bits().lowest_bits(&outputs, &mut bits);
            (outputs, bits)
        });
        for (at, words) in cast_slice::<_, u32>(&stream).chunks(10).take(len).enumerate() {
            let entries = words.iter().map(|&word| table[word as usize % table.len()]);
            assert_eq!(outputs[at], entries.fold(leaves[at], xor));
            assert_eq!(bit(&bits, at), outputs[at][0] & 1 == 1);
        }
    }
}
