//! Where a path leads.

use std::io;
use std::path::{Component, Path, PathBuf};

/// As many as Linux follows.
const MAX_LINKS: usize = 40;

pub(crate) fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Whether `path` is a device, a pipe or a file that this process was given open. Those are written
/// directly and never replaced.
pub(crate) fn is_stream(path: &Path) -> bool {
    path.metadata().is_ok_and(|existing| !existing.is_file() && !existing.is_dir())
        || descriptor(path).is_some()
}

/// The number of the open file that a path such as `/dev/stdout` or `/dev/fd/3` stands for.
pub(crate) fn descriptor(path: &Path) -> Option<u32> {
    let open_files = Path::new("/dev/fd").canonicalize().ok()?;
    let target = |link: &PathBuf| Some(folder_of(link).join(link.read_link().ok()?));
    let mut links = std::iter::successors(Some(path.to_owned()), target).take(MAX_LINKS);
    let is_among_them =
        |link: &PathBuf| folder_of(link).canonicalize().is_ok_and(|folder| folder == open_files);
    links.find(is_among_them)?.file_name()?.to_str()?.parse().ok()
}

/// Whether `path` stands for this process's standard output.
#[cfg(feature = "cli")]
pub(crate) fn is_standard_output(path: &Path) -> bool {
    descriptor(path) == Some(1)
}

/// The file that writing to `path` makes or replaces. A link is followed, even to a new file.
pub(crate) fn destination(path: &Path) -> io::Result<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        if path.is_dir() || path.as_os_str().as_encoded_bytes().ends_with(b"/") {
            return Err(io::ErrorKind::IsADirectory.into());
        }
        if !path.is_symlink() {
            return Ok(path);
        }
        path = folder_of(&path).join(path.read_link()?);
    }
    Err(io::Error::other("its symbolic links form a loop"))
}

/// One spelling for every path to the same place, whether or not anything is there yet.
pub(crate) fn resolved(path: &Path) -> PathBuf {
    let path = destination(path).unwrap_or_else(|_| path.into());
    let mut place = Path::new(".").canonicalize().unwrap_or_default();
    for component in path.components() {
        if component == Component::ParentDir {
            place.pop();
        } else {
            place.push(component);
        }
        place = place.canonicalize().unwrap_or(place);
    }
    place
}

pub(crate) fn is_same_file(first: &Path, second: &Path) -> bool {
    first.canonicalize().is_ok_and(|first| second.canonicalize().is_ok_and(|other| other == first))
}
