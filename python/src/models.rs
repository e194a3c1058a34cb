//! Models and schemas, and their files.

use crate::call::{json, run, without_gil};
use crate::options::{Options, fill};
use crate::rows::Rows;
use pyo3::prelude::*;
use quotient_cli::{ImportOptions, RecipeKind, SchemaSource, TrainedModel};
use std::path::PathBuf;
use std::sync::Arc;

#[pyclass(frozen, from_py_object)]
#[derive(Clone)]
pub(crate) struct Model(pub(crate) Arc<TrainedModel>);

impl From<TrainedModel> for Model {
    fn from(model: TrainedModel) -> Self {
        Self(model.into())
    }
}

#[pymethods]
impl Model {
    #[new]
    fn from_bytes(py: Python<'_>, bytes: &[u8]) -> PyResult<Self> {
        without_gil(py, || TrainedModel::from_bytes(bytes)).map(Self::from)
    }

    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        without_gil(py, || TrainedModel::load(path)).map(Self::from)
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyAny>, (Vec<u8>,))> {
        let restore = py.import("quotient._estimator")?.getattr("restore_model")?;
        Ok((restore, (without_gil(py, || self.0.to_bytes())?,)))
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        without_gil(py, || self.0.save(path))
    }

    fn export(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        without_gil(py, || self.0.export(path))
    }

    fn to_onnx(&self, py: Python<'_>) -> PyResult<Vec<u8>> {
        without_gil(py, || self.0.to_onnx())
    }

    fn schema(&self) -> Schema {
        Schema(self.0.schema().clone())
    }

    fn weights_sha256(&self) -> String {
        self.0.weights_sha256()
    }

    fn net(&self) -> String {
        self.0.net()
    }

    fn is_int8(&self) -> bool {
        self.0.recipe() == RecipeKind::Int8
    }

    fn has_probabilities(&self) -> bool {
        self.0.has_probabilities()
    }
}

/// How raw rows become a network's inputs. It is public: a peer gets it, and every model has a copy.
///
/// `Schema(text)` reads the text of a schema's file, and `str(schema)` gives that text.
#[pyclass(frozen, eq, module = "quotient")]
#[derive(PartialEq)]
pub(crate) struct Schema(pub(crate) quotient_cli::Schema);

impl Schema {
    /// From a schema, or the path of one.
    pub(crate) fn source(given: &Bound<'_, PyAny>) -> PyResult<SchemaSource> {
        match given.cast::<Self>() {
            Ok(schema) => Ok(schema.get().0.clone().into()),
            Err(_) => given.extract().map(SchemaSource::File),
        }
    }
}

#[pymethods]
impl Schema {
    #[new]
    fn from_toml(py: Python<'_>, text: &str) -> PyResult<Self> {
        without_gil(py, || quotient_cli::Schema::from_toml(text)).map(Self)
    }

    /// Reads and checks a schema's file.
    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        without_gil(py, || quotient_cli::Schema::load(path)).map(Self)
    }

    /// Writes its file, whole or not at all.
    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        without_gil(py, || self.0.save(path))
    }

    /// Its content as plain dictionaries and lists, with the keys of its file.
    fn to_dict<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        py.import("json")?.call_method1("loads", (without_gil(py, || json(&self.0))?,))
    }

    /// The height, width and channels of an encoded row.
    #[getter]
    fn shape(&self) -> (usize, usize, usize) {
        self.0.shape().into()
    }

    fn __str__(&self, py: Python<'_>) -> PyResult<String> {
        without_gil(py, || self.0.to_toml())
    }

    fn __repr__(&self) -> String {
        let inputs: usize = self.0.shape().iter().product();
        format!("<Schema of {inputs} inputs and {} classes>", self.0.classes().len())
    }

    fn __getnewargs__(&self, py: Python<'_>) -> PyResult<(String,)> {
        Ok((self.__str__(py)?,))
    }
}

/// The model, and the report as JSON.
#[pyfunction]
pub(crate) fn import_model(
    path: PathBuf,
    rows: Rows,
    mut given: Options<'_>,
) -> PyResult<(Model, String)> {
    let mut options = ImportOptions::default();
    fill!(given, options, [mean, deviation, class_names, bits, input, label, ignore, output]);
    run(given, move |control| {
        let imported = quotient_cli::import(path, &rows.0, &options, control)?;
        Ok((imported.model.into(), json(&imported.report)?))
    })
}

/// Each file's facts, by their names.
#[pyfunction]
pub(crate) fn inspect(path: PathBuf, given: Options<'_>) -> PyResult<Vec<Vec<(String, String)>>> {
    run(given, move |control| {
        let facts = |file: quotient_cli::Inspection| {
            let first = [
                ("path", file.path.display().to_string()),
                ("what", file.what.into()),
                ("version", file.version.to_string()),
            ];
            first.into_iter().map(|(name, value)| (name.into(), value)).chain(file.facts).collect()
        };
        quotient_cli::inspect(&path, control)?.map(|file| file.map(facts)).collect()
    })
}
