//! The page of one training run.

use super::chart::{Chart, Mark, Series};
use super::html::{Cell, Html};
use super::{date, explanation};
use crate::explaining::Coefficients;
use crate::job::curve::Curve;
use crate::metrics::{Evaluation, Ranking};
use crate::settings::settled::Settings;
use crate::text::{self, percent};
use crate::{Confusion, CurvePoint, Result, TrainedModel, TrainingReport};

const CALIBRATION_GROUPS: usize = 10;

/// All that the page tells of a run.
pub(crate) struct Run<'a> {
    /// The names of the training data.
    pub(crate) data: String,
    /// Who computed.
    pub(crate) parties: &'a str,
    /// If this party knows it.
    pub(crate) model: Option<&'a TrainedModel>,
    pub(crate) settings: &'a Settings,
    pub(crate) report: &'a TrainingReport,
    pub(crate) evaluation: &'a Evaluation,
    pub(crate) test_rows: u64,
    pub(crate) curve: Option<&'a Curve>,
    pub(crate) warnings: &'a [String],
    /// Those of party 1's key and of party 2's, if there was a peer.
    pub(crate) fingerprints: Option<[String; 2]>,
}

impl Run<'_> {
    pub(crate) fn page(&self) -> Result<String> {
        let mut html = Html::new(&format!("Training on {}", self.data));
        let keys = ["party 1's fingerprint", "party 2's fingerprint"].into_iter();
        let keys = keys.zip(self.fingerprints.clone().into_iter().flatten());
        html.facts(date::now().map(|date| ("date", date)).into_iter().chain(keys));
        self.warnings.iter().for_each(|warning| html.warning(warning));
        self.results(&mut html);
        html.charts(self.charts());
        self.evaluation.metrics.confusion.iter().for_each(|confusion| matrix(&mut html, confusion));
        if let Some(model) = self.model.filter(|it| it.schema.shape()[..2] == [1, 1]) {
            Coefficients::of(model)?.iter().for_each(|it| explanation::coefficients(&mut html, it));
        }
        html.heading("Settings");
        let network = &self.settings.network;
        let sizes = [
            ("training rows", self.settings.schedule.rows.to_string()),
            ("inputs", text::shape(network.input())),
            ("weights", network.weights().to_string()),
        ];
        let sizes = sizes.map(|(name, value)| (name.to_owned(), value));
        let terms = self.settings.terms().into_iter().map(|it| (it.label().into(), it.to_string()));
        html.facts(sizes.into_iter().chain(terms));
        self.cost(&mut html);
        Ok(html.finish())
    }

    fn results(&self, html: &mut Html) {
        html.heading("Results");
        if self.test_rows == 0 {
            return html.paragraph("The run had no test rows, which --test or --holdout give it.");
        }
        let accuracy = self.evaluation.accuracy.map(|accuracy| ("accuracy", percent(accuracy)));
        let rows = [("test rows", self.test_rows.to_string())];
        let metrics = &self.evaluation.metrics;
        let baseline =
            metrics.baseline.map(|it| ("baseline: always the commonest class", percent(it)));
        let kept = self.report.best_step.map(|step| ("weights kept from step", step.to_string()));
        html.facts(
            rows.into_iter().chain(accuracy).chain(baseline).chain(metrics.in_words()).chain(kept),
        );
        if self.evaluation.accuracy.is_some() && self.evaluation.metrics.confusion.is_none() {
            html.paragraph("Nothing else was opened, since the parties did not give --metrics.");
        }
    }

    fn cost(&self, html: &mut Html) {
        let report = self.report;
        html.heading("Cost");
        let mut facts = vec![
            ("computed", self.parties.to_owned()),
            ("steps", (report.steps - report.resumed_steps).to_string()),
            ("time", text::duration(report.train_seconds)),
        ];
        if report.resumed_steps > 0 {
            facts.push(("steps before resuming", report.resumed_steps.to_string()));
        }
        if report.bytes > 0 {
            facts.push(("set-up", text::duration(report.setup_seconds)));
            facts.push(("traffic", text::bytes(report.bytes)));
            facts.push(("rounds", report.rounds.to_string()));
        }
        facts.extend(report.weights_sha256.clone().map(|hash| ("SHA-256 of the weights", hash)));
        html.facts(facts);
    }

    /// A series for each ranked class of which `points` has any.
    fn by_class(&self, points: impl Fn(&Ranking) -> Option<Vec<[f64; 2]>>) -> Vec<Series> {
        let series = |ranking: &Ranking| {
            let classes = self.evaluation.metrics.confusion.as_ref()?.classes();
            Some(Series { name: text::short(&classes[ranking.class]), points: points(ranking)? })
        };
        self.evaluation.rankings.iter().filter_map(series).collect()
    }

    fn charts(&self) -> impl Iterator<Item = Chart> {
        let has_odds = self.evaluation.metrics.log_loss.is_some();
        let roc = Chart {
            title: "ROC curve".into(),
            caption: "What each threshold finds of the class, against what it wrongly takes for it. Guessing gives the diagonal.",
            axes: ["false positive rate", "true positive rate"],
            mark: Mark::Line,
            has_diagonal: true,
            series: self.by_class(Ranking::roc),
        };
        let calibration = Chart {
            title: "Calibration".into(),
            caption: "The test rows in up to ten groups, by their probability of the class. True probabilities lie on the diagonal.",
            axes: ["mean probability", "fraction that is of the class"],
            mark: Mark::LineAndDots,
            has_diagonal: true,
            series: self.by_class(|it| has_odds.then(|| it.calibration(CALIBRATION_GROUPS))),
        };
        let numbers = Chart {
            title: "Predicted against true values".into(),
            caption: "A dot for each test row, or for a sample of many.",
            axes: ["true value", "predicted value"],
            mark: Mark::Cloud,
            has_diagonal: true,
            series: vec![Series { name: String::new(), points: self.evaluation.pairs.clone() }],
        };
        let has_points = |chart: &Chart| chart.series.iter().any(|it| !it.points.is_empty());
        let tests = tests(&self.report.curve, self.evaluation.metrics.baseline);
        let curves = tests.into_iter().chain(self.curve.map(learning));
        [roc, calibration, numbers].into_iter().chain(curves).filter(has_points)
    }
}

