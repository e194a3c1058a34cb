//! The options that decide the weights, and their defaults.

use super::Settings;
use super::defaults::{self, is_linear};
use super::init::Init;
use crate::schema::{Outputs, Schema, build_network, key, number_name};
use crate::{misuse, ranges, text};
use anyhow::{Result, bail, ensure};
use quotient_core::{Bounds, Loss, Network, Optimizer, Plan, Recipe, Schedule};
use std::path::PathBuf;
use std::sync::Arc;

/// The most values that a batch may have at any one layer.
const MAX_BATCH_VALUES: usize = 1 << 28;

/// Why `--regression` is refused under a schema that was given.
pub(crate) const LABEL_HAS_CLASSES: &str =
    "--regression: the schema's label has classes; give --regression to `schema` too";

/// The arithmetic of a model and of its training.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RecipeKind {
    /// Weights of −1, 0 and 1, as in the paper.
    Ternary,
    /// Weights of 8 bits, which learn in fewer steps, and can give probabilities or a number.
    Int8,
}

/// The model and its training. What is not given suits the recipe and the number of rows.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LearningOptions {
    /// By default ternary, unless another option or a numeric label needs int8.
    pub recipe: Option<RecipeKind>,
    /// Whether the label is a number to predict, rather than a class. A schema that is given says
    /// so by itself.
    pub regression: bool,
    /// Hidden layers joined by `-`: `128FC` is dense, `32C5` a convolution, `MP2` a max-pool,
    /// `16R3` a residual block, and `32D3` one that halves the size and adds channels. `linear` is
    /// no hidden layer.
    pub net: Option<String>,
    /// Passes over the data.
    pub epochs: Option<u64>,
    /// Exactly this many batches, instead of whole epochs.
    pub steps: Option<u64>,
    /// Rows in a batch: for ternary weights by default 128, or 32 for under 2,000 rows.
    pub batch: Option<u64>,
    /// Decides the initial weights, the order of batches and the holdout, and no secret.
    pub seed: u64,
    /// How gradients move the weights: by default AMSgrad.
    pub optimizer: Option<Optimizer>,
    /// The learning rate starts at 2^−rate: for ternary weights by default 5 with AMSgrad, and 3
    /// with SGD.
    pub rate: Option<u32>,
    /// The output error: by default [`Loss::Clipped`]. With int8 it is [`Loss::Logistic`] for a
    /// table or a linear model, and [`Loss::Huber`] for a number.
    pub loss: Option<Loss>,
    /// The width of latent weights, from 4 to 16: by default 12, or 14 with int8.
    pub weight_bits: Option<u32>,
    /// Whether layers go without biases.
    pub no_bias: bool,
    /// Each step takes 2^−decay of every weight away. 0 is no decay.
    pub decay: Option<u32>,
    /// Classes by name, and how many times as much their errors weigh, from 1 to 64.
    pub class_weights: Vec<(String, u32)>,
    /// The file of a model to start from, or of this party's share of one. It decides the schema,
    /// the recipe and the network.
    pub init: Option<PathBuf>,
}

/// What a network must know of the data.
#[derive(Clone, Copy)]
pub(crate) struct Problem<'a> {
    pub(crate) rows: u64,
    pub(crate) input: [usize; 3],
    pub(crate) bounds: Bounds,
    /// None, if the label is a number.
    pub(crate) classes: &'a [String],
    /// From [`LearningOptions::load_init`].
    pub(crate) init: Option<&'a Arc<Init>>,
}

impl<'a> Problem<'a> {
    pub(crate) fn of(schema: &'a Schema, rows: u64, init: Option<&'a Arc<Init>>) -> Self {
        Self {
            rows,
            input: schema.shape(),
            bounds: schema.bounds(),
            classes: &schema.classes,
            init,
        }
    }

    pub(crate) fn is_table(&self) -> bool {
        self.input[..2] == [1, 1]
    }

    pub(super) fn is_regression(&self) -> bool {
        self.classes.is_empty()
    }

    fn initial_network(&self) -> Option<&Network> {
        self.init.map(|init| init.shape().0)
    }
}

fn outputs_for(loss: Loss) -> Outputs {
    match loss {
        Loss::Logistic => Outputs::LogOdds,
        Loss::Huber => Outputs::Number,
        _ => Outputs::Scores,
    }
}

