//! Right answers do not show that the noise is there, or that nothing comes twice.

use super::*;
use crate::base::{times_bit, xor};
use crate::compute::Compute;
use crate::kernels::Portable;
use crate::ot::SoftSpoken;
use crate::session::Wire;
use crate::testing::{assert_uniform, on_both_ends};
use alloc::{collections::BTreeSet, vec::Vec};

/// What one party has of one direction's trees.
#[derive(Default)]
struct View {
    leaves: Vec<Vec<Block>>,
    keys: Vec<Block>,
}

/// Each party's Δ, and its views as the sender and as the receiver, after these `claims`.
fn play(lpn: Lpn, seed: u8, claims: &[usize]) -> [(Block, [View; 2]); 2] {
    on_both_ends(|role, mut channel| {
        let wire = Wire::new(
            Some(crate::session::Carrier::Blocking(&mut channel)),
            Compute::PORTABLE,
            crate::Plan::default().flow(),
        );
        let session = Session::open(role, wire, [2 * seed + role as u8; 32]).unwrap();
        let source = session.wire.run(SoftSpoken::set_up(&session, 2)).unwrap();
        let source = Origin::Source(alloc::boxed::Box::new(source));
        let ferret =
            Ferret::new(SilentPlan { lpn, ahead: 5 * lpn.leaves(), stocked: 0, in_a_wait: 0 });
        let mut views = [View::default(), View::default()];
        let mut buffers = TreeBuffers::new();
        for &count in claims {
            // Party 1 sends twice as many as it receives.
            let [sent, received] = [role, role.other()].map(|it| count * (2 - it as usize));
            let claim = ferret.claim(&session, &source, Counts { sent, received }, 0);
            for (mut trees, view) in session.wire.run(claim).unwrap().into_iter().zip(&mut views) {
                let leaves =
                    trees.0.iter().map(|it| it.leaves_in(&Portable, &mut buffers).to_vec());
                view.leaves.extend(leaves);
                let start = view.keys.len();
                view.keys.resize(start + trees.0.len() * lpn.leaves(), [0; 2]);
                trees.make(&Portable, &mut buffers, &mut view.keys[start..]);
            }
        }
        (source.delta(), views)
    })
}

/// Calls `check` with each direction's Δ, and the views of its sender and its receiver.
fn for_directions(lpn: Lpn, claims: &[usize], mut check: impl FnMut(Block, &View, &View)) {
    let [(first_delta, first), (second_delta, second)] = play(lpn, 0, claims);
    check(first_delta, &first[0], &second[1]);
    check(second_delta, &second[0], &first[1]);
}

/// Some within the stock, and some that span several epochs.
const CLAIMS: [usize; 7] = [1, 2, 70, 1, 0, 300, 26];

fn assert_correlated(delta: Block, sender: &View, receiver: &View) {
    let choices = Vec::from_iter(receiver.keys.iter().map(|key| key[0] as u8 & 1));
    assert!(sender.keys.iter().all(|q| q[0] & 1 == 0));
    let expected = sender.keys.iter().zip(&choices).map(|(&q, &c)| xor(q, times_bit(delta, c)));
    assert!(expected.eq(receiver.keys.iter().copied()));
    let bytes = choices.chunks(8).map(|eight| eight.iter().fold(0, |byte, bit| 2 * byte + bit));
    assert_uniform(&Vec::from_iter(bytes), "the choices");
}

#[test]
fn keys_are_correlated_and_choices_look_uniform_over_many_epochs() {
    for_directions(Lpn::TOY, &CLAIMS, assert_correlated);
}

#[test]
fn the_real_sets_are_correlated_and_the_smallest_past_the_end_of_an_epoch() {
    for lpn in Lpn::SETS {
        let trees = if lpn == Lpn::SETS[0] { lpn.trees / 2 + 100 } else { 3 };
        for_directions(lpn, &[trees], assert_correlated);
    }
}

#[test]
fn each_tree_has_one_hole_at_a_uniform_place() {
    let mut holes = Vec::new();
    for_directions(Lpn::TOY, &CLAIMS, |delta, sender, receiver| {
        for (whole, holed) in sender.leaves.iter().zip(&receiver.leaves) {
            let places = Vec::from_iter((0..whole.len()).filter(|&at| whole[at] != holed[at]));
            assert_eq!(places.len(), 1);
            assert_eq!(xor(whole[places[0]], holed[places[0]]), delta);
            holes.extend(places);
        }
    });
    assert_eq!(holes.len(), 1200);
    // Every bit of the place is even, and so is the sum of any two.
    for (low, high) in (0..9).flat_map(|low| (low + 1..10).map(move |high| (low, high))) {
        let ones = holes.iter().filter(|&hole| (hole >> low ^ hole >> high) & 1 == 1).count();
        assert!(ones.abs_diff(600) < 90, "bits {low} and {high} differ {ones} times");
    }
    // 1,200 draws leave about 49 of 512 places out. With stale OTs, the holes would come again.
    assert!(BTreeSet::from_iter(holes).len() > 430);
}

#[test]
fn no_leaf_key_or_encoding_of_a_table_comes_twice() {
    let mut blocks = Vec::new();
    for (_, [sending, _]) in [0, 1].into_iter().flat_map(|seed| play(Lpn::TOY, seed, &CLAIMS)) {
        let leaves = sending.leaves.concat();
        let encodings = leaves.iter().zip(&sending.keys).map(|(&leaf, &key)| xor(leaf, key));
        blocks.extend(encodings.chain(leaves.iter().chain(&sending.keys).copied()));
    }
    blocks.sort_unstable();
    assert!(blocks.windows(2).all(|pair| pair[0] != pair[1]));
}

#[test]
fn each_epoch_has_new_roots_keys_and_seed_and_hands_out_none_of_the_next() {
    let [blocks, _] = on_both_ends(|role, mut channel| {
        let wire = Wire::new(
            Some(crate::session::Carrier::Blocking(&mut channel)),
            Compute::PORTABLE,
            crate::Plan::default().flow(),
        );
        let session = Session::open(role, wire, [role as u8; 32]).unwrap();
        let source = session.wire.run(SoftSpoken::set_up(&session, 2)).unwrap();
        let source = Origin::Source(alloc::boxed::Box::new(source));
        let ferret = Ferret::new(SilentPlan { lpn: Lpn::TOY, ahead: 0, stocked: 0, in_a_wait: 0 });
        let usable = Lpn::TOY.trees - Lpn::TOY.seed_trees();
        let mut blocks = Vec::new();
        for _ in 0..5 {
            let claim =
                ferret.claim(&session, &source, Counts { sent: usable, received: usable }, 0);
            for mut trees in session.wire.run(claim).unwrap() {
                let epoch = trees.0[0].epoch();
                blocks.extend_from_slice(&epoch.seed[..Lpn::TOY.seed_len()]);
                blocks.extend([&epoch.hash_keys, &epoch.code].map(|key| key.encrypt_one([0; 2])));
                blocks.extend(epoch.roots.iter().flat_map(|roots| roots.secrets.iter()));
                let mut keys = vec![[0; 2]; usable * Lpn::TOY.leaves()];
                trees.make(&Portable, &mut TreeBuffers::new(), &mut keys);
                blocks.extend(keys);
            }
        }
        blocks
    });
    assert_eq!(BTreeSet::from_iter(&blocks).len(), blocks.len());
}
