//! The options that suit a data set, where the user gives none.

use super::Problem;
use quotient_core::{Network, Optimizer};

pub(super) struct Defaults<'a> {
    pub(super) net: &'a str,
    pub(super) batch: u64,
    pub(super) steps: u64,
    amsgrad_rate: u32,
    sgd_rate: u32,
}

impl Defaults<'_> {
    pub(super) fn rate(&self, optimizer: Optimizer) -> u32 {
        if optimizer == Optimizer::Sgd { self.sgd_rate } else { self.amsgrad_rate }
    }
}

/// These decide the weights of released commands, so none may change.
pub(super) fn ternary(rows: u64, net: Option<&str>, batch: Option<u64>) -> Defaults<'_> {
    let net = net.unwrap_or(match rows {
        ..1000 => "32FC-32FC",
        1000..50_000 => "64FC-64FC",
        _ => "128FC-128FC",
    });
    let batch = batch.unwrap_or(if rows < 2000 { 32 } else { 128 });
    let per_epoch = rows.div_ceil(batch);
    let fewest_epochs = if rows < 500_000 { 3 } else { 1 };
    let steps = 600u64.div_ceil(per_epoch).clamp(fewest_epochs, 30) * per_epoch;
    let amsgrad_rate = Optimizer::AmsGrad.default_rate();
    Defaults { net, batch, steps, amsgrad_rate, sgd_rate: Optimizer::Sgd.default_rate() }
}

pub(super) fn int8<'a>(problem: &Problem<'_>, net: Option<&'a str>) -> Defaults<'a> {
    let rows = problem.rows;
    let is_small = rows < 10_000;
    let net = net.unwrap_or(match problem.is_table() {
        true if is_small => Network::LINEAR,
        true => "64FC",
        false => "128FC-128FC",
    });
    let layers = || net.split('-').map(|layer| layer.trim().to_ascii_uppercase());
    let is_dense = layers().all(|layer| layer.ends_with("FC"));
    let depth = layers().filter(|layer| !layer.starts_with("MP")).count();
    // At the usual rates, the first steps can leave a deep network with no unit that responds.
    let halvings = if !is_dense && depth >= 5 { 2 } else { 0 };
    let for_epochs = |epochs: u64, batch: u64| (epochs * rows.div_ceil(batch)).clamp(300, 2000);
    // A dense step's cost is mostly its rounds and weights, so it may as well take many rows.
    let (batch, steps, rate) = match problem.is_table() {
        _ if is_linear(net) => (1024, 60, 5),
        _ if !is_dense => (128, for_epochs(3, 128), 5),
        true if is_small && layers().count() == 1 => (512, 100, 5),
        true => (512, for_epochs(1, 512), 5),
        false => (512, for_epochs(1, 512), 4),
    };
    // Equal batches, since a last one of a few rows would move the weights as far as any other.
    let batch = rows.div_ceil(rows.div_ceil(batch));
    let sgd_rate = Optimizer::Sgd.default_rate() + halvings;
    Defaults { net, batch, steps, amsgrad_rate: rate + halvings, sgd_rate }
}

/// The int8 recipe's decay. Over a whole run it comes to about 100 / √rows, since more rows need
/// less holding back, and it is weaker at a slow `rate`, which could not make up for it.
pub(super) fn decay(rows: u64, steps: u64, rate: u32) -> u32 {
    (rows.ilog2() / 2 + steps.max(64).ilog2() + rate.max(5)).saturating_sub(12).clamp(3, 10)
}

pub(super) fn is_linear(net: &str) -> bool {
    net.trim().eq_ignore_ascii_case(Network::LINEAR)
}
