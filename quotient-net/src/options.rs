//! What a caller may choose about a connection.

use quotient_core::Link;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

/// How often a wait looks at [`Options::cancel`].
pub(crate) const TICK: Duration = Duration::from_millis(50);
/// The most sockets in one connection. The peer must have the same limit.
pub(crate) const MAX_SOCKETS: usize = 16;
/// The longest that a handshake may take.
const HANDSHAKE: Duration = Duration::from_secs(10);

/// How a connection behaves.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Options {
    /// How long the peer may be silent. A peer that is only computing is not silent.
    /// A handshake gets this long too, but no more than 10 s.
    pub timeout: Duration,
    /// How long any one message may be waited for, even from a peer that is alive.
    pub patience: Option<Duration>,
    /// A link whose delay and bandwidth to add to what this party sends.
    pub emulate: Option<Link>,
    /// Once this is set, every wait and every post fails with
    /// [`NetError::Interrupted`](crate::NetError::Interrupted).
    pub cancel: Option<&'static AtomicBool>,
    /// How many TLS connections the connecting side opens, clamped to between 1 and 16.
    pub sockets: usize,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            timeout: Duration::from_secs(60),
            patience: None,
            emulate: None,
            cancel: None,
            sockets: 1,
        }
    }
}

impl Options {
    pub(crate) fn handshake_time(&self) -> Duration {
        self.timeout.min(HANDSHAKE)
    }
}
