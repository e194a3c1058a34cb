//! Worst cases, from which every ring and circuit takes its width.

/// The least and the greatest value that an integer can have. Always public.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Bounds {
    /// The least value.
    pub min: i64,
    /// The greatest value.
    pub max: i64,
}

/// The bounds of a ternary weight.
pub const TERNARY: Bounds = Bounds::around_zero(1);

impl Bounds {
    /// A single bit.
    pub const BIT: Self = Self::new(0, 1);

    /// From `min` to `max`, both included.
    pub const fn new(min: i64, max: i64) -> Self {
        Self { min, max }
    }

    /// From `-limit` to `limit`.
    pub const fn around_zero(limit: i64) -> Self {
        Self::new(-limit, limit)
    }

    pub(crate) const fn exactly(value: i64) -> Self {
        Self::new(value, value)
    }

    /// These bounds, or else signed ones that take a whole `ring` if that is wider.
    pub(crate) fn filling(self, ring: u32) -> Self {
        if ring > self.bits() {
            Self::around_zero(i64::MAX >> 64u32.saturating_sub(ring))
        } else {
            self
        }
    }

    pub(crate) const fn is_signed(self) -> bool {
        self.min < 0
    }

    /// The bits that hold every value: in two's complement if any is negative, and at least one.
    pub fn bits(self) -> u32 {
        if self.is_signed() { self.signed_bits() } else { bit_length(self.max as u64).max(1) }
    }

    pub(crate) fn signed_bits(self) -> u32 {
        bit_length(self.max.max(!self.min).max(0) as u64) + 1
    }

    /// The bits that hold every value less the least.
    pub(crate) fn width(self) -> u32 {
        bit_length(self.max.abs_diff(self.min))
    }

    /// Whether some values do not fit a signed 32-bit word.
    pub(crate) fn is_wide(self) -> bool {
        self.signed_bits() > i32::BITS
    }

    /// Whether it stops short of the ends of the 64-bit integers, where its arithmetic saturates.
    pub(crate) fn is_exact(self) -> bool {
        i64::MIN < self.min && self.max < i64::MAX
    }

    /// The value whose low [`bits`](Self::bits) are those of `word`.
    pub fn decode(self, word: i64) -> i64 {
        let spare = 64 - self.bits();
        if self.is_signed() {
            word << spare >> spare
        } else {
            ((word as u64) << spare >> spare) as i64
        }
    }

    /// Whether `value` lies within the bounds.
    pub fn contains(self, value: i64) -> bool {
        self.min <= value && value <= self.max
    }

    pub(crate) fn covers(self, other: Self) -> bool {
        self.contains(other.min) && self.contains(other.max)
    }

    pub(crate) fn magnitude(self) -> i64 {
        self.max.max(-self.min)
    }

    pub(crate) fn plus(self, other: Self) -> Self {
        Self::new(self.min.saturating_add(other.min), self.max.saturating_add(other.max))
    }

    pub(crate) fn times(self, factor: i64) -> Self {
        let [a, b] = [self.min, self.max].map(|end| end.saturating_mul(factor));
        Self::new(a.min(b), a.max(b))
    }

    pub(crate) fn negated(self) -> Self {
        Self::new(-self.max, -self.min)
    }

    /// The narrowest bounds that hold both.
    pub fn union(self, other: Self) -> Self {
        Self::new(self.min.min(other.min), self.max.max(other.max))
    }

    /// The image under a function that never decreases.
    pub(crate) fn map(self, monotone: impl Fn(i64) -> i64) -> Self {
        Self::new(monotone(self.min), monotone(self.max))
    }

    /// The bounds of a sum of `terms` products, each of one value within `self` and one within
    /// `other`. They saturate at 2^62, which every operation refuses as too wide.
    pub(crate) fn dot(self, other: Self, terms: usize) -> Self {
        let most = self.magnitude().saturating_mul(other.magnitude()).saturating_mul(terms as i64);
        Self::around_zero(most.min(1 << 62))
    }
}

pub(crate) fn bit_length(value: u64) -> u32 {
    64 - value.leading_zeros()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn widths_are_the_narrowest_that_fit() {
        let bits = |min, max| Bounds::new(min, max).bits();
        assert_eq!([bits(0, 0), bits(0, 1), bits(0, 127), bits(0, 128)], [1, 1, 7, 8]);
        assert_eq!([bits(-1, 0), bits(-1, 1), bits(-128, 127), bits(-129, 0)], [1, 2, 8, 9]);
        assert_eq!(Bounds::new(0, 127).dot(Bounds::around_zero(1), 784).bits(), 18);
    }

    #[test]
    fn decoding_ignores_the_high_bits() {
        assert_eq!(Bounds::new(0, 127).decode(0xff), 127);
        assert_eq!(Bounds::around_zero(127).decode(0x1ff), -1);
    }
}
