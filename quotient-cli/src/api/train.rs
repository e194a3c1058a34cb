//! Training on plain rows.

use super::reading::open_labelled;
use crate::cost::Place;
use crate::data::{Dataset, Examples, Holdout, Reading};
use crate::explaining::caps;
use crate::files::{self, FileKind, Room};
use crate::job::curve::{self, Curve};
use crate::job::evaluation::Judge;
use crate::job::order::Order;
use crate::job::steps::Job;
use crate::metrics::{Detail, Evaluation, Testing, Verdict};
use crate::schema::Medium;
use crate::settings::conflict::not_both;
use crate::settings::settled::{Hardware, Settings};
use crate::{
    Control, Error, Event, LearningOptions, ProtocolOptions, ReadOptions, Result, Rows, Schema,
    SchemaSource, TrainedModel, TrainingReport, page, ranges,
};
use quotient_core::{Link, Loss, Model, Optimizer, Plain};
use std::path::PathBuf;

/// Without test rows, this many training rows show whether a class is ever predicted.
const ROWS_TO_CHECK: u64 = 10_000;

/// The options of [`train`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct TrainOptions {
    /// How to read the rows.
    pub reading: ReadOptions,
    /// The encoding to use, instead of inferring one.
    pub schema: Option<SchemaSource>,
    /// The model and its training.
    pub learning: LearningOptions,
    /// How the parties compute.
    pub protocol: ProtocolOptions,
    /// Whether to do the same arithmetic with no cryptography.
    pub clear: bool,
    /// Rows to measure the model on.
    pub test: Option<Rows>,
    /// The fraction of the rows to keep out of training, and measure the model on instead.
    pub holdout: Option<f64>,
    /// Whether the holdout follows from the seed and the number of rows alone, instead of taking
    /// its share of each class.
    pub no_stratify: bool,
    /// Tests the model after every so many steps, and after the last.
    pub test_every: Option<u64>,
    /// Stops after so many of those tests with no gain, and keeps the weights of the best.
    pub patience: Option<u64>,
    /// Whether to find out where a step's time, bytes and rounds go.
    pub profile: bool,
    /// Where to write the model, if anywhere. It is checked before training starts.
    pub output: Option<PathBuf>,
    /// Where to write the run as an HTML page, if anywhere.
    pub report: Option<PathBuf>,
}

/// The outcome of [`train`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Training {
    /// The model.
    pub model: TrainedModel,
    /// What the run did and cost.
    pub report: TrainingReport,
}

struct Encoded {
    schema: Schema,
    training: Dataset,
    test: Option<Dataset>,
}

/// Trains a model on `rows`, with both parties in this process, or else in the clear. The weights
/// are the same either way.
pub fn train(rows: &Rows, options: &TrainOptions, control: &Control) -> Result<Training> {
    let choices = options.protocol.checked()?;
    options.check(rows, control)?;
    let has_test_rows = options.test.is_some() || options.holdout.is_some();
    let testing = Testing::checked(options.test_every, options.patience, has_test_rows)?;
    let is_loopback = choices.link().is_none();
    let hardware = Hardware { cores: control.cores_of_each(2)?, workers: 1, is_loopback };
    let order = Order::new(&options.learning, choices, hardware, options.profile, testing)?;
    let place = if options.clear { Place::Clear } else { Place::BothParties };
    let data = options.encode(rows, &order, control)?;
    let schema = &data.schema;
    let settings = order.settle(schema, data.training.len(), place)?;
    if let Some(output) = &options.output {
        let bytes = TrainedModel::most_bytes(&settings.network, settings.has_bias, schema);
        // The room is not kept, since a process that is killed would leave its filler behind.
        drop(Room::take(output, bytes)?);
    }
    control.tell_all(schema.summary());
    order.announce(&settings, place, control)?;
    control.tell_all(options.suggestions(&data, &settings).map(|it| Event::Note(it.into())));
    let (weights, report, curve) = options.fit(&settings, &data, choices.link(), control)?;
    let model = TrainedModel::new(weights.clone(), schema.clone());
    if let Some(output) = &options.output {
        model.save_or_rescue(output)?;
    }
    let report = TrainingReport { weights_sha256: Some(model.weights_sha256()), ..report };
    let finish = || {
        let detail = if options.report.is_some() { Detail::Charts } else { Detail::Metrics };
        let (evaluation, mut warnings) = data.evaluate(&weights, &settings, detail, control)?;
        if settings.seeks_coefficients() {
            let [rows, _] = data.training.batch(&Vec::from_iter(
                (0..data.training.len())
                    .step_by(data.training.len().div_ceil(ROWS_TO_CHECK) as usize),
            ))?;
            warnings.extend(
                caps::of_weights(&model)?.into_iter().chain(caps::of_inputs(schema, rows.words())),
            );
        }
        warnings.iter().for_each(|warning| control.warn(warning));
        let report = report.with_evaluation(&evaluation);
        let Some(path) = &options.report else { return Ok(report) };
        let run = page::Run {
            data: page::name_of(rows.path()),
            parties: if options.clear { "in the clear" } else { "by both parties on one machine" },
            model: Some(&model),
            settings: &settings,
            report: &report,
            evaluation: &evaluation,
            test_rows: data.test.as_ref().map_or(0, Examples::len),
            curve: curve.as_ref(),
            warnings: &warnings,
            fingerprints: None,
        };
        page::write(path, &run.page()?)?;
        Ok(report)
    };
    let saved = options.output.as_deref();
    let report = finish().map_err(|why: Error| why.after_saving("the model", saved))?;
    Ok(Training { model, report })
}

