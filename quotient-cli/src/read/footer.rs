//! Lines that tools and people put around a table.

use super::number::is_number;
use super::row::Row;

const TOTAL_LABELS: [&str; 5] = ["total", "totals", "total:", "grand total", "sum"];

/// A line of dashes, such as SQL tools draw under a header, or Markdown's fence around text.
pub(super) fn is_rule(line: &str) -> bool {
    let is_drawn = |byte: u8| b"-=+|:,; \t".contains(&byte);
    let is_fence = line
        .strip_prefix("```")
        .is_some_and(|rest| rest.trim().bytes().all(|it| it.is_ascii_alphabetic()));
    is_fence || line.bytes().all(is_drawn) && (line.contains("---") || line.contains("==="))
}

/// The number in `(60 rows affected)`, `60 rows selected.` and the like.
pub(super) fn counted_rows(line: &str) -> Option<usize> {
    let line = line.trim();
    let (count, rest) = line.strip_prefix('(').unwrap_or(line).split_once(' ')?;
    let count = count.parse().ok()?;
    let rest = rest.to_ascii_lowercase();
    let rest = ["row(s)", "rows", "row"].iter().find_map(|noun| rest.strip_prefix(noun))?;
    let endings = [")", " affected", " selected", " in set", " returned", " fetched"];
    endings.iter().any(|ending| rest.starts_with(ending)).then_some(count)
}

/// What a row is if no data follows it.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Ending {
    /// An SQL tool's count of the rows.
    Count(usize),
    Totals,
    /// A remark, or a line of dashes.
    Remark,
}

impl Ending {
    /// What `row` would be as an ending, in a table of so many `fields`. `stands_apart` says that a
    /// blank line or another ending comes before it.
    pub(super) fn of(row: &Row, fields: usize, stands_apart: bool) -> Option<Self> {
        let first = row.field(0);
        if fields > 1 && TOTAL_LABELS.iter().any(|label| label.eq_ignore_ascii_case(first)) {
            return Some(Self::Totals);
        }
        // This spares nearly every row of data the work below.
        if row.len() == fields && fields > 1 && !stands_apart && !first.starts_with('(') {
            return None;
        }
        let text = row.fields().collect::<Vec<_>>().join(" ");
        let is_alone = row.len() < fields || fields > 2 && row.filled() == 1;
        let is_prose =
            first.contains(' ') && !is_number(first) && 2 * row.filled() <= fields.max(2);
        let is_remark =
            stands_apart && is_alone && is_prose || row.len() != fields && is_rule(&text);
        counted_rows(&text).map(Self::Count).or(is_remark.then_some(Self::Remark))
    }
}
