//! Runs of training, on any engine.

pub(crate) mod agreement;
pub(crate) mod checkpoint;
pub(crate) mod curve;
mod defaults;
pub(crate) mod delivery;
pub(crate) mod evaluation;
pub(crate) mod holding;
mod init;
pub(crate) mod joint_prediction;
mod learning;
pub(crate) mod link;
pub(crate) mod local;
mod machine;
pub(crate) mod matching;
pub(crate) mod own_holding;
mod owners;
mod peer;
pub(crate) mod profile;
mod protocol;
mod recent;
pub(crate) mod reconnect;
pub(crate) mod remote;
mod same_ids;
pub(crate) mod shared_prediction;
pub(crate) mod version;

pub use delivery::RevealTo;
pub(crate) use init::Init;
pub(crate) use learning::Problem;
pub use learning::{LearningOptions, RecipeKind};
pub(crate) use machine::secret_seed;
pub use peer::{Peer, WireOptions};
pub use profile::ProfileLine;
pub use protocol::ProtocolOptions;
pub(crate) use protocol::{Choices, for_prediction};
pub use shared_prediction::PredictionReport;

use crate::data::{Dataset, Examples};
use crate::metrics::Evaluation;
use crate::{CancelToken, Control, Event, Metrics, Progress, text};
use anyhow::{Context, Result, bail};
use init::InitialWeights;
use quotient_core::{
    Boolean, Clear, Compute, Engine, Kind, Model, Network, Party, Plain, Plan, Recipe, Role,
    Schedule, Trainer,
};
use serde::Serialize;
use std::sync::Arc;
use std::time::Instant;

/// Everything public that shapes a run.
#[derive(Clone)]
pub(crate) struct Settings {
    pub(crate) network: Network,
    pub(crate) recipe: Recipe,
    /// One for each class, or none if all are 1.
    pub(crate) class_weights: Vec<u32>,
    pub(crate) weight_bits: u32,
    pub(crate) has_bias: bool,
    /// The one thing here that may be secret. Without it, the seed decides the first weights.
    pub(crate) init: Option<Arc<Init>>,
    pub(crate) schedule: Schedule,
    pub(crate) plan: Plan,
    /// Whether to find out where the cost goes. The peer may choose otherwise.
    pub(crate) profile: bool,
}

/// What a training run did and cost. As JSON it is the line that `train --json` ends with.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct TrainingReport {
    /// The steps of the whole run.
    pub steps: u64,
    /// Those of the steps that were done before this call resumed from a checkpoint.
    pub resumed_steps: u64,
    /// How many of the parties' rows have the same ID, if they were matched.
    pub matched_rows: Option<u64>,
    /// The fraction of the test rows that the model gets right, if there are any.
    pub accuracy: Option<f64>,
    /// The other metrics on the test rows. On shares, the parties must have asked for them.
    #[serde(flatten)]
    pub metrics: Metrics,
    /// The hash of the weights in hex, unless this party does not get them.
    pub weights_sha256: Option<String>,
    /// The time to agree with the other party and set up the OTs.
    pub setup_seconds: f64,
    /// The time that this call's steps took.
    pub train_seconds: f64,
    /// Their traffic, both ways.
    pub bytes: u64,
    /// How often they waited for the other party.
    pub rounds: u64,
    /// Where a step's cost goes, if that was asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub profile: Option<Vec<ProfileLine>>,
}

impl TrainingReport {
    pub(crate) fn with(self, evaluation: &Evaluation) -> Self {
        Self { accuracy: evaluation.accuracy, metrics: evaluation.metrics.clone(), ..self }
    }
}

/// Times a call's steps, and tells its caller of each.
pub(crate) struct Stopwatch<'a> {
    /// `None` for the second of two parties in one process.
    control: Option<&'a Control>,
    start: Progress,
    started: Instant,
}

impl<'a> Stopwatch<'a> {
    pub(crate) fn start(control: Option<&'a Control>, resumed_steps: u64, steps: u64) -> Self {
        let start = Progress { done: resumed_steps, steps, resumed_steps, seconds: 0.0, bytes: 0 };
        let stopwatch = Self { control, start, started: Instant::now() };
        stopwatch.tell(resumed_steps, 0);
        stopwatch
    }

    pub(crate) fn seconds(&self) -> f64 {
        self.started.elapsed().as_secs_f64()
    }

    pub(crate) fn tell(&self, done: u64, bytes: u64) {
        if let Some(control) = self.control {
            control.tell(Event::Progress(Progress {
                done,
                bytes,
                seconds: self.seconds(),
                ..self.start
            }));
        }
    }
}

impl Settings {
    pub(crate) fn trainer<K: Kind>(&self, model: Model<K>) -> Trainer<K> {
        let trainer = Trainer::new(model, self.recipe);
        match &self.class_weights[..] {
            [] => trainer,
            weights => trainer.with_class_weights(weights.into()),
        }
    }

    pub(crate) fn initial_model(&self) -> Result<Model<Plain>> {
        match self.init.as_ref().map(|init| &init.weights) {
            None => Ok(Model::initial(
                self.network.clone(),
                self.weight_bits,
                self.has_bias,
                self.schedule.seed,
            )),
            Some(InitialWeights::Whole(model)) => Ok(model.clone()),
            Some(InitialWeights::Share(..)) => bail!("--init has only a share of a model"),
        }
    }

