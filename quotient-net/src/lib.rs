//! Moves Quotient's bytes and spreads its work: an event loop for each socket, bounded queues,
//! TLS between pinned keys, link emulation and a thread pool.
//! It knows nothing of neural networks.
//!
//! Its limits and timings are each side's own, unless a comment says that the peer must share one.

#![forbid(unsafe_code)]

mod address;
mod connect;
mod connection;
mod doorbell;
mod endpoint;
mod error;
mod event_loop;
mod frame;
#[cfg(fuzzing)]
pub mod fuzzing;
mod handshake;
mod identity;
mod key_text;
mod listener;
mod options;
mod proxy;
mod shaper;
mod stream;
mod text;
mod threads;
mod tls;
mod tunnel;
mod watcher;

pub use connection::Connection;
pub use endpoint::Endpoint;
pub use error::NetError;
pub use identity::{Identity, PublicKey};
pub use listener::Listener;
pub use options::Options;
pub use proxy::Proxy;
pub use text::{printable, steers_terminal};
pub use threads::Threads;
