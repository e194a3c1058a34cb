//! A match of IDs that is repeated shows the peer nothing new.

use super::pins::ID_BYTES;
use super::record::{Match, Places};
use super::{Consent, Part};
use crate::data::SortedIds;
use crate::peer::contact::{Contact, swap};
use crate::{Result, text};
use sha2::{Digest, Sha256};

/// This party's side of one attempt at a match.
pub(crate) struct Offer<'a> {
    consent: &'a mut Consent,
    part: Part,
    own_ids: String,
    peer_ids: String,
    all: usize,
    /// The IDs that may take part, by their places in order.
    pub(crate) places: Vec<usize>,
}

impl Consent {
    /// Settles which of `ids` may be matched now: all at first, and later those that were found.
    ///
    /// The parties swap commitments to their IDs. The salt is secret and belongs to this run, so
    /// they show only whether the IDs are those of an earlier attempt.
    pub(crate) fn offer<'a>(
        &'a mut self,
        contact: &mut Contact<'_>,
        part: Part,
        ids: &SortedIds,
    ) -> Result<Offer<'a>> {
        let what = part.noun();
        let all = ids.len();
        let own_ids = text::hex(
            &Sha256::new()
                .chain_update(&self.record.salt)
                .chain_update([part as u8])
                .chain_update(ids.digest_of_all())
                .finalize(),
        );
        let earlier = self.record.matches[part as usize].as_ref();
        ensure!(
            earlier.is_none_or(|earlier| earlier.own_ids == own_ids),
            self.refusal(format!("the IDs of this party's {what} are not those that it matched"))
        );
        let peer_ids: String = swap(contact.channel, &own_ids, ID_BYTES)?;
        let places = match earlier {
            Some(Match { found: Some(found), .. }) => found.among(all),
            Some(earlier) if earlier.peer_ids != peer_ids => {
                return Err(self.refusal(format!(
                    "the peer may have learnt which {what} match before the link broke, and may have other IDs now"
                )));
            }
            _ => (0..all).collect(),
        };
        ensure!(
            !places.is_empty(),
            self.refusal(format!("the parties' {what} had no ID in common when they were matched"))
        );
        Ok(Offer { consent: self, part, own_ids, peer_ids, all, places })
    }
}

impl Offer<'_> {
    /// Records that the peer is about to learn the outcome.
    pub(crate) fn commit(&mut self) -> Result<()> {
        let [own_ids, peer_ids] = [&self.own_ids, &self.peer_ids].map(String::clone);
        let pinned = &mut self.consent.record.matches[self.part as usize];
        pinned.get_or_insert(Match { own_ids, peer_ids, found: None });
        self.consent.save()
    }

    /// Pins the outcome, or checks it against the first. `shared` are places among those offered,
    /// and the result has their places among all.
    pub(crate) fn settle(self, shared: &[usize]) -> Result<Vec<usize>> {
        let shared = Vec::from_iter(shared.iter().map(|&offered| self.places[offered]));
        let found = Places::new(&shared, self.all);
        let Self { consent, part, own_ids, peer_ids, .. } = self;
        let pinned = &mut consent.record.matches[part as usize];
        if pinned.as_ref().and_then(|it| it.found.as_ref()).is_some_and(|first| *first != found) {
            return Err(consent.refusal(format!(
                "the peer has come back with another file: its {} no longer have all the IDs that were matched",
                part.noun()
            )));
        }
        *pinned = Some(Match { own_ids, peer_ids, found: Some(found) });
        consent.save()?;
        Ok(shared)
    }
}
