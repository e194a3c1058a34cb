//! The date that a page is written.

use chrono::DateTime;
use std::time::UNIX_EPOCH;

/// To the second, or `None` if the clock is far off.
pub(super) fn now() -> Option<String> {
    let seconds = UNIX_EPOCH.elapsed().ok()?.as_secs().try_into().ok()?;
    Some(DateTime::from_timestamp(seconds, 0)?.to_string())
}
