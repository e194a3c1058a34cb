//! Finding the other party, and telling it why if this one stops.

use super::Choices;
use crate::files::{exposed_key_warning, read_identity, read_public_key};
use crate::{Control, Error, Event, ranges, text};
use anyhow::{Result, ensure};
use quotient_net::{Connection, Endpoint, Identity, Options, PublicKey};
use std::path::{Path, PathBuf};
use std::time::Duration;

/// How long a party that cannot start looks for its peer, to spare it the wait.
const COURTESY: Duration = Duration::from_secs(2);

/// One event loop keeps up with about this many threads.
pub(super) const THREADS_PER_CONNECTION: usize = 4;

/// How this side uses the network.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct WireOptions {
    /// TLS connections that the connecting side opens, from 1 to 16: by default one for every
    /// four threads.
    pub connections: Option<usize>,
    /// Whether to add the delay and bandwidth of the chosen link to what this side sends.
    pub emulate: bool,
}

impl WireOptions {
    pub(crate) fn checked(
        &self,
        choices: &Choices,
        threads: usize,
        timeout: Duration,
    ) -> Result<Options> {
        ranges::check("--connections", self.connections, ranges::CONNECTIONS)?;
        ranges::check_time("--timeout", timeout, ranges::TIMEOUT)?;
        let mut options = Options::default();
        options.timeout = timeout;
        options.emulate = choices.link().filter(|_| self.emulate);
        options.sockets = self.connections.unwrap_or(threads.div_ceil(THREADS_PER_CONNECTION));
        Ok(options)
    }
}

/// The other party of a run on shares, and how to meet it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Peer {
    address: String,
    is_listening: bool,
    key: PathBuf,
    public: PathBuf,
    /// How long the peer may be silent: a second or more, and by default a minute.
    pub timeout: Duration,
    /// How long the peer may take to start: by default an hour.
    pub wait: Duration,
    /// How this side uses the network.
    pub wire: WireOptions,
}

impl Peer {
    /// Waits for the peer at `address`, such as `0.0.0.0:7700`. `key` is this party's key from
    /// [`keygen`](crate::keygen), and `peer` is the other's public file.
    pub fn listen(address: &str, key: impl Into<PathBuf>, peer: impl Into<PathBuf>) -> Self {
        Self { is_listening: true, ..Self::connect(address, key, peer) }
    }

    /// Finds the peer at `address`, such as `one.example:7700`, with keys as for [`Self::listen`].
    pub fn connect(address: &str, key: impl Into<PathBuf>, peer: impl Into<PathBuf>) -> Self {
        Self {
            address: address.into(),
            is_listening: false,
            key: key.into(),
            public: peer.into(),
            timeout: Duration::from_secs(60),
            wait: Duration::from_secs(3600),
            wire: WireOptions::default(),
        }
    }

    pub(crate) fn key_files(&self) -> [&Path; 2] {
        [&self.key, &self.public]
    }

    /// Checks the options and reads the keys.
    pub(crate) fn load<'a>(
        &'a self,
        choices: &Choices,
        control: &'a Control,
    ) -> Result<Meeting<'a>> {
        ranges::check_time("--wait", self.wait, ranges::WAIT)?;
        let options = self.wire.checked(choices, control.threads_of_each(1)?, self.timeout)?;
        let identity = read_identity(&self.key)?;
        let public = read_public_key(&self.public)?;
        ensure!(
            identity.public() != public,
            "--peer {} is this party's own key, not the peer's",
            self.public.display()
        );
        control.tell_all(exposed_key_warning(&self.key));
        Ok(Meeting { peer: self, identity, public, endpoint: control.endpoint(options), control })
    }
}

/// All that it takes to meet a [`Peer`].
pub(crate) struct Meeting<'a> {
    peer: &'a Peer,
    identity: Identity,
    public: PublicKey,
    endpoint: Endpoint,
    control: &'a Control,
}

impl Meeting<'_> {
    /// It says what it is waiting for only if the wait `is_announced`.
    fn meet(&self, wait: Duration, is_announced: bool) -> Result<Connection> {
        let Self { peer, identity, public, endpoint, control } = self;
        let announce = |what: String| {
            if is_announced {
                control.note(format!("{what}, for up to {}", text::duration(wait.as_secs_f64())));
            }
        };
        if !peer.is_listening {
            announce(format!("Connecting to {}", peer.address));
            return Ok(endpoint.connect(&peer.address, identity, public, wait)?);
        }
        let mut listener =
            endpoint.listen(&peer.address, identity, std::slice::from_ref(public))?;
        announce(format!("Listening on {}", listener.local_addr()));
        control.tell(Event::Listening(listener.local_addr()));
        let turned_away = |from, why: &str| control.note(format!("Turned away {from}: {why}"));
        Ok(listener.accept(Some(wait), turned_away)?.0)
    }

    /// Meets the peer and runs `work` with it. If `prepared` or `work` is a failure, the peer is
    /// told of it.
    pub(crate) fn with<P, T>(
        &self,
        prepared: Result<P>,
        work: impl FnOnce(P, &mut Connection) -> Result<T>,
    ) -> Result<T> {
        let prepared = prepared.map_err(|error| match self.meet(COURTESY, false) {
            Ok(connection) => stop(connection, error),
            Err(_) => error,
        })?;
        let mut connection = self.meet(self.peer.wait, true)?;
        work(prepared, &mut connection).map_err(|error| stop(connection, error))
    }
}

/// Tells the peer of `error`, and hands it back.
pub(super) fn stop(connection: Connection, error: anyhow::Error) -> anyhow::Error {
    let error = Error::from(error);
    connection.stop(&error.to_string());
    error.into()
}
