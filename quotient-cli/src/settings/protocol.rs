//! The options that choose how the parties compute, and never what.

use crate::Result;
use crate::base::names::{Named, Word};
use crate::files::Structure;
use crate::ranges::{self, LINK_FIGURES};
use quotient_core::{Circuits, Link, Network, Ots, Plan, Products};
use serde::{Deserialize, Serialize};

/// How the parties compute. It decides the time and the traffic, and never the result.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct ProtocolOptions {
    /// The back end for circuits: by default the faster for each circuit.
    pub circuits: Option<Circuits>,
    /// The protocol for matrix products: by default the cheaper for each product.
    pub products: Option<Products>,
    /// How OTs are made: by default whichever way is the cheaper over the run.
    pub ots: Option<Ots>,
    /// The link to tune for. Its bandwidth is taken in whole kilobytes a second. By default two
    /// servers that train measure it, and other calls take [`Link::LAN`]. When one call runs both
    /// parties, a link that is given is also emulated.
    pub link: Option<Link>,
}

/// Options that have been checked, in the form in which a server and its client exchange them.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Choices {
    circuits: Option<Word<Circuits>>,
    products: Option<Word<Products>>,
    ots: Option<Word<Ots>>,
    link: Option<Word<Link>>,
    /// In microseconds, if it is not that of `link`.
    round_trip: Option<u64>,
    /// In kilobytes a second, if it is not that of `link`.
    bandwidth: Option<u64>,
}

impl ProtocolOptions {
    /// Gives the link its own round trip in milliseconds, or bandwidth in megabytes a second.
    #[must_use]
    pub fn with_link_figures(self, round_trip: Option<f64>, bandwidth: Option<f64>) -> Self {
        // Integers, since both parties must derive the same plan from them.
        let thousandths =
            |figure: Option<f64>| figure.map(|figure| (figure * 1000.0).round() as u64);
        Self { link: link_of(self.link, thousandths(round_trip), thousandths(bandwidth)), ..self }
    }

    pub(crate) fn checked(&self) -> Result<Choices> {
        if let Some([round_trip, bandwidth]) = self.link.map(figures_of) {
            ranges::check("--round-trip", Some(round_trip), LINK_FIGURES)?;
            ranges::check("--bandwidth", Some(bandwidth), LINK_FIGURES)?;
        }
        let figures = self.link.filter(|link| link.name().is_none());
        Ok(Choices {
            circuits: self.circuits.map(Word),
            products: self.products.map(Word),
            ots: self.ots.map(Word),
            link: self.link.filter(|_| figures.is_none()).map(Word),
            round_trip: figures.map(|link| link.round_trip_micros),
            bandwidth: figures.map(|link| link.bytes_per_second / 1000),
        })
    }
}

/// The link, if a name or a figure is given. A figure that is not given is that of the `named`
/// link, or else of a LAN.
fn link_of(
    named: Option<Link>,
    round_trip_micros: Option<u64>,
    kilobytes_per_second: Option<u64>,
) -> Option<Link> {
    let is_given = named.is_some() || round_trip_micros.is_some() || kilobytes_per_second.is_some();
    let named = named.unwrap_or(Link::LAN);
    let bytes_per_second = kilobytes_per_second.map(|kilobytes| kilobytes.saturating_mul(1000));
    is_given.then_some(Link {
        round_trip_micros: round_trip_micros.unwrap_or(named.round_trip_micros),
        bytes_per_second: bytes_per_second.unwrap_or(named.bytes_per_second),
    })
}

/// The link's round trip in milliseconds, and its bandwidth in megabytes a second.
pub(crate) fn figures_of(link: Link) -> [f64; 2] {
    [link.round_trip_micros as f64 / 1e3, link.bytes_per_second as f64 / 1e6]
}

/// The first choice, if both are made and they differ.
fn contested<T: PartialEq>(own: Option<T>, other: Option<T>) -> Option<T> {
    own.filter(|own| other.is_some_and(|other| other != *own))
}

impl Choices {
    /// Holds choices that came from `sender` to the limits that this side's own have.
    pub(crate) fn check_figures(&self, sender: &str) -> Result<()> {
        for (option, figure) in [("--round-trip", self.round_trip), ("--bandwidth", self.bandwidth)]
        {
            let figure = figure.map(|thousandths| thousandths as f64 / 1000.0);
            ensure!(
                figure.is_none_or(|figure| LINK_FIGURES.contains(&figure)),
                Peer,
                "{sender}'s {option} {}",
                ranges::rule_for_link_figures()
            );
        }
        Ok(())
    }

    pub(crate) fn are_given(&self) -> bool {
        self.circuits.is_some()
            || self.products.is_some()
            || self.ots.is_some()
            || self.link().is_some()
    }

    /// The first of these choices that `other` makes differently, as it would be typed.
    pub(crate) fn overruled_by(&self, other: &Self) -> Option<String> {
        if let Some(circuits) = contested(self.circuits, other.circuits) {
            return Some(format!("--circuits {circuits}"));
        }
        if let Some(products) = contested(self.products, other.products) {
            return Some(format!("--products {products}"));
        }
        if let Some(ots) = contested(self.ots, other.ots) {
            return Some(format!("--ots {ots}"));
        }
        let [round_trip, bandwidth] = figures_of(contested(self.link(), other.link())?);
        Some(format!("the link --round-trip {round_trip} --bandwidth {bandwidth}"))
    }

    /// These choices, with any that are not made here taken from `other`.
    pub(crate) fn or(self, other: Self) -> Self {
        let link = if self.link().is_some() { self } else { other };
        Self {
            circuits: self.circuits.or(other.circuits),
            products: self.products.or(other.products),
            ots: self.ots.or(other.ots),
            ..link
        }
    }

    pub(crate) fn link(&self) -> Option<Link> {
        link_of(self.link.map(|word| word.0), self.round_trip, self.bandwidth)
    }

    pub(crate) fn plan(&self) -> Plan {
        let mut plan = Plan::default();
        plan.link = self.link().unwrap_or(plan.link);
        plan.products = self.products.map(|word| word.0);
        plan.circuits = self.circuits.map(|word| word.0);
        plan.ots = self.ots.map(|word| word.0);
        plan
    }
}

/// `plan` for a session in which `network` answers this many `rows`.
pub(crate) fn plan_for_prediction(mut plan: Plan, network: &Network, rows: u64) -> Plan {
    plan.session_ots = Some(network.rough_ots(rows, 0));
    plan
}

/// The same for a query to any `model`.
pub(crate) fn plan_for_query(mut plan: Plan, model: &Structure, rows: u64) -> Plan {
    plan.session_ots = Some(model.rough_ots(rows));
    plan
}
