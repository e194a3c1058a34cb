//! The two sides of a chain, and of a conversion, give the same bits on every back end, and their
//! shares add up.

use crate::common::{agreed, random};
use quotient_core::kernels::internal::*;
use quotient_core::testing::Dice;

const LANES: usize = 80;
const KINDS: [ChainKind; 3] =
    [ChainKind::Carries, ChainKind::Conjunctions, ChainKind::LaterCarries];

/// The pad that each lane's bit of `choices` picks, link by link.
fn chosen(pads: &[u64], choices: &[u32]) -> Vec<u64> {
    let count = pads.len() / 2;
    let pad = |at: usize| pads[(choices[at % LANES] >> (at / LANES) & 1) as usize * count + at];
    (0..count).map(pad).collect()
}

/// The low half of each pad, two to a word, if the chain is short.
fn fitted(pads: &[u64], links: usize) -> Vec<u64> {
    if links > Chain::SHORT_LINKS {
        return pads.into();
    }
    pads.chunks(2).map(|two| two[0] & 0xffff_ffff | two[1] << 32).collect()
}

#[test]
fn a_chain_gives_shares_of_every_carry() {
    let mut dice = Dice(4);
    for links in 1..=Chain::MOST_LINKS {
        let low = u32::MAX >> (32 - links);
        let [a, mut b, choices] = [(); 3].map(|()| random::<u32>(&mut dice, LANES));
        // Most lanes pass a carry along a good part of the chain.
        (8..LANES).for_each(|lane| b[lane] = !a[lane] ^ (1 << dice.below(32)) ^ (lane as u32 & 1));
        let pads = random::<u64>(&mut dice, 2 * links * LANES);
        let flips = Vec::from_iter(b.iter().zip(&choices).map(|(b, c)| b ^ c));
        for kind in KINDS {
            let (sent, received, _) = agreed(|kernels| {
                let [mut sent, mut received] = [a.clone(), b.clone()];
                let mut message = vec![0; Chain::message_len(links, LANES)];
                let chain = |shares| Chain { kind, links, shares };
                let room = &mut pads.clone();
                kernels.chain().send_chain(
                    chain(&mut sent),
                    &flips,
                    &mut fitted(&pads, links),
                    room,
                    &mut message,
                );
                kernels.chain().receive_chain(
                    chain(&mut received),
                    &fitted(&chosen(&pads, &choices), links),
                    &message,
                );
                (sent, received, message)
            });
            for lane in 0..LANES {
                let [a, b] = [a[lane], b[lane]].map(u64::from);
                let expected = match kind {
                    ChainKind::Carries => ((a + b) ^ a ^ b) >> 1,
                    ChainKind::Conjunctions => (1 << (a ^ b).trailing_ones()) - 1,
                    ChainKind::LaterCarries => {
                        let [carry, a, b] = [(a ^ b) & 1, a >> 1, b >> 1];
                        (a + b + carry) ^ a ^ b
                    }
                };
                assert_eq!(sent[lane] ^ received[lane], expected as u32 & low, "{kind:?} {links}");
            }
        }
    }
}

/// Whatever its inputs, the sender's message must be a bijection of the pads that the receiver lacks.
#[test]
fn a_chains_corrections_are_masked_by_the_pads_that_were_not_chosen() {
    const LINKS: usize = 3;
    // Three links use 3, 4 and 2 bits of their pads, so these lanes have every possible lacking pad.
    let lacking = |link: usize, lane: usize| (lane >> [0, 3, 7][link]) as u64;
    let kernels = quotient_simd::Backend::fastest().kernels();
    let lanes = 1 << 9;
    for case in 0..KINDS.len() << (2 * LINKS) {
        let kind = KINDS[case >> (2 * LINKS)];
        let [a, b] = [case, case >> LINKS].map(|bits| bits as u32 % 8);
        let mut seen = std::collections::BTreeSet::new();
        for lane in 0..lanes {
            // With flips of zero, the receiver has the pad of its own bit.
            let pad = |at: usize| match (at / 16 % LINKS, (at / 16 / LINKS) as u32) {
                (link, side) if side == b >> link & 1 => 0x1234_5678 >> link,
                (link, _) => lacking(link, lane) & ((1 << [3, 4, 2][link]) - 1),
            };
            let mut pads = fitted(&Vec::from_iter((0..2 * LINKS * 16).map(pad)), LINKS);
            let mut message = vec![0; Chain::message_len(LINKS, 16)];
            let chain = Chain { kind, links: LINKS, shares: &mut [a; 16] };
            kernels.chain().send_chain(chain, &[0; 16], &mut pads, &mut [0; 24], &mut message);
            seen.insert(message);
        }
        assert_eq!(seen.len(), lanes, "{kind:?} of {a} and {b}");
    }
}

#[test]
fn a_conversion_takes_twice_the_product_of_the_shares_away() {
    let mut dice = Dice(5);
    for (index, is_sign) in [(0, false), (6, false), (7, true), (31, true)] {
        let plane = Plane { index, is_sign };
        let [x, y, choices] = [(); 3].map(|()| random::<u32>(&mut dice, LANES));
        let pads = random::<u64>(&mut dice, 2 * LANES);
        let with_flips = |own: &[u32]| {
            let flips = y.iter().zip(&choices).map(|(y, c)| u64::from(y ^ c) << 32);
            Vec::from_iter(flips.zip(own).map(|(flips, &own)| flips | u64::from(own)))
        };
        let own_pads = chosen(&pads, &Vec::from_iter(choices.iter().map(|c| c >> index)));
        let [sent, received] = agreed(|kernels| {
            let kernels = kernels.conversion();
            let mut corrections = pads[LANES..].to_vec();
            let [mut sent, mut received] = [(); 2].map(|()| vec![0u64; LANES]);
            kernels.correct(plane, &with_flips(&x), &pads[..LANES], &mut corrections);
            kernels.add_sent(plane, &with_flips(&x), &pads[..LANES], &mut sent);
            kernels.add_received(plane, &with_flips(&y), [&own_pads, &corrections], &mut received);
            [sent, received]
        });
        for lane in 0..LANES {
            let worth = i64::from((x[lane] & y[lane]) >> index & 1) << (index + 1);
            let expected = if is_sign { worth } else { -worth };
            assert_eq!(sent[lane].wrapping_add(received[lane]) as i64, expected);
        }
    }
}
