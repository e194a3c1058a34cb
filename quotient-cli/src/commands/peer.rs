//! The options for meeting the other side.

use super::options::seconds;
use crate::{Peer, Proxy, Result, WireOptions, misuse, ranges};
use clap::{Args, value_parser};
use std::path::PathBuf;

#[derive(Args)]
#[command(next_help_heading = "The other party")]
pub(super) struct PeerArgs {
    /// Wait for the peer here, such as 0.0.0.0:7700
    #[arg(long, value_name = "ADDRESS", conflicts_with = "connect", requires_all = ["key", "peer"])]
    listen: Option<String>,

    /// Find the peer there, such as one.example:7700. With `train --mpi` it may list a host for
    /// each worker, such as a.example,b.example:7700
    #[arg(long, value_name = "ADDRESS", requires_all = ["key", "peer"])]
    connect: Option<String>,

    /// This party's key, from `keygen`
    #[arg(long, value_name = "FILE")]
    key: Option<PathBuf>,

    /// The peer's public file
    #[arg(long, value_name = "FILE")]
    peer: Option<PathBuf>,

    /// Give up on a peer that is silent for this long
    #[arg(long, value_name = "SECONDS", default_value_t = 60, value_parser = value_parser!(u32).range(ranges::TIMEOUT))]
    timeout: u32,

    /// Give up on a peer that has not started after this long
    #[arg(long, value_name = "SECONDS", default_value_t = 3600)]
    wait: u32,

    #[command(flatten)]
    proxy: ProxyArgs,

    #[command(flatten)]
    wire: WireArgs,
}

impl PeerArgs {
    pub(super) fn are_given(&self) -> bool {
        self.listen.is_some()
            || self.connect.is_some()
            || self.key.is_some()
            || self.peer.is_some()
            || self.proxy.proxy.is_some()
    }

    pub(super) fn peer(&self) -> Result<Peer> {
        let incomplete = || {
            misuse("this needs the other party: give --listen or --connect, with --key and --peer")
        };
        let address = self.listen.as_ref().or(self.connect.as_ref()).ok_or_else(incomplete)?;
        let key = self.key.as_ref().ok_or_else(incomplete)?;
        let public = self.peer.as_ref().ok_or_else(incomplete)?;
        let meet = if self.listen.is_some() { Peer::listen } else { Peer::connect };
        let mut peer = meet(address, key, public);
        peer.timeout = seconds(self.timeout);
        peer.wait = seconds(self.wait);
        peer.wire = self.wire.options();
        peer.proxy = self.proxy.proxy()?;
        Ok(peer)
    }
}

#[derive(Args)]
#[command(next_help_heading = "The other party")]
pub(super) struct ProxyArgs {
    /// Connect through this proxy: http://HOST:PORT or socks5://HOST:PORT, with any USER:PASSWORD@ before
    /// the host. Keep a password in --config, since other users can see a command line
    // It is parsed later, since clap would quote a wrong one.
    #[arg(long, value_name = "URL")]
    proxy: Option<String>,
}

impl ProxyArgs {
    pub(super) fn proxy(&self) -> Result<Option<Proxy>> {
        self.proxy.as_deref().map(str::parse).transpose().map_err(misuse)
    }
}

#[derive(Args)]
#[command(next_help_heading = "The other party")]
pub(super) struct WireArgs {
    /// Take options from this TOML file, under their own names. The command line wins
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,

    /// TLS connections that the connecting side opens. Each part of a batch needs one [default: one
    /// for every 2 cores, or 4 in a query, and more between two parties on a long link]
    #[arg(long, value_name = "N", value_parser = value_parser!(u8).range(ranges::CONNECTIONS))]
    connections: Option<u8>,

    /// Add the delay and bandwidth of --link to what this side sends, to try a link on one machine
    #[arg(long)]
    emulate: bool,
}

impl WireArgs {
    pub(super) fn options(&self) -> WireOptions {
        WireOptions { connections: self.connections.map(usize::from), emulate: self.emulate }
    }
}
