//! Measuring the link between two servers.
//!
//! TCP starts slowly, and doubles its speed each round trip until the link is full. So probes grow
//! until one lasts long enough to show the speed that it then keeps.
//!
//! # Measuring the link
//!
//! The parties time up to three round trips of tiny messages, and keep the shortest. They then send probes
//! both ways at once, which start at 32 kB and grow up to eightfold each time. While TCP is in slow start, the
//! second half of any probe arrives within one round trip. So they stop at the first probe whose second half
//! takes a round trip and a half, and at least 0.1 s, and take that half's speed. A half that took over twice
//! as long as the first met a stall, and does not count. No probe exceeds 100 MB, or starts after 8 s.
//!
//! Both use the worse of their two results, rounded to two digits. A link counts as `lan` if its round trip is
//! at most 1 ms and it carries 512 kB at 300 MB/s, or at 200 MB/s for each core if that is more. It is then
//! taken to carry at least that. Plans change at 100 MB/s and a probe reads a little low, so
//! 80 to 100 MB/s counts as 100. The probes hold zeros, so the plan depends on no secret.
//!
//! Two things keep a long link full. Linux lets a socket have 4 MB on the way, which at 150 ms is 27 MB/s. So
//! a party that connects opens one socket for every 30 ms of the round trip, up to eight. And a socket that has
//! nothing to send sends a heartbeat every 80 ms, since after 200 ms of silence TCP may start slowly again.

use super::contact::swap;
use crate::Result;
use crate::ranges::LINK_FIGURES;
use crate::settings::protocol::figures_of;
use crate::settings::settled::Settings;
use quotient_core::{Channel, Link, Ots};
use serde::{Deserialize, Serialize};

/// No probe is begun after this many seconds.
const BUDGET: f64 = 8.0;
/// No further ping is begun after this many.
const PING_BUDGET: f64 = 0.15;
const PINGS: usize = 3;
const FINDINGS_BYTES: usize = 128;

const FIRST_PROBE_BYTES: u64 = 1 << 15;
const MOST_PROBE_BYTES: u64 = 96 << 20;
/// A probe is between these many times as large as the one before.
const GROWTH: [u64; 2] = [2, 8];
/// While TCP is still doubling, the second half of any probe arrives within a round trip. So a
/// second half that lasts this many shows the link's own speed.
const STEADY_ROUND_TRIPS: f64 = 1.5;
/// A shorter time would be at the mercy of the scheduler.
const STEADY_SECONDS: f64 = 0.1;
/// A probe is sized to last this many times as long as its second half must.
const MARGIN: f64 = 4.0;

/// A probe is cut into at least this many messages, so that it uses all the sockets.
const PIECES: u64 = 16;
const MOST_PIECE_BYTES: u64 = 1 << 18;
/// A probe keeps this many round trips' bytes on the way, or else [`LEAST_AHEAD_BYTES`].
const AHEAD_ROUND_TRIPS: u64 = 4;
const LEAST_AHEAD_BYTES: u64 = 4 << 20;

/// A link that is at least this good, and that the cores cannot fill, counts as a LAN.
const AS_GOOD_AS_LAN: Link = Link { round_trip_micros: 1000, bytes_per_second: 300_000_000 };
/// A smaller probe may pass in one burst.
const CONVINCING_BYTES: u64 = 1 << 19;

/// Plans change at this many bytes a second. A probe reads a little low, and just below this the
/// plan for fast links is no slower. So a reading that comes within a fifth counts as reaching it.
const FAST: u64 = 100_000_000;

/// What one side has found so far.
#[derive(Serialize, Deserialize)]
struct Findings {
    round_trip_micros: u64,
    kilobytes_per_second: u64,
    is_done: bool,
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
        let has_time = clock() < PING_BUDGET;
        let peer_has_time: bool = swap(channel, &has_time, 8)?;
        least = least.min(clock() - start);
        if !(has_time && peer_has_time) {
            break;
        }
    }
    Ok(least)
}

