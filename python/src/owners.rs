//! What data owners do before and after a run.

use crate::call::{json, run, without_gil};
use crate::models::{Model, Schema};
use crate::options::{Options, fill};
use crate::prediction::Answers;
use crate::rows::Rows;
use pyo3::prelude::*;
use quotient_cli::{AlignOptions, RevealOptions, Revealed, SchemaOptions, ShareOptions};
use std::io;
use std::path::PathBuf;

/// The key's file, the public one, and the fingerprint.
#[pyfunction]
pub(crate) fn keygen(py: Python<'_>, name: PathBuf) -> PyResult<(PathBuf, PathBuf, String)> {
    without_gil(py, || quotient_cli::keygen(name))
        .map(|files| (files.key, files.public, files.fingerprint))
}

#[pyfunction]
pub(crate) fn infer_schema(rows: Rows, mut given: Options<'_>) -> PyResult<Schema> {
    let mut options = SchemaOptions::default();
    options.reading = given.reading()?;
    fill!(given, options, [regression, no_label, classes, names_rare_text, id]);
    run(given, move |control| quotient_cli::infer_schema(&rows.0, &options, control)).map(Schema)
}

#[pyfunction]
pub(crate) fn merge_schemas(
    schemas: Vec<Bound<'_, PyAny>>,
    given: Options<'_>,
) -> PyResult<Schema> {
    let schemas = schemas.iter().map(Schema::source).collect::<PyResult<Vec<_>>>()?;
    run(given, move |control| quotient_cli::merge_schemas(&schemas, None, control)).map(Schema)
}

#[pyfunction]
pub(crate) fn align(rows: Rows, mut given: Options<'_>) -> PyResult<String> {
    let peer = given.peer()?;
    let output: PathBuf = given.need("output")?;
    let mut options = given
        .take::<String>("id")?
        .map_or(AlignOptions::by_position(&output), |id| AlignOptions::new(&id, &output));
    options.join = given.join()?;
    run(given, move |control| json(&quotient_cli::align(&rows.0, &peer, &options, control)?))
}

#[pyfunction]
pub(crate) fn share(rows: Rows, mut given: Options<'_>) -> PyResult<(PathBuf, PathBuf)> {
    let schema = given.schema()?.ok_or_else(|| given.misuse("schema must be given"))?;
    let mut options = ShareOptions::new(schema, given.need::<PathBuf>("output")?);
    fill!(given, options, [input, id, trim_zeros]);
    options.scaling = given.word("scaling")?;
    run(given, move |control| Ok(quotient_cli::share(&rows.0, &options, control)?.paths.into()))
}

#[expect(clippy::large_enum_variant, reason = "there is one for a call")]
#[derive(IntoPyObject)]
pub(crate) enum Joined {
    Model(Model),
    Answers(Answers),
}

#[pyfunction]
pub(crate) fn reveal(first: PathBuf, second: PathBuf, mut given: Options<'_>) -> PyResult<Joined> {
    let mut options = RevealOptions::default();
    fill!(given, options, [probabilities, threshold]);
    run(given, move |control| match quotient_cli::reveal(first, second, &options, control)? {
        Revealed::Model(model) => Ok(Joined::Model(model.into())),
        Revealed::Answers(batches) => {
            let mut answers = Answers::default();
            for batch in batches {
                answers.add(batch?)?;
            }
            Ok(Joined::Answers(answers))
        }
        _ => Err(io::Error::other("these shares hold something that Python cannot take").into()),
    })
}
