//! The side that waits. Nothing a caller does can end or block the wait.

use crate::address::{Address, system_resolver};
use crate::handshake::{Failure, HELLO_BYTES, Handshake, Hello, VERSION, WELCOME};
use crate::options::{MAX_SOCKETS, TICK};
use crate::stream::{Stream, Tls};
use crate::text::seconds;
use crate::watcher::{Watched, Watcher, pause};
use crate::{Connection, Endpoint, Identity, NetError, Options, PublicKey, tls};
use mio::net::{TcpListener, TcpStream};
use mio::{Interest, Poll, Token};
use rustls::{ServerConfig, ServerConnection};
use std::collections::VecDeque;
use std::io::{self, ErrorKind, IoSlice};
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// The most handshakes at once.
const HANDSHAKES: usize = 256;
/// A younger handshake is not ended to make room. Newer callers wait in the system's queue instead,
/// so that a burst of honest ones loses none. Even a full queue of 4,096 strangers is then gone before
/// a caller behind them gives up.
const GRACE: Duration = Duration::from_millis(500);
/// The most connections that still lack some of their sockets. Each has shown an allowed key.
const GROUPS: usize = 4096;
/// How many sockets are taken in before those in hand get their turn.
const BATCH: usize = 16;
/// The shortest pause between two tries of the handshakes.
const SHORTEST_PAUSE: Duration = Duration::from_millis(1);

type TurnedAway<'a> = &'a mut dyn FnMut(SocketAddr, &str);

/// A connection, the index of its key among those allowed, and where it comes from.
type Accepted = (Connection, usize, SocketAddr);

struct Pending {
    handshake: Handshake<HELLO_BYTES>,
    from: SocketAddr,
    since: Instant,
}

/// The sockets of one connection so far. Strangers cannot evict them.
struct Group {
    id: [u8; 16],
    key: usize,
    count: usize,
    sockets: Vec<Watched>,
    from: SocketAddr,
    since: Instant,
}

/// A port at which the holders of certain keys may connect.
pub struct Listener {
    socket: TcpListener,
    local: SocketAddr,
    /// For `socket` alone.
    poll: Poll,
    config: Arc<ServerConfig>,
    allowed: Vec<PublicKey>,
    endpoint: Endpoint,
    /// This and `groups` have their oldest first.
    pending: VecDeque<Pending>,
    groups: VecDeque<Group>,
}

impl Endpoint {
    /// As [`Listener::bind`].
    pub fn listen(
        &self,
        address: &str,
        identity: &Identity,
        allowed: &[PublicKey],
    ) -> Result<Listener, NetError> {
        let mut bound = Err(ErrorKind::AddrNotAvailable.into());
        for target in Address::parse(address)?.resolve(&system_resolver(), self)? {
            bound = TcpListener::bind(target);
            // If the port is taken at this address, callers would reach whoever holds it there. So
            // no later address is tried.
            if bound.as_ref().err().is_none_or(|error| error.kind() == ErrorKind::AddrInUse) {
                break;
            }
        }
        let mut socket = bound
            .map_err(|error| NetError::Address(format!("cannot listen on {address}: {error}")))?;
        let poll = Poll::new()?;
        poll.registry().register(&mut socket, Token(0), Interest::READABLE)?;
        Ok(Listener {
            local: socket.local_addr()?,
            socket,
            poll,
            config: tls::server(identity, allowed)?,
            allowed: allowed.to_vec(),
            endpoint: self.clone(),
            pending: VecDeque::new(),
            groups: VecDeque::new(),
        })
    }
}

impl Listener {
    /// Listens on `address` (`host:port`), at the first of the host's addresses that can be bound.
    pub fn bind(
        address: &str,
        identity: &Identity,
        allowed: &[PublicKey],
        options: Options,
    ) -> Result<Self, NetError> {
        Endpoint::of(options).listen(address, identity, allowed)
    }

    /// The address listened on, with the port that was chosen if 0 was asked for.
    pub fn local_addr(&self) -> SocketAddr {
        self.local
    }

    /// The next connection, the index of its key among those allowed, and where it comes from.
    ///
    /// It fails with [`NetError::NoPeer`] after `wait`, if there is one. Each caller that is not
    /// admitted goes to `turned_away`, with the cause. Handshakes advance only during this call,
    /// and carry over to the next.
    pub fn accept(
        &mut self,
        wait: Option<Duration>,
        mut turned_away: impl FnMut(SocketAddr, &str),
    ) -> Result<(Connection, usize, SocketAddr), NetError> {
        let start = Instant::now();
        loop {
            self.endpoint.check_cancel()?;
            let more = self.take_in(&mut turned_away);
            if let Some(accepted) = self.advance(&mut turned_away) {
                return Ok(accepted);
            }
            let wait = wait.unwrap_or(Duration::MAX);
            let Some(left) = wait.checked_sub(start.elapsed()) else {
                let why = format!("no peer connected to {} within {} s", self.local, seconds(wait));
                return Err(NetError::NoPeer(why));
            };
            if !more {
                let time = left.min(self.pause_time());
                pause(&mut self.poll, time)?;
            }
        }
    }

