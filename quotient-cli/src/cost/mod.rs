//! The cost of a run before it starts.

mod calibration;
mod count;
mod dry_workers;
mod estimate;
mod memory;
mod notice;
pub(crate) mod profile;
mod step_kinds;

pub(crate) use calibration::Speeds;
pub(crate) use count::{Count, state_bytes};
pub use estimate::Estimate;
pub(crate) use memory::{Place, available_memory, check_fits, check_query_fits, most_for_query};
pub(crate) use notice::tell_if_long;
