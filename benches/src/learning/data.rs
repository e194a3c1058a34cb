//! The paper's data sets, as Quotient encodes them.

use crate::bench::Bench;
use crate::python;
use anyhow::{Context, Result, ensure};
use quotient_core::{Bounds, Network, Target};
use serde_json::Value;
use std::path::Path;
use std::process::{Command, Stdio};

/// Where a set has no test rows, or validation rows are needed, the rows are cut into this many
/// blocks, and every fifth is held out. Single rows would not do, since MotionSense's windows overlap.
const BLOCKS: usize = 200;

/// Encoded rows and their labels.
#[derive(Clone)]
pub(super) struct Examples {
    pub(super) shape: [usize; 3],
    pub(super) bounds: Bounds,
    pub(super) classes: usize,
    /// Each row's inputs, and then two bytes for its class, as in a share file.
    records: Vec<u8>,
}

impl Examples {
    /// Joins the two shares `NAME`, which is how a program outside Quotient gets at encoded rows.
    fn of_shares(
        bench: &Bench,
        name: &str,
        shape: Option<[usize; 3]>,
        bounds: Bounds,
    ) -> Result<Self> {
        let read = |party: u8| std::fs::read(bench.path(&format!("{name}.p{party}.share")));
        let [first, second] = [read(1)?, read(2)?];
        let payload_start = 16 + u32::from_le_bytes(first[12..16].try_into()?) as usize;
        let header: Value = serde_json::from_slice(&first[16..payload_start])?;
        let payloads = first.iter().zip(&second).take(first.len() - 32).skip(payload_start);
        let records = Vec::from_iter(payloads.map(|(first, second)| first ^ second));
        let rows = header["rows"].as_u64().context("the share has no rows")?;
        let classes = header["schema"]["classes"].as_array().context("the share has no classes")?;
        let shape = shape.unwrap_or([1, 1, records.len() / rows as usize - 2]);
        Ok(Self { shape, bounds, classes: classes.len(), records })
    }

    fn record_len(&self) -> usize {
        self.shape.iter().product::<usize>() + 2
    }

    pub(super) fn len(&self) -> u64 {
        (self.records.len() / self.record_len()) as u64
    }

    /// The inputs of a row, and its label's two bytes.
    fn record(&self, row: u64) -> (&[u8], &[u8]) {
        let len = self.record_len();
        self.records[row as usize * len..][..len].split_at(len - 2)
    }

    pub(super) fn inputs(&self, rows: &[u64]) -> Vec<i32> {
        // A share's bits beyond the width of a value are noise.
        let mask = if self.bounds.min < 0 { -1 } else { 127 };
        let mut inputs = Vec::with_capacity(rows.len() * self.record_len());
        for &row in rows {
            inputs.extend(self.record(row).0.iter().map(|&byte| i32::from(byte as i8) & mask));
        }
        inputs
    }

    pub(super) fn labels(&self, rows: &[u64]) -> Vec<i32> {
        let mask = self.classes.next_power_of_two() as i32 - 1;
        rows.iter().map(|&row| i32::from(self.record(row).1[0]) & mask).collect()
    }

    /// With `int8`, the network has 8-bit weights and those outputs.
    pub(super) fn network(&self, net: &str, int8: Option<Target>) -> Result<Network> {
        Ok(match int8 {
            None => Network::new(net, self.shape, self.bounds, self.classes)?,
            Some(target) => Network::int8(net, self.shape, self.bounds, target)?,
        })
    }

    /// These rows, split again so that settings can be chosen without the test rows.
    pub(super) fn for_validation(&self) -> Split {
        let [training, test] = hold_out(self.records.chunks(self.record_len()).collect())
            .map(|records| Self { records: records.concat(), ..*self });
        Split { training, test }
    }
}

