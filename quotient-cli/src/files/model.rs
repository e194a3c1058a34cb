//! A model in the clear, as safetensors.

use super::imported::Imported;
use super::kind::FORMAT;
use super::predictor::{Predictor, Structure};
use super::tensors::{self, Entry, TensorFile};
use super::{Blueprint, FileKind};
use crate::schema::{Outputs, Schema};
use crate::text::{hex, short};
use crate::{Context, Named, Result};
use quotient_core::{Clear, Compute, Model, Network, Parameter, Plain, Tensor};
use safetensors::tensor::Dtype;

/// A model in the clear, with the schema that encodes its rows. It was trained here, or imported.
#[derive(Clone, PartialEq)]
pub struct TrainedModel {
    pub(crate) weights: Weights,
    pub(crate) schema: Schema,
}

#[derive(Clone, PartialEq)]
pub(crate) enum Weights {
    Trained(Model<Plain>),
    Imported(Imported),
}

fn entry_of(parameter: Parameter) -> Entry {
    let linear = parameter.linear();
    let (kind, shape, dtype) = match parameter {
        Parameter::Bias(_) => ("bias", vec![linear.outputs], Dtype::I16),
        Parameter::Mean(_) => ("mean", vec![linear.outputs], Dtype::I32),
        weights => ("weight", weights.shape().into(), Dtype::I16),
    };
    Entry { name: format!("linear{}.{kind}", linear.index), shape, dtype }
}

impl TrainedModel {
    pub(crate) fn new(model: Model<Plain>, schema: Schema) -> Self {
        Self { weights: Weights::Trained(model), schema }
    }

    /// Its weights, if they were trained here. Else the error says that it cannot do `what`.
    pub(crate) fn trained(&self, what: &str) -> Result<&Model<Plain>> {
        match &self.weights {
            Weights::Trained(model) => Ok(model),
            Weights::Imported(_) => bail!(
                Usage,
                "an imported model cannot {what}: it is for predict, evaluate, serve and --backbone"
            ),
        }
    }

    pub(crate) fn structure(&self) -> Structure {
        match &self.weights {
            Weights::Trained(it) => {
                Structure::network(it.network(), it.weight_bits(), it.has_bias())
            }
            Weights::Imported(it) => Structure::Graph(it.model.graph().clone(), it.scale),
        }
    }

    pub(crate) fn predictor(&self, compute: Compute<'_>) -> Result<Predictor<Plain>> {
        Ok(match &self.weights {
            Weights::Trained(model) => Predictor::Network(model.quantize(&mut Clear(compute))?),
            Weights::Imported(it) => Predictor::Graph(it.model.clone(), it.scale),
        })
    }

    /// The hash of its weights in hex, which is the same for a secure and a clear run.
    pub fn weights_sha256(&self) -> String {
        hex(&match &self.weights {
            Weights::Trained(model) => model.weights_sha256(),
            Weights::Imported(imported) => imported.sha256(&self.schema),
        })
    }

    /// The format version of its file and of its export: the oldest that can hold it.
    pub(crate) fn version(&self) -> u32 {
        let Weights::Trained(model) = &self.weights else { return self.schema.version };
        self.schema.version.max(Blueprint::of_model(model).version())
    }

    /// A close upper bound on the size of a model's file.
    pub(crate) fn most_bytes(network: &Network, has_bias: bool, schema: &Schema) -> u64 {
        const METADATA_BYTES: usize = 288;
        const ENTRY_BYTES: usize = 128;
        let tensors = network.parameters(has_bias).map(|it| ENTRY_BYTES + entry_of(it).bytes());
        let quoted_schema = serde_json::Value::from(schema.to_json()).to_string();
        let header = METADATA_BYTES + network.to_string().len() + quoted_schema.len();
        (header + tensors.sum::<usize>()) as u64
    }

