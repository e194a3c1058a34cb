//! The side that calls.

use crate::handshake::{Failure, Handshake, Hello, WELCOME, pause};
use crate::identity::fill_random;
use crate::options::{MAX_SOCKETS, TICK};
use crate::stream::{Stream, Tls};
use crate::{Connection, Identity, NetError, Options, PublicKey, address, tls};
use mio::net::TcpStream;
use mio::{Interest, Poll, Token};
use rustls::{ClientConfig, ClientConnection};
use std::io::{self, ErrorKind, IoSlice};
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// The pause between attempts doubles from the first of these to the second. Local.
const RETRY: [Duration; 2] = [Duration::from_millis(5), Duration::from_millis(250)];

impl Connection {
    /// Connects to the [`Listener`](crate::Listener) at `address` (`host:port`), which must hold
    /// the key `peer`, and returns once it has accepted ours.
    ///
    /// While nobody answers, it tries each of the host's addresses again until `wait` has passed.
    /// A round of attempts that has begun is finished. A wrong key or a bad address fails at once.
    pub fn connect(
        address: &str,
        identity: &Identity,
        peer: &PublicKey,
        options: Options,
        wait: Duration,
    ) -> Result<Self, NetError> {
        let start = Instant::now();
        let targets = address::resolve(address, &options)?;
        if targets.iter().any(|target| target.port() == 0) {
            return Err(NetError::Address(format!(
                "cannot connect to {address}: the address has port 0"
            )));
        }
        let mut caller =
            Caller { config: tls::client(identity, peer)?, poll: Poll::new()?, options };
        let mut delay = RETRY[0];
        loop {
            let (mut fatal, mut last) = (None, String::new());
            for &target in &targets {
                let mut group = [0; 16];
                fill_random(&mut group)?;
                let count = options.sockets.clamp(1, MAX_SOCKETS);
                let streams =
                    (0..count).map(|index| caller.call(target, &Hello { group, index, count }));
                let failure = match streams.collect() {
                    Ok(streams) => return Ok(Self::over(streams, options)?),
                    Err(failure) => failure,
                };
                options.check_cancel()?;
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
                    passing => last = passing.cause(),
                }
            }
            fatal.map_or(Ok(()), Err)?;
            let Some(left) = wait.checked_sub(start.elapsed()) else {
                return Err(NetError::NoPeer(format!(
                    "no peer answered at {address} within {} s: {last}",
                    wait.as_secs_f32()
                )));
            };
            let until = Instant::now() + delay.min(left);
            while let Some(rest) = until.checked_duration_since(Instant::now()) {
                options.check_cancel()?;
                std::thread::sleep(rest.min(TICK));
            }
            delay = (2 * delay).min(RETRY[1]);
        }
    }
}

struct Caller {
    config: Arc<ClientConfig>,
    poll: Poll,
    options: Options,
}

impl Caller {
    /// Opens one socket, as far as the listener's welcome.
    fn call(&mut self, target: SocketAddr, hello: &Hello) -> Result<Stream, Failure> {
        let mut socket = TcpStream::connect(target)?;
        self.poll.registry().register(
            &mut socket,
            Token(0),
            Interest::READABLE | Interest::WRITABLE,
        )?;
        self.until(|| is_connected(&socket).map(|yes| yes.then_some(())).map_err(Failure::Io))?
            .ok_or(Failure::Io(ErrorKind::TimedOut.into()))?;
        socket.set_nodelay(true)?;
        let session = ClientConnection::new(self.config.clone(), target.ip().into())
            .map_err(io::Error::other)?;
        let mut handshake = Handshake::new(Tls::new(socket, session.into()));
        // rustls holds this back until the listener has proved its key.
        handshake.tls.write(&[IoSlice::new(&hello.to_bytes())])?;
        if self.until(|| handshake.advance())?.ok_or(Failure::Stalled)? != WELCOME {
            return Err(Failure::other_version());
        }
        self.poll.registry().deregister(handshake.tls.socket())?;
        Ok(Stream::Tls(handshake.tls))
    }

    /// Repeats `step` until it yields, or gives `None` when out of time or interrupted.
    fn until<T>(
        &mut self,
        mut step: impl FnMut() -> Result<Option<T>, Failure>,
    ) -> Result<Option<T>, Failure> {
        let start = Instant::now();
        while self.options.check_cancel().is_ok()
            && start.elapsed() <= self.options.handshake_time()
        {
            if let Some(done) = step()? {
                return Ok(Some(done));
            }
            pause(&mut self.poll, TICK)?;
        }
        Ok(None)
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
