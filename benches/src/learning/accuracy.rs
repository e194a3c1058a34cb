//! Accuracy beside the paper's tables.

use super::claims::MOTION_SENSE_NET;
use super::data::DataSet;
use super::integers::Integers;
use super::{Experiment, Method, SEEDS, run_all};
use crate::bench::Bench;
use crate::sample::{Sample, header, row};
use anyhow::Result;
use quotient_core::Optimizer;

const EPOCHS: [usize; 3] = [1, 5, 10];

/// A network, and the paper's accuracy after each of [`EPOCHS`].
type Figures = (&'static str, [f64; 3]);

const PAPER: [(DataSet, &[Figures]); 4] = [
    (
        DataSet::Mnist,
        &[
            ("128FC-128FC", [87.06, 94.38, 95.04]),
            ("128FC-128FC-128FC", [90.23, 95.36, 96.04]),
            ("512FC-512FC", [93.41, 97.15, 97.72]),
            ("512FC-512FC-512FC", [94.24, 97.45, 98.12]),
        ],
    ),
    (DataSet::MotionSense, &[("512FC-512FC", [80.48, 88.47, 88.55])]),
    (DataSet::Thyroid, &[("100FC-100FC", [24.80, 93.41, 94.53])]),
    (DataSet::German, &[("124FC-124FC", [41.00, 72.50, 79.00])]),
];

/// The paper's table of accuracy along a run of ten epochs.
pub(crate) fn beside_paper(bench: &Bench) -> Result<()> {
    let Some(public) = Bench::public_data() else { return Ok(()) };
    let methods =
        [Integers::paper, Integers::ternary].map(|of| Method::Integers(of(Optimizer::AmsGrad)));
    header(&[
        "data",
        "network",
        "epochs",
        "the paper's figure",
        "its choices, here",
        "our ternary recipe",
    ]);
    for (set, networks) in PAPER {
        let data = &set.load(bench, &public)?;
        for &(net, figures) in networks {
            let curves = run_all(
                &methods.map(|method| Experiment { data, net, epochs: 10, method }),
                SEEDS,
            )?;
            for (epochs, figure) in EPOCHS.into_iter().zip(figures) {
                let names = if epochs == 1 { [set.name(), net] } else { [""; 2] };
                let ours = curves.iter().map(|curve| curve[epochs - 1].percent());
                let theirs = [epochs.to_string(), format!("{figure:.2}")];
                row(&Vec::from_iter(names.map(String::from).into_iter().chain(theirs).chain(ours)));
            }
        }
    }
    Ok(())
}

/// The paper's network for MotionSense, and one that ends in a pool over the whole window.
pub(crate) fn motion_sense(bench: &Bench) -> Result<()> {
    let Some(public) = Bench::public_data() else { return Ok(()) };
    let set = DataSet::MotionSense;
    set.fetch(bench, &public)?;
    let train =
        format!("train {} --test {} --clear --json", set.training(), set.test("--test-labels"));
    header(&["options", "test accuracy"]);
    for options in [
        &format!("--net {MOTION_SENSE_NET} --epochs 10"),
        "--net 32C5-MP2-64C5-MP4-128C5-MP16 --loss logistic --optimizer sgd --decay 7 --epochs 3",
    ] {
        let runs = (0..SEEDS).map(|seed| bench.run(&format!("{train} {options} --seed {seed}")));
        let accuracy =
            runs.map(|run| Ok(100.0 * run?.number("accuracy"))).collect::<Result<Sample>>()?;
        row(&[format!("`{options}`"), accuracy.percent()]);
    }
    Ok(())
}
