//! The two halves of a step with momentum.

use super::layers::Forward;
use super::linear::{Linear, Parameter};
use super::loss::OutputError;
use super::momentum::{Descent, Scales, Slopes, Stepping, moved_mean};
use super::outline::{Outline, WeightsAndBiases, ready_biases};
use super::state::{
    Batch, Found, LinearGradients, Moments, Trainer, Update, quantized, urgency_of,
};
use crate::base::{Bounds, Kind, Result, Tensor};
use crate::compute::{Additive, Compute};
use crate::engine::{Argument, Division, Driver};
use crate::formula::Formula;
use crate::session::{Branches, Urgency, join, join_all};
use crate::team::Team;
use alloc::{borrow::Cow, vec, vec::Vec};
use core::cell::OnceCell;

/// The 8-bit floor of a latent tensor, as Boolean and as additive shares.
type Floor<K> = (Tensor<K>, Additive<K>);
/// That of one linear's weights, and then of any bias.
type Floors<K> = Vec<Floor<K>>;

impl<K: Kind> Trainer<K> {
    /// The scales of a whole batch.
    pub(super) fn find_scales(&self) -> Vec<Scales> {
        let (errors, shift) =
            self.recipe.loss.for_momentum(self.model.network(), self.class_weights());
        let outline = self.outline(self.recipe.batch as usize);
        let recipe = (&self.recipe, self.model.weight_bits());
        Scales::all(&outline, self.model.network(), recipe, errors.times(1 << shift))
    }

    pub(super) fn scales_of(&self, linear: &Linear) -> &Scales {
        &self.scales.as_ref().expect("momentum has scales")[linear.index]
    }

    /// `None` for a mean.
    pub(super) fn stepping(&self, parameter: Parameter) -> Option<&Stepping> {
        match parameter {
            Parameter::Weights(linear) => Some(&self.scales_of(&linear).weights),
            Parameter::Bias(linear) => Some(&self.scales_of(&linear).bias),
            Parameter::Mean(_) => None,
        }
    }

    /// The bounds of what momentum keeps for `parameter`, at rest.
    pub(super) fn resting_bounds(&self, parameter: Parameter) -> Vec<Bounds> {
        self.stepping(parameter).map_or(vec![Bounds::BIT], |it| it.resting().into())
    }

    /// The parameters of `linear`, each with its index and its latent tensor.
    fn own(&self, linear: Linear) -> impl Iterator<Item = (usize, (Parameter, &Tensor<K>))> {
        self.model.parameters().enumerate().filter(move |(_, (it, _))| it.linear() == linear)
    }

    pub(super) async fn floors<D: Driver<Kind = K>>(
        &self,
        driver: &D,
        linear: Linear,
    ) -> Result<Floors<K>> {
        let scales = self.scales_of(&linear);
        let latent = self.own(linear).filter(|(_, (it, _))| self.stepping(*it).is_some());
        let fraction_bits = self.model.weight_bits() - self.model.network().weight_width();
        let work = latent.map(|(_, (_, latent))| {
            (Formula::of([latent.bounds], |f, [it]| [f.shift_floor(it, fraction_bits)]), latent)
        });
        let floors = quantized(driver, work.collect()).await?;
        driver.enter(None, "convert weights");
        let work =
            Vec::from_iter(floors.iter().zip([scales.rings.weights, scales.bias.whole_ring]));
        let additive = driver.to_additive(&work).await?;
        Ok(floors.into_iter().zip(additive).collect())
    }

