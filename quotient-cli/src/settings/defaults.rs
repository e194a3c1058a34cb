//! The options that suit a data set, where the user gives none. They decide the weights of released
//! commands, so none may change.

use super::problem::Problem;
use crate::schema::Medium;
use quotient_core::{Arithmetic, Layer, Network, Optimizer};

/// The most values that a batch may have at any one layer.
const MAX_BATCH_VALUES: usize = 1 << 28;

pub(super) struct Defaults {
    pub(super) batch: u64,
    pub(super) steps: u64,
    rate: u32,
    /// Set if the rate is to halve each time that the steps double beyond so many, up to this rate.
    slows_beyond: Option<(u64, u32)>,
    decay: Option<Decay>,
}

#[derive(Clone, Copy)]
enum Decay {
    /// Over a whole run it comes to about 100 / √rows, since more rows need less holding back, and
    /// is then doubled `stiffness` times. It is weaker at a slow rate, which could not make up for it.
    OverTheRun { rows: u64, stiffness: u32 },
    /// Bins train until they settle, so only its ratio to the rate counts. A curve has many weights,
    /// and a small table few rows for each.
    OfCurves { rows: u64 },
}

pub(super) fn net(problem: &Problem<'_>, is_int8: bool, optimizer: Optimizer) -> String {
    if optimizer == Optimizer::Momentum && problem.is_image() {
        return residual_net(problem.input);
    }
    String::from(match (is_int8, problem.rows) {
        (true, _)
            if problem.medium == Medium::Features
                || problem.has_wide_inputs()
                || problem.is_binned =>
        {
            Network::LINEAR
        }
        (true, _) if !problem.is_table() => "128FC-128FC",
        (true, ..10_000) => Network::LINEAR,
        (true, _) => "64FC",
        (false, ..1000) => "32FC-32FC",
        (false, ..50_000) => "64FC-64FC",
        (false, _) => "128FC-128FC",
    })
}

/// `resnet8`, with as many strides before its blocks as bring the images down to at most 25 a side.
fn residual_net([height, width, _]: [usize; 3]) -> String {
    let side = (height * width).isqrt();
    let stem = match side.div_ceil(25).next_power_of_two().ilog2() as usize {
        0 => "16C3-".into(),
        strides => "16C3S2-".repeat(strides),
    };
    stem + "16R3-32R3S2-64R3S2-GAP"
}

/// Whether `network` has a residual block or a global average pool.
pub(super) fn suits_centring(network: &Network) -> bool {
    network
        .hidden()
        .any(|(_, layer, _)| matches!(layer, Layer::Residual { .. } | Layer::Average { .. }))
}

/// Equal batches of at most so many rows, since a last one of a few would move the weights as far
/// as any other.
fn equal_batch(rows: u64, batch: u64, network: &Network) -> u64 {
    rows.div_ceil(rows.div_ceil(batch)).min(most_rows(network))
}

/// The largest batch of `network`.
pub(super) fn most_rows(network: &Network) -> u64 {
    (MAX_BATCH_VALUES / network.widest()) as u64
}

pub(super) fn is_linear(net: &str) -> bool {
    [Network::LINEAR, Network::WIDE_LINEAR].iter().any(|it| net.trim().eq_ignore_ascii_case(it))
}

impl Defaults {
    /// `batch` is the user's, if one is given.
    pub(super) fn of(
        problem: &Problem<'_>,
        network: &Network,
        optimizer: Optimizer,
        batch: Option<u64>,
    ) -> Self {
        match (network.arithmetic(), optimizer) {
            (Arithmetic::Ternary, _) => Self::ternary(problem.rows, optimizer, batch),
            _ if network.is_wide() => Self::wide(problem, network, optimizer),
            (_, Optimizer::Momentum) => Self::momentum(problem, network, batch),
            _ => Self::int8(problem, network, optimizer),
        }
    }

    fn plain(batch: u64, steps: u64, rate: u32) -> Self {
        Self { batch, steps, rate, slows_beyond: None, decay: None }
    }

    /// A longer run takes smaller steps, and so ends nearer to the best fit.
    fn wide(problem: &Problem<'_>, network: &Network, optimizer: Optimizer) -> Self {
        let (rate, slows_beyond) = match optimizer {
            Optimizer::Momentum => (4, (1000, 7)),
            Optimizer::AmsGrad => (7, (250, 10)),
            _ => (5, (100, 10)),
        };
        let batch = equal_batch(problem.rows, 1024, network);
        let steps = (6 * problem.rows.div_ceil(batch)).clamp(100, 180);
        let decay =
            (problem.is_binned && problem.init.is_none() && optimizer != Optimizer::Momentum)
                .then_some(Decay::OfCurves { rows: problem.rows });
        Self { slows_beyond: Some(slows_beyond), decay, ..Self::plain(batch, steps, rate) }
    }

    fn momentum(problem: &Problem<'_>, network: &Network, given: Option<u64>) -> Self {
        let rows = problem.rows;
        let (batch, epochs, rate) = match network.is_dense() {
            false if network.is_centred() => (32, 6, 4),
            false => (64, 2, 5),
            true if problem.is_table() || network.hidden().next().is_none() => (256, 2, 4),
            true => (256, 2, 3),
        };
        let batch = given.unwrap_or(equal_batch(rows, batch, network));
        let steps = (epochs * rows.div_ceil(batch)).clamp(300, 10_000);
        Self::plain(batch, steps, rate)
    }

    fn ternary(rows: u64, optimizer: Optimizer, batch: Option<u64>) -> Self {
        let batch = batch.unwrap_or(if rows < 2000 { 32 } else { 128 });
        let per_epoch = rows.div_ceil(batch);
        let fewest_epochs = if rows < 500_000 { 3 } else { 1 };
        let steps = 600u64.div_ceil(per_epoch).clamp(fewest_epochs, 30) * per_epoch;
        Self::plain(batch, steps, optimizer.default_rate())
    }

    fn int8(problem: &Problem<'_>, network: &Network, optimizer: Optimizer) -> Self {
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
            batch: equal_batch(rows, batch, network),
            steps,
            rate: halvings
                + if optimizer == Optimizer::Sgd { optimizer.default_rate() } else { rate },
            // Decay would wear away what a model that is given has already learnt.
            decay: problem.init.is_none().then_some(Decay::OverTheRun {
                rows,
                // A backbone's hundreds of features overfit sooner than a table's columns.
                stiffness: if problem.medium == Medium::Features { 2 } else { 0 },
            }),
            slows_beyond: None,
        }
    }

    pub(super) fn rate(&self, steps: u64) -> u32 {
        let slower =
            |(usual, slowest): (u64, u32)| slowest.min(self.rate + (steps / usual).max(1).ilog2());
        self.slows_beyond.map_or(self.rate, slower)
    }

    pub(super) fn decay(&self, steps: u64, rate: u32) -> Option<u32> {
        Some(match self.decay? {
            Decay::OverTheRun { rows, stiffness } => {
                let sum = rows.ilog2() / 2 + steps.max(64).ilog2() + rate.max(5);
                sum.saturating_sub(12 + stiffness).clamp(3, 10)
            }
            Decay::OfCurves { rows } => {
                (3 * rows.ilog2() / 2 + rate).saturating_sub(21).clamp(1, 10)
            }
        })
    }
}
