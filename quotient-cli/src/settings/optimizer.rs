//! Which optimizer a run has. It decides the defaults of most other options.

use super::learning::LearningOptions;
use crate::base::names::RecipeKind;
use crate::files::has_later_layers;
use crate::schema::Medium;
use quotient_core::{Loss, Network, Optimizer};

impl LearningOptions {
    /// For rows of this `shape`, in a run that starts from any `initial` network.
    pub(crate) fn chosen_optimizer(
        &self,
        shape: [usize; 3],
        medium: Medium,
        is_regression: bool,
        initial: Option<&Network>,
    ) -> Optimizer {
        let is_implied = match initial {
            _ if self.recipe == Some(RecipeKind::Ternary) => false,
            Some(it) => it.is_int8() && (it.is_centred() || has_later_layers(&it.to_string())),
            None if self.centre == Some(true) => true,
            None => match self.net.as_deref() {
                Some(net) => has_later_layers(net),
                None => self.takes_defaults_for_pictures(shape, medium, is_regression),
            },
        };
        self.optimizer.unwrap_or(if is_implied { Optimizer::Momentum } else { Optimizer::AmsGrad })
    }

    fn takes_defaults_for_pictures(
        &self,
        [height, width, channels]: [usize; 3],
        medium: Medium,
        is_regression: bool,
    ) -> bool {
        let chooses_a_recipe = self.recipe.is_some()
            || self.loss.is_some_and(|loss| loss != Loss::Softmax)
            || self.no_bias
            || self.weight_bits.is_some_and(|bits| bits <= i8::BITS);
        let are_pictures = match medium {
            Medium::Pictures => true,
            // A number as the label, or decay, has always chosen the int8 recipe for an array.
            Medium::Array => {
                channels == 3 && height.min(width) >= 4 && !is_regression && self.decay.is_none()
            }
            Medium::Table | Medium::Features => false,
        };
        are_pictures && !chooses_a_recipe
    }
}
