//! Moves Quotient's bytes and spreads its work: an event loop for each socket, bounded queues,
//! TLS between pinned keys, link emulation and a thread pool.
//! It knows nothing of neural networks.
//!
//! Its limits and timings are each side's own, unless a comment says that the peer must share one.
//!
//! # On the wire
//!
//! Two parties talk over one or more TCP sockets (`--connections`), each with TLS 1.3. Inside TLS, the
//! connecting side starts each socket with a hello of 19 bytes: the version of the framing, the socket's
//! index, the number of sockets, and a 16-byte ID that those sockets have in common. The listener answers
//! with its own version byte. After that both send frames. A frame is one byte for its kind, four for the
//! body's length in little-endian order, and the body.
//!
//! | kind | body |
//! | --- | --- |
//! | 1, message | A protocol message, of exactly the length that the receiver expects. Successive messages use the sockets in turn. |
//! | 2, heartbeat | Empty. |
//! | 3, stop | The reason for stopping, cut or padded to 512 bytes. |
//!
//! Any two releases can report each other's version, because three things never change. The hello keeps its
//! length, and has the version in its first byte. A listener answers even a hello of another version. And
//! each side's first message is JSON, padded with spaces to a fixed length, with the
//! protocol version in a fixed place:
//!
//! | sender | bytes | where the protocol version is |
//! | --- | --- | --- |
//! | A party, in `train`, `predict` or `align` | 4,096 | A list that starts with `["the protocol version", "N"]`. |
//! | `serve` | 4,096 | An object with `"version": N`. |
//! | `query` | 256 | An object with `"version": N`. |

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
