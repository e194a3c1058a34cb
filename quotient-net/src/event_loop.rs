//! One socket's thread. It writes and reads at once, sends heartbeats while this party computes,
//! and notices when the peer is gone.

use crate::frame::{Outgoing, Reader};
use crate::stream::Stream;
use crate::watcher::wait_for_events;
use crate::{Endpoint, NetError};
use crossbeam_channel::{Receiver, Sender, TryRecvError};
use mio::{Events, Poll};
use std::collections::VecDeque;
use std::io::{self, Write};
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

pub(crate) struct EventLoop {
    pub(crate) stream: Stream,
    pub(crate) poll: Poll,
    pub(crate) commands: Receiver<Command>,
    pub(crate) events: Sender<Event>,
    pub(crate) endpoint: Endpoint,
    pub(crate) queue: VecDeque<Outgoing>,
    pub(crate) reader: Reader,
}

impl EventLoop {
    pub(crate) fn run(mut self) {
        let Err(mut error) = self.serve() else { return };
        // A peer that stopped has sent its reason. It may still be unread, if messages came before
        // it or if a write failed first.
        if error == NetError::Closed
            && let Err(stopped @ NetError::Stopped(_)) = self.reader.next(&mut self.stream, true)
        {
            error = stopped;
        }
        self.report(Event::Failed(error));
    }

    fn report(&self, event: Event) {
        // Nobody listens once the connection is dropped.
        self.events.send(event).ok();
    }

    fn serve(&mut self) -> Result<(), NetError> {
        let mut ready = Events::with_capacity(4);
        let mut last_heard = Instant::now();
        let mut last_beat = Instant::now();
        let mut closing = false;
        let mut give_up = None;
        let mut half_closed = false;
        loop {
            loop {
                match self.commands.try_recv() {
                    Ok(Command::Send(frame)) => self.queue.push_back(frame),
                    Ok(Command::Expect(buffer)) => self.reader.posted.push_back(buffer),
                    Ok(Command::Stop(reason)) => {
                        self.queue.retain(Outgoing::is_started);
                        self.queue.push_back(Outgoing::stop(&reason));
                        give_up = Some(Instant::now() + LINGER);
                    }
                    Err(TryRecvError::Disconnected) => {
                        closing = true;
                        break;
                    }
                    Err(TryRecvError::Empty) => break,
                }
            }
            let now = Instant::now();
            // A real link would be carrying a delayed message's bytes, so heartbeats overtake it.
            let is_quiet = self.queue.front().map_or(!closing, |frame| frame.is_delayed(now));
            if is_quiet && now >= last_beat + HEARTBEAT {
                self.queue.push_front(Outgoing::heartbeat());
                last_beat = now;
            }
            if closing && self.endpoint.check_cancel().is_err() {
                give_up = give_up.or(Some(now + LINGER));
            }
            let (flushed, next_due) = self.write()?;
            // Closing with unread bytes would reset the connection and lose what we sent last.
            if closing && flushed && !half_closed {
                self.stream.socket().shutdown(std::net::Shutdown::Write)?;
                half_closed = true;
                give_up = give_up.or(Some(now + LINGER));
            }
            let before = self.reader.total;
            while let Some(message) = self.reader.next(&mut self.stream, closing)? {
                self.report(Event::Received(message));
            }
            // No heartbeat can be read past a message that has no buffer. The peer then counts as
            // alive for as long as its socket takes all that is due.
            let is_taken = flushed || next_due.is_some();
            if self.reader.total > before || self.reader.is_held_up() && is_taken {
                last_heard = now;
            }
            if now - last_heard > self.endpoint.options.timeout
                || give_up.is_some_and(|time| now > time)
            {
                return Err(NetError::Silent(self.endpoint.options.timeout));
            }
            self.wait(&mut ready, next_due)?;
        }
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
