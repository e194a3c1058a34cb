use super::protocol::ProtocolArgs;
use super::report;
use crate::{Control, Event, Rows, TrainOptions};
use anyhow::{Result, ensure};
use std::io::Write;

#[derive(clap::Args)]
pub(super) struct DemoArgs {
    /// End with one line of JSON, as `train` does
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    protocol: ProtocolArgs,
}

impl DemoArgs {
    pub(super) fn run(self, control: &Control) -> Result<()> {
        note!(
            "Data: Wisconsin diagnostic breast cancer (Wolberg, Mangasarian, Street and Street; CC BY 4.0)"
        );
        let rows = Rows::bytes("breast-cancer.csv", include_bytes!("../../demo/breast-cancer.csv"));
        let mut options = TrainOptions {
            holdout: Some(0.2),
            protocol: self.protocol.options(),
            ..TrainOptions::default()
        };
        options.learning.epochs = Some(8);
        let secure = crate::train(&rows, &options, control)?;

        note!("The same training in the clear:");
        options.clear = true;
        let shown = control.clone();
        let progress_only = control.clone().on_event(move |event| {
            if matches!(event, Event::Progress(_)) {
                shown.tell(event);
            }
        });
        let clear = crate::train(&rows, &options, &progress_only)?;

        let mut out = std::io::stdout().lock();
        report::print_training(&mut out, &secure)?;
        ensure!(
            secure.model == clear.model,
            "the secure and the clear run disagree, which is a bug in Quotient"
        );
        writeln!(out, "The clear run agrees: the same weights, bit for bit.")?;
        if self.json {
            writeln!(out, "{}", serde_json::to_string(&secure.report)?)?;
        }
        Ok(())
    }
}
