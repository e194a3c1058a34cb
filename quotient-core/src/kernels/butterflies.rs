//! The transform's butterflies, in integers and in doubles. Both put off reductions, and both end
//! on the same residues.

use super::doubles::{Doubles, FloatField};
use super::modular::Field;
use super::vector::{InstructionSet, load, store};

pub(super) trait Butterflies<I: InstructionSet>: Copy {
    fn isa(self) -> I;

    /// Three stages have a `DISTANCE` of 4, 2 and 1, or the reverse. A stage by itself has 4.
    fn butterfly<const FORWARD: bool, const DISTANCE: usize>(
        self,
        x: I::Vector,
        y: I::Vector,
        root: [I::Vector; 2],
    ) -> (I::Vector, I::Vector);

    /// The residues of a forward butterfly's result.
    fn leave(self, x: I::Vector) -> I::Vector;

    /// Replaces inverse butterflies' results by the residues of `factor` times them.
    fn leave_times(self, vectors: &mut [[u64; 8]], factor: u64);
}

/// Harvey's: forward values stay below 4p, and inverse ones below 2p.
impl<I: InstructionSet> Butterflies<I> for Field<I> {
    #[inline(always)]
    fn isa(self) -> I {
        self.isa
    }

    #[inline(always)]
    fn butterfly<const FORWARD: bool, const DISTANCE: usize>(
        self,
        x: I::Vector,
        y: I::Vector,
        root: [I::Vector; 2],
    ) -> (I::Vector, I::Vector) {
        let isa = self.isa;
        if FORWARD {
            let x = isa.reduce_once(x, self.twice);
            let y = self.times(y, root);
            (isa.add64(x, y), isa.sub64(isa.add64(x, self.twice), y))
        } else {
            (
                isa.reduce_once(isa.add64(x, y), self.twice),
                self.times(isa.sub64(isa.add64(x, self.twice), y), root),
            )
        }
    }

    #[inline(always)]
    fn leave(self, x: I::Vector) -> I::Vector {
        self.reduce(x)
    }

    #[inline(always)]
    fn leave_times(self, vectors: &mut [[u64; 8]], factor: u64) {
        let factor = self.splat(self.modulus.prepare(factor));
        for vector in vectors {
            let scaled = self.isa.reduce_once(self.times(load(vector, 0), factor), self.prime);
            store(vector, 0, scaled);
        }
    }
}

/// Forward values stay within 0.51p + 3·0.63p of zero, and inverse ones within 2·0.63p.
impl<I: InstructionSet, D: Doubles<I::Vector>> Butterflies<I> for FloatField<I, D> {
    #[inline(always)]
    fn isa(self) -> I {
        self.isa
    }

    #[inline(always)]
    fn butterfly<const FORWARD: bool, const DISTANCE: usize>(
        self,
        x: I::Vector,
        y: I::Vector,
        root: [I::Vector; 2],
    ) -> (I::Vector, I::Vector) {
        let doubles = self.doubles;
        if FORWARD {
            let x = if DISTANCE == 4 { self.reduce(x) } else { x };
            let y = self.times(y, root);
            (doubles.add(x, y), doubles.subtract(x, y))
        } else {
            let sum = doubles.add(x, y);
            (
                if DISTANCE == 2 { sum } else { self.reduce(sum) },
                self.times(doubles.subtract(x, y), root),
            )
        }
    }

    #[inline(always)]
    fn leave(self, x: I::Vector) -> I::Vector {
        self.to_residues(self.reduce(x))
    }

    #[inline(always)]
    fn leave_times(self, vectors: &mut [[u64; 8]], factor: u64) {
        let factor = self.constant(factor);
        for vector in vectors {
            let scaled = self.to_residues(self.times(load(vector, 0), factor));
            store(vector, 0, scaled);
        }
    }
}
