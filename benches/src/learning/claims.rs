//! Training curves, for each of the paper's claims about its variants.

use super::data::{DataSet, Split};
use super::engine::Power;
use super::integers::{Integers, Update};
use super::optimizers::StandardAmsGrad;
use super::{BATCH, Experiment, Method, SEEDS, run_all};
use crate::bench::Bench;
use crate::plot::{self, Line, Panel};
use crate::sample::{Sample, header, row};
use anyhow::{Context, Result, ensure};
use quotient_core::{Loss, Optimizer, Recipe};
use std::ops::RangeInclusive;
use std::path::Path;

pub(super) const MOTION_SENSE_NET: &str = "64C3-MP2-64C3-MP2-32C3-MP2-32C3-MP2-256FC-64FC";

struct Task {
    set: DataSet,
    net: &'static str,
    epochs: u64,
    /// Those of a run that only tries a learning rate.
    trial_epochs: u64,
}

/// The networks are the paper's. MNIST's is its smallest, since the convolutional one takes about
/// seventy times as long.
const TASKS: [Task; 4] = [
    Task { set: DataSet::Mnist, net: "128FC-128FC", epochs: 10, trial_epochs: 2 },
    Task { set: DataSet::MotionSense, net: MOTION_SENSE_NET, epochs: 5, trial_epochs: 1 },
    Task { set: DataSet::Thyroid, net: "100FC-100FC", epochs: 30, trial_epochs: 30 },
    Task { set: DataSet::German, net: "124FC-124FC", epochs: 30, trial_epochs: 30 },
];

const PAPER: &str = "The paper's choices";
const AMSGRAD: &str = "Algorithm 4: AMSgrad";
const SGD: &str = "Algorithm 3: SGD";
const CLOSEST: &str = "Closest power of two";
const STANDARD: &str = "Algorithm 6: standard";
const WAGE: &str = "WAGE";
const FLOATS: &str = "Floats";
const TERNARY: &str = "Our ternary recipe";
const TERNARY_SGD: &str = "Our ternary recipe, SGD";
const INT8: &str = "Our int8 recipe";

/// Each plot's file, title and lines.
const PLOTS: [(&str, &str, &[&str]); 5] = [
    ("sgd", "AMSgrad and SGD", &[AMSGRAD, SGD, TERNARY, TERNARY_SGD]),
    ("closest-power", "The next power of two and the closest", &[AMSGRAD, CLOSEST]),
    ("standard-amsgrad", "Algorithm 4 and Algorithm 6", &[AMSGRAD, STANDARD]),
    ("wage", "The paper's method and WAGE", &[AMSGRAD, WAGE]),
    ("floats", "Integers and floats", &[PAPER, TERNARY, INT8, FLOATS]),
];

/// The settings that each line may choose from. Those that the command has keep its defaults.
fn candidates(int8: Integers) -> Vec<(&'static str, Vec<Method>)> {
    let at_rates = |method: Integers, rates: RangeInclusive<u32>| {
        Vec::from_iter(rates.map(|rate| Method::Integers(method.at_rate(rate))))
    };
    // Under the paper's loss an output often dies, and that luck would drown what the variants do.
    let [amsgrad, sgd] = [Optimizer::AmsGrad, Optimizer::Sgd]
        .map(|optimizer| Integers { recipe: Recipe::new(optimizer), ..Integers::paper(optimizer) });
    let standard = |epsilon: f32| Integers { update: Update::Standard { epsilon }, ..sgd };
    // The paper gives no ε, so this variant may also have the one that Quotient gives Algorithm 4.
    let epsilons = [StandardAmsGrad::USUAL_EPSILON, 0.125];
    vec![
        (PAPER, vec![Method::Integers(Integers::paper(Optimizer::AmsGrad))]),
        (AMSGRAD, at_rates(amsgrad, 3..=6)),
        (SGD, at_rates(sgd, 2..=5)),
        (CLOSEST, at_rates(Integers { power: Power::Closest, ..amsgrad }, 3..=6)),
        (STANDARD, epsilons.map(|epsilon| at_rates(standard(epsilon), 3..=6)).concat()),
        (WAGE, at_rates(Integers { power: Power::Closest, update: Update::Wage, ..sgd }, 2..=5)),
        (FLOATS, (6..=9).map(|rate| Method::Floats { rate }).collect()),
        (TERNARY, vec![Method::Integers(Integers::ternary(Optimizer::AmsGrad))]),
        (TERNARY_SGD, vec![Method::Integers(Integers::ternary(Optimizer::Sgd))]),
        (INT8, vec![Method::Integers(int8)]),
    ]
}

fn last(curve: &[Sample]) -> &Sample {
    &curve[curve.len() - 1]
}

