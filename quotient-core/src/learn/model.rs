//! A network's latent weights, and the ternary or 8-bit weights that follow from them.

use super::linear::{Linear, Parameter};
use super::network::Network;
use super::optimizer::Optimizer;
use super::state::quantized;
use crate::base::{Boolean, Bounds, Kind, Plain, Result, Role, Shape, Tensor};
use crate::compute::Compute;
use crate::engine::{Argument, Driver, DriverOf, Engine, Program};
use crate::formula::{Formula, Value};
use alloc::{vec, vec::Vec};
use rand_chacha::ChaCha20Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};
use sha2::{Digest, Sha256};

/// Latent weights and biases, which are fractions in (−1, 1), and any running means. It holds values
/// or shares.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Model<K> {
    network: Network,
    weight_bits: u32,
    has_bias: bool,
    pub(super) latent: Vec<Tensor<K>>,
}

/// The ternary or 8-bit weights and scaled biases, which are all that prediction needs.
#[derive(Clone, Debug)]
pub struct Quantized<K> {
    pub(super) network: Network,
    pub(super) weights: Vec<Tensor<K>>,
    /// Empty without biases.
    pub(super) biases: Vec<Tensor<K>>,
}

/// The public stream of `seed` for one purpose, the same on every platform.
pub(super) fn public_random(seed: u64, stream: u64) -> ChaCha20Rng {
    let mut key = [0; 32];
    key[..8].copy_from_slice(&seed.to_le_bytes());
    let mut random = ChaCha20Rng::from_seed(key);
    random.set_stream(stream);
    random
}

/// Values that lie within `reach` of `middle`.
fn uniform(
    random: &mut ChaCha20Rng,
    parameter: Parameter,
    bounds: Bounds,
    middle: i32,
    reach: u64,
) -> Tensor<Plain> {
    let draw =
        |_| ((u64::from(random.next_u32()) * (2 * reach + 1)) >> 32) as i32 - reach as i32 + middle;
    let shape = parameter.shape();
    Tensor::new(shape, bounds, (0..shape.iter().product::<usize>()).map(draw).collect())
}

impl<K: Kind> Model<K> {
    /// A model whose tensors, in the order of [`Network::tensor_shapes`], `words` fills.
    ///
    /// # Panics
    /// If `weight_bits` is not within [`Network::WEIGHT_BITS`], or words do not fill their shape,
    /// or the network is centred and has no biases.
    pub fn new(
        network: Network,
        weight_bits: u32,
        has_bias: bool,
        mut words: impl FnMut(usize, Shape) -> Vec<i32>,
    ) -> Self {
        Self::of_tensors(network, weight_bits, has_bias, |index, parameter, bounds| {
            Tensor::new(parameter.shape(), bounds, words(index, parameter.shape()))
        })
    }

    /// A model of zeros, which takes no memory in a [dry run](Compute::dry).
    pub fn blank(compute: Compute<'_>, network: Network, weight_bits: u32, has_bias: bool) -> Self {
        Self::of_tensors(network, weight_bits, has_bias, |_, parameter, bounds| {
            Tensor::blank(compute, parameter.shape(), bounds)
        })
    }

    fn of_tensors(
        network: Network,
        weight_bits: u32,
        has_bias: bool,
        mut tensor: impl FnMut(usize, Parameter, Bounds) -> Tensor<K>,
    ) -> Self {
        assert!(Network::WEIGHT_BITS.contains(&weight_bits), "unsupported weight width");
        assert!(has_bias || !network.is_centred(), "centring needs biases");
        let parameters = network.parameters(has_bias).enumerate();
        let latent =
            parameters.map(|(index, it)| tensor(index, it, it.bounds(weight_bits))).collect();
        Self { network, weight_bits, has_bias, latent }
    }

