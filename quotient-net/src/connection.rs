//! The protocol's side of the event loops.

use crate::doorbell::{Doorbell, News};
use crate::event_loop::{Command, Event, EventLoop};
use crate::frame::{Outgoing, Reader};
use crate::options::TICK;
use crate::shaper::Shaper;
use crate::stream::Stream;
use crate::watcher::{Watched, Watcher};
use crate::{Endpoint, NetError, Options};
use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, unbounded};
use mio::net::TcpStream;
use quotient_core::Channel;
use std::collections::VecDeque;
use std::io;
use std::net::{Ipv4Addr, TcpListener};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::thread::JoinHandle;
use std::time::Instant;

/// A post waits while more than this is queued for a socket.
const QUEUED_BYTES: usize = 1 << 23;
/// The most that is kept in buffers for reuse, for each socket.
const SPARE_BYTES: usize = 1 << 24;
/// A smaller buffer is not kept for reuse.
const SMALLEST_SPARE: usize = 1 << 15;

/// An event loop needs little stack, and a server has one for each of its clients' sockets.
const STACK_BYTES: usize = 1 << 18;

/// One socket and its thread.
struct Lane {
    commands: Option<Sender<Command>>,
    events: Receiver<Event>,
    doorbell: Arc<Doorbell>,
    thread: Option<JoinHandle<()>>,
    queued: usize,
    received: VecDeque<Vec<u8>>,
    /// Why the loop ended. Other lanes may still hold messages of a peer that has closed.
    ended: Option<NetError>,
}

impl Lane {
    fn start(
        socket: Watched,
        endpoint: Endpoint,
        end: Arc<OnceLock<NetError>>,
    ) -> io::Result<Self> {
        let Watched { mut stream, watcher: Watcher { poll, waker } } = socket;
        stream.socket().set_nodelay(true)?;
        let (to_loop, commands) = unbounded();
        let (events, from_loop) = unbounded();
        let queue = VecDeque::new();
        let reader = Reader::default();
        let own_doorbell = Arc::new(Doorbell::new(waker));
        let doorbell = own_doorbell.clone();
        let event_loop =
            EventLoop { stream, poll, doorbell, commands, events, endpoint, queue, reader };
        let thread = std::thread::Builder::new()
            .name("event loop".into())
            .stack_size(STACK_BYTES)
            .spawn(move || event_loop.run(&end))?;
        Ok(Self {
            commands: Some(to_loop),
            events: from_loop,
            doorbell: own_doorbell,
            thread: Some(thread),
            queued: 0,
            received: VecDeque::new(),
            ended: None,
        })
    }

    /// A loop that has ended takes no commands, and its last event says why.
    fn command(&self, command: Command) {
        let news = if matches!(command, Command::Expect(_)) { News::Buffer } else { News::Work };
        if self.commands.as_ref().is_some_and(|sender| sender.send(command).is_ok()) {
            self.doorbell.ring(news);
        }
    }
}

/// A [`Channel`] over one or more sockets, which take messages in turn.
///
/// Dropping it sends what is queued, and then closes it.
pub struct Connection {
    lanes: Vec<Lane>,
    /// The parts of a connection share their link.
    shaper: Option<Arc<Mutex<Shaper>>>,
    /// Why the first of the loops ended.
    end: Arc<OnceLock<NetError>>,
    posts: usize,
    /// For each post not yet collected, the lane on which the peer's message comes, or `None` if
    /// that message is empty.
    awaited: VecDeque<Option<usize>>,
    spare: Vec<Vec<u8>>,
    failure: Option<NetError>,
    endpoint: Endpoint,
}

impl Connection {
    pub(crate) fn over(sockets: Vec<Watched>, endpoint: &Endpoint) -> io::Result<Self> {
        let end = Arc::<OnceLock<NetError>>::default();
        let lanes = sockets
            .into_iter()
            .map(|socket| Lane::start(socket, endpoint.clone(), end.clone()))
            .collect::<io::Result<_>>()?;
        let shaper = endpoint.options.emulate.map(|link| Arc::new(Shaper::new(link).into()));
        Ok(Self::of_lanes(lanes, shaper, end, endpoint))
    }

