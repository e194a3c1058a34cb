//! Prints the notes and warnings that the lower layers hand up.

use crate::files::exposed_key_warning;
use crate::run::Notice;
use std::path::Path;

pub(super) fn print(notice: Notice) {
    match notice {
        Notice::Note(text) => note!("{text}"),
        Notice::Warning(text) => note!("warning: {text}"),
    }
}

pub(super) fn warn_if_key_is_exposed(path: &Path) {
    exposed_key_warning(path).into_iter().map(Notice::Warning).for_each(print);
}
