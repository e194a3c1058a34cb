//! Random and correlated OTs.

use crate::pointers::Foreign;
use crate::session::QuotientSession;
use crate::status::QuotientStatus::{self, QuotientWrongLength};
use crate::status::{ensure, guarded};
use quotient_core::parts::{CorrelatedOts, RandomOts};

/// The key of an OT.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct QuotientKey {
    /// Its low 64 bits, and then its high ones.
    pub words: [u64; 2],
}

/// Sends `count` random OTs, while the peer receives them. `keys` gets each one's key for 0 and then its
/// key for 1, so `keys_len` is twice `count`. Use each OT once, and never store it.
///
/// If they `are_correlated`, the two keys always differ by the session's Delta, whose lowest bit is 1.
/// Hash such a key before it masks anything. A peer that learns Delta can read the whole session.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quotient_ots_send(
    session: QuotientSession,
    are_correlated: bool,
    count: usize,
    keys: *mut QuotientKey,
    keys_len: usize,
) -> QuotientStatus {
    guarded(|| {
        // SAFETY: the header's rule for pointers.
        let keys = unsafe { Foreign::many("keys", keys, keys_len) }?;
        ensure(
            count.checked_mul(2) == Some(keys_len),
            QuotientWrongLength,
            "each OT has two keys",
        )?;
        let ots = if are_correlated {
            session.perform(CorrelatedOts::send(count))?
        } else {
            session.perform(RandomOts::send(count))?
        };
        keys.fill(ots.flat_map(|ot| ot.into_keys()).map(|words| QuotientKey { words }));
        Ok(())
    })
}

/// Receives `count` OTs. `choices` and `keys` each have so many entries, and get each one's random choice
/// and the key for it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quotient_ots_receive(
    session: QuotientSession,
    are_correlated: bool,
    count: usize,
    choices: *mut bool,
    keys: *mut QuotientKey,
) -> QuotientStatus {
    guarded(|| {
        // SAFETY: the header's rule for pointers.
        let (choices, keys) = unsafe {
            (Foreign::many("choices", choices, count)?, Foreign::many("keys", keys, count)?)
        };
        let ots = if are_correlated {
            session.perform(CorrelatedOts::receive(count))?
        } else {
            session.perform(RandomOts::receive(count))?
        };
        for (index, (choice, words)) in ots.map(|ot| ot.into_key()).enumerate() {
            choices.set(index, choice);
            keys.set(index, QuotientKey { words });
        }
        Ok(())
    })
}
