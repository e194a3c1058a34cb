//! The settings that are worth comparing on any table, and on any images.

use crate::base::names::Word;
use crate::{Augment, LearningOptions, Loss, Optimizer, Schema};

/// A candidate's options for `train`. It has no batch size, since the default suits a fold and all
/// the rows alike. Whatever else it leaves out is the default too.
#[derive(Clone, Copy)]
pub(super) struct Shortlisted {
    net: Option<&'static str>,
    steps: Option<u64>,
    optimizer: Optimizer,
    decay: Option<u32>,
    augment: Option<Augment>,
    /// A loss that suits only some labels.
    loss: Option<Loss>,
    pub(super) bins: Option<usize>,
}

const fn amsgrad(net: &'static str, steps: u64, decay: u32) -> Shortlisted {
    Shortlisted { optimizer: Optimizer::AmsGrad, decay: Some(decay), ..momentum(net, steps) }
}

const fn momentum(net: &'static str, steps: u64) -> Shortlisted {
    Shortlisted { net: Some(net), steps: Some(steps), ..residual(None) }
}

/// The default network for images.
const fn residual(augment: Option<Augment>) -> Shortlisted {
    Shortlisted {
        net: None,
        steps: None,
        optimizer: Optimizer::Momentum,
        decay: None,
        augment,
        loss: None,
        bins: None,
    }
}

/// From the cheapest network upwards, and for each from the stiffest fit to the freest.
const FOR_TABLES: [Shortlisted; 17] = [
    Shortlisted { optimizer: Optimizer::Sgd, ..amsgrad("linear", 60, 3) },
    amsgrad("linear", 60, 4),
    amsgrad("linear", 60, 0),
    momentum("linear", 100),
    Shortlisted { loss: Some(Loss::Softmax), ..amsgrad("linear", 100, 0) },
    Shortlisted { loss: Some(Loss::Poisson), ..amsgrad("linear", 100, 0) },
    Shortlisted { bins: Some(8), ..amsgrad("linear", 60, 2) },
    Shortlisted { bins: Some(16), decay: None, ..amsgrad("linear", 180, 0) },
    amsgrad("32FC", 100, 3),
    amsgrad("32FC", 100, 4),
    amsgrad("32FC", 100, 6),
    Shortlisted { loss: Some(Loss::Softmax), ..amsgrad("32FC", 100, 6) },
    Shortlisted { loss: Some(Loss::Poisson), ..amsgrad("32FC", 100, 4) },
    momentum("32FC", 300),
    amsgrad("64FC", 300, 5),
    amsgrad("64FC", 300, 7),
    amsgrad("64FC-64FC", 300, 8),
];

/// Only the rows can tell whether a mirror or a turn keeps their label.
const FOR_IMAGES: [Shortlisted; 6] = [
    momentum("linear", 100),
    momentum("64FC", 300),
    momentum("8C3-MP2-16C3-MP2-32FC", 300),
    residual(None),
    residual(Some(Augment::Mirror)),
    residual(Some(Augment::Turns)),
];

/// Whether rows of this shape get the candidates for images, which two max-pools must fit.
pub(crate) fn suits_convolutions([height, width, _]: [usize; 3]) -> bool {
    height.min(width) >= 4
}

/// Those that fit rows under this `schema`, whose label may be counts, and which may get bins.
pub(super) fn shortlist(schema: &Schema, has_counts: bool, takes_bins: bool) -> Vec<Shortlisted> {
    let all = if suits_convolutions(schema.shape()) { &FOR_IMAGES[..] } else { &FOR_TABLES };
    let is_wide = schema.input_bytes() > 1;
    let fits = |it: &&Shortlisted| match it.loss {
        _ if is_wide && it.net != Some("linear") => false,
        Some(Loss::Poisson) => has_counts,
        Some(_) => schema.classes.len() > 2,
        None => takes_bins || it.bins.is_none(),
    };
    all.iter().filter(fits).copied().collect()
}

impl Shortlisted {
    /// One that gives probabilities to compare.
    fn loss(&self) -> Loss {
        self.loss.unwrap_or(if self.optimizer == Optimizer::Momentum {
            Loss::Softmax
        } else {
            Loss::Logistic
        })
    }

    pub(super) fn learning(&self, is_regression: bool) -> LearningOptions {
        LearningOptions {
            regression: is_regression,
            loss: if is_regression { self.loss } else { Some(self.loss()) },
            net: self.net.map(String::from),
            steps: self.steps,
            optimizer: Some(self.optimizer),
            decay: self.decay,
            augment: self.augment,
            ..LearningOptions::default()
        }
    }

    /// The same as [`learning`](Self::learning), for the command line.
    pub(super) fn words(&self, is_regression: bool) -> Vec<String> {
        let optimizer = Some(self.optimizer).filter(|&it| it != Optimizer::AmsGrad);
        let options = [
            (
                "--loss",
                (!is_regression && self.loss.is_none()).then(|| Word(self.loss()).to_string()),
            ),
            ("--net", self.net.map(String::from)),
            ("--loss", self.loss.map(|it| Word(it).to_string())),
            ("--bins", self.bins.map(|it| it.to_string())),
            ("--steps", self.steps.map(|it| it.to_string())),
            ("--decay", self.decay.map(|it| it.to_string())),
            ("--optimizer", optimizer.map(|it| Word(it).to_string())),
            ("--augment", self.augment.map(|it| Word(it).to_string())),
        ];
        let given = options.into_iter().filter_map(|(name, value)| Some([name.into(), value?]));
        is_regression.then(|| "--regression".into()).into_iter().chain(given.flatten()).collect()
    }
}
