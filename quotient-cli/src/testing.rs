//! What tests of privacy need to run whole sessions in memory, and to see every message.

use crate::files::{Content, ShareFile};
use crate::job::own_holding::OwnHolding;
use crate::job::remote::Remote;
use crate::peer::contact::Contact;
use crate::{Backend, Control, Result, Rows, SharedTrainOptions, TrainingReport};
use quotient_core::{Channel, Compute, Role};
use std::path::Path;

/// A running `train` on plain rows. It remembers between sessions what `--reconnect` does.
pub struct OwnSide {
    role: Role,
    remote: Remote,
    holding: OwnHolding,
    control: Control,
}

impl OwnSide {
    /// Does all that comes before meeting the peer.
    pub fn prepare(
        role: Role,
        rows: &Rows,
        options: &SharedTrainOptions,
        control: Control,
    ) -> Result<Self> {
        let choices = options.protocol.checked()?;
        let (remote, holding) = options.prepare_own(rows, (role, 1), choices, &control)?;
        Ok(Self { role, remote, holding, control })
    }

    /// One session, until it ends or the `channel` fails.
    pub fn session(&mut self, channel: &mut dyn Channel) -> Result<TrainingReport> {
        let compute = Compute::serial(Backend::fastest().kernels());
        let contact = &mut Contact { role: self.role, channel, compute, control: &self.control };
        Ok(self.remote.session_in_one_part(&mut self.holding, contact)?.report)
    }
}

/// The salts and the salted digests in a checkpoint.
pub fn salted_in(checkpoint: &Path) -> Result<Vec<String>> {
    let Content::Checkpoint { run, .. } = ShareFile::open(checkpoint)?.header.content else {
        bail!(Input, "this is no checkpoint")
    };
    let terms = run.iter().filter_map(|term| term.salted());
    Ok(terms.flat_map(|it| [it.salt.clone(), it.digest.clone()]).collect())
}
