//! Opening and closing a session.

use crate::handles::Handles;
use crate::pointers::Foreign;
use crate::status::QuotientStatus::{self, QuotientInternalError, QuotientInvalidArgument};
use crate::status::{Failure, Outcome, chosen, ensure, guarded};
use crate::stream::{Callbacks, QuotientStream};
use quotient_core::parts::Part;
use quotient_core::{Circuits, Compute, Link, Ots, Plan, PolledParty, Products, Role};
use quotient_net::Threads;
use quotient_simd::Backend;
use std::sync::Arc;
use zeroize::Zeroizing;

const MOST_THREADS: u32 = 1024;

/// One side of a two-party session.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct QuotientSession {
    /// Never 0 once it is open.
    pub id: u64,
}

/// How a session computes. None of it changes a result. A field that is 0 gets its default, and all but
/// the first two must be the same on both sides.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct QuotientSessionOptions {
    /// 1 on one side, and 2 on the other. It has no default.
    pub role: u32,
    /// The threads to compute on, up to 1,024. By default it is the caller's alone.
    pub threads: u32,
    /// The threads of the side that has fewer.
    pub cores: u32,
    /// 1 for SoftSpoken, or 2 for silent OT. By default the cheaper.
    pub ots: u32,
    /// 1 for GMW, or 2 for garbled circuits. By default the cheaper for each circuit.
    pub circuits: u32,
    /// 1 for products by OT, or 2 by lattice. By default the cheaper for each product.
    pub products: u32,
    /// The link's round trip. By default 300.
    pub round_trip_micros: u64,
    /// The link's bandwidth in each direction. By default that of a LAN.
    pub bytes_per_second: u64,
    /// About how many OTs the session will take in each direction. By default very many.
    pub expected_ots: u64,
}

impl QuotientSessionOptions {
    fn plan(&self) -> Outcome<Plan> {
        let given = |number: u64| Some(number).filter(|&it| it > 0);
        let are_few = self.threads.max(self.cores) <= MOST_THREADS;
        ensure(are_few, QuotientInvalidArgument, "threads and cores are at most 1,024")?;
        let is_real = self.round_trip_micros <= 1_000_000_000
            && given(self.bytes_per_second)
                .is_none_or(|it| (1000..=1_000_000_000_000).contains(&it));
        ensure(
            is_real,
            QuotientInvalidArgument,
            "a link has a round trip of at most 1,000 s, and carries 1 kB to 1 TB a second",
        )?;
        let mut plan = Plan::default();
        plan.link = Link {
            round_trip_micros: given(self.round_trip_micros).unwrap_or(Link::LAN.round_trip_micros),
            bytes_per_second: given(self.bytes_per_second).unwrap_or(Link::LAN.bytes_per_second),
        };
        plan.cores = self.cores.max(1) as usize;
        plan.session_ots = given(self.expected_ots);
        plan.ots = chosen("ots", self.ots, &[None, Some(Ots::SoftSpoken), Some(Ots::Silent)])?;
        plan.circuits = chosen(
            "circuits",
            self.circuits,
            &[None, Some(Circuits::Gmw), Some(Circuits::Garbled)],
        )?;
        plan.products = chosen(
            "products",
            self.products,
            &[None, Some(Products::Ot), Some(Products::Lattice)],
        )?;
        Ok(plan)
    }
}

pub(crate) struct Session {
    party: PolledParty<'static>,
    callbacks: Callbacks,
    /// The party borrows these, and is dropped first.
    _threads: Option<Arc<Threads>>,
}

// SAFETY: its cells and its `Rc` are shared only among its own fields, which move together. The header
// says that the callbacks run on the thread of each call.
unsafe impl Send for Session {}

pub(crate) static SESSIONS: Handles<Session> = Handles::new("session");

impl Session {
    fn open(options: QuotientSessionOptions, callbacks: Callbacks) -> Outcome<Self> {
        let system = |why: &dyn std::fmt::Display| Failure(QuotientInternalError, why.to_string());
        ensure([1, 2].contains(&options.role), QuotientInvalidArgument, "the role is 1 or 2")?;
        let role = if options.role == 1 { Role::First } else { Role::Second };
        let (plan, kernels) = (options.plan()?, Backend::fastest().kernels());
        let threads = (options.threads > 1).then(|| Threads::new(options.threads as usize));
        let threads = threads.transpose().map_err(|why| system(&why))?.map(Arc::new);
        let compute = threads.as_ref().map_or(Compute::serial(kernels), |threads| {
            // SAFETY: the pool stays at its address, and outlives the party both here and in the session.
            Compute::new(kernels, unsafe { &*Arc::as_ptr(threads) })
        });
        let mut seed = Zeroizing::new([0; 32]);
        getrandom::fill(&mut *seed).map_err(|why| system(&why))?;
        let party = callbacks.finish(PolledParty::connect(
            role,
            plan,
            callbacks.clone(),
            compute,
            *seed,
        ))?;
        Ok(Self { party, callbacks, _threads: threads })
    }

    pub(crate) fn role(&self) -> Role {
        self.party.role()
    }

    pub(crate) fn perform<P: Part>(&mut self, part: P) -> Outcome<P::Output> {
        self.callbacks.finish(self.party.perform(part))
    }
}

impl QuotientSession {
    pub(crate) fn perform<P: Part>(self, part: P) -> Outcome<P::Output> {
        SESSIONS.with(self.id, |session| session.perform(part))
    }
}

/// Starts a session with the peer, on randomness from the operating system.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quotient_session_open(
    options: *const QuotientSessionOptions,
    stream: *const QuotientStream,
    session: *mut QuotientSession,
) -> QuotientStatus {
    guarded(|| {
        // SAFETY: the header's rules for pointers and streams.
        let (options, callbacks, session) = unsafe {
            (
                Foreign::one("options", options)?.get(),
                Callbacks::new(Foreign::one("stream", stream)?.get())?,
                Foreign::one("session", session)?,
            )
        };
        session.set(0, QuotientSession { id: 0 });
        session.set(0, QuotientSession { id: SESSIONS.add(Session::open(options, callbacks)?) });
        Ok(())
    })
}

/// Wipes a session's keys and frees it, even one that has ended. It sends nothing.
#[unsafe(no_mangle)]
pub extern "C" fn quotient_session_close(session: QuotientSession) -> QuotientStatus {
    guarded(|| SESSIONS.remove(session.id))
}

/// The bytes of both directions, and the rounds, that a session has taken so far.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quotient_session_traffic(
    session: QuotientSession,
    bytes: *mut u64,
    rounds: *mut u64,
) -> QuotientStatus {
    guarded(|| {
        // SAFETY: the header's rule for pointers.
        let (bytes, rounds) =
            unsafe { (Foreign::one("bytes", bytes)?, Foreign::one("rounds", rounds)?) };
        let traffic = SESSIONS.with(session.id, |session| Ok(session.party.traffic()))?;
        bytes.set(0, traffic.bytes);
        rounds.set(0, traffic.rounds);
        Ok(())
    })
}
