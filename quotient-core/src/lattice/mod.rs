//! Matrix products and convolutions by ring-LWE, in two rounds.
//!
//! Each party encrypts its share of one factor under a fresh key of its own. The other adds its own
//! share of that factor, multiplies by its share of the second, and replies.

mod encryption;
mod packing;
mod parameters;
mod plaintexts;
mod replies;
mod scheme;
mod search;
mod sums;
mod tiling;

pub(crate) use encryption::Encrypted;
pub(crate) use packing::Correlation;
pub(crate) use search::Question;
pub(crate) use tiling::Tiling;

use crate::Plan;
use crate::kernels::{Modulus, Ntt};
use crate::protocol::Cost;
use alloc::{collections::BTreeMap, sync::Arc};
use parameters::Parameters;
use scheme::Scheme;

/// Public tables and choices, which every step needs again.
#[derive(Default)]
pub(crate) struct LatticeCache {
    tilings: BTreeMap<Question, Option<(Tiling, Cost)>>,
    schemes: BTreeMap<Parameters, Arc<Scheme>>,
    transforms: BTreeMap<(u64, usize), Arc<Ntt>>,
}

impl LatticeCache {
    /// The cheapest tiling and its cost, or `None` if no parameters keep the margins.
    pub(crate) fn tiling(&mut self, plan: &Plan, question: Question) -> Option<(Tiling, Cost)> {
        *self.tilings.entry(question).or_insert_with(|| question.cheapest(plan))
    }

    fn scheme(&mut self, parameters: Parameters) -> Arc<Scheme> {
        let degree = parameters.degree;
        let transform = |prime: u64| {
            self.transforms
                .entry((prime, degree))
                .or_insert_with(|| Ntt::new(Modulus(prime), degree).into())
                .clone()
        };
        self.schemes
            .entry(parameters)
            .or_insert_with(|| Scheme::new(parameters, transform).into())
            .clone()
    }
}
