//! Ternary products on their own, with both parties in this process.

use super::two_parties::{LINKS, as_both, paper_plan};
use super::{HARDWARE, extrapolated};
use crate::bench::Bench;
use crate::sample::{Sample, header, row, seconds};
use anyhow::Result;
use quotient_core::testing::Dice;
use quotient_core::{Bounds, Engine, Geometry, Link, Operand, Party, TERNARY};
use std::time::Instant;

const VALUES: Bounds = Bounds::around_zero(127);

/// A size, and the paper's seconds on each link.
type Figures = (usize, [f64; 2]);

const BY_OT: [Figures; 4] =
    [(1_000, [0.08, 1.7]), (10_000, [0.08, 1.7]), (100_000, [0.13, 2.6]), (1_000_000, [0.6, 7.3])];
/// At the sizes of [`BY_OT`].
const GARBLED: [[f64; 2]; 4] = [[0.025, 1.9], [0.14, 3.7], [1.41, 20.0], [13.12, 148.0]];
const MATRIX: [Figures; 3] = [(100, [0.08, 1.7]), (500, [0.1, 2.0]), (1000, [0.14, 2.7])];

#[derive(Clone, Copy)]
enum Multiplication {
    /// [`Engine::product`]. With one output it is a component-wise product and a local sum.
    Product {
        outputs: usize,
    },
    Garbled,
}

impl Multiplication {
    /// The seconds of the product alone, on inputs that are already shared as it needs them.
    fn time(self, party: &mut Party<'_>, size: usize) -> Result<f64> {
        let outputs = if let Self::Product { outputs } = self { outputs } else { 1 };
        let geometry = Geometry { input: [1, 1, 1, size], kernel: [1, 1], outputs };
        let mut dice = Dice(1);
        let [input, weights] = [(geometry.input, VALUES), (geometry.weight_shape(), TERNARY)].map(
            |(shape, bounds)| {
                let tensor = dice.tensor(shape, bounds);
                dice.share(&tensor, party.role())
            },
        );
        let started;
        if let Self::Garbled = self {
            started = Instant::now();
            party.map([Operand::Values(&input), Operand::Values(&weights)], |f, [x, weight]| {
                let (zero, negative) = (f.constant(0), f.bit(weight, 1));
                let negated = f.subtract(zero, x);
                let signed = f.select(negative, negated, x);
                [f.mask(weight, signed)]
            })?;
        } else {
            let ring = Bounds::around_zero(VALUES.max * size as i64).bits();
            let input = party.factors(vec![(input, ring)])?.remove(0);
            started = Instant::now();
            party.product(&geometry, &input, &weights, None, 0)?;
        }
        Ok(started.elapsed().as_secs_f64())
    }

    /// The slower party's seconds, on one thread and with the base OTs, as the paper counts.
    fn once(self, link: Link, size: usize) -> Result<f64> {
        let mut plan = paper_plan(link, None);
        plan.session_ots = Some(self.ots(size));
        let [first, second] = as_both(plan, |party, set_up| Ok(set_up + self.time(party, size)?))?;
        Ok(first.max(second))
    }

    /// About how many OTs each party receives, from which the plan picks how to make them.
    fn ots(self, size: usize) -> u64 {
        let for_an_element = match self {
            Self::Product { outputs } => 2 * outputs,
            Self::Garbled => (VALUES.bits() + TERNARY.bits()) as usize,
        };
        (for_an_element * size) as u64
    }

    /// A cell for each size, in ascending order.
    fn column(self, bench: &Bench, link: Link, sizes: &[usize]) -> Result<Vec<String>> {
        // On the WAN the link sets the time, and it hardly varies.
        let repeats = if link == Link::WAN { 1 } else { bench.repeats };
        let (mut cells, mut measured) = (Vec::new(), Vec::<(f64, f64)>::new());
        for &size in sizes {
            // A line through the last two, since set-up and latency do not grow with the size.
            let expected = match measured[..] {
                [.., (x0, t0), (x1, t1)] => t1 + (t1 - t0) / (x1 - x0) * (size as f64 - x1),
                _ => 0.0,
            };
            if expected > bench.patience() {
                cells.push(extrapolated(expected));
            } else {
                let runs = (0..repeats).map(|_| self.once(link, size));
                let time = runs.collect::<Result<Sample>>()?.median();
                measured.push((size as f64, time));
                cells.push(seconds(time));
            }
        }
        Ok(cells)
    }
}

pub(crate) fn beside_paper(bench: &Bench) -> Result<()> {
    let paper = |time: f64| format!("{time} s");
    header(&["link", "elements", "product", "the paper's", "garbled", "the paper's"]);
    for (index, (name, link)) in LINKS.into_iter().enumerate() {
        let sizes = BY_OT.map(|figures| figures.0);
        let ours = Multiplication::Product { outputs: 1 }.column(bench, link, &sizes)?;
        let garbled = Multiplication::Garbled.column(bench, link, &sizes)?;
        for (at, (ours, garbled)) in ours.into_iter().zip(garbled).enumerate() {
            let (by_ot, by_circuit) = (paper(BY_OT[at].1[index]), paper(GARBLED[at][index]));
            row(&[name.into(), sizes[at].to_string(), ours, by_ot, garbled, by_circuit]);
        }
    }
    header(&["link", "n", "128×n matrix by vector", "the paper's"]);
    for (index, (name, link)) in LINKS.into_iter().enumerate() {
        let sizes = MATRIX.map(|figures| figures.0);
        let ours = Multiplication::Product { outputs: 128 }.column(bench, link, &sizes)?;
        for (ours, (size, theirs)) in ours.into_iter().zip(MATRIX) {
            row(&[name.into(), size.to_string(), ours, paper(theirs[index])]);
        }
    }
    println!(
        "\n\\* Extrapolated from the two largest sizes measured. One thread a party, base OTs \
         included. Values have 8 bits here, as in training, and up to 128 in the paper. {HARDWARE}"
    );
    Ok(())
}
