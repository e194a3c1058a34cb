//! The paper's Protocol 1, on plain OT, as a baseline for Protocol 2's correlated OT and packing.
//!
//! All three take their OTs from the same SoftSpoken, and work in the same ring.

use super::two_parties::{LINKS, as_both, paper_plan};
use crate::bench::Bench;
use crate::sample::{Sample, header, megabytes, row};
use anyhow::{Result, ensure};
use quotient_core::parts::RandomOts;
use quotient_core::testing::Dice;
use quotient_core::{
    Bounds, Engine, Geometry, Operand, Ots, Party, Plain, Plan, Role, TERNARY, Tensor,
};
use std::time::Instant;

const VALUES: Bounds = Bounds::around_zero(127);

#[derive(Clone, Copy, PartialEq)]
enum Protocol {
    /// An OT for each bit of a weight and each row, which carries two masked messages.
    PlainOt,
    /// The same OTs, but the sender's pad is its share, so one message is enough.
    Cot,
    /// Quotient's: one COT for each bit of a weight carries all the rows of the batch.
    PackedCot,
}

const PROTOCOLS: [(&str, Protocol); 3] = [
    ("Protocol 1: plain OT", Protocol::PlainOt),
    ("Protocol 2: COT", Protocol::Cot),
    ("Protocol 2: COT and packing", Protocol::PackedCot),
];

/// Sends `values` of so many `bits` each, and returns as many of the peer's.
fn swap(party: &mut Party<'_>, values: &[u32], bits: u32) -> Result<Vec<u32>> {
    let mask = (1 << bits) - 1;
    let starts = || (0..values.len()).map(|index| index * bits as usize);
    let len = (values.len() * bits as usize).div_ceil(8);
    let mut bytes = Vec::with_capacity(len + 4);
    let mut pending = 0u64;
    for (start, value) in starts().zip(values) {
        pending |= u64::from(value & mask) << (start % 32);
        if start % 32 + bits as usize >= 32 {
            bytes.extend((pending as u32).to_le_bytes());
            pending >>= 32;
        }
    }
    bytes.extend((pending as u32).to_le_bytes());
    let mut bytes = party.swap_public(&bytes[..len])?;
    bytes.extend([0; 8]);
    let word = |at: usize| u64::from_le_bytes(bytes[at..at + 8].try_into().expect("eight bytes"));
    Ok(starts().map(|start| (word(start / 8) >> (start % 8)) as u32 & mask).collect())
}

/// Additive shares of each bit times its value, from XOR shares of the `bits` and additive shares of
/// the `values`. Each party is the sender of one OT for each pair, and the receiver of another.
fn bits_times_values(
    party: &mut Party<'_>,
    protocol: Protocol,
    bits: &[u32],
    values: &[u32],
    ring: u32,
) -> Result<Vec<u32>> {
    let (send, receive) = (RandomOts::send(bits.len()), RandomOts::receive(bits.len()));
    let (sent, received) = match party.role() {
        Role::First => party.perform((send, receive))?,
        Role::Second => party.perform((receive, send)).map(|(received, sent)| (sent, received))?,
    };
    let pads = sent.map(|ot| ot.into_keys().map(|key| key[0]));
    let (choices, chosen): (Vec<bool>, Vec<u64>) =
        received.map(|ot| ot.into_key()).map(|(choice, key)| (choice, key[0])).unzip();
    let flips =
        Vec::from_iter(bits.iter().zip(choices).map(|(bit, choice)| bit ^ u32::from(choice)));
    let peer_flips = swap(party, &flips, 1)?;
    // Step 1 of Protocol 1. A fixed seed does for a benchmark, and for nothing else.
    let mut dice = Dice(party.role() as u64);
    let mut shares = Vec::with_capacity(bits.len());
    let mut messages = Vec::with_capacity(2 * bits.len());
    for (((&bit, &value), pads), flip) in bits.iter().zip(values).zip(pads).zip(peer_flips) {
        // What the product is, and the pad that the peer holds, if its bit is 0 and if it is 1.
        let products = [bit * value, (1 - bit) * value];
        let pads = [flip, 1 - flip].map(|index| pads[index as usize] as u32);
        let share = match protocol {
            Protocol::PlainOt => dice.word() as u32,
            _ => products[0].wrapping_add(pads[0]),
        };
        // With COT, that share makes the first message zero.
        let [first, second] =
            [0, 1].map(|it| products[it].wrapping_sub(share).wrapping_add(pads[it]));
        if protocol == Protocol::PlainOt {
            messages.push(first);
        }
        messages.push(second);
        shares.push(share);
    }
    let received = swap(party, &messages, ring)?;
    for (index, ((share, &bit), pad)) in shares.iter_mut().zip(bits).zip(chosen).enumerate() {
        let message = match protocol {
            Protocol::PlainOt => received[2 * index + bit as usize],
            _ => bit * received[index],
        };
        *share = share.wrapping_add(message).wrapping_sub(pad as u32);
    }
    Ok(shares)
}

/// A batch of rows, and a square matrix of ternary weights.
struct Problem {
    size: usize,
    rows: Tensor<Plain>,
    weights: Tensor<Plain>,
}

struct Cost {
    seconds: f64,
    bytes: u64,
}

