//! A session that is dropped at any point wipes the memory that holds its keys. This is a program
//! of its own, since it has an allocator of its own.

use quotient_core::ot::STRIP;
use quotient_core::parts::CorrelatedOts;
use quotient_core::testing::{EveryPart, Pipe, side_by_side};
use quotient_core::{Circuits, Compute, Ots, Plan, PolledParty, Result, Role};
use std::alloc::{GlobalAlloc, Layout, System};
use std::future::poll_fn;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::task::Poll;

const SEED: u64 = 0x5eed_5eed_0bad_cafe;

/// The last words of party 1's seed, of its Δ and of one of its OT keys. They are inverted, or the
/// search would find its own copies.
static SECRETS: [AtomicU64; 3] = [const { AtomicU64::new(SEED) }; 3];
static FOUND: [AtomicUsize; 3] = [const { AtomicUsize::new(0) }; 3];

/// Whether a block has the size of Δ, of a generator, or of strips of keys. Others are left out, since a
/// future's unused bytes hold whatever the stack last did.
fn is_for_keys(size: usize) -> bool {
    [16, size_of::<rand_chacha::ChaCha20Rng>()].contains(&size) || size.is_multiple_of(16 * STRIP)
}

struct Searching;

// SAFETY: it leaves the work to the system's allocator.
unsafe impl GlobalAlloc for Searching {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's duties are the same.
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        let secrets = SECRETS.each_ref().map(|it| it.load(Relaxed));
        for at in (0..layout.size() / 8).filter(|_| is_for_keys(layout.size())) {
            // SAFETY: the word is within the block, which the system aligns and which began as zeros.
            let word = unsafe { memory.cast::<u64>().add(at).read_volatile() };
            if let Some(place) = secrets.iter().position(|&it| it == !word) {
                FOUND[place].fetch_add(1, Relaxed);
            }
        }
        // SAFETY: the block came from the system's allocator, with this layout.
        unsafe { System.dealloc(memory, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Searching = Searching;

async fn play(role: Role, plan: Plan, pipe: Pipe) -> Result<()> {
    let seed = || bytemuck::cast([role as u64, 1, 2, SEED + role as u64]);
    let mut party = PolledParty::connect(role, plan, pipe, Compute::PORTABLE, seed()).await?;
    if role == Role::Second {
        party.perform(CorrelatedOts::receive(9)).await?;
    } else {
        let mut ots = party.perform(CorrelatedOts::send(9)).await?;
        SECRETS[1].store(!ots.delta().unwrap()[1], Relaxed);
        SECRETS[2].store(!ots.next().unwrap().into_keys()[0][1], Relaxed);
    }
    party.perform(EveryPart(1)).await.map(drop)
}

/// Runs a session, and drops party 1's side after so many polls. Returns whether it had ended.
fn abandon(plan: Plan, mut polls: usize) -> bool {
    let [one, two] = Pipe::pair(1 << 20);
    let mut first = Some(Box::pin(play(Role::First, plan, one)));
    let impatient = poll_fn(|context| {
        polls -= 1;
        first.take_if(|_| polls == 0);
        first
            .as_mut()
            .map_or(Poll::Ready(false), |it| it.as_mut().poll(context).map(|it| it.is_ok()))
    });
    side_by_side(impatient, async { play(Role::Second, plan, two).await.is_ok() })[0]
}

#[test]
fn no_key_is_left_in_freed_memory() {
    SECRETS[0].store(!SEED, Relaxed);
    for (ots, circuits) in [(Ots::SoftSpoken, Circuits::Garbled), (Ots::Silent, Circuits::Gmw)] {
        let mut plan = Plan::default();
        (plan.ots, plan.circuits, plan.session_ots) = (Some(ots), Some(circuits), Some(500_000));
        // The seeds are fixed, so the first run finds what the others have before they can show it.
        assert!(abandon(plan, usize::MAX));
        for polls in [1, 2, 3, 4, 5, 7, 12, 25] {
            assert!(!abandon(plan, polls));
        }
        assert_eq!(FOUND.each_ref().map(|it| it.load(Relaxed)), [0; 3], "{plan:?}");
    }
    drop(std::hint::black_box(vec![SEED; 2]));
    assert_eq!(FOUND[0].load(Relaxed), 2, "the search finds what is left");
}