impl Encoded {
    /// How `model` does on any test rows, and warnings if it has learnt too little.
    fn evaluate(
        &self,
        model: &Model<Plain>,
        settings: &Settings,
        detail: Detail,
        control: &Control,
    ) -> Result<(Evaluation, Vec<String>)> {
        let (network, recipe) = (&settings.network, Some(settings.recipe));
        control.run(1, |compute| {
            let judge = Judge { compute, cancel: &control.cancel, schema: &self.schema };
            if let Some(test) = &self.test {
                let evaluation = judge.measure(model, test, detail)?;
                let metrics = &evaluation.metrics;
                let warnings =
                    Verdict { metrics, is_test: true, network: Some(network), recipe }.warnings();
                return Ok((evaluation, warnings));
            }
            // The sample has no more rows than were trained on, so that a short run stays short.
            let trained_on = settings.schedule.steps.saturating_mul(settings.schedule.batch);
            let sample = self.training.sample(trained_on.min(ROWS_TO_CHECK));
            let metrics = &judge.measure(model, &sample, Detail::Metrics)?.metrics;
            Ok((
                Evaluation::default(),
                Verdict { metrics, is_test: false, network: Some(network), recipe }.warnings(),
            ))
        })
    }
}

impl TrainOptions {
    /// What may suit a table better than the defaults that the run has.
    fn suggestions(
        &self,
        data: &Encoded,
        settings: &Settings,
    ) -> impl Iterator<Item = &'static str> {
        let (learning, schema) = (&self.learning, &data.schema);
        let has_usual_loss = learning.loss.is_none() && learning.init.is_none();
        let has_classes = schema.classes.len() > 2 && settings.recipe.loss != Loss::Softmax;
        let has_counts = schema.label.is_some_and(|it| it.mean < 2.0 * it.deviation)
            && data.training.has_counts();
        let all = [
            (
                learning.recipe.is_none() && !settings.network.is_int8(),
                "On a table, `quotient tune` usually finds a better and cheaper model, in seconds.",
            ),
            (
                has_usual_loss && has_classes,
                "With more than two classes, --loss softmax often does better, above all where they are in an order.",
            ),
            (
                has_usual_loss && has_counts,
                "The label looks like a count: --loss poisson predicts none below zero, and keeps their mean.",
            ),
        ];
        let is_table = schema.shape()[..2] == [1, 1];
        all.into_iter().filter_map(move |(fits, note)| (fits && is_table).then_some(note))
    }

    /// Trains the model. A clear run that is to write a page also returns its learning curve.
    fn fit(
        &self,
        settings: &Settings,
        Encoded { schema, training, test }: &Encoded,
        link: Option<Link>,
        control: &Control,
    ) -> Result<(Model<Plain>, TrainingReport, Option<Curve>)> {
        let job = Job { settings: settings.clone(), schema, data: training };
        if self.clear && self.report.is_some() {
            let (model, report, curve) =
                curve::in_the_clear(control, &job, training, test.as_ref())?;
            return Ok((model, report, Some(curve)));
        }
        let (model, report) = if self.clear {
            control.run(1, |compute| {
                job.fit(compute, &control.cancel, Some(control), test.as_ref(), |_, _| Ok(()))
            })?
        } else {
            job.as_both_parties(test.as_ref(), link, control)?
        };
        Ok((model, report, None))
    }

    /// Checks all that can be checked without reading a row.
    fn check(&self, rows: &Rows, control: &Control) -> Result<()> {
        self.learning.check()?;
        ranges::check_holdout(self.holdout)?;
        ensure!(
            !self.no_stratify || self.holdout.is_some(),
            Usage,
            "--no-stratify is for --holdout"
        );
        not_both(self.holdout.is_some() && self.test.is_some(), "--holdout or --test")?;
        not_both(self.schema.is_some() && !self.reading.ignore.is_empty(), "--schema or --ignore")?;
        not_both(self.profile && self.clear, "--profile or --clear")?;
        let inputs = || {
            let schema = self.schema.as_ref().and_then(SchemaSource::path);
            let inputs = rows.paths().chain(self.test.iter().flat_map(Rows::paths)).chain(schema);
            inputs.chain(self.learning.init.as_deref())
        };
        if let Some(output) = &self.output {
            files::check_writable(output, FileKind::Model, inputs())?;
        }
        if let Some(report) = &self.report {
            page::check_apart(report, "-o", self.output.as_deref())?;
            page::check_writable(report, inputs())?;
        }
        if let Some(file) = self.test.as_ref().and_then(|test| test.file_shared_with(rows)) {
            warn_of_testing_on(file.display(), control);
        }
        Ok(())
    }

    /// Whether rows of this shape get `--scaling standard` where no scaling or schema is given. If
    /// not, their values decide, so that pictures are encoded as the same array would be.
    fn is_standard_by_default(&self, shape: [usize; 3], medium: Medium) -> bool {
        self.learning.chosen_optimizer(shape, medium, self.learning.is_regression(), None)
            == Optimizer::Momentum
    }

    fn encode(&self, rows: &Rows, order: &Order, control: &Control) -> Result<Encoded> {
        let mut reading = self.reading.checked(rows)?;
        let is_standard = |shape, medium| self.is_standard_by_default(shape, medium);
        reading.wishes.standard_by_default = Some(&is_standard);
        let given = self.schema.as_ref().map(SchemaSource::load).transpose()?;
        let given = given.or_else(|| order.init.as_ref().map(|init| init.schema.clone()));
        let given = given.map(|schema| schema.reshaped(self.reading.input)).transpose()?;
        given.iter().try_for_each(|schema| order.check_init(schema, Place::Clear))?;
        let holdout = self.holdout.map(|fraction| Holdout {
            fraction,
            seed: self.learning.seed,
            is_stratified: !self.no_stratify,
        });
        let is_inferred = given.is_none();
        let reading = Reading {
            schema: given,
            regression: self.learning.is_regression(),
            holdout,
            ..reading
        };
        let surveyed = open_labelled(rows, control)?.survey(reading)?;
        let mut schema = surveyed.schema.clone();
        if self.learning.loss == Some(Loss::Poisson) {
            surveyed.check_counts()?;
        }
        // A bad network is refused before the rows are encoded.
        order.settings(&schema, 1)?;
        if is_inferred {
            schema = self.learning.adapted(schema, surveyed.training_rows())?;
        }
        let mut remarks = Vec::new();
        let test_set =
            |test| open_labelled(test, control)?.test_set(&schema, "--test-labels", &mut remarks);
        let test = self.test.as_ref().map(test_set);
        control.tell_all(remarks.drain(..));
        let test = test.transpose()?;
        let (training, held_out) = surveyed.encode(&schema, &mut remarks)?;
        control.tell_all(remarks);
        Ok(Encoded { schema, training, test: test.or(held_out) })
    }
}

pub(super) fn warn_of_testing_on(training_file: impl std::fmt::Display, control: &Control) {
    control.warn(format!(
        "{training_file} is given both to train on and to --test, so the accuracy is measured on training rows and will be too high"
    ));
}
