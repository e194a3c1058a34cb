//! Models that were trained elsewhere: graphs of integer operations, with a forward pass only.
//!
//! Every value has its worst case for bounds, so no input can overflow. The graph is public, and
//! one party may hold the weights.
//!
//! ```
//! use quotient_core::graph::{Graph, Node, Operation, Weighted, Window};
//! use quotient_core::{Clear, Compute, Plain, Tensor};
//!
//! let dense = Operation::Linear { window: Window::POINT, outputs: 2 };
//! let relu = Operation::Clip { shift: 1, min: 0, bits: 8 };
//! let nodes = vec![Node::new(dense, [0]), Node::new(relu, [1])];
//! let graph = Graph::new([1, 1, 2], 8, nodes)?;
//! let rows = Tensor::<Plain>::new([1, 1, 1, 2], graph.input_bounds(), vec![10, 20]);
//!
//! let mut words = [vec![1, 2, -3, 0], vec![4, 0]].into_iter();
//! let model = Weighted::new(graph, |shape, bounds| Tensor::new(shape, bounds, words.next().unwrap()));
//! assert_eq!(model.scores(&mut Clear(Compute::PORTABLE), rows)?.words(), [27, 0]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! An imported model is a forward pass on additive shares. Its values stay additive from the
//! input to the scores, and nodes that are equally deep share their rounds. Its ReLU is a clip from 0, and an
//! average is local. A max-pool takes one axis at a time. To rank classes, each score gets its class's index as
//! its low bits, and a tournament finds the largest, once for each rank. Only those indices are opened.

mod forward;
mod operation;
mod pools;
mod ranking;
mod rings;
mod structure;
mod text;
mod weighted;

pub use operation::{Node, Operation, Window};
pub use ranking::likeliest;
pub use structure::{Graph, GraphError};
pub use weighted::Weighted;
