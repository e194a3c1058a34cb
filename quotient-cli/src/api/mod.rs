//! The library's calls, one to a file. Each checks its options, and drives the layers below.

mod align;
mod answers;
mod backbone;
mod circuit;
mod estimate;
mod evaluate;
mod explain;
mod import;
mod inspect;
mod keygen;
mod model;
mod predict;
mod query;
mod reading;
mod reveal;
mod schema;
mod serve;
mod share;
mod train;
mod train_jointly;
mod train_on_shares;
mod tune;
mod with_peer;

#[cfg(fuzzing)]
pub(crate) use align::align_ids;
pub use align::{AlignOptions, Alignment, align};
pub use answers::Answers;
pub use circuit::{CircuitEntry, evaluate_circuit, export_circuit, list_circuits, read_circuit};
pub use estimate::{EstimateOptions, estimate};
pub use evaluate::{EvaluateOptions, evaluate_jointly, evaluate_on_shares};
pub use explain::ExplainOptions;
pub use import::{ImportOptions, ImportReport, Importing, import};
pub use inspect::{Inspection, inspect};
pub use keygen::{KeyFiles, keygen};
pub use model::export;
pub use predict::{PredictOptions, predict_jointly, predict_on_shares};
pub use query::{QueryOptions, query};
pub use reading::ReadOptions;
#[cfg(fuzzing)]
pub(crate) use reveal::join_pair;
pub use reveal::{JoinedAnswers, RevealOptions, Revealed, reveal};
pub use schema::{SchemaOptions, SchemaSource, infer_schema, merge_schemas};
pub use serve::{ServeOptions, serve};
pub use share::{ShareOptions, SharedRows, share};
pub use train::{TrainOptions, Training, train};
#[cfg(feature = "cli")]
pub(crate) use train_jointly::train_as_both_owners;
pub use train_jointly::{JointTraining, train_jointly};
pub use train_on_shares::train_on_shares;
pub use tune::{TuneOptions, tune};
pub use with_peer::SharedTrainOptions;
