//! The negacyclic number-theoretic transform.
//!
//! Three stages are done at a time on eight vectors. For the last three, each run of 64
//! coefficients is transposed, so that no butterfly crosses lanes. The result is in bit-reversed
//! order.

use super::butterflies::Butterflies;
use super::doubles::FloatField;
use super::modular::{Field, Modulus};
use super::vector::{InstructionSet, load, store};
use alloc::{vec, vec::Vec};
use bytemuck::Zeroable;

/// The roots of one direction, as a tree: node `j` has the children `2j` and `2j + 1`.
struct Roots {
    nodes: Vec<[u64; 2]>,
    /// For each run of 64 coefficients, the seven nodes of each lane's last three stages.
    leaves: Vec<[[[u64; 8]; 2]; 7]>,
}

/// The tables of a transform.
pub struct Ntt {
    modulus: Modulus,
    /// Prepared for integers, and for doubles.
    forward: [Roots; 2],
    inverse: [Roots; 2],
}

/// Node `index`, from 1 to 7, of the subtree under `root`.
#[inline(always)]
fn below(root: usize, index: usize) -> usize {
    ((root - 1) << index.ilog2()) + index
}

impl Ntt {
    /// For polynomials of `degree` coefficients, a power of two from 64 up.
    ///
    /// # Panics
    /// If the prime is not 1 modulo twice the degree.
    pub fn new(modulus: Modulus, degree: usize) -> Self {
        let mut candidates =
            (2..100).map(|base| modulus.power(base, (modulus.0 - 1) / (2 * degree as u64)));
        let root = candidates
            .find(|&root| modulus.power(root, degree as u64) == modulus.0 - 1)
            .expect("the prime has such roots");
        let roots = |root: u64| {
            let mut powers = vec![0; degree];
            let mut power = 1;
            for exponent in 0..degree {
                powers[exponent.reverse_bits() >> (usize::BITS - degree.ilog2())] = power;
                power = modulus.multiply(power, root);
            }
            [Modulus::prepare, Modulus::prepare_doubles].map(|prepare| {
                Roots::new(powers.iter().map(|&power| prepare(modulus, power)).collect())
            })
        };
        Self { modulus, forward: roots(root), inverse: roots(modulus.inverse(root)) }
    }
}

impl Roots {
    fn new(mut nodes: Vec<[u64; 2]>) -> Self {
        let lanes = |first: usize, index: usize| {
            [0, 1].map(|part| core::array::from_fn(|lane| nodes[below(first + lane, index)][part]))
        };
        let leaves = (nodes.len() / 8..nodes.len() / 4)
            .step_by(8)
            .map(|first| core::array::from_fn(|index| lanes(first, index + 1)))
            .collect();
        nodes.truncate(nodes.len() / 8);
        nodes.shrink_to_fit();
        Self { nodes, leaves }
    }

    #[inline(always)]
    fn splat<I: InstructionSet>(&self, isa: I, node: usize) -> [I::Vector; 2] {
        [isa.splat64(self.nodes[node][0]), isa.splat64(self.nodes[node][1])]
    }
}

#[inline(always)]
fn stage<I: InstructionSet, const FORWARD: bool, const DISTANCE: usize>(
    field: impl Butterflies<I>,
    eight: &mut [I::Vector; 8],
    roots: &[[I::Vector; 2]; 7],
) {
    for pair in 0..4 {
        let low = pair / DISTANCE * 2 * DISTANCE + pair % DISTANCE;
        let root = roots[4 / DISTANCE + pair / DISTANCE - 1];
        (eight[low], eight[low + DISTANCE]) =
            field.butterfly::<FORWARD, DISTANCE>(eight[low], eight[low + DISTANCE], root);
    }
}

#[inline(always)]
fn three_stages<I: InstructionSet, const FORWARD: bool>(
    field: impl Butterflies<I>,
    eight: &mut [I::Vector; 8],
    roots: &[[I::Vector; 2]; 7],
) {
    if FORWARD {
        stage::<I, FORWARD, 4>(field, eight, roots);
        stage::<I, FORWARD, 2>(field, eight, roots);
        stage::<I, FORWARD, 1>(field, eight, roots);
    } else {
        stage::<I, FORWARD, 1>(field, eight, roots);
        stage::<I, FORWARD, 2>(field, eight, roots);
        stage::<I, FORWARD, 4>(field, eight, roots);
    }
}

