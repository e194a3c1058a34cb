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

pub(super) const MOTION_SENSE_NET: &str = "64C3-MP2-64C3-MP2-32C3-MP2-32C3-MP2-256FC-64FC";

struct Task {
    set: DataSet,
    net: &'static str,
    epochs: u64,
}

/// The networks are the paper's. MNIST's is its smallest, since the convolutional one takes about
/// seventy times as long.
const TASKS: [Task; 4] = [
    Task { set: DataSet::Mnist, net: "128FC-128FC", epochs: 10 },
    Task { set: DataSet::MotionSense, net: MOTION_SENSE_NET, epochs: 5 },
    Task { set: DataSet::Thyroid, net: "100FC-100FC", epochs: 30 },
    Task { set: DataSet::German, net: "124FC-124FC", epochs: 30 },
];

const PAPER: &str = "The paper's AMSgrad";
const PAPER_SGD: &str = "The paper's SGD";
const CLOSEST: &str = "Closest power of two";
const STANDARD: &str = "Standard AMSgrad";
const WAGE: &str = "WAGE";
const FLOATS: &str = "Floats";
const TERNARY: &str = "Our ternary recipe";
const TERNARY_SGD: &str = "Our ternary recipe, SGD";
const INT8: &str = "Our int8 recipe";

/// Each plot's file, title and lines.
const PLOTS: [(&str, &str, &[&str]); 5] = [
    ("sgd", "AMSgrad and SGD", &[PAPER, PAPER_SGD, TERNARY, TERNARY_SGD]),
    ("closest-power", "The next power of two and the closest", &[PAPER, CLOSEST]),
    ("standard-amsgrad", "Algorithm 4 and Algorithm 6", &[PAPER, STANDARD]),
    ("wage", "The paper's method and WAGE", &[PAPER, WAGE]),
    ("floats", "Integers and floats", &[PAPER, TERNARY, INT8, FLOATS]),
];

/// The settings that each baseline may choose from.
fn candidates() -> Vec<(&'static str, Vec<Method>)> {
    let at_rates = |method: Integers, rates: [u32; 4]| {
        Vec::from(rates.map(|rate| Method::Integers(method.at_rate(rate))))
    };
    let amsgrad = Integers::paper(Optimizer::AmsGrad);
    let sgd = Integers::paper(Optimizer::Sgd);
    let standard = |epsilon: f32| Integers { update: Update::Standard { epsilon }, ..sgd };
    // The paper gives no ε, so this variant may also have the one that Quotient gives Algorithm 4.
    let epsilons = [StandardAmsGrad::USUAL_EPSILON, 0.125];
    vec![
        (PAPER, at_rates(amsgrad, [2, 3, 4, 5])),
        (PAPER_SGD, at_rates(sgd, [1, 2, 3, 4])),
        (CLOSEST, at_rates(Integers { power: Power::Closest, ..amsgrad }, [2, 3, 4, 5])),
        (STANDARD, epsilons.map(|epsilon| at_rates(standard(epsilon), [2, 3, 4, 5])).concat()),
        (
            WAGE,
            at_rates(Integers { power: Power::Closest, update: Update::Wage, ..sgd }, [1, 2, 3, 4]),
        ),
        (FLOATS, [6, 7, 8, 9].map(|rate| Method::Floats { rate }).into()),
    ]
}

/// The method with the best mean accuracy on validation rows. Like Quotient's defaults, one setting
/// serves every data set.
fn best_of(methods: &[Method], validation: &[(&Task, Split)]) -> Result<Method> {
    let on_each =
        |&method| validation.iter().map(move |(task, data)| task.experiment(data, method));
    let curves = run_all(&Vec::from_iter(methods.iter().flat_map(on_each)), 1)?;
    let last = |curve: &Vec<Sample>| curve[curve.len() - 1].mean();
    let totals = curves.chunks(validation.len()).map(|curves| curves.iter().map(last).sum::<f64>());
    let best = totals.zip(methods).max_by(|a, b| a.0.total_cmp(&b.0));
    Ok(*best.context("there is no method to choose")?.1)
}

