//! Training, and choosing what to train.

use crate::call::{json, run};
use crate::models::{Model, Schema};
use crate::options::{Options, fill};
use crate::rows::Rows;
use pyo3::prelude::*;
use quotient_cli::{EstimateOptions, SharedTrainOptions, TrainOptions, TuneOptions};
use std::path::PathBuf;

/// The model, and the report as JSON.
#[pyfunction]
pub(crate) fn train(rows: Rows, mut given: Options<'_>) -> PyResult<(Model, String)> {
    let mut options = TrainOptions::default();
    options.reading = given.reading()?;
    options.schema = given.schema()?;
    options.learning = given.learning()?;
    options.protocol = given.protocol()?;
    given.fill("clear", &mut options.clear)?;
    options.test = given.take::<Rows>("test")?.map(|test| test.0);
    fill!(given, options, [holdout, no_stratify, test_every, patience, profile, output, report]);
    run(given, move |control| {
        let training = quotient_cli::train(&rows.0, &options, control)?;
        Ok((training.model.into(), json(&training.report)?))
    })
}

/// The options for training with a peer, except the test data.
fn options_with_peer(given: &mut Options<'_>) -> PyResult<SharedTrainOptions> {
    let mut options = SharedTrainOptions::default();
    options.learning = given.learning()?;
    options.protocol = given.protocol()?;
    fill!(given, options, [holdout, id, metrics, test_every, patience]);
    options.schema = given.schema()?;
    options.join = given.join()?;
    fill!(given, options, [input, checkpoint]);
    given.fill_seconds("checkpoint_every", &mut options.checkpoint_every)?;
    fill!(given, options, [reconnect, min_rows, profile]);
    options.reveal_to = given.word("reveal_to")?;
    fill!(given, options, [output, report]);
    Ok(options)
}

#[pyfunction]
pub(crate) fn train_jointly(
    rows: Rows,
    mut given: Options<'_>,
) -> PyResult<(Option<Model>, String)> {
    let peer = given.peer()?;
    let mut options = options_with_peer(&mut given)?;
    options.test_rows = given.take::<Rows>("test")?.map(|test| test.0);
    run(given, move |control| {
        let training = quotient_cli::train_jointly(&rows.0, &peer, &options, control)?;
        Ok((training.model.map(Model::from), json(&training.report)?))
    })
}

#[pyfunction]
pub(crate) fn train_on_shares(shares: Vec<PathBuf>, mut given: Options<'_>) -> PyResult<String> {
    let peer = given.peer()?;
    let mut options = options_with_peer(&mut given)?;
    given.fill("test", &mut options.test)?;
    run(given, move |control| {
        json(&quotient_cli::train_on_shares(&shares, &peer, &options, control)?)
    })
}

/// The comparison as JSON, and as the command's table.
#[pyfunction]
pub(crate) fn tune(rows: Rows, mut given: Options<'_>) -> PyResult<(String, String)> {
    let mut options = TuneOptions::default();
    options.reading = given.reading()?;
    options.schema = given.schema()?;
    fill!(given, options, [regression, folds, seed]);
    options.protocol = given.protocol()?;
    options.report = given.take("report")?;
    run(given, move |control| {
        let tuning = quotient_cli::tune(&rows.0, &options, control)?;
        Ok((json(&tuning)?, tuning.to_string()))
    })
}

#[pyfunction]
pub(crate) fn estimate(mut given: Options<'_>) -> PyResult<String> {
    let mut options =
        match (given.take::<Model>("model")?, given.take::<Bound<'_, Schema>>("schema")?) {
            (Some(model), _) => EstimateOptions::of_model(&model.0),
            (_, Some(schema)) => EstimateOptions::of_schema(&schema.get().0),
            _ => EstimateOptions::new(given.need("input")?, given.take("classes")?.unwrap_or(2)),
        };
    fill!(given, options, [signed, rows, predict]);
    options.learning = given.learning()?;
    options.protocol = given.protocol()?;
    run(given, move |control| json(&quotient_cli::estimate(&options, control)?))
}
