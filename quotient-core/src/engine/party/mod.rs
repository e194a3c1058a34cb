//! The secure engine. It asks the plan which protocol to use, and calls it.

mod circuits;
mod conversion;
mod division;
mod factors;
mod kept;
mod operations;
mod products;

use crate::base::{Boolean, Footprint, Plain, Result, Role, Tensor};
use crate::circuits::{Circuit, Planes};
use crate::compute::Compute;
use crate::lattice::Schemes;
use crate::ot::{Origin, OtSource, SoftSpoken, Store};
use crate::plan::{Ots, Plan, Planner};
use crate::protocols::{Job, Tally, opening};
use crate::session::{Carrier, Channel, Observer, Session, Traffic, Wire, to_its_end};
use alloc::{boxed::Box, vec, vec::Vec};
use kept::KeptCiphertexts;

/// One side of a two-party session, and the secure [`Engine`](crate::Engine).
///
/// Both parties must make the same calls, in the same order, on shares of the same shapes.
pub struct Party<'a> {
    pub(crate) session: Session<'a>,
    pub(crate) store: Store<'a>,
    planner: Planner,
    schemes: Schemes,
    kept: KeptCiphertexts,
}

impl<'a> Party<'a> {
    /// Starts a session: fresh nonces, base OTs and SoftSpoken.
    ///
    /// `seed` is the root of every secret. Draw it from the operating system, anew each time.
    pub fn connect(
        role: Role,
        plan: Plan,
        channel: &'a mut dyn Channel,
        compute: Compute<'a>,
        seed: [u8; 32],
    ) -> Result<Self> {
        let session = Session::open(
            role,
            Wire::new(Some(Carrier::Blocking(channel)), compute, plan.flow()),
            seed,
        )?;
        to_its_end(Self::on_own_ots(session, plan))
    }

    pub(crate) async fn on_own_ots(session: Session<'a>, plan: Plan) -> Result<Self> {
        let set_up = SoftSpoken::set_up(&session, plan.field_bits());
        let source = session.wire.drive(set_up, async || Ok(())).await?;
        Ok(Self::new(session, plan, Origin::Source(Box::new(source))))
    }

    /// Like [`connect`](Self::connect), with OTs from a source of the caller's. Only if the plan
    /// names [`Ots::Silent`] does the source seed silent OT, in place of making every OT.
    pub fn with_ot_source(
        role: Role,
        plan: Plan,
        channel: &'a mut dyn Channel,
        compute: Compute<'a>,
        seed: [u8; 32],
        source: Box<dyn OtSource + 'a>,
    ) -> Result<Self> {
        let session = Session::open(
            role,
            Wire::new(Some(Carrier::Blocking(channel)), compute, plan.flow()),
            seed,
        )?;
        Ok(Self::on_foreign_ots(session, plan, Origin::Source(source)))
    }

    pub(crate) fn on_foreign_ots(session: Session<'a>, plan: Plan, origin: Origin<'a>) -> Self {
        Self::new(session, Plan { ots: plan.ots.or(Some(Ots::SoftSpoken)), ..plan }, origin)
    }

    /// A party with no peer, which goes through the protocol only to count its traffic and work.
    /// It computes nothing, so its results mean nothing.
    pub fn counting(role: Role, plan: Plan) -> Self {
        Self::alone(role, plan, Compute::IDLE)
    }

    /// Like [`counting`](Self::counting), but its tensors are hollow, so that it needs little
    /// memory for any network. What a real party would hold is counted in `footprint`.
    pub fn dry(role: Role, plan: Plan, footprint: &'a Footprint) -> Self {
        Self::alone(role, plan, Compute::dry(footprint))
    }

    fn alone(role: Role, plan: Plan, compute: Compute<'a>) -> Self {
        let session = Session::alone(role, Wire::new(None, compute, plan.flow()));
        Self::new(
            session,
            plan,
            Origin::Source(Box::new(SoftSpoken::for_counting(plan.field_bits()))),
        )
    }

    fn new(session: Session<'a>, plan: Plan, origin: Origin<'a>) -> Self {
        Self {
            session,
            store: Store::new(origin, plan.silent()),
            planner: Planner::new(plan),
            schemes: Schemes::default(),
            kept: KeptCiphertexts::default(),
        }
    }

    /// From now on, makes silent OTs with insecure parameters, whose epochs are so short that a
    /// test goes through many.
    #[cfg(any(test, feature = "testing"))]
    pub(crate) fn use_toy_epochs(&mut self, in_a_wait: usize) {
        self.store.use_toy_epochs(in_a_wait);
    }

