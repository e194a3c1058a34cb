//! What data owners do before and after a run.

use crate::call::{json, run, without_gil};
use crate::errors::misuse;
use crate::models::{Model, Schema};
use crate::options::Options;
use crate::prediction::Answers;
use crate::rows::Rows;
use pyo3::prelude::*;
use quotient_cli::{AlignOptions, RevealOptions, Revealed, SchemaOptions, ShareOptions};
use std::path::PathBuf;

/// The key's file, the public one, and the fingerprint.
#[pyfunction]
pub(crate) fn keygen(py: Python<'_>, name: PathBuf) -> PyResult<(PathBuf, PathBuf, String)> {
    without_gil(py, || quotient_cli::keygen(name))
        .map(|files| (files.key, files.public, files.fingerprint))
}

#[pyfunction]
pub(crate) fn infer_schema(
    rows: Rows,
    mut given: Options<'_>,
    listener: &Bound<'_, PyAny>,
) -> PyResult<Schema> {
    let mut options = SchemaOptions::default();
    options.reading = given.reading()?;
    given.fill("regression", &mut options.regression)?;
    given.fill("no_label", &mut options.no_label)?;
    given.fill("classes", &mut options.classes)?;
    given.fill("names_rare_text", &mut options.names_rare_text)?;
    options.id = given.take("id")?;
    run(given, listener, move |control| quotient_cli::infer_schema(&rows.0, &options, control))
        .map(Schema)
}

#[pyfunction]
pub(crate) fn merge_schemas(
    schemas: Vec<Bound<'_, PyAny>>,
    given: Options<'_>,
    listener: &Bound<'_, PyAny>,
) -> PyResult<Schema> {
    let schemas = schemas.iter().map(Schema::source).collect::<PyResult<Vec<_>>>()?;
    run(given, listener, move |control| quotient_cli::merge_schemas(&schemas, None, control))
        .map(Schema)
}

#[pyfunction]
pub(crate) fn align(
    rows: Rows,
    mut given: Options<'_>,
    listener: &Bound<'_, PyAny>,
) -> PyResult<String> {
    let peer = given.peer()?;
    let options = AlignOptions::new(&given.need::<String>("id")?, given.need::<PathBuf>("output")?);
    run(given, listener, move |control| {
        json(&quotient_cli::align(&rows.0, &peer, &options, control)?)
    })
}

#[pyfunction]
pub(crate) fn share(
    rows: Rows,
    mut given: Options<'_>,
    listener: &Bound<'_, PyAny>,
) -> PyResult<(PathBuf, PathBuf)> {
    let schema = given.schema()?.ok_or_else(|| misuse(listener.py(), "schema must be given"))?;
    let mut options = ShareOptions::new(schema, given.need::<PathBuf>("output")?);
    options.input = given.take("input")?;
    options.id = given.take("id")?;
    run(given, listener, move |control| {
        Ok(quotient_cli::share(&rows.0, &options, control)?.paths.into())
    })
}

#[derive(IntoPyObject)]
pub(crate) enum Joined {
    Model(Model),
    Answers(Answers),
}

#[pyfunction]
pub(crate) fn reveal(
    first: PathBuf,
    second: PathBuf,
    mut given: Options<'_>,
    listener: &Bound<'_, PyAny>,
) -> PyResult<Joined> {
    let mut options = RevealOptions::default();
    given.fill("probabilities", &mut options.probabilities)?;
    options.threshold = given.take("threshold")?;
    run(given, listener, move |control| {
        match quotient_cli::reveal(first, second, &options, control)? {
            Revealed::Model(model) => Ok(Joined::Model(model.into())),
            Revealed::Answers(batches) => {
                let mut answers = Answers::default();
                for batch in batches {
                    answers.add(batch?)?;
                }
                Ok(Joined::Answers(answers))
            }
            _ => {
                Err(std::io::Error::other("these shares hold something that Python cannot take")
                    .into())
            }
        }
    })
}
