//! The options that choose how the parties compute, and never what.

use clap::{Args, ValueEnum};
use quotient_core::{Circuits, Link, Plan};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, ValueEnum, Serialize, Deserialize)]
enum CircuitsName {
    Gmw,
    Garbled,
}

#[derive(Clone, Copy, ValueEnum, Serialize, Deserialize)]
enum ProductsName {
    Ot,
}

#[derive(Clone, Copy, ValueEnum, Serialize, Deserialize)]
enum LinkName {
    /// 0.3 ms round trip, 1.82 GB/s
    Lan,
    /// 42 ms round trip, 24.3 MB/s
    Wan,
}

#[derive(Args, Clone, Copy, Default, Serialize, Deserialize)]
#[command(next_help_heading = "The protocol (results are the same)")]
pub(crate) struct ProtocolOptions {
    /// The back end for circuits [default: the faster for each circuit]
    #[arg(long, value_enum)]
    circuits: Option<CircuitsName>,

    /// The protocol for matrix products
    #[arg(long, value_enum)]
    products: Option<ProductsName>,

    /// The link to tune for. When one process runs both parties it is also emulated
    #[arg(long, value_enum)]
    link: Option<LinkName>,
}

impl ProtocolOptions {
    /// With what is not chosen here taken from `other`.
    pub(crate) fn or(self, other: Self) -> Self {
        Self {
            circuits: self.circuits.or(other.circuits),
            products: self.products.or(other.products),
            link: self.link.or(other.link),
        }
    }

    pub(crate) fn link(&self) -> Option<Link> {
        self.link.map(|name| match name {
            LinkName::Lan => Link::LAN,
            LinkName::Wan => Link::WAN,
        })
    }

    pub(crate) fn plan(&self) -> Plan {
        let mut plan = Plan::default();
        plan.link = self.link().unwrap_or(plan.link);
        plan.circuits = self.circuits.map(|name| match name {
            CircuitsName::Gmw => Circuits::Gmw,
            CircuitsName::Garbled => Circuits::Garbled,
        });
        plan
    }
}

#[derive(Args, Clone, Copy)]
pub(crate) struct WireOptions {
    /// TLS connections that the connecting side opens [default: one for every 4 threads]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=16))]
    connections: Option<u8>,

    /// Add the delay and bandwidth of --link to what this side sends, to try a link on one machine
    #[arg(long, requires = "link")]
    emulate: bool,
}

/// One event loop keeps up with about this many threads.
pub(crate) const THREADS_PER_CONNECTION: usize = 4;

impl WireOptions {
    pub(crate) fn options(
        &self,
        protocol: &ProtocolOptions,
        threads: usize,
        timeout: u32,
    ) -> quotient_net::Options {
        let mut options = quotient_net::Options::default();
        options.timeout = std::time::Duration::from_secs(timeout.into());
        options.cancel = Some(crate::signals::stop_flag());
        options.emulate = protocol.link().filter(|_| self.emulate);
        options.sockets =
            self.connections.map_or(threads.div_ceil(THREADS_PER_CONNECTION), usize::from);
        options
    }
}