impl Task {
    fn experiment<'a>(&'a self, data: &'a Split, method: Method) -> Experiment<'a> {
        Experiment { data, net: self.net, epochs: self.epochs, method }
    }

    /// The int8 recipe, whose defaults depend on the data, as the command sets it. The weights that
    /// the command ends on also show that the rows and the loop here are the product's.
    fn int8(&self, bench: &Bench, data: &Split) -> Result<Method> {
        let Self { set, net, epochs } = self;
        let options = format!("--recipe int8 --net {net} --epochs {epochs} --batch {BATCH}");
        let outcome = bench.run(&format!("train {} {options} --clear --json", set.training()))?;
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
        let method = Integers::int8(recipe);
        let mut run = method.start(&data.training, net, 0)?;
        self.experiment(data, Method::Integers(method)).follow(&mut run, 0)?;
        let hash = run.trainer.model().weights_sha256().map(|byte| format!("{byte:02x}")).concat();
        ensure!(outcome.json["weights_sha256"] == hash, "the weights are not the command's");
        Ok(Method::Integers(method))
    }
}

fn settings(method: Method) -> String {
    match method {
        Method::Integers(Integers { is_int8: true, .. }) => "by the data".into(),
        Method::Integers(Integers { recipe, update: Update::Standard { epsilon }, .. }) => {
            format!("2^−{}, ε = {epsilon:?}", recipe.rate)
        }
        Method::Integers(Integers { recipe: Recipe { rate, .. }, .. })
        | Method::Floats { rate } => format!("2^−{rate}"),
    }
}

pub(crate) fn compare_variants(bench: &Bench) -> Result<()> {
    let Some(public) = Bench::public_data() else { return Ok(()) };
    let data =
        TASKS.iter().map(|task| task.set.load(bench, &public)).collect::<Result<Vec<_>>>()?;
    let tasks = || TASKS.iter().zip(&data);
    // MotionSense's windows overlap, so a fifth of them would not be new rows.
    let validation = tasks().filter(|(task, _)| task.set != DataSet::MotionSense);
    let validation =
        Vec::from_iter(validation.map(|(task, data)| (task, data.training.for_validation())));

    let mut lines = Vec::new();
    for (name, methods) in candidates() {
        lines.push((name, vec![best_of(&methods, &validation)?; TASKS.len()]));
    }
    for (name, optimizer) in [(TERNARY, Optimizer::AmsGrad), (TERNARY_SGD, Optimizer::Sgd)] {
        lines.push((name, vec![Method::Integers(Integers::ternary(optimizer)); TASKS.len()]));
    }
    lines.push((INT8, tasks().map(|(task, data)| task.int8(bench, data)).collect::<Result<_>>()?));

    header(
        &[&["method", "learning rate"][..], &TASKS.each_ref().map(|task| task.set.name())].concat(),
    );
    let mut results = std::collections::BTreeMap::new();
    for (name, methods) in lines {
        let experiments =
            tasks().zip(&methods).map(|((task, data), &method)| task.experiment(data, method));
        let curves = run_all(&Vec::from_iter(experiments), SEEDS)?;
        let ends = curves.iter().map(|curve| curve[curve.len() - 1].percent());
        row(&Vec::from_iter([name.into(), settings(methods[0])].into_iter().chain(ends)));
        results.insert(name, curves);
    }
    for (file, title, names) in PLOTS {
        let panel = |(index, task): (usize, &Task)| Panel {
            name: task.set.name(),
            lines: names.iter().map(|name| Line { name, epochs: &results[name][index] }).collect(),
        };
        let panels = Vec::from_iter(TASKS.iter().enumerate().map(panel));
        bench.save_plot(file, &plot::curves(&format!("{title}: test accuracy"), &panels))?;
    }
    Ok(())
}
