//! Training, and choosing what to train.

use crate::call::{json, run};
use crate::models::{Model, Schema};
use crate::options::Options;
use crate::rows::Rows;
use pyo3::prelude::*;
use quotient_cli::{EstimateOptions, SharedTrainOptions, TrainOptions, TuneOptions};
use std::path::PathBuf;

/// The model, and the report as JSON.
#[pyfunction]
pub(crate) fn train(
    rows: Rows,
    mut given: Options<'_>,
    listener: &Bound<'_, PyAny>,
) -> PyResult<(Model, String)> {
    let mut options = TrainOptions::default();
    options.reading = given.reading()?;
    options.schema = given.schema()?;
    options.learning = given.learning()?;
    options.protocol = given.protocol()?;
    given.fill("clear", &mut options.clear)?;
    options.test = given.take::<Rows>("test")?.map(|test| test.0);
    options.holdout = given.take("holdout")?;
    given.fill("no_stratify", &mut options.no_stratify)?;
    given.fill("profile", &mut options.profile)?;
    options.output = given.take("output")?;
    options.report = given.take("report")?;
    run(given, listener, move |control| {
        let training = quotient_cli::train(&rows.0, &options, control)?;
        Ok((training.model.into(), json(&training.report)?))
    })
}

/// The options for training with a peer, except the test data.
fn options_with_peer(given: &mut Options<'_>) -> PyResult<SharedTrainOptions> {
    let mut options = SharedTrainOptions::default();
    options.learning = given.learning()?;
    options.protocol = given.protocol()?;
    options.holdout = given.take("holdout")?;
    options.id = given.take("id")?;
    given.fill("metrics", &mut options.metrics)?;
    options.schema = given.schema()?;
    options.input = given.take("input")?;
    options.checkpoint = given.take("checkpoint")?;
    given.fill_seconds("checkpoint_every", &mut options.checkpoint_every)?;
    given.fill("reconnect", &mut options.reconnect)?;
    given.fill("min_rows", &mut options.min_rows)?;
    given.fill("profile", &mut options.profile)?;
    options.reveal_to = given.reveal_to()?;
    options.output = given.take("output")?;
    options.report = given.take("report")?;
    Ok(options)
}

#[pyfunction]
pub(crate) fn train_jointly(
    rows: Rows,
    mut given: Options<'_>,
    listener: &Bound<'_, PyAny>,
) -> PyResult<(Option<Model>, String)> {
    let peer = given.peer()?;
    let mut options = options_with_peer(&mut given)?;
    options.test_rows = given.take::<Rows>("test")?.map(|test| test.0);
    run(given, listener, move |control| {
        let training = quotient_cli::train_jointly(&rows.0, &peer, &options, control)?;
        Ok((training.model.map(Model::from), json(&training.report)?))
    })
}

#[pyfunction]
pub(crate) fn train_on_shares(
    shares: Vec<PathBuf>,
    mut given: Options<'_>,
    listener: &Bound<'_, PyAny>,
) -> PyResult<String> {
    let peer = given.peer()?;
    let mut options = options_with_peer(&mut given)?;
    given.fill("test", &mut options.test)?;
    run(given, listener, move |control| {
        json(&quotient_cli::train_on_shares(&shares, &peer, &options, control)?)
    })
}

/// The comparison as JSON, and as the command's table.
#[pyfunction]
pub(crate) fn tune(
    rows: Rows,
    mut given: Options<'_>,
    listener: &Bound<'_, PyAny>,
) -> PyResult<(String, String)> {
    let mut options = TuneOptions::default();
    options.reading = given.reading()?;
    options.schema = given.schema()?;
    given.fill("regression", &mut options.regression)?;
    given.fill("folds", &mut options.folds)?;
    given.fill("seed", &mut options.seed)?;
    options.protocol = given.protocol()?;
    options.report = given.take("report")?;
    run(given, listener, move |control| {
        let tuning = quotient_cli::tune(&rows.0, &options, control)?;
        Ok((json(&tuning)?, tuning.to_string()))
    })
}

#[pyfunction]
pub(crate) fn estimate(mut given: Options<'_>, listener: &Bound<'_, PyAny>) -> PyResult<String> {
    let mut options = match given.take::<Bound<'_, Schema>>("schema")? {
        Some(schema) => EstimateOptions::of_schema(&schema.get().0),
        None => EstimateOptions::new(given.need("input")?, given.take("classes")?.unwrap_or(2)),
    };
    options.signed = given.take("signed")?;
    given.fill("rows", &mut options.rows)?;
    given.fill("predict", &mut options.predict)?;
    options.learning = given.learning()?;
    options.protocol = given.protocol()?;
    run(given, listener, move |control| json(&quotient_cli::estimate(&options, control)?))
}
