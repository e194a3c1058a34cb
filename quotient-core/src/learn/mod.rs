//! Networks, and their training and prediction, written once over the [`Engine`](crate::Engine).
//!
//! "The paper" is QUOTIENT (Agrawal, Shahin Shamsabadi, Kusner and Gascón, arXiv 1907.03372).

mod backward;
mod catalogue;
mod forward;
mod loss;
mod model;
mod network;
mod notation;
mod optimizer;
mod parameters;
mod pool;
mod rows;
mod schedule;
mod statistics;
mod step;
mod target;
mod trainer;

pub use catalogue::catalogue;
pub use loss::Loss;
pub use model::{Model, Quantized};
pub use network::{Layer, Linear, Network, NetworkError};
pub use optimizer::Optimizer;
pub use rows::Rows;
pub use schedule::Schedule;
pub use target::Target;
pub use trainer::{Recipe, Trainer};

/// The activation that stands for 1.0.
const ONE: i32 = (1 << crate::engine::PRECISION) - 1;
