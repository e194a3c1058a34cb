//! A network's latent weights, and the ternary or 8-bit weights that follow from them.

use super::linear::{Linear, Parameter};
use super::network::Network;
use crate::base::{Boolean, Bounds, Kind, Plain, Result, Role, Shape, Tensor};
use crate::compute::Compute;
use crate::engine::{Engine, Operand, PRECISION};
use crate::formula::Formula;
use alloc::{vec, vec::Vec};
use rand_chacha::ChaCha20Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};
use sha2::{Digest, Sha256};

/// Latent weights and biases: fractions in (−1, 1), as values or as shares.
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

impl<K: Kind> Model<K> {
    /// A model whose tensors, in the order of [`Network::tensor_shapes`], `words` fills.
    ///
    /// # Panics
    /// If `weight_bits` is not within [`Network::WEIGHT_BITS`], or words do not fill their shape.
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
        let bounds = Bounds::around_zero((1 << (weight_bits - 1)) - 1);
        let parameters = network.parameters(has_bias).enumerate();
        let latent = parameters.map(|(index, it)| tensor(index, it, bounds)).collect();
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

    /// Each parameter with its latent tensor.
    pub fn parameters(&self) -> impl Iterator<Item = (Parameter, &Tensor<K>)> {
        self.network.parameters(self.has_bias).zip(&self.latent)
    }

    /// For the weights, and for the biases: each latent tensor, with the formula that quantizes it.
    pub(super) fn quantizers(&self) -> [Vec<(Formula, &Tensor<K>)>; 2] {
        let bits = self.weight_bits;
        let [mut weights, mut biases] = [Vec::new(), Vec::new()];
        for (parameter, tensor) in self.parameters() {
            let formula = Formula::of([tensor.bounds], |f, [latent]| match parameter {
                Parameter::Weights(_) => [self.network.arithmetic().weight(f, latent, bits)],
                Parameter::Bias(it) => {
                    [f.shift(latent, bits as i32 - 1 - (PRECISION + it.alpha) as i32)]
                }
            });
            match parameter {
                Parameter::Weights(_) => weights.push((formula, tensor)),
                Parameter::Bias(_) => biases.push((formula, tensor)),
            }
        }
        [weights, biases]
    }

    /// The paper's Q_w: +1 from ¼ up, −1 below −¼, else 0. The int8 recipe takes the top eight
    /// bits. A bias is put on the scale of its sums.
    pub fn quantize<E: Engine<Kind = K>>(&self, engine: &mut E) -> Result<Quantized<K>> {
        engine.enter(None, "quantize");
        let all = self.quantizers().into_iter().flatten();
        let work = all.map(|(formula, latent)| (formula, vec![Operand::Values(latent)]));
        let mut weights: Vec<_> = engine.map_all(work.collect())?.into_iter().flatten().collect();
        let biases = weights.split_off(self.network.linears().len());
        Ok(Quantized { network: self.network.clone(), weights, biases })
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
                Parameter::Bias(_) => 0,
            };
            let reach = quarters << (weight_bits - 3);
            let draw =
                |_| ((u64::from(random.next_u32()) * (2 * reach + 1)) >> 32) as i32 - reach as i32;
            let shape = parameter.shape();
            Tensor::new(shape, bounds, (0..shape.iter().product::<usize>()).map(draw).collect())
        })
    }

    /// SHA-256 of every tensor in order, as little-endian 16-bit integers.
    pub fn weights_sha256(&self) -> [u8; 32] {
        let mut hash = Sha256::new();
        for run in self.latent.iter().flat_map(|tensor| tensor.words.chunks(4096)) {
            hash.update(
                run.iter().flat_map(|&word| (word as i16).to_le_bytes()).collect::<Vec<u8>>(),
            );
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
