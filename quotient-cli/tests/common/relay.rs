//! A link between two parties that counts its bytes and can be cut.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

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
            std::thread::scope(|scope| {
                for (mut from, mut to) in [(&near, &far), (&far, &near)] {
                    let bytes = &bytes;
                    scope.spawn(move || {
                        let mut buffer = vec![0; 1 << 16];
                        to.set_nodelay(true).unwrap();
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
        });
        relay
    }

    pub(crate) fn bytes(&self) -> u64 {
        self.bytes.load(SeqCst)
    }
}
