//! The protocol's side of the event loops.

use crate::event_loop::{Command, Event, EventLoop};
use crate::frame::{Outgoing, Reader};
use crate::options::TICK;
use crate::shaper::Shaper;
use crate::stream::Stream;
use crate::watcher::{Watched, Watcher};
use crate::{Endpoint, NetError, Options};
use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, unbounded};
use mio::Waker;
use mio::net::TcpStream;
use quotient_core::Channel;
use std::collections::VecDeque;
use std::io;
use std::net::{Ipv4Addr, TcpListener};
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
    waker: Waker,
    thread: Option<JoinHandle<()>>,
    queued: usize,
    received: VecDeque<Vec<u8>>,
    /// Why the loop ended. Other lanes may still hold messages of a peer that has closed.
    ended: Option<NetError>,
}

impl Lane {
    fn start(socket: Watched, endpoint: Endpoint) -> io::Result<Self> {
        let Watched { mut stream, watcher: Watcher { poll, waker } } = socket;
        stream.socket().set_nodelay(true)?;
        let (to_loop, commands) = unbounded();
        let (events, from_loop) = unbounded();
        let queue = VecDeque::new();
        let reader = Reader::default();
        let event_loop = EventLoop { stream, poll, commands, events, endpoint, queue, reader };
        let thread = std::thread::Builder::new()
            .name("event loop".into())
            .stack_size(STACK_BYTES)
            .spawn(|| event_loop.run())?;
        Ok(Self {
            commands: Some(to_loop),
            events: from_loop,
            waker,
            thread: Some(thread),
            queued: 0,
            received: VecDeque::new(),
            ended: None,
        })
    }

    /// A loop that has ended takes no commands, and its last event says why.
    fn command(&self, commands: impl IntoIterator<Item = Command>) {
        if let Some(sender) = &self.commands {
            commands.into_iter().try_for_each(|command| sender.send(command)).ok();
        }
        self.waker.wake().ok();
    }
}

/// A [`Channel`] over one or more sockets, which take messages in turn.
///
/// Dropping it sends what is queued, and then closes it.
pub struct Connection {
    lanes: Vec<Lane>,
    shaper: Option<Shaper>,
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
        let lanes = sockets
            .into_iter()
            .map(|socket| Lane::start(socket, endpoint.clone()))
            .collect::<io::Result<_>>()?;
        let shaper = endpoint.options.emulate.map(Shaper::new);
        Ok(Self {
            lanes,
            shaper,
            posts: 0,
            awaited: VecDeque::new(),
            spare: Vec::new(),
            failure: None,
            endpoint: endpoint.clone(),
        })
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
        self.lanes.iter().for_each(|lane| lane.command([Command::Stop(reason.to_owned())]));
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
        frame.due = self.shaper.as_mut().map(|shaper| shaper.arrival(Instant::now(), len));
        self.lanes[lane]
            .command(expect.into_iter().chain((len > 0).then_some(Command::Send(frame))));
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
            lane.command([]);
        }
        for thread in self.lanes.iter_mut().filter_map(|lane| lane.thread.take()) {
            thread.join().ok();
        }
    }
}