    /// The floors of each linear's weights, which a `team` must first gather from its slices.
    fn whole_weights<'f>(
        &self,
        compute: Compute<'_>,
        floors: &'f [Floors<K>],
        team: Option<Team<'_>>,
    ) -> Result<Vec<Cow<'f, Floor<K>>>> {
        let Some(team) = team else {
            return Ok(floors.iter().map(|floors| Cow::Borrowed(&floors[0])).collect());
        };
        let mut weights = Vec::from_iter(floors.iter().map(|floors| floors[0].clone()));
        let all = weights.iter_mut().zip(self.model.network().linears());
        let with_shapes = all.map(|((bits, additive), &linear)| {
            let shape = Parameter::Weights(linear).shape();
            ((bits, shape), (additive, shape))
        });
        let (tensors, additives) = with_shapes.unzip();
        team.gather(compute, tensors, additives)?;
        Ok(weights.into_iter().map(Cow::Owned).collect())
    }

    /// [`find_gradients`](Self::find_gradients) for momentum. A worker that is `among` others also
    /// gives its slices of the state. It gets the floors of those, and the gradients of its rows.
    pub(super) async fn find_exact<D: Driver<Kind = K>, T>(
        &self,
        driver: &D,
        Batch { input, labels }: Batch<'_, K, D::Factor>,
        among: Option<(Team<'_>, &Self)>,
        then: impl AsyncFn(LinearGradients<K, D::Gradient>) -> Result<T>,
    ) -> Result<Vec<T>> {
        let (network, rows) = (self.model.network(), labels.len());
        let (team, slices) = among.unzip();
        let outline = &Outline { team, ..self.outline(rows) };
        let own = slices.unwrap_or(self);

        // The weights are readied beside the first layer's input.
        let (floors, whole, parameters) = (OnceCell::new(), OnceCell::new(), OnceCell::new());
        let ready = driver.apart(Urgency::Critical, async {
            let [_, of_biases] = self.model.quantizers();
            let biases = async { ready_biases(driver, quantized(driver, of_biases).await?).await };
            let all = join_all(network.linears().iter().map(|&linear| own.floors(driver, linear)));
            let (all, biases) = join(all, biases).await?;
            let all: &Vec<_> = floors.get_or_init(|| all);
            let weights = driver.locally(|compute| self.whole_weights(compute, all, team))?;
            let weights = whole.get_or_init(|| weights).iter();
            let weights = weights.map(|floor| driver.weights_of(&floor.0, &floor.1));
            let weights = weights.collect::<Result<_>>()?;
            Ok((all, &parameters.get_or_init(|| WeightsAndBiases { weights, biases }).weights))
        });
        let forward = network.forward(Forward::new(driver, outline, &parameters), input);
        let ((floors, weights), (sums, tape)) = join(ready, forward).await?;

        driver.enter(None, "loss");
        let errors = self.output_errors(driver, sums, labels).await?;

        let then = &then;
        let branches = Branches::new();
        let hand_on = &|slopes: Slopes<K, D::Factor>| {
            branches.start(driver.apart(urgency_of(&slopes.linear), async move {
                let floors = &floors[slopes.linear.index];
                then(self.exact_gradients(driver, slopes, floors, rows).await?).await
            }));
        };
        let scales = outline.scales.expect("momentum has scales");
        let mut pass = Descent { driver, scales, rows, team, weights, tape, hand_on };
        let descent = async move {
            let below = pass.below(&network.output(), errors, None).await?;
            network.descend(pass, below).await
        };
        branches.run(descent).await
    }

    async fn output_errors<D: Driver<Kind = K>>(
        &self,
        driver: &D,
        sums: D::Sums,
        labels: &Tensor<K>,
    ) -> Result<Additive<K>> {
        let (network, loss) = (self.model.network(), self.recipe.loss);
        let OutputError { error, mask } =
            loss.error(driver, network, self.class_weights(), &sums, labels).await?;
        let (scales, (_, shift)) =
            (self.scales_of(&network.output()), loss.for_momentum(network, self.class_weights()));
        let errors = driver.to_additive(&[(&error, scales.rings.errors - shift)]).await?.remove(0);
        let errors =
            driver.locally(|compute| errors.shifted_left(compute, shift))?.within(scales.errors);
        match mask {
            Some(mask) => driver.mask(&mask, &errors).await,
            None => Ok(errors),
        }
    }

    /// Each gradient without noise, in the ring of its state.
    async fn exact_gradients<D: Driver<Kind = K>>(
        &self,
        driver: &D,
        Slopes { linear, input, errors, error_sums, mean }: Slopes<K, D::Factor>,
        floors: &Floors<K>,
        rows: usize,
    ) -> Result<LinearGradients<K, D::Gradient>> {
        let scales = self.scales_of(&linear);
        driver.enter(Some(linear.index), "gradient");
        let sums = driver
            .gradient_sums(&linear.convolution(rows), &input, &errors, scales.rings.gradient)
            .await?;
        drop((input, errors));
        driver.enter(Some(linear.index), "widen gradients");
        let all = [
            (Argument::Sums(&sums), scales.weights),
            (Argument::Additive(&error_sums), scales.bias),
        ];
        let exact = floors.iter().zip(all).map(async |((_, floor), (sums, stepping))| {
            Ok([floor.clone(), driver.divide(sums, Division::new(0, stepping.ring)).await?.floor])
        });
        Ok(LinearGradients { linear, found: Found::Exact(join_all(exact).await?, mean) })
    }

    /// What one linear's `exact` gradients, and any `mean` of the batch, do to its parameters.
    pub(super) async fn momentum_updates<D: Driver<Kind = K>>(
        &self,
        driver: &D,
        linear: Linear,
        (exact, mean): (Vec<[Additive<K>; 2]>, Option<Tensor<K>>),
        halvings: u32,
    ) -> Result<Vec<Update<K>>> {
        driver.enter(Some(linear.index), "update");
        let (exact, mean) = (&exact, &mean);
        let updates =
            self.own(linear).enumerate().map(async |(place, (index, (parameter, latent)))| {
                let moments = &self.moments[index];
                let Some(stepping) = self.stepping(parameter) else {
                    let arguments =
                        mean.iter().chain(moments.resting()).chain([latent]).map(Argument::Values);
                    return Ok(Update::of_outputs(
                        index,
                        driver.map_any(arguments.collect(), moved_mean).await?,
                    ));
                };
                let state = match moments {
                    Moments::Running(state) => Cow::Borrowed(state),
                    Moments::Resting(tensors) => {
                        Cow::Owned(stepping.wake(driver, latent, tensors).await?)
                    }
                };
                let (state, latent) =
                    stepping.step(driver, &state, exact[place].each_ref(), halvings).await?;
                Ok(Update { index, moments: Moments::Running(state), latent })
            });
        join_all(updates).await
    }

    /// For each of the model's tensors, its moments at rest if they are not so now.
    pub(super) async fn rested<D: Driver<Kind = K>>(
        &self,
        driver: &D,
    ) -> Result<Vec<Option<Moments<K>>>> {
        let all =
            self.model.parameters().zip(&self.moments).map(async |((parameter, _), moments)| {
                let Moments::Running(state) = moments else { return Ok(None) };
                let stepping = self.stepping(parameter).expect("a mean is always at rest");
                Ok(Some(Moments::Resting(stepping.rest(driver, state).await?)))
            });
        join_all(all).await
    }
}
