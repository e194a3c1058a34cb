//! The options that decide the weights, and their defaults.

use super::conflict::not_both;
use super::defaults::{self, Defaults, is_linear};
use super::init::Init;
use super::problem::Problem;
use super::settled::Settings;
use crate::base::names::{RecipeKind, Word};
use crate::schema::{Medium, Outputs, Standard, build_network, key, number_name};
use crate::{Classify, Error, ErrorKind, Result, misuse, ranges, text};
use quotient_core::{Augment, Loss, Network, Optimizer, Plan, Recipe, Schedule, Target};
use std::path::PathBuf;
use std::sync::Arc;

/// Why an `option` for a number is refused under a schema that was given.
pub(crate) fn label_has_classes(option: &str) -> Error {
    misuse(format!("{option}: the schema's label has classes; give --regression to `schema`"))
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
    /// `16R3` a residual block, `32D3` one that halves the size and adds channels, and `GAP` a global
    /// average pool. `S2` adds a stride, and `V` leaves out the padding. `linear` is no hidden layer,
    /// and [some networks](Network::NAMED) have names.
    pub net: Option<String>,
    /// Passes over the data.
    pub epochs: Option<u64>,
    /// Exactly this many batches, instead of whole epochs.
    pub steps: Option<u64>,
    /// Rows in a batch: for ternary weights by default 128, or 32 for under 2,000 rows.
    pub batch: Option<u64>,
    /// Decides the initial weights, the order of batches and the holdout, and no secret.
    pub seed: u64,
    /// How gradients move the weights: by default AMSgrad, or momentum for pictures, strides,
    /// `V`, `GAP` and centring.
    pub optimizer: Option<Optimizer>,
    /// The learning rate starts at 2^−rate: for ternary weights by default 5 with AMSgrad, and 3
    /// with SGD.
    pub rate: Option<u32>,
    /// The output error: by default [`Loss::Clipped`]. With int8 it is [`Loss::Logistic`] for a
    /// table or a linear model, and [`Loss::Huber`] for a number. With momentum, classes have
    /// [`Loss::Softmax`]. [`Loss::Poisson`] is for counts, and implies `regression`.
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
    /// Whether each channel's mean is taken from a layer's sums, which needs momentum: by default,
    /// if there is a residual block or `GAP`.
    pub centre: Option<bool>,
    /// How images are varied from step to step: by default not at all.
    pub augment: Option<Augment>,
}

fn outputs_for(loss: Loss) -> Outputs {
    match loss {
        Loss::Logistic => Outputs::LogOdds,
        Loss::Huber => Outputs::Number,
        Loss::Softmax => Outputs::Softmax,
        Loss::Poisson => Outputs::Count,
        _ => Outputs::Scores,
    }
}

