//! Prediction with a whole model, and with a peer.

use super::answers::{Interpreter, Wanted};
use super::reading::{open_labelled, open_unlabelled};
use crate::answering::joint::JointPrediction;
use crate::answering::shared::SharedPrediction;
use crate::data::{ColumnsToTake, OwnFile};
use crate::files::{self, Asked, FileKind};
use crate::peer::contact::Contact;
use crate::schema::{Encoder, Ids, Scale};
use crate::settings::init::Init;
use crate::{
    Answers, Control, JoinOptions, Peer, PredictionReport, ProtocolOptions, Result, RevealTo, Rows,
    TrainedModel, misuse,
};
use quotient_core::{Clear, Plain, Role, Tensor};
use std::io;
use std::path::Path;

/// The options of [`TrainedModel::predict`], [`predict_jointly`] and [`predict_on_shares`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PredictOptions {
    /// Whether the answers also have the last layer's sums.
    pub scores: bool,
    /// Whether the answers also have each class's probability, instead of its score. The model must
    /// have been trained with the logistic loss.
    pub probabilities: bool,
    /// With two classes and the logistic loss, the second class is predicted if it is at least this
    /// probable.
    pub threshold: Option<f64>,
    /// Whether the answers also have so many classes of each row, from the likeliest on. It is not
    /// for use with a peer.
    pub top: Option<usize>,
    /// A column of the rows, by its name or its number from 1, to copy to the answers. With a
    /// peer, rows are matched by it.
    pub id: Option<String>,
    /// For [`predict_jointly`]: whether the answers are sorted by ID, and not in the order of the rows.
    pub sort_by_id: bool,
    /// For [`predict_jointly`]: how rows are paired with the peer's.
    pub join: JoinOptions,
    /// For [`predict_jointly`]: who gets the answers.
    pub reveal_to: Option<RevealTo>,
    /// For [`predict_jointly`]: columns to leave out, since the peer has them too.
    pub ignore: Vec<String>,
    /// How the parties compute, if there are two.
    pub protocol: ProtocolOptions,
}

impl PredictOptions {
    fn wanted(&self) -> Result<Wanted> {
        let Self { scores, probabilities, threshold, top, .. } = *self;
        Wanted { scores, probabilities, threshold, top }.checked()
    }

    fn wanted_with_peer(&self) -> Result<Wanted> {
        ensure!(
            self.top.is_none(),
            Usage,
            "--top is for a whole model without a peer, and for `query`"
        );
        self.wanted()
    }

    fn recipient(&self) -> Result<RevealTo> {
        self.join.check(self.id.as_deref())?;
        self.reveal_to.filter(|_| self.id.is_some() || self.join.by_position).ok_or_else(|| misuse("plain rows with a peer need --id, and --reveal-to for who gets the answers; --by-position can take the place of --id"))
    }

    /// Reads this party's files for a joint prediction.
    pub(crate) fn prepare_joint(
        &self,
        model: &Path,
        rows: &Rows,
        role: Role,
        control: &Control,
    ) -> Result<(JointPrediction, Interpreter)> {
        let wanted = self.wanted_with_peer()?;
        let reveal_to = self.recipient()?;
        let model = Init::load(model)?;
        let interpreter = Interpreter::new(&model.schema, Scale::of(model.shape().0), wanted)?;
        let columns = ColumnsToTake {
            labels: None,
            id: self.id.as_deref(),
            join: self.join,
            ignore: &self.ignore,
            role: model.role().unwrap_or(role),
        };
        let file = OwnFile::open(open_labelled(rows, control)?, &model.schema, columns)?;
        Ok((
            JointPrediction {
                sorts_by_id: self.sort_by_id,
                model,
                file,
                reveal_to,
                scores: wanted.needs_scores(),
            },
            interpreter,
        ))
    }

