//! Training with the other party elsewhere.

use super::briefing::Briefing;
use super::checkpoint::{Beginning, Checkpoints};
use super::crew::{Crew, Seat};
use super::delivery::Delivery;
use super::evaluation::SharedTest;
use super::holding::{Holding, Limits, Task};
use super::pace::{Pace, Spent};
use super::recent::Recent;
use super::report::TrainingReport;
use super::steps::Pause;
use super::watch::Watch;
use super::workers;
use crate::cost::{Place, check_fits};
use crate::files::TrainedModel;
use crate::files::terms::{Given, Term, Terms};
use crate::metrics::Evaluation;
use crate::peer::cluster::Cluster;
use crate::peer::consent::Consent;
use crate::peer::contact::{Contact, by_party, fresh_id, swap};
use crate::peer::min_rows::{MinRows, Used};
use crate::peer::{link, same_ids};
use crate::settings::settled::Settings;
use crate::{Control, Result};
use quotient_core::{Boolean, Model, Party, Role, Trainer};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// What one party has at the end of a run.
pub(crate) struct Outcome {
    pub(crate) role: Role,
    pub(crate) settings: Settings,
    pub(crate) report: TrainingReport,
    pub(crate) evaluation: Evaluation,
    pub(crate) test_rows: u64,
    pub(crate) model: Option<TrainedModel>,
}

/// One party's side of a run, apart from its rows.
pub(crate) struct Remote {
    pub(crate) role: Role,
    /// Whether the test opens more than the accuracy.
    pub(crate) opens_metrics: bool,
    pub(crate) checkpoints: Option<Checkpoints>,
    pub(crate) checkpoint_every: Duration,
    /// Whether this party's options name a link. If neither party's do, they measure it.
    pub(crate) has_link: bool,
    /// Those of this party's smallest machine.
    pub(crate) cores: usize,
    pub(crate) cluster: Option<Arc<Cluster>>,
    pub(crate) reconnects: bool,
    pub(crate) min_rows: u64,
    pub(crate) consent: Consent,
    pub(crate) delivery: Delivery,
    pub(crate) past: Past,
}

/// What a run's sessions leave to the next.
#[derive(Default)]
pub(crate) struct Past {
    /// The outcome, if this party has finished but has not heard that the peer has.
    pub(super) unconfirmed: Option<Outcome>,
    is_room_checked: bool,
    recent: Recent,
    pub(super) spent: Spent,
}

/// A session whose parties have agreed on everything, and have yet to compute.
struct Opened<'a> {
    task: Task<'a>,
    /// What a checkpoint must match.
    identity: Terms,
    state: Beginning,
    /// Whether the parties tell each other that they have finished.
    confirms: bool,
    started: Instant,
}

impl Remote {
    /// Checks that the checkpoints are of this `task`, and that the disk has room for its results.
    ///
    /// It returns what a checkpoint must match. The protocol's version and plan are not among that,
    /// since they do not decide the weights.
    pub(crate) fn prepare_for(&mut self, task: &Task<'_>) -> Result<Terms> {
        self.delivery.make_room(&task.job)?;
        let Some(checkpoints) = &mut self.checkpoints else { return Ok(Terms::new()) };
        checkpoints.begin_session()?;
        let own = checkpoints.salted_terms(&task.own_digests)?;
        let identity = [task.rows.clone(), own, task.job.settings.terms()].concat();
        checkpoints.check_are_of(&identity, task.job.settings.schedule.steps)?;
        if !std::mem::replace(&mut self.past.is_room_checked, true) {
            checkpoints.check_room(&task.job, identity.clone())?;
        }
        Ok(identity)
    }

    /// Measures the link unless a party names one, and returns whether either party reconnects.
    fn settle_link(&self, contact: &mut Contact<'_>, settings: &mut Settings) -> Result<bool> {
        let (peer_has_link, peer_reconnects) =
            swap(contact.channel, &(self.has_link, self.reconnects), 16)?;
        if !self.has_link && !peer_has_link {
            let started = Instant::now();
            let clock = || started.elapsed().as_secs_f64();
            settings.plan.link = link::measure(contact.channel, settings.plan.cores, &clock)?;
            contact.control.note(link::describe(settings));
        }
        Ok(self.reconnects || peer_reconnects)
    }

