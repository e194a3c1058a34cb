use super::answers::{AnswerWriter, for_batches};
use crate::files::{read_identity, read_public_key};
use crate::read::Source;
use crate::run::shared_prediction::PredictionReport;
use crate::run::version::OtherVersion;
use crate::run::{Machine, ProtocolOptions, WireOptions};
use crate::schema::Encoder;
use crate::service::Client;
use anyhow::Result;
use quotient_core::Compute;
use quotient_net::Connection;
use std::path::PathBuf;
use std::time::{Duration, Instant};

#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  quotient query applicants.csv --connect one.example:7701 --key client.key --peer one.pub"
)]
pub(super) struct Query {
    /// Raw rows, as for `predict`
    data: PathBuf,

    /// The server, such as one.example:7701
    #[arg(long, value_name = "ADDRESS")]
    connect: String,

    /// This client's key, from `keygen`
    #[arg(long, value_name = "FILE")]
    key: PathBuf,

    /// The server's public file
    #[arg(long, value_name = "FILE")]
    peer: PathBuf,

    /// Add a column for each class, if the server allows it
    #[arg(long)]
    scores: bool,

    /// Give up on a server that is silent for this long
    #[arg(long, value_name = "SECONDS", default_value_t = 60, value_parser = clap::value_parser!(u32).range(1..))]
    timeout: u32,

    /// Keep trying for this long to reach the server
    #[arg(long, value_name = "SECONDS", default_value_t = 3)]
    wait: u32,

    /// End standard error with one line of JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    protocol: ProtocolOptions,

    #[command(flatten)]
    wire: WireOptions,
}

impl Query {
    pub(super) fn run(self, machine: Machine) -> Result<()> {
        super::notices::warn_if_key_is_exposed(&self.key);
        let (identity, server, source) =
            (read_identity(&self.key)?, read_public_key(&self.peer)?, Source::open(&self.data)?);
        let (started, options) =
            (Instant::now(), self.wire.options(&self.protocol, machine.threads(1), self.timeout));
        let mut connection = Connection::connect(
            &self.connect,
            &identity,
            &server,
            options,
            Duration::from_secs(self.wait.into()),
        )?;
        let outcome = machine.run(1, |compute| self.ask(&mut connection, compute, source, started));
        if let Err(error) = &outcome {
            // Any other reason could quote a row.
            let versions = error.downcast_ref::<OtherVersion>().map(OtherVersion::to_string);
            connection.stop(versions.as_deref().unwrap_or("the client gave up"));
        }
        outcome
    }

    fn ask(
        &self,
        connection: &mut Connection,
        compute: Compute<'_>,
        mut source: Source,
        started: Instant,
    ) -> Result<()> {
        let (mut client, schema) = Client::start(connection, compute, self.protocol, self.scores)?;
        schema.settle_header(&mut source);
        let (encoder, mut writer) =
            (Encoder::new(&schema, &source)?, AnswerWriter::new(&schema.classes, self.scores));
        let (setup_seconds, before, started) =
            (started.elapsed().as_secs_f64(), client.traffic(), Instant::now());
        for_batches(&schema, &encoder, client.max_rows, |rows| {
            let (classes, scores) = client.ask(rows)?;
            Ok(writer.write(classes.words(), scores.as_ref().map(|scores| scores.words()))?)
        })?;
        let (predict_seconds, traffic) =
            (started.elapsed().as_secs_f64(), client.traffic().since(before));
        client.finish();
        if self.json {
            let (rows, bytes, rounds) = (source.rows() as u64, traffic.bytes, traffic.rounds);
            note!(
                "{}",
                serde_json::to_string(&PredictionReport {
                    rows,
                    setup_seconds,
                    predict_seconds,
                    bytes,
                    rounds
                })?
            );
        }
        Ok(())
    }
}
