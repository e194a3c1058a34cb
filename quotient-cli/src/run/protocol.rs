//! The options that choose how the parties compute, and never what.

use clap::{Args, ValueEnum};
use quotient_core::{Circuits, Link, Plan, Products};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, ValueEnum, Serialize, Deserialize)]
enum CircuitsName {
    Gmw,
    Garbled,
}

#[derive(Clone, Copy, ValueEnum, Serialize, Deserialize)]
enum ProductsName {
    Ot,
    Lattice,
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

    /// The protocol for matrix products [default: the cheaper for each product]
    #[arg(long, value_enum)]
    products: Option<ProductsName>,

    /// The link to tune for. When one process runs both parties it is also emulated
    #[arg(long, value_enum)]
    link: Option<LinkName>,

    /// The link's own round trip, in milliseconds
    #[arg(long, alias = "rtt", value_name = "MS", value_parser = thousandths)]
    round_trip: Option<u64>,

    /// The link's own bandwidth each way, in megabytes a second
    #[arg(long, value_name = "MB/S", value_parser = thousandths)]
    bandwidth: Option<u64>,
}

/// Kept as an integer, since both parties must derive the same plan from it.
fn thousandths(text: &str) -> Result<u64, &'static str> {
    let number = text.parse::<f64>().ok().filter(|number| (0.001..=1e6).contains(number));
    number
        .map(|number| (number * 1000.0).round() as u64)
        .ok_or("it must be a number from 0.001 to 1000000")
}

impl ProtocolOptions {
    /// With what is not chosen here taken from `other`.
    pub(crate) fn or(self, other: Self) -> Self {
        let link = if self.link().is_some() { self } else { other };
        Self {
            circuits: self.circuits.or(other.circuits),
            products: self.products.or(other.products),
            ..link
        }
    }

    /// The link, if anything is said of it. What is not said is as on a LAN.
    pub(crate) fn link(&self) -> Option<Link> {
        let named = if matches!(self.link, Some(LinkName::Wan)) { Link::WAN } else { Link::LAN };
        let round_trip_micros = self.round_trip.unwrap_or(named.round_trip_micros);
        let bytes_per_second = self
            .bandwidth
            .map_or(named.bytes_per_second, |kilobytes| kilobytes.saturating_mul(1000));
        let is_given = self.link.is_some() || self.round_trip.is_some() || self.bandwidth.is_some();
        is_given.then_some(Link { round_trip_micros, bytes_per_second })
    }

    pub(crate) fn plan(&self) -> Plan {
        let mut plan = Plan::default();
        plan.link = self.link().unwrap_or(plan.link);
        plan.products = self.products.map(|name| match name {
            ProductsName::Ot => Products::Ot,
            ProductsName::Lattice => Products::Lattice,
        });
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
    #[arg(long)]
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
