//! Keeps other Quotient processes away from a file or a folder.

use std::fs::{File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

const RETRY: Duration = Duration::from_millis(5);

/// A locked file that holds nothing. The system unlocks it if the process dies.
pub(crate) struct Lock {
    path: PathBuf,
    _file: File,
}

impl Lock {
    /// Locks the file `path`, or gives `None` if another process still holds it after `patience`.
    pub(crate) fn take(path: &Path, patience: Duration) -> io::Result<Option<Self>> {
        let started = Instant::now();
        loop {
            let file = File::options().append(true).read(true).create(true).open(path)?;
            if !is_held_elsewhere(&file) && is_still_at(&file, path) {
                return Ok(Some(Self { path: path.into(), _file: file }));
            }
            if started.elapsed() >= patience {
                return Ok(None);
            }
            std::thread::sleep(RETRY);
        }
    }

    /// The lock for whoever is about to replace `destination`.
    pub(super) fn beside(destination: &Path, patience: Duration) -> io::Result<Self> {
        let name = destination.file_name().ok_or(io::ErrorKind::InvalidFilename)?;
        let path = destination.with_file_name(format!(".{}.lock", name.display()));
        let why = "another process is writing it; give each its own -o";
        Self::take(&path, patience)?.ok_or_else(|| io::Error::new(io::ErrorKind::ResourceBusy, why))
    }
}

/// Tries to lock `file`. A file system without locks is no reason to refuse to work.
pub(super) fn is_held_elsewhere(file: &File) -> bool {
    matches!(file.try_lock(), Err(TryLockError::WouldBlock))
}

/// The last holder may have removed the file between its opening and its locking.
#[cfg(unix)]
fn is_still_at(file: &File, path: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    file.metadata().is_ok_and(|open| path.metadata().is_ok_and(|named| named.ino() == open.ino()))
}

#[cfg(not(unix))]
fn is_still_at(_: &File, _: &Path) -> bool {
    true
}

impl Drop for Lock {
    fn drop(&mut self) {
        // Only on Unix can the next holder tell that its file was removed.
        if cfg!(unix) {
            std::fs::remove_file(&self.path).ok();
        }
    }
}
