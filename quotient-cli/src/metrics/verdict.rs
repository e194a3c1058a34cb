//! What is wrong with a model that has learnt too little, and what to try.

use super::{Confusion, Metrics};
use crate::text::{self, percent};
use quotient_core::{Network, Optimizer, Recipe};

/// A model that gives one answer for this part of the rows gives nearly no other.
const NEARLY_ALL: f64 = 0.97;
/// If the other classes together have no more of the rows, they are rare, and one answer may well
/// be the most accurate.
const RARE: f64 = 0.2;
/// Up to this part they may count as rare too, if the scores tell them apart with this AUC.
const UNCOMMON: f64 = 0.3;
const TELLING_AUC: f64 = 0.6;
/// Fewer rows can all get one answer by chance.
const FEWEST_ROWS: u64 = 10;
/// A network with more layers of weights is deep.
const SHALLOW: usize = 3;

/// A model, and how it did on some rows.
pub(crate) struct Verdict<'a> {
    pub(crate) metrics: &'a Metrics,
    /// Whether the rows are test rows, and not a sample of the training rows.
    pub(crate) is_test: bool,
    /// `None` for an imported model, which no advice on training can help.
    pub(crate) network: Option<&'a Network>,
    /// How it was trained, if that is known.
    pub(crate) recipe: Option<Recipe>,
}

impl Verdict<'_> {
    pub(crate) fn warnings(&self) -> Vec<String> {
        let of_answers =
            self.metrics.confusion.as_ref().zip(self.network).and_then(|(it, network)| {
                self.collapse(it, network).or_else(|| self.rare_class(it))
            });
        of_answers.into_iter().chain(self.baseline().filter(|_| self.is_test)).collect()
    }

    fn rows(&self, confusion: &Confusion) -> String {
        let noun = if self.is_test { "test row" } else { "training row" };
        text::count(confusion.rows() as usize, noun)
    }

    fn collapse(&self, confusion: &Confusion, network: &Network) -> Option<String> {
        let rows = confusion.rows();
        let (class, answers) = confusion.commonest_answer()?;
        let [answered, due] = [answers, confusion.rows_of(class)].map(|it| it as f64 / rows as f64);
        let ranks = self.metrics.auc.is_some_and(|auc| auc >= TELLING_AUC);
        let are_others_rare = 1.0 - due <= if ranks { UNCOMMON } else { RARE };
        (rows >= FEWEST_ROWS && answered >= NEARLY_ALL && !are_others_rare).then(|| {
            format!(
                "the model has collapsed to one answer: it predicts {:?} for {} of {}, and only {} are of that class. Train with {}",
                text::short(&confusion.classes()[class]),
                percent(answered),
                self.rows(confusion),
                percent(due),
                self.remedies(network).join(", or ")
            )
        })
    }

    fn remedies(&self, network: &Network) -> Vec<String> {
        let recipe = self.recipe;
        let is_uncentred = network.input()[..2] != [1, 1] && network.input_bounds().min >= 0;
        let lacks_momentum = recipe.is_none_or(|it| it.optimizer != Optimizer::Momentum);
        let rate = match recipe.map(|it| it.rate) {
            None => Some("a slower --rate".into()),
            Some(Recipe::MAX_RATE) => None,
            Some(rate) => {
                Some(format!("a slower rate, such as --rate {}", Recipe::MAX_RATE.min(rate + 2)))
            }
        };
        let remedies = [
            is_uncentred.then(|| "--scaling standard, which centres the pixels".into()),
            (network.linears().len() > SHALLOW && lacks_momentum)
                .then(|| "--optimizer momentum, which suits a deep network".into()),
            rate,
            Some("more --steps".into()),
        ];
        remedies.into_iter().flatten().collect()
    }

    fn rare_class(&self, confusion: &Confusion) -> Option<String> {
        let missed = confusion.never_predicted();
        let &first = missed.first()?;
        let names = confusion.classes();
        let weight = format!("{}={}", text::short(&names[first]), confusion.fair_weight(first));
        let weight = format!("--class-weight {}", text::quoted_word(&weight));
        let advice = match (names.len(), self.metrics.log_loss) {
            (2, Some(_)) if first == 1 => {
                format!("{weight}, or predict with a --threshold below 0.5")
            }
            (2, Some(_)) => format!("{weight}, or predict with a --threshold above 0.5"),
            (2, None) => {
                format!("--loss logistic {weight}; that loss also lets predict take a --threshold")
            }
            _ => weight,
        };
        Some(format!(
            "the model never predicts {} on {}. To find more of a rare class, train with {advice}",
            text::some_cells(missed.iter().map(|&class| &names[class])),
            self.rows(confusion),
        ))
    }

    fn baseline(&self) -> Option<String> {
        const START: &str = "the model does not beat the baseline";
        let Metrics { confusion, baseline, balanced_accuracy, r2, .. } = self.metrics;
        if r2.is_some_and(|r2| r2 <= 0.0) {
            return Some(format!(
                "{START}: always answering the test rows' mean has no more error"
            ));
        }
        let (accuracy, baseline) = (confusion.as_ref()?.accuracy(), (*baseline)?);
        // Nothing can beat the baseline of rows that are all of one class.
        (accuracy <= baseline && baseline < 1.0).then_some(format!(
            "{START}: its accuracy is {}, and always answering the commonest class gets {}. Its balanced accuracy is {}",
            percent(accuracy),
            percent(baseline),
            percent((*balanced_accuracy)?)
        ))
    }
}
