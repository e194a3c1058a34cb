//! Measuring the link between two servers, in under a second.

use super::agreement::swap;
use crate::ranges::LINK_FIGURES;
use anyhow::Result;
use quotient_core::{Channel, Link, Ots, Plan};
use serde::{Deserialize, Serialize};

/// No probe is begun that would end later than this many seconds.
const BUDGET: f64 = 0.9;
const FIRST_PROBE_BYTES: usize = 1 << 13;
const GROWTH: usize = 4;
const PROBES: u32 = 6;
const PINGS: usize = 3;
const FINDINGS_BYTES: usize = 128;

/// A link that is at least this good is limited by the machines, and counts as a LAN.
const AS_GOOD_AS_LAN: Link = Link { round_trip_micros: 1000, bytes_per_second: 300_000_000 };
/// A smaller probe may pass in one burst.
const CONVINCING_BYTES: usize = 1 << 19;

/// What one side has found so far.
#[derive(Serialize, Deserialize)]
struct Findings {
    round_trip_micros: u64,
    kilobytes_per_second: u64,
    has_time: bool,
}

/// Keeps two significant digits, within the range of the options.
fn rounded(thousandths: u64) -> u64 {
    let [least, most] = [LINK_FIGURES.start(), LINK_FIGURES.end()].map(|end| (end * 1e3) as u64);
    let figure = thousandths.clamp(least, most);
    let unit = 10u64.pow(figure.ilog10().saturating_sub(1));
    (figure + unit / 2) / unit * unit
}

/// Two swaps in a row take a round trip, however far apart the parties start.
fn round_trip(channel: &mut dyn Channel, clock: &dyn Fn() -> f64) -> Result<f64> {
    let mut least = f64::MAX;
    for _ in 0..PINGS {
        let start = clock();
        swap(channel, &true, 8)?;
        let has_time = clock() < BUDGET / 6.0;
        let peer_has_time: bool = swap(channel, &has_time, 8)?;
        least = least.min(clock() - start);
        if !(has_time && peer_has_time) {
            break;
        }
    }
    Ok(least)
}

/// The seconds between the arrival of one byte and that of `bytes` more.
fn probe(channel: &mut dyn Channel, clock: &dyn Fn() -> f64, bytes: usize) -> Result<f64> {
    channel.post(vec![0], 1)?;
    channel.post(vec![0; bytes], bytes)?;
    channel.collect()?;
    let start = clock();
    channel.collect()?;
    Ok(clock() - start)
}

/// Measures the link. Both parties get the same result, which is the worse of their findings.
/// `clock` gives the seconds since the call.
pub(crate) fn measure(channel: &mut dyn Channel, clock: &dyn Fn() -> f64) -> Result<Link> {
    let round_trip = round_trip(channel, clock)?;
    let mut link = Link::LAN;
    for bytes in (0..PROBES).map(|index| FIRST_PROBE_BYTES * GROWTH.pow(index)) {
        let seconds = probe(channel, clock, bytes)?;
        let own = Findings {
            round_trip_micros: (round_trip * 1e6) as u64,
            kilobytes_per_second: (bytes as f64 / 1e3 / seconds).round() as u64,
            has_time: clock() + 1.5 * round_trip + GROWTH as f64 * seconds < BUDGET,
        };
        let peer: Findings = swap(channel, &own, FINDINGS_BYTES)?;
        link.round_trip_micros = rounded(own.round_trip_micros.max(peer.round_trip_micros));
        link.bytes_per_second =
            1000 * rounded(own.kilobytes_per_second.min(peer.kilobytes_per_second));
        let is_lan = link.round_trip_micros <= AS_GOOD_AS_LAN.round_trip_micros
            && link.bytes_per_second >= AS_GOOD_AS_LAN.bytes_per_second;
        if is_lan && bytes >= CONVINCING_BYTES {
            return Ok(Link::LAN);
        }
        if !(own.has_time && peer.has_time) {
            break;
        }
    }
    Ok(link)
}