    fn of_lanes(
        lanes: Vec<Lane>,
        shaper: Option<Arc<Mutex<Shaper>>>,
        end: Arc<OnceLock<NetError>>,
        endpoint: &Endpoint,
    ) -> Self {
        Self {
            lanes,
            shaper,
            end,
            posts: 0,
            awaited: VecDeque::new(),
            spare: Vec::new(),
            failure: None,
            endpoint: endpoint.clone(),
        }
    }

    /// How many sockets it has. The peer's has as many.
    pub fn sockets(&self) -> usize {
        self.lanes.len()
    }

    /// Lends `work` so many connections, among which the sockets are dealt out. The peer must do the
    /// same at the same point, with nothing left to collect. Once `work` has failed, this
    /// connection is fit only to [`flush`](Self::flush) and [`stop`](Self::stop).
    ///
    /// # Panics
    /// Unless `count` is from 1 to the number of [`sockets`](Self::sockets).
    pub fn in_parts<T>(&mut self, count: usize, work: impl FnOnce(&mut [Self]) -> T) -> T {
        assert!((1..=self.sockets()).contains(&count), "each part needs a socket");
        let mut part = |left: usize| {
            let lanes = self.lanes.drain(..self.lanes.len().div_ceil(left)).collect();
            Self::of_lanes(lanes, self.shaper.clone(), self.end.clone(), &self.endpoint)
        };
        let mut parts = Vec::from_iter((1..=count).rev().map(&mut part));
        let outcome = work(&mut parts);
        parts.iter_mut().for_each(|part| self.lanes.append(&mut part.lanes));
        outcome
    }

    /// Tells why the connection has ended, if it has, to a thread that is waiting for something else.
    pub fn watch(&self) -> impl Fn() -> Option<NetError> + Send + Sync + use<> {
        let end = self.end.clone();
        move || end.get().cloned()
    }

    /// Both ends of a connection within this process, over `sockets` loopback sockets.
    /// These alone are not encrypted.
    pub fn loopback(sockets: usize, options: Options) -> io::Result<[Self; 2]> {
        Endpoint::of(options).loopback(sockets)
    }

    /// Waits until all that has been posted is on its way.
    pub fn flush(&mut self) -> Result<(), NetError> {
        (0..self.lanes.len()).try_for_each(|lane| self.wait(lane, |lane| lane.queued == 0))
    }

    /// Tells the peer why this party stops, and closes the connection. Messages that are not yet on
    /// their way are dropped.
    pub fn stop(self, reason: &str) {
        self.lanes.iter().for_each(|lane| lane.command(Command::Stop(reason.to_owned())));
    }

    fn handle(&mut self, lane: usize, event: Event) {
        match event {
            Event::Received(message) => self.lanes[lane].received.push_back(message),
            Event::Sent(buffer) => {
                self.lanes[lane].queued -= buffer.len();
                self.recycle(buffer);
            }
            Event::Failed(failure) => self.lanes[lane].ended = Some(failure),
        }
    }

    /// Fails if this party is interrupted, or if nothing more can pass over `lane`.
    fn check(&mut self, lane: usize) -> Result<(), NetError> {
        self.endpoint.check_cancel()?;
        self.failure = self.failure.take().or_else(|| self.lanes[lane].ended.clone());
        self.failure.clone().map_or(Ok(()), Err)
    }

    /// Handles a lane's events until it is `ready`.
    fn wait(&mut self, lane: usize, ready: impl Fn(&Lane) -> bool) -> Result<(), NetError> {
        let started = Instant::now();
        while !ready(&self.lanes[lane]) {
            self.check(lane)?;
            if let Some(patience) =
                self.endpoint.options.patience.filter(|&patience| started.elapsed() > patience)
            {
                return Err(NetError::Idle(patience));
            }
            match self.lanes[lane].events.recv_timeout(TICK) {
                Ok(event) => self.handle(lane, event),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => {
                    self.handle(lane, Event::Failed(NetError::Closed))
                }
            }
        }
        Ok(())
    }
}

