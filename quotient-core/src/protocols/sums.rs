//! The results of products, which may still have a lattice's noise in them.
//!
//! Such shares must never be opened, saved or multiplied, since the noise tells of the peer's key
//! and of its share of a factor. So [`Sums`] can be added to, and the only ways out of it are into
//! an adder, a division or a clip, whose guard bit removes the noise.

use crate::base::{Boolean, Bounds, Buffer, Convolution, Layout, Role, Shape};
use crate::circuits::{Circuit, Planes, Source};
use crate::compute::{Additive, Compute, LIGHT_CHUNK};
use alloc::{vec, vec::Vec};

/// One party's additive share of a product, in a ring that holds its bounds.
pub struct Sums {
    pub(crate) shape: Shape,
    pub(crate) bounds: Bounds,
    /// ℓ, the width of the ring.
    ring: u32,
    /// Shares of (m + e)/2^ℓ, in units of 2^−64. The noise e is less than ¼ in size.
    fractions: Buffer<u64>,
    has_noise: bool,
}

/// The right to add one lattice product to some [`Sums`]. Its noise may take up the whole bound, so
/// there is no second.
pub(super) struct NoisyTerm<'a>(&'a mut [u64]);

impl NoisyTerm<'_> {
    pub(super) fn add(&mut self, index: usize, fraction: u64) {
        self.0[index] = self.0[index].wrapping_add(fraction);
    }
}

/// One operand of a circuit, with the way that the circuit must read it.
pub(crate) struct CircuitInput {
    source: Source,
    planes: Vec<Planes>,
}

impl CircuitInput {
    /// Boolean shares.
    pub(crate) fn bits(planes: Planes) -> Self {
        Self { source: Source::Bits, planes: vec![planes] }
    }

    pub(crate) fn source(&self) -> Source {
        self.source
    }

    /// The planes of all `inputs`, which are for `circuit`.
    pub(crate) fn for_circuit(inputs: Vec<Self>, circuit: &Circuit) -> Vec<Planes> {
        let planes: Vec<Planes> = inputs.into_iter().flat_map(|input| input.planes).collect();
        let width: usize = planes.iter().map(Planes::width).sum();
        assert_eq!(width, circuit.inputs(), "the circuit must take every guard bit");
        planes
    }

    pub(crate) fn lanes(&self) -> usize {
        self.planes[0].lanes()
    }
}

impl Sums {
    pub(crate) fn zeros(compute: Compute<'_>, shape: Shape, bounds: Bounds) -> Self {
        let fractions = compute.zeros(shape.iter().product());
        Self { shape, bounds, ring: bounds.bits(), fractions, has_noise: false }
    }

    pub(crate) fn ring(&self) -> u32 {
        self.ring
    }

    fn add_fractions(
        &mut self,
        compute: Compute<'_>,
        columns: usize,
        fraction: impl Fn(usize, usize) -> u64 + Sync,
    ) {
        let size = LIGHT_CHUNK.next_multiple_of(columns);
        compute.for_chunks(&mut self.fractions, size, |start, run| {
            for (row, sums) in (start / columns..).zip(run.chunks_mut(columns)) {
                for (column, sum) in sums.iter_mut().enumerate() {
                    *sum = sum.wrapping_add(fraction(row, column));
                }
            }
        });
    }

    /// Adds the exact share `value(row, column)` to each element, seen as rows of `columns`.
    pub(crate) fn add_rows(
        &mut self,
        compute: Compute<'_>,
        columns: usize,
        value: impl Fn(usize, usize) -> u64 + Sync,
    ) {
        let unit = 64 - self.ring();
        self.add_fractions(compute, columns, |row, column| value(row, column) << unit);
    }

    /// Adds an exact `term` that covers these sums, after which they lie within `bounds`.
    pub(crate) fn add(&mut self, compute: Compute<'_>, term: &Additive<Boolean>, bounds: Bounds) {
        let unit = 64 - self.ring;
        term.beside(compute, &mut self.fractions, |_, sums, terms| {
            sums.iter_mut()
                .zip(terms)
                .for_each(|(sum, term)| *sum = sum.wrapping_add(term << unit));
        });
        self.bounds = bounds;
    }

