//! Which circuit to run, and on which back end.

use super::{garbled, gmw};
use crate::circuit::{Adders, Circuit, Planes, Source};
use crate::{Circuits, Formula, Party, Result};
use alloc::collections::{BTreeMap, BTreeSet};
use alloc::{sync::Arc, vec::Vec};

/// A circuit and its inputs, which all have the same number of lanes.
pub(super) struct Job<'a> {
    pub(super) circuit: &'a Circuit,
    pub(super) inputs: &'a [Planes],
}

impl Job<'_> {
    pub(super) fn lanes(&self) -> usize {
        self.inputs[0].lanes()
    }
}

/// What a circuit is to compute.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Purpose {
    Formula(Formula, Vec<Source>),
    /// Boolean shares from additive ones of this width.
    Adder(usize),
    /// The highest of this many planes that is not zero.
    Exponent(usize),
}

/// Every step runs the same few circuits.
#[derive(Default)]
pub(crate) struct CircuitCache(BTreeMap<Purpose, Arc<[Circuit]>>);

impl CircuitCache {
    /// The circuit with each kind of adder.
    fn get(&mut self, purpose: Purpose) -> Arc<[Circuit]> {
        let build = |purpose: &Purpose| {
            let kinds = Adders::ALL.iter().copied();
            match purpose {
                Purpose::Formula(formula, sources) => {
                    kinds.map(|adders| formula.compile(sources, adders)).collect()
                }
                Purpose::Adder(width) => {
                    kinds.map(|adders| Circuit::adder(*width, adders)).collect()
                }
                Purpose::Exponent(planes) => Arc::from([super::exponent::circuit(*planes)]),
            }
        };
        self.0.entry(purpose).or_insert_with_key(build).clone()
    }
}

impl Party<'_> {
    /// Runs `circuit` on Boolean shares of its inputs, and returns shares of its outputs.
    ///
    /// # Panics
    /// If `inputs` has not one plane for each input.
    pub fn run_circuit(&mut self, circuit: &Circuit, inputs: &Planes) -> Result<Planes> {
        assert_eq!(inputs.width(), circuit.inputs(), "one plane for each input");
        let job = Job { circuit, inputs: core::slice::from_ref(inputs) };
        Ok(self.run_cheapest(&[alloc::vec![job]])?.remove(0))
    }

    /// Runs circuits side by side, so that they share their rounds.
    pub(super) fn run_circuits(
        &mut self,
        work: Vec<(Purpose, Vec<Planes>)>,
    ) -> Result<Vec<Planes>> {
        let work: Vec<_> = work
            .into_iter()
            .map(|(purpose, inputs)| (self.circuits.get(purpose), inputs))
            .collect();
        // The deepest circuit sets the rounds, and within those each takes its fewest OTs.
        let within = |depth: usize| {
            let jobs = work.iter().map(|(circuits, inputs)| {
                let fitting = circuits.iter().filter(|circuit| circuit.depth() <= depth);
                let circuit =
                    fitting.min_by_key(|circuit| (circuit.fan_outs.len(), circuit.ands()))?;
                Some(Job { circuit, inputs })
            });
            jobs.collect()
        };
        let depths: BTreeSet<usize> = work
            .iter()
            .flat_map(|(circuits, _)| circuits.iter().map(Circuit::depth))
            .chain([0])
            .collect();
        self.run_cheapest(&Vec::from_iter(depths.into_iter().filter_map(within)))
    }

    /// Of several ways to compute the same outputs, runs the one that should be fastest.
    fn run_cheapest(&mut self, variants: &[Vec<Job<'_>>]) -> Result<Vec<Planes>> {
        let plan = self.tools.plan;
        let allowed = [Circuits::Gmw, Circuits::Garbled]
            .into_iter()
            .filter(|&backend| plan.circuits.is_none_or(|only| only == backend));
        let (backend, jobs) = allowed
            .flat_map(|backend| variants.iter().map(move |jobs| (backend, jobs)))
            .min_by_key(|&(backend, jobs)| {
                plan.nanos(
                    plan.circuit_cost(backend, jobs.iter().map(|job| (job.circuit, job.lanes()))),
                )
            })
            .expect("some back end is allowed");
        let mut outputs: Vec<_> = jobs
            .iter()
            .map(|job| Planes::blank(self.tools.compute, job.lanes(), job.circuit.outputs()))
            .collect();
        // Without AND gates, GMW sends nothing.
        if backend == Circuits::Gmw || jobs.iter().all(|job| job.circuit.ands() == 0) {
            gmw::run(self, jobs, &mut outputs)?;
        } else {
            garbled::run(self, jobs, &mut outputs)?;
        }
        Ok(outputs)
    }
}
