//! The stages of an import, and how well its result agrees with the floats.

use super::budget::Budget;
use super::floats::Floats;
use super::flow::Builder;
use super::inputs::{self, Inputs, RowWishes};
use super::rounding::round;
use super::translation::{Output, check_operators, translate};
use crate::files::{Asked, Imported, TrainedModel, Weights};
use crate::onnx::OnnxFile;
use crate::read::Source;
use crate::schema::{Outputs, Scale, Schema, Wide, key, likeliest_class};
use crate::{CancelToken, Context, Control, Result, text};
use quotient_core::{Clear, Compute};
use std::collections::HashSet;

/// The most additions for a whole sample. A row of ResNet-50 takes 2^32.
const MOST_WORK: u64 = 1 << 40;
/// Two numbers agree if they differ by at most this part of the deviation of them all.
const TOLERANCE: f64 = 0.01;

pub(crate) struct Conversion<'a> {
    /// What messages call the file.
    pub(crate) name: &'a str,
    pub(crate) file: &'a OnnxFile,
    pub(crate) rows: RowWishes<'a>,
    pub(crate) class_names: &'a [String],
    pub(crate) bits: u32,
    pub(crate) budget: Budget,
    pub(crate) control: &'a Control,
}

pub(crate) struct Converted {
    pub(crate) model: TrainedModel,
    /// The rows that it was calibrated on, and on how many of them it agrees with the floats.
    pub(crate) rows: usize,
    pub(crate) agreeing: usize,
}

impl Conversion<'_> {
    /// Any fault of the file that shows without rows comes before `open` is called for them.
    pub(crate) fn run(&self, open: impl FnOnce() -> Result<Source>) -> Result<Converted> {
        let Self { name, file, control, .. } = *self;
        let inputs =
            check_operators(file).and_then(|()| Inputs::of(file, self.rows.shape)).context(name)?;
        self.budget.take(&[inputs.width(), 4]).context(name)?;
        let mut source = open()?;
        let mut schema = inputs.schema(&source, self.rows, self.bits, control)?;
        let sample = inputs::sample(&schema, &mut source, control)?;
        let wide = schema.wide().expect("it is an imported model's");
        schema.set_spans(inputs::spans(wide, schema.shape(), &sample));
        self.on_sample(&inputs, schema, sample).map_err(|why| why.in_file(name))
    }

    fn on_sample(
        &self,
        inputs: &Inputs<'_>,
        mut schema: Schema,
        mut sample: Vec<f64>,
    ) -> Result<Converted> {
        let (control, width) = (self.control, schema.width());
        let wide = schema.wide().expect("it is an imported model's").clone();
        let mut builder = Builder { floats: Floats::new(schema.shape()), budget: &self.budget };
        let flows = inputs.flows(&wide, &mut builder)?;
        let output = translate(self.file, flows, &mut builder)?;
        let outputs = self.meaning_of(&output, &mut schema)?;
        let ending = |builder: &mut Builder<'_>, by| {
            let scores = builder.scaled(output.scores.clone(), &[by])?;
            let scores = builder.settled(scores)?;
            builder.floats.clone().ending_in(scores.node)
        };
        let mut floats = ending(&mut builder, [1.0, 0.0])?;
        self.budget.check_work(floats.work())?;
        let every = (sample.len() / width).div_ceil((MOST_WORK / floats.work()) as usize);
        if every > 1 {
            sample = sample.chunks(width).step_by(every).flatten().copied().collect();
        }

        let centred =
            sample.iter().zip(wide.spans.iter().cycle()).map(|(it, span)| it - span.centre);
        let centred = Vec::from_iter(centred.map(|it| if it.is_nan() { 0.0 } else { it as f32 }));
        let pool = control.pool(1)?;
        let mut observed = floats.observe(&centred, &pool, &control.cancel)?;
        if outputs == Some(Outputs::Number) {
            let label =
                *schema.label.insert(inputs::coarse(observed.scores.iter().map(|&it| it.into())));
            floats = ending(&mut builder, [1.0 / label.deviation, -label.mean / label.deviation])?;
            observed = floats.observe(&centred, &pool, &control.cancel)?;
        }
        let units =
            wide.spans.iter().map(|span| span.step).cycle().take(schema.shape()[2]).collect();
        let (model, unit) = round(&floats, &observed, units, self.bits)?;
        let scale = outputs.map(|outputs| Scale { outputs, unit: (unit.recip() as u32).max(1) });
        let weights = Weights::Imported(Imported { model, scale });
        let model = TrainedModel { weights, schema: schema.checked_as_imported()? };
        let agreeing = pool.enter(|| {
            agreeing(&model, &sample, &observed.scores, control.compute(&pool), &control.cancel)
        })?;
        Ok(Converted { model, rows: sample.len() / width, agreeing })
    }

    /// Says what the `output`'s scores mean, and gives the `schema` its classes.
    fn meaning_of(&self, output: &Output, schema: &mut Schema) -> Result<Option<Outputs>> {
        let (count, given) = (output.scores.len(), self.class_names);
        let outputs = match output.meaning {
            Some(outputs) => outputs,
            None if count > 1 => Some(Outputs::Softmax),
            None if given.is_empty() => return Ok(Some(Outputs::Number)),
            None => Some(Outputs::LogOdds),
        };
        let classes = count.max(2);
        ensure!(
            classes <= Wide::MOST_CLASSES,
            Input,
            "it has {classes} outputs, over the limit of {} classes",
            Wide::MOST_CLASSES
        );
        ensure!(
            given.is_empty() || given.len() == classes,
            Usage,
            "it has {classes} classes, and --class-names has {}",
            text::count(given.len(), "name")
        );
        let names = if given.is_empty() { &output.classes } else { given };
        ensure!(
            names.is_empty() || names.len() == classes,
            Input,
            "it names {} classes, and scores {classes}",
            names.len()
        );
        // Lists of classes repeat names: ImageNet has two cranes.
        let mut taken = HashSet::new();
        let distinct = |class: usize| match names.get(class).filter(|name| !name.is_empty()) {
            Some(name) if taken.insert(key(name)) => name.clone(),
            Some(name) => format!("{name} ({class})"),
            None => class.to_string(),
        };
        schema.classes = (0..classes).map(distinct).collect();
        Ok(outputs)
    }
}

/// On how many rows of the `sample` the integer `model` answers as the `floats`' scores do.
fn agreeing(
    model: &TrainedModel,
    sample: &[f64],
    floats: &[f32],
    compute: Compute<'_>,
    cancel: &CancelToken,
) -> Result<usize> {
    let (structure, predictor, schema) =
        (model.structure(), model.predictor(compute)?, &model.schema);
    let mut floats = floats.chunks(floats.len() * schema.width() / sample.len());
    let mut agreeing = 0;
    for rows in sample.chunks(structure.batch() * schema.width()) {
        cancel.check()?;
        let scores =
            predictor.answer(&mut Clear(compute), schema.encode_numbers(rows), Asked::Scores)?;
        let agrees = |(own, floats): &(&[i32], &[f32])| match (structure.scale(), *floats) {
            (Some(Scale { outputs: Outputs::Number, unit }), &[float]) => {
                (f64::from(own[0]) / f64::from(unit) - f64::from(float)).abs() <= TOLERANCE
            }
            (_, &[log_odds]) => likeliest_class(own) == usize::from(log_odds > 0.0),
            _ => floats.iter().all(|&other| other <= floats[likeliest_class(own)]),
        };
        agreeing +=
            scores.words().chunks(scores.shape()[3]).zip(&mut floats).filter(agrees).count();
    }
    Ok(agreeing)
}
