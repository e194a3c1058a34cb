//! Writes a file beside its destination, and renames it into place once it is on the disk.

use super::FileKind;
use super::lock::{Lock, is_held_elsewhere};
use crate::base::paths::{self, folder_of};
use crate::{Context, Result};
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
#[cfg(unix)]
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};
use std::time::Duration;

const BUFFER_BYTES: usize = 1 << 18;

/// Leaves room for the rest of a temporary name, within the 255 bytes that file systems allow.
const MAX_STEM_BYTES: usize = 200;

/// How long to wait for another process to finish renaming its pair.
const PAIR_PATIENCE: Duration = Duration::from_secs(10);

/// A file that is being written. Unless it is committed, nothing of it remains.
pub(crate) struct Draft {
    destination: PathBuf,
    kind: FileKind,
    /// `None` for a device or a pipe, which is written directly.
    temporary: Option<PathBuf>,
    file: BufWriter<File>,
}

impl Draft {
    pub(crate) fn create(path: &Path, kind: FileKind) -> Result<Self> {
        Self::open(path, kind).with_context(|| cannot_write(path))
    }

    fn open(path: &Path, kind: FileKind) -> io::Result<Self> {
        if paths::is_stream(path) {
            let file = BufWriter::new(open_stream(path)?);
            return Ok(Self { destination: path.into(), kind, temporary: None, file });
        }
        let destination = paths::destination(path)?;
        let (temporary, file) = create_temporary(&destination, kind)?;
        // A buffer would keep a copy of a key that nobody wipes.
        let file = BufWriter::with_capacity(if kind.is_key() { 0 } else { BUFFER_BYTES }, file);
        Ok(Self { destination, kind, temporary: Some(temporary), file })
    }

    pub(crate) fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.file.write_all(bytes).with_context(|| cannot_write(&self.destination))
    }

    /// Puts everything written so far on the disk, after which committing can hardly fail.
    pub(crate) fn sync(&mut self) -> Result<()> {
        let synced = self.file.flush().and_then(|()| {
            self.temporary.as_ref().map_or(Ok(()), |_| self.file.get_ref().sync_all())
        });
        synced.with_context(|| cannot_write(&self.destination))
    }

    pub(crate) fn commit(mut self) -> Result<()> {
        self.sync()?;
        let Some(temporary) = &self.temporary else { return Ok(()) };
        // Unlike a rename, a hard link replaces nothing. Some file systems have none.
        if self.kind.is_key() && fs::hard_link(temporary, &self.destination).is_ok() {
            sync_folder_of(&self.destination);
            return Ok(());
        }
        rename(temporary, &self.destination, self.kind)?;
        self.temporary = None;
        Ok(())
    }

    /// Commits two files that belong together, with no other writer's between them.
    pub(crate) fn commit_pair(mut pair: [Self; 2]) -> Result<()> {
        pair.iter_mut().try_for_each(Self::sync)?;
        let mut locks = Vec::new();
        for draft in pair.iter().filter(|draft| draft.temporary.is_some()) {
            let lock = Lock::beside(&draft.destination, PAIR_PATIENCE);
            locks.push(lock.with_context(|| cannot_write(&draft.destination))?);
            check_replaceable(&draft.destination, draft.kind)?;
        }
        pair.into_iter().try_for_each(Self::commit)
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        if let Some(temporary) = &self.temporary {
            fs::remove_file(temporary).ok();
        }
    }
}

/// Opens a stream so that what is written follows whatever it holds already.
fn open_stream(path: &Path) -> io::Result<File> {
    // Opened anew, a standard stream would have a position of its own, and what the process
    // printed afterwards would overwrite the file's content.
    #[cfg(unix)]
    #[allow(clippy::disallowed_methods, reason = "the caller has named the stream as its output")]
    match paths::descriptor(path) {
        Some(1) => return io::stdout().as_fd().try_clone_to_owned().map(File::from),
        Some(2) => return io::stderr().as_fd().try_clone_to_owned().map(File::from),
        _ => {}
    }
    File::options().write(true).append(path.is_file()).open(path)
}

/// Makes `.NAME.RANDOM.partial`, locked so that other writers can tell it from what a crash left.
fn create_temporary(destination: &Path, kind: FileKind) -> io::Result<(PathBuf, File)> {
    let name = destination.file_name().ok_or(io::ErrorKind::InvalidFilename)?.to_string_lossy();
    let fitting = name.char_indices().take_while(|&(at, _)| at < MAX_STEM_BYTES);
    let stem = format!(".{}.", fitting.map(|(_, letter)| letter).collect::<String>());
    remove_abandoned(folder_of(destination), &stem);
    let mut options = File::options();
    options.write(true).create_new(true);
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(
        &mut options,
        if kind.is_private() { 0o600 } else { 0o666 },
    );
    loop {
        let random = getrandom::u64().map_err(|why| io::Error::other(why.to_string()))?;
        let temporary = destination.with_file_name(format!("{stem}{random:016x}.partial"));
        let file = options.open(&temporary)?;
        // Before it was locked, another writer may have taken it for abandoned.
        if !is_held_elsewhere(&file) && temporary.try_exists()? {
            return Ok((temporary, file));
        }
    }
}

