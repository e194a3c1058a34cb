//! A model's metrics on labelled rows. Each call returns its report as JSON.

use crate::call::{json, run};
use crate::models::Model;
use crate::options::{Options, fill};
use crate::rows::Rows;
use pyo3::prelude::*;
use quotient_cli::{EvaluateOptions, ExplainOptions};
use std::path::PathBuf;

fn options_with_peer(given: &mut Options<'_>) -> PyResult<EvaluateOptions> {
    let mut options = EvaluateOptions::default();
    fill!(given, options, [metrics, min_rows, id, ignore]);
    options.join = given.join()?;
    options.protocol = given.protocol()?;
    Ok(options)
}

#[pyfunction]
pub(crate) fn evaluate(model: Model, rows: Rows, given: Options<'_>) -> PyResult<String> {
    run(given, move |control| json(&model.0.evaluate(&rows.0, control)?))
}

/// The explanation as JSON, and as the command's tables.
#[pyfunction]
pub(crate) fn explain(model: Model, mut given: Options<'_>) -> PyResult<(String, String)> {
    let mut options = ExplainOptions::default();
    options.rows = given.take::<Rows>("rows")?.map(|rows| rows.0);
    options.report = given.take("report")?;
    run(given, move |control| {
        let explanation = model.0.explain(&options, control)?;
        Ok((json(&explanation)?, explanation.to_string()))
    })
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
