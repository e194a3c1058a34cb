//! The time and the traffic of a run with a peer, over all its sessions.

use super::report::TrainingReport;
use super::steps::Pause;
use quotient_core::Traffic;
use std::time::{Duration, Instant};

/// What this call's steps have cost.
#[derive(Clone, Copy, Default)]
pub(super) struct Spent {
    /// The lowest step that a session began at.
    pub(super) first_step: Option<u64>,
    pub(super) steps: u64,
    seconds: f64,
    bytes: u64,
    rounds: u64,
}

impl Spent {
    pub(super) fn resumed_at(self, step: u64) -> Self {
        Self { first_step: Some(self.first_step.map_or(step, |first| first.min(step))), ..self }
    }

    /// The `report` of the last session, as that of the whole call.
    pub(super) fn added_to(self, report: TrainingReport) -> TrainingReport {
        TrainingReport {
            resumed_steps: self.first_step.unwrap_or(report.resumed_steps),
            train_seconds: self.seconds + report.train_seconds,
            bytes: self.bytes + report.bytes,
            rounds: self.rounds + report.rounds,
            ..report
        }
    }
}

/// The clocks of one session.
pub(super) struct Pace {
    earlier: Spent,
    first_step: u64,
    traffic_before: Traffic,
    started: Instant,
    last_step: Instant,
    last_save: Instant,
}

impl Pace {
    pub(super) fn start(earlier: Spent, first_step: u64, traffic_before: Traffic) -> Self {
        let now = Instant::now();
        Self { earlier, first_step, traffic_before, started: now, last_step: now, last_save: now }
    }

    /// What the call has cost, now that so many steps are `done` and the party has had this `traffic`.
    pub(super) fn spent(&self, done: u64, traffic: Traffic) -> Spent {
        let Self { earlier, .. } = *self;
        let traffic = traffic.since(self.traffic_before);
        Spent {
            steps: earlier.steps + done - self.first_step,
            seconds: earlier.seconds + self.started.elapsed().as_secs_f64(),
            bytes: earlier.bytes + traffic.bytes,
            rounds: earlier.rounds + traffic.rounds,
            ..earlier
        }
    }

    pub(super) fn leave_out(&mut self, pause: Pause) {
        self.started += Duration::from_secs_f64(pause.seconds);
        pause.add_to(&mut self.traffic_before);
    }

    /// The next step is allowed for twice over, so that a checkpoint is never late.
    pub(super) fn is_save_due(&self, every: Duration) -> bool {
        self.last_save.elapsed() + 2 * self.last_step.elapsed() >= every
    }

    pub(super) fn saved(&mut self) {
        self.last_save = Instant::now();
    }

    pub(super) fn stepped(&mut self) {
        self.last_step = Instant::now();
    }
}
