//! Makes an integer model of an ONNX one: the graph becomes a few operations in floats, rows show how
//! large their values get, and those sizes decide the integers.

mod arithmetic;
mod budget;
mod call;
mod conversion;
mod endings;
mod evaluation;
mod floats;
mod flow;
mod inputs;
mod layers;
mod layout;
mod numbers;
mod rounding;
mod translation;

pub(crate) use budget::Budget;
pub(crate) use conversion::{Conversion, Converted};
pub(crate) use inputs::RowWishes;
