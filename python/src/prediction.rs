//! Every kind of prediction.

use crate::call::{json, run};
use crate::models::Model;
use crate::options::{Options, fill};
use crate::rows::Rows;
use pyo3::prelude::*;
use quotient_cli::{PredictOptions, QueryOptions, ServeOptions};
use std::path::PathBuf;

/// Batches of answers, as the bytes of NumPy arrays. What was not asked for is empty.
#[derive(Default, IntoPyObject)]
pub(crate) struct Answers {
    class_names: Vec<String>,
    classes: Vec<u8>,
    top: Vec<u8>,
    numbers: Vec<u8>,
    scores: Vec<u8>,
    probabilities: Vec<u8>,
    ids: Vec<String>,
    id_names: Vec<String>,
    unmatched_rows: Option<Vec<usize>>,
}

impl Answers {
    pub(crate) fn add(&mut self, batch: quotient_cli::Answers) -> std::io::Result<()> {
        batch.class_names().clone_into(&mut self.class_names);
        self.classes.extend(bytemuck::cast_slice::<_, u8>(batch.classes()));
        self.top.extend(bytemuck::cast_slice::<_, u8>(batch.top().unwrap_or_default()));
        self.numbers.extend(bytemuck::cast_slice::<_, u8>(batch.numbers().unwrap_or_default()));
        self.scores.extend(bytemuck::cast_slice::<_, u8>(batch.scores().unwrap_or_default()));
        self.probabilities
            .extend(bytemuck::cast_slice::<_, u8>(batch.probabilities().unwrap_or_default()));
        batch.id_names().clone_into(&mut self.id_names);
        self.ids.extend_from_slice(batch.ids().unwrap_or_default());
        Ok(())
    }
}

fn predict_options(given: &mut Options<'_>) -> PyResult<PredictOptions> {
    let mut options = PredictOptions::default();
    fill!(given, options, [scores, probabilities, threshold, top, id, sort_by_id]);
    options.reveal_to = given.word("reveal_to")?;
    given.fill("ignore", &mut options.ignore)?;
    options.join = given.join()?;
    options.protocol = given.protocol()?;
    Ok(options)
}

#[pyfunction]
pub(crate) fn predict(model: Model, rows: Rows, mut given: Options<'_>) -> PyResult<Answers> {
    let options = predict_options(&mut given)?;
    run(given, move |control| {
        let mut answers = Answers::default();
        model.0.predict_in_batches(&rows.0, &options, control, |batch| answers.add(batch))?;
        Ok(answers)
    })
}

#[pyfunction]
pub(crate) fn predict_jointly(
    model: PathBuf,
    rows: Rows,
    mut given: Options<'_>,
) -> PyResult<Answers> {
    let peer = given.peer()?;
    let options = predict_options(&mut given)?;
    run(given, move |control| {
        let mut answers = Answers::default();
        let report =
            quotient_cli::predict_jointly(model, &rows.0, &peer, &options, control, |batch| {
                answers.add(batch)
            })?;
        Ok(Answers { unmatched_rows: report.unmatched_rows, ..answers })
    })
}

#[pyfunction]
pub(crate) fn predict_on_shares(
    model: PathBuf,
    shares: Vec<PathBuf>,
    mut given: Options<'_>,
) -> PyResult<String> {
    let peer = given.peer()?;
    let output: PathBuf = given.need("output")?;
    let options = predict_options(&mut given)?;
    run(given, move |control| {
        json(&quotient_cli::predict_on_shares(model, &shares, output, &peer, &options, control)?)
    })
}

#[pyfunction]
pub(crate) fn serve(model: Model, mut given: Options<'_>) -> PyResult<()> {
    let allow: Vec<PathBuf> = given.need("allow")?;
    let mut options =
        ServeOptions::new(&given.need::<String>("listen")?, given.need::<PathBuf>("key")?, allow);
    fill!(given, options, [scores, top, max_clients, max_batch]);
    given.fill_seconds("idle", &mut options.idle)?;
    given.fill("binding", &mut options.binding)?;
    options.protocol = given.protocol()?;
    options.wire = given.wire()?;
    run(given, move |control| quotient_cli::serve(&model.0, &options, control))
}

#[pyfunction]
pub(crate) fn query(rows: Rows, mut given: Options<'_>) -> PyResult<Answers> {
    let address: String = given.need("connect")?;
    let mut options =
        QueryOptions::new(&address, given.need::<PathBuf>("key")?, given.need::<PathBuf>("peer")?);
    fill!(given, options, [scores, probabilities, threshold, top, id]);
    given.fill_seconds("timeout", &mut options.timeout)?;
    given.fill_seconds("wait", &mut options.wait)?;
    options.protocol = given.protocol()?;
    options.wire = given.wire()?;
    options.proxy = given.proxy()?;
    run(given, move |control| {
        let mut answers = Answers::default();
        quotient_cli::query(&rows.0, &options, control, |batch| answers.add(batch))?;
        Ok(answers)
    })
}
