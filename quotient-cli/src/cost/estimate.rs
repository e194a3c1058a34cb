//! The cost of a run, as JSON and as people read it.

use super::calibration::Speeds;
use super::count::{Count, Rounds};
use crate::base::names::Word;
use crate::peer::link::ots_in_words;
use crate::text;
use quotient_core::{Link, Ots, Round};
use serde::{Serialize, Serializer};

/// The cost of a run. As JSON it is the line that `estimate --json` prints.
///
/// Rounds are exact. So are bytes, except for a few hundred a step with silent OT. Times are
/// estimates.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Estimate {
    /// The steps of the run.
    pub steps: u64,
    /// The mean traffic of a step, both ways.
    #[serde(serialize_with = "whole_if_it_is")]
    pub bytes_per_step: f64,
    /// How often a step waits for the other party, on average.
    #[serde(serialize_with = "whole_if_it_is")]
    pub rounds_per_step: f64,
    /// The mean time of a step.
    pub seconds_per_step: f64,
    /// The traffic of all steps.
    pub bytes: u64,
    /// The part of that which depends on no input: the making of OTs.
    pub offline_bytes: u64,
    /// The rounds of all steps.
    pub rounds: u64,
    /// The time of all steps.
    pub seconds: f64,
    /// The memory of one party, or of each of its workers.
    pub memory_bytes: u64,
    /// How the run would make its OTs.
    #[serde(serialize_with = "as_typed")]
    pub ots: Ots,
}

fn whole_if_it_is<S: Serializer>(mean: &f64, serializer: S) -> Result<S::Ok, S::Error> {
    if mean.fract() == 0.0 {
        serializer.serialize_u64(*mean as u64)
    } else {
        serializer.serialize_f64(*mean)
    }
}

fn as_typed<S: Serializer>(ots: &Ots, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(&Word(*ots))
}

impl std::fmt::Display for Estimate {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let line = |seconds: f64, steps: u64| {
            let (time, bytes) = (text::duration(seconds), text::bytes(self.bytes / steps));
            format!("about {time}, {bytes} in {} rounds", self.rounds / steps)
        };
        writeln!(f, "A step: {}", line(self.seconds_per_step, self.steps))?;
        writeln!(f, "{}: {}", text::count(self.steps as usize, "step"), line(self.seconds, 1))?;
        let offline = text::bytes(self.offline_bytes / self.steps);
        writeln!(
            f,
            "The plan takes {}. Of a step's traffic, {offline} is offline: it depends on no input.",
            ots_in_words(self.ots)
        )?;
        write!(f, "Memory: about {} for each party", text::bytes(self.memory_bytes))
    }
}

/// The share of a round's work that more cores do not shorten: that of the worker's own thread, and
/// the last job of each parallel region. It is from the benchmarks' traces.
const SERIAL_SHARE: f64 = 0.12;
/// What the sockets' threads take for a byte, sent or received.
const SOCKET_SECONDS_A_BYTE: f64 = 0.6e-9;

fn total(rounds: &Rounds, of: impl Fn(&Round) -> u64) -> u64 {
    let all = rounds.iter().map(|(round, times)| of(round).saturating_mul(*times));
    all.fold(0, u64::saturating_add)
}

impl Count {
    fn bytes(&self, counts: impl Fn(&Round) -> bool) -> u64 {
        let of = |round: &Round| if counts(round) { round.bytes[0] + round.bytes[1] } else { 0 };
        total(&self.rounds, of).saturating_add(total(&self.beside, of))
    }

    /// Adds times to the counts, for machines of so many `cores`. It takes computing to overlap with
    /// sending, and each part of a batch to have its share of the cores and of the link. Without a
    /// `link`, both parties are on this machine.
    pub(crate) fn estimate(&self, speeds: &Speeds, link: Option<Link>, cores: usize) -> Estimate {
        let parts = self.parts as f64;
        let cores = cores as f64 / parts;
        let time = |round: &Round| {
            let busy_cores = cores.min(round.chunks.max(1) as f64);
            let sockets = (round.bytes[0] + round.bytes[1]) as f64 * SOCKET_SECONDS_A_BYTE;
            let computing = sockets / cores
                + speeds.seconds(round) * (SERIAL_SHARE + (1.0 - SERIAL_SHARE) / busy_cores);
            let Some(link) = link else { return computing };
            let bytes = round.bytes[0].max(round.bytes[1]) as f64;
            let work = computing.max(bytes * parts / link.bytes_per_second as f64);
            let delay = link.round_trip_micros as f64 / 2e6;
            if round.is_awaited { work + delay } else { (work - delay).max(0.0) }
        };
        let seconds: f64 =
            self.rounds.iter().map(|(round, times)| time(round) * *times as f64).sum();
        let steps = self.steps;
        let bytes = self.bytes(|_| true);
        let rounds = total(&self.rounds, |round| round.is_awaited.into());
        Estimate {
            steps,
            bytes_per_step: bytes as f64 / steps as f64,
            rounds_per_step: rounds as f64 / steps as f64,
            seconds_per_step: seconds / steps as f64,
            bytes,
            offline_bytes: self.bytes(|round| round.work.is_offline()),
            rounds,
            seconds,
            memory_bytes: self.memory,
            ots: self.ots,
        }
    }
}
