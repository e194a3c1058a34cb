//! Prediction, as a program.

use super::layers::{Forward, Input};
use super::model::Quantized;
use super::network::Network;
use super::outline::{Outline, WeightsAndBiases, ready_biases};

use super::tournament::first_largest;
use crate::base::{Bounds, Kind, Result, Tensor};
use crate::engine::{Argument, Driver, DriverOf, Engine, Operand, Program};
use crate::formula::{Formula, Value};
use crate::session::{Urgency, join};
use alloc::vec;
use core::cell::OnceCell;

/// The scores of some rows, or else their predictions.
struct Prediction<'a, K> {
    model: &'a Quantized<K>,
    rows: Tensor<K>,
    wants_scores: bool,
}

impl<E: Engine> Program<E> for Prediction<'_, E::Kind> {
    type Output = Tensor<E::Kind>;

    async fn run(self, driver: &impl DriverOf<E>) -> Result<Self::Output> {
        let Self { model, rows, wants_scores } = self;
        model.network.check_rows(&rows);
        model
            .answers(driver, &model.outline(rows.shape[0]), Input::Values(rows), wants_scores)
            .await
    }
}

impl<K: Kind> Quantized<K> {
    pub(super) async fn answers<D: Driver<Kind = K>>(
        &self,
        driver: &D,
        outline: &Outline<'_>,
        input: Input<K, D::Factor>,
        wants_scores: bool,
    ) -> Result<Tensor<K>> {
        let network = &self.network;
        let parameters = OnceCell::new();
        let ready = async {
            driver.enter(None, "convert weights");
            let weights = outline.ready_weights(driver, &self.weights);
            let (weights, biases) =
                join(weights, ready_biases(driver, self.biases.clone())).await?;
            parameters.get_or_init(|| WeightsAndBiases { weights, biases });
            Ok(())
        };
        let forward = network.forward(Forward::new(driver, outline, &parameters), input);
        let ((), (sums, _)) = join(driver.apart(Urgency::Critical, ready), forward).await?;
        if wants_scores || network.classes() == 0 {
            driver.enter(None, "scores");
            return driver.map([Argument::Sums(&sums)], |_, [sums]| sums).await;
        }
        driver.enter(None, "argmax");
        Ok(driver.map_rows(&sums, None, |f, scores| vec![likeliest(f, &scores)]).await?.remove(0))
    }

    pub(super) fn outline(&self, rows: usize) -> Outline<'_> {
        let [weights, biases] =
            [&self.weights, &self.biases].map(|all| all.iter().map(Tensor::bounds).collect());
        self.network.outline(weights, biases, rows, false)
    }

    /// The bounds of the [`scores`](Self::scores).
    pub fn score_bounds(&self) -> Bounds {
        self.outline(1).sums_bounds(&self.network.output())
    }

    /// The last layer's sums, a row of them for each of `rows`.
    ///
    /// # Panics
    /// If `rows` has not the network's input shape and bounds.
    pub fn scores<E: Engine<Kind = K>>(
        &self,
        engine: &mut E,
        rows: Tensor<K>,
    ) -> Result<Tensor<K>> {
        engine.execute(Prediction { model: self, rows, wants_scores: true })
    }

    /// The [`predictions`](crate::Network::predictions) of those scores, in fewer rounds than the
    /// two take in turn.
    ///
    /// # Panics
    /// As [`scores`](Self::scores).
    pub fn predict<E: Engine<Kind = K>>(
        &self,
        engine: &mut E,
        rows: Tensor<K>,
    ) -> Result<Tensor<K>> {
        engine.execute(Prediction { model: self, rows, wants_scores: false })
    }
}

impl Network {
    /// For each row of `scores`, the likeliest class, or the first of several. If the target is a
    /// number, the scores are returned as they are.
    pub fn predictions<K: Kind, E: Engine<Kind = K>>(
        &self,
        engine: &mut E,
        scores: Tensor<K>,
    ) -> Result<Tensor<K>> {
        if self.classes() == 0 {
            return Ok(scores);
        }
        scores.map_rows(engine, likeliest)
    }
}

/// The class of one row's `scores`.
fn likeliest(f: &mut Formula, scores: &[Value]) -> Value {
    let [log_odds] = *scores else { return first_largest(f, scores) };
    let zero = f.constant(0);
    f.greater(log_odds, zero)
}

impl<K: Kind> Tensor<K> {
    /// For each row of scores, the index of the first largest.
    pub fn argmax<E: Engine<Kind = K>>(&self, engine: &mut E) -> Result<Self> {
        self.map_rows(engine, first_largest)
    }

    fn map_rows<E: Engine<Kind = K>>(
        &self,
        engine: &mut E,
        build: impl FnOnce(&mut Formula, &[Value]) -> Value,
    ) -> Result<Self> {
        engine.enter(None, "argmax");
        let columns = self.columns(engine.compute());
        let formula =
            Formula::of_any(columns.iter().map(Self::bounds), |f, row| vec![build(f, &row)]);
        let operands = columns.iter().map(Operand::Values).collect();
        Ok(engine.map_all(vec![(formula, operands)])?.remove(0).remove(0))
    }
}
