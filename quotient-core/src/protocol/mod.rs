//! What every protocol stands on: a party, its channel, and rounds of pipelined tasks.

mod channel;
mod observer;
mod party;
mod plan;
mod tickets;
mod version;
mod wire;

pub use channel::Channel;
pub use observer::{Observer, Round, Section, Work};
pub use party::Random;
pub(crate) use party::Tools;
pub use party::{Party, Role};
pub(crate) use plan::Cost;
pub use plan::{Circuits, Link, Plan, Products};

pub(crate) use tickets::{Hashers, Series, Session};
pub use version::{PROTOCOL_VERSION, TRANSCRIPTS};
pub use wire::Traffic;
pub(crate) use wire::{Sizes, Task, Wire};
