//! `128FC`: each of 128 units sees the whole input.

use super::kind::*;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct DenseLayer(Linear);

impl LayerKind for DenseLayer {
    fn place(word: Word<'_>, site: &mut Site) -> Placed<Self> {
        site.add_dense(word.count).map(Self)
    }

    fn description(&self) -> Layer {
        Layer::Linear(self.0)
    }

    async fn forward<D: Driver>(
        &self,
        pass: &mut Forward<'_, '_, D>,
        x: Input<D::Kind, D::Factor>,
    ) -> Result<Tensor<D::Kind>> {
        pass.linear(&self.0, x, None).await
    }

    async fn backward<D: Driver>(
        &self,
        pass: &mut Backward<'_, '_, D>,
        error: LayerError<D>,
    ) -> Result<Option<LayerError<D>>> {
        pass.linear(&self.0, error).await
    }

    async fn descend<D: Driver>(
        &self,
        pass: &mut Descent<'_, '_, D>,
        error: Descending<D>,
    ) -> Result<Option<Descending<D>>> {
        pass.linear(&self.0, error).await
    }
}
