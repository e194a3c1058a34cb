//! A model in the clear, as safetensors.

use super::kind::FORMAT;
use super::{Blueprint, FileKind};
use crate::schema::{Outputs, Schema};
use crate::text::{hex, short};
use crate::{Classify, Context, ErrorKind, Named, Result};
use quotient_core::{Model, Network, Parameter, Plain};
use safetensors::tensor::{Dtype, SafeTensors, TensorView};
use std::collections::HashMap;

/// A model in the clear, with the schema that encodes its rows.
#[derive(Clone, PartialEq)]
pub struct TrainedModel {
    pub(crate) model: Model<Plain>,
    pub(crate) schema: Schema,
}

/// How one of a model's tensors is stored.
struct Entry {
    name: String,
    shape: Vec<usize>,
    dtype: Dtype,
}

impl Entry {
    fn of(parameter: Parameter) -> Self {
        let linear = parameter.linear();
        let (kind, shape, dtype) = match parameter {
            Parameter::Bias(_) => ("bias", vec![linear.outputs], Dtype::I16),
            Parameter::Mean(_) => ("mean", vec![linear.outputs], Dtype::I32),
            weights => ("weight", weights.shape().into(), Dtype::I16),
        };
        Self { name: format!("linear{}.{kind}", linear.index), shape, dtype }
    }

    /// The bytes of a value.
    fn width(&self) -> usize {
        self.dtype.bitsize() / 8
    }

    fn read(self, tensors: &SafeTensors<'_>) -> Result<Vec<i32>> {
        let Self { name, shape, dtype } = &self;
        let fits = |tensor: &TensorView| tensor.dtype() == *dtype && tensor.shape() == shape;
        let Some(tensor) = tensors.tensor(name).ok().filter(fits) else {
            let bits = dtype.bitsize();
            bail!(
                Input,
                "the model has no {bits}-bit tensor {name} of shape {shape:?}, which its network needs"
            );
        };
        Ok(match dtype {
            Dtype::I16 => tensor
                .data()
                .as_chunks()
                .0
                .iter()
                .map(|&it| i16::from_le_bytes(it).into())
                .collect(),
            _ => tensor.data().as_chunks().0.iter().map(|&it| i32::from_le_bytes(it)).collect(),
        })
    }
}

/// Puts the keys of a safetensors `file`'s header in order. The crate writes the metadata in an order
/// that changes from run to run, and equal models must have equal files.
fn sort_header(file: &mut [u8]) -> Result<()> {
    let (length, rest) =
        file.split_first_chunk_mut().ok_or_else(|| error!(Input, "a model has a header"))?;
    let header = &mut rest[..u64::from_le_bytes(*length) as usize];
    let mut json: serde_json::Value = serde_json::from_slice(header).or_kind(ErrorKind::Input)?;
    json.sort_all_objects();
    header.fill(b' ');
    serde_json::to_writer(header, &json).or_kind(ErrorKind::Input)
}

impl TrainedModel {
    pub(crate) fn blueprint(&self) -> Blueprint {
        Blueprint::of(self.model.network(), self.model.weight_bits(), self.model.has_bias())
    }

    /// The format version of its file and of its export: the oldest that can hold it.
    pub(crate) fn version(&self) -> u32 {
        self.schema.version.max(self.blueprint().version())
    }

    /// A close upper bound on the size of a model's file.
    pub(crate) fn most_bytes(network: &Network, has_bias: bool, schema: &Schema) -> u64 {
        const METADATA_BYTES: usize = 288;
        const ENTRY_BYTES: usize = 128;
        let entries = network.parameters(has_bias).map(Entry::of);
        let tensors =
            entries.map(|it| ENTRY_BYTES + it.width() * it.shape.iter().product::<usize>());
        let quoted_schema = serde_json::Value::from(schema.to_json()).to_string();
        let header = METADATA_BYTES + network.to_string().len() + quoted_schema.len();
        (header + tensors.sum::<usize>()) as u64
    }

