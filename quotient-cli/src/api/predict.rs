//! Prediction with a whole model, and with a share of one.

use crate::files::{self, FileKind};
use crate::run::evaluation::prediction_batch;
use crate::run::shared_prediction::SharedPrediction;
use crate::schema::Encoder;
use crate::{
    Answers, Control, Event, Peer, PredictionReport, ProtocolOptions, Result, Rows, TrainedModel,
};
use quotient_core::Clear;
use std::io;
use std::path::Path;

/// The options of [`TrainedModel::predict`] and [`predict_on_shares`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PredictOptions {
    /// Whether the answers also have the last layer's sums.
    pub scores: bool,
    /// How the parties compute, on shares.
    pub protocol: ProtocolOptions,
}

impl TrainedModel {
    /// Answers raw rows, with or without their label, in the clear.
    pub fn predict(
        &self,
        rows: &Rows,
        options: &PredictOptions,
        control: &Control,
    ) -> Result<Answers> {
        let mut answers = Answers::default();
        self.predict_in_batches(rows, options, control, |batch| {
            answers.append(batch);
            Ok(())
        })?;
        Ok(answers)
    }

    /// As [`Self::predict`], in bounded memory: `take` gets the answers a batch at a time. An error
    /// from it ends the call, and is the source of the call's own.
    pub fn predict_in_batches(
        &self,
        rows: &Rows,
        options: &PredictOptions,
        control: &Control,
        mut take: impl FnMut(Answers) -> io::Result<()> + Send,
    ) -> Result<()> {
        let Self { model, schema } = self;
        let mut source = rows.open(&control.cancel)?;
        control.tell(Event::RowsRead(source.rows()));
        schema.settle_header(&mut source);
        let encoder = Encoder::new(schema, &source)?;
        let class_names = schema.classes().into();
        let remarks = control.run(1, |compute| {
            let mut engine = Clear(compute);
            let quantized = model.quantize(&mut engine)?;
            encoder.for_batches(prediction_batch(model.network()), |batch| {
                control.cancel.check()?;
                let scores = quantized.scores(&mut engine, batch)?;
                let asked = if options.scores { scores } else { scores.argmax(&mut engine)? };
                Ok(take(Answers::new(&class_names, &asked, options.scores)?)?)
            })
        })?;
        control.tell_all(remarks);
        Ok(())
    }
}

/// Answers this party's shares of `rows` with its share of a `model`, together with the `peer` that
/// holds their partners, and writes its share of the answers to `output`.
pub fn predict_on_shares(
    model: impl AsRef<Path>,
    rows: &[impl AsRef<Path>],
    output: impl AsRef<Path>,
    peer: &Peer,
    options: &PredictOptions,
    control: &Control,
) -> Result<PredictionReport> {
    let model = model.as_ref();
    let rows: Vec<&Path> = rows.iter().map(AsRef::as_ref).collect();
    let output = output.as_ref();
    let choices = options.protocol.checked()?;
    let meeting = peer.load(&choices, control)?;
    let inputs = rows.iter().copied().chain([model]).chain(peer.key_files());
    let prepared = files::check_writable(output, FileKind::Answers, inputs)
        .and_then(|()| SharedPrediction::prepare(model, &rows, output, options.scores));
    Ok(control.run(1, |compute| {
        meeting
            .with(prepared, |run, connection| run.run(connection, compute, choices.plan(), control))
    })?)
}
