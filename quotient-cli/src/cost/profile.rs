//! Where time, bytes and rounds go.

use crate::base::machine::thread_seconds;
use quotient_core::{Observer, Party, Round, Section, Work};
use serde::Serialize;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Instant;

/// What a party tells its observer.
pub(crate) enum Observation {
    Enter(Section),
    Round(Round),
}

#[derive(Clone, Copy)]
pub(super) enum Clock {
    Wall,
    /// The time for which the party's own thread has run.
    Thread,
}

struct Recorder {
    events: Sender<(Observation, f64)>,
    clock: Clock,
    started: Instant,
    last: f64,
}

impl Recorder {
    /// The seconds since the last call.
    fn lap(&mut self) -> f64 {
        let now = match self.clock {
            Clock::Wall => self.started.elapsed().as_secs_f64(),
            Clock::Thread => thread_seconds(),
        };
        now - std::mem::replace(&mut self.last, now)
    }

    fn record(&mut self, event: Observation) {
        let seconds = self.lap();
        self.events.send((event, seconds)).ok();
    }
}

impl Observer for Recorder {
    fn enter(&mut self, section: Section) {
        self.record(Observation::Enter(section));
    }

    fn round(&mut self, round: Round) {
        self.record(Observation::Round(round));
    }
}

/// The events of `party` from now on, each with the seconds since the one before.
pub(super) fn record(party: &mut Party<'_>, clock: Clock) -> Receiver<(Observation, f64)> {
    let (events, receiver) = channel();
    let mut recorder = Recorder { events, clock, started: Instant::now(), last: 0.0 };
    recorder.lap();
    party.observe(Box::new(recorder));
    receiver
}

/// One phase of one layer. The figures are means for one step.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ProfileLine {
    /// The layer's number among those with weights, from 1, or `all`.
    pub layer: String,
    /// The part of the step.
    pub phase: &'static str,
    /// Its time.
    pub seconds: f64,
    /// Its traffic, both ways.
    pub bytes: f64,
    /// The part of that which depends on no input: the making of OTs.
    pub offline_bytes: f64,
    /// How often it waits for the other party.
    pub rounds: f64,
    /// The most independent chunks in one of its rounds.
    pub chunks: u64,
}

pub(crate) struct Profile {
    events: Receiver<(Observation, f64)>,
    lines: Vec<ProfileLine>,
    current: Option<usize>,
}

impl Profile {
    pub(crate) fn of(party: &mut Party<'_>) -> Self {
        Self { events: record(party, Clock::Wall), lines: Vec::new(), current: None }
    }

    /// Where the line of this `phase` is, which is added if it is new.
    fn place_of(&mut self, linear: Option<usize>, phase: &'static str) -> usize {
        let layer = linear.map_or("all".into(), |index| (index + 1).to_string());
        let known = self.lines.iter().position(|line| line.layer == layer && line.phase == phase);
        known.unwrap_or_else(|| {
            self.lines.push(ProfileLine {
                layer,
                phase,
                seconds: 0.0,
                bytes: 0.0,
                offline_bytes: 0.0,
                rounds: 0.0,
                chunks: 0,
            });
            self.lines.len() - 1
        })
    }

    fn add(&mut self, round: Round, seconds: f64) {
        let place = match round.work {
            Work::SilentStart => Some(self.place_of(None, "offline: start")),
            Work::Trees => Some(self.place_of(None, "offline: trees")),
            Work::OtsAhead => Some(self.place_of(None, "offline: in waits")),
            Work::SilentRandomOts => Some(self.place_of(None, "offline: at need")),
            _ => self.current,
        };
        let Some(line) = place.map(|place| &mut self.lines[place]) else { return };
        line.seconds += seconds;
        let bytes = (round.bytes[0] + round.bytes[1]) as f64;
        line.bytes += bytes;
        line.offline_bytes += if round.work.is_offline() { bytes } else { 0.0 };
        line.rounds += f64::from(u8::from(round.is_awaited));
        line.chunks = line.chunks.max(round.chunks);
    }

    /// Sums up the events so far, so that they do not pile up.
    pub(crate) fn update(&mut self) {
        while let Ok((event, seconds)) = self.events.try_recv() {
            match event {
                Observation::Round(round) => self.add(round, seconds),
                Observation::Enter(section) => {
                    self.current.into_iter().for_each(|place| self.lines[place].seconds += seconds);
                    self.current = Some(self.place_of(section.linear, section.phase));
                }
            }
        }
    }

    /// Leaves out the events since the last update.
    pub(crate) fn skip(&mut self) {
        self.events.try_iter().for_each(drop);
    }

    pub(crate) fn lines(self, steps: u64) -> Vec<ProfileLine> {
        let steps = steps.max(1) as f64;
        let mean = |line: ProfileLine| ProfileLine {
            seconds: line.seconds / steps,
            bytes: line.bytes / steps,
            offline_bytes: line.offline_bytes / steps,
            rounds: line.rounds / steps,
            ..line
        };
        self.lines.into_iter().map(mean).collect()
    }
}
