use super::options::TrainingOptions;
use super::train::{announce, print_cost};
use crate::data::{Examples, Files, Reading};
use crate::read::Source;
use crate::run::evaluation::Confusion;
use crate::run::{Machine, ProtocolOptions, local};
use crate::text;
use anyhow::{Context, Result, ensure};
use std::io::Write;

#[derive(clap::Args)]
pub(super) struct Demo {
    /// End with one line of JSON, as `train` does
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    protocol: ProtocolOptions,
}

impl Demo {
    pub(super) fn run(self, machine: Machine) -> Result<()> {
        note!(
            "Data: Wisconsin diagnostic breast cancer (Wolberg, Mangasarian, Street and Street; CC BY 4.0)"
        );
        let data = Source::from_bytes(
            "breast-cancer.csv",
            include_bytes!("../../demo/breast-cancer.csv"),
        )?;
        let surveyed = Files { data, labels: None }
            .survey(Reading { holdout: Some((0.2, 0)), ..Reading::default() })?;
        let schema = surveyed.schema.clone();
        let (data, test) = surveyed.encode()?;
        let mut training = TrainingOptions::default();
        training.epochs = Some(8);
        let settings = training.settings(
            data.len(),
            schema.shape(),
            schema.bounds(),
            schema.classes.len(),
            self.protocol.plan(),
        )?;
        schema.summarize();
        announce(&settings);

        let (model, mut report) = local::securely(machine, &settings, self.protocol.link(), &data)?;
        note!("The same training in the clear:");
        let (clear, _) = local::in_the_clear(machine, &settings, &data)?;
        let confusion =
            Confusion::measure(machine, &model, &test.context("no rows were held out")?)?;
        (report.accuracy, report.weights_sha256) =
            (Some(confusion.accuracy()), Some(text::hex(&model.weights_sha256())));
        let mut out = std::io::stdout().lock();
        print_cost(&mut out, &report)?;
        confusion.print(&mut out, &schema.classes)?;
        ensure!(
            model == clear,
            "the secure and the clear run disagree, which is a bug in Quotient"
        );
        writeln!(out, "The clear run agrees: the same weights, bit for bit.")?;
        if self.json {
            writeln!(out, "{}", serde_json::to_string(&report)?)?;
        }
        Ok(())
    }
}
