//! Which circuit to run, and on which back end.

use super::costs::Load;
use super::{Circuits, Planner};
use crate::circuits::{Adders, Circuit, Source, exponent_circuit};
use crate::formula::Formula;
use crate::session::Urgency;
use alloc::{collections::BTreeSet, sync::Arc, vec, vec::Vec};

/// What a circuit is to compute.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Purpose {
    Formula(Formula, Vec<Source>),
    /// Boolean shares from additive ones of this width.
    Adder(Source, usize),
    /// The highest of this many planes that is not zero.
    Exponent(usize),
}

impl Purpose {
    /// The circuit with each kind of adder.
    fn circuits(&self) -> Vec<Arc<Circuit>> {
        let kinds = Adders::ALL.iter().copied();
        match self {
            Self::Formula(formula, sources) => {
                kinds.map(|adders| formula.compile(sources, adders).into()).collect()
            }
            Self::Adder(source, width) => {
                kinds.map(|adders| Circuit::adder_of(*source, *width, adders).into()).collect()
            }
            Self::Exponent(planes) => vec![exponent_circuit(*planes).into()],
        }
    }
}

/// How circuits that run side by side are done.
pub(crate) struct CircuitMethod {
    pub(crate) backend: Circuits,
    /// One for each purpose.
    pub(crate) circuits: Vec<Arc<Circuit>>,
}

/// Of the circuits that have at most `depth` levels, the one with the fewest OTs.
fn lightest_within(circuits: &[Arc<Circuit>], depth: usize) -> Option<Arc<Circuit>> {
    let fitting = circuits.iter().filter(|circuit| circuit.depth() <= depth);
    fitting.min_by_key(|circuit| (circuit.fan_outs.len(), circuit.ands())).cloned()
}

impl Planner {
    /// For circuits that run side by side, each on its number of `lanes`.
    pub(crate) fn circuits(
        &self,
        purposes: Vec<Purpose>,
        lanes: &[usize],
        urgency: Urgency,
    ) -> CircuitMethod {
        let mut cache = self.circuits.borrow_mut();
        let known = |purpose| cache.entry(purpose).or_insert_with_key(Purpose::circuits).clone();
        let choices: Vec<_> = purposes.into_iter().map(known).collect();
        // The deepest circuit sets the rounds, so each possible depth is one way to run them all.
        let depths: BTreeSet<usize> =
            choices.iter().flatten().map(|circuit| circuit.depth()).chain([0]).collect();
        let within =
            |depth| choices.iter().map(|circuits| lightest_within(circuits, depth)).collect();
        let ways: Vec<Vec<Arc<Circuit>>> = depths.into_iter().filter_map(within).collect();
        let nanos = |&(backend, circuits): &(Circuits, &Vec<Arc<Circuit>>)| {
            let loads = circuits.iter().zip(lanes).map(|(circuit, &lanes)| Load { circuit, lanes });
            self.plan.nanos_at(urgency, self.plan.circuit_cost(backend, &Vec::from_iter(loads)))
        };
        let methods =
            self.backends().flat_map(|backend| ways.iter().map(move |way| (backend, way)));
        let (backend, circuits) = methods.min_by_key(nanos).expect("some back end is allowed");
        CircuitMethod { backend, circuits: circuits.clone() }
    }

    /// For a circuit of the caller's.
    pub(crate) fn backend(&self, circuit: &Circuit, lanes: usize) -> Circuits {
        let cost = |backend| self.plan.circuit_cost(backend, &[Load { circuit, lanes }]);
        let cheapest = self.backends().min_by_key(|&backend| self.plan.nanos(cost(backend)));
        cheapest.expect("some back end is allowed")
    }

    fn backends(&self) -> impl Iterator<Item = Circuits> {
        let is_allowed =
            |backend: &Circuits| self.plan.circuits.is_none_or(|only| only == *backend);
        [Circuits::Gmw, Circuits::Garbled].into_iter().filter(is_allowed)
    }
}
