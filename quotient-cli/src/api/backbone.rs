//! An imported model without its last layer, which runs on an owner's rows in the clear.

use crate::base::machine::in_parallel;
use crate::files::{Weights, prediction_batch};
use crate::read::{Array, Backbone};
use crate::schema::{Schema, check_array};
use crate::{Context, Control, Event, Progress, Result, TrainedModel, text};
use quotient_core::graph::Weighted;
use quotient_core::{Clear, Compute, Plain, Pool};
use std::ops::Range;
use std::path::Path;
use std::time::Instant;

pub(super) struct Extractor {
    name: String,
    sha256: String,
    whole: (Weighted<Plain>, Schema),
    /// Without the last layer, and for the shape that is wanted.
    fitted: Option<(Weighted<Plain>, Schema)>,
    control: Control,
}

impl Extractor {
    pub(super) fn load(path: &Path, control: &Control) -> Result<Self> {
        let (model, name) =
            (TrainedModel::load(path).context("--backbone")?, path.display().to_string());
        let sha256 = model.weights_sha256();
        let Weights::Imported(imported) = model.weights else {
            bail!(
                Usage,
                "--backbone takes a model from `quotient import`, and {name} was trained here; --init starts from that"
            )
        };
        let whole = (imported.model, model.schema);
        Ok(Self { name, sha256, whole, fitted: None, control: control.clone() })
    }
}

impl Backbone<Array> for Extractor {
    fn sha256(&self) -> &str {
        &self.sha256
    }

    fn fit(&mut self, rows: &mut Array, wanted: Option<[usize; 3]>) -> Result<([usize; 3], usize)> {
        let (model, schema) = &self.whole;
        let input = wanted.unwrap_or(schema.shape());
        let headless = model.without_head(input).map_err(|why| {
            let ([input, own], name) = ([input, schema.shape()].map(text::shape), &self.name);
            error!(
                Usage,
                "--backbone {name}, which was made for {own}, gives no features of {input}: {why}"
            )
        })?;
        let (schema, features) = (schema.for_input(input), headless.graph().outputs());
        rows.stream_pictures();
        schema.fit(rows)?;
        check_array(&schema, rows)?;
        self.fitted = Some((headless, schema));
        Ok((input, features))
    }

    fn extract(&self, rows: &Array, wanted: Range<usize>, all: bool) -> Result<Vec<i32>> {
        let (model, schema) = self.fitted.as_ref().expect("it has been fitted");
        let (control, started) = (&self.control, Instant::now());
        let tell = |done: usize| {
            let (done, steps) = (done as u64, wanted.len() as u64);
            let seconds = started.elapsed().as_secs_f64();
            if all {
                control.tell(Event::Extracting(Progress {
                    done,
                    steps,
                    resumed_steps: 0,
                    seconds,
                    bytes: 0,
                }));
            }
        };
        // Each thread has batches of its own, so that none waits for another within a layer.
        let pool = control.pool(1)?;
        let most = prediction_batch(model.graph().widest());
        let batch = wanted.len().div_ceil(pool.threads()).clamp(1, most);
        let mut batches =
            wanted.clone().step_by(batch).map(|first| first..wanted.end.min(first + batch));
        let (mut features, width) = (Vec::new(), model.graph().outputs());
        tell(0);
        while features.len() < wanted.len() * width && (all || features.is_empty()) {
            // Files are decoded on all threads already, if they are read in order.
            let early =
                |range: Range<usize>| rows.pictures().map(|_| schema.encode_wide(rows, range));
            let jobs = batches.by_ref().take(pool.threads()).map(|it| (early(it.clone()), it));
            let run = |(early, range): (Option<Result<_>>, _)| {
                let batch = early.unwrap_or_else(|| schema.encode_wide(rows, range))?;
                Result::<_>::Ok(
                    model
                        .scores(&mut Clear(Compute::serial(control.backend().kernels())), batch)?,
                )
            };
            for made in in_parallel(&pool, jobs, run) {
                features.extend_from_slice(made?.words());
            }
            tell(features.len() / width);
        }
        Ok(features)
    }
}