/// One line of one panel.
struct Curve {
    name: &'static str,
    method: Method,
    epochs: Vec<Sample>,
}

impl Curve {
    /// Its final accuracy, and the settings that it had.
    fn cell(&self) -> String {
        let settings = match self.method {
            Method::Integers(Integers { recipe, update: Update::Standard { epsilon }, .. }) => {
                format!("{}, ε = {epsilon:?}", recipe.rate)
            }
            Method::Integers(Integers { recipe: Recipe { rate, .. }, .. })
            | Method::Floats { rate } => rate.to_string(),
        };
        format!("{} at {settings}", last(&self.epochs).percent())
    }
}

impl Task {
    /// The method that does best on `validation` rows.
    fn best_of(&self, methods: &[Method], validation: &Split) -> Result<Method> {
        if let [only] = methods {
            return Ok(*only);
        }
        let trial = |&method| Experiment {
            data: validation,
            net: self.net,
            epochs: self.trial_epochs,
            method,
        };
        let curves = run_all(&Vec::from_iter(methods.iter().map(trial)), 1)?;
        let scores = curves.iter().map(|curve| last(curve).mean());
        let best = scores.zip(methods).max_by(|a, b| a.0.total_cmp(&b.0));
        Ok(*best.context("there is no method to choose")?.1)
    }

    /// The int8 recipe, whose defaults depend on the data, as the command sets it. It comes with
    /// the accuracy that the command reaches.
    fn int8(&self, bench: &Bench) -> Result<(Integers, f64)> {
        let Self { set, net, epochs, .. } = self;
        let outcome = bench.run(&format!(
            "train {} --test {} --recipe int8 --net {net} --epochs {epochs} --batch {BATCH} --clear --json",
            set.training(),
            set.test("--test-labels")
        ))?;
        let value_of = |option: &str| {
            let value = outcome.text.split_whitespace().skip_while(|&word| word != option).nth(1);
            value.with_context(|| format!("`train` did not tell its {option}"))
        };
        let mut recipe = Recipe::new(Optimizer::AmsGrad);
        recipe.rate = value_of("--rate")?.parse()?;
        recipe.decay = Some(value_of("--decay")?.parse()?);
        if value_of("--loss")? == "logistic" {
            recipe.loss = Loss::Logistic;
        }
        Ok((Integers::int8(recipe), 100.0 * outcome.number("accuracy")))
    }

    fn curves(&self, bench: &Bench, public: &Path) -> Result<Vec<Curve>> {
        let data = &self.set.load(bench, public)?;
        let validation = data.training.for_validation();
        let (int8, of_command) = self.int8(bench)?;
        let mut names = Vec::new();
        let mut experiments = Vec::new();
        for (name, methods) in candidates(int8) {
            let method = self.best_of(&methods, &validation)?;
            names.push(name);
            experiments.push(Experiment { data, net: self.net, epochs: self.epochs, method });
        }
        let mut curves = Vec::new();
        for ((name, epochs), Experiment { method, .. }) in
            names.into_iter().zip(run_all(&experiments, SEEDS)?).zip(experiments)
        {
            // One seed is the command's, which shows that the rows and the loop here are too.
            let is_the_commands = |accuracy: &f64| (accuracy - of_command).abs() < 1e-9;
            ensure!(
                name != INT8 || last(&epochs).0.iter().any(is_the_commands),
                "the command does otherwise"
            );
            curves.push(Curve { name, method, epochs });
        }
        Ok(curves)
    }
}

pub(crate) fn compare_variants(bench: &Bench) -> Result<()> {
    let Some(public) = Bench::public_data() else { return Ok(()) };
    let mut panels = Vec::new();
    for task in &TASKS {
        let curves = task.curves(bench, &public)?;
        eprintln!("{} is done.", task.set.name());
        panels.push((task.set.name(), curves));
    }
    header(&Vec::from_iter(["method"].into_iter().chain(panels.iter().map(|panel| panel.0))));
    for (index, Curve { name, .. }) in panels[0].1.iter().enumerate() {
        let cells = panels.iter().map(|(_, curves)| curves[index].cell());
        row(&Vec::from_iter([name.to_string()].into_iter().chain(cells)));
    }
    for (file, title, names) in PLOTS {
        let panels = Vec::from_iter(panels.iter().map(|(name, curves)| {
            let shown = curves.iter().filter(|curve| names.contains(&curve.name));
            Panel {
                name,
                lines: shown.map(|Curve { name, epochs, .. }| Line { name, epochs }).collect(),
            }
        }));
        bench.save_plot(file, &plot::curves(&format!("{title}: test accuracy"), &panels))?;
    }
    Ok(())
}
