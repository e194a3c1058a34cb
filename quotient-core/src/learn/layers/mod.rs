//! The kinds of hidden layer, each in a file of its own, and the notation that names them.

mod average;
mod backward;
mod convolution;
mod dense;
mod forward;
mod kind;
mod pool;
mod residual;
mod word;

pub(super) use backward::{Backward, Factors, LayerError};
pub(super) use forward::{Forward, Input, Tape};

use super::linear::Layer;
use super::momentum::{Descending, Descent};
use super::site::Site;
use crate::base::{Result, Tensor};
use crate::engine::Driver;
use alloc::{format, string::String};
use kind::LayerKind;
use word::Word;

/// Makes [`AnyLayer`] from a line for each kind: its type, and an example of each of its words.
macro_rules! notation {
    ($($module:ident::$kind:ident: $($example:literal),+;)+) => {
        #[derive(Clone, Debug, PartialEq, Eq)]
        #[allow(clippy::enum_variant_names, reason = "each has the name of its type")]
        enum Kinds {
            $($kind($module::$kind)),+
        }

        /// A layer of any kind.
        #[derive(Clone, Debug, PartialEq, Eq)]
        pub(super) struct AnyLayer(Kinds);

        impl AnyLayer {
            /// `name` is in upper case. The error completes a sentence about the layer.
            pub(super) fn place(name: &str, site: &mut Site) -> core::result::Result<Self, String> {
                let word = Word::new(name);
                $(if $(word.is_like($example))||+ {
                    return LayerKind::place(word, site).map(Kinds::$kind).map(Self);
                })+
                let [examples @ .., last] = [$($($example),+),+];
                Err(format!("is not like {} or {last}", examples.join(", ")))
            }

            pub(super) fn description(&self) -> Layer {
                match &self.0 { $(Kinds::$kind(layer) => layer.description()),+ }
            }

            pub(super) async fn forward<D: Driver>(
                &self,
                pass: &mut Forward<'_, '_, D>,
                x: Input<D::Kind, D::Factor>,
            ) -> Result<Tensor<D::Kind>> {
                match &self.0 { $(Kinds::$kind(layer) => layer.forward(pass, x).await),+ }
            }

            pub(super) async fn backward<D: Driver>(
                &self,
                pass: &mut Backward<'_, '_, D>,
                error: LayerError<D>,
            ) -> Result<Option<LayerError<D>>> {
                match &self.0 { $(Kinds::$kind(layer) => layer.backward(pass, error).await),+ }
            }

            pub(super) async fn descend<D: Driver>(
                &self,
                pass: &mut Descent<'_, '_, D>,
                error: Descending<D>,
            ) -> Result<Option<Descending<D>>> {
                match &self.0 { $(Kinds::$kind(layer) => layer.descend(pass, error).await),+ }
            }
        }
    };
}

notation! {
    dense::DenseLayer: "128FC";
    convolution::ConvolutionLayer: "32C5", "16C3S2V";
    pool::PoolLayer: "MP2";
    residual::ResidualLayer: "16R3", "32R3S2", "32D3";
    average::AverageLayer: "GAP";
}
