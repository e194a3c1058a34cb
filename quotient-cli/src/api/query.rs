//! Asking a server for predictions.

use super::answers::{Interpreter, Wanted};
use super::reading::open_unlabelled;
use crate::files::{exposed_key_warning, read_identity, read_public_key};
use crate::read::Source;
use crate::run::Choices;
use crate::run::version::OtherVersion;
use crate::schema::{Encoder, Scale};
use crate::service::Client;
use crate::{
    Answers, Control, PredictionReport, ProtocolOptions, Result, Rows, WireOptions, ranges,
};
use quotient_core::Compute;
use quotient_net::Connection;
use std::io;
use std::path::PathBuf;
use std::time::{Duration, Instant};

/// The options of [`query`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct QueryOptions {
    address: String,
    key: PathBuf,
    server: PathBuf,
    /// Whether to ask for the last layer's sums too, which the server must allow.
    pub scores: bool,
    /// Whether the answers also have each class's probability. The client computes them from the
    /// scores, so the server must allow those.
    pub probabilities: bool,
    /// With two classes, the second is predicted if it is at least this probable. The server must
    /// allow scores for this too.
    pub threshold: Option<f64>,
    /// A column of the rows to copy to the answers. The server sees nothing of it.
    pub id: Option<String>,
    /// How long the server may be silent: a second or more, and by default a minute.
    pub timeout: Duration,
    /// How long to keep trying to reach the server: by default 3 s.
    pub wait: Duration,
    /// How the two compute. What is not chosen here is the server's choice.
    pub protocol: ProtocolOptions,
    /// How this side uses the network.
    pub wire: WireOptions,
}

impl QueryOptions {
    /// For the server at `address`, such as `one.example:7701`. `key` is this client's key from
    /// [`keygen`](crate::keygen), and `server` is the server's public file.
    pub fn new(address: &str, key: impl Into<PathBuf>, server: impl Into<PathBuf>) -> Self {
        Self {
            address: address.into(),
            key: key.into(),
            server: server.into(),
            scores: false,
            probabilities: false,
            threshold: None,
            id: None,
            timeout: Duration::from_secs(60),
            wait: Duration::from_secs(3),
            protocol: ProtocolOptions::default(),
            wire: WireOptions::default(),
        }
    }
}

/// Has a server's model answer `rows`, which the server does not see.
///
/// `take` gets the answers a batch at a time. An error from it ends the call, and is the source of
/// the call's own.
pub fn query(
    rows: &Rows,
    options: &QueryOptions,
    control: &Control,
    mut take: impl FnMut(Answers) -> io::Result<()> + Send,
) -> Result<PredictionReport> {
    let QueryOptions { scores, probabilities, threshold, .. } = *options;
    let wanted = Wanted { scores, probabilities, threshold }.checked()?;
    ranges::check_time("--wait", options.wait, ranges::WAIT)?;
    let choices = options.protocol.checked()?;
    let wire = options.wire.checked(&choices, control.threads_of_each(1)?, options.timeout)?;
    control.tell_all(exposed_key_warning(&options.key));
    let identity = read_identity(&options.key)?;
    let server = read_public_key(&options.server)?;
    let source = open_unlabelled(rows, control)?;

    let asking = Asking {
        source,
        choices,
        wanted,
        id: options.id.as_deref(),
        started: Instant::now(),
        control,
    };
    let connected =
        control.endpoint(wire).connect(&options.address, &identity, &server, options.wait);
    let mut connection = connected.map_err(anyhow::Error::from)?;
    let outcome = control.run(1, |compute| asking.run(&mut connection, compute, &mut take));
    if let Err(error) = &outcome {
        // Any other reason could quote a row.
        let versions = error.downcast_ref::<OtherVersion>().map(OtherVersion::to_string);
        connection.stop(versions.as_deref().unwrap_or("the client gave up"));
    }
    Ok(outcome?)
}

/// A query whose rows have been opened.
struct Asking<'a> {
    source: Source,
    choices: Choices,
    wanted: Wanted,
    id: Option<&'a str>,
    /// When it began to connect.
    started: Instant,
    control: &'a Control,
}

impl Asking<'_> {
    fn run(
        mut self,
        connection: &mut Connection,
        compute: Compute<'_>,
        take: &mut dyn FnMut(Answers) -> io::Result<()>,
    ) -> anyhow::Result<PredictionReport> {
        let (mut client, schema) =
            Client::start(connection, compute, self.choices, self.wanted.needs_scores())?;
        schema.settle_guesses(&mut self.source)?;
        // Only now is it settled whether the first line is a header. An earlier count would have
        // told the server of a guess that depends on the cells.
        let all_rows = self.source.rows() as u64;
        let encoder = Encoder::new(&schema, &self.source)?.with_id(self.id)?;
        let interpreter = Interpreter::new(&schema, Scale::of(client.network()), self.wanted)?;
        let setup_seconds = self.started.elapsed().as_secs_f64();
        let before = client.traffic();
        let asking_since = Instant::now();
        self.control.tell_all(encoder.for_batches(client.max_rows, |batch, ids| {
            Ok(take(interpreter.answers(&client.ask(batch, all_rows)?, ids))?)
        })?);
        let predict_seconds = asking_since.elapsed().as_secs_f64();
        let traffic = client.traffic().since(before);
        client.finish();
        Ok(PredictionReport::new(all_rows, setup_seconds, predict_seconds, traffic))
    }
}
