//! A model's metrics on labelled rows, alone and with a peer.

use super::reading::open_labelled;
use crate::answering::judging::Judging;
use crate::data::{ColumnsToTake, OwnFile, Shares};
use crate::files::{Asked, Structure};
use crate::metrics::{Detail, Measure, Verdict};
use crate::peer::contact::Contact;
use crate::peer::min_rows::MinRows;
use crate::schema::Encoder;
use crate::settings::init::Init;
use crate::settings::protocol::Choices;
use crate::{
    Control, JoinOptions, Peer, ProtocolOptions, Result, Rows, TrainedModel, TrainingReport, ranges,
};
use quotient_core::Network;
use std::path::Path;

/// The options of [`evaluate_jointly`] and [`evaluate_on_shares`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct EvaluateOptions {
    /// Whether both parties learn the counts behind all [`Metrics`](crate::Metrics), and not only the
    /// accuracy. Both must ask.
    pub metrics: bool,
    /// This party refuses a test of fewer different rows than this: by default 10. If the parties
    /// have different rows, only its own count.
    pub min_rows: u64,
    /// On plain rows: the column by which they are matched, if the parties have different columns.
    pub id: Option<String>,
    /// On plain rows: how they are paired with the peer's.
    pub join: JoinOptions,
    /// On plain rows: columns to leave out, since the peer has them too.
    pub ignore: Vec<String>,
    /// How the parties compute.
    pub protocol: ProtocolOptions,
}

impl Default for EvaluateOptions {
    fn default() -> Self {
        Self {
            metrics: false,
            min_rows: MinRows::DEFAULT,
            id: None,
            join: JoinOptions::default(),
            ignore: Vec::new(),
            protocol: ProtocolOptions::default(),
        }
    }
}

impl EvaluateOptions {
    fn checked(&self) -> Result<Choices> {
        ranges::check("--min-rows", Some(self.min_rows), ranges::ROWS)?;
        self.join.check(self.id.as_deref())?;
        self.protocol.checked()
    }

    fn judging(&self, model: &Path, choices: Choices) -> Result<Judging> {
        let model = Init::load(model)?;
        ensure!(
            self.metrics || model.schema.label.is_none(),
            Usage,
            "evaluate needs --metrics here, since a label that is a number has no accuracy"
        );
        let Self { metrics: opens_metrics, min_rows, .. } = *self;
        Ok(Judging { model, opens_metrics, min_rows, plan: choices.plan() })
    }
}

/// Warns of what the `report` shows to be wrong with a model of this `network`.
fn judged(report: TrainingReport, network: Option<&Network>, control: &Control) -> TrainingReport {
    let verdict = Verdict { metrics: &report.metrics, is_test: true, network, recipe: None };
    verdict.warnings().into_iter().for_each(|warning| control.warn(warning));
    report
}

impl TrainedModel {
    /// Measures the model on labelled `rows`, in the clear. The report is that of a run of no steps.
    pub fn evaluate(&self, rows: &Rows, control: &Control) -> Result<TrainingReport> {
        let (schema, structure) = (&self.schema, self.structure());
        let mut remarks = Vec::new();
        let rows = open_labelled(rows, control)?.test_rows(schema, "--labels", &mut remarks);
        control.tell_all(remarks);
        let (rows, labels) = rows?;
        let mut measure = Measure::new(schema, structure.scale(), Detail::Metrics);
        let mut truths = (0..labels.len()).map(|row| labels.truth(row));
        self.answer_all(&Encoder::new(schema, &rows)?, Asked::Scores, control, |scores, _| {
            let by_row = scores.words().chunks(scores.shape()[3]);
            by_row.zip(&mut truths).for_each(|(scores, truth)| measure.add(scores, truth));
            Ok(())
        })?;
        let report = TrainingReport {
            weights_sha256: Some(self.weights_sha256()),
            ..TrainingReport::default().with_evaluation(&measure.finish())
        };
        let network =
            if let Structure::Network { network, .. } = &structure { Some(network) } else { None };
        Ok(judged(report, network, control))
    }
}

/// Measures a model on this party's `rows` and the `peer`'s, which neither shows the other. `model`
/// is this party's share, or a whole model that both have.
///
/// With an `id` the two have different columns, and without one different rows. The report is that of
/// a run of no steps, with the test's traffic.
pub fn evaluate_jointly(
    model: impl AsRef<Path>,
    rows: &Rows,
    peer: &Peer,
    options: &EvaluateOptions,
    control: &Control,
) -> Result<TrainingReport> {
    let choices = options.checked()?;
    let meeting = peer.load(&choices, control)?.discreet();
    let prepared = options.judging(model.as_ref(), choices).and_then(|judging| {
        let (id, ignore) = (options.id.as_deref(), &options.ignore[..]);
        let columns = ColumnsToTake {
            labels: Some("--labels"),
            id,
            join: options.join,
            ignore,
            role: judging.model.role().unwrap_or(peer.own_role()),
        };
        let file = OwnFile::open(open_labelled(rows, control)?, &judging.model.schema, columns)?;
        Ok((judging, file))
    });
    control.run(1, |compute| {
        meeting.with(prepared, |(judging, file), channel| {
            let role = judging.model.role().unwrap_or(peer.own_role());
            let contact = &mut Contact { role, channel, compute, control };
            Ok(judged(judging.on_own_rows(contact, &file)?, Some(judging.model.shape().0), control))
        })
    })
}

/// Measures a model on this party's shares of labelled `rows`, with the `peer` that holds their
/// partners. `model` and the report are as for [`evaluate_jointly`].
pub fn evaluate_on_shares(
    model: impl AsRef<Path>,
    rows: &[impl AsRef<Path>],
    peer: &Peer,
    options: &EvaluateOptions,
    control: &Control,
) -> Result<TrainingReport> {
    options.join.check_none()?;
    let rows: Vec<&Path> = rows.iter().map(AsRef::as_ref).collect();
    ensure!(
        options.id.is_none() && options.ignore.is_empty(),
        Usage,
        "--id and --ignore are for plain rows, not for shares"
    );
    let choices = options.checked()?;
    let meeting = peer.load(&choices, control)?;
    let prepared = options.judging(model.as_ref(), choices).and_then(|judging| {
        let rows = Shares::open(&rows, true)?;
        let (model, first) = (&judging.model, &rows.first().name);
        ensure!(
            model.role().is_none_or(|role| role == rows.role()),
            Input,
            "{} and {first} are different parties' shares: a server must hold only its own",
            model.name
        );
        ensure!(
            model.schema == *rows.schema(),
            Input,
            "{} and {first} were made under different schemas",
            model.name
        );
        Ok((judging, rows))
    });
    control.run(1, |compute| {
        meeting.with(prepared, |(judging, rows), channel| {
            let contact = &mut Contact { role: rows.role(), channel, compute, control };
            Ok(judged(judging.on_shares(contact, rows)?, Some(judging.model.shape().0), control))
        })
    })
}
