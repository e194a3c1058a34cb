//! Two parties test a model on labelled rows, and open only the counts.

use crate::data::{Examples, IdPair, OwnFile, Shares};
use crate::files::terms::{Given, Term, Terms};
use crate::job::evaluation::SharedTest;
use crate::peer::agreement::{agree, agree_on_files, greet, greet_on_shares, plan_terms};
use crate::peer::consent::{Consent, Part};
use crate::peer::contact::Contact;
use crate::peer::min_rows::{MinRows, Used};
use crate::peer::owners::{Inventory, Purpose};
use crate::peer::same_ids;
use crate::settings::init::Init;
use crate::settings::protocol::plan_for_prediction;
use crate::{Result, TrainingReport};
use quotient_core::{Boolean, Plan};
use std::time::Instant;

/// One party's side of `evaluate`, apart from its rows.
pub(crate) struct Judging {
    pub(crate) model: Init,
    pub(crate) opens_metrics: bool,
    pub(crate) min_rows: u64,
    pub(crate) plan: Plan,
}

impl Judging {
    pub(crate) fn on_shares(
        &self,
        contact: &mut Contact<'_>,
        mut rows: Shares,
    ) -> Result<TrainingReport> {
        let started = Instant::now();
        greet_on_shares(contact.channel, "evaluate", &rows)?;
        agree_on_files(contact.channel, contact.role, "shares", Some(&mut rows))?;
        let min_rows = self.agree(contact, Terms::new())?;
        contact.control.tell_all(rows.describe_join("test rows"));
        self.test(contact, &rows, &rows.id_pairs(), min_rows, started)
    }

    pub(crate) fn on_own_rows(
        &self,
        contact: &mut Contact<'_>,
        file: &OwnFile,
    ) -> Result<TrainingReport> {
        let started = Instant::now();
        greet(contact.channel, "evaluate on plain rows", contact.role)?;
        let min_rows = self.agree(contact, file.terms())?;
        let schema = &self.model.schema;
        let inventory = Inventory::swap(contact, file, schema, Part::Rows, Purpose::Evaluation)?;
        // A test that cannot be made must reveal no ID.
        min_rows.check(Used::by_test_of(inventory.most_rows()))?;
        let rows = inventory.join(contact, &mut Consent::open(None)?)?;
        agree(contact.channel, contact.role, vec![Term::TestRows(rows.len())])?;
        let matched_rows = rows.matched().map(|rows| rows.len() as u64);
        Ok(TrainingReport { matched_rows, ..self.test(contact, &rows, &[], min_rows, started)? })
    }

    fn agree(&self, contact: &mut Contact<'_>, more: Terms) -> Result<MinRows> {
        let terms = [
            Term::Model(self.model.identity.clone()),
            Term::Schema(self.model.schema.sha256()),
            Term::HasMetrics(Given(self.opens_metrics)),
        ];
        let terms = terms.into_iter().chain(more).chain(plan_terms(self.plan));
        agree(contact.channel, contact.role, terms.collect())?;
        MinRows::swap(contact, self.min_rows)
    }

    fn test(
        &self,
        contact: &mut Contact<'_>,
        rows: &dyn Examples<Boolean>,
        id_pairs: &[IdPair],
        min_rows: MinRows,
        started: Instant,
    ) -> Result<TrainingReport> {
        let used = Used::by_test(rows);
        min_rows.check(used)?;
        used.warn_if_few(contact.role, contact.control);
        let model = &self.model.share_for(contact.role);
        let party =
            &mut contact.party(plan_for_prediction(self.plan, model.network(), rows.len()))?;
        same_ids::check(party, id_pairs)?;
        let setup_seconds = started.elapsed().as_secs_f64();
        let before = party.traffic();
        let schema = &self.model.schema;
        let test = SharedTest { model, schema, rows, has_metrics: self.opens_metrics };
        let tallies = test.tally(party)?;
        let evaluation = test.evaluation(&party.open_tallies(tallies)?)?;
        let traffic = party.traffic().since(before);
        Ok(TrainingReport {
            weights_sha256: self.model.weights_sha256(),
            setup_seconds,
            bytes: traffic.bytes,
            rounds: traffic.rounds,
            ..TrainingReport::default().with_evaluation(&evaluation)
        })
    }
}
