//! Networks, and their training and prediction, written once over the
//! [`Driver`](crate::program::Driver).
//!
//! "The paper" is QUOTIENT (Agrawal, Shahin Shamsabadi, Kusner and Gascón, arXiv 1907.03372).
//!
//! # From the paper to the code
//!
//! Paths are within `quotient-core/src`, unless they start with `benches`.
//! The manual's page on arithmetic lists where the code departs from the paper.
//!
//! | in the paper | function | file |
//! | --- | --- | --- |
//! | Algorithm 1, the forward pass | `Network::forward` | `learn/network.rs`, `learn/layers/forward.rs` |
//! | Algorithm 2, the backward pass | `Network::backward` | `learn/network.rs`, `learn/layers/backward.rs` |
//! | Algorithm 3, SGD | `Optimizer::update` | `learn/optimizer.rs` |
//! | Algorithm 4, AMSgrad | `amsgrad`, within `Optimizer::update` | `learn/optimizer.rs` |
//! | Algorithm 5, the ternary product in the clear | `Clear::product` | `engine/clear/mod.rs` |
//! | Algorithm 6, standard AMSgrad | `StandardAmsGrad`, only as a baseline | `benches/src/learning/optimizers.rs` |
//! | Protocol 1, the Boolean-integer inner product by OT | `bits_times_values`, only as a baseline | `benches/src/paper/plain_ot.rs` |
//! | Protocol 2, the same by COT | `run`; its kernels `send` and `receive` | `protocols/packed_cot.rs`, `kernels/packed_cot.rs` |
//! | Protocol 3, the ternary product | `add_product` | `protocols/cot_products.rs` |
//! | Quantizing weights | `Arithmetic::weight` | `learn/arithmetic.rs` |
//! | Quantizing activations, and ReLU | `activate` | `learn/linear.rs` |
//! | Normalizing errors and gradients | `normalize`, after `hashes` and `run` | `learn/optimizer.rs`, `protocols/exponent.rs`, `protocols/shift.rs` |
//! | The loss | `Loss::error` | `learn/loss.rs` |
//! | The weight gradient | `gilboa` | `protocols/cot_products.rs` |
//! | Max-pooling | `PoolLayer` | `learn/layers/pool.rs` |
//! | Residual blocks | `ResidualLayer` | `learn/layers/residual.rs` |
//! | Garbled circuits | `run`; its kernels `garble` and `evaluate` | `protocols/half_gates.rs`, `kernels/garbling.rs` |
//! | A step of training | `Trainer::find_gradients`, `Trainer::updates` | `learn/step.rs` |
//! | Momentum, which the paper does not have | `Scales`, `Descent`, `Stepping` | `learn/momentum/` |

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