    pub(crate) fn shared_trainer(&self, role: Role) -> Result<Trainer<Boolean>> {
        Ok(self.trainer(match self.init.as_ref().map(|init| &init.weights) {
            Some(InitialWeights::Share(owner, share)) if *owner == role => share.clone(),
            _ => self.initial_model()?.map(|_, tensor| tensor.public_share(role)),
        }))
    }

    /// The size of the latent weights in a file.
    pub(crate) fn model_bytes(&self) -> u64 {
        let shapes = self.network.tensor_shapes(self.has_bias);
        2 * shapes.map(|shape| shape.iter().product::<usize>() as u64).sum::<u64>()
    }

    /// To two decimals.
    pub(crate) fn epochs(&self) -> f64 {
        (self.schedule.steps as f64 / self.schedule.steps_per_epoch() as f64 * 100.0).round()
            / 100.0
    }

    /// The int8 recipe's defaults depend on the data, so they are spelt out.
    fn int8_options(&self) -> String {
        let Recipe { loss, optimizer, rate, decay, .. } = self.recipe;
        let options = format!(
            "--loss {loss:?} --optimizer {optimizer:?} --rate {rate} --decay {}",
            decay.unwrap_or(0)
        );
        format!("Recipe: int8, with {}", options.to_lowercase())
    }

    /// Says in a few lines what is trained, and for how long.
    pub(crate) fn summary(&self) -> Vec<Event> {
        let Self { network, schedule, .. } = self;
        let layer_line = |name: &str, shape: [usize; 3], weights: usize| {
            format!("  {name:<8} {:>12} {weights:>10} weights", text::shape(shape))
        };
        let inputs = text::shape(network.input());
        let mut lines =
            vec![format!("Network: {} weights, on inputs of {inputs}", network.weights())];
        lines.extend(
            network.hidden().map(|(name, layer, shape)| layer_line(name, shape, layer.weights())),
        );
        let output = network.output();
        lines.push(layer_line("output", [1, 1, output.outputs], output.weights()));
        if network.is_int8() {
            lines.push(self.int8_options());
        }
        lines.extend(self.init.iter().map(|init| format!("Starting from {}", init.name)));
        lines.push(format!(
            "Training on {} rows: {} steps of {} (epochs: {})",
            schedule.rows,
            schedule.steps,
            schedule.batch,
            self.epochs()
        ));
        lines.into_iter().map(Event::Note).collect()
    }

    /// Trains from step `first` to the end, calls `after_step` with the steps done, and reports
    /// the cost. Of two parties in one process, only one tells `control` of its progress.
    pub(crate) fn train_securely(
        &self,
        party: &mut Party<'_>,
        trainer: &mut Trainer<Boolean>,
        data: &dyn Examples<Boolean>,
        first: u64,
        control: Option<&Control>,
        mut after_step: impl FnMut(&mut Party<'_>, &mut Trainer<Boolean>, u64) -> Result<()>,
    ) -> Result<TrainingReport> {
        let steps = self.schedule.steps;
        let before = party.traffic();
        let stopwatch = Stopwatch::start(control, first, steps);
        let mut profile = self.profile.then(|| profile::Profile::of(party));
        let batch = |step: u64| (step < steps).then(|| data.batch(&self.schedule.rows_of(step)));
        let mut current = match batch(first).transpose()? {
            Some([rows, labels]) => Some((trainer.ready(party, rows)?, labels)),
            None => None,
        };
        for step in first..steps {
            let (rows, labels) = current.context("every step has a batch")?;
            let (next, next_labels) = batch(step + 1).transpose()?.map(Into::into).unzip();
            let halvings = self.schedule.halvings(step);
            current =
                trainer.step_and_ready(party, rows, &labels, halvings, next)?.zip(next_labels);
            party.enter(None, "between steps");
            after_step(party, trainer, step + 1)?;
            profile.iter_mut().for_each(profile::Profile::update);
            stopwatch.tell(step + 1, party.traffic().since(before).bytes);
        }
        let traffic = party.traffic().since(before);
        let train_seconds = stopwatch.seconds();
        let profile = profile.map(|profile| profile.lines(steps - first));
        Ok(TrainingReport {
            steps,
            resumed_steps: first,
            train_seconds,
            bytes: traffic.bytes,
            rounds: traffic.rounds,
            profile,
            ..TrainingReport::default()
        })
    }

    /// Trains in the clear, and shows `after_step` the model and the steps done.
    pub(crate) fn fit(
        &self,
        compute: Compute<'_>,
        cancel: &CancelToken,
        data: &Dataset,
        mut after_step: impl FnMut(&Model<Plain>, u64) -> Result<()>,
    ) -> Result<Model<Plain>> {
        let mut trainer = self.trainer(self.initial_model()?);
        for step in 0..self.schedule.steps {
            cancel.check()?;
            self.step(&mut Clear(compute), &mut trainer, data, step)?;
            after_step(trainer.model(), step + 1)?;
        }
        Ok(trainer.model().clone())
    }

    /// Trains on the batch of `step`, which counts from 0.
    pub(crate) fn step<E: Engine>(
        &self,
        engine: &mut E,
        trainer: &mut Trainer<E::Kind>,
        data: &dyn Examples<E::Kind>,
        step: u64,
    ) -> Result<()> {
        let [rows, labels] = data.batch(&self.schedule.rows_of(step))?;
        Ok(trainer.step(engine, rows, &labels, self.schedule.halvings(step))?)
    }
}
