//! Training on a party's own plain rows.

use super::agreement::{Contact, Terms, agree, given, greet, joint_id, swap, swap_bytes, term};
use super::consent::Part;
use super::holding::{Digests, Holding, Limits, Task, agree_on_settings};
use super::min_rows::Used;
use super::owners::{Inventory, merge_schemas, swap_schemas};
use super::{Choices, Init, LearningOptions, Problem, Settings};
use crate::cost::{Here, check_fits, tell_if_long};
use crate::data::{Examples, JointRows, OwnFile};
use crate::files::{MATCHED_IDS, OWN_ROWS, OWN_TEST_ROWS};
use crate::misuse;
use crate::schema::Schema;
use anyhow::{Result, ensure};
use sha2::{Digest, Sha256};
use std::sync::Arc;

/// A party's files, and the options that can be settled only with its peer.
pub(crate) struct OwnRows {
    pub(crate) schema: Schema,
    pub(crate) file: OwnFile,
    pub(crate) test: Option<OwnFile>,
    pub(crate) holdout: Option<f64>,
    pub(crate) input: Option<[usize; 3]>,
    pub(crate) learning: LearningOptions,
    pub(crate) init: Option<Arc<Init>>,
    pub(crate) choices: Choices,
    pub(crate) profile: bool,
    pub(crate) opens_metrics: bool,
    pub(crate) has_checkpoints: bool,
}

/// The two parties' table, which outlasts a lost link.
struct Joint {
    /// The same for both parties.
    id: String,
    settings: Settings,
    schema: Schema,
    data: JointRows,
    test: Option<JointRows>,
    digests: Digests,
}

pub(crate) struct OwnHolding {
    own: OwnRows,
    joint: Option<Joint>,
}

impl From<OwnRows> for OwnHolding {
    fn from(own: OwnRows) -> Self {
        Self { own, joint: None }
    }
}

impl OwnRows {
    fn holdout_term(&self) -> (String, String) {
        term("--holdout", self.holdout.map_or("none".into(), |fraction| fraction.to_string()))
    }

    fn settings(&self, schema: &Schema, rows: u64) -> Result<Settings> {
        let problem = Problem::of(schema, rows, self.init.as_ref());
        Ok(Settings {
            profile: self.profile,
            ..self.learning.settings(problem, self.choices.plan())?
        })
    }

    fn schema(&self, contact: &Contact<'_>, peer: &Schema) -> Result<Schema> {
        let schema = merge_schemas(contact, &self.schema, peer)?.reshaped(self.input)?;
        self.init.iter().try_for_each(|init| init.check_suits(&schema, Some(contact.role)))?;
        ensure!(
            self.opens_metrics
                || schema.label.is_none()
                || self.test.is_none() && self.holdout.is_none(),
            misuse("test rows need --metrics here, since a label that is a number has no accuracy")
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
            (MATCHED_IDS, ids_of(&self.file, data)),
            (OWN_TEST_ROWS, of_test.finalize().into()),
            (OWN_ROWS, data.digest()?),
        ])
    }

    fn join(
        &self,
        contact: &mut Contact<'_>,
        Limits { min_rows, consent }: Limits<'_>,
    ) -> Result<Joint> {
        let Contact { role, control, .. } = *contact;
        let peer_schema = swap_schemas(contact, &self.schema)?;
        let schema = self.schema(contact, &peer_schema)?;
        let rows = Inventory::swap(contact, &self.file, &schema, Part::Rows, true)?;
        let test = self
            .test
            .as_ref()
            .map(|test| Inventory::swap(contact, test, &schema, Part::TestRows, true));
        let test = test.transpose()?;
        // A run that cannot start must reveal no ID, so the options are compared as if all matched.
        let at_most = self.settings(&schema, rows.most_rows())?;
        let input = term("--input", crate::text::shape(schema.shape()));
        agree_on_settings(contact, &at_most, vec![input])?;
        min_rows.check(Used::by_schedule(&at_most.schedule))?;
        test.iter().try_for_each(|test| min_rows.check(Used::by_test_of(test.most_rows())))?;
        let files = [&rows].into_iter().chain(&test).flat_map(|file| file.peer_terms(role));
        consent.pin_peer(
            files.chain([term("the hash of its schema", peer_schema.sha256())]).collect(),
        )?;
        control.tell_all(schema.summary());

        let mut data = rows.join(contact, consent)?;
        let mut test = test.map(|test| test.join(contact, consent)).transpose()?;
        if let Some(fraction) = self.holdout {
            let [kept, held] = data.hold_out(fraction, self.learning.seed)?;
            data = kept;
            test = Some(held);
        }
        let settings = self.settings(&schema, data.len())?;
        check_fits(&settings, Here::OneParty)?;
        control.tell_all(settings.summary());
        tell_if_long(&settings, self.choices.link(), control)?;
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
        let own = &self.own;
        let terms = vec![
            given("--id", own.file.ids.is_some()),
            given("--test", own.test.is_some()),
            own.holdout_term(),
        ];
        agree(contact.channel, contact.role, [terms, results].concat())?;
        let known = self.joint.as_ref().map(|joint| joint.id.clone());
        if swap(contact.channel, &known, 64)? != known {
            self.joint = None;
        }
        let joint = match self.joint.take() {
            Some(joint) => joint,
            None => own.join(contact, limits)?,
        };
        let Joint { settings, schema, data, test, digests, .. } = self.joint.insert(joint);
        let rows = vec![
            term("the schema", schema.sha256()),
            own.holdout_term(),
            term("the number of rows", data.len()),
        ];
        let test_rows = term("the number of test rows", test.as_ref().map_or(0, Examples::len));
        agree_on_settings(contact, settings, [&rows[..], &[test_rows]].concat())?;
        Ok(Task {
            settings: settings.clone(),
            schema,
            data,
            test: test.as_ref().map(|test| test as _),
            rows,
            own_digests: digests.clone(),
            test_name: digests.iter().map(|(_, digest)| crate::text::hex(digest)).collect(),
            id_pairs: Vec::new(),
            matched_rows: data.matched().map(|rows| rows.len() as u64),
        })
    }
}