    pub(crate) fn serialize(&self) -> Result<Vec<u8>> {
        let mut metadata = vec![
            ("format", FORMAT.to_owned()),
            ("version", self.version().to_string()),
            ("schema", self.schema.to_json()),
            ("weights_sha256", self.weights_sha256()),
        ];
        let tensors = match &self.weights {
            Weights::Trained(model) => {
                metadata.push(("network", model.network().to_string()));
                metadata.push(("weight_bits", model.weight_bits().to_string()));
                metadata
                    .extend(Outputs::if_int8(model.network()).map(|it| ("int8", it.name().into())));
                model.parameters().map(|(it, tensor)| (entry_of(it), tensor.words())).collect()
            }
            Weights::Imported(imported) => {
                metadata.extend(imported.metadata());
                imported.entries()
            }
        };
        tensors::serialize(&tensors, metadata)
    }

    pub(crate) fn parse(bytes: &[u8]) -> Result<Self> {
        ensure!(!bytes.is_empty(), Input, "the file is empty");
        if let Some(kind) = FileKind::of_share_bytes(bytes) {
            bail!(Input, "this is {}, not a model{}", kind.noun(), kind.way_to_a_model());
        }
        // An ONNX file starts with its IR version, and then its producer's name.
        let is_onnx = matches!(bytes, [0x08, 1..=0x20, 0x12, ..]);
        let hint = if is_onnx { "; `quotient import` makes one of an ONNX file" } else { "" };
        ensure!(bytes.get(8) == Some(&b'{'), Input, "not a Quotient model{hint}");
        let file = &TensorFile::parse(bytes)?;
        ensure!(
            file.get("format") == FORMAT,
            Input,
            "a safetensors file, but not a Quotient model"
        );
        let model = match file.get("version") {
            "4" if file.find("graph").is_some() => {
                let schema = Schema::of_imported_json(file.get("schema"));
                let schema = schema.context("the model's schema is damaged")?;
                Self { weights: Weights::Imported(Imported::read(file, &schema)?), schema }
            }
            "1" => Self::read_trained(file, None)?,
            "2" | "3" | "4" => Self::read_trained(file, file.find("int8"))?,
            other => bail!(Input, "model format version {} needs a newer Quotient", short(other)),
        };
        ensure!(
            model.version().to_string() == file.get("version"),
            Input,
            "the model's kind of outputs or its version is damaged"
        );
        let is_intact =
            model.is_in_bounds() && model.weights_sha256() == file.get("weights_sha256");
        ensure!(is_intact, Input, "the model's weights are damaged: they do not match their hash");
        Ok(model)
    }

    fn read_trained(file: &TensorFile<'_>, int8: Option<&str>) -> Result<Self> {
        let damaged = || error!(Input, "the model's kind of outputs is damaged");
        let int8 = int8.map(|name| Outputs::named(name).ok_or_else(damaged)).transpose()?;
        let schema =
            Schema::from_json(file.get("schema")).context("the model's schema is damaged")?;
        let weight_bits =
            file.get("weight_bits").parse().ok().filter(|bits| Network::WEIGHT_BITS.contains(bits));
        let weight_bits =
            weight_bits.ok_or_else(|| error!(Input, "the model's weight width is damaged"))?;
        let [has_bias, centred] = ["linear0.bias", "linear0.mean"].map(|it| file.has_tensor(it));
        let blueprint =
            Blueprint { network: file.get("network").into(), int8, weight_bits, has_bias, centred };
        let network = blueprint.network(&schema).context("the model's network is damaged")?;
        let words = network.parameters(has_bias).map(|it| file.read(&entry_of(it)));
        let mut words = words.collect::<Result<Vec<_>>>()?;
        let take = |index: usize, _| std::mem::take(&mut words[index]);
        Ok(Self::new(Model::new(network, weight_bits, has_bias, take), schema))
    }

    pub(crate) fn is_in_bounds(&self) -> bool {
        let is_in_bounds = |tensor: &Tensor<Plain>| {
            tensor.words().iter().all(|&word| tensor.bounds().contains(word.into()))
        };
        match &self.weights {
            Weights::Trained(model) => model.tensors().iter().all(is_in_bounds),
            Weights::Imported(it) => it.model.tensors().iter().all(is_in_bounds),
        }
    }
}
