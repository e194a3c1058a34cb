use super::{Channel, Observer, Plan, Session, Traffic, Wire};
use crate::lattice::LatticeCache;
use crate::ot::{OtSource, SoftSpoken};
use crate::secure::{CircuitCache, Scratch};
use crate::{Compute, Footprint, Result};
use alloc::boxed::Box;
use rand_chacha::ChaCha20Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};
use sha2::{Digest, Sha256};

/// Which of the two parties this is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Party 1.
    First,
    /// Party 2.
    Second,
}

impl Role {
    /// The peer's role.
    pub fn other(self) -> Self {
        if self == Self::First { Self::Second } else { Self::First }
    }

    /// Whether task `index` is this party's to lead, where the two take turns.
    pub(crate) fn leads(self, index: usize) -> bool {
        index % 2 == self as usize
    }
}

/// What a task may use from any thread.
pub(crate) struct Tools<'a> {
    pub(crate) role: Role,
    pub(crate) plan: Plan,
    pub(crate) compute: Compute<'a>,
    pub(crate) session: Session,
    pub(crate) ot: Box<dyn OtSource + 'a>,
    pub(crate) scratch: Scratch,
}

/// A source of secret randomness: ChaCha20, whose key is overwritten on drop.
pub struct Random(ChaCha20Rng);

impl Random {
    /// Draw `seed` from the operating system.
    pub fn new(seed: [u8; 32]) -> Self {
        Self(ChaCha20Rng::from_seed(*zeroize::Zeroizing::new(seed)))
    }

    pub(crate) fn bytes<const N: usize>(&mut self) -> [u8; N] {
        let mut bytes = [0; N];
        self.fill(&mut bytes);
        bytes
    }

    /// Fills `bytes` with the next of the stream.
    pub fn fill(&mut self, bytes: &mut [u8]) {
        self.0.fill_bytes(bytes);
    }
}

impl Drop for Random {
    fn drop(&mut self) {
        self.0 = ChaCha20Rng::from_seed([0; 32]);
        zeroize::optimization_barrier(&self.0);
    }
}

/// One side of a two-party session, and the secure [`Engine`](crate::Engine).
///
/// Both parties must make the same calls, in the same order, on shares of the same shapes.
pub struct Party<'a> {
    pub(crate) wire: Wire<'a>,
    pub(crate) tools: Tools<'a>,
    pub(crate) random: Random,
    pub(crate) circuits: CircuitCache,
    pub(crate) lattice: LatticeCache,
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
        Self::start(role, plan, channel, compute, seed, |wire, random, session| {
            Ok(Box::new(SoftSpoken::set_up(
                wire,
                compute,
                random,
                role,
                session,
                plan.field_bits(),
            )?))
        })
    }

    /// Like [`connect`](Self::connect), with OTs from a source of the caller's.
    pub fn with_ot_source(
        role: Role,
        plan: Plan,
        channel: &'a mut dyn Channel,
        compute: Compute<'a>,
        seed: [u8; 32],
        source: Box<dyn OtSource + 'a>,
    ) -> Result<Self> {
        Self::start(role, plan, channel, compute, seed, |_, _, _| Ok(source))
    }

    fn start(
        role: Role,
        plan: Plan,
        channel: &'a mut dyn Channel,
        compute: Compute<'a>,
        seed: [u8; 32],
        set_up: impl FnOnce(&mut Wire<'a>, &mut Random, &[u8]) -> Result<Box<dyn OtSource + 'a>>,
    ) -> Result<Self> {
        let mut wire = Wire::new(Some(channel), compute, plan.window());
        let mut random = Random::new(seed);
        let own = random.bytes::<32>().to_vec();
        let mut nonces = [own.clone(), wire.swap(own, 32)?];
        nonces.rotate_left(role as usize);
        let digest =
            Sha256::new().chain_update("quotient session").chain_update(nonces.concat()).finalize();
        let (identity, key) = digest.split_at(16);
        let ot = set_up(&mut wire, &mut random, identity)?;
        let session = Session::new(bytemuck::pod_read_unaligned(key), role);
        let tools = Tools { role, plan, compute, session, ot, scratch: Scratch::default() };
        Ok(Self {
            wire,
            tools,
            random,
            circuits: CircuitCache::default(),
            lattice: LatticeCache::default(),
        })
    }

    /// A party with no peer, which goes through the protocol only to count its traffic and work.
    /// It computes nothing, so its results mean nothing.
    pub fn counting(role: Role, plan: Plan) -> Self {
        Self::alone(role, plan, Compute::IDLE)
    }

    /// Like [`counting`](Self::counting), but its tensors are hollow, so that it needs little
    /// memory for any network. What a real party would hold is counted in `footprint`.
    #[doc(hidden)]
    pub fn dry(role: Role, plan: Plan, footprint: &'a Footprint) -> Self {
        Self::alone(role, plan, Compute::dry(footprint))
    }

    fn alone(role: Role, plan: Plan, compute: Compute<'a>) -> Self {
        let ot = Box::new(SoftSpoken::for_counting(plan.field_bits()));
        let tools = Tools {
            role,
            plan,
            compute,
            session: Session::new([0; 2], role),
            ot,
            scratch: Scratch::default(),
        };
        Self {
            wire: Wire::new(None, compute, plan.window()),
            tools,
            random: Random::new([0; 32]),
            circuits: CircuitCache::default(),
            lattice: LatticeCache::default(),
        }
    }

    /// Tells `observer` of every section and round from now on.
    pub fn observe(&mut self, observer: Box<dyn Observer + 'a>) {
        self.wire.observer = Some(observer);
    }

    /// Which party this is.
    pub fn role(&self) -> Role {
        self.tools.role
    }

    /// Everything sent and received so far, set-up included.
    pub fn traffic(&self) -> Traffic {
        self.wire.traffic
    }
}
