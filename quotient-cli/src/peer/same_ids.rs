//! Whether shares of different columns have the same IDs in the same order.

use crate::Result;
use crate::data::IdPair;
use quotient_core::{Bounds, Engine, Operand, Party, Tensor};

const WORDS: usize = 16;

/// Opens one bit for each of `pairs`, and nothing of the digests.
pub(crate) fn check(party: &mut Party<'_>, pairs: &[IdPair]) -> Result<()> {
    if pairs.is_empty() {
        return Ok(());
    }
    let bounds = Bounds::new(0, u16::MAX.into());
    let words: [_; WORDS] = std::array::from_fn(|word| {
        let of_pair =
            |pair: &IdPair| u16::from_le_bytes(pair.difference.as_chunks().0[word]).into();
        Tensor::new([pairs.len(), 1, 1, 1], bounds, pairs.iter().map(of_pair).collect())
    });
    let [are_same] = party.map(words.each_ref().map(Operand::Values), |f, words| {
        let zero = f.constant(0);
        let any = words.into_iter().fold(zero, |any, word| f.or(any, word));
        [f.equal(any, zero)]
    })?;
    let opened = party.open(&are_same, None)?;
    let mut verdicts = pairs.iter().zip(opened.iter().flat_map(Tensor::words));
    verdicts.find(|(_, is_same)| **is_same == 0).map_or(Ok(()), |(IdPair { names: [a, b], .. }, _)| {
        Err(error!(Disagreement, "{a} and {b} do not have the same IDs in the same order; their owners can run `quotient align`, and share its output"))
    })
}
