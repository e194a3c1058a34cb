//! An imported model's part of its file.

use super::predictor::Structure;
use super::tensors::{Entry, TensorFile};
use crate::schema::{Outputs, Scale, Schema};
use crate::{Context, Named, Result};
use quotient_core::graph::Weighted;
use quotient_core::{Plain, Shape, Tensor};
use safetensors::tensor::Dtype;
use sha2::{Digest, Sha256};

#[derive(Clone, PartialEq)]
pub(crate) struct Imported {
    pub(crate) model: Weighted<Plain>,
    /// `None` for scores that only rank the classes.
    pub(crate) scale: Option<Scale>,
}

/// Each linear has weights, and then a bias.
fn entry_of(index: usize, shape: Shape) -> Entry {
    let (kind, shape, dtype) = match index % 2 {
        0 => ("weight", shape.into(), Dtype::I16),
        _ => ("bias", vec![shape[3]], Dtype::I32),
    };
    Entry { name: format!("linear{}.{kind}", index / 2), shape, dtype }
}

impl Imported {
    pub(super) fn entries(&self) -> Vec<(Entry, &[i32])> {
        let tensors = self.model.tensors().iter().enumerate();
        tensors.map(|(index, tensor)| (entry_of(index, tensor.shape()), tensor.words())).collect()
    }

    pub(super) fn metadata(&self) -> Vec<(&'static str, String)> {
        let mut metadata = vec![("graph", self.model.graph().to_string())];
        if let Some(Scale { outputs, unit }) = self.scale {
            metadata.extend([("outputs", outputs.name().into()), ("score_unit", unit.to_string())]);
        }
        metadata
    }

    /// The hash of all that decides its scores, which the names of columns and classes do not.
    pub(super) fn sha256(&self, schema: &Schema) -> [u8; 32] {
        let public = serde_json::json!([self.metadata(), schema.wide(), schema.label]);
        let mut hash = Sha256::new_with_prefix(public.to_string());
        self.entries().iter().for_each(|(entry, words)| hash.update(entry.bytes_of(words)));
        hash.finalize().into()
    }

    pub(super) fn read(file: &TensorFile<'_>, schema: &Schema) -> Result<Self> {
        let scale = file.find("outputs").map(|name| {
            let parts = Outputs::named(name).zip(file.get("score_unit").parse().ok());
            let scale = parts.map(|(outputs, unit)| Scale { outputs, unit });
            scale.ok_or_else(|| error!(Input, "the model's kind of outputs is damaged"))
        });
        let scale = scale.transpose()?;
        let graph = Structure::checked_graph(file.get("graph"), scale, schema);
        let graph = graph.context("the model's graph is damaged")?;
        let read = |(index, (shape, bounds))| {
            Ok(Tensor::new(shape, bounds, file.read(&entry_of(index, shape))?))
        };
        let tensors = graph.parameters().enumerate().map(read).collect::<Result<Vec<_>>>()?;
        let mut tensors = tensors.into_iter();
        let model = Weighted::new(graph, |_, _| tensors.next().expect("each was read"));
        Ok(Self { model, scale })
    }
}
