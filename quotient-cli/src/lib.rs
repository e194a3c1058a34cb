//! Neural networks, trained on secret-shared data by two servers that see neither a row nor a
//! weight. This is the `quotient` command, and a library for all that it does.
//!
//! ```
//! use quotient_cli::{Column, Control, PredictOptions, Rows, TrainOptions, train};
//!
//! let ages = Column::numbers("age", (0..64).map(|row| 20 + row / 2));
//! let risks = Column::text("risk", (0..64).map(|row| if row < 32 { "low" } else { "high" }));
//! let rows = Rows::table("patients", [ages, risks])?;
//!
//! let mut options = TrainOptions::default();
//! options.learning.steps = Some(4);
//! let control = Control::default().on_event(|event| eprintln!("{event:?}"));
//! let model = train(&rows, &options, &control)?.model;
//!
//! let answers = model.predict(&rows, &PredictOptions::default(), &control)?;
//! assert_eq!(answers.predictions().count(), 64);
//! # Ok::<(), quotient_cli::Error>(())
//! ```
//!
//! | command | in the library |
//! | --- | --- |
//! | `train` | [`train`], [`train_jointly`], [`train_on_shares`] |
//! | `tune` | [`tune`] |
//! | `predict` | [`TrainedModel::predict`], [`predict_jointly`], [`predict_on_shares`] |
//! | `evaluate` | [`TrainedModel::evaluate`], [`evaluate_jointly`], [`evaluate_on_shares`] |
//! | `explain` | [`TrainedModel::explain`] |
//! | `schema` | [`infer_schema`], [`merge_schemas`] |
//! | `align`, `share`, `reveal` | [`align`], [`share`], [`reveal`] |
//! | `serve`, `query` | [`serve`], [`query`] |
//! | `estimate`, `import`, `export` | [`estimate`], [`import`], [`export`] |
//! | `inspect`, `keygen` | [`inspect`], [`keygen`] |
//! | `circuit` | [`list_circuits`], [`export_circuit`], [`read_circuit`], [`evaluate_circuit`] |
//!
//! The library prints nothing, handles no signal and keeps no global state. A [`Control`] gives
//! each call its threads, a function that hears its [`Event`]s, and a [`CancelToken`]. Options have
//! the names of the command's, and messages name them as the command does: `--label` is `label`.
//!
//! A call that is cancelled stops at its next message, step, batch or read of rows. It cannot be interrupted
//! while it verifies a share's checksum, computes an estimate, or waits on a pipe. Reports serialize to the
//! commands' JSON. Keys, shares and checkpoints are always files.
//!
//! The default feature `cli` is the command. Without it there is no clap, indicatif, signal-hook or
//! mimalloc.

// The layers. Each uses only those before it, which `tests/layering.rs` checks.
#[macro_use]
mod base;

#[cfg(feature = "testing")]
pub mod read;
#[cfg(not(feature = "testing"))]
#[allow(unreachable_pub, dead_code, unused_imports, reason = "tests and fuzzing use more of it")]
mod read;

mod schema;

mod files;

mod data;

mod metrics;

mod settings;

mod peer;

mod cost;

mod job;

mod answering;

mod service;

mod tuning;

mod explaining;

mod onnx;

mod importing;

mod page;

mod api;

#[cfg(feature = "cli")]
mod commands;

#[cfg(feature = "testing")]
pub mod testing;

#[cfg(fuzzing)]
pub mod fuzzing;

pub use answering::report::PredictionReport;
pub use api::*;
pub use base::control::{CancelToken, Control};
pub use base::error::{Error, ErrorKind, Result};
pub use base::event::{Event, Progress};
pub use base::names::{Named, RecipeKind, RevealTo, ScalingKind};
#[cfg(feature = "cli")]
pub use commands::{main, run_command};
pub use cost::Estimate;
pub use cost::profile::ProfileLine;
pub use data::JoinOptions;
pub use explaining::{Coefficient, Explanation};
pub use files::TrainedModel;
pub use job::report::TrainingReport;
pub use metrics::{Confusion, CurvePoint, Metrics};
pub use peer::meeting::{Peer, WireOptions};
pub use quotient_core::circuit::{Adders, Bristol};
pub use quotient_core::{Augment, Circuits, Link, Loss, Optimizer, Ots, Products};
pub use quotient_net::{NetError, Proxy};
pub use quotient_simd::Backend;
pub use read::{Column, Number, Rows, is_missing};
pub use schema::Schema;
pub use settings::learning::LearningOptions;
pub use settings::protocol::ProtocolOptions;
pub use tuning::{Candidate, Spread, Tuning};

use base::error::{Classify, Context, bad_peer, disagreement, misuse};
use base::{ranges, text};
