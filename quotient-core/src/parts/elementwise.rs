//! Parts that work on each value.

use super::{Ring, Shares, part};
use crate::base::{Boolean, Bounds, Misuse, Result, Tensor};
use crate::compute::Additive;
use crate::engine::{Argument, Division, Driver, Party};

/// Exact truncation: ⌊x / 2^`shift`⌋, rounded towards −∞. It is never off by one, and never wraps.
///
/// # Cost
/// For each value, a circuit for the carry out of `shift` bits, and two OTs. Without garbling, the
/// rounds grow with the logarithm of the shift. In 64 bits it takes one round more.
///
/// # The caller must guarantee
/// Only [what every part needs](super#what-every-caller-must-guarantee). To round to the nearest,
/// party 1 first adds 2^(`shift` − 1) to its words.
///
/// ```
/// use quotient_core::parts::{Ring, Truncate};
/// use quotient_core::{Bounds, Tensor, testing::on_shares};
///
/// let x = Tensor::new([1, 1, 1, 3], Bounds::around_zero(1000), vec![255, 256, -1]);
/// let floors = on_shares(Ring::Bits64, [x], |party, [x]| party.perform(Truncate::new(x, 8)?));
/// assert_eq!(floors, [0, 1, -1]);
/// ```
pub struct Truncate<'a> {
    x: &'a Shares,
    shift: u32,
}

impl<'a> Truncate<'a> {
    /// `shift` is at most 30 in a ring of 32 bits, and 60 in one of 64.
    pub fn new(x: &'a Shares, shift: u32) -> Result<Self> {
        at_most(shift, (x.ring().bits() - 2).min(60))?;
        Ok(Self { x, shift })
    }
}

pub(super) fn at_most(bits: u32, most: u32) -> Result<()> {
    if bits > most { Err(Misuse::TooWide { bits, most }.into()) } else { Ok(()) }
}

/// Divides `x`, which is in a ring of `own` bits, into shares in `ring`.
pub(super) async fn divided<'a>(
    party: &Party<'a>,
    (x, own): (Argument<'_, Party<'a>>, u32),
    shift: u32,
    ring: Ring,
) -> Result<Shares> {
    // A division gives at most 63 bits, so 64 are reached by widening its narrowest result.
    let bits = if ring == Ring::Bits64 { (own - shift).min(63) } else { ring.bits() };
    Shares::leave(party, party.divide(x, Division::new(shift, bits)).await?.floor, ring).await
}

part!(Truncate<'_> => Shares, |Self { x, shift }, party| {
    divided(party, (Argument::Additive(&x.enter(party)), x.ring().bits()), shift, x.ring()).await
});

/// Comparison: 1 where x < y, and 0 elsewhere, as shares in the ring of x.
///
/// # Cost
/// For each value, a circuit for one carry out of the bits that x − y needs, and one OT. Without
/// garbling, the rounds grow with the logarithm of those bits.
///
/// # The caller must guarantee
/// Only [what every part needs](super#what-every-caller-must-guarantee). To compare with public
/// numbers, party 1 gives them as its words, and party 2 gives zeros.
///
/// ```
/// use quotient_core::parts::{Less, Ring};
/// use quotient_core::{Bounds, Tensor, testing::on_shares};
///
/// let tensor = |values| Tensor::new([1, 1, 1, 3], Bounds::around_zero(100), values);
/// let both = [tensor(vec![-5, 7, 9]), tensor(vec![2, 7, -9])];
/// assert_eq!(on_shares(Ring::Bits32, both, |party, [x, y]| party.perform(Less::new(x, y)?)), [1, 0, 0]);
/// ```
pub struct Less<'a>(&'a Shares, &'a Shares);

impl<'a> Less<'a> {
    /// The two must have one shape and one ring.
    pub fn new(x: &'a Shares, y: &'a Shares) -> Result<Self> {
        Misuse::unless(
            (x.shape(), x.ring()) == (y.shape(), y.ring()),
            "a comparison takes shares of one shape, in one ring",
        )?;
        Ok(Self(x, y))
    }
}

/// The bit that says whether `x` is negative, or else whether it is not.
async fn sign(
    party: &Party<'_>,
    x: Additive<Boolean>,
    of_negatives: bool,
) -> Result<Tensor<Boolean>> {
    let bounds = x.bounds.union(Bounds::new(-1, 0));
    let x = x.within(bounds);
    let bit = party.map([Argument::Additive(&x)], |f, [x]| {
        let (sign, zero) = (f.bit(x, bounds.bits() - 1), f.constant(0));
        if of_negatives { sign } else { f.equal(sign, zero) }
    });
    bit.await
}

part!(Less<'_> => Shares, |Self(x, y), party| {
    let difference = x.enter(party).subtract(party.session.compute, &y.enter(party))?;
    Shares::of_bits(party, &sign(party, difference, true).await?, x.ring()).await
});

/// ReLU: max(x, 0).
///
/// # Cost
/// For each value, the circuit of a [comparison](Less), and an OT in each direction that carries a word
/// of the ring.
///
/// # The caller must guarantee
/// Only [what every part needs](super#what-every-caller-must-guarantee).
///
/// ```
/// use quotient_core::parts::{Relu, Ring};
/// use quotient_core::{Bounds, Tensor, testing::on_shares};
///
/// let x = Tensor::new([1, 1, 1, 3], Bounds::around_zero(500), vec![-20, 0, 300]);
/// assert_eq!(on_shares(Ring::Bits32, [x], |party, [x]| party.perform(Relu::new(x))), [0, 0, 300]);
/// ```
pub struct Relu<'a>(&'a Shares);

impl<'a> Relu<'a> {
    /// The ReLU of `x`.
    pub fn new(x: &'a Shares) -> Self {
        Self(x)
    }
}

part!(Relu<'_> => Shares, |Self(x), party| {
    let passes = sign(party, x.enter(party), false).await?;
    let masked = party.mask(&passes, &x.enter(party)).await?;
    Shares::leave(party, masked.within(Bounds::new(0, x.bounds().max.max(0))), x.ring()).await
});
