use super::*;
use std::cell::Cell;
use std::collections::VecDeque;

/// A peer that does just as this side does, in made-up time. Like TCP, it starts with a small window,
/// which grows by every byte that is acknowledged.
struct Mirror<'a> {
    link: Link,
    now: &'a Cell<f64>,
    busy_until: f64,
    window: usize,
    /// When each packet on the way is acknowledged, and its size.
    acknowledgements: VecDeque<(f64, usize)>,
    on_the_way: usize,
    arrivals: VecDeque<(f64, Vec<u8>)>,
    /// The link stands still for a while once it has carried so many more bytes.
    stalls_after: usize,
}

impl Channel for Mirror<'_> {
    fn post(&mut self, message: Vec<u8>, _: usize) -> quotient_core::Result<()> {
        let delay = self.link.round_trip_micros as f64 / 2e6;
        self.busy_until = self.busy_until.max(self.now.get());
        for packet in message.chunks(1500).map(<[u8]>::len) {
            while self.on_the_way + packet > self.window {
                let (time, bytes) = self.acknowledgements.pop_front().unwrap();
                self.busy_until = self.busy_until.max(time);
                self.on_the_way -= bytes;
                self.window += bytes;
            }
            if self.stalls_after < packet {
                self.busy_until += 0.5;
            }
            self.stalls_after = self.stalls_after.wrapping_sub(packet);
            self.busy_until += packet as f64 / self.link.bytes_per_second as f64;
            self.acknowledgements.push_back((self.busy_until + 2.0 * delay, packet));
            self.on_the_way += packet;
        }
        self.arrivals.push_back((self.busy_until + delay, message));
        Ok(())
    }

    fn collect(&mut self) -> quotient_core::Result<Vec<u8>> {
        let (time, message) = self.arrivals.pop_front().unwrap();
        self.now.set(self.now.get().max(time));
        Ok(message)
    }
}

fn link(milliseconds: f64, megabytes: f64) -> Link {
    Link {
        round_trip_micros: (milliseconds * 1e3) as u64,
        bytes_per_second: (megabytes * 1e6) as u64,
    }
}

/// What is found of the `real` link, and the seconds that it takes.
fn found(real: Link, stalls_after: usize) -> (Link, f64) {
    found_for(1, real, stalls_after)
}

fn found_for(cores: usize, real: Link, stalls_after: usize) -> (Link, f64) {
    let now = &Cell::new(0.0);
    let mut peer = Mirror {
        link: real,
        now,
        busy_until: 0.0,
        window: 15_000,
        acknowledgements: VecDeque::new(),
        on_the_way: 0,
        arrivals: VecDeque::new(),
        stalls_after,
    };
    (measure(&mut peer, cores, &|| now.get()).unwrap(), now.get())
}

#[test]
fn slow_start_does_not_hide_a_links_speed() {
    for milliseconds in [1.0, 10.0, 42.0, 100.0, 150.0] {
        for megabytes in [2.0, 7.0, 24.0, 50.0, 100.0] {
            let real = link(milliseconds, megabytes);
            let (found, seconds) = found(real, usize::MAX);
            assert_eq!(found.round_trip_micros, real.round_trip_micros);
            let ratio = found.bytes_per_second as f64 / real.bytes_per_second as f64;
            assert!((0.8..1.05).contains(&ratio), "{real:?} was taken for {found:?}");
            assert!(seconds < 1.0 + 0.03 * milliseconds, "{real:?} took {seconds} s");
        }
    }
}

#[test]
fn far_slower_and_faster_links_are_found_too() {
    for real in [link(310.0, 1.2), link(20.0, 0.05), link(0.1, 110.0)] {
        assert_eq!(found(real, usize::MAX).0, real);
    }
    assert!(found(link(5.0, 2000.0), usize::MAX).0.bytes_per_second > 1_000_000_000);
    assert_eq!(found(link(0.1, 600.0), usize::MAX).0, Link::LAN);
    // Many cores could fill that link, so its true figures matter.
    assert_eq!(found_for(32, link(0.1, 600.0), usize::MAX).0.bytes_per_second, 600_000_000);
    assert_eq!(found_for(32, link(0.1, 12_500.0), usize::MAX).0, Link::lan_for(32));
}

#[test]
fn one_stall_does_not_pass_for_the_links_limit() {
    for stalls_after in [10_000, 30_000, 100_000, 250_000, 1_000_000] {
        let (found, _) = found(Link::WAN, stalls_after);
        assert!(found.bytes_per_second > 20_000_000, "{found:?} after {stalls_after} bytes");
    }
}

#[test]
fn parties_with_different_findings_stop_together_and_take_the_worse() {
    // A clock that moves by this much each time that it is read.
    let found = |ticks: [f64; 2]| {
        let [first, second] = quotient_core::testing::on_both_ends(|role, mut channel| {
            let now = Cell::new(0.0);
            measure(&mut channel, 1, &|| now.replace(now.get() + ticks[role as usize])).unwrap()
        });
        assert_eq!(first, second);
        first
    };
    for slow in [2.0, 5.0] {
        assert_eq!([found([1e-5, slow]), found([slow, 1e-5])], [found([slow; 2]); 2]);
        assert_ne!(found([slow; 2]), found([1e-5; 2]));
    }
}

#[test]
fn any_figure_of_the_peer_comes_into_the_range_of_the_options() {
    assert_eq!([0, 7, 1250, u64::MAX].map(rounded), [1, 7, 1300, 1_000_000_000]);
}
