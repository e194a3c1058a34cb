//! Finds out before a long run that its result can be written, and would destroy nothing.

use super::FileKind;
use super::atomic::{Draft, cannot_write, check_replaceable, rename};
use super::lock::Lock;
use crate::base::paths::{self, is_same_file, with_suffix};
use crate::{Context, Result, text};
use std::path::{Path, PathBuf};
use std::time::Duration;

const PROBE_BYTES: u64 = 4096;
const FILLER_BYTES: u64 = 1 << 18;

/// Long enough for a process that is only finishing to let go.
const CLAIM_PATIENCE: Duration = Duration::from_millis(100);

/// Checks that a file of this `kind` can be written at `path`, and would replace none of `inputs`.
pub(crate) fn check_writable<'a>(
    path: &Path,
    kind: FileKind,
    inputs: impl IntoIterator<Item = &'a Path>,
) -> Result<()> {
    let is_input = inputs.into_iter().any(|input| is_same_file(path, input));
    ensure!(!is_input, Usage, "{}: it is also an input", cannot_write(path));
    check_replaceable(path, kind)?;
    Room::take(path, PROBE_BYTES).map(drop)
}

/// Space on a disk, which is given back when this is dropped.
pub(crate) struct Room {
    _filler: Option<Draft>,
}

impl Room {
    /// Takes the room by writing `bytes` beside `path`, since only a real write meets every quota
    /// and limit.
    pub(crate) fn take(path: &Path, bytes: u64) -> Result<Self> {
        if paths::is_stream(path) {
            probe_device(path).with_context(|| cannot_write(path))?;
            return Ok(Self { _filler: None });
        }
        let mut filler = Draft::create(path, FileKind::Other)?;
        // A file system that compresses would find room for any number of zeros.
        let mut noise = vec![0; bytes.min(FILLER_BYTES) as usize];
        getrandom::fill(&mut noise).ok();
        let mut starts = (0..bytes).step_by(FILLER_BYTES as usize);
        starts
            .try_for_each(|at| filler.write(&noise[..(bytes - at).min(FILLER_BYTES) as usize]))
            .and_then(|()| filler.sync())
            .with_context(|| format!("no room for {}", text::bytes(bytes)))?;
        Ok(Self { _filler: Some(filler) })
    }
}

/// A full device refuses even an empty write. A pipe is left alone, since opening it would tell
/// its reader that the file has ended.
fn probe_device(path: &Path) -> std::io::Result<()> {
    #[cfg(unix)]
    if std::os::unix::fs::FileTypeExt::is_char_device(&path.metadata()?.file_type()) {
        let mut device = std::fs::File::options().write(true).open(path)?;
        return std::io::Write::write(&mut device, &[]).map(drop);
    }
    Ok(())
}

/// Where one party's share of a result goes, claimed for the whole run. The share is written as
/// `NAME.pending`, and gets its name once the peer has the other on its disk.
pub(crate) struct ShareOutput {
    destination: PathBuf,
    pending: PathBuf,
    kind: FileKind,
    room: Option<Room>,
    _lock: Option<Lock>,
}

impl ShareOutput {
    /// Claims `path`, which has passed [`check_writable`], and `bytes` of its disk.
    pub(crate) fn claim(path: &Path, kind: FileKind, bytes: u64) -> Result<Self> {
        if paths::is_stream(path) {
            let destination = path.to_owned();
            return Ok(Self { destination, pending: path.into(), kind, room: None, _lock: None });
        }
        let destination = paths::destination(path).with_context(|| cannot_write(path))?;
        let lock =
            Lock::beside(&destination, CLAIM_PATIENCE).with_context(|| cannot_write(path))?;
        let pending = with_suffix(&destination, ".pending");
        let room = Some(Room::take(&destination, bytes)?);
        let output = Self { destination, pending, kind, room, _lock: Some(lock) };
        output.check_is_free()?;
        Ok(output)
    }

    /// Checks that nothing is in the way, such as a folder that a peer on this machine has made.
    pub(crate) fn check_is_free(&self) -> Result<()> {
        for path in [&self.destination, &self.pending] {
            ensure!(!path.is_dir(), Input, "{}: it is a folder", cannot_write(path));
            check_replaceable(path, self.kind)?;
        }
        Ok(())
    }

    /// Frees the room that was kept for the share, and says where to write it.
    pub(crate) fn begin(&mut self) -> PathBuf {
        self.room = None;
        self.pending.clone()
    }

    pub(crate) fn finish(self) -> Result<()> {
        if self.pending == self.destination {
            return Ok(());
        }
        rename(&self.pending, &self.destination, self.kind)
            .with_context(|| format!("this party's share is kept as {}", self.pending.display()))
    }
}
