//! A link between two parties that counts its bytes and can be cut.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::mpsc::{Receiver, Sender, channel};

/// Passes bytes both ways until both sides close, or their count is over `limit`.
fn carry(near: &TcpStream, far: &TcpStream, bytes: &AtomicU64, limit: u64) {
    std::thread::scope(|scope| {
        for (mut from, mut to) in [(near, far), (far, near)] {
            scope.spawn(move || {
                let mut buffer = vec![0; 1 << 16];
                to.set_nodelay(true).ok();
                while let Ok(count @ 1..) = from.read(&mut buffer) {
                    if bytes.fetch_add(count as u64, SeqCst) > limit
                        || to.write_all(&buffer[..count]).is_err()
                    {
                        from.shutdown(Shutdown::Both).ok();
                        break;
                    }
                }
                to.shutdown(Shutdown::Write).ok();
            });
        }
    });
}

/// A link that carries nothing until it is told when to break next, or is mended.
pub(crate) struct Flaky {
    pub(crate) port: u16,
    limits: Sender<u64>,
    cuts: Receiver<()>,
}

impl Flaky {
    pub(crate) fn start(target: u16) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let port = listener.local_addr().unwrap().port();
        let ((limits, next_limit), (cut, cuts)) = (channel(), channel());
        std::thread::spawn(move || {
            let mut pending = None;
            for near in listener.incoming().take(5000).flatten() {
                let Ok(far) = TcpStream::connect(("127.0.0.1", target)) else { continue };
                let limit = *pending.get_or_insert_with(|| next_limit.recv().unwrap_or(u64::MAX));
                let bytes = AtomicU64::new(0);
                carry(&near, &far, &bytes, limit);
                if bytes.into_inner() > limit {
                    pending = None;
                    cut.send(()).ok();
                }
            }
        });
        Self { port, limits, cuts }
    }

    pub(crate) fn plan_cut(&self, bytes: u64) {
        self.limits.send(bytes).unwrap();
    }

    /// Returns once a connection has been cut after so many bytes.
    pub(crate) fn cut_after(&self, bytes: u64) {
        self.plan_cut(bytes);
        self.cuts.recv_timeout(std::time::Duration::from_secs(60)).expect("the link was not cut");
    }

    pub(crate) fn mend(self) {}
}

pub(crate) struct Relay {
    pub(crate) port: u16,
    bytes: Arc<AtomicU64>,
}

impl Relay {
    /// Passes one connection on to `target`, and cuts it after `limit` bytes.
    pub(crate) fn start(target: u16, limit: u64) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let relay = Self { port: listener.local_addr().unwrap().port(), bytes: Arc::default() };
        let bytes = relay.bytes.clone();
        std::thread::spawn(move || {
            let mut attempts = listener.incoming().take(1000);
            let (near, far) = attempts
                .find_map(|near| near.ok().zip(TcpStream::connect(("127.0.0.1", target)).ok()))
                .unwrap();
            carry(&near, &far, &bytes, limit);
        });
        relay
    }

    pub(crate) fn bytes(&self) -> u64 {
        self.bytes.load(SeqCst)
    }
}
