//! The side that calls.

use crate::address::{Address, Resolver, system_resolver};
use crate::handshake::{Failure, Handshake, Hello, VERSION};
use crate::identity::fill_random;
use crate::options::TICK;
use crate::stream::{Stream, Tls};
use crate::text::seconds;
use crate::tunnel::Line;
use crate::watcher::{Watched, Watcher, pause};
use crate::{Connection, Endpoint, Identity, NetError, Options, PublicKey, tls};
use mio::net::TcpStream;
use rustls::{ClientConfig, ClientConnection};
use std::io::{self, ErrorKind, IoSlice, Read, Write};
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

// The pause between attempts doubles from the first of these to the second.
const FIRST_RETRY: Duration = Duration::from_millis(5);
const LONGEST_RETRY: Duration = Duration::from_millis(250);
/// A proxy logs each attempt, and serves others too.
const LONGEST_RETRY_BY_PROXY: Duration = Duration::from_secs(2);

impl Connection {
    /// Connects to the [`Listener`](crate::Listener) at `address` (`host:port`), which must hold
    /// the key `peer`, and returns once it has accepted ours.
    ///
    /// While the host's name is unknown or nobody answers, it looks the name up and tries each of
    /// its addresses again, until `wait` has passed. A round of attempts that has begun is
    /// finished. A wrong key or a malformed address fails at once.
    pub fn connect(
        address: &str,
        identity: &Identity,
        peer: &PublicKey,
        options: Options,
        wait: Duration,
    ) -> Result<Self, NetError> {
        Endpoint::of(options).connect(address, identity, peer, wait)
    }
}

impl Endpoint {
    /// As [`Connection::connect`].
    pub fn connect(
        &self,
        address: &str,
        identity: &Identity,
        peer: &PublicKey,
        wait: Duration,
    ) -> Result<Connection, NetError> {
        Caller::new(address, identity, peer, self.clone())?.connect(&system_resolver(), wait)
    }
}

struct Caller<'a> {
    /// As it was given, for messages.
    address: &'a str,
    identity: &'a Identity,
    peer: &'a PublicKey,
    config: Arc<ClientConfig>,
    endpoint: Endpoint,
}

impl<'a> Caller<'a> {
    fn new(
        address: &'a str,
        identity: &'a Identity,
        peer: &'a PublicKey,
        endpoint: Endpoint,
    ) -> Result<Self, NetError> {
        Ok(Self { address, identity, peer, config: tls::client(identity, peer)?, endpoint })
    }

    fn connect(&self, resolver: &Resolver, wait: Duration) -> Result<Connection, NetError> {
        let start = Instant::now();
        let address = Address::parse(self.address)?;
        if address.port() == 0 {
            return Err(NetError::Address(format!(
                "cannot connect to {}: the address has port 0",
                self.address
            )));
        }
        let (first_hop, longest_retry) = match &self.endpoint.proxy {
            Some(proxy) => (Address::parse(&proxy.address)?, LONGEST_RETRY_BY_PROXY),
            None => (address, LONGEST_RETRY),
        };
        let unanswered = |cause: String| {
            format!("no peer answered at {} within {} s: {cause}", self.route(), seconds(wait))
        };
        let mut delay = FIRST_RETRY;
        loop {
            // A container's name often has no address, or an old one, until the container starts.
            let last = match first_hop.resolve(resolver, &self.endpoint) {
                Ok(targets) => match self.try_each(&targets) {
                    Err(NetError::NoPeer(cause)) => NetError::NoPeer(unanswered(cause)),
                    outcome => return outcome,
                },
                Err(NetError::Address(cause)) => NetError::Address(unanswered(cause)),
                Err(other) => return Err(other),
            };
            let left = wait.checked_sub(start.elapsed()).ok_or(last)?;
            let until = Instant::now() + delay.min(left);
            while let Some(rest) = until.checked_duration_since(Instant::now()) {
                self.endpoint.check_cancel()?;
                std::thread::sleep(rest.min(TICK));
            }
            delay = (2 * delay).min(longest_retry);
        }
    }

    fn route(&self) -> String {
        let through = self.endpoint.proxy.as_ref().map(|proxy| format!(" through {proxy}"));
        format!("{}{}", self.address, through.unwrap_or_default())
    }

    /// One round of attempts. It fails with [`NetError::NoPeer`] if another round may do better.
    fn try_each(&self, targets: &[SocketAddr]) -> Result<Connection, NetError> {
        let Self { address, identity, peer, endpoint, .. } = self;
        let mut fatal = None;
        let mut last = String::new();
        for &target in targets {
            let mut group = [0; 16];
            fill_random(&mut group)?;
            let failure = match self.call_all(target, group) {
                Ok(sockets) => return Ok(Connection::over(sockets, endpoint)?),
                Err(failure) => failure,
            };
            endpoint.check_cancel()?;
            // Another of the host's addresses may still lead to the peer.
            match failure {
                Failure::UnknownKey(found) => {
                    fatal = Some(NetError::Key(format!(
                        "the peer at {address} has the wrong key: its fingerprint is {found}, but we expect {}",
                        peer.fingerprint()
                    )))
                }
                Failure::Refused => {
                    fatal = Some(NetError::Key(format!(
                        "the peer at {address} does not accept our key, whose fingerprint is {}",
                        identity.public().fingerprint()
                    )))
                }
                Failure::Foreign(cause) => {
                    fatal = fatal.or(Some(NetError::Address(format!(
                        "what answers at {address} is not the peer: {cause}"
                    ))))
                }
                Failure::Proxy { may_pass: false, .. } => {
                    fatal = Some(NetError::Address(format!(
                        "cannot connect to {}: {failure}",
                        self.route()
                    )))
                }
                passing => last = passing.to_string(),
            }
        }
        Err(fatal.unwrap_or(NetError::NoPeer(last)))
    }