impl LearningOptions {
    /// Checks all that can be checked without the data.
    pub(crate) fn check(&self) -> Result<()> {
        ranges::check("--epochs", self.epochs, ranges::EPOCHS)?;
        ranges::check("--steps", self.steps, ranges::STEPS)?;
        ranges::check("--batch", self.batch, ranges::BATCH)?;
        ranges::check("--rate", self.rate, ranges::RATE)?;
        ranges::check("--decay", self.decay, ranges::DECAY)?;
        ranges::check("--weight-bits", self.weight_bits, ranges::WEIGHT_BITS)?;
        for &(_, weight) in &self.class_weights {
            ranges::check("--class-weight", Some(weight), ranges::CLASS_WEIGHT)?;
        }
        ensure!(
            self.epochs.is_none() || self.steps.is_none(),
            misuse("give --epochs or --steps, not both")
        );
        if let Some(option) = self.int8_option()
            && self.recipe == Some(RecipeKind::Ternary)
        {
            bail!(misuse(format!("{option} needs --recipe int8, not ternary")));
        }
        Ok(())
    }

    /// The first option that only the int8 recipe has.
    fn int8_option(&self) -> Option<&'static str> {
        let options = [
            (self.net.as_deref().is_some_and(is_linear), "--net linear"),
            (self.regression, "--regression"),
            (self.loss == Some(Loss::Logistic), "--loss logistic"),
            (self.loss == Some(Loss::Huber), "--loss huber"),
            (self.decay.is_some(), "--decay"),
        ];
        options.into_iter().find_map(|(is_given, option)| is_given.then_some(option))
    }

    pub(crate) fn load_init(&self) -> Result<Option<Arc<Init>>> {
        self.init.as_deref().map(|path| Init::load(path).map(Arc::new)).transpose()
    }

    fn is_int8(&self, problem: &Problem<'_>) -> Result<bool> {
        let is_implied = self.int8_option().is_some()
            || problem.is_regression()
            || problem.initial_network().is_some_and(Network::is_int8);
        let is_int8 = self.recipe.map_or(is_implied, |recipe| recipe == RecipeKind::Int8);
        ensure!(
            is_int8 || !problem.is_regression(),
            misuse("a label that is a number needs --recipe int8, not ternary")
        );
        Ok(is_int8)
    }

    fn loss(&self, problem: &Problem<'_>, is_int8: bool, net: &str) -> Result<Loss> {
        ensure!(problem.is_regression() || !self.regression, misuse(LABEL_HAS_CLASSES));
        let wants_odds = match problem.initial_network() {
            Some(network) => Outputs::of(network) == Outputs::LogOdds,
            None => problem.is_table() || is_linear(net),
        };
        match self.loss {
            None | Some(Loss::Huber) if problem.is_regression() => Ok(Loss::Huber),
            Some(_) if problem.is_regression() => {
                Err(misuse("a label that is a number needs --loss huber"))
            }
            Some(Loss::Huber) => {
                Err(misuse("--loss huber is for a label that is a number, as with --regression"))
            }
            Some(loss) => Ok(loss),
            None if is_int8 && wants_odds => Ok(Loss::Logistic),
            None => Ok(Loss::Clipped),
        }
    }

    /// One for each class, or none if all are 1.
    fn weights_by_class(&self, classes: &[String]) -> Result<Vec<u32>> {
        let mut weights = vec![None; classes.len()];
        for (name, weight) in &self.class_weights {
            ensure!(
                !classes.is_empty(),
                misuse("--class-weight is for classes, and the label is a number")
            );
            let find = |name: &str| classes.iter().position(|class| key(class) == key(name));
            let class = find(name).or_else(|| find(&number_name(name.trim().parse().ok()?)));
            let class = class.ok_or_else(|| {
                misuse(format!(
                    "--class-weight: {:?} is none of the classes ({})",
                    text::short(name),
                    text::some_of(classes)
                ))
            })?;
            ensure!(
                weights[class].replace(*weight).is_none(),
                misuse(format!("--class-weight names {:?} twice", text::short(name)))
            );
        }
        let weights: Vec<u32> = weights.into_iter().map(|weight| weight.unwrap_or(1)).collect();
        Ok(if weights.iter().all(|&weight| weight == 1) { Vec::new() } else { weights })
    }

    /// Fills in the defaults that suit `problem`.
    pub(crate) fn settings(&self, problem: Problem<'_>, mut plan: Plan) -> Result<Settings> {
        self.check()?;
        let Problem { rows, input, bounds, classes, init } = problem;
        let is_int8 = self.is_int8(&problem)?;
        let net = self.net.clone().or_else(|| problem.initial_network().map(Network::to_string));
        let defaults = if is_int8 {
            defaults::int8(&problem, net.as_deref())
        } else {
            defaults::ternary(rows, net.as_deref(), self.batch)
        };
        let loss = self.loss(&problem, is_int8, defaults.net)?;
        let int8 = is_int8.then(|| outputs_for(loss));
        if let Some(init) = init {
            self.check_recipe_of(init, int8)?;
        }
        let network = build_network(defaults.net, int8, input, bounds, classes.len())
            .map_err(|why| misuse(format!("--net {}: {why}", text::short(defaults.net))))?;
        let (weight_bits, has_bias) = match init {
            Some(init) => self.check_network_of(init, &network)?,
            None => (self.weight_bits.unwrap_or(if is_int8 { 14 } else { 12 }), !self.no_bias),
        };

        let most_rows = (MAX_BATCH_VALUES / network.widest()) as u64;
        let fitting = if is_int8 { defaults.batch.min(most_rows) } else { defaults.batch };
        let batch = self.batch.unwrap_or(fitting).min(rows);
        ensure!(
            batch <= most_rows,
            misuse(format!("--batch {batch} is beyond the limit of {most_rows} for this network"))
        );
        let of_epochs = self.epochs.map(|epochs| epochs.saturating_mul(rows.div_ceil(batch)));
        let steps = self.steps.or(of_epochs).unwrap_or(defaults.steps);

        let mut recipe = Recipe::new(self.optimizer.unwrap_or(Optimizer::AmsGrad));
        recipe.rate = self.rate.unwrap_or(defaults.rate(recipe.optimizer));
        recipe.loss = loss;
        // Decay would wear away what a model that is given has already learnt.
        let usual_decay =
            (is_int8 && init.is_none()).then(|| defaults::decay(rows, steps, recipe.rate));
        recipe.decay = self.decay.or(usual_decay).filter(|&decay| decay > 0);
        let like_sgd = steps.saturating_mul(if recipe.optimizer == Optimizer::Sgd { 1 } else { 2 });
        plan.session_ots = Some(network.rough_ots(steps.saturating_mul(batch), like_sgd));
        Ok(Settings {
            network,
            recipe,
            class_weights: self.weights_by_class(classes)?,
            weight_bits,
            has_bias,
            init: init.cloned(),
            schedule: Schedule { rows, batch, steps, seed: self.seed },
            plan,
            profile: false,
        })
    }

    fn check_recipe_of(&self, init: &Init, int8: Option<Outputs>) -> Result<()> {
        let conflict = match (Outputs::if_int8(init.shape().0), int8) {
            (own, asked) if own == asked => return Ok(()),
            (None, _) => {
                format!(
                    "has ternary weights, which {} is not for",
                    self.int8_option().unwrap_or("--recipe int8")
                )
            }
            (_, None) => "has 8-bit weights, which --recipe ternary is not for".into(),
            (Some(own), _) => {
                format!("has outputs of the kind {}, which need another --loss", own.name())
            }
        };
        Err(misuse(format!("--init {} {conflict}", init.name)))
    }

    /// Returns its width of latent weights, and whether it has biases.
    fn check_network_of(&self, init: &Init, asked: &Network) -> Result<(u32, bool)> {
        let (network, weight_bits, has_bias) = init.shape();
        let conflict = if network.to_string() != asked.to_string() {
            format!("has the network {network}: leave --net out")
        } else if network != asked {
            "is for other inputs or classes".into()
        } else if self.weight_bits.is_some_and(|bits| bits != weight_bits) {
            format!("has weights of {weight_bits} bits: leave --weight-bits out")
        } else if self.no_bias && has_bias {
            "has biases: leave --no-bias out".into()
        } else {
            return Ok((weight_bits, has_bias));
        };
        Err(misuse(format!("--init {} {conflict}", init.name)))
    }
}
