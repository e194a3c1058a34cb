//! One socket's thread. It writes and reads at once, sends heartbeats while this party computes,
//! and notices when the peer is gone.

use crate::doorbell::Doorbell;
use crate::frame::{Outgoing, Reader};
use crate::stream::Stream;
use crate::watcher::wait_for_events;
use crate::{Endpoint, NetError};
use crossbeam_channel::{Receiver, Sender, TryRecvError};
use mio::{Events, Poll};
use std::collections::VecDeque;
use std::io::{self, Write};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

/// The time between heartbeats. It is short enough for any timeout that the peer may have chosen.
/// It is also under the 200 ms of silence after which TCP would go back into slow start.
const HEARTBEAT: Duration = Duration::from_millis(80);
/// How long a party that stops waits for its reason to get through.
const LINGER: Duration = Duration::from_secs(3);

pub(crate) enum Command {
    Send(Outgoing),
    /// Gives a buffer for the peer's next message, which must be exactly as long.
    Expect(Vec<u8>),
    /// Drops what is not yet sent, and tells the peer this instead.
    Stop(String),
}

pub(crate) enum Event {
    Received(Vec<u8>),
    /// A message has been written, and its buffer is free.
    Sent(Vec<u8>),
    Failed(NetError),
}

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Open,
    /// The party has dropped the connection, and what it posted is still being written.
    Closing,
    /// All is written, and the peer has yet to close its half.
    HalfClosed,
}

/// How far a socket is through its life, and the times that decide when it ends.
struct Life {
    stage: Stage,
    last_heard: Instant,
    last_beat: Instant,
    deadline: Option<Instant>,
}

impl Life {
    fn begin() -> Self {
        let now = Instant::now();
        Self { stage: Stage::Open, last_heard: now, last_beat: now, deadline: None }
    }

    fn end_soon(&mut self) {
        self.deadline.get_or_insert_with(|| Instant::now() + LINGER);
    }

    fn check(&self, now: Instant, timeout: Duration) -> Result<(), NetError> {
        let is_over = now - self.last_heard > timeout || self.deadline.is_some_and(|end| now > end);
        if is_over { Err(NetError::Silent(timeout)) } else { Ok(()) }
    }
}

pub(crate) struct EventLoop {
    pub(crate) stream: Stream,
    pub(crate) poll: Poll,
    pub(crate) doorbell: Arc<Doorbell>,
    pub(crate) commands: Receiver<Command>,
    pub(crate) events: Sender<Event>,
    pub(crate) endpoint: Endpoint,
    pub(crate) queue: VecDeque<Outgoing>,
    pub(crate) reader: Reader,
}

impl EventLoop {
    /// If it fails, it also notes why in `end`.
    pub(crate) fn run(mut self, end: &OnceLock<NetError>) {
        let Err(mut error) = self.serve() else { return };
        // A peer that stopped has sent its reason. It may still be unread, if messages came before
        // it or if a write failed first.
        if error == NetError::Closed
            && let Err(stopped @ NetError::Stopped(_)) = self.reader.next(&mut self.stream, true)
        {
            error = stopped;
        }
        end.get_or_init(|| error.clone());
        self.report(Event::Failed(error));
    }

    fn report(&self, event: Event) {
        // Nobody listens once the connection is dropped.
        self.events.send(event).ok();
    }

    /// Each round takes the party's commands, writes, reads, and then sleeps until there is more.
    fn serve(&mut self) -> Result<(), NetError> {
        let mut ready = Events::with_capacity(4);
        let mut life = Life::begin();
        let doorbell = self.doorbell.clone();
        loop {
            self.take_commands(&mut life);
            let now = Instant::now();
            self.beat_if_quiet(&mut life, now);
            let (is_flushed, next_due) = self.write()?;
            if life.stage != Stage::Open {
                self.close_gently(&mut life, is_flushed)?;
            }
            let has_read = self.read(life.stage != Stage::Open)?;
            // No heartbeat can be read past a message that has no buffer. The peer then counts as
            // alive for as long as its socket takes all that is due.
            let is_taken = is_flushed || next_due.is_some();
            if has_read || self.reader.is_held_up() && is_taken {
                life.last_heard = now;
            }
            life.check(now, self.endpoint.options.timeout)?;
            doorbell.listening(self.reader.is_held_up(), || {
                match self.take_commands(&mut life) {
                    true => Ok(()),
                    false => self.wait(&mut ready, next_due),
                }
            })?;
        }
    }