    /// Checks that the parties have as many workers, and returns the cores of the smaller machine.
    fn compare_hardware(&self, contact: &mut Contact<'_>) -> Result<usize> {
        let workers = self.cluster.as_ref().map_or(1, |cluster| cluster.machines().workers());
        let (peer_workers, peer_cores) = swap(contact.channel, &(workers, self.cores), 16)?;
        let [first, second] = by_party(self.role, workers, peer_workers);
        ensure!(
            first == second,
            Disagreement,
            "the parties disagree on the number of workers: party 1 has {first}, and party 2 has {second}; start both with --mpi and as many processes"
        );
        Ok(self.cores.min(peer_cores).max(1))
    }

    /// The furthest state that both parties hold, on their disks or in memory.
    fn resume(&mut self, contact: &mut Contact<'_>, task: &Task<'_>) -> Result<Beginning> {
        let settings = &task.job.settings;
        if settings.testing.is_some() {
            self.consent.pin_series(contact, &task.inputs()?)?;
        }
        let watch = Watch::new(&task.job, task.test.map_or(0, |test| test.len()));
        let trainer = settings.shared_trainer(self.role)?;
        let mut beginning = Beginning { trainer, watch, step: 0, id: None };
        let stored = self.checkpoints.as_mut().map(|it| it.resume(contact.channel, &mut beginning));
        let has_unmatched = stored.transpose()?;
        let reached = self.past.recent.oldest_step();
        if let Some(state) =
            self.past.recent.common(contact.channel)?.filter(|it| it.step > beginning.step)
        {
            let (trainer, watch) = (state.trainer.clone(), state.watch.clone());
            beginning = Beginning { trainer, watch, step: state.step, id: None };
        }
        let (step, steps) = (beginning.step, settings.schedule.steps);
        let is_at_the_end = step == steps || beginning.watch.is_out_of_patience();
        self.consent.check_beginning(is_at_the_end, beginning.id.as_deref())?;
        let control = contact.control;
        match has_unmatched {
            _ if step > 0 => control.note(format!("Resuming after step {step} of {steps}")),
            Some(true) => control.warn(
                "starting afresh, since the parties have no checkpoint in common. One has a \
                 checkpoint that the other lacks, which is kept until this run gets as far: if a \
                 --checkpoint folder is mistyped, stop now and correct it",
            ),
            Some(false) => control.note("Starting afresh: neither party has a checkpoint."),
            None if reached > 0 => control.warn(
                "starting afresh, since the peer has lost its state; with --checkpoint on both sides, a restart keeps it",
            ),
            None => {}
        }
        Ok(beginning)
    }

