//! The two servers that trained a model answer shared rows, and see neither.

use super::report::PredictionReport;
use crate::Result;
use crate::data::{Examples, Shares, check_alike};
use crate::files::terms::Term;
use crate::files::{Content, FileKind, Header, ShareFile, ShareOutput, ShareWriter};
use crate::job::delivery::write_pair;
use crate::job::evaluation::batches;
use crate::peer::agreement::{agree, agree_on_files, greet_on_shares, plan_terms};
use crate::peer::contact::{Contact, fresh_id};
use crate::peer::same_ids;
use crate::schema::Scale;
use crate::settings::protocol::plan_for_prediction;
use quotient_core::{Boolean, Model, Network, Plan};
use std::path::Path;
use std::time::Instant;

pub(crate) struct SharedPrediction {
    pub(crate) model: Model<Boolean>,
    model_id: String,
    pub(crate) rows: Shares,
    output: ShareOutput,
    scores: bool,
}

fn answers_content(network: &Network, rows: u64, scores: bool, bits: u32) -> Content {
    // Classes need no scale, whichever model gave them.
    let scale = Scale::of(network).filter(|_| scores || network.classes() == 0);
    Content::Answers { rows: rows as usize, scores, bits, scale }
}

impl SharedPrediction {
    /// Opens the shares and claims the output, before the peer is met.
    pub(crate) fn prepare(
        model: &Path,
        rows: &[&Path],
        output: &Path,
        scores: bool,
    ) -> Result<Self> {
        let file = ShareFile::open(model)?;
        let rows = Shares::open(rows, false)?;
        check_alike(&file, rows.first())?;
        let model = file.model()?;
        let values_per_row = if scores { model.network().output().outputs } else { 1 };
        // The width of an answer is not known yet, so the header is measured with the widest.
        let content = answers_content(model.network(), rows.len(), scores, u32::BITS);
        let bytes = content.file_bytes(rows.schema(), 4 * values_per_row as u64 * rows.len())?;
        let output = ShareOutput::claim(output, FileKind::Answers, bytes)?;
        Ok(Self { model, model_id: file.header.id, rows, output, scores })
    }

    pub(crate) fn run(mut self, contact: &mut Contact<'_>, plan: Plan) -> Result<PredictionReport> {
        let started = Instant::now();
        let Contact { role, control, .. } = *contact;
        greet_on_shares(contact.channel, "predict", &self.rows)?;
        agree_on_files(contact.channel, role, "shares", Some(&mut self.rows))?;
        let terms = vec![Term::ModelPair(self.model_id), Term::Scores(self.scores)];
        agree(contact.channel, role, [terms, plan_terms(plan)].concat())?;
        control.tell_all(self.rows.describe_join("rows"));
        let plan = plan_for_prediction(plan, self.model.network(), self.rows.len());
        let party = &mut contact.party(plan)?;
        same_ids::check(party, &self.rows.id_pairs())?;
        let id = fresh_id(party)?;
        let quantized = self.model.quantize(party)?;
        let network = self.model.network();
        let are_sums = self.scores || network.classes() == 0;
        let bounds = if are_sums { quantized.score_bounds() } else { network.label_bounds() };
        let content = answers_content(network, self.rows.len(), self.scores, bounds.bits());
        let header = Header::new(role, id, self.rows.schema(), content);
        let setup_seconds = started.elapsed().as_secs_f64();
        let before = party.traffic();
        let started = Instant::now();
        let mut predict_seconds = 0.0;
        write_pair(party, self.output, control, |party, path| {
            let mut writer = ShareWriter::create(path, &header)?;
            for batch in batches(network, &self.rows) {
                let [rows, _] = batch?;
                let mut answers = if self.scores {
                    quantized.scores(party, rows)?
                } else {
                    quantized.predict(party, rows)?
                };
                party.rerandomize([&mut answers])?;
                writer.write(bytemuck::cast_slice(answers.words()))?;
            }
            predict_seconds = started.elapsed().as_secs_f64();
            writer.finish()?.commit()
        })?;
        let traffic = party.traffic().since(before);
        Ok(PredictionReport::new(self.rows.len(), setup_seconds, predict_seconds, traffic))
    }
}
