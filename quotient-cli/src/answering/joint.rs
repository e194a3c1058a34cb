//! Two parties answer the people whom both know, each from its own columns.

use super::report::PredictionReport;
use crate::Result;
use crate::base::names::{RevealTo, Word};
use crate::data::{Examples, OwnFile};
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
    /// Whether the answers stay in the order of the match, and are not put in that of the file.
    pub(crate) sorts_by_id: bool,
}

impl JointPrediction {
    /// The IDs of these `rows` as this party's file spells them, and the names of their columns.
    fn ids(&self, rows: &[usize]) -> Result<Option<Ids>> {
        let Some(ids) = &self.file.ids else { return Ok(None) };
        let fields = |row: &Row| {
            Vec::from_iter(ids.column.places.iter().map(|&it| row.field(it).to_owned()))
        };
        let values = self.file.source.table()?.gather(rows, fields)?.concat();
        Ok(Some(Ids { names: ids.column.names.clone(), values }))
    }

    /// If this party is to get the answers, `take` gets them  with their IDs.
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
        let matched = rows.matched().unwrap_or_default();
        let mut order = Vec::from_iter(0..matched.len());
        if !self.sorts_by_id {
            order.sort_by_key(|&place| matched[place]);
        }
        let in_file = Vec::from_iter(order.iter().map(|&place| matched[place]));
        let gets_answers = self.reveal_to.includes(role);
        let ids = if gets_answers { self.ids(&in_file)? } else { None };
        let unmatched = gets_answers.then(|| unmatched(rows.own_len(), &in_file));

        let model = self.model.share_for(role);
        let plan = plan_for_prediction(plan, model.network(), rows.len());
        let party = &mut contact.party(plan)?;
        let quantized = model.quantize(party)?;
        let setup_seconds = started.elapsed().as_secs_f64();
        let before = party.traffic();
        let started = Instant::now();
        let mut opened = Vec::new();
        for batch in batches(model.network(), &rows) {
            let [batch, _] = batch?;
            let asked = if self.scores {
                quantized.scores(party, batch)?
            } else {
                quantized.predict(party, batch)?
            };
            opened.extend(party.open(&asked, self.reveal_to.only())?);
        }
        let predict_seconds = started.elapsed().as_secs_f64();
        let traffic = party.traffic().since(before);
        if let Some(answers) = reordered(&opened, &order) {
            take(&answers, ids)?;
        }
        let report = PredictionReport::new(rows.len(), setup_seconds, predict_seconds, traffic);
        Ok(PredictionReport { unmatched_rows: unmatched, ..report })
    }
}

/// The rows of a file of so many that are not among the `matched`, counted from 1.
fn unmatched(count: usize, matched: &[usize]) -> Vec<usize> {
    let mut is_matched = vec![false; count];
    matched.iter().for_each(|&row| is_matched[row] = true);
    (1..=count).filter(|row| !is_matched[row - 1]).collect()
}

/// The rows of all `batches`, if there are any, in this `order`.
fn reordered(batches: &[Tensor<Plain>], order: &[usize]) -> Option<Tensor<Plain>> {
    let ([_, height, width, channels], bounds) =
        batches.first().map(|it| (it.shape(), it.bounds()))?;
    let rows =
        Vec::from_iter(batches.iter().flat_map(|it| it.words().chunks(height * width * channels)));
    let words = order.iter().flat_map(|&place| rows[place]).copied().collect();
    Some(Tensor::new([order.len(), height, width, channels], bounds, words))
}
