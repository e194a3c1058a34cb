//! The circuit that finds a tensor's highest plane that is not zero.

use super::{Bit, Builder, Circuit};
use alloc::vec::Vec;

/// From a 128-bit hash of each of `planes` planes, to a bit for each: 1 for the last that is not
/// zero.
pub(crate) fn exponent_circuit(planes: usize) -> Circuit {
    let mut gates = Builder::new();
    let hashes = gates.inputs(128 * planes);
    let mut reached: Vec<Bit> =
        hashes.chunks(128).map(|hash| gates.any(hash.iter().copied())).collect();
    for span in (0..6).map(|level| 1 << level) {
        for plane in 0..planes.saturating_sub(span) {
            reached[plane] = gates.or(reached[plane], reached[plane + span]);
        }
    }
    reached.push(Bit::ZERO);
    let highest: Vec<Bit> = reached.windows(2).map(|pair| gates.xor(pair[0], pair[1])).collect();
    gates.finish(&highest)
}
