//! A graph with its weights, and what it can be asked.

use super::forward::Pass;
use super::structure::{Graph, GraphError};
use crate::base::{Boolean, Bounds, Kind, Plain, Result, Role, Shape, Tensor};
use crate::engine::{Argument, DriverOf, Engine, Program};
use alloc::vec::Vec;

/// A [`Graph`] with the weights and the bias of each linear, as values or as shares.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Weighted<K> {
    pub(super) graph: Graph,
    pub(super) tensors: Vec<Tensor<K>>,
}

/// The scores of some rows.
struct Question<'a, K> {
    model: &'a Weighted<K>,
    rows: Tensor<K>,
}

impl<E: Engine> Program<E> for Question<'_, E::Kind> {
    type Output = Tensor<E::Kind>;

    async fn run(self, driver: &impl DriverOf<E>) -> Result<Self::Output> {
        let Self { model, rows } = self;
        let [count, shape @ ..] = rows.shape;
        let expected = (model.graph.input(), model.graph.input_bounds());
        assert_eq!((shape, rows.bounds), expected, "rows must have the graph's shape and bounds");
        let scores = Pass { driver, model, rows: count }.run(rows).await?;
        driver.enter(None, "scores");
        driver.map([Argument::Additive(&scores)], |_, [scores]| scores).await
    }
}

impl<K: Kind> Weighted<K> {
    /// `tensor` gives each linear's weights, and then its bias. Weights have the shape of
    /// outputs, kernel height, kernel width and inputs.
    ///
    /// # Panics
    /// If a tensor has not the shape and the bounds that were asked for.
    pub fn new(graph: Graph, mut tensor: impl FnMut(Shape, Bounds) -> Tensor<K>) -> Self {
        let made = graph.parameters().map(|(shape, bounds)| {
            let made = tensor(shape, bounds);
            assert_eq!((made.shape, made.bounds), (shape, bounds), "not the tensor asked for");
            made
        });
        Self { tensors: made.collect(), graph }
    }

    /// The graph.
    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    /// Its tensors, in the order of [`new`](Self::new).
    pub fn tensors(&self) -> &[Tensor<K>] {
        &self.tensors
    }

    /// The model that gives the inputs of this one's last linear, for rows of this shape. Only a
    /// graph with a global average takes more than one size.
    pub fn without_head(&self, input: [usize; 3]) -> core::result::Result<Self, GraphError> {
        let graph = self.graph.without_head(input)?;
        let own = self.tensors.iter().map(|it| (it.shape, it.bounds));
        if !graph.parameters().zip(own).all(|(needed, own)| needed == own) {
            return Err(GraphError { value: 0, reason: "its weights are for another shape" });
        }
        Ok(Self { tensors: self.tensors[..graph.parameters().count()].to_vec(), graph })
    }

    /// The last node's values, a row of them for each of `rows`.
    ///
    /// # Panics
    /// If `rows` has not the graph's input shape and bounds.
    pub fn scores<E: Engine<Kind = K>>(
        &self,
        engine: &mut E,
        rows: Tensor<K>,
    ) -> Result<Tensor<K>> {
        engine.execute(Question { model: self, rows })
    }
}

impl Weighted<Plain> {
    /// A share of a model that `holder` alone knows. The other party calls this on a model of
    /// zeros.
    pub fn held_by(self, holder: Role) -> Weighted<Boolean> {
        let tensors = self.tensors.into_iter().map(|tensor| tensor.held_by(holder)).collect();
        Weighted { graph: self.graph, tensors }
    }
}
