//! Networks, and their training and prediction, written once over the
//! [`Driver`](crate::program::Driver).
//!
//! "The paper" is QUOTIENT (Agrawal, Shahin Shamsabadi, Kusner and Gascón, arXiv 1907.03372).

mod arithmetic;
mod augment;
mod catalogue;
mod layers;
mod linear;
mod loss;
mod model;
mod momentum;
mod momentum_step;
mod network;
mod on_additive;
mod optimizer;
mod outline;
mod precise;
mod prediction;
mod recipe;
mod schedule;
mod site;
mod softmax;
mod state;
mod statistics;
mod step;
mod target;
mod team_step;
mod tournament;
mod trainer;
mod windows;

pub use arithmetic::Arithmetic;
pub use augment::Augment;
pub use catalogue::catalogue;
pub use linear::{Layer, Linear, Parameter};
pub use loss::Loss;
pub use model::{Model, Quantized};
pub(crate) use momentum::pooling::largest;
pub use network::{Network, NetworkError};
pub use optimizer::Optimizer;
pub use recipe::Recipe;
pub use schedule::Schedule;
pub use state::Trainer;
pub use step::{Gradients, Rows};
pub use target::Target;
pub(crate) use tournament::largest as largest_value;

/// The activation that stands for 1.0.
const ONE: i32 = (1 << crate::engine::PRECISION) - 1;

/// The bounds of an 8-bit weight or input.
const BYTES: crate::base::Bounds = crate::base::Bounds::new(-128, 127);

/// The most that an error can be when it enters a hidden layer.
const ERRORS: crate::base::Bounds = crate::base::Bounds::around_zero(ONE as i64);

/// round(log₂ `x`), where `x` is from 1 to 2^31.
fn round_log2(x: u64) -> u32 {
    (2 * x * x).ilog2() / 2
}
