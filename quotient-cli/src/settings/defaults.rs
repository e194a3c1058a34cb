//! The options that suit a data set, where the user gives none. They decide the weights of released
//! commands, so none may change.

use super::problem::Problem;
use quotient_core::{Arithmetic, Layer, Network, Optimizer};

/// The most values that a batch may have at any one layer.
const MAX_BATCH_VALUES: usize = 1 << 28;

pub(super) struct Defaults {
    pub(super) batch: u64,
    pub(super) steps: u64,
    amsgrad_rate: u32,
    sgd_rate: u32,
    /// The rows, if the weights are to decay.
    decays_over: Option<u64>,
}

pub(super) fn net(problem: &Problem<'_>, is_int8: bool) -> &'static str {
    match (is_int8, problem.rows) {
        (true, _) if !problem.is_table() => "128FC-128FC",
        (true, ..10_000) => Network::LINEAR,
        (true, _) => "64FC",
        (false, ..1000) => "32FC-32FC",
        (false, ..50_000) => "64FC-64FC",
        (false, _) => "128FC-128FC",
    }
}

/// The largest batch of `network`.
pub(super) fn most_rows(network: &Network) -> u64 {
    (MAX_BATCH_VALUES / network.widest()) as u64
}

pub(super) fn is_linear(net: &str) -> bool {
    net.trim().eq_ignore_ascii_case(Network::LINEAR)
}

impl Defaults {
    /// `batch` is the user's, if one is given.
    pub(super) fn of(problem: &Problem<'_>, network: &Network, batch: Option<u64>) -> Self {
        match network.arithmetic() {
            Arithmetic::Ternary => Self::ternary(problem.rows, batch),
            _ => Self::int8(problem, network),
        }
    }

    fn ternary(rows: u64, batch: Option<u64>) -> Self {
        let batch = batch.unwrap_or(if rows < 2000 { 32 } else { 128 });
        let per_epoch = rows.div_ceil(batch);
        let fewest_epochs = if rows < 500_000 { 3 } else { 1 };
        let steps = 600u64.div_ceil(per_epoch).clamp(fewest_epochs, 30) * per_epoch;
        let [amsgrad_rate, sgd_rate] =
            [Optimizer::AmsGrad, Optimizer::Sgd].map(Optimizer::default_rate);
        Self { batch, steps, amsgrad_rate, sgd_rate, decays_over: None }
    }

    fn int8(problem: &Problem<'_>, network: &Network) -> Self {
        let rows = problem.rows;
        let depth =
            network.hidden().filter(|(_, layer, _)| !matches!(layer, Layer::Pool(_))).count();
        // At the usual rates, the first steps can leave a deep network with no unit that responds.
        let halvings = if !network.is_dense() && depth >= 5 { 2 } else { 0 };
        let for_epochs = |epochs: u64, batch: u64| (epochs * rows.div_ceil(batch)).clamp(300, 2000);
        // A dense step's cost is mostly its rounds and weights, so it may as well take many rows.
        let (batch, steps, rate) = match (problem.is_table(), depth) {
            _ if !network.is_dense() => (128, for_epochs(3, 128), 5),
            (_, 0) => (1024, 60, 5),
            (true, 1) if rows < 10_000 => (512, 100, 5),
            (true, _) => (512, for_epochs(1, 512), 5),
            (false, _) => (512, for_epochs(1, 512), 4),
        };
        Self {
            // Equal batches, since a last one of a few rows would move the weights as far as any
            // other.
            batch: rows.div_ceil(rows.div_ceil(batch)).min(most_rows(network)),
            steps,
            amsgrad_rate: rate + halvings,
            sgd_rate: Optimizer::Sgd.default_rate() + halvings,
            // Decay would wear away what a model that is given has already learnt.
            decays_over: problem.init.is_none().then_some(rows),
        }
    }

    pub(super) fn rate(&self, optimizer: Optimizer) -> u32 {
        if optimizer == Optimizer::Sgd { self.sgd_rate } else { self.amsgrad_rate }
    }

    /// Over a whole run decay comes to about 100 / √rows, since more rows need less holding back,
    /// and it is weaker at a slow `rate`, which could not make up for it.
    pub(super) fn decay(&self, steps: u64, rate: u32) -> Option<u32> {
        let rows = self.decays_over?;
        let sum = rows.ilog2() / 2 + steps.max(64).ilog2() + rate.max(5);
        Some(sum.saturating_sub(12).clamp(3, 10))
    }
}