/// Swaps about so many `bytes`, with at most `ahead` of them unanswered. It returns the bytes of a
/// half, and the seconds that each half took to arrive.
fn probe(
    channel: &mut dyn Channel,
    clock: &dyn Fn() -> f64,
    bytes: u64,
    ahead: u64,
) -> Result<(f64, [f64; 2])> {
    let piece = (bytes / PIECES).min(MOST_PIECE_BYTES);
    let half = bytes / piece / 2;
    let mut posted = 0;
    let mut times = [clock(); 3];
    for collected in 0..2 * half {
        while posted < (2 * half).min(collected + ahead / piece) {
            channel.post(vec![0; piece as usize], piece as usize)?;
            posted += 1;
        }
        let message = channel.collect()?;
        channel.recycle(message);
        if (collected + 1) % half == 0 {
            times[((collected + 1) / half) as usize] = clock();
        }
    }
    Ok(((half * piece) as f64, [times[1] - times[0], times[2] - times[1]]))
}

/// The least time of a second half that shows the speed of a link with this round trip.
fn steady_seconds(round_trip: f64) -> f64 {
    STEADY_SECONDS.max(STEADY_ROUND_TRIPS * round_trip)
}

/// Measures the link. Both parties get the same result, which is the worse of their findings.
/// `cores` are those of the plan, and `clock` gives the seconds since the call.
pub(crate) fn measure(
    channel: &mut dyn Channel,
    cores: usize,
    clock: &dyn Fn() -> f64,
) -> Result<Link> {
    let round_trip = round_trip(channel, clock)?;
    let mut bytes = FIRST_PROBE_BYTES;
    let mut ahead = LEAST_AHEAD_BYTES;
    let mut at_least: f64 = 0.0;
    loop {
        let (half, [first, second]) = probe(channel, clock, bytes, ahead)?;
        at_least = at_least.max(2.0 * half / (first + second));
        // A second half that takes far longer than the first has met a stall, not the link's limit.
        let is_steady = second >= steady_seconds(round_trip) && second <= 2.0 * first;
        let own = Findings {
            round_trip_micros: (round_trip * 1e6) as u64,
            kilobytes_per_second: (at_least.max(half / second) / 1e3).round() as u64,
            is_done: is_steady || clock() > BUDGET,
        };
        let peer: Findings = swap(channel, &own, FINDINGS_BYTES)?;
        let link = Link {
            round_trip_micros: rounded(own.round_trip_micros.max(peer.round_trip_micros)),
            bytes_per_second: 1000
                * rounded(own.kilobytes_per_second.min(peer.kilobytes_per_second)),
        };
        let is_lan = link.round_trip_micros <= AS_GOOD_AS_LAN.round_trip_micros
            && link.bytes_per_second >= AS_GOOD_AS_LAN.bytes_per_second
            && !link.is_filled_by(cores);
        if is_lan && bytes >= CONVINCING_BYTES {
            return Ok(Link::lan_for(cores));
        }
        if own.is_done || peer.is_done || bytes == MOST_PROBE_BYTES {
            let is_nearly_fast = (FAST - FAST / 5..FAST).contains(&link.bytes_per_second);
            return Ok(if is_nearly_fast { Link { bytes_per_second: FAST, ..link } } else { link });
        }
        // These follow from the figures that both have, so both choose alike.
        let [speed, agreed_trip] =
            [link.bytes_per_second as f64, link.round_trip_micros as f64 / 1e6];
        let enough = (speed * MARGIN * steady_seconds(agreed_trip)) as u64;
        bytes = enough.clamp(GROWTH[0] * bytes, GROWTH[1] * bytes).min(MOST_PROBE_BYTES);
        ahead =
            LEAST_AHEAD_BYTES.max(AHEAD_ROUND_TRIPS.saturating_mul((speed * agreed_trip) as u64));
    }
}

pub(crate) fn ots_in_words(ots: Ots) -> &'static str {
    if ots == Ots::Silent { "silent OT" } else { "SoftSpoken OT" }
}

/// Says which plan a measured link led to, and which options would give that plan every time.
pub(crate) fn describe(settings: &Settings) -> String {
    let plan = &settings.plan;
    let [milliseconds, megabytes] = figures_of(plan.link);
    let (found, options) = match plan.link {
        Link::LAN => ("is as fast as a LAN".into(), "--link lan".into()),
        _ => (
            format!("has a round trip of {milliseconds} ms and carries {megabytes} MB/s"),
            format!("--round-trip {milliseconds} --bandwidth {megabytes}"),
        ),
    };
    let ots = ots_in_words(settings.parts().1.chosen_ots());
    let cores = if plan.cores > 1 { format!(" --cores {}", plan.cores) } else { String::new() };
    format!(
        "The link {found}, and the plan takes {ots}. To fix this plan, give both parties {options}{cores}"
    )
}

#[cfg(test)]
mod tests;
