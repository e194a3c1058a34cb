//! The operations that are circuits and shifts.

use super::Party;
use crate::base::{Result, Shape};
use crate::circuits::Planes;
use crate::engine::{Argument, LEADING, Mapping, PRECISION, Tensors};
use crate::plan::{CircuitMethod, Circuits, Purpose};
use crate::protocols::exponent::Exponent;
use crate::protocols::shift::Shift;
use crate::protocols::{CircuitInput, Job, Sums, exponent, gmw, half_gates, shift};
use crate::session::{Boxed, Session, join_all};
use alloc::{boxed::Box, vec, vec::Vec};

pub(super) fn shape_of(argument: Argument<'_, Party<'_>>) -> Shape {
    match argument {
        Argument::Values(tensor) => tensor.shape,
        Argument::Sums(sums) => sums.shape,
        Argument::Additive(tensor) => tensor.shape,
    }
}

impl Party<'_> {
    pub(super) async fn run_job(&self, backend: Circuits, job: Job<'_>) -> Result<Planes> {
        // Without AND gates, GMW sends nothing.
        if backend == Circuits::Gmw || job.circuit.depth() == 0 {
            gmw::run(&self.session, &self.store, &job, self.planner.plan.is_slow()).await
        } else {
            half_gates::run(&self.session, &self.store, &job).await
        }
    }

    /// Runs a circuit for each purpose on its inputs, all in the same rounds.
    async fn run_circuits(
        &self,
        work: impl Iterator<Item = (Purpose, Vec<CircuitInput>)>,
    ) -> Result<Vec<Planes>> {
        let (purposes, inputs): (Vec<_>, Vec<_>) = work.unzip();
        let lanes = inputs.iter().map(|inputs| inputs[0].lanes());
        let urgency = self.session.wire.urgency();
        let methods =
            self.planner.circuits(&Vec::from_iter(purposes.into_iter().zip(lanes)), urgency);
        let jobs = methods.iter().zip(inputs).map(async |(method, inputs)| {
            let CircuitMethod { backend, circuit, .. } = method;
            let inputs = &CircuitInput::for_circuit(inputs, circuit);
            self.run_job(*backend, Job { circuit, inputs }).await
        });
        join_all(jobs).await
    }

    fn input(&self, argument: Argument<'_, Self>) -> CircuitInput {
        let Session { compute, role, .. } = self.session;
        match argument {
            Argument::Values(tensor) => CircuitInput::bits(Planes::of_tensor(compute, tensor)),
            Argument::Sums(sums) => sums.summands(compute, role),
            Argument::Additive(x) => Sums::exactly(compute, x, x.bounds).summands(compute, role),
        }
    }

    /// Additive shares to Boolean ones.
    pub(super) fn add_up<'s>(&'s self, all: &'s [Argument<'_, Self>]) -> Boxed<'s, Vec<Planes>> {
        Box::pin(async move {
            let adder = |&sums: &Argument<'_, Self>| {
                let input = self.input(sums);
                (Purpose::Adder(input.source(), sums.bounds().bits() as usize), vec![input])
            };
            self.run_circuits(all.iter().map(adder)).await
        })
    }

    pub(super) fn apply<'s>(
        &'s self,
        work: &'s [Mapping<'_, Self>],
    ) -> Boxed<'s, Vec<Tensors<Self>>> {
        Box::pin(async move {
            let circuits = work.iter().map(|(formula, arguments)| {
                let inputs = Vec::from_iter(arguments.iter().map(|&argument| self.input(argument)));
                let sources = inputs.iter().map(CircuitInput::source).collect();
                // An adder goes by its input's bounds, of which only the width is checked.
                let formula = formula.admitting(arguments.iter().map(|it| it.bounds()));
                (Purpose::Formula(formula, sources), inputs)
            });
            let results = self.run_circuits(circuits).await?;
            let tensors = work.iter().zip(&results).map(|((formula, arguments), planes)| {
                let (shape, mut next) = (shape_of(arguments[0]), 0);
                let outputs = formula.outputs.iter().map(|&output| {
                    let bounds = formula.bounds(output);
                    let tensor = planes.to_tensor(self.session.compute, next, shape, bounds);
                    next += bounds.bits() as usize;
                    tensor
                });
                outputs.collect()
            });
            Ok(tensors.collect())
        })
    }

    /// The leading bits and the exponent of each tensor.
    pub(super) fn leading<'s>(
        &'s self,
        tensors: Vec<Planes>,
        shapes: &'s [Shape],
    ) -> Boxed<'s, (Tensors<Self>, Vec<Exponent>)> {
        Box::pin(async move {
            let hashes = exponent::hashes(&self.session, &tensors);
            let purposes = tensors.iter().map(|tensor| Purpose::Exponent(tensor.width() - 1));
            let inputs = hashes.into_iter().map(|bits| vec![CircuitInput::bits(bits)]);
            let highest = self.run_circuits(purposes.zip(inputs)).await?;
            let exponents: Vec<_> = highest.iter().map(Exponent::of_outputs).collect();
            let shifts = tensors.into_iter().zip(&exponents).map(|(tensor, exponent)| Shift {
                stride: self.planner.plan.shift_stride(tensor.lanes()),
                tensor,
                exponent,
                offset: -1 - PRECISION as isize,
                direction: 1,
                width: LEADING.bits() as usize,
            });
            let Self { session, store, .. } = self;
            let shifted = shift::run(session, store, &Vec::from_iter(shifts)).await?;
            let tensor =
                |(it, &shape): (&Planes, _)| it.to_tensor(session.compute, 0, shape, LEADING);
            Ok((shifted.iter().zip(shapes).map(tensor).collect(), exponents))
        })
    }
}