    /// Opens a session, and settles a task that both operators allow.
    fn agree<'a>(
        &mut self,
        holding: &'a mut dyn Holding,
        contact: &mut Contact<'_>,
    ) -> Result<Task<'a>> {
        holding.greet(contact)?;
        let cores = self.compare_hardware(contact)?;
        self.consent.meet(contact)?;
        let min_rows = MinRows::swap(contact, self.min_rows)?;
        let wishes = [
            Term::HasCheckpoints(Given(self.checkpoints.is_some())),
            Term::HasMetrics(Given(self.opens_metrics)),
        ];
        let results = [self.delivery.terms(), wishes.into()].concat();
        let mut task =
            holding.agree(contact, results, Limits { min_rows, consent: &mut self.consent })?;
        task.job.settings.plan.cores = cores;
        let by_steps = Used::by_steps(&task.job.settings, task.job.data);
        let uses = Vec::from_iter([by_steps].into_iter().chain(task.test.map(Used::by_test)));
        uses.iter().try_for_each(|&used| min_rows.check(used))?;
        if self.past.spent.first_step.is_none() {
            uses.iter().for_each(|used| used.warn_if_few(self.role, contact.control));
        }
        Ok(task)
    }

    /// How the trained model does on the task's test rows, if it has any.
    fn test(
        &mut self,
        party: &mut Party<'_>,
        task: &Task<'_>,
        model: &Model<Boolean>,
        watch: &Watch<Boolean>,
        control: &Control,
    ) -> Result<Evaluation> {
        if let Some(accuracy) = watch.accuracy().filter(|_| !self.opens_metrics) {
            return Ok(Evaluation { accuracy: Some(accuracy), ..Evaluation::default() });
        }
        let Some(rows) = task.test else { return Ok(Evaluation::default()) };
        let test =
            SharedTest { model, schema: task.job.schema, rows, has_metrics: self.opens_metrics };
        let asked =
            format!("{} {}", if test.has_metrics { "metrics" } else { "accuracy" }, task.test_name);
        let Some(sums) = self.consent.test_once(party, asked, |party| test.tally(party))? else {
            control.warn("the test is left out: its outcome was lost with the link, and a party that has been restarted gets no second test");
            return Ok(Evaluation::default());
        };
        test.evaluation(&sums)
    }

    fn open<'a>(
        &mut self,
        holding: &'a mut dyn Holding,
        contact: &mut Contact<'_>,
    ) -> Result<Opened<'a>> {
        let started = Instant::now();
        let mut task = self.agree(holding, contact)?;
        let identity = self.prepare_for(&task)?;
        let state = self.resume(contact, &task)?;
        let confirms =
            self.settle_link(contact, &mut task.job.settings)? || self.delivery.reveals();
        if task.job.settings.parts().0 > 1 {
            check_fits(&task.job.settings, Place::OneParty(self.role))?;
        }
        Ok(Opened { task, identity, state, confirms, started })
    }

    /// One attempt at the rest of the run.
    pub(crate) fn session(
        &mut self,
        holding: &mut dyn Holding,
        seat: Seat<'_>,
        control: &Control,
    ) -> Result<Outcome> {
        let Seat { role, compute, .. } = seat;
        let opened =
            self.open(holding, &mut Contact { role, channel: seat.connection, compute, control })?;
        let briefing = &Briefing::new(role, &opened.task.job.settings);
        let cluster = self.cluster.clone();
        cluster.iter().try_for_each(|it| workers::brief(it, briefing, seat.connection))?;
        seat.run(briefing, cluster.as_deref(), |party, crew| {
            self.finish(opened, party, crew, control)
        })
    }

    /// The same over a channel that has no sockets to deal out.
    #[cfg(any(feature = "testing", fuzzing))]
    pub(crate) fn session_in_one_part(
        &mut self,
        holding: &mut dyn Holding,
        contact: &mut Contact<'_>,
    ) -> Result<Outcome> {
        let (opened, control) = (self.open(holding, contact)?, contact.control);
        let party = &mut contact.party(opened.task.job.settings.plan)?;
        self.finish(opened, party, None, control)
    }

    /// Trains, delivers the model and tests it.
    fn finish(
        &mut self,
        Opened { task, identity, mut state, confirms, started }: Opened<'_>,
        party: &mut Party<'_>,
        crew: Option<&Crew<'_>>,
        control: &Control,
    ) -> Result<Outcome> {
        same_ids::check(party, &task.id_pairs)?;
        let setup_seconds = started.elapsed().as_secs_f64();

        let (id, report) = self.train((party, crew), &task, &identity, &mut state, control)?;
        self.past.unconfirmed = None;
        let share = state.watch.result(&state.trainer);
        self.consent.finish_at(&id, self.delivery.reveals())?;
        let model = self.delivery.deliver(party, &task.job, share, id, control)?;
        let weights_sha256 = model.as_ref().map(TrainedModel::weights_sha256);
        let matched_rows = task.matched_rows;
        let mut outcome = Outcome {
            role: self.role,
            settings: task.job.settings.clone(),
            report: TrainingReport { setup_seconds, weights_sha256, matched_rows, ..report },
            evaluation: Evaluation::default(),
            test_rows: task.test.map_or(0, |test| test.len()),
            model,
        };
        outcome.evaluation = match self.test(party, &task, share, &state.watch, control) {
            Ok(evaluation) => evaluation,
            Err(error) => {
                self.past.unconfirmed = self.delivery.is_in_memory_only().then_some(outcome);
                return Err(error);
            }
        };
        outcome.report = outcome.report.with_evaluation(&outcome.evaluation);
        // Without the peer's confirmation, this party could leave while its last messages, which
        // hold the model, are lost.
        if confirms && let Err(error) = party.swap_public(&[1]) {
            self.past.unconfirmed = Some(outcome);
            return Err(error.into());
        }
        Ok(outcome)
    }

    /// Runs the remaining steps. It leaves a `state` that is safe to store, and returns its id and
    /// the cost of all this call's steps.
    fn train(
        &mut self,
        (party, crew): (&mut Party<'_>, Option<&Crew<'_>>),
        task: &Task<'_>,
        identity: &Terms,
        state: &mut Beginning,
        control: &Control,
    ) -> Result<(String, TrainingReport)> {
        let Beginning { ref mut trainer, ref mut watch, step: first, ref id } = *state;
        let steps =
            if watch.is_out_of_patience() { first } else { task.job.settings.schedule.steps };
        let session = fresh_id(party)?;
        let earlier = self.past.spent.resumed_at(first);
        let mut pace = Pace::start(earlier, first, party.traffic());
        let after_step = |party: &mut Party<'_>, trainer: &mut Trainer<Boolean>, done: u64| {
            let pause = self.test_if_due(party, task, trainer.model(), watch, done, control)?;
            pause.into_iter().for_each(|pause| pace.leave_out(pause));
            self.past.spent = pace.spent(done, Crew::with_followers(crew, party.traffic()));
            if self.reconnects {
                self.past.recent.keep(&session, done, trainer, watch);
            }
            if done < steps && !watch.is_out_of_patience() && self.agree_to_save(party, &pace)? {
                self.seal(party, trainer, watch, done, task, identity)?;
                pace.saved();
            }
            pace.stepped();
            Ok(pause)
        };
        let report =
            task.job.run_steps((party, crew), trainer, first..steps, Some(control), after_step)?;
        // If the last checkpoint is already the final state, it is not sealed again, so it gives
        // the same pair of shares each time it is written.
        let id = match id.clone().filter(|_| first == steps) {
            Some(id) => id,
            None => self.seal(party, trainer, watch, report.steps, task, identity)?,
        };
        Ok((id, watch.added_to(earlier.added_to(report))))
    }

    fn test_if_due(
        &mut self,
        party: &mut Party<'_>,
        task: &Task<'_>,
        model: &Model<Boolean>,
        watch: &mut Watch<Boolean>,
        done: u64,
        control: &Control,
    ) -> Result<Option<Pause>> {
        let Some(rows) = task.test else { return Ok(None) };
        let test = SharedTest { model, schema: task.job.schema, rows, has_metrics: false };
        let place = watch.sums().len();
        watch.after_step(party, model, done, Some(control), |party| {
            self.consent.test_in_series(party, place, |party| test.tally(party))
        })
    }

    /// Whether the clock of either party says that a checkpoint is due.
    fn agree_to_save(&self, party: &mut Party<'_>, pace: &Pace) -> Result<bool> {
        let is_due = pace.is_save_due(self.checkpoint_every);
        Ok(self.checkpoints.is_some() && (party.swap_public(&[is_due.into()])? != [0] || is_due))
    }

    /// Re-randomizes the state so that it may be stored, saves any checkpoint, and returns its id.
    fn seal(
        &mut self,
        party: &mut Party<'_>,
        trainer: &mut Trainer<Boolean>,
        watch: &mut Watch<Boolean>,
        step: u64,
        task: &Task<'_>,
        identity: &Terms,
    ) -> Result<String> {
        trainer.rest(party)?;
        watch.with_tensors(trainer, |tensors| Ok(party.rerandomize(tensors)?))?;
        let id = fresh_id(party)?;
        if let Some(checkpoints) = &mut self.checkpoints {
            checkpoints.save(party, step, &id, task.job.schema, identity, (trainer, watch))?;
        }
        Ok(id)
    }
}