impl LearningOptions {
    pub(crate) fn is_regression(&self) -> bool {
        self.regression || self.loss == Some(Loss::Poisson)
    }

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
        not_both(self.epochs.is_some() && self.steps.is_some(), "--epochs or --steps")?;
        if let Some(option) = self.int8_option()
            && self.recipe == Some(RecipeKind::Ternary)
        {
            bail!(Usage, "{option} needs --recipe int8, not ternary");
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
            (self.loss == Some(Loss::Softmax), "--loss softmax"),
            (self.loss == Some(Loss::Poisson), "--loss poisson"),
            (self.optimizer == Some(Optimizer::Momentum), "--optimizer momentum"),
            (self.centre == Some(true), "--centre"),
        ];
        options.into_iter().find_map(|(is_given, option)| is_given.then_some(option))
    }

    pub(crate) fn load_init(&self) -> Result<Option<Arc<Init>>> {
        self.init.as_deref().map(|path| Init::load(path).map(Arc::new)).transpose()
    }

    fn is_int8(&self, problem: &Problem<'_>, optimizer: Optimizer) -> Result<bool> {
        let is_implied = self.int8_option().is_some()
            || optimizer == Optimizer::Momentum
            || problem.is_regression()
            || problem.medium == Medium::Features
            || problem.is_binned
            || problem.has_wide_inputs()
            || problem.initial_network().is_some_and(Network::is_int8);
        let is_int8 = self.recipe.map_or(is_implied, |recipe| recipe == RecipeKind::Int8);
        ensure!(
            is_int8 || !problem.is_regression(),
            Usage,
            "a label that is a number needs --recipe int8, not ternary"
        );
        Ok(is_int8)
    }

    fn loss(
        &self,
        problem: &Problem<'_>,
        is_int8: bool,
        net: &str,
        optimizer: Optimizer,
    ) -> Result<Loss> {
        let option = if self.regression { "--regression" } else { "--loss poisson" };
        ensure!(problem.is_regression() || !self.is_regression(), label_has_classes(option));
        let usual = match problem.initial_network().map(Outputs::of) {
            Some(Outputs::LogOdds) => Loss::Logistic,
            Some(Outputs::Softmax) => Loss::Softmax,
            None if optimizer == Optimizer::Momentum => Loss::Softmax,
            None if problem.is_table() || is_linear(net) => Loss::Logistic,
            _ => Loss::Clipped,
        };
        match self.loss {
            None if problem.initial_network().map(Outputs::of) == Some(Outputs::Count) => {
                Ok(Loss::Poisson)
            }
            Some(Loss::Poisson) => {
                ensure!(
                    problem.label.is_none_or(|it| it.mean > 0.0),
                    Usage,
                    "--loss poisson is for counts, and the label's mean is not above zero"
                );
                Ok(Loss::Poisson)
            }
            None | Some(Loss::Huber) if problem.is_regression() => Ok(Loss::Huber),
            Some(_) if problem.is_regression() => {
                Err(misuse("a label that is a number needs --loss huber or poisson"))
            }
            Some(Loss::Huber) => {
                Err(misuse("--loss huber is for a label that is a number, as with --regression"))
            }
            Some(loss) => Ok(loss),
            None if is_int8 => Ok(usual),
            None => Ok(Loss::Clipped),
        }
    }

    /// One for each class, or none if all are 1.
    fn weights_by_class(&self, classes: &[String]) -> Result<Vec<u32>> {
        let mut weights = vec![None; classes.len()];
        for (name, weight) in &self.class_weights {
            ensure!(
                !classes.is_empty(),
                Usage,
                "--class-weight is for classes, and the label is a number"
            );
            let by_key = |name: &str| classes.iter().position(|class| key(class) == key(name));
            let find = |name: &str| {
                classes.iter().position(|class| class == name).or_else(|| by_key(name))
            };
            let class = find(name).or_else(|| find(&number_name(name.trim().parse().ok()?)));
            let name = text::short(name);
            let Some(class) = class else {
                let known = text::some_cells(classes);
                bail!(Usage, "--class-weight: {name:?} is none of the classes ({known})");
            };
            let earlier = weights[class].replace(*weight);
            ensure!(earlier.is_none(), Usage, "--class-weight names {name:?} twice");
        }
        let weights: Vec<u32> = weights.into_iter().map(|weight| weight.unwrap_or(1)).collect();
        Ok(if weights.iter().all(|&weight| weight == 1) { Vec::new() } else { weights })
    }

    /// Fills in the defaults that suit `problem`.
    pub(crate) fn settings(&self, problem: Problem<'_>, mut plan: Plan) -> Result<Settings> {
        self.check()?;
        let optimizer = self.chosen_optimizer(
            problem.input,
            problem.medium,
            problem.is_regression(),
            problem.initial_network(),
        );
        let (network, loss) = self.network_and_loss(&problem, optimizer)?;
        let (weight_bits, has_bias) = match problem.init {
            Some(init) => self.check_network_of(init, &network)?,
            None => {
                let usual = if network.is_wide() {
                    *Network::WEIGHT_BITS.end()
                } else {
                    network.arithmetic().default_weight_bits()
                };
                (self.weight_bits.unwrap_or(usual), !self.no_bias)
            }
        };
        let defaults = Defaults::of(&problem, &network, optimizer, self.batch);
        let schedule = self.schedule(problem.rows, &network, &defaults)?;
        let recipe = self.recipe(optimizer, loss, &defaults, &schedule);
        recipe.check(&network, weight_bits, has_bias).or_kind(ErrorKind::Usage)?;
        let augment = self.augment.unwrap_or_default();
        ensure!(
            augment == Augment::None || problem.is_image(),
            Usage,
            "--augment {} is for images, and the rows are {}",
            Word(augment),
            text::shape(problem.input)
        );
        let Schedule { steps, batch, .. } = schedule;
        let like_sgd = steps.saturating_mul(if optimizer == Optimizer::AmsGrad { 2 } else { 1 });
        plan.session_ots = Some(network.rough_ots(steps.saturating_mul(batch), like_sgd));
        Ok(Settings {
            network,
            recipe,
            class_weights: self.weights_by_class(problem.classes)?,
            weight_bits,
            has_bias,
            init: problem.init.cloned(),
            schedule,
            augment,
            plan,
            workers: 1,
            profile: false,
            testing: None,
        })
    }

    /// The two come together, since the loss decides what the network's outputs stand for.
    fn network_and_loss(
        &self,
        problem: &Problem<'_>,
        optimizer: Optimizer,
    ) -> Result<(Network, Loss)> {
        let is_int8 = self.is_int8(problem, optimizer)?;
        let given = self.net.clone().or_else(|| problem.initial_network().map(Network::to_string));
        let net = &given.unwrap_or_else(|| defaults::net(problem, is_int8, optimizer));
        let loss = self.loss(problem, is_int8, net, optimizer)?;
        let net = self.widened(net, problem, loss, optimizer);
        ensure!(
            !problem.has_wide_inputs() || is_linear(net),
            Usage,
            "the schema has --wide numbers, which only --net linear takes"
        );
        let mean_count = problem.label.map_or(Target::DEVIATION as u32, Standard::mean_count);
        let int8 = is_int8.then(|| outputs_for(loss));
        problem.init.iter().try_for_each(|init| self.check_recipe_of(init, int8))?;
        let network = build_network(
            net,
            int8,
            problem.input,
            problem.bounds,
            problem.classes.len(),
            mean_count,
        )
        .map_err(|why| error!(Usage, "--net {}: {why}", text::short(net)))?;
        let suits =
            optimizer == Optimizer::Momentum && !self.no_bias && defaults::suits_centring(&network);
        let is_centred =
            self.centre.unwrap_or(problem.initial_network().map_or(suits, Network::is_centred));
        let network = if is_centred { network.centred() } else { Ok(network) };
        Ok((network.map_err(|why| error!(Usage, "--centre: {why}"))?, loss))
    }

    fn schedule(&self, rows: u64, network: &Network, defaults: &Defaults) -> Result<Schedule> {
        let most_rows = defaults::most_rows(network);
        let batch = self.batch.unwrap_or(defaults.batch).min(rows);
        ensure!(
            batch <= most_rows,
            Usage,
            "--batch {batch} is beyond the limit of {most_rows} for this network"
        );
        let of_epochs = self.epochs.map(|epochs| epochs.saturating_mul(rows.div_ceil(batch)));
        let steps = self.steps.or(of_epochs).unwrap_or(defaults.steps);
        Ok(Schedule { rows, batch, steps, seed: self.seed })
    }

    fn recipe(
        &self,
        optimizer: Optimizer,
        loss: Loss,
        defaults: &Defaults,
        &Schedule { batch, steps, .. }: &Schedule,
    ) -> Recipe {
        let mut recipe = Recipe::new(optimizer);
        (recipe.loss, recipe.batch) = (loss, batch);
        recipe.rate = self.rate.unwrap_or(defaults.rate(steps));
        recipe.decay = self.decay.or(defaults.decay(steps, recipe.rate)).filter(|&decay| decay > 0);
        recipe
    }

    fn check_recipe_of(&self, init: &Init, int8: Option<Outputs>) -> Result<()> {
        let conflict = match (Outputs::if_int8(init.shape().0), int8) {
            (own, asked) if own == asked => return Ok(()),
            (None, _) => {
                let option = self.int8_option().unwrap_or("--recipe int8");
                format!("has ternary weights, which {option} is not for")
            }
            (_, None) => "has 8-bit weights, which --recipe ternary is not for".into(),
            (Some(own), _) => {
                format!("has outputs of the kind {}, which need another --loss", own.name())
            }
        };
        Err(error!(Usage, "--init {} {conflict}", init.name))
    }

    /// Returns its width of latent weights, and whether it has biases.
    fn check_network_of(&self, init: &Init, asked: &Network) -> Result<(u32, bool)> {
        let (network, weight_bits, has_bias) = init.shape();
        let conflict = if network.to_string() != asked.to_string() {
            format!("has the network {network}: leave --net out")
        } else if network.is_centred() != asked.is_centred() {
            let (is, option) =
                if asked.is_centred() { ("is not", "--centre") } else { ("is", "--no-centre") };
            format!("{is} centred: leave {option} out")
        } else if network != asked {
            "is for other inputs or classes".into()
        } else if self.weight_bits.is_some_and(|bits| bits != weight_bits) {
            format!("has weights of {weight_bits} bits: leave --weight-bits out")
        } else if self.no_bias && has_bias {
            "has biases: leave --no-bias out".into()
        } else {
            return Ok((weight_bits, has_bias));
        };
        Err(error!(Usage, "--init {} {conflict}", init.name))
    }
}
