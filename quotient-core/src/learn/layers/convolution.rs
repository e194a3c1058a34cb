//! `32C5`: 32 channels, each from a kernel of 5×5. `S2` adds a stride of 2, and `V` leaves out the
//! padding.

use super::kind::*;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct ConvolutionLayer(Linear);

impl LayerKind for ConvolutionLayer {
    fn place(word: Word<'_>, site: &mut Site) -> Placed<Self> {
        site.add_convolution(word.kernel()?, word.count, None).map(Self)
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
