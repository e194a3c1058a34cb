//! What a party brings to training with a peer, and the task that the two agree on.

use super::Settings;
use super::agreement::{Contact, Terms, agree, agree_on_files, greet_on_shares, plan_terms, term};
use crate::data::{Examples, IdPair, Shares};
use crate::files::pair_id;
use crate::schema::Schema;
use crate::text;
use anyhow::Result;
use quotient_core::Boolean;

/// What one session is to train.
pub(crate) struct Task<'a> {
    pub(crate) settings: Settings,
    pub(crate) schema: &'a Schema,
    pub(crate) data: &'a dyn Examples<Boolean>,
    pub(crate) test: Option<&'a dyn Examples<Boolean>>,
    /// The terms by which a checkpoint knows the rows. Checkpoints store them, so none may change.
    pub(crate) rows: Terms,
    /// The digest of this party's plain rows, which a checkpoint stores only salted.
    pub(crate) own_digest: Option<[u8; 32]>,
    pub(crate) id_pairs: Vec<IdPair>,
    pub(crate) matched_rows: Option<u64>,
}

/// Shares of rows, or plain rows of a party's own.
pub(crate) trait Holding: Send {
    /// Opens a session. The parties compare their rows, their settings and what `results` they want.
    fn agree(&mut self, contact: &mut Contact<'_>, results: Terms) -> Result<Task<'_>>;
}

pub(super) fn agree_on_settings(
    contact: &mut Contact<'_>,
    settings: &Settings,
    more: Terms,
) -> Result<()> {
    agree(
        contact.channel,
        contact.role,
        [settings.terms(), plan_terms(settings.plan), more].concat(),
    )
}

pub(crate) struct SharedHolding {
    pub(crate) settings: Settings,
    pub(crate) data: Shares,
    pub(crate) test: Option<Shares>,
}

impl SharedHolding {
    /// The task of training on these shares. Its terms include the order of the files only
    /// `with_order`, since that is known only once the parties have met.
    pub(crate) fn task(&self, with_order: bool) -> Task<'_> {
        let mut ids: Vec<&str> = self.data.files().map(|file| file.header.id.as_str()).collect();
        let order = term("the order of the shares", text::brief(&pair_id(ids.concat().as_bytes())));
        ids.sort_unstable();
        let set = term("the set of shares", pair_id(ids.concat().as_bytes()));
        Task {
            settings: self.settings.clone(),
            schema: self.data.schema(),
            data: &self.data,
            test: self.test.as_ref().map(|test| test as _),
            rows: [set].into_iter().chain(with_order.then_some(order)).collect(),
            own_digest: None,
            id_pairs: [&self.data]
                .into_iter()
                .chain(&self.test)
                .flat_map(Shares::id_pairs)
                .collect(),
            matched_rows: None,
        }
    }
}

impl Holding for SharedHolding {
    fn agree(&mut self, contact: &mut Contact<'_>, results: Terms) -> Result<Task<'_>> {
        let Contact { role, control, .. } = *contact;
        greet_on_shares(contact.channel, "train", &self.data)?;
        agree_on_files(contact.channel, role, "shares", Some(&mut self.data))?;
        agree_on_files(contact.channel, role, "--test shares", self.test.as_mut())?;
        agree_on_settings(contact, &self.settings, results)?;
        control.tell_all(self.data.describe_join("training rows"));
        control.tell_all(self.test.iter().flat_map(|test| test.describe_join("test rows")));
        Ok(self.task(true))
    }
}