    /// Opens all the sockets of a connection. The first shows how long the link is.
    fn call_all(&self, target: SocketAddr, group: [u8; 16]) -> Result<Vec<Watched>, Failure> {
        let started = Instant::now();
        let mut first = Some(self.dial(target)?);
        // On loopback, any delay is only the scheduler's.
        let is_local = target.ip().is_loopback() && self.endpoint.proxy.is_none();
        let round_trip = if is_local { Duration::ZERO } else { started.elapsed() };
        let count = self.endpoint.options.sockets_for(round_trip);
        let call = |index: usize| {
            let line = first.take().map_or_else(|| self.dial(target), Ok)?;
            self.greet(line, &Hello { version: VERSION, group, index, count })
        };
        (0..count).map(call).collect()
    }

    /// A socket that leads to the peer. `target` is the proxy, if there is one.
    fn dial(&self, target: SocketAddr) -> Result<(TcpStream, Watcher), Failure> {
        let Some(proxy) = &self.endpoint.proxy else { return self.reach(target) };
        let passing = |why: String| Failure::Proxy { why, may_pass: true };
        let (socket, watcher) =
            self.reach(target).map_err(|why| passing(format!("cannot be reached: {why}")))?;
        let mut line = ToProxy { caller: self, socket, watcher, started: Instant::now() };
        let peer = Address::parse(self.address).map_err(io::Error::other)?;
        proxy.open_tunnel(&mut line, &peer).map_err(|failure| match failure {
            Failure::Stalled => passing("does not answer".into()),
            Failure::Closed | Failure::Io(_) => {
                passing("cut the line before the tunnel was open".into())
            }
            refusal => refusal,
        })?;
        Ok((line.socket, line.watcher))
    }

    fn reach(&self, target: SocketAddr) -> Result<(TcpStream, Watcher), Failure> {
        let mut socket = TcpStream::connect(target)?;
        let mut watcher = Watcher::of(&mut socket)?;
        self.until(Instant::now(), &mut watcher, || {
            Ok(is_connected(&socket).map_err(Failure::Io)?.then_some(()))
        })?
        .ok_or(Failure::Io(ErrorKind::TimedOut.into()))?;
        socket.set_nodelay(true)?;
        Ok((socket, watcher))
    }

    /// Takes a socket as far as the listener's welcome.
    fn greet(
        &self,
        (socket, mut watcher): (TcpStream, Watcher),
        hello: &Hello,
    ) -> Result<Watched, Failure> {
        let session = ClientConnection::new(self.config.clone(), socket.peer_addr()?.ip().into())
            .map_err(io::Error::other)?;
        let mut handshake = Handshake::new(Tls::new(socket, session.into()));
        // rustls holds this back until the listener has proved its key.
        handshake.tls.write(&[IoSlice::new(&hello.to_bytes())])?;
        let [version] = self
            .until(Instant::now(), &mut watcher, || handshake.advance())?
            .ok_or(Failure::Stalled)?;
        if version != hello.version {
            return Err(Failure::other_version(hello.version, version));
        }
        Ok(Watched { stream: Stream::Tls(handshake.tls), watcher })
    }

    /// Repeats `step` until it yields, or gives `None` when out of time or interrupted.
    fn until<T>(
        &self,
        start: Instant,
        watcher: &mut Watcher,
        mut step: impl FnMut() -> Result<Option<T>, Failure>,
    ) -> Result<Option<T>, Failure> {
        while self.endpoint.check_cancel().is_ok()
            && start.elapsed() <= self.endpoint.options.handshake_time()
        {
            if let Some(done) = step()? {
                return Ok(Some(done));
            }
            pause(&mut watcher.poll, TICK)?;
        }
        Ok(None)
    }
}

/// A socket on which a tunnel is being asked for. All of that has the time of one handshake.
struct ToProxy<'a> {
    caller: &'a Caller<'a>,
    socket: TcpStream,
    watcher: Watcher,
    started: Instant,
}