fn tests(curve: &[CurvePoint], baseline: Option<f64>) -> Option<Chart> {
    let (first, last) = curve.first().zip(curve.last())?;
    let points = curve.iter().map(|point| [point.step as f64, point.measure().1]).collect();
    let level = |baseline| Series {
        name: "baseline".into(),
        points: [first, last].map(|end| [end.step as f64, baseline]).into(),
    };
    let tests = Series { name: "test rows".into(), points };
    Some(Chart {
        title: "Test curve".into(),
        caption: "Each test during training, on all the test rows.",
        axes: ["steps", first.measure().0.name()],
        mark: Mark::Line,
        has_diagonal: false,
        series: [tests].into_iter().chain(baseline.map(level)).collect(),
    })
}

fn learning(curve: &Curve) -> Chart {
    let series = |(name, points): &(&str, Vec<_>)| Series {
        name: format!("{name} rows"),
        points: points.clone(),
    };
    Chart {
        title: "Learning curve".into(),
        caption: "On a sample of the rows. A model that gains on training rows and loses on test rows is overfitting.",
        axes: ["steps", curve.metric.name()],
        mark: Mark::Line,
        has_diagonal: false,
        series: curve.lines.iter().map(series).collect(),
    }
}

fn matrix(html: &mut Html, confusion: &Confusion) {
    let is_shown = confusion.classes().len() <= Confusion::MAX_SHOWN;
    let names: Vec<String> = confusion.classes().iter().map(|class| text::short(class)).collect();
    let shown = if is_shown { names.len() } else { 0 };
    if is_shown {
        html.heading("Confusion matrix");
        html.paragraph("A row for each true class, and a column for each prediction.");
    } else {
        html.heading("Recall");
        html.paragraph("There are too many classes for a confusion matrix.");
    }
    let header = [&["true class".into()], &names[..shown], &["recall".into()]].concat();
    let rows = confusion.recall().enumerate().map(|(class, recall)| {
        let rows = confusion.rows_of(class).max(1) as f64;
        let counts = confusion.counts()[class][..shown].iter();
        let mut cells = vec![Cell::shaded(&names[class], 0.0)];
        cells.extend(counts.map(|&count| Cell::shaded(count, count as f64 / rows)));
        cells.push(Cell::shaded(recall.map_or("no rows".into(), percent), 0.0));
        cells
    });
    html.table(&header, rows);
}
