//! Training as one of the two servers.

use super::train::warn_of_testing_on;
use crate::cost::Place;
use crate::data::{Examples, Shares, check_alike};
use crate::job::holding::SharedHolding;
use crate::job::reconnect;
use crate::job::remote::Remote;
use crate::settings::protocol::Choices;
use crate::{Control, Peer, Result, SharedTrainOptions, TrainingReport, ranges, text};
use std::path::{Path, PathBuf};

/// Trains on this party's share files, with the `peer` that holds their partners. If this side
/// fails or is cancelled, the peer is told why.
pub fn train_on_shares(
    shares: &[impl AsRef<Path>],
    peer: &Peer,
    options: &SharedTrainOptions,
    control: &Control,
) -> Result<TrainingReport> {
    let shares: Vec<&Path> = shares.iter().map(AsRef::as_ref).collect();
    options.learning.check()?;
    options.testing()?;
    ranges::check("--min-rows", Some(options.min_rows), ranges::ROWS)?;
    ensure!(!options.metrics || !options.test.is_empty(), Usage, "--metrics needs --test shares");
    ensure!(
        options.test_rows.is_none() && options.holdout.is_none(),
        Usage,
        "--holdout and plain test rows are for plain data, not for shares"
    );
    ensure!(options.id.is_none(), Usage, "on shares, the owners give --id to `share`");
    options.join.check_none()?;
    let choices = options.protocol.checked()?;
    let meeting = peer.load(&choices, control)?.lasting_if(options.reconnect);
    let outcome = control.run(1, |compute| {
        let prepared = options.prepare_shares(&shares, peer, &choices, control);
        reconnect::train(&meeting, prepared, compute, control)
    })?;
    options.warn_and_write_page(&outcome, &meeting, shares, "on shares", control)?;
    Ok(outcome.report)
}

impl SharedTrainOptions {
    /// Opens the shares, and checks all that can be checked without the peer.
    pub(crate) fn prepare_shares(
        &self,
        shares: &[&Path],
        peer: &Peer,
        choices: &Choices,
        control: &Control,
    ) -> Result<(Remote, SharedHolding)> {
        let test: Vec<&Path> = self.test.iter().map(PathBuf::as_path).collect();
        self.check_outputs(shares.iter().chain(&test).copied().chain(peer.key_files()))?;
        let data = Shares::open(shares, true)?;
        let test = (!test.is_empty()).then(|| Shares::open(&test, true)).transpose()?;
        if let Some(test) = &test {
            check_alike(data.first(), test.first())?;
            ensure!(
                self.metrics || test.schema().label.is_none(),
                Usage,
                "--test needs --metrics here, since a label that is a number has no accuracy"
            );
            test.also_in(&data).for_each(|file| warn_of_testing_on(&file.name, control));
        }
        self.check_encoding(&data)?;
        let order = self.order(*choices, peer.workers(), control)?;
        let order = order.resuming(self.checkpoint.as_deref(), data.role());
        let place = Place::OneParty(data.role());
        let settings = order.settle(data.schema(), data.len(), place)?;
        let mut remote = self.remote(data.role(), choices, control)?;
        let holding = SharedHolding { settings, data, test };
        remote.prepare_for(&holding.task(false))?;
        order.announce(&holding.settings, place, control)?;
        Ok((remote, holding))
    }

    fn check_encoding(&self, data: &Shares) -> Result<()> {
        if let Some(schema) = &self.schema {
            ensure!(
                schema.load()? == *data.schema(),
                Input,
                "{} was not made under the schema {}",
                data.first().name,
                schema.path().map_or("that is given".into(), Path::to_string_lossy)
            );
        }
        let own = data.schema().shape();
        if let Some(input) = self.input.filter(|&input| input != own) {
            let [input, own] = [input, own].map(text::shape);
            bail!(
                Usage,
                "--input {input}: the shares have rows of {own}; give --input to `schema` or `share`"
            );
        }
        Ok(())
    }
}
