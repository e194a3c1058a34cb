//! Training on plain rows.

use super::estimate::tell_if_long;
use super::schema::open_labelled;
use crate::cost::{Here, check_fits};
use crate::data::{Dataset, Examples, Reading};
use crate::files::{self, FileKind, Room};
use crate::run::{Init, Problem, local};
use crate::{
    Confusion, Control, LearningOptions, ProtocolOptions, ReadOptions, Result, Rows, Schema,
    SchemaSource, TrainedModel, TrainingReport, misuse, ranges,
};
use anyhow::ensure;
use quotient_core::Plan;
use std::path::PathBuf;
use std::sync::Arc;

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
    /// Rows to measure the accuracy on.
    pub test: Option<Rows>,
    /// The fraction of the rows to keep out of training, and measure the accuracy on instead.
    pub holdout: Option<f64>,
    /// Whether to find out where a step's time, bytes and rounds go.
    pub profile: bool,
    /// Where to write the model, if anywhere. It is checked before training starts.
    pub output: Option<PathBuf>,
}

/// The outcome of [`train`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Training {
    /// The model.
    pub model: TrainedModel,
    /// What the run did and cost.
    pub report: TrainingReport,
    /// How the model classed the test rows, if there are any and the label has classes.
    pub confusion: Option<Confusion>,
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
    let init = options.learning.load_init()?;
    let Encoded { schema, training, test } =
        options.encode(rows, init.as_ref(), choices.plan(), control)?;
    let problem = Problem::of(&schema, training.len(), init.as_ref());
    let mut settings = options.learning.settings(problem, choices.plan())?;
    settings.profile = options.profile;
    if let Some(output) = &options.output {
        let bytes = TrainedModel::most_bytes(&settings.network, settings.has_bias, &schema);
        // The room is not kept, since a process that is killed would leave its filler behind.
        drop(Room::take(output, bytes)?);
    }
    check_fits(&settings, if options.clear { Here::Clear } else { Here::BothParties })?;
    control.tell_all(schema.summary());
    control.tell_all(settings.summary());

    let (model, mut report) = if options.clear {
        local::in_the_clear(control, &settings, &training)?
    } else {
        tell_if_long(&settings, choices.link(), control)?;
        local::securely(control, &settings, choices.link(), &training)?
    };
    let model = TrainedModel { model, schema };
    if let Some(output) = &options.output {
        model.save(output)?;
    }
    let classed = test.filter(|_| model.schema.label.is_none());
    let confusion =
        classed.map(|test| Confusion::measure(control, &model.model, &test)).transpose()?;
    report.weights_sha256 = Some(model.weights_sha256());
    report.accuracy = confusion.as_ref().map(Confusion::accuracy);
    Ok(Training { model, report, confusion })
}

impl TrainOptions {
    /// Checks all that can be checked without reading a row.
    fn check(&self, rows: &Rows, control: &Control) -> anyhow::Result<()> {
        self.learning.check()?;
        ensure!(
            self.holdout.is_none_or(ranges::is_fraction),
            misuse("--holdout must be between 0 and 1, such as 0.2")
        );
        for (are_both_given, names) in [
            (self.holdout.is_some() && self.test.is_some(), "--holdout or --test"),
            (self.schema.is_some() && !self.reading.ignore.is_empty(), "--schema or --ignore"),
            (self.profile && self.clear, "--profile or --clear"),
        ] {
            ensure!(!are_both_given, misuse(format!("give {names}, not both")));
        }
        if let Some(output) = &self.output {
            let schema = self.schema.as_ref().and_then(SchemaSource::path);
            let inputs = rows.paths().chain(self.test.iter().flat_map(Rows::paths)).chain(schema);
            let inputs = inputs.chain(self.learning.init.as_deref());
            files::check_writable(output, FileKind::Model, inputs)?;
        }
        if let Some(test) = self.test.as_ref().and_then(Rows::path)
            && rows.path().is_some_and(|training| files::is_same_file(test, training))
        {
            warn_of_testing_on(test.display(), control);
        }
        Ok(())
    }

    fn encode(
        &self,
        rows: &Rows,
        init: Option<&Arc<Init>>,
        plan: Plan,
        control: &Control,
    ) -> anyhow::Result<Encoded> {
        let reading = self.reading.checked(rows)?;
        let given = self.schema.as_ref().map(SchemaSource::load).transpose()?;
        let given = given.or_else(|| init.map(|init| init.schema.clone()));
        let given = given.map(|schema| schema.reshaped(self.reading.input)).transpose()?;
        if let Some((init, schema)) = init.zip(given.as_ref()) {
            init.check_suits(schema, None)?;
        }
        let holdout = self.holdout.map(|fraction| (fraction, self.learning.seed));
        let reading =
            Reading { schema: given, regression: self.learning.regression, holdout, ..reading };
        let surveyed = open_labelled(rows, control)?.survey(reading)?;
        let schema = surveyed.schema.clone();
        // A bad network is refused before the rows are encoded.
        self.learning.settings(Problem::of(&schema, 1, init), plan)?;
        let mut remarks = Vec::new();
        let test = self
            .test
            .as_ref()
            .map(|test| open_labelled(test, control)?.test_set(&schema, &mut remarks));
        control.tell_all(remarks.drain(..));
        let test = test.transpose()?;
        let (training, held_out) = surveyed.encode(&mut remarks)?;
        control.tell_all(remarks);
        Ok(Encoded { schema, training, test: test.or(held_out) })
    }
}

pub(super) fn warn_of_testing_on(training_file: impl std::fmt::Display, control: &Control) {
    control.warn(format!(
        "{training_file} is given both to train on and to --test, so the accuracy is measured on training rows and will be too high"
    ));
}
