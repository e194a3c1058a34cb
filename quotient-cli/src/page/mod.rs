//! The HTML page of `--report`, which holds all that it shows.

mod bars;
mod chart;
mod date;
mod escape;
mod explanation;
mod html;
mod training;
mod tuning;

pub(crate) use explanation::of_explanation;
pub(crate) use training::Run;
pub(crate) use tuning::of_tuning;

use crate::base::paths;
use crate::files::{self, FileKind, Room};
use crate::{Result, text};
use std::path::Path;

/// Room for any page but one with very long names.
const PAGE_BYTES: u64 = 300_000;

/// Checks that a page can be written at `path`, and would replace none of `inputs`.
pub(crate) fn check_writable<'a>(
    path: &Path,
    inputs: impl IntoIterator<Item = &'a Path>,
) -> Result<()> {
    files::check_writable(path, FileKind::Other, inputs)?;
    Room::take(path, PAGE_BYTES).map(drop)
}

/// Checks that the page is not to be written where the output of `option` goes.
pub(crate) fn check_apart(path: &Path, option: &str, output: Option<&Path>) -> Result<()> {
    ensure!(
        output.is_none_or(|output| paths::resolved(output) != paths::resolved(path)),
        Usage,
        "--report and {option} are both {}",
        path.display()
    );
    Ok(())
}

pub(crate) fn write(path: &Path, page: &str) -> Result<()> {
    files::write(path, FileKind::Other, page.as_bytes())
}

/// What to call the data in `files`. Their folders are no business of whoever gets the page.
pub(crate) fn name_of<'a>(files: impl IntoIterator<Item = &'a Path>) -> String {
    let names = files.into_iter().filter_map(Path::file_name).map(|name| name.to_string_lossy());
    Some(text::some_of(names)).filter(|names| !names.is_empty()).unwrap_or("rows in memory".into())
}
