//! Two owners train together on built-in data, beside what each could learn alone.

mod tables;

use super::protocol::ProtocolArgs;
use crate::api::train_as_both_owners;
use crate::{
    Classify, Control, ErrorKind, JointTraining, LearningOptions, Result, RevealTo, SchemaOptions,
    SchemaSource, SharedTrainOptions, TrainOptions, Training, TrainingReport, infer_schema,
    merge_schemas, text, train,
};
use std::io::Write;
use tables::{CREDIT, ID, LABEL, LABORATORIES, Laboratory};

#[derive(clap::Args)]
pub(super) struct DemoArgs {
    /// End with one line of JSON for the secure run, as `train` does
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    protocol: ProtocolArgs,
}

fn learning() -> LearningOptions {
    LearningOptions { net: Some("linear".into()), ..LearningOptions::default() }
}

fn schema_of(owner: &Laboratory, control: &Control) -> Result<SchemaSource> {
    let mut options = SchemaOptions { id: Some(ID.into()), ..SchemaOptions::default() };
    options.reading.label = Some(LABEL.into());
    Ok(infer_schema(&tables::training(&[owner]).rows, &options, &control.unheard())?.into())
}

/// Trains with no cryptography on what `owners` would have if they pooled their tables.
fn in_the_clear(
    owners: &[&Laboratory],
    schema: &SchemaSource,
    control: &Control,
) -> Result<Training> {
    let options = TrainOptions {
        schema: Some(schema.clone()),
        learning: learning(),
        clear: true,
        test: Some(tables::test(owners).rows),
        ..TrainOptions::default()
    };
    train(&tables::training(owners).rows, &options, &control.unheard())
}

fn print_result(
    out: &mut impl Write,
    who: &str,
    report: &TrainingReport,
    tested: usize,
) -> Result<()> {
    let accuracy = report.accuracy.unwrap_or_default();
    let wrong = ((1.0 - accuracy) * tested as f64).round();
    let auc = report.metrics.auc.unwrap_or_default();
    Ok(writeln!(out, "  {who:<20}{:>9}{auc:>8.3}{wrong:>17}", text::percent(accuracy))?)
}

impl DemoArgs {
    fn together(&self, schemas: &[SchemaSource; 2], control: &Control) -> Result<JointTraining> {
        let owners = [0, 1].map(|index| {
            let owner = &LABORATORIES[index];
            let options = SharedTrainOptions {
                schema: Some(schemas[index].clone()),
                id: Some(ID.into()),
                learning: learning(),
                protocol: self.protocol.options(),
                test_rows: Some(tables::test(&[owner]).rows),
                metrics: true,
                reveal_to: Some(RevealTo::Both),
                ..SharedTrainOptions::default()
            };
            (tables::training(&[owner]).rows, options)
        });
        train_as_both_owners(&owners, control)
    }

    pub(super) fn run(self, control: &Control) -> Result<()> {
        self.protocol.options().checked()?;
        note!("Data: {CREDIT}");
        let out = &mut std::io::stdout();
        writeln!(out, "Two laboratories want to tell malignant tumours from benign ones.")?;
        for owner @ Laboratory { name, measures: [first, second, third], .. } in &LABORATORIES {
            let patients = tables::training(&[owner]).count;
            writeln!(
                out,
                "  {name} has the cells' {first}, {second} and {third} for {patients} patients."
            )?;
        }
        writeln!(out, "Neither may show the other its table, so they train together securely.")?;

        let both = LABORATORIES.each_ref();
        let schemas = [schema_of(both[0], control)?, schema_of(both[1], control)?];
        let JointTraining { model, report } = self.together(&schemas, control)?;
        let merged = merge_schemas(&schemas, None, &control.unheard())?.into();
        ensure!(
            model == Some(in_the_clear(&both, &merged, control)?.model),
            Input,
            "the secure and the clear run disagree, which is a bug in Quotient"
        );

        let tested = tables::test(&both).count;
        let heading = format!("On {tested} new patients");
        writeln!(out, "\n{heading:<22}{:>9}{:>8}{:>17}", "accuracy", "AUC", "wrong diagnoses")?;
        for (owner, schema) in both.into_iter().zip(&schemas) {
            let alone = in_the_clear(&[owner], schema, control)?.report;
            print_result(out, &format!("{} alone", owner.name), &alone, tested)?;
        }
        print_result(out, "A and B together", &report, tested)?;
        writeln!(
            out,
            "\nThey matched {} patients by ID, and trained a linear model on those.\n\
             Training took {}, with {} of traffic in {} rounds.\n\
             Each learnt the other's schema and number of rows, the shared IDs, the model and its test counts.\n\
             The clear run agrees: pooling the two tables gives the same weights, bit for bit.",
            report.matched_rows.unwrap_or_default(),
            text::duration(report.train_seconds),
            text::bytes(report.bytes),
            report.rounds
        )?;
        if self.json {
            writeln!(out, "{}", serde_json::to_string(&report).or_kind(ErrorKind::Io)?)?;
        }
        Ok(())
    }
}
