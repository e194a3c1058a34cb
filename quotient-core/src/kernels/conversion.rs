//! The two sides of one plane of a conversion from Boolean to additive shares, whose protocol is in
//! `protocols/conversion.rs`. All slices have the same length, a multiple of eight.

use super::groups::group;
use super::vector::{InstructionSet, load, store, vectorized};
use bytemuck::Zeroable;

/// For each lane, this party's share of a number's bits in its low half, and the flips of that
/// number's OTs in its high half.
type SharesAndFlips = u64;

/// One bit of the values. Its shares give x ⊕ y = x + y − 2·x·y, so the product x·y is worth −2
/// times what the bit is worth: 2^index, or −2^index for a sign.
#[derive(Clone, Copy)]
pub struct Plane {
    /// Which bit it is.
    pub index: u32,
    /// Whether that is a sign.
    pub is_sign: bool,
}

group!(
    /// Boolean to additive shares. "The worth" of a product is as [`Plane`] describes.
    pub trait ConversionKernels {
        /// Replaces each p₁ in `one` by d = p₀ − p₁ + x.
        fn correct(&self, plane: Plane, bits: &[SharesAndFlips], zero: &[u64], one: &mut [u64]) {
            let isa = *self;
            vectorized!(isa, CorrectConversion, {
                for ((one, zero), bits) in
                    one.as_chunks_mut::<8>().0.iter_mut().zip(eights(zero)).zip(eights(bits))
                {
                    let [x, _] = plane.bits(isa, bits);
                    let correction = isa.add64(isa.sub64(load(zero, 0), load(one, 0)), x);
                    store(one, 0, correction);
                }
            });
        }

        /// Adds the worth of f·x − (1 − 2f)·p₀ to `elements`.
        fn add_sent(
            &self,
            plane: Plane,
            bits: &[SharesAndFlips],
            zero: &[u64],
            elements: &mut [u64],
        ) {
            let isa = *self;
            vectorized!(isa, SendConversion, {
                for ((elements, zero), bits) in
                    elements.as_chunks_mut().0.iter_mut().zip(eights(zero)).zip(eights(bits))
                {
                    let [x, f] = plane.bits(isa, bits);
                    plane.add(
                        isa,
                        isa.sub64(isa.and(f, x), signed(isa, load(zero, 0), f)),
                        elements,
                    );
                }
            });
        }

        /// Adds the worth of (1 − 2f)·(p_c + c·d) to `elements`, where c = y ⊕ f.
        fn add_received(
            &self,
            plane: Plane,
            bits: &[SharesAndFlips],
            pads_and_corrections: [&[u64]; 2],
            elements: &mut [u64],
        ) {
            let [pads, corrections] = pads_and_corrections;
            let isa = *self;
            vectorized!(isa, ReceiveConversion, {
                let terms = eights(pads).zip(eights(corrections)).zip(eights(bits));
                for (elements, ((pad, d), bits)) in elements.as_chunks_mut().0.iter_mut().zip(terms)
                {
                    let [y, f] = plane.bits(isa, bits);
                    let c = isa.sub64(I::Vector::zeroed(), isa.xor(y, f));
                    let chosen = isa.add64(load(pad, 0), isa.and(load(d, 0), c));
                    plane.add(isa, signed(isa, chosen, f), elements);
                }
            });
        }
    }
);

impl Plane {
    /// The share's bit and the flip, each 0 or 1.
    #[inline(always)]
    fn bits<I: InstructionSet>(self, isa: I, bits: &[u64; 8]) -> [I::Vector; 2] {
        let shifted = isa.shr64(load(bits, 0), self.index);
        [isa.and(shifted, isa.splat64(1)), isa.and(isa.shr64(shifted, 32), isa.splat64(1))]
    }

    #[inline(always)]
    fn add<I: InstructionSet>(self, isa: I, product: I::Vector, elements: &mut [u64; 8]) {
        let worth = isa.shl64(product, self.index + 1);
        let old = load(elements, 0);
        let new = if self.is_sign { isa.add64(old, worth) } else { isa.sub64(old, worth) };
        store(elements, 0, new);
    }
}

/// (1 − 2·`flip`)·`value`.
#[inline(always)]
fn signed<I: InstructionSet>(isa: I, value: I::Vector, flip: I::Vector) -> I::Vector {
    isa.add64(isa.xor(value, isa.sub64(I::Vector::zeroed(), flip)), flip)
}

#[inline(always)]
fn eights(words: &[u64]) -> core::slice::Iter<'_, [u64; 8]> {
    words.as_chunks().0.iter()
}
