//! How a session's OTs are made.

use super::costs::SLOW_SILENT_OT_NANOS;
use super::{Circuits, Ots, Plan};
use crate::ot::{Lpn, SilentPlan};

/// A session of unknown length is planned for this many OTs, and so is any longer one.
const MANY_OTS: u64 = 1 << 32;
/// Trees are sent ahead for at most this many OTs, which is a slab of them.
const MOST_AHEAD: u64 = 1 << 21;
/// Trees are sent ahead for at most one in this many of a session's OTs, since those that are left
/// at its end are wasted.
const AHEAD_PART: u64 = 8;
/// The stock of hashed OTs holds at most this many, at about 4 bytes each.
const MOST_STOCKED: u64 = 10 << 20;
/// The stock holds at most one in this many of a session's OTs.
const STOCKED_PART: u64 = 16;
/// The stock holds at most what this many waits can make.
const STOCKED_WAITS: u64 = 64;
/// A session of up to this many OTs has no stock. It makes them fast enough when they are needed,
/// and a stock would only leave more unused.
const UNSTOCKED: u64 = 1 << 20;

impl Plan {
    /// The parameters of silent OT, or `None` for SoftSpoken.
    pub(crate) fn silent(&self) -> Option<SilentPlan> {
        let count = self.session_ots.map_or(MANY_OTS, |count| count.min(MANY_OTS));
        let ahead = (count / AHEAD_PART).min(MOST_AHEAD) as usize;
        let by_a_core = self.link.round_trip_micros.saturating_mul(1000) / 2 / SLOW_SILENT_OT_NANOS;
        let in_a_wait =
            by_a_core.saturating_mul(self.cores.max(1) as u64).min(MOST_STOCKED) as usize;
        // Only GMW takes from the stock.
        let for_gmw = if self.circuits == Some(Circuits::Garbled) {
            0
        } else {
            count.saturating_sub(UNSTOCKED)
        };
        let stocked = (for_gmw / STOCKED_PART)
            .min(MOST_STOCKED)
            .min(STOCKED_WAITS * in_a_wait as u64) as usize;
        let silent = Lpn::SETS.map(|lpn| Some(SilentPlan { lpn, ahead, stocked, in_a_wait }));
        let is_allowed = |way: &Option<SilentPlan>| {
            self.ots.is_none_or(|only| (only == Ots::Silent) == way.is_some())
        };
        let ways = [None].into_iter().chain(silent).filter(is_allowed);
        ways.min_by_key(|&way| self.nanos(self.session_cost(way, count))).flatten()
    }

    /// The way that [`ots`](Self::ots) names, or else the one that is chosen.
    pub fn chosen_ots(&self) -> Ots {
        if self.silent().is_some() { Ots::Silent } else { Ots::SoftSpoken }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::plan::Link;

    #[test]
    fn slow_links_take_larger_sets_for_longer_sessions_and_fast_ones_none() {
        let set = |link, session_ots| {
            let silent = Plan { link, session_ots, ..Plan::default() }.silent()?;
            Lpn::SETS.iter().position(|&set| set == silent.lpn)
        };
        let lengths = [Some(0), Some(10_000), Some(800_000), Some(u64::MAX), None];
        assert_eq!(lengths.map(|ots| set(Link::WAN, ots)), [None, None, Some(0), Some(2), Some(2)]);
        assert_eq!(lengths.map(|ots| set(Link::LAN, ots)), [None; 5]);
    }

    #[test]
    fn silent_ot_is_for_a_link_that_the_cores_would_overfill() {
        let ots = |link, cores: usize| {
            let plan = Plan { link, cores, ..Plan::default() };
            plan.of_one_part(plan.most_parts(), 1).chosen_ots()
        };
        assert_eq!([1, 2, 8, 32].map(|cores| ots(Link::LAN, cores)), [Ots::SoftSpoken; 4]);
        assert_eq!(ots(Link::LAN, 96), Ots::Silent);
        assert_eq!(ots(Link::lan_for(96), 96), Ots::SoftSpoken);
    }
}