    /// How long to sleep before the handshakes are tried again. They must be polled, since a
    /// stranger's socket gets no [`Watcher`]. An eighth of the newest one's age delays it little,
    /// and makes those that stall cheap.
    fn pause_time(&self) -> Duration {
        let newest = self.pending.back();
        newest.map_or(TICK, |newest| (newest.since.elapsed() / 8).clamp(SHORTEST_PAUSE, TICK))
    }

    /// Starts handshakes with new callers, and returns whether more may be waiting.
    fn take_in(&mut self, turned_away: TurnedAway) -> bool {
        for _ in 0..BATCH {
            if self.pending.len() >= HANDSHAKES {
                if self.pending[0].since.elapsed() < GRACE {
                    return false;
                }
                self.evict(turned_away);
            }
            match self.socket.accept() {
                Ok((socket, from)) => match self.begin(socket) {
                    Ok(handshake) => {
                        self.pending.push_back(Pending { handshake, from, since: Instant::now() })
                    }
                    Err(error) => turned_away(from, &Failure::from(error).to_string()),
                },
                Err(error) if error.kind() == ErrorKind::WouldBlock => return false,
                Err(error) if error.kind() == ErrorKind::ConnectionAborted => {}
                // Most likely out of file descriptors. The newest caller keeps its chance.
                Err(_) => return self.pending.len() > 1 && self.evict(turned_away),
            }
        }
        true
    }

    fn begin(&self, socket: TcpStream) -> io::Result<Handshake<HELLO_BYTES>> {
        socket.set_nodelay(true)?;
        let session = ServerConnection::new(self.config.clone()).map_err(io::Error::other)?;
        Ok(Handshake::new(Tls::new(socket, session.into())))
    }

    fn evict(&mut self, turned_away: TurnedAway) -> bool {
        let Some(oldest) = self.pending.pop_front() else { return false };
        turned_away(oldest.from, "its handshake stalled, and newer callers needed the room");
        true
    }

    /// Tries every handshake, as they are few.
    fn advance(&mut self, turned_away: TurnedAway) -> Option<Accepted> {
        let limit = self.endpoint.options.handshake_time();
        let mut at = 0;
        while let Some(pending) = self.pending.get_mut(at) {
            let hello = match pending.handshake.advance() {
                Ok(None) if pending.since.elapsed() <= limit => {
                    at += 1;
                    continue;
                }
                outcome => outcome.and_then(|hello| hello.ok_or(Failure::Stalled)),
            };
            let Pending { handshake, from, .. } = self.pending.remove(at)?;
            match hello.and_then(|hello| self.admit(handshake.tls, hello, from, turned_away)) {
                Ok(None) => {}
                Ok(accepted) => return accepted,
                Err(failure) => turned_away(from, &failure.to_string()),
            }
        }
        while let Some(oldest) = self.groups.front()
            && (self.groups.len() > GROUPS || oldest.since.elapsed() > limit)
        {
            turned_away(oldest.from, "it stalled before it had opened all its sockets");
            self.groups.pop_front();
        }
        None
    }

    /// Welcomes a socket to its group, and returns the connection if that makes it whole.
    fn admit(
        &mut self,
        mut tls: Box<Tls>,
        hello: [u8; HELLO_BYTES],
        from: SocketAddr,
        turned_away: TurnedAway,
    ) -> Result<Option<Accepted>, Failure> {
        let Hello { version, group: id, index, count } = Hello::from_bytes(hello);
        if version != VERSION {
            // The answer tells the caller our version, if it can still be told.
            welcome(&mut tls).ok();
            return Err(Failure::other_version(VERSION, version));
        }
        let key = tls.peer().and_then(|peer| self.allowed.iter().position(|key| *key == peer));
        let key = key.ok_or_else(|| Failure::Foreign("it showed no key".into()))?;
        let known = self.groups.iter().position(|group| (group.id, group.key) == (id, key));
        let since = Instant::now();
        let new = Group { id, key, count, sockets: Vec::new(), from, since };
        let mut group = known.and_then(|at| self.groups.remove(at)).unwrap_or(new);
        // The caller opens each socket once the one before is welcomed.
        let is_next = (group.sockets.len(), group.count) == (index, count);
        if !is_next || !(1..=MAX_SOCKETS).contains(&count) {
            return Err(Failure::Foreign("its sockets do not make up one connection".into()));
        }
        let watcher = self.watch(tls.socket(), turned_away)?;
        welcome(&mut tls)?;
        group.sockets.push(Watched { stream: Stream::Tls(tls), watcher });
        if group.sockets.len() < count {
            self.groups.push_back(Group { since, ..group });
            return Ok(None);
        }
        Ok(Some((Connection::over(group.sockets, &self.endpoint)?, key, group.from)))
    }

    /// Evicts strangers if they hold the file descriptors that a watcher needs. This comes before
    /// the welcome, because until then a caller that is dropped tries again.
    fn watch(&mut self, socket: &mut TcpStream, turned_away: TurnedAway) -> io::Result<Watcher> {
        loop {
            match Watcher::of(socket) {
                Err(_) if self.evict(turned_away) => {}
                outcome => return outcome,
            }
        }
    }
}

fn welcome(tls: &mut Tls) -> io::Result<()> {
    tls.write(&[IoSlice::new(&WELCOME)])?;
    tls.flush()
}
