//! Freshness by construction. A [`Ticket`] cannot be copied, no number is issued twice in a
//! session, and every hash key is made by giving one up.

use super::Role;
use crate::block::Block;
use crate::kernels::{Cipher, Tweaks};

/// A number that both parties draw at the same point of the protocol, and never again.
pub(crate) struct Ticket(Block);

/// The tickets of one purpose: one run of one sub-protocol.
pub(crate) struct Series {
    number: u64,
    next: u32,
}

impl Series {
    pub(super) fn new(number: u64) -> Self {
        Self { number, next: 0 }
    }

    pub(crate) fn draw(&mut self) -> Ticket {
        self.next = self.next.checked_add(1).expect("no tensor has 2^32 chunks");
        Ticket([u64::from(self.next) << 32, self.number])
    }
}

/// Derives public keys from both parties' nonces.
pub(crate) struct Session {
    master: Cipher,
    role: Role,
}

impl Session {
    pub(super) fn new(key: Block, role: Role) -> Self {
        Self { master: Cipher::new(key), role }
    }

    /// A public random block.
    pub(crate) fn joint_key(&self, ticket: Ticket) -> Block {
        self.master.encrypt_one(ticket.0)
    }

    pub(crate) fn hashers(&self, ticket: Ticket) -> Hashers<'_> {
        let hasher = |sender: Role| Hasher {
            master: &self.master,
            label: [ticket.0[0] | (sender as u64) << 31, ticket.0[1]],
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
    current: Option<alloc::boxed::Box<Tweaks>>,
}

impl Hasher<'_> {
    /// A key that has not been used at all.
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
