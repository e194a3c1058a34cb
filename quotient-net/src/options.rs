//! What a caller may choose about a connection.

use quotient_core::Link;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

/// How often a wait looks at [`Options::cancel`].
pub(crate) const TICK: Duration = Duration::from_millis(50);
/// The most sockets in one connection. The peer must have the same limit.
pub(crate) const MAX_SOCKETS: usize = 16;
/// One event loop keeps up with about this many threads that train.
const THREADS_A_SOCKET: usize = 2;
/// Linux lets a socket have at most 4 MB unacknowledged, by default. At 100 MB/s, that is enough for
/// this much of a round trip, with some to spare.
const FILLED_BY_A_SOCKET: Duration = Duration::from_millis(30);
/// A longer round trip is more likely a packet that was lost.
const MOST_FOR_A_LINK: usize = 8;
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
    /// Whether it opens more than that if the link is so long that they could not fill it. Each
    /// takes three round trips to open.
    pub fills_long_links: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            timeout: Duration::from_secs(60),
            patience: None,
            emulate: None,
            cancel: None,
            sockets: 1,
            fills_long_links: false,
        }
    }
}

impl Options {
    /// How many sockets keep up with so many threads. Each has an event loop of its own.
    pub fn sockets_for_threads(threads: usize) -> usize {
        threads.div_ceil(THREADS_A_SOCKET).clamp(1, MAX_SOCKETS)
    }

    /// How many sockets to open on a link with this `round_trip`.
    pub(crate) fn sockets_for(&self, round_trip: Duration) -> usize {
        let needed = round_trip.div_duration_f64(FILLED_BY_A_SOCKET).ceil() as usize;
        let needed = if self.fills_long_links { needed.min(MOST_FOR_A_LINK) } else { 1 };
        self.sockets.max(needed).clamp(1, MAX_SOCKETS)
    }

    pub(crate) fn handshake_time(&self) -> Duration {
        self.timeout.min(HANDSHAKE)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_link_gets_more_sockets_only_if_that_is_asked_for() {
        let sockets = |options: Options| {
            [0, 20, 42, 149, 1000].map(|time| options.sockets_for(Duration::from_millis(time)))
        };
        let filling = Options { fills_long_links: true, ..Options::default() };
        assert_eq!(sockets(Options::default()), [1; 5]);
        assert_eq!(sockets(filling), [1, 1, 2, 5, 8]);
        assert_eq!(sockets(Options { sockets: 4, ..filling }), [4, 4, 4, 5, 8]);
    }
}