    /// Runs a protocol to its end, on a channel that blocks.
    pub(crate) fn run<T>(&self, protocol: impl Future<Output = Result<T>>) -> Result<T> {
        to_its_end(self.drive(protocol))
    }

    /// Drives a protocol, and makes OTs ahead while it waits.
    pub(crate) async fn drive<T>(&self, protocol: impl Future<Output = Result<T>>) -> Result<T> {
        let stock_up = async || self.store.stock_up(&self.session).await;
        let result = self.session.wire.drive(protocol, stock_up).await;
        self.kept.tidy();
        result
    }

    pub(super) fn own_compute(&self) -> Compute<'_> {
        self.session.compute
    }

    /// Tells `observer` of every section and round from now on.
    pub fn observe(&mut self, observer: Box<dyn Observer + 'a>) {
        self.session.wire.observe(observer);
    }

    /// Sets the plan's [`session_ots`](Plan::session_ots), for a session whose length was not known
    /// at its start. Once silent OT has begun, it stays as it is.
    pub fn expect_ots(&mut self, count: u64) {
        let plan = Plan { session_ots: Some(count), ..self.planner.plan };
        if self.store.try_switch(plan.silent()) {
            self.planner.plan = plan;
        }
    }

    /// Which party this is.
    pub fn role(&self) -> Role {
        self.session.role
    }

    /// Everything sent and received so far, set-up included.
    pub fn traffic(&self) -> Traffic {
        self.session.wire.traffic()
    }

    /// Runs `circuit` on Boolean shares of its inputs, and returns shares of its outputs.
    ///
    /// # Panics
    /// If `inputs` has not one plane for each input.
    pub fn run_circuit(&mut self, circuit: &Circuit, inputs: &Planes) -> Result<Planes> {
        assert_eq!(inputs.width(), circuit.inputs(), "one plane for each input");
        let backend = self.planner.backend(circuit, inputs.lanes());
        let job = Job { circuit, inputs: core::slice::from_ref(inputs) };
        self.run(self.run_job(backend, job))
    }

    /// Makes each share uniformly random in all its 32 bits, and independent of the session's
    /// messages so far. The values stay the same.
    pub fn rerandomize<'t>(
        &mut self,
        shares: impl IntoIterator<Item = &'t mut Tensor<Boolean>>,
    ) -> Result<()> {
        self.run(opening::rerandomize(&self.session, shares))
    }

    /// Opens the values to one party, or to both if `to` is `None`. The shares that are sent are
    /// re-randomized first.
    pub fn open(
        &mut self,
        share: &Tensor<Boolean>,
        to: Option<Role>,
    ) -> Result<Option<Tensor<Plain>>> {
        self.run(opening::open(&self.session, share, to))
    }

    /// Sends a message that holds no secret, and returns the peer's, which has the same length.
    pub fn swap_public(&mut self, message: &[u8]) -> Result<Vec<u8>> {
        self.run(self.session.wire.swap(message.to_vec(), message.len()))
    }

    /// Adds the values of a tensor to `tally`.
    pub fn add_to(&mut self, tally: &mut Tally, values: &Tensor<Boolean>) -> Result<()> {
        let tensors = [(values, Tally::RING)];
        tally.add(&self.run(self.converted(&tensors))?[0]);
        Ok(())
    }

    /// Opens the count, and nothing else, to both parties.
    pub fn open_tally(&mut self, tally: Tally) -> Result<u64> {
        Ok(self.run(Tally::open(vec![tally], &self.session))?[0])
    }

    /// Adds each channel of each of `tensors` in turn to a tally of its own. `tallies` grows to
    /// have as many.
    pub fn add_channels_to(
        &mut self,
        tallies: &mut Vec<Tally>,
        tensors: &[Tensor<Boolean>],
    ) -> Result<()> {
        let work: Vec<_> = tensors.iter().map(|tensor| (tensor, Tally::RING)).collect();
        let mut first = 0;
        for values in self.run(self.converted(&work))? {
            let end = first + values.shape[3];
            tallies.resize_with(end.max(tallies.len()), Tally::default);
            Tally::add_channels(&mut tallies[first..end], &values);
            first = end;
        }
        Ok(())
    }

    /// Opens these sums, and nothing else, to both parties.
    pub fn open_tallies(&mut self, tallies: Vec<Tally>) -> Result<Vec<i64>> {
        let sums = self.run(Tally::open(tallies, &self.session))?;
        Ok(sums.into_iter().map(u64::cast_signed).collect())
    }
}

#[cfg(test)]
mod tests;
