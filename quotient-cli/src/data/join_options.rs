//! How the rows of two owners with different columns are paired.

use crate::Result;
use crate::files::terms::{Given, Term, Terms};

/// How rows are paired with a peer's other columns. Both parties must choose the same, but for
/// `trim_zeros`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct JoinOptions {
    /// Whether IDs match only letter for letter. By default case, Unicode's several forms of a letter,
    /// and a `.0` after a whole number do not count.
    pub exact_ids: bool,
    /// Whether this party's IDs that are numbers lose their leading zeros.
    pub trim_zeros: bool,
    /// Whether one side may have several rows for an ID. The other learns how many.
    pub repeated_ids: bool,
    /// Whether both have the same rows in the same order, so that no ID is needed.
    pub by_position: bool,
}

impl JoinOptions {
    /// Checks that they suit rows with this `id`.
    pub(crate) fn check(self, id: Option<&str>) -> Result<()> {
        ensure!(id.is_none() || !self.by_position, Usage, "give --id or --by-position, not both");
        let is_for_ids = self.exact_ids || self.trim_zeros || self.repeated_ids;
        ensure!(
            id.is_some() || !is_for_ids,
            Usage,
            "--exact-ids, --trim-zeros and --repeated-ids need --id"
        );
        Ok(())
    }

    /// Checks that none is given, to a call that joins nothing.
    pub(crate) fn check_none(self) -> Result<()> {
        ensure!(
            self == Self::default(),
            Usage,
            "--exact-ids, --trim-zeros, --repeated-ids and --by-position are for plain rows with a peer"
        );
        Ok(())
    }

    /// What the peer must agree to.
    pub(crate) fn terms(self) -> Terms {
        let given = [
            self.by_position.then_some(Term::ByPosition(Given(true))),
            self.exact_ids.then_some(Term::ExactIds(Given(true))),
            self.repeated_ids.then_some(Term::RepeatedIds(Given(true))),
        ];
        given.into_iter().flatten().collect()
    }
}
