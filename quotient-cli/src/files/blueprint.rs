//! What is public of a model, as its files and a server's offer give it.

use crate::schema::{Outputs, Schema};
use crate::{Classify, ErrorKind, Result};
use quotient_core::{Model, Network, Plain};
use serde::{Deserialize, Serialize};

/// With a schema, it is all that a model has besides its tensors.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Blueprint {
    pub(crate) network: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) int8: Option<Outputs>,
    pub(crate) weight_bits: u32,
    pub(crate) has_bias: bool,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) centred: bool,
}

/// Whether the layers `spec` have a stride, no padding or a global average pool. Those imply momentum,
/// and version 3 of a file.
pub(crate) fn has_later_layers(spec: &str) -> bool {
    let layers = Network::spelt_out(spec).to_ascii_uppercase();
    layers.contains(['S', 'V']) || layers.contains("GAP")
}

impl Blueprint {
    pub(crate) fn of(network: &Network, weight_bits: u32, has_bias: bool) -> Self {
        let (int8, centred) = (Outputs::if_int8(network), network.is_centred());
        Self { network: network.to_string(), int8, weight_bits, has_bias, centred }
    }

    pub(crate) fn of_model(model: &Model<Plain>) -> Self {
        Self::of(model.network(), model.weight_bits(), model.has_bias())
    }

    /// The oldest version of a format that can hold it.
    pub(crate) fn version(&self) -> u32 {
        match self.int8 {
            Some(Outputs::Count) => 4,
            _ if self.network == Network::WIDE_LINEAR => 4,
            _ if self.centred || has_later_layers(&self.network) => 3,
            Some(Outputs::Softmax) => 3,
            Some(_) => 2,
            None => 1,
        }
    }

    /// Its network for rows under `schema`, if there can be such a model.
    pub(crate) fn network(&self, schema: &Schema) -> Result<Network> {
        let network = schema.network(&self.network, self.int8)?;
        ensure!(
            Network::WEIGHT_BITS.contains(&self.weight_bits),
            Input,
            "the weight width is damaged"
        );
        ensure!(self.has_bias || !self.centred, Input, "it is centred, but has no biases");
        if self.centred { network.centred().or_kind(ErrorKind::Input) } else { Ok(network) }
    }
}
