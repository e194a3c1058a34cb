//! A session that any executor can drive.

use crate::base::{Error, Misuse, Result, Role};
use crate::compute::Compute;
use crate::engine::{Party, Program};
use crate::ot::{Origin, OtSupply, Supplier};
use crate::parts::{Part, Running};
use crate::plan::Plan;
use crate::session::{Carrier, Duplex, PROTOCOL_VERSION, Random, Session, Stream, Traffic, Wire};
use alloc::boxed::Box;

/// The first message has this many words in every version, and starts with the version.
const GREETING_WORDS: usize = 16;

/// One side of a two-party session over a [`Stream`], whose calls are futures. It starts no thread
/// and never blocks. Its results, and after a greeting its messages, are those of a [`Party`].
///
/// - Both parties must make the same calls in the same order.
/// - When a call ends, all its messages have been sent and received. Between calls, the stream is free
///   for messages of your own.
/// - A call that fails or is dropped ends the session: its keys, seeds and OTs are wiped, the stream
///   is dropped, and later calls give [`Misuse::Ended`]. A trainer keeps the state that it had, though
///   the peer's may be a step further. Intermediate shares, and copies that the compiler has made
///   of a key, are not wiped: that takes an allocator that wipes all that it frees.
/// - The futures are not [`Send`], and they compute while they are polled. Under tokio, give them to
///   `block_on` or `spawn_local`.
///
/// ```
/// use quotient_core::parts::{Relu, Ring, Shares};
/// use quotient_core::testing::{Pipe, side_by_side};
/// use quotient_core::{Bounds, Compute, Plan, PolledParty, Role};
///
/// let relu = async |role: Role, stream: Pipe, words: [u32; 2]| {
///     // A real seed comes from the operating system.
///     let (plan, seed) = (Plan::default(), [role as u8; 32]);
///     let mut party = PolledParty::connect(role, plan, stream, Compute::PORTABLE, seed).await?;
///     let x = Shares::new(Ring::Bits32, [1, 1, 1, 2], Bounds::around_zero(100), words)?;
///     party.perform(Relu::new(&x)).await
/// };
/// let [one, two] = Pipe::pair(1 << 16);
/// let [first, second] =
///     side_by_side(relu(Role::First, one, [9, 3]), relu(Role::Second, two, [33, -8i32 as u32]));
/// assert_eq!(first?.join(&second?).words(), [42, 0]);
/// # Ok::<(), quotient_core::Error>(())
/// ```
pub struct PolledParty<'a> {
    role: Role,
    traffic: Traffic,
    /// A call holds it while it runs, and so drops it if it is dropped.
    party: Option<Box<Party<'a>>>,
}

impl<'a> PolledParty<'a> {
    /// Starts a session on OTs of its own. It fails with [`Error::Disagreement`] unless the peer has
    /// the same protocol version and `plan`, and the other role.
    ///
    /// `seed` is the root of every secret. Draw it from the operating system, anew each time.
    pub fn connect(
        role: Role,
        plan: Plan,
        stream: impl Stream + 'a,
        compute: Compute<'a>,
        seed: [u8; 32],
    ) -> impl Future<Output = Result<Self>> {
        Self::open(role, plan, Box::new(stream), compute, Random::new(seed), None)
    }

    /// Like [`connect`](Self::connect), with OTs from a `supply` of the caller's. Only if the plan
    /// names [`Ots::Silent`](crate::Ots::Silent) does it seed silent OT, in place of making every OT.
    pub fn with_ot_supply(
        role: Role,
        plan: Plan,
        stream: impl Stream + 'a,
        compute: Compute<'a>,
        seed: [u8; 32],
        supply: impl OtSupply + 'a,
    ) -> impl Future<Output = Result<Self>> {
        Self::open(
            role,
            plan,
            Box::new(stream),
            compute,
            Random::new(seed),
            Some(Supplier::new(supply)),
        )
    }

    fn open(
        role: Role,
        plan: Plan,
        stream: Box<dyn Stream + 'a>,
        compute: Compute<'a>,
        random: Random,
        supplier: Option<Supplier<'a>>,
    ) -> Running<'a, Self> {
        Box::pin(async move {
            let wire = Wire::new(Some(Carrier::Polled(Duplex::new(stream))), compute, plan.flow());
            greet(&wire, role, plan, supplier.is_some()).await?;
            let session = Session::opened(role, wire, random).await?;
            let party = match supplier {
                Some(supplier) => Party::on_foreign_ots(session, plan, Origin::Supply(supplier)),
                None => Party::on_own_ots(session, plan).await?,
            };
            Ok(Self { role, traffic: party.traffic(), party: Some(party.into()) })
        })
    }

    /// Runs a [part](crate::parts).
    pub async fn perform<P: Part>(&mut self, part: P) -> Result<P::Output> {
        let party = self.party.take().ok_or(Misuse::Ended)?;
        let output = party.drive(part.run(&party)).await?;
        (self.traffic, self.party) = (party.traffic(), Some(party));
        Ok(output)
    }

    /// Runs a [program](crate::program).
    pub async fn execute<P: Program<Party<'a>>>(&mut self, program: P) -> Result<P::Output> {
        let party = self.party.take().ok_or(Misuse::Ended)?;
        let output = party.drive(program.run(&*party)).await?;
        (self.traffic, self.party) = (party.traffic(), Some(party));
        Ok(output)
    }

    /// Which party this is.
    pub fn role(&self) -> Role {
        self.role
    }

    /// All that the set-up and the finished calls have sent and received.
    pub fn traffic(&self) -> Traffic {
        self.traffic
    }
}

async fn greet(wire: &Wire<'_>, role: Role, plan: Plan, has_supply: bool) -> Result<()> {
    let Plan { link, circuits, products, ots, session_ots, cores } = plan;
    let choices = [
        circuits.map(|it| it as u64),
        products.map(|it| it as u64),
        ots.map(|it| it as u64),
        session_ots,
    ];
    let mut own = [0; GREETING_WORDS];
    own[..3].copy_from_slice(&[PROTOCOL_VERSION.into(), role as u64, has_supply.into()]);
    own[3..6].copy_from_slice(&[link.round_trip_micros, link.bytes_per_second, cores as u64]);
    own[6..10].copy_from_slice(&choices.map(|it| it.map_or(0, |it| it.saturating_add(1))));
    let message = bytemuck::bytes_of(&own).to_vec();
    let reply = wire.drive(wire.swap(message, size_of_val(&own)), async || Ok(())).await?;
    let peer: [u64; GREETING_WORDS] = bytemuck::pod_read_unaligned(&reply);
    let faults = [
        (peer[0] != own[0], "different versions of the protocol"),
        (peer[1] == own[1], "the same role"),
        (peer[2] != own[2], "OTs of different kinds: only one has a supply"),
        (peer[3..] != own[3..], "different plans"),
    ];
    faults
        .into_iter()
        .find(|(is_so, _)| *is_so)
        .map_or(Ok(()), |(_, what)| Err(Error::Disagreement(what)))
}
