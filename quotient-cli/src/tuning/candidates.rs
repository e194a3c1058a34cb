//! The settings that are worth comparing on any table.

use crate::{LearningOptions, Loss, Optimizer};

/// A candidate's options for `train`. It has no batch size, since the default suits a fold and all
/// the rows alike.
pub(super) struct Shortlisted {
    net: &'static str,
    steps: u64,
    optimizer: Optimizer,
    decay: u32,
}

const fn amsgrad(net: &'static str, steps: u64, decay: u32) -> Shortlisted {
    Shortlisted { net, steps, optimizer: Optimizer::AmsGrad, decay }
}

/// From the cheapest network upwards, and for each from the stiffest fit to the freest.
pub(super) const SHORTLIST: [Shortlisted; 9] = [
    Shortlisted { net: "linear", steps: 60, optimizer: Optimizer::Sgd, decay: 3 },
    amsgrad("linear", 60, 4),
    amsgrad("linear", 60, 0),
    amsgrad("32FC", 100, 3),
    amsgrad("32FC", 100, 4),
    amsgrad("32FC", 100, 6),
    amsgrad("64FC", 300, 5),
    amsgrad("64FC", 300, 7),
    amsgrad("64FC-64FC", 300, 8),
];

impl Shortlisted {
    pub(super) fn learning(&self, is_regression: bool) -> LearningOptions {
        LearningOptions {
            regression: is_regression,
            // Images would get the clipped loss, which gives no probabilities to compare.
            loss: (!is_regression).then_some(Loss::Logistic),
            net: Some(self.net.into()),
            steps: Some(self.steps),
            optimizer: Some(self.optimizer),
            decay: Some(self.decay),
            ..LearningOptions::default()
        }
    }

    /// The same as [`learning`](Self::learning), for the command line.
    pub(super) fn words(&self, is_regression: bool) -> Vec<String> {
        let Self { net, steps, optimizer, decay } = self;
        let task = if is_regression { "--regression" } else { "--loss logistic" };
        let optimizer = if *optimizer == Optimizer::Sgd { " --optimizer sgd" } else { "" };
        let line = format!("{task} --net {net} --steps {steps} --decay {decay}{optimizer}");
        line.split(' ').map(String::from).collect()
    }
}
