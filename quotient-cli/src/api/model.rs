//! A trained model, to and from files.

use crate::files::{self, FileKind, TrainedModel, Weights};
use crate::{Context, RecipeKind, Result, Schema, onnx};
use std::path::Path;

impl TrainedModel {
    /// Reads and checks a model's safetensors file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let bytes =
            std::fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
        Self::parse(&bytes).with_context(|| path.display().to_string())
    }

    /// Writes its file, whole or not at all. It replaces no file of Quotient's but a model.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        files::write(path.as_ref(), FileKind::Model, &self.serialize()?)
    }

    /// Saves the result of a run, which would otherwise be lost, at `path` or else somewhere.
    pub(crate) fn save_or_rescue(&self, path: &Path) -> Result<()> {
        files::save_or_rescue(path, "the model", |path| self.save(path))
    }

    /// Reads and checks the bytes of a model's file.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        Self::parse(bytes)
    }

    /// The bytes that [`Self::save`] would write.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        self.serialize()
    }

    /// The model as ONNX. It takes encoded rows, and gives the same sums as this model does, with
    /// any probabilities or number that follow from them.
    pub fn to_onnx(&self) -> Result<Vec<u8>> {
        onnx::export(self)
    }

    /// Writes the model as an ONNX file, whole or not at all.
    pub fn export(&self, path: impl AsRef<Path>) -> Result<()> {
        files::write(path.as_ref(), FileKind::Onnx, &self.to_onnx()?)
    }

    /// Its hidden layers, as [`LearningOptions::net`](crate::LearningOptions::net) takes them, or
    /// else `imported`.
    pub fn net(&self) -> String {
        match &self.weights {
            Weights::Trained(model) => model.network().to_string(),
            Weights::Imported(_) => "imported".into(),
        }
    }

    /// The arithmetic that it was trained with. An imported model has its own, which is nearest to
    /// [`RecipeKind::Int8`].
    pub fn recipe(&self) -> RecipeKind {
        match &self.weights {
            Weights::Trained(model) => RecipeKind::of(model.network().arithmetic()),
            Weights::Imported(_) => RecipeKind::Int8,
        }
    }

    /// Whether it gives probabilities, as it does with the logistic or the softmax loss.
    pub fn has_probabilities(&self) -> bool {
        self.structure().scale().is_some_and(|scale| scale.outputs.has_probabilities())
    }

    /// How it encodes rows, and names its classes.
    pub fn schema(&self) -> &Schema {
        &self.schema
    }
}

/// Shows none of the weights.
impl std::fmt::Debug for TrainedModel {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("TrainedModel")
            .field("network", &self.net())
            .field("classes", &self.schema.classes)
            .finish_non_exhaustive()
    }
}

/// Writes the model in the file `model` to `output`, as ONNX.
pub fn export(model: impl AsRef<Path>, output: impl AsRef<Path>) -> Result<()> {
    let output = output.as_ref();
    files::check_writable(output, FileKind::Onnx, [model.as_ref()])?;
    TrainedModel::load(model)?.export(output)
}
