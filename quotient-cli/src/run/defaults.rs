//! The options that suit a data set, where the user gives none.

use super::Problem;
use quotient_core::{Network, Optimizer};

pub(super) struct Defaults<'a> {
    pub(super) net: &'a str,
    pub(super) batch: u64,
    pub(super) steps: u64,
    pub(super) optimizer: Optimizer,
    /// For that optimizer. Another has its own default.
    pub(super) rate: u32,
    /// 0 is none.
    pub(super) decay: u32,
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
    let optimizer = Optimizer::AmsGrad;
    Defaults { net, batch, steps, optimizer, rate: optimizer.default_rate(), decay: 0 }
}

pub(super) fn int8<'a>(problem: &Problem<'_>, net: Option<&'a str>) -> Defaults<'a> {
    let is_small = problem.rows < 10_000;
    let net = net.unwrap_or(match problem.is_table() {
        true if is_small => Network::LINEAR,
        true => "64FC",
        false => "128FC-128FC",
    });
    let (batch, steps, optimizer, rate, decay) = match problem.is_table() {
        _ if is_linear(net) && problem.is_regression() => (1024, 60, Optimizer::Sgd, 4, 0),
        _ if is_linear(net) => (1024, 60, Optimizer::Sgd, 3, 0),
        true if is_small => (512, 100, Optimizer::AmsGrad, 5, 4),
        true => (512, 300, Optimizer::AmsGrad, 5, 7),
        false => (512, 300, Optimizer::AmsGrad, 4, 8),
    };
    // Equal batches, since a last one of a few rows would move the weights as far as any other.
    let batch = problem.rows.div_ceil(problem.rows.div_ceil(batch));
    Defaults { net, batch, steps, optimizer, rate, decay }
}

pub(super) fn is_linear(net: &str) -> bool {
    net.trim().eq_ignore_ascii_case(Network::LINEAR)
}