    /// A model of zeros, which is also a share of one.
    ///
    /// # Panics
    /// If `weight_bits` is not within [`Network::WEIGHT_BITS`].
    pub fn zeros(network: Network, weight_bits: u32, has_bias: bool) -> Self {
        Self::blank(Compute::PORTABLE, network, weight_bits, has_bias)
    }

    /// The network.
    pub fn network(&self) -> &Network {
        &self.network
    }

    /// The width of a latent weight.
    pub fn weight_bits(&self) -> u32 {
        self.weight_bits
    }

    /// Whether the layers have biases.
    pub fn has_bias(&self) -> bool {
        self.has_bias
    }

    /// The latent tensors, in the order of [`Network::tensor_shapes`].
    pub fn tensors(&self) -> &[Tensor<K>] {
        &self.latent
    }

    /// The same model with each tensor replaced by one of its shape and bounds.
    pub fn map<L: Kind>(
        &self,
        mut convert: impl FnMut(usize, &Tensor<K>) -> Tensor<L>,
    ) -> Model<L> {
        let words = |index: usize, _| convert(index, &self.latent[index]).words.into_vec();
        Model::new(self.network.clone(), self.weight_bits, self.has_bias, words)
    }

    /// The same model with other `latent` tensors, of any shapes.
    pub(crate) fn with_latent(&self, latent: Vec<Tensor<K>>) -> Self {
        Self { network: self.network.clone(), latent, ..*self }
    }

    /// Each parameter with its latent tensor.
    pub fn parameters(&self) -> impl Iterator<Item = (Parameter, &Tensor<K>)> {
        self.network.parameters(self.has_bias).zip(&self.latent)
    }

    /// For the weights, and for the biases: each latent tensor, with the formula that quantizes it.
    pub(super) fn quantizers(&self) -> [Vec<(Formula, &Tensor<K>)>; 2] {
        let (bits, width) = (self.weight_bits, self.network.weight_width());
        let [mut weights, mut biases] = [Vec::new(), Vec::new()];
        for (parameter, tensor) in self.parameters() {
            let of = |build: &dyn Fn(&mut Formula, Value) -> Value| {
                (Formula::of([tensor.bounds], |f, [latent]| [build(f, latent)]), tensor)
            };
            match parameter {
                Parameter::Weights(_) => {
                    weights.push(of(&|f, it| self.network.arithmetic().weight(f, it, bits, width)))
                }
                Parameter::Bias(linear) => biases.push(of(&|f, it| {
                    f.shift(it, bits as i32 - 1 - self.network.bias_bits(&linear) as i32)
                })),
                Parameter::Mean(_) => {}
            }
        }
        [weights, biases]
    }

    /// The paper's Q_w: +1 from ¼ up, −1 below −¼, else 0. The int8 recipe takes the top eight
    /// bits. A bias is put on the scale of its sums, and any running mean is taken from it.
    pub fn quantize<E: Engine<Kind = K>>(&self, engine: &mut E) -> Result<Quantized<K>> {
        engine.execute(Quantizing(self))
    }

    pub(crate) async fn quantized<D: Driver<Kind = K>>(&self, driver: &D) -> Result<Quantized<K>> {
        let mut weights =
            quantized(driver, self.quantizers().into_iter().flatten().collect()).await?;
        let mut biases = weights.split_off(self.network.linears().len());
        if self.network.is_centred() {
            let means = self.parameters().filter(|(it, _)| matches!(it, Parameter::Mean(_)));
            let work = biases.iter().zip(means).map(|(bias, (_, mean))| {
                let formula = Formula::of([bias.bounds, mean.bounds], |f, [bias, mean]| {
                    [f.subtract(bias, mean)]
                });
                (formula, vec![Argument::Values(bias), Argument::Values(mean)])
            });
            let centred = driver.map_all(work.collect()).await?.concat();
            biases.splice(..centred.len(), centred);
        }
        Ok(Quantized { network: self.network.clone(), weights, biases })
    }
}