    fn check_not_joint(&self) -> Result<()> {
        ensure!(
            self.reveal_to.is_none() && self.ignore.is_empty(),
            Usage,
            "--reveal-to and --ignore are for plain rows with a peer"
        );
        self.join.check_none()
    }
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
        let schema = &self.schema;
        options.check_not_joint()?;
        let wanted = options.wanted()?;
        let interpreter = Interpreter::new(schema, self.structure().scale(), wanted)?;
        let mut source = open_unlabelled(rows, control)?;
        schema.settle_guesses(&mut source)?;
        let encoder = Encoder::new(schema, &source)?.with_id(options.id.as_deref())?;
        self.answer_all(&encoder, wanted.asked(), control, |values, ids| {
            Ok(take(interpreter.answers(values, ids))?)
        })
    }

    /// Hands `take` what is `asked` for each batch of the `encoder`'s rows, with their IDs.
    pub(super) fn answer_all(
        &self,
        encoder: &Encoder<'_>,
        asked: Asked,
        control: &Control,
        mut take: impl FnMut(&Tensor<Plain>, Option<Ids>) -> Result<()> + Send,
    ) -> Result<()> {
        let remarks = control.run(1, |compute| {
            let model = self.predictor(compute)?;
            encoder.for_batches(self.structure().batch(), |batch, ids| {
                control.cancel.check()?;
                take(&model.answer(&mut Clear(compute), batch, asked)?, ids)
            })
        })?;
        control.tell_all(remarks);
        Ok(())
    }
}

/// Answers the people whose IDs both this party's `rows` and the `peer`'s have, from the columns of
/// both. `model` is this party's share, or a whole model that both have.
///
/// If this party is to get the answers, `take` gets them a batch at a time, sorted by ID. An error
/// from it ends the call, and is the source of the call's own.
pub fn predict_jointly(
    model: impl AsRef<Path>,
    rows: &Rows,
    peer: &Peer,
    options: &PredictOptions,
    control: &Control,
    mut take: impl FnMut(Answers) -> io::Result<()> + Send,
) -> Result<PredictionReport> {
    options.wanted_with_peer()?;
    let reveal_to = options.recipient()?;
    let choices = options.protocol.checked()?;
    let meeting = peer.load(&choices, control)?.discreet();
    let prepared = options.prepare_joint(model.as_ref(), rows, peer.own_role(), control);
    control.run(1, |compute| {
        meeting.with(prepared, |(run, interpreter), channel| {
            let role = run.model.role().unwrap_or(peer.own_role());
            if !reveal_to.includes(role) {
                control.note("Only the peer gets the answers.");
            }
            let contact = &mut Contact { role, channel, compute, control };
            let report = run.run(contact, choices.plan(), |values, ids| {
                Ok(take(interpreter.answers(values, ids))?)
            })?;
            control.tell_all(report.warning_of_unmatched());
            Ok(report)
        })
    })
}

/// Answers this party's shares of `rows` with its share of a `model`, together with the `peer` that
/// holds the other shares. It writes this party's share of the answers to `output`. If
/// probabilities are asked for, that share holds the scores, from which [`reveal`](crate::reveal)
/// computes them.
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
    options.check_not_joint()?;
    let wanted = options.wanted_with_peer()?;
    if options.id.is_some() {
        return Err(misuse(
            "--id is for plain rows: shares hold no IDs, and their answers keep the rows' order",
        ));
    }
    if wanted.threshold.is_some() {
        return Err(misuse("on shares, give --probabilities here, and --threshold to `reveal`"));
    }
    let choices = options.protocol.checked()?;
    let meeting = peer.load(&choices, control)?;
    let inputs = rows.iter().copied().chain([model]).chain(peer.key_files());
    let prepared = files::check_writable(output, FileKind::Answers, inputs)
        .and_then(|()| SharedPrediction::prepare(model, &rows, output, wanted.needs_scores()))
        .and_then(|run| {
            Interpreter::new(run.rows.schema(), Scale::of(run.model.network()), wanted).map(|_| run)
        });
    control.run(1, |compute| {
        meeting.with(prepared, |run, channel| {
            let role = run.rows.role();
            run.run(&mut Contact { role, channel, compute, control }, choices.plan())
        })
    })
}