    pub(super) fn noisy_term(&mut self) -> NoisyTerm<'_> {
        assert!(!self.has_noise, "there is room for one product's noise");
        self.has_noise = true;
        NoisyTerm(&mut self.fractions)
    }

    /// This result of `convolution` in another `layout`. Each sum keeps its own noise.
    pub(crate) fn laid_out(
        self,
        compute: Compute<'_>,
        convolution: &Convolution,
        layout: Layout,
    ) -> Self {
        let (shape, fractions) = compute.laid_out(&self.fractions, convolution, layout);
        Self { shape, fractions, ..self }
    }

    /// The sums of each channel, apart from the others.
    pub(crate) fn columns(&self, compute: Compute<'_>) -> Vec<Self> {
        let [rows, height, width, channels] = self.shape;
        let column = |channel: usize| {
            let shape = [rows, height, width, 1];
            let copy =
                |row: usize, to: &mut [u64]| to[0] = self.fractions[row * channels + channel];
            Self { shape, fractions: compute.filled(shape, copy), ..*self }
        };
        (0..channels).map(column).collect()
    }

    /// The same `values`, which lie within `bounds`, in the ring that those take.
    pub(crate) fn exactly(
        compute: Compute<'_>,
        values: &Additive<Boolean>,
        bounds: Bounds,
    ) -> Self {
        let ring = bounds.bits();
        let fractions = compute.mapped(&values.elements, |x| x << (64 - ring));
        Self { shape: values.shape, bounds, ring, fractions, has_noise: false }
    }

    /// 1 if a share needs a guard bit below its ring, else 0.
    pub(super) fn guard(&self) -> u32 {
        self.has_noise.into()
    }

    /// The function from a fraction to its share with any guard bit.
    ///
    /// With noise, party 1 adds ¾, and each rounds down to halves. The two then add up to more than
    /// m + e − ¼ and at most m + e + ¾, which is m or m + ½. Whoever takes them drops the half.
    fn rounding(&self, role: Role) -> impl Fn(u64) -> u64 + Sync + use<> {
        let offset = if self.has_noise && role == Role::First { 3 << (62 - self.ring) } else { 0 };
        let below = 64 - self.ring - self.guard();
        move |fraction| fraction.wrapping_add(offset) >> below
    }

    /// The shares with any [guard](Self::guard) bit, for a division.
    pub(super) fn guarded(&self, compute: Compute<'_>, role: Role) -> Buffer<u64> {
        compute.mapped(&self.fractions, self.rounding(role))
    }

    /// Both parties' shares as inputs of an adder: each is a Boolean share whose partner is zero.
    pub(crate) fn summands(&self, compute: Compute<'_>, role: Role) -> CircuitInput {
        let width = self.bounds.bits() + self.guard();
        let own = Planes::of_ring(compute, &self.fractions, width, self.rounding(role));
        let zeros = Planes::blank(compute, own.lanes(), own.width());
        CircuitInput {
            source: if self.has_noise { Source::GuardedSummands } else { Source::Summands },
            planes: if role == Role::First { vec![own, zeros] } else { vec![zeros, own] },
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::circuits::{Adders, Style};
    use crate::testing::Dice;

    /// How many of a thousand results are wrong, if each has this much noise, in 2^−20 of a unit.
    fn wrong_results(ring: u32, noise: i64) -> usize {
        let compute = Compute::PORTABLE;
        let mut dice = Dice(ring.into());
        let bounds = Bounds::new(0, (1 << ring) - 1);
        let mut shares = [(); 2].map(|()| Sums::zeros(compute, [1000, 1, 1, 1], bounds));
        let values = Vec::from_iter((0..1000).map(|_| dice.word() >> (64 - ring)));
        let [mut first, mut second] = shares.each_mut().map(Sums::noisy_term);
        for (index, value) in values.iter().enumerate() {
            // The ends of a half are where rounding down loses the most and the least.
            let at_an_end =
                (dice.word() << (63 - ring)).wrapping_add(dice.word() % 5).wrapping_sub(2);
            let mask = if index % 2 == 0 { at_an_end } else { dice.word() };
            let noisy = (value << (64 - ring)).wrapping_add_signed(noise << (44 - ring));
            first.add(index, noisy.wrapping_sub(mask));
            second.add(index, mask);
        }
        let [first, second] =
            [Role::First, Role::Second].map(|role| shares[role as usize].summands(compute, role));
        let width = ring as usize + 1;
        let inputs = Planes::from_fn(1000, 2 * width, |lane, plane| {
            let bit = |input: &CircuitInput| input.planes[plane / width].get(lane, plane % width);
            bit(&first) ^ bit(&second)
        });
        let adder = Circuit::adder_of(first.source, ring as usize, Style::plain(Adders::Blocks));
        let sums = adder.evaluate(&inputs);
        let sum = |lane| (0..ring).map(|bit| u64::from(sums.get(lane, bit as usize)) << bit).sum();
        (0..1000).filter(|&lane| values[lane] != sum(lane)).count()
    }

    #[test]
    fn the_adder_removes_noise_up_to_its_bound_and_no_further() {
        let quarter = 1 << 18;
        for ring in [1, 18, 32, 44] {
            for noise in [1 - quarter, 0, quarter - 1] {
                assert_eq!(wrong_results(ring, noise), 0, "{noise} in a ring of {ring} bits");
            }
            assert!(wrong_results(ring, quarter) > 0 && wrong_results(ring, -quarter * 5 / 4) > 0);
        }
    }
}