    pub(crate) fn serialize(&self) -> Result<Vec<u8>> {
        let model = &self.model;
        let stored = Vec::from_iter(model.parameters().map(|(parameter, tensor)| {
            let entry = Entry::of(parameter);
            let bytes = tensor
                .words()
                .iter()
                .flat_map(|it| it.to_le_bytes().into_iter().take(entry.width()));
            (Vec::from_iter(bytes), entry)
        }));
        let views = stored.iter().map(|(bytes, Entry { name, shape, dtype })| {
            Ok((name, TensorView::new(*dtype, shape.clone(), bytes).or_kind(ErrorKind::Input)?))
        });
        let metadata = [
            ("format", FORMAT.to_owned()),
            ("version", self.version().to_string()),
            ("network", model.network().to_string()),
            ("weight_bits", model.weight_bits().to_string()),
            ("schema", self.schema.to_json()),
            ("weights_sha256", hex(&model.weights_sha256())),
        ];
        let int8 = Outputs::if_int8(model.network()).map(|outputs| ("int8", outputs.name().into()));
        let metadata =
            metadata.into_iter().chain(int8).map(|(key, value)| (key.to_owned(), value)).collect();
        let mut file = safetensors::serialize(views.collect::<Result<Vec<_>>>()?, Some(metadata))
            .or_kind(ErrorKind::Input)?;
        sort_header(&mut file)?;
        Ok(file)
    }

    pub(crate) fn parse(bytes: &[u8]) -> Result<Self> {
        ensure!(!bytes.is_empty(), Input, "the file is empty");
        if let Some(kind) = FileKind::of_share_bytes(bytes) {
            bail!(Input, "this is {}, not a model{}", kind.noun(), kind.way_to_a_model());
        }
        ensure!(bytes.get(8) == Some(&b'{'), Input, "not a Quotient model");
        let damaged = |_| error!(Input, "the model is cut off or damaged");
        let (_, header) = SafeTensors::read_metadata(bytes).map_err(damaged)?;
        let tensors = SafeTensors::deserialize(bytes).map_err(damaged)?;
        let metadata: HashMap<String, String> = header.metadata().clone().unwrap_or_default();
        let get = |key: &str| metadata.get(key).map_or("", String::as_str);
        ensure!(get("format") == FORMAT, Input, "a safetensors file, but not a Quotient model");
        let int8 = match get("version") {
            "1" => None,
            "2" | "3" if !metadata.contains_key("int8") => None,
            "2" | "3" => Some(
                Outputs::named(get("int8"))
                    .ok_or_else(|| error!(Input, "the model's kind of outputs is damaged"))?,
            ),
            other => bail!(Input, "model format version {} needs a newer Quotient", short(other)),
        };
        let schema = Schema::from_json(get("schema")).context("the model's schema is damaged")?;
        let weight_bits =
            get("weight_bits").parse().ok().filter(|bits| Network::WEIGHT_BITS.contains(bits));
        let weight_bits =
            weight_bits.ok_or_else(|| error!(Input, "the model's weight width is damaged"))?;
        let [has_bias, centred] =
            ["linear0.bias", "linear0.mean"].map(|it| tensors.tensor(it).is_ok());
        let blueprint =
            Blueprint { network: get("network").into(), int8, weight_bits, has_bias, centred };
        let network = blueprint.network(&schema).context("the model's network is damaged")?;
        let words = network.parameters(has_bias).map(|it| Entry::of(it).read(&tensors));
        let mut words = words.collect::<Result<Vec<_>>>()?;
        let model: Model<Plain> = Model::new(network, weight_bits, has_bias, |index, _| {
            std::mem::take(&mut words[index])
        });
        let file = Self { model, schema };
        ensure!(
            file.version().to_string() == get("version"),
            Input,
            "the model's kind of outputs or its version is damaged"
        );
        let is_intact =
            file.is_in_bounds() && hex(&file.model.weights_sha256()) == get("weights_sha256");
        ensure!(is_intact, Input, "the model's weights are damaged: they do not match their hash");
        Ok(file)
    }

    pub(crate) fn is_in_bounds(&self) -> bool {
        let mut tensors = self.model.tensors().iter();
        tensors
            .all(|tensor| tensor.words().iter().all(|&word| tensor.bounds().contains(word.into())))
    }
}
