//! The table that two parties' own rows make together. Each party's share of it is its own values,
//! with zeros for the other's.

use super::{Dataset, Examples, holdout};
use crate::{Result, Schema};
use quotient_core::{Boolean, Plain, Role, Split, Tensor};
use sha2::{Digest, Sha256};
use std::ops::Range;

/// The part of the table that this party has.
#[derive(Clone)]
pub(crate) enum Joining {
    /// It has some of the rows, and party 1's come first. These are its role, and each party's
    /// number of rows.
    Rows(Role, [usize; 2]),
    /// It has some columns of every row.
    Columns(Split, Matched),
}

/// The rows that two parties' columns make together.
#[derive(Clone)]
pub(crate) struct Matched {
    /// Each one's place in this party's file.
    pub(crate) rows: Vec<usize>,
    /// Where IDs may be repeated, the number of each one's ID, from 0 upwards. It is empty otherwise.
    pub(crate) people: Vec<usize>,
}

#[derive(Clone)]
pub(crate) struct JointRows {
    /// All of this party's file.
    own: Dataset,
    joining: Joining,
    /// The table's rows that are in use, if not all are.
    chosen: Option<Vec<usize>>,
}

fn own_range(role: Role, [first, second]: [usize; 2]) -> Range<usize> {
    if role == Role::First { 0..first } else { first..first + second }
}

/// The rows of `own` after `above` rows of zeros, in `rows` rows in all.
fn padded(own: &Tensor<Plain>, above: usize, rows: usize) -> Tensor<Plain> {
    let [_, height, width, channels] = own.shape();
    let row_len = height * width * channels;
    let mut words = vec![0; rows * row_len];
    words[above * row_len..][..own.words().len()].copy_from_slice(own.words());
    Tensor::new([rows, height, width, channels], own.bounds(), words)
}

impl JointRows {
    pub(crate) fn new(own: Dataset, joining: Joining) -> Self {
        Self { own, joining, chosen: None }
    }

    /// A row's place in the whole table.
    fn place(&self, row: u64) -> usize {
        self.chosen.as_ref().map_or(row as usize, |chosen| chosen[row as usize])
    }

    /// The rows to train on, and those held out. The peer sees which they are, so the choice must
    /// not depend on the labels.
    pub(crate) fn hold_out(self, fraction: f64, seed: u64) -> Result<[Self; 2]> {
        // One person's rows stay together, or the test would be of people whom the model has seen.
        let people =
            Vec::from_iter((0..self.len()).map(|row| self.person(row).unwrap_or(row as usize)));
        let held =
            holdout::held_out(&vec![0; people.last().map_or(0, |last| last + 1)], fraction, seed);
        let held = Vec::from_iter(people.into_iter().map(|person| held[person]));
        ensure!(held.contains(&true), Usage, "--holdout is too small to hold out any row");
        Ok([false, true].map(|is_held| {
            let chosen = (0..held.len()).filter(|&row| held[row] == is_held).collect();
            Self { chosen: Some(chosen), ..self.clone() }
        }))
    }

    /// The rows of this party's own file.
    pub(crate) fn own_len(&self) -> usize {
        self.own.rows.len()
    }

    /// If the columns are split, the rows of this party's file that the table has, in its order.
    pub(crate) fn matched(&self) -> Option<&[usize]> {
        match &self.joining {
            Joining::Rows(..) => None,
            Joining::Columns(_, matched) => Some(&matched.rows),
        }
    }

    /// A hash of this party's part. It would let others test guesses, so it must stay here.
    pub(crate) fn digest(&self) -> Result<[u8; 32]> {
        let count = match &self.joining {
            Joining::Rows(role, counts) => counts[*role as usize],
            Joining::Columns(_, matched) => matched.rows.len(),
        };
        let (mut hash, mut bytes) = (Sha256::new(), Vec::new());
        let mut inputs = vec![0; self.own.shape.iter().product()];
        for row in (0..count).map(|row| self.matched().map_or(row, |rows| rows[row])) {
            (self.own.read)(row, &mut inputs)?;
            bytes.clear();
            Schema::pack(self.own.input_bytes, &inputs, &mut bytes);
            hash.update(&bytes);
            hash.update(self.own.labels.encoded(row).to_le_bytes());
        }
        Ok(hash.finalize().into())
    }
}

impl Examples<Boolean> for JointRows {
    fn len(&self) -> u64 {
        let all = match &self.joining {
            Joining::Rows(_, counts) => counts.iter().sum(),
            Joining::Columns(_, matched) => matched.rows.len(),
        };
        self.chosen.as_ref().map_or(all, Vec::len) as u64
    }

    fn person(&self, row: u64) -> Option<usize> {
        let Joining::Columns(_, matched) = &self.joining else { return None };
        matched.people.get(self.place(row)).copied()
    }

    fn owner(&self, row: u64) -> Option<Role> {
        let Joining::Rows(_, [firsts, _]) = self.joining else { return None };
        Some(if self.place(row) < firsts { Role::First } else { Role::Second })
    }

    /// Party 1's rows come first. A step's result does not depend on the order within its batch.
    fn batch(&self, rows: &[u64]) -> Result<[Tensor<Boolean>; 2]> {
        let places = rows.iter().map(|&row| self.place(row));
        match self.joining {
            Joining::Columns(split, ref matched) => {
                let own = Vec::from_iter(places.map(|place| matched.rows[place] as u64));
                let [inputs, labels] = self.own.batch(&own)?;
                Ok([inputs.own_part(split), labels.own_part(Split::Otherwise)])
            }
            Joining::Rows(role, counts) => {
                let range = own_range(role, counts);
                let firsts = places.clone().filter(|&place| place < counts[0]).count();
                let own = places.filter(|place| range.contains(place));
                let own = Vec::from_iter(own.map(|place| (place - range.start) as u64));
                let above = if role == Role::First { 0 } else { firsts };
                let part = |own| padded(&own, above, rows.len()).own_part(Split::Rows(firsts));
                Ok(self.own.batch(&own)?.map(part))
            }
        }
    }
}
