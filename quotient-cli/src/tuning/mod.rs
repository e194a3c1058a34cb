//! Choosing a model by cross-validation in the clear.

mod candidates;
mod choice;
mod folds;
mod outcome;

pub(crate) use candidates::suits_convolutions;
pub use outcome::{Candidate, Spread, Tuning};

use crate::cost::{Count, Place, Speeds, check_fits};
use crate::data::{Dataset, Examples, Surveyed};
use crate::metrics::Metric;
use crate::settings::problem::Problem;
use crate::settings::protocol::Choices;
use crate::settings::settled::Settings;
use crate::{Control, Estimate, LearningOptions, Link, Metrics, Result, Schema, text};
use candidates::Shortlisted;
use choice::Contender;
use folds::Trial;

/// The rows to choose on, and how the choice will be trained.
pub(crate) struct Tuner<'a> {
    pub(crate) surveyed: &'a Surveyed,
    /// The rows under its schema.
    pub(crate) rows: &'a Dataset,
    /// Whether that schema was inferred, so that a candidate may have a variant of it.
    pub(crate) is_inferred: bool,
    pub(crate) folds: usize,
    pub(crate) seed: u64,
    pub(crate) choices: Choices,
}

/// A candidate, with the rows as `train` would encode them for it.
struct Entrant {
    learning: LearningOptions,
    schema: Schema,
    rows: Dataset,
}

impl Tuner<'_> {
    fn entrants(&self, shortlist: &[Shortlisted]) -> Result<Vec<Entrant>> {
        let own = &self.surveyed.schema;
        let mut all = Vec::<Entrant>::new();
        for candidate in shortlist {
            let learning = candidate.learning(own.label.is_some());
            let mut schema =
                candidate.bins.map_or(Ok(own.clone()), |it| self.surveyed.binned(it))?;
            if self.is_inferred {
                schema = learning.adapted(schema, self.rows.len())?;
            }
            let rows = match all.iter().find(|earlier| earlier.schema == schema) {
                Some(earlier) => earlier.rows.clone(),
                None if schema == *own => self.rows.clone(),
                None => self.surveyed.encode(&schema, &mut Vec::new())?.0,
            };
            all.push(Entrant { learning, schema, rows });
        }
        Ok(all)
    }

    pub(crate) fn run(&self, control: &Control) -> Result<Tuning> {
        let schema = &self.surveyed.schema;
        let is_regression = schema.label.is_some();
        let takes_bins =
            self.is_inferred && !schema.is_binned() && self.surveyed.binned(2)?.is_binned();
        let has_counts = self.rows.has_counts()
            && schema.label.is_some_and(|it| it.mean > 0.0 && it.mean < 8.0 * it.deviation);
        let shortlist = candidates::shortlist(schema, has_counts, takes_bins);
        let entrants = self.entrants(&shortlist)?;
        control.note(format!(
            "Training {} candidates on each of {} folds",
            entrants.len(),
            self.folds
        ));
        let costs = self.costs(&entrants, control)?;
        let results = self.cross_validate(&entrants, control)?;
        let by_candidate = results.chunks(self.folds);
        // Both are proper scores, and steadier from fold to fold than the AUC or the accuracy.
        let criterion = if is_regression { Metric::Rmse } else { Metric::LogLoss };
        let contenders = by_candidate.clone().zip(&costs).map(|(folds, cost)| Contender {
            losses: folds.iter().filter_map(|metrics| criterion.of(metrics)).collect(),
            cost: self.seconds_on_the_link(cost),
        });
        let winner = choice::winner(&contenders.collect::<Vec<_>>());
        let winner = winner.ok_or_else(|| error!(Input, "no candidate could be measured"))?;
        let candidates = shortlist.iter().zip(by_candidate).zip(costs);
        let candidates = candidates.map(|((it, folds), cost)| {
            Candidate::new(
                it.words(is_regression),
                (it.learning(is_regression), it.bins),
                folds,
                cost,
            )
        });
        let candidates = Vec::from_iter(candidates);
        let Candidate { options, learning, bins, .. } = candidates[winner].clone();
        Ok(Tuning { options, learning, bins, candidates, criterion, method: self.method() })
    }

    fn settings(&self, entrant: &Entrant, rows: &Dataset) -> Result<Settings> {
        entrant
            .learning
            .settings(Problem::of(&entrant.schema, rows.len(), None), self.choices.plan())
    }

    /// The cost of training each candidate on all the rows. This comes before cross-validation, so
    /// that the machine is timed while it is idle. The plan is that of one core, so that the winner is
    /// the same on any machine.
    fn costs(&self, candidates: &[Entrant], control: &Control) -> Result<Vec<Estimate>> {
        let all = candidates.iter().map(|entrant| self.settings(entrant, self.rows));
        let all = all.collect::<Result<Vec<_>>>()?;
        all.iter().try_for_each(|settings| check_fits(settings, Place::Clear))?;
        // The longest run takes whichever kinds of OT the others do.
        let longest = all.last().ok_or_else(|| error!(Input, "there is no candidate"))?;
        let speeds = Speeds::measure(control, longest.plan)?;
        let cores = control.cores_of_each(2)?;
        let estimate = |settings| {
            control.cancel.check()?;
            Ok(Count::of_training(settings)?.estimate(&speeds, self.choices.link(), cores))
        };
        all.iter().map(estimate).collect()
    }

    /// The metrics of each candidate on each fold in turn.
    fn cross_validate(&self, all: &[Entrant], control: &Control) -> Result<Vec<Metrics>> {
        let folds = self.rows.folds(self.folds, self.seed);
        let folds = Vec::from_iter(all.iter().map(|entrant| {
            Vec::from_iter(
                folds.iter().map(|fold| fold.each_ref().map(|it| entrant.rows.with_rows_of(it))),
            )
        }));
        let mut trials = Vec::new();
        for (entrant, folds) in all.iter().zip(&folds) {
            for (fold, [training, validation]) in (0..).zip(folds) {
                let mut settings = self.settings(entrant, training)?;
                // The luck of the first weights is then part of the spread.
                settings.schedule.seed = self.seed.wrapping_add(fold);
                trials.push(Trial { settings, schema: &entrant.schema, training, validation });
            }
        }
        folds::run_all(&trials, control)
    }

    /// A cost that does not depend on this machine's speed, so that the choice does not either.
    fn seconds_on_the_link(&self, cost: &Estimate) -> f64 {
        let link = self.choices.link().unwrap_or(Link::LAN);
        let waiting = cost.rounds as f64 * link.round_trip_micros as f64 / 1e6;
        (waiting + cost.bytes as f64 / link.bytes_per_second as f64) / 2.0
    }

    fn method(&self) -> String {
        let link = self.choices.link().map_or("with both parties on this machine".into(), |link| {
            format!(
                "on a link of {} ms and {} MB/s",
                link.round_trip_micros as f64 / 1e3,
                link.bytes_per_second as f64 / 1e6
            )
        });
        format!(
            "The mean ± the deviation over {} folds of {}, and the cost of secure training {link}:",
            self.folds,
            text::count(self.rows.len() as usize, "row")
        )
    }
}