/// The result of `work`, and what it cost.
fn metered<T>(
    party: &mut Party<'_>,
    work: impl FnOnce(&mut Party<'_>) -> Result<T>,
) -> Result<(T, Cost)> {
    let before = party.traffic();
    let started = Instant::now();
    let result = work(party)?;
    let bytes = party.traffic().since(before).bytes;
    Ok((result, Cost { seconds: started.elapsed().as_secs_f64(), bytes }))
}

impl Problem {
    /// With `size` rows, inputs and outputs.
    fn new(size: usize) -> Self {
        let [rows, weights] = [VALUES, TERNARY]
            .map(|bounds| Dice(bounds.bits().into()).tensor([size, 1, 1, size], bounds));
        Self { size, rows, weights }
    }

    fn ring(&self) -> u32 {
        Bounds::around_zero(VALUES.max * self.size as i64).bits()
    }

    /// For each sum of the product, where each of its terms is among the rows and the weights.
    fn terms(&self) -> impl Iterator<Item = impl Iterator<Item = [usize; 2]>> {
        let size = self.size;
        (0..size * size).map(move |sum| {
            (0..size).map(move |term| [sum / size, sum % size].map(|line| line * size + term))
        })
    }

    /// Protocol 3, W·a = W⁺·a − W⁻·a, with an OT for every term.
    fn unpacked(&self, party: &mut Party<'_>, protocol: Protocol) -> Result<(Vec<u32>, Cost)> {
        let is_first = party.role() == Role::First;
        let mut dice = Dice(7);
        let mut share = |value: u32, remove: fn(u32, u32) -> u32| {
            let mask = dice.word() as u32;
            if is_first { mask } else { remove(value, mask) }
        };
        let rows =
            Vec::from_iter(self.rows.words().iter().map(|&x| share(x as u32, u32::wrapping_sub)));
        let signs = self
            .weights
            .words()
            .iter()
            .map(|&w| [1, -1].map(|sign| share((w == sign).into(), |a, b| a ^ b) & 1));
        let signs = Vec::from_iter(signs);
        let bits = Vec::from_iter(self.terms().flatten().flat_map(|[_, weight]| signs[weight]));
        let values = Vec::from_iter(self.terms().flatten().flat_map(|[input, _]| [rows[input]; 2]));
        metered(party, |party| {
            let products = bits_times_values(party, protocol, &bits, &values, self.ring())?;
            let add =
                |sum: u32, [plus, minus]: &[u32; 2]| sum.wrapping_add(*plus).wrapping_sub(*minus);
            Ok(products
                .as_chunks()
                .0
                .chunks(self.size)
                .map(|terms| terms.iter().fold(0, add))
                .collect())
        })
    }

    /// Party 1's share is the whole result, which is opened once the product has been timed.
    fn packed(&self, party: &mut Party<'_>) -> Result<(Vec<u32>, Cost)> {
        let geometry = Geometry { input: self.rows.shape(), kernel: [1, 1], outputs: self.size };
        let [rows, weights] = [&self.rows, &self.weights].map(|it| Dice(7).share(it, party.role()));
        let rows = party.factors(vec![(rows, self.ring())])?.remove(0);
        let (sums, cost) =
            metered(party, |party| Ok(party.product(&geometry, &rows, &weights, None, 0)?))?;
        let [sums] = party.map([Operand::Sums(&sums)], |_, sums| sums)?;
        let opened = party.open(&sums, Some(Role::First))?;
        let words = opened.unwrap_or_else(|| Tensor::zeros(sums.shape(), sums.bounds()));
        Ok((words.words().iter().map(|&word| word as u32).collect(), cost))
    }

    /// Runs `protocol`, checks its result, and returns the slower party's cost.
    fn solve(&self, plan: Plan, protocol: Protocol) -> Result<Cost> {
        let [(first, cost), (second, other)] = as_both(plan, |party, _| match protocol {
            Protocol::PackedCot => self.packed(party),
            _ => self.unpacked(party, protocol),
        })?;
        let term =
            |[input, weight]: [usize; 2]| self.rows.words()[input] * self.weights.words()[weight];
        let expected = self.terms().map(|terms| terms.map(term).sum::<i32>());
        let spare = u32::BITS - self.ring();
        let found =
            first.iter().zip(second).map(|(a, b)| (a.wrapping_add(b) << spare) as i32 >> spare);
        ensure!(found.eq(expected), "the product is wrong");
        Ok(Cost { seconds: cost.seconds.max(other.seconds), ..cost })
    }
}

pub(crate) fn beside_cot(bench: &Bench) -> Result<()> {
    let problem = Problem::new(128);
    header(&["link", "protocol", "time", "traffic"]);
    for (link_name, link) in LINKS {
        let plan = paper_plan(link, Some(Ots::SoftSpoken));
        let mut times = PROTOCOLS.map(|_| Sample::default());
        let mut bytes = [0; 3];
        for index in (0..bench.repeats).flat_map(|_| 0..PROTOCOLS.len()) {
            let cost = problem.solve(plan, PROTOCOLS[index].1)?;
            times[index].0.push(cost.seconds);
            bytes[index] = cost.bytes;
        }
        for (((name, _), times), bytes) in PROTOCOLS.iter().zip(&times).zip(bytes) {
            row(&[link_name.into(), (*name).into(), times.seconds(), megabytes(bytes as f64)]);
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_protocol_gives_the_product_with_less_traffic_than_the_last() {
        let plan = paper_plan(LINKS[0].1, Some(Ots::SoftSpoken));
        let [plain, cot, packed] =
            PROTOCOLS.map(|(_, it)| Problem::new(16).solve(plan, it).unwrap().bytes);
        // Each party saves one message of 12 bits for each of its OTs.
        assert_eq!(plain - cot, 2 * (2 * 16 * 16 * 16) * 12 / 8);
        assert!(packed < cot / 3, "{packed} and {cot}");
    }
}
