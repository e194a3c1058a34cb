//! Training on a party's own plain rows.

use super::holding::{Digests, Holding, Limits, Task, agree_on_settings};
use super::order::Order;
use super::steps::Job;
use crate::cost::Place;
use crate::data::{Examples, JointRows, OwnFile};
use crate::files::terms::{Given, Term, Terms};
use crate::peer::agreement::{agree, greet};
use crate::peer::consent::Part;
use crate::peer::contact::{Contact, joint_id, swap, swap_bytes};
use crate::peer::min_rows::Used;
use crate::peer::owners::{Inventory, Purpose, merge_schemas, swap_schemas};
use crate::schema::Schema;
use crate::settings::settled::Settings;
use crate::{Event, Result};
use sha2::{Digest, Sha256};
use std::collections::HashSet;

/// A party's files, and the options that can be settled only with its peer.
pub(crate) struct OwnHolding {
    pub(crate) schema: Schema,
    pub(crate) file: OwnFile,
    pub(crate) test: Option<OwnFile>,
    pub(crate) holdout: Option<f64>,
    pub(crate) input: Option<[usize; 3]>,
    pub(crate) order: Order,
    pub(crate) opens_metrics: bool,
    pub(crate) has_checkpoints: bool,
    pub(crate) joint: Option<Joint>,
}

/// The two parties' table, which outlasts a lost link.
pub(crate) struct Joint {
    /// The same for both parties.
    id: String,
    settings: Settings,
    schema: Schema,
    data: JointRows,
    test: Option<JointRows>,
    digests: Digests,
}

impl OwnHolding {
    fn schema(&self, contact: &Contact<'_>, peer: &Schema) -> Result<Schema> {
        let schema = merge_schemas(contact, &self.schema, peer)?.reshaped(self.input)?;
        self.order.check_init(&schema, Place::OneParty(contact.role))?;
        ensure!(
            self.opens_metrics
                || schema.label.is_none()
                || self.test.is_none() && self.holdout.is_none(),
            Usage,
            "test rows need --metrics here, since a label that is a number has no accuracy"
        );
        Ok(schema)
    }

    /// What binds a checkpoint to this party's side of the table. The IDs come first: whether a run
    /// resumes must not depend on the cells of people whom the peer has picked anew.
    fn digests(&self, data: &JointRows, test: Option<&JointRows>) -> Result<Digests> {
        let ids_of = |file: &OwnFile, rows: &JointRows| {
            let matched = file.ids.as_ref().zip(rows.matched());
            matched.map_or([0; 32], |(ids, rows)| ids.digest_of(rows))
        };
        // Rows that are held out are in the digest of all the rows.
        let mut of_test = Sha256::new();
        if let Some((file, rows)) = self.test.as_ref().zip(test) {
            of_test.update([ids_of(file, rows), rows.digest()?].concat());
        }
        Ok(vec![
            (Term::MatchedIds, ids_of(&self.file, data)),
            (Term::OwnTestRows, of_test.finalize().into()),
            (Term::OwnRows, data.digest()?),
        ])
    }

    /// Warns if people who have matched among the `test` rows have also matched among the `data`.
    fn warning_of_overlap(&self, data: &JointRows, test: &JointRows) -> Option<Event> {
        let trained_on = HashSet::<_>::from_iter(self.file.ids.as_ref()?.of_rows(data.matched()?));
        let tested = self.test.as_ref()?.ids.as_ref()?.of_rows(test.matched()?);
        let both = tested.filter(|id| trained_on.contains(id)).count();
        (both > 0).then(|| Event::Warning(format!("{both} of the test rows have an ID that is trained on too, so the accuracy is measured on training rows and will be too high")))
    }

    fn join(
        &self,
        contact: &mut Contact<'_>,
        Limits { min_rows, consent }: Limits<'_>,
    ) -> Result<Joint> {
        let Contact { role, control, .. } = *contact;
        let peer_schema = swap_schemas(contact, &self.schema)?;
        let schema = self.schema(contact, &peer_schema)?;
        let mut inventory =
            |file, part| Inventory::swap(contact, file, &schema, part, Purpose::Training);
        let rows = inventory(&self.file, Part::Rows)?;
        let test = self.test.as_ref().map(|test| inventory(test, Part::TestRows)).transpose()?;
        // A run that cannot start must reveal no ID, so the options are compared as if all matched.
        let at_most = self.order.settings(&schema, rows.most_rows())?;
        let input = Term::Input(crate::text::shape(schema.shape()));
        agree_on_settings(contact, &at_most, vec![input])?;
        min_rows.check(Used::by_schedule(&at_most))?;
        test.iter().try_for_each(|test| min_rows.check(Used::by_test_of(test.most_rows())))?;
        let files = [&rows].into_iter().chain(&test).flat_map(|file| file.peer_terms(role));
        consent.pin_peer(files.chain([Term::PeerSchema(peer_schema.sha256())]).collect())?;
        control.tell_all(schema.summary());

        let mut data = rows.join(contact, consent)?;
        let mut test = test.map(|test| test.join(contact, consent)).transpose()?;
        test.iter().for_each(|test| control.tell_all(self.warning_of_overlap(&data, test)));
        if let Some(fraction) = self.holdout {
            let [kept, held] = data.hold_out(fraction, self.order.learning.seed)?;
            data = kept;
            test = Some(held);
        }
        let place = Place::OneParty(role);
        let settings = self.order.settle(&schema, data.len(), place)?;
        self.order.announce(&settings, place, control)?;
        let digests =
            self.has_checkpoints.then(|| self.digests(&data, test.as_ref())).transpose()?;
        let id = joint_id(|own| swap_bytes(contact.channel, own.into(), own.len()))?;
        Ok(Joint { id, settings, schema, data, test, digests: digests.unwrap_or_default() })
    }
}

impl Holding for OwnHolding {
    fn greet(&self, contact: &mut Contact<'_>) -> Result<()> {
        greet(contact.channel, "train on plain rows", contact.role)
    }

    fn agree(
        &mut self,
        contact: &mut Contact<'_>,
        results: Terms,
        limits: Limits<'_>,
    ) -> Result<Task<'_>> {
        let holdout = Vec::from_iter(self.holdout.map(Term::Holdout));
        let files = [self.file.terms(), vec![Term::HasTest(Given(self.test.is_some()))]].concat();
        agree(contact.channel, contact.role, [&files[..], &holdout, &results].concat())?;
        let known = self.joint.as_ref().map(|joint| joint.id.clone());
        if swap(contact.channel, &known, 64)? != known {
            self.joint = None;
        }
        let joint = match self.joint.take() {
            Some(joint) => joint,
            None => self.join(contact, limits)?,
        };
        let Joint { settings, schema, data, test, digests, .. } = self.joint.insert(joint);
        let rows =
            [vec![Term::Schema(schema.sha256())], holdout, vec![Term::Rows(data.len())]].concat();
        let test_rows = Term::TestRows(test.as_ref().map_or(0, Examples::len));
        agree_on_settings(contact, settings, [&rows[..], &[test_rows]].concat())?;
        Ok(Task {
            job: Job { settings: settings.clone(), schema, data },
            test: test.as_ref().map(|test| test as _),
            rows,
            own_digests: digests.clone(),
            test_name: digests.iter().map(|(_, digest)| crate::text::hex(digest)).collect(),
            checksums: Vec::new(),
            id_pairs: Vec::new(),
            matched_rows: data.matched().map(|rows| rows.len() as u64),
        })
    }
}
