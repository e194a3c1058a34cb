//! Moves Quotient's bytes and spreads its work: an event loop for each socket, bounded queues,
//! link emulation and a thread pool. It knows nothing of neural networks.

#![forbid(unsafe_code)]

mod connection;
mod error;
mod event_loop;
mod frame;
mod shaper;
mod threads;

pub use connection::{Connection, Options};
pub use error::NetError;
pub use threads::Threads;
