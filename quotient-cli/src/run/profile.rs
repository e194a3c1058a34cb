//! Where time, bytes and rounds go.

use crate::text;
use quotient_core::{Observer, Party, Round, Section};
use serde::Serialize;
use std::io::Write;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Instant;

/// What a party tells its observer.
pub(crate) enum Event {
    Enter(Section),
    Round(Round),
}

struct Recorder {
    events: Sender<(Event, f64)>,
    last: Instant,
}

impl Recorder {
    fn record(&mut self, event: Event) {
        self.events
            .send((
                event,
                std::mem::replace(&mut self.last, Instant::now()).elapsed().as_secs_f64(),
            ))
            .ok();
    }
}

impl Observer for Recorder {
    fn enter(&mut self, section: Section) {
        self.record(Event::Enter(section));
    }

    fn round(&mut self, round: Round) {
        self.record(Event::Round(round));
    }
}

/// The events of `party` from now on, each with the seconds since the one before.
pub(crate) fn record(party: &mut Party<'_>) -> Receiver<(Event, f64)> {
    let (events, receiver) = channel();
    party.observe(Box::new(Recorder { events, last: Instant::now() }));
    receiver
}

/// One phase of one layer. The figures are means for one step.
#[derive(Serialize)]
pub(crate) struct Line {
    layer: String,
    phase: &'static str,
    seconds: f64,
    bytes: f64,
    rounds: f64,
    /// The most independent chunks in one of its rounds.
    chunks: u64,
}

pub(crate) struct Profile {
    events: Receiver<(Event, f64)>,
    lines: Vec<(Section, Line)>,
    current: Option<usize>,
}

impl Profile {
    pub(crate) fn of(party: &mut Party<'_>) -> Self {
        Self { events: record(party), lines: Vec::new(), current: None }
    }

    /// Sums up the events so far, so that they do not pile up.
    pub(crate) fn update(&mut self) {
        for (event, seconds) in self.events.try_iter() {
            if let Some((_, line)) = self.current.map(|current| &mut self.lines[current]) {
                line.seconds += seconds;
                if let Event::Round(round) = event {
                    (line.bytes, line.rounds) = (
                        line.bytes + (round.bytes[0] + round.bytes[1]) as f64,
                        line.rounds + f64::from(u8::from(round.is_awaited)),
                    );
                    line.chunks = line.chunks.max(round.chunks);
                }
            }
            if let Event::Enter(section) = event {
                self.current = self.lines.iter().position(|line| line.0 == section).or_else(|| {
                    let layer =
                        section.linear.map_or("all".into(), |index| (index + 1).to_string());
                    self.lines.push((
                        section,
                        Line {
                            layer,
                            phase: section.phase,
                            seconds: 0.0,
                            bytes: 0.0,
                            rounds: 0.0,
                            chunks: 0,
                        },
                    ));
                    Some(self.lines.len() - 1)
                });
            }
        }
    }

    pub(crate) fn lines(self, steps: u64) -> Vec<Line> {
        let steps = steps.max(1) as f64;
        let mean = |(_, line): (Section, Line)| Line {
            seconds: line.seconds / steps,
            bytes: line.bytes / steps,
            rounds: line.rounds / steps,
            ..line
        };
        self.lines.into_iter().map(mean).collect()
    }
}

pub(crate) fn print(out: &mut impl Write, lines: &[Line]) -> std::io::Result<()> {
    writeln!(out, "A mean step; layers count only those with weights:")?;
    writeln!(
        out,
        "{:>7}  {:<20}{:>10}{:>11}{:>8}{:>8}",
        "layer", "phase", "time", "traffic", "rounds", "chunks"
    )?;
    for Line { layer, phase, seconds, bytes, rounds, chunks } in lines {
        writeln!(
            out,
            "{layer:>7}  {phase:<20}{:>10}{:>11}{rounds:>8.1}{chunks:>8}",
            text::duration(*seconds),
            text::bytes(*bytes as u64)
        )?;
    }
    Ok(())
}
