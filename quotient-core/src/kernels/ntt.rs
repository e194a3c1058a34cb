//! The negacyclic number-theoretic transform, with Harvey's lazy butterflies.
//!
//! Three stages are done at a time on eight vectors. For the last three, each run of 64
//! coefficients is transposed, so that no butterfly crosses lanes; it is left that way, since
//! products only need both factors in the same order.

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
    forward: Roots,
    inverse: Roots,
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
            let (mut nodes, mut power) = (vec![[0; 2]; degree], 1);
            for exponent in 0..degree {
                nodes[exponent.reverse_bits() >> (usize::BITS - degree.ilog2())] =
                    modulus.prepare(power);
                power = modulus.multiply(power, root);
            }
            let lanes = |first: usize, index: usize| {
                [0, 1].map(|part| {
                    core::array::from_fn(|lane| nodes[below(first + lane, index)][part])
                })
            };
            let leaves = (degree / 8..degree / 4)
                .step_by(8)
                .map(|first| core::array::from_fn(|index| lanes(first, index + 1)))
                .collect();
            Roots { nodes, leaves }
        };
        Self { modulus, forward: roots(root), inverse: roots(modulus.inverse(root)) }
    }
}

/// Forward values stay below 4p, and inverse ones below 2p.
#[inline(always)]
fn butterfly<I: InstructionSet, const FORWARD: bool>(
    field: Field<I>,
    x: I::Vector,
    y: I::Vector,
    root: [I::Vector; 2],
) -> (I::Vector, I::Vector) {
    let isa = field.isa;
    if FORWARD {
        let (x, y) = (isa.reduce_once(x, field.twice), field.times(y, root));
        (isa.add64(x, y), isa.sub64(isa.add64(x, field.twice), y))
    } else {
        (
            isa.reduce_once(isa.add64(x, y), field.twice),
            field.times(isa.sub64(isa.add64(x, field.twice), y), root),
        )
    }
}

#[inline(always)]
fn stage<I: InstructionSet, const FORWARD: bool, const DISTANCE: usize>(
    field: Field<I>,
    eight: &mut [I::Vector; 8],
    roots: &[[I::Vector; 2]; 7],
) {
    for pair in 0..4 {
        let (low, root) = (
            pair / DISTANCE * 2 * DISTANCE + pair % DISTANCE,
            roots[4 / DISTANCE + pair / DISTANCE - 1],
        );
        (eight[low], eight[low + DISTANCE]) =
            butterfly::<I, FORWARD>(field, eight[low], eight[low + DISTANCE], root);
    }
}

#[inline(always)]
fn three_stages<I: InstructionSet, const FORWARD: bool>(
    field: Field<I>,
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

/// The stages from the one that has `nodes` nodes: three if `nodes` is at least `first_whole`,
/// and else one.
#[inline(always)]
fn pass<I: InstructionSet, const FORWARD: bool>(
    field: Field<I>,
    roots: &Roots,
    nodes: usize,
    first_whole: usize,
    vectors: &mut [[u64; 8]],
) {
    for (node, block) in (nodes..).zip(vectors.chunks_exact_mut(vectors.len() / nodes)) {
        if nodes < first_whole {
            let ((low, high), root) =
                (block.split_at_mut(block.len() / 2), field.splat(roots.nodes[node]));
            for (x, y) in low.iter_mut().zip(high) {
                let (sum, difference) =
                    butterfly::<I, FORWARD>(field, load(x, 0), load(y, 0), root);
                store(x, 0, sum);
                store(y, 0, difference);
            }
            continue;
        }
        let (mut seven, stride) = ([[I::Vector::zeroed(); 2]; 7], block.len() / 8);
        for (index, root) in seven.iter_mut().enumerate() {
            *root = field.splat(roots.nodes[below(node, index + 1)]);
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
    field: Field<I>,
    roots: &Roots,
    vectors: &mut [[u64; 8]],
) {
    for (run, leaves) in vectors.as_chunks_mut::<8>().0.iter_mut().zip(&roots.leaves) {
        let mut eight: [I::Vector; 8] = bytemuck::cast(*run);
        if FORWARD {
            eight = transposed(field.isa, eight);
        }
        three_stages::<I, FORWARD>(field, &mut eight, &bytemuck::cast(*leaves));
        if !FORWARD {
            eight = transposed(field.isa, eight);
        }
        for (to, vector) in run.iter_mut().zip(eight) {
            store(to, 0, if FORWARD { field.reduce(vector) } else { vector });
        }
    }
}

/// The number of nodes at which each pass starts, and the first that is a pass of three stages.
fn passes(vectors: usize) -> (impl DoubleEndedIterator<Item = usize>, usize) {
    let (stages, single) = (vectors.ilog2(), vectors.ilog2() % 3);
    (
        (0..stages)
            .filter(move |&stage| stage < single || (stage - single) % 3 == 0)
            .map(|stage| 1 << stage),
        1 << single,
    )
}

#[inline(always)]
pub(super) fn forward<I: InstructionSet>(isa: I, ntt: &Ntt, polynomial: &mut [u64]) {
    let (field, vectors) = (Field::new(isa, ntt.modulus), polynomial.as_chunks_mut().0);
    let (passes, first_whole) = passes(vectors.len());
    for nodes in passes {
        pass::<I, true>(field, &ntt.forward, nodes, first_whole, vectors);
    }
    leaf_pass::<I, true>(field, &ntt.forward, vectors);
}

#[inline(always)]
pub(super) fn inverse<I: InstructionSet>(isa: I, ntt: &Ntt, polynomial: &mut [u64], factor: u64) {
    let (field, vectors) = (Field::new(isa, ntt.modulus), polynomial.as_chunks_mut().0);
    leaf_pass::<I, false>(field, &ntt.inverse, vectors);
    let (passes, first_whole) = passes(vectors.len());
    for nodes in passes.rev() {
        pass::<I, false>(field, &ntt.inverse, nodes, first_whole, vectors);
    }
    let factor = field.splat(ntt.modulus.prepare(factor));
    for vector in vectors {
        let scaled = isa.reduce_once(field.times(load(vector, 0), factor), field.prime);
        store(vector, 0, scaled);
    }
}
