//! The options that choose how the parties compute, and never what.

use anyhow::{Result, ensure};
use clap::{Args, ValueEnum};
use quotient_core::{Circuits, Link, Plan, Products};
use serde::{Deserialize, Serialize};
use std::ops::RangeInclusive;

#[derive(Clone, Copy, PartialEq, ValueEnum, Serialize, Deserialize)]
enum CircuitsName {
    Gmw,
    Garbled,
}

#[derive(Clone, Copy, PartialEq, ValueEnum, Serialize, Deserialize)]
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

/// What a link's round trip and bandwidth may be.
const FIGURES: RangeInclusive<f64> = 0.001..=1e6;

fn rule_for_figures() -> String {
    format!("must be a number from {} to {}", FIGURES.start(), FIGURES.end())
}

/// Kept as an integer, since both parties must derive the same plan from it.
fn thousandths(text: &str) -> Result<u64, String> {
    let number = text.parse::<f64>().ok().filter(|number| FIGURES.contains(number));
    number
        .map(|number| (number * 1000.0).round() as u64)
        .ok_or_else(|| format!("it {}", rule_for_figures()))
}

/// The first choice, if both are made and they differ.
fn contested<T: PartialEq>(own: Option<T>, other: Option<T>) -> Option<T> {
    own.filter(|own| other.is_some_and(|other| other != *own))
}

fn as_typed(option: &str, choice: impl ValueEnum) -> Option<String> {
    Some(format!("{option} {}", choice.to_possible_value()?.get_name()))
}

impl ProtocolOptions {
    /// Holds options that came from `sender` to the limits of the command line.
    pub(crate) fn check_figures(&self, sender: &str) -> Result<()> {
        for (option, figure) in [("--round-trip", self.round_trip), ("--bandwidth", self.bandwidth)]
        {
            ensure!(
                figure.is_none_or(|thousandths| FIGURES.contains(&(thousandths as f64 / 1000.0))),
                "{sender}'s {option} {}",
                rule_for_figures()
            );
        }
        Ok(())
    }

    pub(crate) fn are_given(&self) -> bool {
        self.circuits.is_some() || self.products.is_some() || self.link().is_some()
    }

    /// The first of these choices that `other` makes differently, as it would be typed.
    pub(crate) fn overruled_by(&self, other: &Self) -> Option<String> {
        if let Some(circuits) = contested(self.circuits, other.circuits) {
            return as_typed("--circuits", circuits);
        }
        if let Some(products) = contested(self.products, other.products) {
            return as_typed("--products", products);
        }
        let link = contested(self.link(), other.link())?;
        Some(format!(
            "the link --round-trip {} --bandwidth {}",
            link.round_trip_micros as f64 / 1e3,
            link.bytes_per_second as f64 / 1e6
        ))
    }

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
