//! What a model has learnt, for people to read.

pub(crate) mod caps;
mod coefficients;
mod explanation;
mod importance;

pub use coefficients::Coefficient;
pub(crate) use coefficients::Coefficients;
pub use explanation::Explanation;
pub(crate) use importance::{Importance, Sample};
