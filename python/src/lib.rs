//! `quotient._native`: the library's calls for Python. `quotient/_native.pyi` has their types.

mod arrow;
mod call;
mod errors;
mod evaluation;
mod models;
mod options;
mod owners;
mod prediction;
mod rows;
mod training;

use pyo3::prelude::*;
use std::ffi::OsString;

// As in the command: every step allocates the same large buffers.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[pyfunction]
fn run_command(py: Python<'_>, words: Vec<OsString>) -> PyResult<u8> {
    call::without_gil(py, || Ok(quotient_cli::run_command(&words)))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{
        evaluation::{evaluate, evaluate_jointly, evaluate_on_shares, explain},
        models::{Model, Schema, import_model, inspect},
        owners::{align, infer_schema, keygen, merge_schemas, reveal, share},
        prediction::{predict, predict_jointly, predict_on_shares, query, serve},
        rows::{Columns, Rows, is_missing},
        run_command,
        training::{estimate, train, train_jointly, train_on_shares, tune},
    };
    use pyo3::prelude::*;

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        // A panic becomes an exception with its message. The hook is this module's alone.
        std::panic::set_hook(Box::new(|_| {}));
        module.add("VERSION", env!("CARGO_PKG_VERSION"))
    }
}