impl ToProxy<'_> {
    /// Calls `transfer`, with the count so far, until it has moved `len` bytes.
    fn move_all(
        &mut self,
        len: usize,
        mut transfer: impl FnMut(&mut TcpStream, usize) -> io::Result<usize>,
    ) -> Result<(), Failure> {
        let mut done = 0;
        let step = || {
            while done < len {
                match transfer(&mut self.socket, done) {
                    Ok(0) => return Err(Failure::Closed),
                    Ok(count) => done += count,
                    Err(error) if error.kind() == ErrorKind::WouldBlock => return Ok(None),
                    Err(error) => return Err(error.into()),
                }
            }
            Ok(Some(()))
        };
        self.caller.until(self.started, &mut self.watcher, step)?.ok_or(Failure::Stalled)
    }
}

impl Line for ToProxy<'_> {
    fn send(&mut self, bytes: &[u8]) -> Result<(), Failure> {
        self.move_all(bytes.len(), |socket, done| socket.write(&bytes[done..]))
    }

    fn receive(&mut self, bytes: &mut [u8]) -> Result<(), Failure> {
        self.move_all(bytes.len(), |socket, done| socket.read(&mut bytes[done..]))
    }
}

fn is_connected(socket: &TcpStream) -> io::Result<bool> {
    socket.take_error()?.map_or(Ok(()), Err)?;
    match socket.peer_addr() {
        // Calling a local port that nobody holds can be given that very port, and reach itself.
        Ok(peer) if peer == socket.local_addr()? => Err(ErrorKind::ConnectionRefused.into()),
        Err(error) if error.kind() == ErrorKind::NotConnected => Ok(false),
        outcome => outcome.map(|_| true),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Listener;
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

    const WAIT: Duration = Duration::from_secs(20);

    /// It admits its own key, which the tests also call with.
    fn listen(identity: &Identity) -> Listener {
        Listener::bind("127.0.0.1:0", identity, &[identity.public()], Options::default()).unwrap()
    }

    fn connect(
        address: &str,
        identity: &Identity,
        resolver: Resolver,
        wait: Duration,
    ) -> Result<(), NetError> {
        let peer = identity.public();
        Caller::new(address, identity, &peer, Endpoint::of(Options::default()))?
            .connect(&resolver, wait)
            .map(drop)
    }

    #[test]
    fn a_name_is_looked_up_on_each_try() {
        let identity = Identity::generate().unwrap();
        let mut listener = listen(&identity);
        let current = listener.local_addr();
        let stale = listen(&identity).local_addr();
        let tries = AtomicUsize::new(0);
        let resolver: Resolver = Arc::new(move |host, port| {
            assert_eq!((host, port), ("late.invalid", 7700));
            match tries.fetch_add(1, Relaxed) {
                0 => Err(io::Error::other("no such host")),
                1 => Ok(Vec::new()),
                2 => Ok(vec![stale]),
                _ => Ok(vec![current]),
            }
        });
        std::thread::scope(|scope| {
            scope.spawn(|| listener.accept(Some(WAIT), |_, _| ()).map(drop).unwrap());
            assert_eq!(connect("late.invalid:7700", &identity, resolver, WAIT), Ok(()));
        });
    }

    #[test]
    fn a_name_that_never_resolves_is_the_cause() {
        let identity = Identity::generate().unwrap();
        let resolver: Resolver = Arc::new(|_, _| Err(io::Error::other("no such host")));
        let outcome = connect("never.invalid:7700", &identity, resolver, WAIT / 1000);
        let expected = "no peer answered at never.invalid:7700 within 0.02 s: \
            cannot find the host \"never.invalid\": no such host";
        assert_eq!(outcome, Err(NetError::Address(expected.into())));
    }

    #[test]
    fn a_malformed_address_is_not_waited_for() {
        let identity = Identity::generate().unwrap();
        for bad in ["a.invalid", "a.invalid:x", "a.invalid:0", ":1", "tcp://a.invalid:1", "a b:1"] {
            let resolver: Resolver = Arc::new(|_, _| Ok(Vec::new()));
            let why = connect(bad, &identity, resolver, WAIT).unwrap_err().to_string();
            assert!(why.starts_with("cannot") && why.contains(bad), "{why}");
        }
    }

    #[test]
    fn both_sides_name_both_versions_of_the_transport() {
        let identity = Identity::generate().unwrap();
        let peer = identity.public();
        let mut listener = listen(&identity);
        let target = listener.local_addr();
        let caller = Caller::new("", &identity, &peer, Endpoint::of(Options::default())).unwrap();
        let later = VERSION + 1;
        let hello = Hello { version: later, group: [0; 16], index: 0, count: 1 };
        let mut causes = Vec::new();
        std::thread::scope(|scope| {
            let call = scope.spawn(|| {
                caller
                    .dial(target)
                    .and_then(|line| caller.greet(line, &hello))
                    .err()
                    .unwrap()
                    .to_string()
            });
            while !call.is_finished() {
                assert!(listener.accept(Some(TICK), |_, why| causes.push(why.to_owned())).is_err());
            }
            causes.push(call.join().unwrap());
        });
        assert!(causes[0].ends_with(&format!("version {later}, and ours {VERSION}")), "{causes:?}");
        assert!(causes[1].ends_with(&format!("version {VERSION}, and ours {later}")), "{causes:?}");
    }
}
