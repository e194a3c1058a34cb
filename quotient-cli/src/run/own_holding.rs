//! Training on a party's own plain rows.

use super::agreement::{Contact, Terms, agree, given, greet, joint_id, swap, swap_bytes, term};
use super::holding::{Holding, Task, agree_on_settings};
use super::owners::{Inventory, merge_schemas};
use super::{Choices, Init, LearningOptions, Problem, Settings};
use crate::cost::{Here, check_fits, tell_if_long};
use crate::data::{Examples, JointRows, OwnFile};
use crate::misuse;
use crate::schema::Schema;
use anyhow::{Result, ensure};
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
    digest: Option<[u8; 32]>,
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

    fn schema(&self, contact: &mut Contact<'_>) -> Result<Schema> {
        let schema = merge_schemas(contact, &self.schema)?.reshaped(self.input)?;
        self.init.iter().try_for_each(|init| init.check_suits(&schema, Some(contact.role)))?;
        ensure!(
            self.opens_metrics
                || schema.label.is_none()
                || self.test.is_none() && self.holdout.is_none(),
            misuse("test rows need --metrics here, since a label that is a number has no accuracy")
        );
        Ok(schema)
    }

    fn join(&self, contact: &mut Contact<'_>) -> Result<Joint> {
        let control = contact.control;
        let schema = self.schema(contact)?;
        let rows = Inventory::swap(contact, &self.file, &schema, "rows", true)?;
        let test = self
            .test
            .as_ref()
            .map(|test| Inventory::swap(contact, test, &schema, "test rows", true));
        let test = test.transpose()?;
        // A run that cannot start must reveal no ID, so the options are compared as if all matched.
        let [first, second] = rows.counts;
        let most = if self.file.ids.is_some() { first.min(second) } else { first + second };
        let input = term("--input", crate::text::shape(schema.shape()));
        agree_on_settings(contact, &self.settings(&schema, most as u64)?, vec![input])?;
        control.tell_all(schema.summary());

        let mut data = rows.join(contact)?;
        let mut test = test.map(|test| test.join(contact)).transpose()?;
        if let Some(fraction) = self.holdout {
            let [kept, held] = data.hold_out(fraction, self.learning.seed)?;
            data = kept;
            test = Some(held);
        }
        let settings = self.settings(&schema, data.len())?;
        check_fits(&settings, Here::OneParty)?;
        control.tell_all(settings.summary());
        tell_if_long(&settings, self.choices.link(), control)?;
        let digest = self.has_checkpoints.then(|| data.digest()).transpose()?;
        let id = joint_id(|own| swap_bytes(contact.channel, own.into(), own.len()))?;
        Ok(Joint { id, settings, schema, data, test, digest })
    }
}

impl Holding for OwnHolding {
    fn agree(&mut self, contact: &mut Contact<'_>, results: Terms) -> Result<Task<'_>> {
        let own = &self.own;
        greet(contact.channel, "train on plain rows", contact.role)?;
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
            None => own.join(contact)?,
        };
        let Joint { settings, schema, data, test, digest, .. } = self.joint.insert(joint);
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
            own_digest: *digest,
            id_pairs: Vec::new(),
            matched_rows: data.matched().map(|rows| rows.len() as u64),
        })
    }
}
