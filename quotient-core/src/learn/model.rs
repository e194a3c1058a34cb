//! A network's latent weights, and the ternary or 8-bit weights that follow from them.

use super::{Network, Target};
use crate::base::{Boolean, Bounds, Kind, Plain, Result, Role, Shape, Tensor};
use crate::compute::Compute;
use crate::engine::{Elementwise, Engine, Operand, PRECISION};
use crate::formula::{Formula, Value};
use alloc::{vec, vec::Vec};
use core::ops::RangeInclusive;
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

/// The ternary weight of a latent one.
pub(super) fn ternarize(f: &mut Formula, latent: Value, weight_bits: u32) -> Value {
    let [sign, half, quarter] = [1, 2, 3].map(|place| f.bit(latent, weight_bits - place));
    // A weight is zero exactly if the top three bits agree.
    let as_half = f.equal(sign, half);
    let as_quarter = f.equal(sign, quarter);
    let is_zero = f.mask(as_half, as_quarter);
    let [minus, zero, plus] = [-1, 0, 1].map(|weight| f.constant(weight));
    let unit = f.select(sign, minus, plus);
    f.select(is_zero, zero, unit)
}

impl Network {
    /// The widths that latent weights may have.
    pub const WEIGHT_BITS: RangeInclusive<u32> = 4..=16;

    /// The shapes of a model's tensors: for each linear its weights, then its bias if it has one.
    pub fn tensor_shapes(&self, has_bias: bool) -> impl Iterator<Item = Shape> {
        let shapes = self
            .linears()
            .iter()
            .map(|linear| [linear.geometry(1).weight_shape(), [1, 1, 1, linear.outputs]]);
        shapes.flat_map(move |shapes| shapes.into_iter().take(1 + usize::from(has_bias)))
    }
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
        Self::of_tensors(network, weight_bits, has_bias, |index, shape, bounds| {
            Tensor::new(shape, bounds, words(index, shape))
        })
    }

    /// A model of zeros, which takes no memory in a dry run.
    #[doc(hidden)]
    pub fn blank(compute: Compute<'_>, network: Network, weight_bits: u32, has_bias: bool) -> Self {
        Self::of_tensors(network, weight_bits, has_bias, |_, shape, bounds| {
            Tensor::blank(compute, shape, bounds)
        })
    }

    fn of_tensors(
        network: Network,
        weight_bits: u32,
        has_bias: bool,
        mut tensor: impl FnMut(usize, Shape, Bounds) -> Tensor<K>,
    ) -> Self {
        assert!(Network::WEIGHT_BITS.contains(&weight_bits), "unsupported weight width");
        let bounds = Bounds::around_zero((1 << (weight_bits - 1)) - 1);
        let shapes = network.tensor_shapes(has_bias).enumerate();
        let latent = shapes.map(|(index, shape)| tensor(index, shape, bounds)).collect();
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

    pub(super) fn is_bias(&self, index: usize) -> bool {
        self.has_bias && index % 2 == 1
    }

    /// From a latent tensor to its weights or its bias.
    pub(super) fn quantizer(&self, index: usize) -> Formula {
        let bits = self.weight_bits;
        Formula::of([self.latent[index].bounds], |f, [latent]| {
            if self.is_bias(index) {
                let alpha = self.network.linears()[index / 2].alpha;
                return [f.shift(latent, bits as i32 - 1 - (PRECISION + alpha) as i32)];
            }
            match bits.checked_sub(i8::BITS) {
                _ if !self.network.is_int8() => [ternarize(f, latent, bits)],
                Some(extra) => [f.shift_floor(latent, extra)],
                None => [f.shift(latent, bits as i32 - i8::BITS as i32)],
            }
        })
    }

    /// The indices of the weights' tensors, and of the biases'.
    pub(super) fn indices(&self) -> [Vec<usize>; 2] {
        let indices = 0..self.latent.len();
        [false, true]
            .map(|of_bias| indices.clone().filter(|&it| self.is_bias(it) == of_bias).collect())
    }

    pub(super) fn quantizing<E: Engine<Kind = K>>(
        &self,
        indices: &[usize],
    ) -> Vec<Elementwise<'_, E>> {
        indices
            .iter()
            .map(|&index| (self.quantizer(index), vec![Operand::Values(&self.latent[index])]))
            .collect()
    }

    /// The paper's Q_w: +1 from ¼ up, −1 below −¼, else 0. The int8 recipe takes the top eight
    /// bits. A bias is put on the scale of its sums.
    pub fn quantize<E: Engine<Kind = K>>(&self, engine: &mut E) -> Result<Quantized<K>> {
        engine.enter(None, "quantize");
        let outputs = engine.map_all(self.quantizing(&self.indices().concat()))?;
        let mut weights: Vec<_> = outputs.into_iter().flatten().collect();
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
        let quarters = if network.is_int8() && network.input()[..2] == [1, 1] { 1 } else { 3 };
        let drawn =
            network.linears().len() - usize::from(!matches!(network.target(), Target::Scores(_)));
        Self::new(network, weight_bits, has_bias, |index, shape| {
            let is_zero = has_bias && index % 2 == 1 || index >> usize::from(has_bias) >= drawn;
            let reach = if is_zero { 0 } else { quarters << (weight_bits - 3) };
            let draw =
                |_| ((u64::from(random.next_u32()) * (2 * reach + 1)) >> 32) as i32 - reach as i32;
            (0..shape.iter().product::<usize>()).map(draw).collect()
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
    pub fn parameters(&self, linear: &super::Linear) -> (&Tensor<K>, Option<&Tensor<K>>) {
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
