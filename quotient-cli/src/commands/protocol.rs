//! The options that choose how the parties compute, and never what.

use crate::{Circuits, Link, Ots, Products, ProtocolOptions, ranges};
use clap::{Args, ValueEnum};

#[derive(Clone, Copy, ValueEnum)]
enum CircuitsArg {
    Gmw,
    Garbled,
}

#[derive(Clone, Copy, ValueEnum)]
enum ProductsArg {
    Ot,
    Lattice,
}

#[derive(Clone, Copy, ValueEnum)]
enum OtsArg {
    Softspoken,
    Silent,
}

#[derive(Clone, Copy, ValueEnum)]
enum LinkArg {
    /// 0.3 ms round trip, 1.82 GB/s
    Lan,
    /// 42 ms round trip, 24.3 MB/s
    Wan,
}

#[derive(Args, Clone, Copy)]
#[command(next_help_heading = "The protocol (results are the same)")]
pub(super) struct ProtocolArgs {
    /// The back end for circuits [default: the faster for each circuit]
    #[arg(long, value_enum)]
    circuits: Option<CircuitsArg>,

    /// The protocol for matrix products [default: the cheaper for each product]
    #[arg(long, value_enum)]
    products: Option<ProductsArg>,

    /// How oblivious transfers are made [default: the cheaper for the link and the run's length]
    #[arg(long, value_enum)]
    ots: Option<OtsArg>,

    /// The link to tune for. When one process runs both parties, it is also emulated [default:
    /// measured when two servers train, and otherwise lan]
    #[arg(long, value_enum)]
    link: Option<LinkArg>,

    /// The link's own round trip, in milliseconds
    #[arg(long, alias = "rtt", value_name = "MS", value_parser = link_figure)]
    round_trip: Option<f64>,

    /// The link's own bandwidth each way, in megabytes a second
    #[arg(long, value_name = "MB/S", value_parser = link_figure)]
    bandwidth: Option<f64>,
}

fn link_figure(text: &str) -> Result<f64, String> {
    let number = text.parse().ok().filter(|number| ranges::LINK_FIGURES.contains(number));
    number.ok_or_else(|| format!("it {}", ranges::rule_for_link_figures()))
}

impl ProtocolArgs {
    pub(super) fn options(&self) -> ProtocolOptions {
        ProtocolOptions {
            circuits: self.circuits.map(|circuits| match circuits {
                CircuitsArg::Gmw => Circuits::Gmw,
                CircuitsArg::Garbled => Circuits::Garbled,
            }),
            products: self.products.map(|products| match products {
                ProductsArg::Ot => Products::Ot,
                ProductsArg::Lattice => Products::Lattice,
            }),
            ots: self.ots.map(|ots| match ots {
                OtsArg::Softspoken => Ots::SoftSpoken,
                OtsArg::Silent => Ots::Silent,
            }),
            link: self.link.map(|link| match link {
                LinkArg::Lan => Link::LAN,
                LinkArg::Wan => Link::WAN,
            }),
        }
        .with_link_figures(self.round_trip, self.bandwidth)
    }
}