pub(crate) fn ots_in_words(ots: Ots) -> &'static str {
    if ots == Ots::Silent { "silent OT" } else { "SoftSpoken OT" }
}

/// Says which plan a measured link led to, and which options would give that plan every time.
pub(super) fn describe(plan: &Plan) -> String {
    let milliseconds = plan.link.round_trip_micros as f64 / 1e3;
    let megabytes = plan.link.bytes_per_second as f64 / 1e6;
    let (found, options) = match plan.link {
        Link::LAN => ("is as fast as a LAN".into(), "--link lan".into()),
        _ => (
            format!("has a round trip of {milliseconds} ms and carries {megabytes} MB/s"),
            format!("--round-trip {milliseconds} --bandwidth {megabytes}"),
        ),
    };
    let ots = ots_in_words(plan.chosen_ots());
    format!(
        "The link {found}, and the plan takes {ots}. To fix this plan, give both parties {options}"
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::cell::Cell;
    use std::collections::VecDeque;

    /// A peer that does just as this side does, over a `link`, in made-up time.
    struct Mirror<'a> {
        link: Link,
        now: &'a Cell<f64>,
        busy_until: f64,
        arrivals: VecDeque<(f64, Vec<u8>)>,
    }

    impl Channel for Mirror<'_> {
        fn post(&mut self, message: Vec<u8>, _: usize) -> quotient_core::Result<()> {
            let sending = message.len() as f64 / self.link.bytes_per_second as f64;
            self.busy_until = self.busy_until.max(self.now.get()) + sending;
            let delay = self.link.round_trip_micros as f64 / 2e6;
            self.arrivals.push_back((self.busy_until + delay, message));
            Ok(())
        }

        fn collect(&mut self) -> quotient_core::Result<Vec<u8>> {
            let (time, message) = self.arrivals.pop_front().unwrap();
            self.now.set(self.now.get().max(time));
            Ok(message)
        }
    }

    #[test]
    fn links_are_found_to_two_digits_within_a_second() {
        let link =
            |round_trip_micros, bytes_per_second| Link { round_trip_micros, bytes_per_second };
        for (real, found) in [
            (Link::WAN, link(42_000, 24_000_000)),
            (link(310_000, 1_200_000), link(310_000, 1_200_000)),
            (link(20_000, 50_000), link(20_000, 50_000)),
            (link(5_000, 2_000_000_000), link(5_000, 2_000_000_000)),
            (link(100, 110_000_000), link(100, 110_000_000)),
            (link(100, 600_000_000), Link::LAN),
        ] {
            let now = &Cell::new(0.0);
            let mut peer = Mirror { link: real, now, busy_until: 0.0, arrivals: VecDeque::new() };
            assert_eq!(measure(&mut peer, &|| now.get()).unwrap(), found);
            assert!(now.get() < 1.0, "{real:?} took {} s", now.get());
        }
    }

    #[test]
    fn parties_with_different_findings_stop_together_and_take_the_worse() {
        // A clock that moves by this much each time that it is read.
        let found = |ticks: [f64; 2]| {
            let [first, second] = quotient_core::testing::on_both_ends(|role, mut channel| {
                let now = Cell::new(0.0);
                measure(&mut channel, &|| now.replace(now.get() + ticks[role as usize])).unwrap()
            });
            assert_eq!(first, second);
            first
        };
        for slow in [0.01, 0.1] {
            assert_eq!([found([1e-5, slow]), found([slow, 1e-5])], [found([slow; 2]); 2]);
            assert_ne!(found([slow; 2]), found([1e-5; 2]));
        }
    }

    #[test]
    fn any_figure_of_the_peer_comes_into_the_range_of_the_options() {
        assert_eq!([0, 7, 1250, u64::MAX].map(rounded), [1, 7, 1300, 1_000_000_000]);
    }
}