/// Clears away the temporary files of writers that died. Failing to is no reason to stop.
fn remove_abandoned(folder: &Path, stem: &str) {
    let is_temporary = |name: &str| {
        let random = name.strip_prefix(stem).and_then(|rest| rest.strip_suffix(".partial"));
        random.is_some_and(|random| random.len() == 16 && u64::from_str_radix(random, 16).is_ok())
    };
    for entry in folder.read_dir().into_iter().flatten().flatten() {
        if entry.file_name().to_str().is_some_and(is_temporary)
            && entry.file_type().is_ok_and(|file_type| file_type.is_file())
            && let Ok(file) = File::options().write(true).open(entry.path())
            && file.try_lock().is_ok()
        {
            fs::remove_file(entry.path()).ok();
        }
    }
}

/// A file of Quotient's is replaced only by one of its own kind, and a key by nothing.
pub(super) fn check_replaceable(path: &Path, kind: FileKind) -> Result<()> {
    if !path.is_file() || paths::is_stream(path) {
        return Ok(());
    }
    let name = cannot_write(path);
    let existing =
        FileKind::of(path).with_context(|| format!("{name}: cannot tell what it would replace"))?;
    let noun = existing.noun();
    ensure!(!existing.is_key(), Input, "{name}: it is {noun}, and a key is never overwritten");
    if kind.is_key() || !kind.may_replace(existing) {
        bail!(
            Input,
            "{name}: it is {noun}, which is never replaced by {}; choose another name, or remove it",
            kind.noun()
        );
    }
    Ok(())
}

/// Renames a file of this `kind` so that the new name survives a power cut.
pub(crate) fn rename(from: &Path, to: &Path, kind: FileKind) -> Result<()> {
    check_replaceable(to, kind)?;
    let is_mounted = |why: &io::Error| {
        matches!(why.kind(), io::ErrorKind::ResourceBusy | io::ErrorKind::CrossesDevices)
    };
    let renamed = match fs::rename(from, to) {
        Err(why) if is_mounted(&why) => move_into(from, to),
        outcome => outcome,
    };
    renamed.with_context(|| cannot_write(to))?;
    sync_folder_of(to);
    Ok(())
}

/// Moves the content of `from` into a file that cannot be replaced, such as one that is mounted in
/// a container. `from` stays until the copy is on the disk.
fn move_into(from: &Path, to: &Path) -> io::Result<()> {
    let mut source = File::open(from)?;
    let mut target = File::options().write(true).truncate(true).open(to)?;
    // Only its owner can make it private, and it may be another user's.
    target.set_permissions(source.metadata()?.permissions()).ok();
    if let Err(why) = io::copy(&mut source, &mut target).and_then(|_| target.sync_all()) {
        target.set_len(0).ok();
        return Err(why);
    }
    fs::remove_file(from)
}

/// Only Unix opens a folder as a file. Not every file system can sync one, and the file is whole
/// either way.
fn sync_folder_of(path: &Path) {
    if cfg!(unix) {
        File::open(folder_of(path)).and_then(|folder| folder.sync_all()).ok();
    }
}

pub(super) fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", path.display())
}

pub(crate) fn write(path: &Path, kind: FileKind, bytes: &[u8]) -> Result<()> {
    let mut draft = Draft::create(path, kind)?;
    draft.write(bytes)?;
    draft.commit()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_writer_clears_abandoned_drafts_and_leaves_live_ones() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("x");
        fs::write(folder.path().join(".x.0123456789abcdef.partial"), "abandoned").unwrap();
        let mut slow = Draft::create(&path, FileKind::Other).unwrap();
        slow.write(b"slow").unwrap();
        write(&path, FileKind::Other, b"quick").unwrap();
        assert_eq!(fs::read(&path).unwrap(), b"quick");
        slow.commit().unwrap();
        assert_eq!(fs::read(&path).unwrap(), b"slow");
        assert_eq!(folder.path().read_dir().unwrap().count(), 1);
    }

    #[test]
    fn a_keys_text_is_copied_to_no_buffer() {
        let folder = tempfile::tempdir().unwrap();
        let mut draft = Draft::create(&folder.path().join("x"), FileKind::SecretKey).unwrap();
        draft.write(b"secret").unwrap();
        assert!(draft.file.buffer().is_empty());
    }

    #[test]
    fn a_key_that_appears_while_a_draft_is_written_survives() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("x");
        let draft = Draft::create(&path, FileKind::Model).unwrap();
        fs::write(&path, "quotient-secret-key 1").unwrap();
        assert!(draft.commit().unwrap_err().to_string().contains("never overwritten"));
        assert_eq!(fs::read(&path).unwrap(), b"quotient-secret-key 1");
    }
}
