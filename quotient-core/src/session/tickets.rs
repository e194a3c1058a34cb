//! Tickets, which keep every key of the hash fresh. A [`Ticket`] cannot be copied, no number is
//! issued twice in a session, and a key can be made only by giving a ticket up.
//!
//! Keys change often because a fixed-key hash loses security with the number of calls under one key
//! (Guo, Katz, Wang, Weng and Yu, ePrint 2019/1168).

use crate::base::{Block, Role};
use crate::kernels::{Cipher, Tweaks};
use alloc::boxed::Box;
use core::cell::Cell;

/// Issues a session's tickets. Their keys derive from both parties' nonces, and are public.
pub(super) struct Tickets {
    master: Cipher,
    role: Role,
    issued: Cell<u64>,
}

impl Tickets {
    pub(super) fn new(key: Block, role: Role) -> Self {
        Self { master: Cipher::new(key), role, issued: Cell::new(0) }
    }

    pub(super) fn series(&self) -> Series<'_> {
        self.issued.set(self.issued.get() + 1);
        Series { master: &self.master, role: self.role, number: self.issued.get(), drawn: 0 }
    }
}

/// The tickets of one purpose: one run of one protocol.
pub(crate) struct Series<'a> {
    master: &'a Cipher,
    role: Role,
    number: u64,
    drawn: u32,
}

impl<'a> Series<'a> {
    pub(crate) fn draw(&mut self) -> Ticket<'a> {
        self.drawn = self.drawn.checked_add(1).expect("no tensor has 2^32 chunks");
        let label = [u64::from(self.drawn) << 32, self.number];
        Ticket { master: self.master, role: self.role, label }
    }
}

/// A number that both parties draw at the same point of the protocol, and never again.
pub(crate) struct Ticket<'a> {
    master: &'a Cipher,
    role: Role,
    /// The low 32 bits are left for a direction and a count of keys.
    label: Block,
}

impl<'a> Ticket<'a> {
    /// A public random block, the same for both parties.
    pub(crate) fn joint_key(self) -> Block {
        self.master.encrypt_one(self.label)
    }

    pub(crate) fn hashers(self) -> Hashers<'a> {
        let hasher = |sender: Role| Hasher {
            master: self.master,
            label: [self.label[0] | (sender as u64) << 31, self.label[1]],
            current: None,
        };
        Hashers { sending: hasher(self.role), receiving: hasher(self.role.other()) }
    }
}

/// One chunk's hash for each direction of OTs.
pub(crate) struct Hashers<'a> {
    pub(crate) sending: Hasher<'a>,
    pub(crate) receiving: Hasher<'a>,
}

/// A hash that moves on to a new key before the old one is used too often.
pub(crate) struct Hasher<'a> {
    master: &'a Cipher,
    label: Block,
    current: Option<Box<Tweaks>>,
}

impl Hasher<'_> {
    /// Moves on to a new key, all of whose tweaks are left.
    pub(crate) fn unused(&mut self) -> &mut Tweaks {
        self.current = None;
        self.reserve(0)
    }

    /// A key with `count` tweaks left. Both parties must ask for the same counts.
    pub(crate) fn reserve(&mut self, count: usize) -> &mut Tweaks {
        self.current.take_if(|tweaks| tweaks.left() < count);
        self.current.get_or_insert_with(|| {
            self.label[0] += 1;
            Tweaks::new(self.master.encrypt_one(self.label)).into()
        })
    }
}
