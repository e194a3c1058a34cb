//! The experiments of the QUOTIENT paper (CCS 2019), beside its figures.

pub(crate) mod layers;
pub(crate) mod networks;
pub(crate) mod plain_ot;
pub(crate) mod products;
mod two_parties;

const HARDWARE: &str = "The paper used two Azure machines of 32 vCPUs each and real links. \
    Here both parties share one machine, and the links are emulated.";

impl crate::bench::Bench {
    /// The seconds beyond which a run is extrapolated instead of measured.
    fn patience(&self) -> f64 {
        if self.repeats == 1 { 1.0 } else { 5.0 }
    }
}

/// A time that was not measured.
fn extrapolated(time: f64) -> String {
    format!("{}\\*", crate::sample::seconds(time))
}
