//! Two parties answer the people whom both know, each from its own columns.

use super::report::PredictionReport;
use crate::Result;
use crate::base::names::{RevealTo, Word};
use crate::data::{Examples, JointRows, OwnFile};
use crate::files::terms::Term;
use crate::job::evaluation::batches;
use crate::peer::agreement::{agree, greet, plan_terms};
use crate::peer::consent::{Consent, Part};
use crate::peer::contact::Contact;
use crate::peer::owners::{Inventory, Purpose};
use crate::read::Row;
use crate::schema::Ids;
use crate::settings::init::Init;
use crate::settings::protocol::plan_for_prediction;
use quotient_core::{Plain, Plan, Tensor};
use std::time::Instant;

pub(crate) struct JointPrediction {
    pub(crate) model: Init,
    pub(crate) file: OwnFile,
    pub(crate) reveal_to: RevealTo,
    /// Whether the last layer's sums are opened, in place of each row's prediction.
    pub(crate) scores: bool,
}

impl JointPrediction {
    /// The matched rows' IDs as this party's file spells them, and the name of their column.
    fn ids(&self, rows: &JointRows) -> Result<Option<Ids>> {
        let Some((ids, matched)) = self.file.ids.as_ref().zip(rows.matched()) else {
            return Ok(None);
        };
        let fields = |row: &Row| {
            Vec::from_iter(ids.column.places.iter().map(|&it| row.field(it).to_owned()))
        };
        let values = self.file.source.table()?.gather(matched, fields)?.concat();
        Ok(Some(Ids { names: ids.column.names.clone(), values }))
    }

    /// If this party is to get the answers, `take` gets them a batch at a time, with their IDs.
    pub(crate) fn run(
        &self,
        contact: &mut Contact<'_>,
        plan: Plan,
        mut take: impl FnMut(&Tensor<Plain>, Option<Ids>) -> Result<()>,
    ) -> Result<PredictionReport> {
        let started = Instant::now();
        let role = contact.role;
        let schema = &self.model.schema;
        greet(contact.channel, "predict on plain rows", role)?;
        let terms = vec![
            Term::Model(self.model.identity.clone()),
            Term::Schema(schema.sha256()),
            Term::RevealTo(Word(self.reveal_to)),
            Term::OpensScores(self.scores),
        ];
        agree(contact.channel, role, [terms, self.file.join.terms(), plan_terms(plan)].concat())?;
        let inventory =
            Inventory::swap(contact, &self.file, schema, Part::Rows, Purpose::Prediction)?;
        let rows = inventory.join(contact, &mut Consent::open(None)?)?;
        agree(contact.channel, role, vec![Term::Rows(rows.len())])?;
        let ids = if self.reveal_to.includes(role) { self.ids(&rows)? } else { None };
        let mut ids = ids.map(|Ids { names, values }| (names, values.into_iter()));

        let model = self.model.share_for(role);
        let plan = plan_for_prediction(plan, model.network(), rows.len());
        let party = &mut contact.party(plan)?;
        let quantized = model.quantize(party)?;
        let setup_seconds = started.elapsed().as_secs_f64();
        let before = party.traffic();
        let started = Instant::now();
        for batch in batches(model.network(), &rows) {
            let [batch, _] = batch?;
            let asked = if self.scores {
                quantized.scores(party, batch)?
            } else {
                quantized.predict(party, batch)?
            };
            if let Some(answers) = party.open(&asked, self.reveal_to.only())? {
                let next = |(names, left): &mut (Vec<String>, std::vec::IntoIter<String>)| Ids {
                    names: names.clone(),
                    values: left.take(answers.shape()[0] * names.len()).collect(),
                };
                take(&answers, ids.as_mut().map(next))?;
            }
        }
        let predict_seconds = started.elapsed().as_secs_f64();
        let traffic = party.traffic().since(before);
        Ok(PredictionReport::new(rows.len(), setup_seconds, predict_seconds, traffic))
    }
}
