//! The ring of each value, which follows from what is done with it later.

use super::operation::{Node, Operation};
use super::structure::Outline;
use crate::base::Bounds;
use alloc::{vec, vec::Vec};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Ring {
    pub(super) bits: u32,
    /// Whether the value may keep a lattice's noise, since its one use removes it.
    pub(super) keeps_noise: bool,
    /// How many inputs of nodes it is.
    pub(super) uses: usize,
}

impl Ring {
    /// The ring of a product within `bounds` that is to give this value. One that is denoised has
    /// a bit to spare.
    pub(super) fn of_product(&self, bounds: Bounds) -> u32 {
        if self.keeps_noise { self.bits } else { bounds.signed_bits() + 1 }
    }
}

/// The bounds of a difference of two values.
pub(super) fn leads(bounds: Bounds) -> Bounds {
    Bounds::around_zero((bounds.max - bounds.min).max(1))
}

pub(super) fn of(nodes: &[Node], outlines: &[Outline]) -> Vec<Ring> {
    let mut rings = vec![Ring::default(); outlines.len()];
    for (ring, outline) in rings.iter_mut().zip(outlines) {
        ring.bits = outline.bounds.signed_bits().max(2);
    }
    nodes.iter().flat_map(|node| &node.inputs).for_each(|&input| rings[input].uses += 1);

    for (index, Node { operation, inputs }) in nodes.iter().enumerate().rev() {
        let (first, own) = (outlines[inputs[0]].bounds, rings[index + 1]);
        let bits = match *operation {
            Operation::Linear { .. } => own.of_product(outlines[index + 1].bounds),
            Operation::Divide { shift } => (first.signed_bits() + 1).max(shift + 2),
            Operation::Clip { shift, min, .. } => {
                first.plus(Bounds::exactly(-i64::from(min) << shift)).signed_bits()
            }
            Operation::MaxPool(_) => own.bits.max(leads(first).bits()),
            _ => own.bits.max(first.signed_bits()),
        };
        inputs.iter().for_each(|&input| rings[input].bits = rings[input].bits.max(bits));
        let removes_noise = match operation {
            Operation::Divide { .. } | Operation::Clip { .. } => true,
            Operation::Add => own.keeps_noise,
            _ => false,
        };
        rings[inputs[0]].keeps_noise = removes_noise && rings[inputs[0]].uses == 1;
    }
    rings
}
