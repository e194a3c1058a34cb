//! From `host:port` to socket addresses.

use crate::options::TICK;
use crate::{NetError, Options};
use crossbeam_channel::{RecvTimeoutError, bounded};
use std::net::{SocketAddr, ToSocketAddrs};

/// Every address of `address`, and at least one.
pub(crate) fn resolve(address: &str, options: &Options) -> Result<Vec<SocketAddr>, NetError> {
    if let Ok(literal) = address.parse() {
        return Ok(vec![literal]);
    }
    // The system's resolver cannot be interrupted, but it can be left behind.
    let ((sender, answer), name) = (bounded(1), address.to_owned());
    std::thread::Builder::new()
        .name("resolver".into())
        .spawn(move || sender.send(name.to_socket_addrs().map(Vec::from_iter)).ok())?;
    let cause = loop {
        options.check_cancel()?;
        match answer.recv_timeout(TICK) {
            Ok(Ok(found)) if !found.is_empty() => return Ok(found),
            Ok(Err(error)) => break error.to_string(),
            Err(RecvTimeoutError::Timeout) => {}
            _ => break "the name has no address".into(),
        }
    };
    Err(NetError::Address(format!(
        "cannot use the address {address:?} as HOST:PORT or [IPV6]:PORT: {cause}"
    )))
}
