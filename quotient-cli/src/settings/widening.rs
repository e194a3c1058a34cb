//! When a linear model gets the wider weights and inputs that true coefficients need. Released
//! commands never do.

use super::learning::LearningOptions;
use super::problem::Problem;
use crate::Result;
use crate::schema::{Medium, Schema};
use quotient_core::{Loss, Network, Optimizer, Plan};

impl LearningOptions {
    /// `net`, or the wide linear model in place of the narrow one.
    pub(super) fn widened<'a>(
        &self,
        net: &'a str,
        problem: &Problem<'_>,
        loss: Loss,
        optimizer: Optimizer,
    ) -> &'a str {
        let is_wanted = matches!(loss, Loss::Softmax | Loss::Poisson)
            || optimizer == Optimizer::Momentum
            || problem.is_binned;
        let fits = problem.is_table()
            && problem.medium != Medium::Features
            && problem.input[2] <= Network::MAX_WIDE_INPUTS
            && !matches!(loss, Loss::Clipped | Loss::Mse)
            && self.weight_bits.is_none_or(|bits| bits > 12);
        let is_wide = problem
            .initial_network()
            .map_or(problem.has_wide_inputs() || is_wanted && fits, Network::is_wide);
        if is_wide && net.trim().eq_ignore_ascii_case(Network::LINEAR) {
            Network::WIDE_LINEAR
        } else {
            net
        }
    }

    /// A `schema` that was inferred from so many `rows`, made to suit these options. One that was
    /// given must stay as it is, since shares may have been made under it.
    pub(crate) fn adapted(&self, schema: Schema, rows: u64) -> Result<Schema> {
        let settings = self.settings(Problem::of(&schema, rows, None), Plan::default())?;
        let schema =
            if settings.recipe.loss == Loss::Poisson { schema.for_counts() } else { schema };
        if settings.network.is_wide() { schema.widened() } else { Ok(schema) }
    }
}
