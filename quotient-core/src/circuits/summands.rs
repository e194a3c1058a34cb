//! The adder of two additive shares. Each party knows one of its numbers, so chains can carry.

use super::{Bit, Builder, ChainForm, Chains, Style};
use crate::kernels::internal::{Chain, ChainKind};
use alloc::{vec, vec::Vec};

/// The sum of two shares, modulo 2 to their common length.
pub(super) struct Summed {
    pub(super) bits: Vec<Bit>,
    /// Whether it is below 2 to the power of its ceiling, if that came with it.
    pub(super) is_below: Option<Bit>,
}

impl Builder {
    /// The sum of a number that party 1 alone knows and one that party 2 alone knows. If it has a
    /// `ceiling`, it is signed, and stays within its bits if 2 to that power is taken from it.
    pub(super) fn sum_of_shares(
        &mut self,
        style: Style,
        [a, b]: [&[Bit]; 2],
        ceiling: Option<usize>,
    ) -> Summed {
        let top = a.len() - 1;
        if style.chains == Chains::None || top < 2 {
            return Summed { bits: self.sum(style, a, b, Bit::ZERO).bits, is_below: None };
        }
        let differ = Vec::from_iter(a.iter().zip(b).map(|(&a, &b)| self.xor(a, b)));
        let ceiling = ceiling.filter(|&at| 0 < at && at + 1 < top && top - at < Chain::SHORT_LINKS);
        let low = ceiling.unwrap_or(top);
        let mut carries = self.carries(style, &differ[..low]);
        let is_below = ceiling.map(|_| {
            // One less above the ceiling is the sum less 2 to that power, whose sign is wanted.
            let twins = ChainForm { kind: ChainKind::LaterCarries, has_twin: true };
            let mut outputs = self.chain(twins, &[&carries[low..], &differ[low..top]].concat());
            let twin = outputs.pop().expect("it is the last output");
            carries.extend(&outputs[1..]);
            self.xor(differ[top], twin)
        });
        let bits = differ.iter().zip(carries).map(|(&differ, carry)| self.xor(differ, carry));
        Summed { bits: bits.collect(), is_below }
    }

    /// The carry into each column, and that out of the last, by chains of about one length.
    fn carries(&mut self, style: Style, differ: &[Bit]) -> Vec<Bit> {
        let most = match style.chains {
            Chains::Short(most) => most,
            // A later chain has a link for the carry into it.
            _ => Chain::MOST_LINKS - usize::from(differ.len() > Chain::MOST_LINKS),
        };
        let mut runs = differ.chunks(differ.len().div_ceil(differ.len().div_ceil(most)));
        let mut carries = vec![Bit::ZERO];
        let first = runs.next().expect("there is a column");
        carries.extend(self.chain(ChainForm::of(ChainKind::Carries), first));
        for run in runs {
            let inputs = [&carries[carries.len() - 1..], run].concat();
            carries.extend(&self.chain(ChainForm::of(ChainKind::LaterCarries), &inputs)[1..]);
        }
        carries
    }
}
