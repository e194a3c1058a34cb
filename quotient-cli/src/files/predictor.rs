//! What any model does to answer rows, whether it was trained here or imported.

use crate::schema::{Outputs, Scale, Schema};
use crate::{Classify, ErrorKind, Result};
use quotient_core::graph::{Graph, Weighted, likeliest};
use quotient_core::{
    Boolean, Clear, Compute, Engine, Kind, Model, Network, Plain, Quantized, Role, Tensor,
};

/// What is wanted for each row.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Asked {
    Scores,
    /// So many classes from the likeliest on, or else the number.
    Top(usize),
}

/// What is public of a model, besides its schema.
#[derive(Clone, Debug)]
pub(crate) enum Structure {
    Network { network: Network, weight_bits: u32, has_bias: bool },
    Graph(Graph, Option<Scale>),
}

/// A model that is ready to answer, as values or as shares.
pub(crate) enum Predictor<K: Kind> {
    Network(Quantized<K>),
    Graph(Weighted<K>, Option<Scale>),
}

/// The rows to predict at once: enough to share out, and few enough for bounded memory. A row has
/// so many values where it is `widest`.
pub(crate) fn prediction_batch(widest: usize) -> usize {
    ((1 << 22) / widest).clamp(1, 512)
}

impl Structure {
    pub(crate) fn network(network: &Network, weight_bits: u32, has_bias: bool) -> Self {
        Self::Network { network: network.clone(), weight_bits, has_bias }
    }

    /// The graph in `text`, if it can be that of a model with this `scale` and `schema`.
    pub(crate) fn checked_graph(
        text: &str,
        scale: Option<Scale>,
        schema: &Schema,
    ) -> Result<Graph> {
        let graph: Graph = text.parse().or_kind(ErrorKind::Input)?;
        let suits_label = match (scale.map(|it| it.outputs), graph.outputs(), schema.classes.len())
        {
            (Some(Outputs::Number), outputs, classes) => (outputs, classes) == (1, 0),
            (Some(Outputs::Scores | Outputs::Count), ..) => false,
            (Some(Outputs::LogOdds), 1, 2) => true,
            (_, outputs, classes) => outputs == classes,
        };
        ensure!(
            suits_label
                && scale.is_none_or(|it| it.unit > 0)
                && (graph.input(), graph.input_bounds()) == (schema.shape(), schema.bounds()),
            Input,
            "it does not suit the schema"
        );
        Ok(graph)
    }

    pub(crate) fn scale(&self) -> Option<Scale> {
        match self {
            Self::Network { network, .. } => Scale::of(network),
            Self::Graph(_, scale) => *scale,
        }
    }

    pub(crate) fn weights(&self) -> usize {
        match self {
            Self::Network { network, .. } => network.weights(),
            Self::Graph(graph, _) => graph.weights(),
        }
    }

    /// The most rows to predict at once.
    pub(crate) fn batch(&self) -> usize {
        prediction_batch(match self {
            Self::Network { network, .. } => network.widest(),
            Self::Graph(graph, _) => graph.widest(),
        })
    }

    /// About how many OTs so many `rows` take.
    pub(crate) fn rough_ots(&self, rows: u64) -> u64 {
        match self {
            Self::Network { network, .. } => network.rough_ots(rows, 0),
            Self::Graph(graph, _) => graph.rough_ots(rows),
        }
    }

    /// So many `rows` of zeros.
    pub(crate) fn blank_rows(&self, compute: Compute<'_>, rows: usize) -> Tensor<Plain> {
        let ([height, width, channels], bounds) = match self {
            Self::Network { network, .. } => (network.input(), network.input_bounds()),
            Self::Graph(graph, _) => (graph.input(), graph.input_bounds()),
        };
        Tensor::blank(compute, [rows, height, width, channels], bounds)
    }

    /// Such a model of zeros.
    pub(crate) fn blank(&self, compute: Compute<'_>) -> Result<Predictor<Plain>> {
        Ok(match *self {
            Self::Network { ref network, weight_bits, has_bias } => {
                let model = Model::blank(compute, network.clone(), weight_bits, has_bias);
                Predictor::Network(model.quantize(&mut Clear(compute))?)
            }
            Self::Graph(ref graph, scale) => {
                let blank = |shape, bounds| Tensor::blank(compute, shape, bounds);
                Predictor::Graph(Weighted::new(graph.clone(), blank), scale)
            }
        })
    }
}

impl<K: Kind> Predictor<K> {
    pub(crate) fn answer(
        &self,
        engine: &mut impl Engine<Kind = K>,
        rows: Tensor<K>,
        asked: Asked,
    ) -> Result<Tensor<K>> {
        let (scores, scale) = match self {
            Self::Network(model) if asked == Asked::Top(1) => {
                return Ok(model.predict(engine, rows)?);
            }
            Self::Network(model) => (model.scores(engine, rows)?, Scale::of(model.network())),
            Self::Graph(model, scale) => (model.scores(engine, rows)?, *scale),
        };
        match asked {
            Asked::Top(count) if scale.is_none_or(|it| !it.outputs.is_number()) => {
                Ok(likeliest(engine, &scores, count)?)
            }
            _ => Ok(scores),
        }
    }
}

impl Predictor<Plain> {
    /// A share of a model that `holder` alone knows.
    pub(crate) fn held_by(self, holder: Role) -> Predictor<Boolean> {
        match self {
            Self::Network(model) => Predictor::Network(model.held_by(holder)),
            Self::Graph(model, scale) => Predictor::Graph(model.held_by(holder), scale),
        }
    }
}