/// One pass over the vectors, starting at the stage that has `nodes` nodes. It does three stages if
/// `nodes` is at least `first_whole`, and else one.
#[inline(always)]
fn pass<I: InstructionSet, const FORWARD: bool>(
    field: impl Butterflies<I>,
    roots: &Roots,
    nodes: usize,
    first_whole: usize,
    vectors: &mut [[u64; 8]],
) {
    for (node, block) in (nodes..).zip(vectors.chunks_exact_mut(vectors.len() / nodes)) {
        if nodes < first_whole {
            let (low, high) = block.split_at_mut(block.len() / 2);
            let root = roots.splat(field.isa(), node);
            for (x, y) in low.iter_mut().zip(high) {
                let (sum, difference) = field.butterfly::<FORWARD, 4>(load(x, 0), load(y, 0), root);
                store(x, 0, sum);
                store(y, 0, difference);
            }
            continue;
        }
        let mut seven = [[I::Vector::zeroed(); 2]; 7];
        let stride = block.len() / 8;
        for (index, root) in seven.iter_mut().enumerate() {
            *root = roots.splat(field.isa(), below(node, index + 1));
        }
        for offset in 0..stride {
            let mut eight = [I::Vector::zeroed(); 8];
            for (index, vector) in eight.iter_mut().enumerate() {
                *vector = load(&block[index * stride + offset], 0);
            }
            three_stages::<I, FORWARD>(field, &mut eight, &seven);
            for (index, vector) in eight.into_iter().enumerate() {
                store(&mut block[index * stride + offset], 0, vector);
            }
        }
    }
}

#[inline(always)]
fn transposed<I: InstructionSet>(
    isa: I,
    [a, b, c, d, e, f, g, h]: [I::Vector; 8],
) -> [I::Vector; 8] {
    let even = isa.transpose_blocks([
        isa.low_halves(a, b),
        isa.low_halves(c, d),
        isa.low_halves(e, f),
        isa.low_halves(g, h),
    ]);
    let odd = isa.transpose_blocks([
        isa.high_halves(a, b),
        isa.high_halves(c, d),
        isa.high_halves(e, f),
        isa.high_halves(g, h),
    ]);
    [even[0], odd[0], even[1], odd[1], even[2], odd[2], even[3], odd[3]]
}

#[inline(always)]
fn leaf_pass<I: InstructionSet, const FORWARD: bool>(
    field: impl Butterflies<I>,
    roots: &Roots,
    vectors: &mut [[u64; 8]],
) {
    for (run, leaves) in vectors.as_chunks_mut::<8>().0.iter_mut().zip(&roots.leaves) {
        let mut eight = transposed(field.isa(), bytemuck::cast(*run));
        three_stages::<I, FORWARD>(field, &mut eight, &bytemuck::cast(*leaves));
        for (to, vector) in run.iter_mut().zip(transposed(field.isa(), eight)) {
            store(to, 0, if FORWARD { field.leave(vector) } else { vector });
        }
    }
}

/// The number of nodes at which each pass starts, and the first that is a pass of three stages.
fn passes(vectors: usize) -> (impl DoubleEndedIterator<Item = usize>, usize) {
    let stages = vectors.ilog2();
    let single = stages % 3;
    (
        (0..stages)
            .filter(move |&stage| stage < single || (stage - single).is_multiple_of(3))
            .map(|stage| 1 << stage),
        1 << single,
    )
}

/// What a call is to do.
#[derive(Clone, Copy)]
pub(super) enum Transform {
    Forward,
    /// Each column of a table with this many rows.
    Columns(usize),
    /// Back, and then times this factor.
    Back(u64),
}

#[inline(always)]
pub(super) fn transform<I: InstructionSet>(isa: I, ntt: &Ntt, what: Transform, words: &mut [u64]) {
    let vectors = words.as_chunks_mut().0;
    let roots = if matches!(what, Transform::Back(_)) { &ntt.inverse } else { &ntt.forward };
    let Some(doubles) = isa.doubles() else {
        return run(Field::new(isa, ntt.modulus), &roots[0], what, vectors);
    };
    let field = FloatField::new(isa, doubles, ntt.modulus);
    for vector in &mut *vectors {
        let converted = field.to_doubles(load(vector, 0));
        store(vector, 0, converted);
    }
    run(field, &roots[1], what, vectors);
}

#[inline(always)]
fn run<I: InstructionSet>(
    field: impl Butterflies<I>,
    roots: &Roots,
    what: Transform,
    vectors: &mut [[u64; 8]],
) {
    let (passes, first_whole) =
        passes(if let Transform::Columns(rows) = what { rows } else { vectors.len() });
    if let Transform::Back(factor) = what {
        leaf_pass::<I, false>(field, roots, vectors);
        for nodes in passes.rev() {
            pass::<I, false>(field, roots, nodes, first_whole, vectors);
        }
        return field.leave_times(vectors, factor);
    }
    for nodes in passes {
        pass::<I, true>(field, roots, nodes, first_whole, vectors);
    }
    if let Transform::Forward = what {
        return leaf_pass::<I, true>(field, roots, vectors);
    }
    for vector in vectors {
        let reduced = field.leave(load(vector, 0));
        store(vector, 0, reduced);
    }
}
