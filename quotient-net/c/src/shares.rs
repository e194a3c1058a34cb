//! Additive shares in the caller's memory.

use crate::pointers::Foreign;
use crate::status::QuotientStatus::{QuotientInvalidArgument, QuotientWrongLength};
use crate::status::{Failure, Outcome, ensure};
use quotient_core::parts::{Ring, Shares};
use quotient_core::{Bounds, Shape};
use std::ffi::c_void;

/// One party's additive shares of a tensor. A value is the sum of the two parties' words, modulo
/// 2^ring_bits and in two's complement.
///
/// For a result, set `ring_bits`, `words` and `len`. The call sets the rest, and writes freshly
/// re-randomized words. A result is in the ring of the first argument, and may overwrite an argument.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct QuotientShares {
    /// 32 for words of `uint32_t`, or 64 for `uint64_t`.
    pub ring_bits: u32,
    /// The words, with the last axis varying fastest.
    pub words: *mut c_void,
    /// The number of words.
    pub len: usize,
    /// Rows, height, width and channels. A matrix has a height and a width of 1.
    pub shape: [usize; 4],
    /// The least that a value can be, from -2^30 or -2^61. A value that is outside its bounds gives a
    /// wrong result and no error. Narrower bounds cost less.
    pub min: i64,
    /// The most that a value can be, below 2^30 or 2^61.
    pub max: i64,
}

enum Words<'call> {
    Narrow(Foreign<'call, u32>),
    Wide(Foreign<'call, u64>),
}

/// Some [`QuotientShares`] of the caller's, each with its words.
pub(crate) struct Given<'call> {
    place: Foreign<'call, QuotientShares>,
    all: Vec<(QuotientShares, Words<'call>)>,
}

impl Given<'_> {
    /// # Safety
    /// As [`Foreign::many`], for the shares and for the words of each.
    pub(crate) unsafe fn many(
        name: &str,
        start: *const QuotientShares,
        count: usize,
    ) -> Outcome<Self> {
        // SAFETY: the caller promises it.
        let place = unsafe { Foreign::many(name, start, count) }?;
        let name = &format!("the field `words` of {name}");
        let with_words = |shares @ QuotientShares { words, len, .. }| {
            // SAFETY: the caller promises `len` words of the ring's type.
            let words = unsafe {
                match shares.ring_bits {
                    32 => Words::Narrow(Foreign::many(name, words.cast(), len)?),
                    64 => Words::Wide(Foreign::many(name, words.cast(), len)?),
                    bits => {
                        return Err(Failure(
                            QuotientInvalidArgument,
                            format!("ring_bits is 32 or 64, not {bits}"),
                        ));
                    }
                }
            };
            Ok((shares, words))
        };
        let all = place.items().map(with_words).collect::<Outcome<_>>()?;
        Ok(Self { place, all })
    }

    /// # Safety
    /// As [`many`](Self::many), for one.
    pub(crate) unsafe fn one(name: &str, shares: *const QuotientShares) -> Outcome<Self> {
        // SAFETY: the caller promises the same.
        unsafe { Self::many(name, shares, 1) }
    }

    /// That of the first.
    pub(crate) fn ring(&self) -> Ring {
        if matches!(self.all[0].1, Words::Narrow(_)) { Ring::Bits32 } else { Ring::Bits64 }
    }

    pub(crate) fn read_all(&self) -> Outcome<Vec<Shares>> {
        let read = |(given, words): &(QuotientShares, Words<'_>)| {
            let (shape, bounds) = (given.shape, Bounds::new(given.min, given.max));
            check_len(given.len, shape)?;
            Ok(match words {
                Words::Narrow(words) => Shares::new(Ring::Bits32, shape, bounds, words.items())?,
                Words::Wide(words) => Shares::new(Ring::Bits64, shape, bounds, words.items())?,
            })
        };
        self.all.iter().map(read).collect()
    }

    pub(crate) fn read(&self) -> Outcome<Shares> {
        Ok(self.read_all()?.remove(0))
    }

    /// Checks that they can take results of these `shapes`, before any is computed.
    pub(crate) fn expect(
        &self,
        ring: Ring,
        shapes: impl IntoIterator<Item = Shape>,
    ) -> Outcome<()> {
        self.all.iter().zip(shapes).try_for_each(|((given, _), shape)| {
            ensure(
                given.ring_bits == ring.bits(),
                QuotientInvalidArgument,
                "a result's ring_bits must be the first argument's",
            )?;
            check_len(given.len, shape)
        })
    }

    /// Writes results that were [expected](Self::expect).
    pub(crate) fn write(&self, results: &[Shares]) {
        for (index, ((given, words), result)) in self.all.iter().zip(results).enumerate() {
            match words {
                Words::Narrow(words) => words.fill(result.words().iter().map(|&word| word as u32)),
                Words::Wide(words) => words.fill(result.words().iter().copied()),
            }
            let Bounds { min, max } = result.bounds();
            self.place.set(index, QuotientShares { shape: result.shape(), min, max, ..*given });
        }
    }
}

fn check_len(len: usize, shape: Shape) -> Outcome<()> {
    match shape.iter().try_fold(1, |count: usize, &side| count.checked_mul(side)) {
        Some(count) if count == len => Ok(()),
        _ => Err(Failure(
            QuotientWrongLength,
            format!("{len} words do not fill the shape {shape:?}"),
        )),
    }
}
