//! Asking a server for predictions.

use super::answers::{Interpreter, Wanted};
use super::reading::open_unlabelled;
use crate::Proxy;
use crate::files::{exposed_key_warning, read_identity, read_public_key};
use crate::peer::meeting::unconnected;
use crate::peer::version::OtherVersion;
use crate::read::Source;
use crate::schema::{Encoder, Ids, Schema};
use crate::service::{Client, Query};
use crate::settings::protocol::Choices;
use crate::{
    Answers, Control, PredictionReport, ProtocolOptions, Result, Rows, WireOptions, ranges,
};
use quotient_core::{Compute, Plain, Tensor, Traffic};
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
    /// So many classes of each row, from the likeliest on. The server must allow as many.
    pub top: Option<usize>,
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
    /// The proxy to connect through, if any.
    pub proxy: Option<Proxy>,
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
            top: None,
            id: None,
            timeout: Duration::from_secs(60),
            wait: Duration::from_secs(3),
            protocol: ProtocolOptions::default(),
            wire: WireOptions::default(),
            proxy: None,
        }
    }
}

/// Has a server's model answer `rows`, which the server does not see.
///
/// `take` gets the answers a batch at a time. An error from it ends the call, and is the source of
/// the call's own.
///
/// Rows that do not suit the server's schema fail the call only after the session, so that the server
/// learns nothing of them. A cell that cannot be read counts as missing until then.
pub fn query(
    rows: &Rows,
    options: &QueryOptions,
    control: &Control,
    mut take: impl FnMut(Answers) -> io::Result<()> + Send,
) -> Result<PredictionReport> {
    let QueryOptions { scores, probabilities, threshold, top, .. } = *options;
    let wanted = Wanted { scores, probabilities, threshold, top }.checked()?;
    ranges::check_time("--wait", options.wait, ranges::WAIT)?;
    let choices = options.protocol.checked()?;
    // A query is short and each socket takes a handshake, so it opens half as many as training.
    let wire =
        options.wire.checked(&choices, control.threads_of_each(1)?.div_ceil(2), options.timeout)?;
    control.tell_all(exposed_key_warning(&options.key));
    let identity = read_identity(&options.key)?;
    let server = read_public_key(&options.server)?;
    let mut source = open_unlabelled(rows, control)?;
    if let Source::Array(array) = &mut source {
        // The server says what shape they need, and would not wait for a whole folder.
        array.stream_pictures();
    }

    let id = options.id.as_deref();
    let asking = Asking { source, choices, wanted, id, started: Instant::now(), control };
    let endpoint = control.endpoint(wire).through(options.proxy.clone());
    let mut connection = endpoint
        .connect(&options.address, &identity, &server, options.wait)
        .map_err(|why| unconnected(why, options.proxy.as_ref()))?;
    let outcome = control.run(1, |compute| asking.run(&mut connection, compute, &mut take));
    if let Err(error) = &outcome {
        // Any other reason could quote a row.
        let versions = error.downcast_ref::<OtherVersion>().map(OtherVersion::to_string);
        connection.stop(versions.as_deref().unwrap_or("the client gave up"));
    }
    outcome?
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
    /// The outer error is the session's. The inner one is the rows' or their answers', and comes after a whole session.
    fn run(
        mut self,
        connection: &mut Connection,
        compute: Compute<'_>,
        take: &mut dyn FnMut(Answers) -> io::Result<()>,
    ) -> Result<Result<PredictionReport>> {
        let planned = self.source.most_rows();
        let (client, schema) =
            Client::start(connection, compute, self.choices, self.wanted.asked())?;
        let interpreter = Interpreter::new(&schema, client.structure.scale(), self.wanted)?;
        let setup_seconds = self.started.elapsed().as_secs_f64();
        let before = client.traffic();
        let asking_since = Instant::now();
        let mut query = Query::new(client, planned);
        // The server chooses the schema. If a cell that it cannot read ended the session, the
        // server could test guesses at cells, so any fault of the rows waits until the end.
        let mut lost = None;
        let sent = self.encode(&schema, query.batch_rows(), |batch, ids| {
            let taken = query.ask(batch).and_then(|values| {
                Ok(values.map_or(Ok(()), |values| take(interpreter.answers(&values, ids)))?)
            });
            taken.map_err(|why| error!(Input, "{}", lost.insert(why)))
        });
        if let Some(why) = lost {
            return Err(why);
        }
        let traffic = query.finish()?;
        let predict_seconds = asking_since.elapsed().as_secs_f64();
        let rows = self.source.rows() as u64;
        let report = |all: Traffic| {
            PredictionReport::new(rows, setup_seconds, predict_seconds, all.since(before))
        };
        Ok(sent.and(traffic).map(report))
    }

    /// Hands all the rows to `ask`, even if some of their cells cannot be read.
    fn encode(
        &mut self,
        schema: &Schema,
        batch_rows: usize,
        ask: impl FnMut(Tensor<Plain>, Option<Ids>) -> Result<()>,
    ) -> Result<()> {
        let planned = self.source.most_rows();
        let encoder = schema.settle_guesses(&mut self.source).and_then(|()| {
            let name = self.source.name();
            ensure!(
                self.source.rows() <= planned,
                Input,
                "{name} has more rows under the server's schema; give --encoding"
            );
            Encoder::new(schema, &self.source)?.with_id(self.id)
        });
        let encoder = encoder.inspect_err(|why| {
            self.control.warn(format!(
                "{why}; blank rows are sent in their place, so that the server does not learn this"
            ))
        })?;
        self.control.tell_all(encoder.failing_last().for_batches(batch_rows, ask)?);
        Ok(())
    }
}
