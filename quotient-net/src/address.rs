//! From `host:port` to socket addresses.

use crate::options::TICK;
use crate::{Endpoint, NetError};
use crossbeam_channel::{RecvTimeoutError, bounded};
use std::net::{SocketAddr, ToSocketAddrs};
use std::sync::Arc;
use std::{fmt, io};

/// Finds the addresses of a host's name, each with the given port.
pub(crate) type Resolver = Arc<dyn Fn(&str, u16) -> io::Result<Vec<SocketAddr>> + Send + Sync>;

pub(crate) fn system_resolver() -> Resolver {
    Arc::new(|host, port| (host, port).to_socket_addrs().map(Vec::from_iter))
}

/// An address of the right form. Its host need not exist yet.
pub(crate) enum Address {
    Literal(SocketAddr),
    Named { host: String, port: u16 },
}

impl Address {
    pub(crate) fn parse(text: &str) -> Result<Self, NetError> {
        if let Ok(literal) = text.parse() {
            return Ok(Self::Literal(literal));
        }
        let refuse = |cause: &str| {
            NetError::Address(format!(
                "cannot use the address {text:?} as HOST:PORT or [IPV6]:PORT: {cause}"
            ))
        };
        let (host, port) = text.rsplit_once(':').ok_or_else(|| refuse("it has no port"))?;
        let port = port.parse().map_err(|_| refuse("the port is not a number up to 65535"))?;
        let is_stray =
            |letter: char| letter.is_whitespace() || letter.is_control() || "/@[]".contains(letter);
        if host.is_empty() || host.contains(is_stray) {
            return Err(refuse("no host can have that name"));
        }
        Ok(Self::Named { host: host.into(), port })
    }

    pub(crate) fn port(&self) -> u16 {
        match self {
            Self::Literal(literal) => literal.port(),
            Self::Named { port, .. } => *port,
        }
    }

    /// Every address that the host has now, and at least one. A name that has none gives
    /// [`NetError::Address`].
    pub(crate) fn resolve(
        &self,
        resolver: &Resolver,
        endpoint: &Endpoint,
    ) -> Result<Vec<SocketAddr>, NetError> {
        let (host, port) = match self {
            Self::Literal(literal) => return Ok(vec![*literal]),
            Self::Named { host, port } => (host, *port),
        };
        // The system's resolver cannot be interrupted, but it can be left behind.
        let (sender, answer) = bounded(1);
        let resolver = resolver.clone();
        let name = host.clone();
        std::thread::Builder::new()
            .name("resolver".into())
            .spawn(move || sender.send(resolver(&name, port)).ok())?;
        let cause = loop {
            endpoint.check_cancel()?;
            match answer.recv_timeout(TICK) {
                Ok(Ok(found)) if !found.is_empty() => return Ok(found),
                Ok(Err(error)) => break error.to_string(),
                Err(RecvTimeoutError::Timeout) => {}
                _ => break "the name has no address".into(),
            }
        };
        Err(NetError::Address(format!("cannot find the host {host:?}: {cause}")))
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Literal(literal) => literal.fmt(f),
            Self::Named { host, port } => write!(f, "{host}:{port}"),
        }
    }
}
