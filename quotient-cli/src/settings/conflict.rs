//! Options that exclude each other.

use crate::Result;

/// Refuses the two options in `names`, if they `are_both_given`.
pub(crate) fn not_both(are_both_given: bool, names: &str) -> Result<()> {
    ensure!(!are_both_given, Usage, "give {names}, not both");
    Ok(())
}
