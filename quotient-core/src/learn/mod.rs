//! Networks, and their training and prediction, written once over the
//! [`Driver`](crate::program::Driver).
//!
//! "The paper" is QUOTIENT (Agrawal, Shahin Shamsabadi, Kusner and Gascón, arXiv 1907.03372).

mod arithmetic;
mod catalogue;
mod layers;
mod linear;
mod loss;
mod model;
mod network;
mod optimizer;
mod outline;
mod prediction;
mod recipe;
mod schedule;
mod site;
mod state;
mod statistics;
mod step;
mod target;
mod tournament;
mod trainer;

pub use arithmetic::Arithmetic;
pub use catalogue::catalogue;
pub use linear::{Layer, Linear, Parameter};
pub use loss::Loss;
pub use model::{Model, Quantized};
pub use network::{Network, NetworkError};
pub use optimizer::Optimizer;
pub use recipe::Recipe;
pub use schedule::Schedule;
pub use state::Trainer;
pub use step::{Gradients, Rows};
pub use target::Target;

/// The activation that stands for 1.0.
const ONE: i32 = (1 << crate::engine::PRECISION) - 1;
