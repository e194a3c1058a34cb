//! What a kind of layer must provide. A layer's file imports all that is here.

pub(super) use super::backward::{Backward, LayerError};
pub(super) use super::forward::{Forward, Input};
pub(super) use super::word::Word;
pub(super) use crate::base::{Result, Tensor};
pub(super) use crate::engine::Driver;
pub(super) use crate::learn::linear::{Layer, Linear};
pub(super) use crate::learn::momentum::{Descending, Descent};
pub(super) use crate::learn::site::Site;

/// A layer, or the rest of a sentence that says why there can be none.
pub(super) type Placed<T> = core::result::Result<T, alloc::string::String>;

pub(super) trait LayerKind: Sized {
    /// Makes the layer that `word` names, takes its linears from `site`, and leaves the shape of its
    /// output there.
    fn place(word: Word<'_>, site: &mut Site) -> Placed<Self>;

    /// What it is made of. A first layer that is a [`Layer::Linear`] may get its input as a factor.
    fn description(&self) -> Layer;

    /// Its output, which lies from 0 to 127 if a linear is below it.
    async fn forward<D: Driver>(
        &self,
        pass: &mut Forward<'_, '_, D>,
        x: Input<D::Kind, D::Factor>,
    ) -> Result<Tensor<D::Kind>>;

    /// The error at its input, from that at its output. It is `None` once no weights are below.
    async fn backward<D: Driver>(
        &self,
        pass: &mut Backward<'_, '_, D>,
        error: LayerError<D>,
    ) -> Result<Option<LayerError<D>>>;

    /// The same for momentum, whose errors are additive and never normalized.
    async fn descend<D: Driver>(
        &self,
        pass: &mut Descent<'_, '_, D>,
        error: Descending<D>,
    ) -> Result<Option<Descending<D>>>;
}
