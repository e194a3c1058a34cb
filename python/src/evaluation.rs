//! A model's metrics on labelled rows. Each call returns its report as JSON.

use crate::call::{json, run};
use crate::models::Model;
use crate::options::{Options, fill};
use crate::rows::Rows;
use pyo3::prelude::*;
use quotient_cli::EvaluateOptions;
use std::path::PathBuf;

fn options_with_peer(given: &mut Options<'_>) -> PyResult<EvaluateOptions> {
    let mut options = EvaluateOptions::default();
    fill!(given, options, [metrics, min_rows, id, ignore]);
    options.protocol = given.protocol()?;
    Ok(options)
}

#[pyfunction]
pub(crate) fn evaluate(model: Model, rows: Rows, given: Options<'_>) -> PyResult<String> {
    run(given, move |control| json(&model.0.evaluate(&rows.0, control)?))
}

#[pyfunction]
pub(crate) fn evaluate_jointly(
    model: PathBuf,
    rows: Rows,
    mut given: Options<'_>,
) -> PyResult<String> {
    let peer = given.peer()?;
    let options = options_with_peer(&mut given)?;
    run(given, move |control| {
        json(&quotient_cli::evaluate_jointly(model, &rows.0, &peer, &options, control)?)
    })
}

#[pyfunction]
pub(crate) fn evaluate_on_shares(
    model: PathBuf,
    shares: Vec<PathBuf>,
    mut given: Options<'_>,
) -> PyResult<String> {
    let peer = given.peer()?;
    let options = options_with_peer(&mut given)?;
    run(given, move |control| {
        json(&quotient_cli::evaluate_on_shares(model, &shares, &peer, &options, control)?)
    })
}
