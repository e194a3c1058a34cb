//! What a run on shares has to tell its operator on the way.

use crate::data::Shares;

pub(crate) enum Notice {
    Note(String),
    Warning(String),
}

/// Hears each notice as it arises.
pub(crate) type Notify<'a> = &'a dyn Fn(Notice);

/// Says which files make up which `rows`, if any are split by columns. The files must be in their
/// final order.
pub(super) fn tell_of_join(shares: &Shares, rows: &str, notify: Notify<'_>) {
    let groups = shares.column_groups();
    if !groups.is_empty() {
        notify(Notice::Note(format!(
            "The {rows} are joined from these files, in party 1's order:"
        )));
    }
    groups.into_iter().for_each(|group| notify(Notice::Note(format!("  {group}"))));
    shares.ambiguous_joins().into_iter().map(Notice::Warning).for_each(notify);
}