    /// Returns whether there were any.
    fn take_commands(&mut self, life: &mut Life) -> bool {
        let mut has_any = false;
        while life.stage == Stage::Open {
            match self.commands.try_recv() {
                Ok(Command::Send(frame)) => self.queue.push_back(frame),
                Ok(Command::Expect(buffer)) => self.reader.posted.push_back(buffer),
                Ok(Command::Stop(reason)) => {
                    self.queue.retain(Outgoing::is_started);
                    self.queue.push_back(Outgoing::stop(&reason));
                    life.end_soon();
                }
                Err(TryRecvError::Disconnected) => life.stage = Stage::Closing,
                Err(TryRecvError::Empty) => break,
            }
            has_any = true;
        }
        has_any
    }

    fn beat_if_quiet(&mut self, life: &mut Life, now: Instant) {
        // A real link would be carrying a delayed message's bytes, so heartbeats overtake it.
        let next = self.queue.front();
        let is_quiet = next.map_or(life.stage == Stage::Open, |frame| frame.is_delayed(now));
        if is_quiet && now >= life.last_beat + HEARTBEAT {
            self.queue.push_front(Outgoing::heartbeat());
            life.last_beat = now;
        }
    }

    /// Closing with unread bytes would reset the connection and lose what was sent last. So only
    /// the sending half is closed, once it `is_flushed`.
    fn close_gently(&mut self, life: &mut Life, is_flushed: bool) -> io::Result<()> {
        if is_flushed && life.stage == Stage::Closing {
            self.stream.socket().shutdown(std::net::Shutdown::Write)?;
            life.stage = Stage::HalfClosed;
        }
        if is_flushed || self.endpoint.check_cancel().is_err() {
            life.end_soon();
        }
        Ok(())
    }

    /// Reports each message that has come, and returns whether any byte has.
    fn read(&mut self, discards: bool) -> Result<bool, NetError> {
        let before = self.reader.total;
        while let Some(message) = self.reader.next(&mut self.stream, discards)? {
            self.report(Event::Received(message));
        }
        Ok(self.reader.total > before)
    }

    /// Returns whether everything is written, and when the next frame is due if it is not yet.
    fn write(&mut self) -> io::Result<(bool, Option<Instant>)> {
        let mut due = None;
        let outcome = loop {
            let Some(frame) = self.queue.front_mut() else { break self.stream.flush() };
            if frame.is_delayed(Instant::now()) {
                // Earlier frames must not wait in TLS for this one.
                due = frame.due;
                break self.stream.flush();
            }
            if let Err(error) = frame.write_to(&mut self.stream) {
                break Err(error);
            }
            if let Some(frame) = self.queue.pop_front().filter(Outgoing::is_message) {
                self.report(Event::Sent(frame.body));
            }
        };
        match outcome {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => Ok((false, None)),
            outcome => outcome.map(|()| (due.is_none(), due)),
        }
    }

    fn wait(&mut self, ready: &mut Events, due: Option<Instant>) -> io::Result<()> {
        let wait = due
            .map_or(HEARTBEAT, |due| due.saturating_duration_since(Instant::now()).min(HEARTBEAT));
        // `poll` counts in whole milliseconds, which is coarser than a LAN's delay.
        if wait.as_millis() == 0 {
            std::thread::sleep(wait);
            return Ok(());
        }
        wait_for_events(&mut self.poll, ready, Duration::from_millis(wait.as_millis() as u64))
    }
}
