//! The estimate that a long run starts with.

use super::{Count, Speeds};
use crate::settings::settled::Settings;
use crate::{Control, Result};
use quotient_core::Link;

/// A run is long if its forward passes have this many multiplications, which take half a minute or
/// more.
const LONG_RUN_PRODUCTS: f64 = 1e9;

/// Tells the user what a run will cost, if it is long enough to be worth the second that timing
/// this machine takes.
pub(crate) fn tell_if_long(
    settings: &Settings,
    link: Option<Link>,
    control: &Control,
) -> Result<()> {
    let Settings { network, schedule, .. } = settings;
    let linears = network.linears().iter();
    let products: usize =
        linears.map(|linear| linear.weights() * linear.input[0] * linear.input[1]).sum();
    if (products as f64 * schedule.batch as f64 + 1e6) * schedule.steps as f64 > LONG_RUN_PRODUCTS {
        let count = Count::of_training(settings)?;
        let estimate =
            count.estimate(&Speeds::measure(control, settings.plan)?, link, settings.plan.cores);
        control.note("Estimate:");
        estimate.to_string().lines().for_each(|line| control.note(format!("  {line}")));
    }
    Ok(())
}
