//! The forward pass (the paper's Algorithm 1), and prediction.

use super::parameters::{Outline, WeightsAndBiases, ready_biases};
use super::pool::{self, Winners};
use super::rows::Input;
use super::{Layer, Linear, Quantized};
use crate::base::{Bounds, Kind, Result, Tensor};
use crate::engine::{Driver, Engine, Operand, PRECISION, Program};
use crate::formula::{Formula, Value};
use crate::session::{Urgency, join, once_set};
use alloc::vec::Vec;
use core::cell::OnceCell;

/// What the forward pass keeps for the way back.
pub(super) struct Tape<E: Engine> {
    /// Each linear's input.
    pub(super) inputs: Vec<E::Factor>,
    /// Each hidden linear's mask: where its activation was neither zero nor clipped.
    pub(super) masks: Vec<Tensor<E::Kind>>,
    pub(super) winners: Vec<Winners<E::Kind>>,
}

pub(super) struct Forward<'a, 'w, E: Engine, D: Driver<E>> {
    driver: &'a D,
    outline: &'a Outline<'a>,
    /// They are readied beside the first rounds of the pass.
    parameters: &'a OnceCell<WeightsAndBiases<'w, E, D>>,
    /// Stays empty when predicting.
    tape: Tape<E>,
}

impl Linear {
    /// The activation and its mask, from sums with the rounding constant in them.
    pub(super) fn activate(&self, f: &mut Formula, sums: Value, skip: Option<Value>) -> [Value; 2] {
        let z = f.shift_floor(sums, self.alpha);
        let z = skip.map_or(z, |skip| f.add(z, skip));
        [f.clip_unsigned(z, PRECISION), f.unclipped(z, PRECISION)]
    }
}

impl<'a, 'w, E: Engine, D: Driver<E>> Forward<'a, 'w, E, D> {
    pub(super) fn new(
        driver: &'a D,
        outline: &'a Outline<'a>,
        parameters: &'a OnceCell<WeightsAndBiases<'w, E, D>>,
    ) -> Self {
        let tape = Tape { inputs: Vec::new(), masks: Vec::new(), winners: Vec::new() };
        Self { driver, outline, parameters, tape }
    }

    /// The last layer's sums. In training they have the rounding constant in them.
    pub(super) async fn run(mut self, mut x: Input<E>) -> Result<(E::Sums, Tape<E>)> {
        let network = self.outline.network;
        for (_, layer, _) in network.hidden() {
            x = Input::Values(match layer {
                Layer::Linear(linear) => self.linear(&linear, x, None).await?,
                Layer::Pool(window) => self.pool(&x.into_values(), window).await?,
                Layer::Residual { pool, inner, outer } => {
                    let x = x.into_values();
                    let x = if let Some(window) = pool { self.pool(&x, window).await? } else { x };
                    let skip = self
                        .driver
                        .locally(|engine| x.with_channels(engine.compute(), outer.outputs));
                    let middle = self.linear(&inner, Input::Values(x), None).await?;
                    self.linear(&outer, Input::Values(middle), Some(&skip)).await?
                }
            });
        }
        Ok((self.sums(&network.output(), x).await?, self.tape))
    }

    async fn pool(&mut self, x: &Tensor<E::Kind>, window: [usize; 2]) -> Result<Tensor<E::Kind>> {
        self.driver.enter(None, "pool");
        let winners = self.outline.is_training.then_some(&mut self.tape.winners);
        pool::forward(self.driver, x, window, winners).await
    }

    async fn linear(
        &mut self,
        linear: &Linear,
        x: Input<E>,
        skip: Option<&Tensor<E::Kind>>,
    ) -> Result<Tensor<E::Kind>> {
        let sums = self.sums(linear, x).await?;
        self.driver.enter(Some(linear.index), "activation");
        let operands =
            [Operand::Sums(&sums)].into_iter().chain(skip.map(Operand::Values)).collect();
        let wanted = 1 + usize::from(self.outline.is_training);
        let activate = |f: &mut Formula, inputs: Vec<Value>| {
            linear.activate(f, inputs[0], inputs.get(1).copied())[..wanted].into()
        };
        let mut outputs = self.driver.map_any(operands, activate).await?;
        self.tape.masks.extend(outputs.drain(1..));
        Ok(outputs.remove(0))
    }

    async fn sums(&mut self, linear: &Linear, x: Input<E>) -> Result<E::Sums> {
        let Self { driver, outline, parameters, .. } = *self;
        let product = outline.forward(linear);
        let input = match x {
            Input::Values(values) => {
                let input = outline.factor(driver, linear, values).await?;
                if parameters.get().is_none() {
                    driver.begin_product(product, &input).await?;
                }
                input
            }
            Input::Factor(input) => {
                driver.enter(Some(linear.index), "forward product");
                input
            }
        };
        let WeightsAndBiases { weights, biases } = once_set(parameters).await;
        let bias = biases.get(linear.index);
        let weights = &weights[linear.index];
        let sums = driver
            .product(&product.geometry, &input, weights, bias, outline.rounding(linear))
            .await?;
        self.tape.inputs.extend(outline.is_training.then_some(input));
        Ok(sums)
    }
}

/// The scores of some rows, or else their predictions.
struct Prediction<'a, K> {
    model: &'a Quantized<K>,
    rows: Tensor<K>,
    wants_scores: bool,
}

impl<E: Engine> Program<E> for Prediction<'_, E::Kind> {
    type Output = Tensor<E::Kind>;

    async fn run(self, driver: &impl Driver<E>) -> Result<Self::Output> {
        let Self { model, rows, wants_scores } = self;
        model.network.check_rows(&rows);
        let outline = model.outline(rows.shape[0]);
        let parameters = OnceCell::new();
        let ready = async {
            driver.enter(None, "convert weights");
            let weights = outline.ready_weights(driver, &model.weights);
            let (weights, biases) =
                join(weights, ready_biases(driver, model.biases.clone())).await?;
            parameters.get_or_init(|| WeightsAndBiases { weights, biases });
            Ok(())
        };
        let forward = Forward::new(driver, &outline, &parameters).run(Input::Values(rows));
        let ((), (sums, _)) = join(driver.apart(Urgency::Critical, ready), forward).await?;
        let network = outline.network;
        if wants_scores || network.classes() == 0 {
            driver.enter(None, "scores");
            return driver.map([Operand::Sums(&sums)], |_, [sums]| sums).await;
        }
        driver.enter(None, "argmax");
        driver.map_rows(&sums, |f, scores| network.likeliest(f, &scores)).await
    }
}

impl<K: Kind> Quantized<K> {
    fn outline(&self, rows: usize) -> Outline<'_> {
        let [weights, biases] =
            [&self.weights, &self.biases].map(|all| all.iter().map(Tensor::bounds).collect());
        Outline { network: &self.network, weights, biases, rows, is_training: false }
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
