//! The options that choose how the parties compute, and never what.

use super::options::word;
use crate::{Circuits, Link, Ots, Products, ProtocolOptions, ranges};
use clap::Args;

#[derive(Args, Clone, Copy)]
#[command(next_help_heading = "The protocol")]
pub(super) struct ProtocolArgs {
    /// The back end for circuits. No option here changes a result [default: the faster for each circuit]
    #[arg(long, value_parser = word::<Circuits>())]
    circuits: Option<Circuits>,

    /// The protocol for matrix products [default: the cheaper for each product]
    #[arg(long, value_parser = word::<Products>())]
    products: Option<Products>,

    /// How oblivious transfers are made [default: the cheaper for the link and the run's length]
    #[arg(long, value_parser = word::<Ots>())]
    ots: Option<Ots>,

    /// The link to tune for: lan has 0.3 ms and 1.82 GB/s, and wan 42 ms and 24.3 MB/s. When one
    /// process runs both parties, it is also emulated [default: measured when two servers train,
    /// and otherwise lan]
    #[arg(long, value_parser = word::<Link>())]
    link: Option<Link>,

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
            circuits: self.circuits,
            products: self.products,
            ots: self.ots,
            link: self.link,
        }
        .with_link_figures(self.round_trip, self.bandwidth)
    }
}
