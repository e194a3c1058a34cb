//! What a party brings to training with a peer, and the task that the two agree on.

use super::steps::Job;
use crate::data::{Examples, IdPair, Shares};
use crate::files::pair_id;
use crate::files::terms::{Salted, Term, Terms};
use crate::peer::agreement::{agree, agree_on_files, greet_on_shares, plan_terms};
use crate::peer::consent::Consent;
use crate::peer::contact::Contact;
use crate::peer::min_rows::MinRows;
use crate::settings::settled::Settings;
use crate::{Classify, ErrorKind, Result, text};
use quotient_core::Boolean;

pub(crate) type Digests = Vec<(fn(Salted) -> Term, [u8; 32])>;

/// What a party's operator allows the peer.
pub(crate) struct Limits<'a> {
    pub(crate) min_rows: MinRows,
    pub(crate) consent: &'a mut Consent,
}

/// A job with a peer, and what a session must know of its rows.
pub(crate) struct Task<'a> {
    pub(crate) job: Job<'a, Boolean>,
    pub(crate) test: Option<&'a dyn Examples<Boolean>>,
    /// The terms by which a checkpoint knows the rows.
    pub(crate) rows: Terms,
    /// The digests of this party's plain rows and IDs, each with its term, which a checkpoint
    /// stores only salted.
    pub(crate) own_digests: Digests,
    /// What tells these test rows from others that the operator might give to the same run.
    pub(crate) test_name: String,
    /// Those of this party's share files, in rising order.
    pub(crate) checksums: Vec<[u8; 32]>,
    pub(crate) id_pairs: Vec<IdPair>,
    pub(crate) matched_rows: Option<u64>,
}

impl Task<'_> {
    /// All that this party brings to the weights and the tests. It would let others test guesses, so
    /// it must stay here.
    pub(crate) fn inputs(&self) -> Result<Vec<u8>> {
        let terms = [self.rows.clone(), self.job.settings.terms()].concat();
        serde_json::to_vec(&(terms, &self.test_name, &self.checksums)).or_kind(ErrorKind::Io)
    }
}

/// Shares of rows, or plain rows of a party's own.
pub(crate) trait Holding: Send {
    /// Opens a session.
    fn greet(&self, contact: &mut Contact<'_>) -> Result<()>;

    /// The parties compare their rows, their settings and what `results` they want.
    fn agree(
        &mut self,
        contact: &mut Contact<'_>,
        results: Terms,
        limits: Limits<'_>,
    ) -> Result<Task<'_>>;
}

pub(crate) fn agree_on_settings(
    contact: &mut Contact<'_>,
    settings: &Settings,
    more: Terms,
) -> Result<()> {
    let terms = [settings.terms(), plan_terms(settings.plan), more].concat();
    agree(contact.channel, contact.role, terms)
}

pub(crate) struct SharedHolding {
    pub(crate) settings: Settings,
    pub(crate) data: Shares,
    pub(crate) test: Option<Shares>,
}

fn ids_of(shares: &Shares) -> Vec<&str> {
    shares.files().map(|file| file.header.id.as_str()).collect()
}

impl SharedHolding {
    /// The task of training on these shares. Its terms include the order of the files only
    /// `with_order`, since that is known only once the parties have met.
    pub(crate) fn task(&self, with_order: bool) -> Task<'_> {
        let Self { settings, data, test } = self;
        let mut ids = ids_of(data);
        let order = Term::ShareOrder(text::brief(&pair_id(ids.concat().as_bytes())).to_string());
        ids.sort_unstable();
        let set = Term::ShareSet(pair_id(ids.concat().as_bytes()));
        // Party 1 decides the order of the files, so that must not make a test another one.
        let mut test_ids = test.as_ref().map(ids_of).unwrap_or_default();
        test_ids.sort_unstable();
        // The tests decide which weights are kept, so a checkpoint is bound to their rows too.
        let tested = settings.testing.map(|_| pair_id(test_ids.concat().as_bytes()));
        let files = [data].into_iter().chain(test).flat_map(Shares::files);
        let mut checksums = Vec::from_iter(files.map(|file| file.checksum));
        checksums.sort_unstable();
        Task {
            job: Job { settings: settings.clone(), schema: data.schema(), data },
            test: test.as_ref().map(|test| test as _),
            rows: [Some(set), with_order.then_some(order), tested.map(Term::TestShareSet)]
                .into_iter()
                .flatten()
                .collect(),
            own_digests: Digests::new(),
            test_name: test_ids.concat(),
            checksums,
            id_pairs: [data].into_iter().chain(test).flat_map(Shares::id_pairs).collect(),
            matched_rows: None,
        }
    }
}

impl Holding for SharedHolding {
    fn greet(&self, contact: &mut Contact<'_>) -> Result<()> {
        greet_on_shares(contact.channel, "train", &self.data)
    }

    fn agree(
        &mut self,
        contact: &mut Contact<'_>,
        results: Terms,
        _: Limits<'_>,
    ) -> Result<Task<'_>> {
        let Contact { role, control, .. } = *contact;
        agree_on_files(contact.channel, role, "shares", Some(&mut self.data))?;
        agree_on_files(contact.channel, role, "--test shares", self.test.as_mut())?;
        agree_on_settings(contact, &self.settings, results)?;
        control.tell_all(self.data.describe_join("training rows"));
        control.tell_all(self.test.iter().flat_map(|test| test.describe_join("test rows")));
        Ok(self.task(true))
    }
}
