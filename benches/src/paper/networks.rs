//! A step and a prediction for each of the paper's networks.

use super::{HARDWARE, extrapolated};
use crate::bench::Bench;
use crate::estimates::ROWS;
use crate::networks::{DENSE, LENET};
use crate::sample::{digits, header, row, seconds};
use anyhow::Result;

struct Data {
    name: &'static str,
    shape: [usize; 3],
    classes: usize,
    /// Training rows, to turn the paper's epochs into steps.
    rows: usize,
}

const MNIST: Data = Data { name: "MNIST", shape: [28, 28, 1], classes: 10, rows: 60_000 };
const MOTION: Data = Data { name: "MotionSense", shape: [16, 24, 1], classes: 4, rows: 50_000 };
const THYROID: Data = Data { name: "Thyroid", shape: [1, 1, 21], classes: 3, rows: 3_700 };
const BREAST: Data = Data { name: "Breast cancer", shape: [50, 50, 3], classes: 2, rows: 4_992 };
const CREDIT: Data = Data { name: "German credit", shape: [1, 1, 60], classes: 2, rows: 800 };
const SKIN: Data = Data { name: "Skin cancer", shape: [28, 28, 3], classes: 7, rows: 8_000 };

const TWO_512: &str = "512FC-512FC";
const THREE_512: &str = "512FC-512FC-512FC";
const RESNET_20: &str = "16C3-16R3-16R3-16R3-32D3-32R3-32R3-64D3-64R3-64R3";

/// The paper's hours for an epoch, if it gives them, and its seconds to predict 1 and 128 rows.
type Figures = (Option<f64>, f64, f64);

/// Figures on the LAN, then on the WAN if the paper has any.
const NETWORKS: [(Data, &str, &[Figures]); 13] = [
    (MNIST, DENSE, &[(Some(8.72), 0.356, 2.24), (Some(50.74), 6.8, 8.3)]),
    (MNIST, "128FC-128FC-128FC", &[(Some(10.05), 0.462, 2.88), (Some(57.9), 8.8, 10.9)]),
    (MNIST, TWO_512, &[(Some(27.13), 0.69, 4.79), (Some(139.71), 14.4, 22.6)]),
    (MNIST, THREE_512, &[(Some(38.76), 0.939, 6.5), (Some(190.1), 19.9, 29.9)]),
    (MNIST, LENET, &[(None, 192.0, 2226.0)]),
    (MOTION, TWO_512, &[(Some(10.07), 0.439, 2.91), (Some(44.43), 9.46, 12.08)]),
    (MOTION, "64C3-MP2-64C3-MP2-32C3-MP2-32C3-MP2-256FC-64FC", &[(None, 134.0, 1455.0)]),
    (THYROID, "100FC-100FC", &[(Some(0.08), 0.282, 1.83), (Some(0.52), 5.99, 6.89)]),
    (BREAST, THREE_512, &[(Some(14.51), 3.58, 44.02), (Some(74.1), 33.3, 69.1)]),
    (BREAST, "36C3-MP2-36C3-MP2-36C3-MP2-576FC", &[(None, 62.0, 447.0)]),
    (CREDIT, "124FC-124FC", &[(Some(0.03), 0.272, 1.77), (Some(0.15), 5.1, 7.3)]),
    (SKIN, TWO_512, &[(Some(8.57), 1.269, 14.31), (Some(38.44), 17.0, 39.9)]),
    (SKIN, RESNET_20, &[(None, 1982.0, 18122.0)]),
];

struct Workload<'a> {
    bench: &'a Bench,
    data: &'a Data,
    net: &'a str,
    link: &'a str,
}

impl Workload<'_> {
    /// What `measure` gives if that is quick and on the LAN, and otherwise the estimate.
    fn cell(&self, options: &str, measure: impl FnOnce() -> Result<f64>) -> Result<String> {
        let options = format!("--net {} --link {} {options}", self.net, self.link);
        let estimate = self.bench.estimate(self.data.shape, self.data.classes, &options)?;
        let expected = estimate.number("seconds_per_step");
        if self.link == "lan" && expected < self.bench.patience() {
            measure().map(seconds)
        } else {
            Ok(extrapolated(expected))
        }
    }

    fn train(&self, options: &str) -> Result<f64> {
        let train = self.bench.training(ROWS, &self.data.shape, self.data.classes)?;
        let run = self.bench.run(&format!("{train} --net {} --steps 1 {options}", self.net))?;
        Ok(run.number("train_seconds"))
    }

    fn step(&self) -> Result<String> {
        self.cell("--batch 128 --steps 1", || self.train("--link lan"))
    }

    fn prediction(&self, count: usize) -> Result<String> {
        self.cell(&format!("--predict --batch {count}"), || {
            self.train("--clear -o model")?;
            let rows = self.bench.rows(count, &self.data.shape)?;
            Ok(self.bench.queries(&rows, "--link lan --emulate", 1)?[0].number("predict_seconds"))
        })
    }
}

pub(crate) fn beside_paper(bench: &Bench) -> Result<()> {
    for (index, link) in ["lan", "wan"].into_iter().enumerate() {
        let (title, paper) = (format!("data, {}", link.to_uppercase()), "the paper's");
        header(&[&title, "network", "a step", paper, "predict 1", paper, "predict 128", paper]);
        for (data, net, figures) in &NETWORKS {
            let Some(&(epoch, one, many)) = figures.get(index) else { continue };
            let workload = Workload { bench, data, net, link };
            let step = |hours: f64| digits(hours * 3600.0 * 128.0 / data.rows as f64) + " s";
            row(&[
                data.name.into(),
                if *net == RESNET_20 { "ResNet-20" } else { net }.into(),
                workload.step()?,
                epoch.map_or(String::new(), step),
                workload.prediction(1)?,
                format!("{one} s"),
                workload.prediction(128)?,
                format!("{many} s"),
            ]);
        }
    }
    println!(
        "\n\\* From `quotient estimate`, not measured. Steps have 128 rows; the paper's are its \
         epochs divided by their steps. Predictions here are `query`, where the server knows the \
         model. The paper gives no shape for MotionSense, so 16×24 is assumed. {HARDWARE}"
    );
    Ok(())
}
