//! Finds another place for a result that cannot be written where it was meant to go.

use crate::Result;
use crate::base::paths::folder_of;
use std::path::{Path, PathBuf};

/// Linux keeps this folder in memory, so it has room when every disk is full.
const IN_MEMORY: &str = "/dev/shm";

/// Has `write` put a result at `path`. If that fails, it tries a new name in the same folder, in
/// the current one and in temporary ones. The error then says where `what` has been saved.
pub(crate) fn save_or_rescue(
    path: &Path,
    what: &str,
    write: impl Fn(&Path) -> Result<()>,
) -> Result<()> {
    let Err(error) = write(path) else { return Ok(()) };
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let name = format!("rescued-{:08x}-{name}", getrandom::u32().unwrap_or(std::process::id()));
    // The folder of a device, such as /dev, is no place for a file.
    let beside = Some(folder_of(path).into()).filter(|_| !crate::base::paths::is_stream(path));
    let elsewhere =
        [std::env::current_dir().ok(), Some(std::env::temp_dir()), Some(IN_MEMORY.into())];
    let folders = [beside].into_iter().chain(elsewhere).flatten();
    let mut spares = folders.map(|folder: PathBuf| folder.join(&name));
    Err(match spares.find(|spare| write(spare).is_ok()) {
        Some(spare) => error.and(format!("{what} is saved as {} instead", spare.display())),
        None => error.and(format!("no other folder could take {what}")),
    })
}
