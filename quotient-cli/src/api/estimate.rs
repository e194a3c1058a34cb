//! The cost of a run before it starts.

use crate::cost::{Count, Speeds};
use crate::files::Structure;
use crate::schema::MAX_CLASSES;
use crate::schema::{Medium, Standard};
use crate::settings::problem::Problem;
use crate::settings::protocol::plan_for_query;
use crate::settings::settled::{Hardware, Settings};
use crate::{
    Control, Estimate, LearningOptions, ProtocolOptions, Result, Schema, TrainedModel, ranges,
};
use quotient_core::Bounds;

/// The options of [`estimate`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct EstimateOptions {
    input: [usize; 3],
    bounds: Bounds,
    classes: Classes,
    label: Option<Standard>,
    is_binned: bool,
    medium: Medium,
    model: Option<Structure>,
    /// Whether inputs can be negative. By default the schema decides. Without a schema, all inputs
    /// can be but those of an image.
    pub signed: Option<bool>,
    /// The number of training rows: by default 60,000.
    pub rows: u64,
    /// The machines of each party, as under `train --mpi`: by default 1. Each pair of them is taken to
    /// have a link of its own. [`Control::cores`] gives the cores of each.
    pub workers: usize,
    /// Whether to estimate [`query`](crate::query) on one batch, instead of training.
    pub predict: bool,
    /// The model and its training.
    pub learning: LearningOptions,
    /// How the parties compute.
    pub protocol: ProtocolOptions,
}

#[derive(Clone, Debug)]
enum Classes {
    /// This many classes. It is not used for a regression.
    Counted(usize),
    /// A schema's classes. There are none if its label is a number.
    Named(Vec<String>),
}

impl EstimateOptions {
    /// Options for rows of this height, width and channels, with this many `classes`, named 0, 1
    /// and so on. With [`LearningOptions::regression`], `classes` is not used.
    pub fn new(input: [usize; 3], classes: usize) -> Self {
        let is_image = input[0] > 1 && input[1] > 1;
        Self {
            input,
            bounds: bounds_of(!is_image),
            classes: Classes::Counted(classes),
            label: None,
            is_binned: false,
            medium: Medium::Array,
            model: None,
            signed: None,
            rows: 60_000,
            workers: 1,
            predict: false,
            learning: LearningOptions::default(),
            protocol: ProtocolOptions::default(),
        }
    }

    /// For rows that `schema` encodes.
    pub fn of_schema(schema: &Schema) -> Self {
        let classes = Classes::Named(schema.classes.clone());
        Self {
            bounds: schema.bounds(),
            classes,
            label: schema.label,
            is_binned: schema.is_binned(),
            medium: schema.medium(),
            ..Self::new(schema.shape(), 0)
        }
    }

    /// For a [`query`](crate::query) to this `model`. Of [`Self::learning`], only the batch counts,
    /// which is one row by default.
    pub fn of_model(model: &TrainedModel) -> Self {
        Self { model: Some(model.structure()), predict: true, ..Self::of_schema(&model.schema) }
    }

    fn class_names(&self) -> Result<Vec<String>> {
        match self.classes {
            Classes::Named(ref names) => Ok(names.clone()),
            Classes::Counted(_) if self.learning.is_regression() => Ok(Vec::new()),
            Classes::Counted(count @ 2..=MAX_CLASSES) => {
                Ok((0..count).map(|class| class.to_string()).collect())
            }
            Classes::Counted(count) => Err(error!(
                Usage,
                "--classes: a network has 2 to {MAX_CLASSES} classes, not {count}"
            )),
        }
    }
}

fn bounds_of(is_signed: bool) -> Bounds {
    Bounds::new(if is_signed { -127 } else { 0 }, 127)
}

/// Counts a run's bytes, rounds and memory, and times this machine for about a second to estimate
/// how long it takes.
pub fn estimate(options: &EstimateOptions, control: &Control) -> Result<Estimate> {
    let EstimateOptions { input, rows, medium, .. } = *options;
    ranges::check("--rows", Some(rows), ranges::ROWS)?;
    ranges::check("--workers", Some(options.workers), ranges::WORKERS)?;
    ensure!(!options.predict || options.workers == 1, Usage, "--workers is for training");
    ranges::check_shape(Some(input))?;
    let choices = options.protocol.checked()?;
    let cores = control.cores_of_each(2)?;
    let of_query = |model: &Structure, rows: u64| {
        let plan = plan_for_query(choices.plan(), model, rows);
        let count = Count::of_batch(model, plan, rows)?;
        Ok(count.estimate(&Speeds::measure(control, plan)?, choices.link(), cores))
    };
    if let Some(model) = &options.model {
        ensure!(options.predict, Usage, "--model is for --predict");
        ranges::check("--batch", options.learning.batch, 1..=model.batch() as u64)?;
        return of_query(model, options.learning.batch.unwrap_or(1));
    }
    let bounds = options.signed.map_or(options.bounds, bounds_of);
    let init = options.learning.load_init()?;
    let problem = Problem {
        rows,
        input,
        bounds,
        classes: &options.class_names()?,
        label: options.label,
        is_binned: options.is_binned,
        medium,
        init: init.as_ref(),
    };
    let settings = options.learning.settings(problem, choices.plan())?;
    if options.predict {
        let Settings { ref network, weight_bits, has_bias, schedule, .. } = settings;
        return of_query(&Structure::network(network, weight_bits, has_bias), schedule.batch);
    }
    let is_loopback = choices.link().is_none();
    let settings = settings.on(Hardware { cores, workers: options.workers, is_loopback })?;
    let count = Count::of_training(&settings)?;
    Ok(count.estimate(&Speeds::measure(control, settings.plan)?, choices.link(), cores))
}
