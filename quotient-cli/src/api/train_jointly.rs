//! Training on this party's own plain rows, with a peer that has its own.

use super::reading::open_labelled;
use super::train::warn_of_testing_on;
use crate::data::{ColumnsToTake, OwnFile};
use crate::job::own_holding::OwnHolding;
use crate::job::reconnect;
use crate::job::remote::Remote;
use crate::settings::conflict::not_both;
use crate::settings::protocol::Choices;
use crate::{
    Control, Peer, Result, Rows, SharedTrainOptions, TrainedModel, TrainingReport, ranges,
};
use quotient_core::{Loss, Role};

/// The outcome of [`train_jointly`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct JointTraining {
    /// The model, if it was revealed to this party.
    pub model: Option<TrainedModel>,
    /// What the run did and cost.
    pub report: TrainingReport,
}

/// Trains on this party's `rows` and the `peer`'s, which neither shows the other. The listener is
/// party 1.
///
/// With an `id`, the two have different columns: rows are matched privately and sorted by ID. Without
/// one they have different rows, party 1's first. The weights are those of [`train`](crate::train) on
/// that table, under the [merged](crate::merge_schemas) schema. If this side fails, the peer learns
/// only the kind of the error.
pub fn train_jointly(
    rows: &Rows,
    peer: &Peer,
    options: &SharedTrainOptions,
    control: &Control,
) -> Result<JointTraining> {
    options.check_for_plain_rows()?;
    let choices = options.protocol.checked()?;
    let meeting = peer.load(&choices, control)?.discreet().lasting_if(options.reconnect);
    let inputs = rows.paths().chain(options.test_rows.iter().flat_map(Rows::paths));
    let prepared = options.check_outputs(inputs.chain(peer.key_files())).and_then(|()| {
        options.prepare_own(rows, (peer.own_role(), peer.workers()), choices, control)
    });
    let outcome =
        control.run(1, |compute| reconnect::train(&meeting, prepared, compute, control))?;
    let how = "with a peer that has its own rows";
    options.warn_and_write_page(&outcome, &meeting, rows.path(), how, control)?;
    Ok(JointTraining { model: outcome.model, report: outcome.report })
}

/// [`train_jointly`] with both owners in this process, over the link that they emulate, if any. It
/// returns party 1's outcome, and `control` hears only of that party's steps.
#[cfg(feature = "cli")]
pub(crate) fn train_as_both_owners(
    owners: &[(Rows, SharedTrainOptions); 2],
    control: &Control,
) -> Result<JointTraining> {
    use crate::job::crew::Seat;
    use crate::peer::loopback;
    control.note(loopback::BOTH_ARE_HERE);
    let mut controls = [control.only_progress(), control.unheard()];
    for own in &mut controls {
        own.cores = Some(control.cores_of_each(2)?);
    }
    let emulate = owners[0].1.protocol.checked()?.link();
    let [outcome, _] = loopback::on_both_ends(control, emulate, |role, connection, compute| {
        let (rows, options) = &owners[role as usize];
        let control = &controls[role as usize];
        let (mut remote, mut holding) =
            options.prepare_own(rows, (role, 1), options.protocol.checked()?, control)?;
        // Loopback needs no measuring.
        remote.has_link = true;
        remote.session(&mut holding, Seat { role, connection, compute }, control)
    })?;
    Ok(JointTraining { model: outcome.model, report: outcome.report })
}

impl SharedTrainOptions {
    fn check_for_plain_rows(&self) -> Result<()> {
        self.learning.check()?;
        self.testing()?;
        self.join.check(self.id.as_deref())?;
        ranges::check("--min-rows", Some(self.min_rows), ranges::ROWS)?;
        ranges::check_shape(self.input)?;
        ranges::check_holdout(self.holdout)?;
        ensure!(self.test.is_empty(), Usage, "plain rows need plain test rows, not shares");
        let [has_test, has_holdout] = [self.test_rows.is_some(), self.holdout.is_some()];
        not_both(has_test && has_holdout, "--holdout or --test")?;
        ensure!(
            !self.metrics || has_test || has_holdout,
            Usage,
            "--metrics needs --test or --holdout"
        );
        Ok(())
    }

    /// Reads this party's files, and checks all that can be checked without the peer.
    pub(crate) fn prepare_own(
        &self,
        rows: &Rows,
        (role, workers): (Role, usize),
        choices: Choices,
        control: &Control,
    ) -> Result<(Remote, OwnHolding)> {
        let order = self.order(choices, workers, control)?;
        let order = order.resuming(self.checkpoint.as_deref(), role);
        let init = &order.init;
        if let Some(init) = init.as_ref().filter(|init| init.role() == Some(role.other())) {
            bail!(
                Usage,
                "--init {} is party {}'s share, but on plain rows party 1 is the one that listens",
                init.name,
                role.other() as u8 + 1
            );
        }
        let schema = match (&self.schema, init) {
            (Some(schema), _) => schema.load_part()?,
            (None, Some(init)) => init.schema.clone(),
            (None, None) => bail!(
                Usage,
                "plain rows with a peer need --schema: `quotient schema` writes one, for you to read before the peer gets it"
            ),
        };
        let schema = schema.resized(self.input)?;
        let open = |rows: &Rows, option: &str| {
            let wanted = ColumnsToTake {
                labels: Some(option),
                id: self.id.as_deref(),
                join: self.join,
                ignore: &[],
                role,
            };
            OwnFile::open(open_labelled(rows, control)?, &schema, wanted)
        };
        let file = open(rows, "--labels")?;
        if self.learning.loss == Some(Loss::Poisson) {
            file.check_counts()?;
        }
        let test = self.test_rows.as_ref().map(|test| open(test, "--test-labels")).transpose()?;
        // With IDs, the peer's files may pick different people from this one.
        if let Some(file) = self.test_rows.as_ref().and_then(|test| test.file_shared_with(rows))
            && self.id.is_none()
        {
            warn_of_testing_on(file.display(), control);
        }
        let holding = OwnHolding {
            schema,
            file,
            test,
            holdout: self.holdout,
            input: self.input,
            order,
            opens_metrics: self.metrics,
            has_checkpoints: self.checkpoint.is_some(),
            joint: None,
        };
        Ok((self.remote(role, &choices, control)?, holding))
    }
}
