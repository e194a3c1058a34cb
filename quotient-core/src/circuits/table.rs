//! A table of 256 entries, in three levels of gates.
//!
//! Each half of the index is decoded to sixteen bits, of which one is set. Any function of the low
//! half is then an XOR of some of its sixteen, which is free. For each bit of the entry, the high
//! half selects one such function. Those AND gates share the high half's OTs, and a row of the
//! table in which that bit is constant needs none.

use super::{Bit, Builder};
use crate::formula::Table;
use alloc::{vec, vec::Vec};

impl Builder {
    /// For each value of `bits`, whether they have it.
    fn one_hot(&mut self, bits: &[Bit]) -> Vec<Bit> {
        if let [bit] = *bits {
            return vec![!bit, bit];
        }
        let (low, high) = bits.split_at(bits.len() / 2);
        let low = self.one_hot(low);
        let high = self.one_hot(high);
        let mut all = Vec::new();
        for &high in &high {
            all.extend(self.products(high, &low));
        }
        // The last row is what the others leave of each column, which saves its gates.
        let last_row = all.len() - low.len();
        for (column, &whole) in low.iter().enumerate() {
            all[last_row + column] = self.parity(
                all[..last_row].iter().skip(column).step_by(low.len()).copied().chain([whole]),
            );
        }
        all
    }

    /// `factor` times each of `one_hot`. The last is what the others leave of `factor`.
    fn products(&mut self, factor: Bit, one_hot: &[Bit]) -> Vec<Bit> {
        let mut row: Vec<Bit> =
            one_hot[..one_hot.len() - 1].iter().map(|&bit| self.and(factor, bit)).collect();
        row.push(self.parity(row.iter().copied().chain([factor])));
        row
    }

    fn parity(&mut self, bits: impl Iterator<Item = Bit>) -> Bit {
        bits.fold(Bit::ZERO, |sum, bit| self.xor(sum, bit))
    }

    /// The low `width` bits of the entry at `index`.
    pub(super) fn look_up(&mut self, index: [Bit; 8], table: &Table, width: usize) -> Vec<Bit> {
        let columns = self.one_hot(&index[..4]);
        let rows = self.one_hot(&index[4..]);
        let bit_of_entry = |place: usize| {
            let mut sum = Bit::ZERO;
            for (&is_here, entries) in rows.iter().zip(table.chunks(16)) {
                let first = entries[0] >> place & 1;
                let unlike =
                    columns.iter().zip(entries).filter(|(_, entry)| *entry >> place & 1 != first);
                let in_row = self.parity(unlike.map(|(&column, _)| column)).flipped_if(first == 1);
                let term = self.and(is_here, in_row);
                sum = self.xor(sum, term);
            }
            sum
        };
        (0..width).map(bit_of_entry).collect()
    }
}