impl Endpoint {
    /// As [`Connection::loopback`].
    pub fn loopback(&self, sockets: usize) -> io::Result<[Connection; 2]> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
        let mut ends = [Vec::new(), Vec::new()];
        for _ in 0..sockets.max(1) {
            let near = std::net::TcpStream::connect(listener.local_addr()?)?;
            let far = loop {
                // Another process may have found the port first.
                let (far, address) = listener.accept()?;
                if address == near.local_addr()? {
                    break far;
                }
            };
            for (end, stream) in ends.iter_mut().zip([near, far]) {
                stream.set_nonblocking(true)?;
                let mut socket = TcpStream::from_std(stream);
                let watcher = Watcher::of(&mut socket)?;
                end.push(Watched { stream: Stream::Plain(socket), watcher });
            }
        }
        let [first, second] = ends.map(|sockets| Connection::over(sockets, self));
        Ok([first?, second?])
    }
}

impl Channel for Connection {
    fn post(&mut self, message: Vec<u8>, expected: usize) -> quotient_core::Result<()> {
        let lane = self.posts % self.lanes.len();
        while let Ok(event) = self.lanes[lane].events.try_recv() {
            self.handle(lane, event);
        }
        // A peer may finish and close before our last posts, if they carry nothing either way.
        if message.is_empty() && expected == 0 && self.lanes[lane].ended == Some(NetError::Closed) {
            self.endpoint.check_cancel()?;
        } else {
            self.check(lane)?;
        }
        self.posts += 1;
        self.awaited.push_back((expected > 0).then_some(lane));
        let expect = (expected > 0).then(|| Command::Expect(self.buffer(expected)));
        self.lanes[lane].queued += message.len();
        let len = message.len();
        let mut frame = Outgoing::message(message);
        frame.due = self.shaper.as_ref().map(|shaper| {
            shaper.lock().unwrap_or_else(PoisonError::into_inner).arrival(Instant::now(), len)
        });
        let commands = expect.into_iter().chain((len > 0).then_some(Command::Send(frame)));
        commands.for_each(|command| self.lanes[lane].command(command));
        Ok(self.wait(lane, |lane| lane.queued <= QUEUED_BYTES)?)
    }

    fn collect(&mut self) -> quotient_core::Result<Vec<u8>> {
        let Some(lane) = self.awaited.pop_front().flatten() else { return Ok(Vec::new()) };
        self.wait(lane, |lane| !lane.received.is_empty())?;
        Ok(self.lanes[lane].received.pop_front().unwrap_or_default())
    }

    fn buffer(&mut self, len: usize) -> Vec<u8> {
        let fits = |buffer: &Vec<u8>| (len..=2 * len).contains(&buffer.capacity());
        // A buffer of exactly this length is best. Growing another means clearing the new bytes, on
        // the one thread that all others wait for.
        let exact = self.spare.iter().rposition(|buffer| buffer.len() == len);
        let Some(index) = exact.or_else(|| self.spare.iter().rposition(fits)) else {
            return vec![0; len];
        };
        let mut buffer = self.spare.remove(index);
        buffer.resize(len, 0);
        buffer
    }

    fn recycle(&mut self, message: Vec<u8>) {
        if message.capacity() >= SMALLEST_SPARE {
            self.spare.push(message);
            while self.spare.iter().map(Vec::capacity).sum::<usize>()
                > SPARE_BYTES * self.lanes.len()
            {
                self.spare.remove(0);
            }
        }
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        for lane in &mut self.lanes {
            lane.commands = None;
            lane.doorbell.ring(News::Work);
        }
        for thread in self.lanes.iter_mut().filter_map(|lane| lane.thread.take()) {
            thread.join().ok();
        }
    }
}
