//! Finding the other party, and telling it why if this one stops.

use super::cluster::Cluster;
use crate::files::{exposed_key_warning, read_identity, read_public_key};
use crate::settings::protocol::Choices;
use crate::{Control, Error, ErrorKind, Event, Result, ranges, text};
use quotient_core::Role;
use quotient_net::{Connection, Endpoint, Identity, Listener, NetError, Options, Proxy, PublicKey};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

/// How long a party that cannot start looks for its peer, to spare it the wait.
const COURTESY: Duration = Duration::from_secs(2);

/// What a peer is told by a party that was cancelled, and may be started again.
pub(crate) const INTERRUPTED: &str = "interrupted";

/// How this side uses the network.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct WireOptions {
    /// TLS connections that the connecting side opens, from 1 to 16: by default one for every
    /// two cores, or four in a query, and more between two parties if their link is long.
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
        options.sockets = self.connections.unwrap_or(Options::sockets_for_threads(threads));
        Ok(options)
    }
}

/// The other party, and how to meet it.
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
    /// The proxy to connect through, if any. No variable of the environment names one.
    pub proxy: Option<Proxy>,
    /// Set if this process is one of its party's several workers.
    pub(crate) cluster: Option<Arc<Cluster>>,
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
            proxy: None,
            cluster: None,
        }
    }

    /// The peer of this process, as one of the workers in a `cluster`.
    #[cfg(feature = "cli")]
    pub(crate) fn of_worker(self, cluster: &Arc<Cluster>) -> Result<Self> {
        let address = cluster.own_address(&self.address)?;
        Ok(Self { address, cluster: Some(cluster.clone()), ..self })
    }

    pub(crate) fn workers(&self) -> usize {
        self.cluster.as_ref().map_or(1, |cluster| cluster.machines().workers())
    }

    /// On plain rows, the listener is party 1.
    pub(crate) fn own_role(&self) -> Role {
        if self.is_listening { Role::First } else { Role::Second }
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
        ensure!(
            !self.address.contains(','),
            Usage,
            "the address {} lists several hosts, which is for `train --mpi` with a worker for each",
            self.address
        );
        ensure!(
            self.proxy.is_none() || !self.is_listening,
            Usage,
            "--proxy is for the side that connects; behind a proxy, have the peer listen"
        );
        let mut options = self.wire.checked(choices, control.cores_of_each(1)?, self.timeout)?;
        options.fills_long_links = self.wire.connections.is_none();
        let identity = read_identity(&self.key)?;
        let public = read_public_key(&self.public)?;
        ensure!(
            identity.public() != public,
            Input,
            "--peer {} is this party's own key, not the peer's",
            self.public.display()
        );
        control.tell_all(exposed_key_warning(&self.key));
        Ok(Meeting {
            peer: self,
            identity,
            public,
            endpoint: control.endpoint(options).through(self.proxy.clone()),
            control,
            listener: Mutex::default(),
            is_discreet: false,
            is_lasting: false,
        })
    }
}

/// The variable that tells other programs to use a proxy, if one is set.
fn ignored_proxy() -> Option<&'static str> {
    let variables = ["HTTPS_PROXY", "https_proxy", "ALL_PROXY", "all_proxy"];
    variables.into_iter().find(|name| std::env::var_os(name).is_some_and(|it| !it.is_empty()))
}

/// The error of a connection that was never made.
pub(crate) fn unconnected(why: NetError, proxy: Option<&Proxy>) -> Error {
    let is_unreached = matches!(why, NetError::NoPeer(_) | NetError::Address(_));
    match ignored_proxy().filter(|_| is_unreached && proxy.is_none()) {
        Some(variable) => Error::from(why)
            .and(format!("{variable} is set, but a proxy is used only if --proxy names it")),
        None => why.into(),
    }
}

/// All that it takes to meet a [`Peer`].
pub(crate) struct Meeting<'a> {
    pub(crate) peer: &'a Peer,
    identity: Identity,
    public: PublicKey,
    endpoint: Endpoint,
    control: &'a Control,
    /// Kept between the meetings of a lasting run.
    listener: Mutex<Option<Listener>>,
    is_discreet: bool,
    is_lasting: bool,
}

