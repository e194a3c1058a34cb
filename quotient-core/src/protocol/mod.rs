//! What every protocol stands on: a party, its channel, and rounds of pipelined tasks.

mod channel;
mod party;
mod plan;
mod tickets;
mod wire;

pub use channel::Channel;
pub use party::{Party, Role};
pub(crate) use party::{Random, Tools};
pub use plan::{Circuits, Link, Plan};
pub use tickets::Ticket;
pub(crate) use tickets::{Hashers, Series, Session};
pub use wire::Traffic;
pub(crate) use wire::{Sizes, Task, Wire};