#[cfg(test)]
impl Examples {
    /// Random rows, whose class is the sign of their first input.
    pub(super) fn made_up(rows: usize, shape: [usize; 3]) -> Self {
        let mut dice = quotient_core::testing::Dice(1);
        let mut records = Vec::new();
        for _ in 0..rows {
            let inputs = 0..shape.iter().product();
            let inputs = Vec::from_iter(inputs.map(|_| (dice.below(255) as u8).wrapping_sub(127)));
            records.extend(inputs.iter().chain(&[inputs[0] >> 7, 0]));
        }
        Self { shape, bounds: Bounds::around_zero(127), classes: 2, records }
    }
}

/// The rows that are kept, and those that are held out.
fn hold_out<T>(rows: Vec<T>) -> [Vec<T>; 2] {
    let block_len = rows.len() / BLOCKS;
    let mut parts = [Vec::new(), Vec::new()];
    for (index, row) in rows.into_iter().enumerate() {
        parts[usize::from((index / block_len).is_multiple_of(5))].push(row);
    }
    parts
}

pub(super) struct Split {
    pub(super) training: Examples,
    pub(super) test: Examples,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum DataSet {
    Mnist,
    MotionSense,
    Thyroid,
    German,
}

impl DataSet {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Mnist => "MNIST",
            Self::MotionSense => "MotionSense",
            Self::Thyroid => "Thyroid",
            Self::German => "German credit",
        }
    }

    /// The arguments that name its training rows, once it is [fetched](Self::fetch).
    pub(super) fn training(self) -> &'static str {
        match self {
            Self::Mnist => "train-images-idx3-ubyte.gz --labels train-labels-idx1-ubyte.gz",
            Self::MotionSense => "train-x.npy --labels train-y.npy --input 128x1x12",
            Self::Thyroid => "ann-train.data",
            Self::German => "german-train.data",
        }
    }

    /// The arguments that name its test rows, whose labels come by the option `labels`.
    pub(super) fn test(self, labels: &str) -> String {
        match self {
            Self::Mnist => format!("t10k-images-idx3-ubyte.gz {labels} t10k-labels-idx1-ubyte.gz"),
            Self::MotionSense => format!("test-x.npy {labels} test-y.npy"),
            Self::Thyroid => "ann-test.data".into(),
            Self::German => "german-test.data".into(),
        }
    }

    /// Puts its files into the bench's folder, from the folder of `public` data.
    pub(super) fn fetch(self, bench: &Bench, public: &Path) -> Result<()> {
        let copy = |folder: &str| -> Result<()> {
            for entry in public.join(folder).read_dir()? {
                let entry = entry?;
                std::fs::write(
                    bench.path("").join(entry.file_name()),
                    std::fs::read(entry.path())?,
                )?;
            }
            Ok(())
        };
        match self {
            Self::Mnist => copy("mnist")?,
            Self::Thyroid => copy("thyroid")?,
            Self::MotionSense => {
                let mut windows = Command::new(python::install("baseline")?);
                windows.arg(public.join("motionsense/windows.py")).arg(bench.path(""));
                ensure!(windows.stdout(Stdio::null()).status()?.success(), "windows.py failed");
            }
            Self::German => {
                let all = std::fs::read_to_string(public.join("german/german.data"))?;
                for (part, lines) in
                    ["train", "test"].into_iter().zip(hold_out(all.lines().collect()))
                {
                    std::fs::write(bench.path(&format!("german-{part}.data")), lines.join("\n"))?;
                }
            }
        }
        Ok(())
    }

    pub(super) fn load(self, bench: &Bench, public: &Path) -> Result<Split> {
        self.fetch(bench, public)?;
        let signed = Bounds::around_zero(127);
        let (shape, bounds) = match self {
            Self::Mnist => (Some([28, 28, 1]), Bounds::new(0, 127)),
            Self::MotionSense => (Some([128, 1, 12]), signed),
            Self::Thyroid | Self::German => (None, signed),
        };
        bench.run(&format!("schema {} -o schema.toml", self.training()))?;
        let encode = |files: &str| {
            bench.run(&format!("share {files} --schema schema.toml -o rows"))?;
            Examples::of_shares(bench, "rows", shape, bounds)
        };
        Ok(Split { training: encode(self.training())?, test: encode(&self.test("--labels"))? })
    }
}
