//! Where a result goes: a share to each party's disk, or all of it to whoever is to get it.

use super::steps::Job;
use crate::base::names::{RevealTo, Word};
use crate::files::terms::{Given, Term, Terms};
use crate::files::{
    Blueprint, Content, FileKind, Header, Room, ShareOutput, ShareWriter, TrainedModel,
    save_or_rescue,
};
use crate::schema::Schema;
use crate::settings::settled::Settings;
use crate::{Control, Error, Result, bad_peer};
use quotient_core::{Boolean, Model, Party, Role};
use std::path::{Path, PathBuf};

/// Gives this party's file of a pair its name only once the peer has the other on its disk.
pub(crate) fn write_pair(
    party: &mut Party<'_>,
    mut output: ShareOutput,
    control: &Control,
    write: impl FnOnce(&mut Party<'_>, &Path) -> Result<()>,
) -> Result<()> {
    let pending = output.begin();
    write(party, &pending)?;
    if let Err(error) = party.swap_public(&[1]) {
        control.note(format!(
            "This party's share is kept as {}, in case the peer has written its partner.",
            pending.display()
        ));
        return Err(error.into());
    }
    output.finish()
}

fn model_content(Settings { network, weight_bits, has_bias, .. }: &Settings) -> Content {
    Content::Model(Blueprint::of(network, *weight_bits, *has_bias))
}

/// What becomes of the model at this party.
pub(crate) struct Delivery {
    reveal_to: Option<RevealTo>,
    pub(super) is_for_peer_alone: bool,
    path: Option<PathBuf>,
    claim: Option<ShareOutput>,
    is_saved: bool,
}

impl Delivery {
    /// Also tells the user which party this is, and whether the model will go unsaved.
    pub(crate) fn new(
        role: Role,
        reveal_to: Option<RevealTo>,
        path: Option<&Path>,
        control: &Control,
    ) -> Self {
        let is_for_peer_alone = reveal_to.is_some_and(|to| !to.includes(role));
        let remark = match path {
            _ if is_for_peer_alone => " Only the peer gets the model.",
            None => " Without -o, the model will not be saved.",
            Some(_) => "",
        };
        control.note(format!("This is party {}.{remark}", role as u8 + 1));
        let mut path = path.map(Path::to_owned);
        if let Some(path) = path.take_if(|_| is_for_peer_alone) {
            let path = path.display();
            control.warn(format!("{path} will not be written, since --reveal-to names the peer"));
        }
        Self { reveal_to, is_for_peer_alone, path, claim: None, is_saved: false }
    }

    pub(crate) fn reveals(&self) -> bool {
        self.reveal_to.is_some()
    }

    /// Adds to `error` that this party's result is on the disk all the same, if it is.
    pub(crate) fn explain(&self, error: Error) -> Error {
        let what = if self.reveals() { "the model" } else { "this party's share of the model" };
        error.after_saving(what, self.path.as_deref().filter(|_| self.is_saved))
    }

    /// Whether the caller's copy of the model is the only one.
    pub(crate) fn is_in_memory_only(&self) -> bool {
        self.reveals() && !self.is_for_peer_alone && self.path.is_none()
    }

    /// A share is of no use without its partner, so both parties or neither must keep one.
    pub(crate) fn terms(&self) -> Terms {
        let output = self.reveal_to.is_none().then(|| Term::HasOutput(Given(self.path.is_some())));
        self.reveal_to.map(Word).map(Term::RevealTo).into_iter().chain(output).collect()
    }

    /// Checks that the disk has room for the model, and keeps it for a share.
    pub(crate) fn make_room(&mut self, job: &Job<'_, Boolean>) -> Result<()> {
        let Job { settings, schema, .. } = job;
        let Some(path) = &self.path else { return Ok(()) };
        if let Some(claim) = &self.claim {
            return claim.check_is_free();
        }
        if self.reveal_to.is_some() {
            let bytes = TrainedModel::most_bytes(&settings.network, settings.has_bias, schema);
            return Room::take(path, bytes).map(drop);
        }
        let bytes = model_content(settings).file_bytes(schema, settings.model_bytes())?;
        self.claim = Some(ShareOutput::claim(path, FileKind::ModelShare, bytes)?);
        Ok(())
    }

    /// Writes this party's share, or opens the model to whoever is to get it. It returns the model
    /// if this party gets it. `share` must have been re-randomized, and `id` names its pair.
    pub(crate) fn deliver(
        &mut self,
        party: &mut Party<'_>,
        Job { settings, schema, .. }: &Job<'_, Boolean>,
        share: &Model<Boolean>,
        id: String,
        control: &Control,
    ) -> Result<Option<TrainedModel>> {
        if let Some(output) = self.claim.take() {
            let header = Header::new(party.role(), id, schema, model_content(settings));
            write_pair(party, output, control, |_, path| {
                save_or_rescue(path, "this party's share of the model", |path| {
                    ShareWriter::write_tensors(path, &header, share.tensors().iter())
                })
            })?;
            self.is_saved = true;
        }
        let Some(to) = self.reveal_to else { return Ok(None) };
        let opened = share.tensors().iter().map(|tensor| party.open(tensor, to.only()));
        let opened = opened.collect::<Result<Vec<_>, _>>()?;
        if !to.includes(party.role()) {
            return Ok(None);
        }
        let opened: Option<Vec<_>> = opened.into_iter().collect();
        let opened = opened.ok_or_else(|| bad_peer("the peer sent no share of the model"))?;
        let model = share.map(|index, _| opened[index].clone());
        let model = TrainedModel::new(model, Schema::clone(schema));
        // A later session opens the same model, which a stream must not get twice.
        if let Some(path) = self.path.as_ref().filter(|_| !self.is_saved) {
            model.save_or_rescue(path)?;
        }
        self.is_saved = true;
        Ok(Some(model))
    }
}