struct Quantizing<'a, K>(&'a Model<K>);

impl<E: Engine> Program<E> for Quantizing<'_, E::Kind> {
    type Output = Quantized<E::Kind>;

    async fn run(self, driver: &impl DriverOf<E>) -> Result<Self::Output> {
        self.0.quantized(driver).await
    }
}

impl Model<Plain> {
    /// Weights uniform in ±0.75, drawn from the public `seed`, and biases of zero. In the int8
    /// recipe a table's are within ±0.25, and an output layer of log-odds or a number starts at
    /// zero.
    ///
    /// # Panics
    /// If `weight_bits` is not within [`Network::WEIGHT_BITS`].
    pub fn initial(network: Network, weight_bits: u32, has_bias: bool, seed: u64) -> Self {
        let mut random = public_random(seed, 0);
        let (arithmetic, target, output) =
            (network.arithmetic(), network.target(), network.output());
        let is_table = network.input()[..2] == [1, 1];
        Self::of_tensors(network, weight_bits, has_bias, |_, parameter, bounds| {
            let quarters = match parameter {
                Parameter::Weights(it) => {
                    arithmetic.initial_quarters(is_table, it == output, target)
                }
                _ => 0,
            };
            uniform(&mut random, parameter, bounds, 0, quarters << (weight_bits - 3))
        })
    }

    /// The start that suits `optimizer`. For momentum, weights are uniform in ±0.75, but the first
    /// layer's in ±0.375, and the output layer's are zero. Each has half an 8-bit step more, since its floor is what counts.
    ///
    /// # Panics
    /// As [`initial`](Self::initial).
    pub fn initial_for(
        optimizer: Optimizer,
        network: Network,
        weight_bits: u32,
        has_bias: bool,
        seed: u64,
    ) -> Self {
        if optimizer != Optimizer::Momentum {
            return Self::initial(network, weight_bits, has_bias, seed);
        }
        let (mut random, output) = (public_random(seed, 0), network.output());
        let half = (1 << weight_bits) >> (network.weight_width() + 1);
        Self::of_tensors(network, weight_bits, has_bias, |_, parameter, bounds| match parameter {
            Parameter::Weights(it) => {
                let eighths = match it.index {
                    _ if it == output => 0,
                    0 => 3,
                    _ => 6,
                };
                uniform(&mut random, parameter, bounds, half, eighths << (weight_bits - 4))
            }
            _ => Tensor::zeros(parameter.shape(), bounds),
        })
    }

    /// SHA-256 of every tensor in order, as little-endian integers of 16 bits, or 32 for a mean.
    pub fn weights_sha256(&self) -> [u8; 32] {
        let mut hash = Sha256::new();
        for (parameter, tensor) in self.parameters() {
            let width = if matches!(parameter, Parameter::Mean(_)) { 4 } else { 2 };
            for run in tensor.words.chunks(4096) {
                hash.update(Vec::from_iter(
                    run.iter().flat_map(|it| it.to_le_bytes().into_iter().take(width)),
                ));
            }
        }
        hash.finalize().into()
    }
}

impl<K: Kind> Quantized<K> {
    /// The network.
    pub fn network(&self) -> &Network {
        &self.network
    }

    /// The weights of one of the network's linears, and its bias if it has one.
    pub fn parameters(&self, linear: &Linear) -> (&Tensor<K>, Option<&Tensor<K>>) {
        (&self.weights[linear.index], self.biases.get(linear.index))
    }
}

impl Quantized<Plain> {
    /// A share of a model that `holder` alone knows. The other party calls this on a model of
    /// zeros.
    pub fn held_by(self, holder: Role) -> Quantized<Boolean> {
        let held = |tensors: Vec<Tensor<Plain>>| {
            tensors.into_iter().map(|tensor| tensor.held_by(holder)).collect()
        };
        Quantized { network: self.network, weights: held(self.weights), biases: held(self.biases) }
    }
}
