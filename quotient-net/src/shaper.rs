//! Emulates one direction of a slower link.

use quotient_core::Link;
use std::time::{Duration, Instant};

pub(crate) struct Shaper {
    link: Link,
    busy_until: Instant,
}

impl Shaper {
    pub(crate) fn new(link: Link) -> Self {
        Self { link, busy_until: Instant::now() }
    }

    /// When the last of `bytes`, handed over at `now`, would reach the peer.
    pub(crate) fn arrival(&mut self, now: Instant, bytes: usize) -> Instant {
        let sending =
            Duration::from_secs_f64(bytes as f64 / self.link.bytes_per_second.max(1) as f64);
        self.busy_until = self.busy_until.max(now) + sending;
        self.busy_until + Duration::from_micros(self.link.round_trip_micros / 2)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn messages_queue_for_bandwidth_and_share_the_delay() {
        let mut shaper = Shaper::new(Link { round_trip_micros: 40_000, bytes_per_second: 1000 });
        let now = Instant::now();
        let mut millis = |at: u64, bytes| {
            (shaper.arrival(now + Duration::from_millis(at), bytes) - now).as_millis()
        };
        assert_eq!([millis(0, 500), millis(0, 250), millis(2000, 125)], [520, 770, 2145]);
    }
}