impl Meeting<'_> {
    /// For a party that holds plain rows. Its errors can quote cells and IDs, so the peer hears only
    /// their kind.
    pub(crate) fn discreet(self) -> Self {
        Self { is_discreet: true, ..self }
    }

    /// For a run that `reconnects`. It keeps its port, so that no other process takes its place.
    pub(crate) fn lasting_if(self, reconnects: bool) -> Self {
        Self { is_lasting: reconnects, ..self }
    }

    /// Those of this party's key and of the peer's.
    pub(crate) fn fingerprints(&self) -> [String; 2] {
        [self.identity.public().fingerprint(), self.public.fingerprint()]
    }

    /// Takes the port now if this party listens, so that one in use is found before any wait.
    pub(crate) fn take_port(&self) -> Result<()> {
        let mut kept = self.listener.lock().unwrap_or_else(PoisonError::into_inner);
        if self.peer.is_listening && kept.is_none() {
            let allowed = std::slice::from_ref(&self.public);
            *kept = Some(self.endpoint.listen(&self.peer.address, &self.identity, allowed)?);
        }
        Ok(())
    }

    /// Waits for the peer for up to `wait`. It tells the user so only if the wait `is_announced`.
    pub(crate) fn meet(&self, wait: Duration, is_announced: bool) -> Result<Connection> {
        let Self { peer, identity, public, endpoint, control, .. } = self;
        let announce = |what: String| {
            if is_announced {
                control.note(format!("{what}, for up to {}", text::duration(wait.as_secs_f64())));
            }
        };
        self.take_port()?;
        let mut kept = self.listener.lock().unwrap_or_else(PoisonError::into_inner);
        let Some(mut listener) = kept.take() else {
            let route = match (&peer.proxy, ignored_proxy()) {
                (Some(proxy), _) => format!(" through {proxy}"),
                (None, Some(variable)) => format!(" directly, and not by {variable}"),
                (None, None) => String::new(),
            };
            announce(format!("Connecting to {}{route}", peer.address));
            let outcome = endpoint.connect(&peer.address, identity, public, wait);
            return outcome.map_err(|why| unconnected(why, peer.proxy.as_ref()));
        };
        announce(format!("Listening on {}", listener.local_addr()));
        control.tell(Event::Listening(listener.local_addr()));
        let turned_away = |from, why: &str| control.note(format!("Turned away {from}: {why}"));
        let (connection, ..) = listener.accept(Some(wait), turned_away)?;
        *kept = self.is_lasting.then_some(listener);
        Ok(connection)
    }

    /// Meets the peer. If `prepared` is a failure, it looks for the peer only briefly, to tell it
    /// so.
    pub(crate) fn begin<P>(&self, prepared: Result<P>) -> Result<(P, Connection)> {
        let prepared = prepared.map_err(|error| {
            // A second copy of the command finds its folder busy, and must not stop the first's peer.
            let is_busy = |why: &io::Error| why.kind() == io::ErrorKind::ResourceBusy;
            if self.is_lasting && error.downcast_ref().is_some_and(is_busy) {
                return error;
            }
            match self.meet(COURTESY, false) {
                Ok(connection) => self.stop(connection, error),
                Err(_) => error,
            }
        })?;
        Ok((prepared, self.meet(self.peer.wait, true)?))
    }

    /// Meets the peer and runs `work` with it. If `prepared` or `work` is a failure, the peer is
    /// told of it.
    pub(crate) fn with<P, T>(
        &self,
        prepared: Result<P>,
        work: impl FnOnce(P, &mut Connection) -> Result<T>,
    ) -> Result<T> {
        let (prepared, mut connection) = self.begin(prepared)?;
        work(prepared, &mut connection).map_err(|error| self.stop(connection, error))
    }

    /// Tells the peer what it may know of `error`, and hands that back.
    pub(crate) fn stop(&self, mut connection: Connection, error: Error) -> Error {
        // If this party cannot save its result, the peer still needs its last messages to save its
        // own. It also needs them to see for itself what the parties disagree on.
        if matches!(error.kind(), ErrorKind::Io | ErrorKind::Disagreement) {
            connection.flush().ok();
        }
        connection.stop(&match error.kind() {
            ErrorKind::Cancelled => INTERRUPTED.into(),
            _ if !self.is_discreet => error.as_told_to("this party"),
            ErrorKind::Usage => "its options cannot be used".into(),
            ErrorKind::Input => "its rows, schema or other files cannot be used".into(),
            ErrorKind::Io => "it cannot read or write a file, or lacks memory".into(),
            ErrorKind::Peer => "it lost the link, or got a message that it cannot use".into(),
            ErrorKind::Disagreement => "the parties disagree".into(),
        });
        error
    }
}
