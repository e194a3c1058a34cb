//! Writes a file beside its destination, and renames it into place once it is on the disk.

use anyhow::{Context, Result, ensure};
use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

/// A file that is being written. Unless it is committed, nothing of it remains.
pub(crate) struct Draft {
    destination: PathBuf,
    /// `None` for a device or a pipe, which is written directly.
    temporary: Option<PathBuf>,
    file: BufWriter<File>,
}

impl Draft {
    /// A `private` file can be read by its owner alone.
    pub(crate) fn create(path: &Path, private: bool) -> Result<Self> {
        Self::open(path, private).with_context(|| cannot_write(path))
    }

    fn open(path: &Path, private: bool) -> io::Result<Self> {
        let mut options = OpenOptions::new();
        options.write(true);
        if path.metadata().is_ok_and(|existing| !existing.is_file()) {
            return Ok(Self {
                file: BufWriter::new(options.open(path)?),
                destination: path.into(),
                temporary: None,
            });
        }
        if path.as_os_str().as_encoded_bytes().ends_with(b"/") {
            return Err(io::ErrorKind::IsADirectory.into());
        }
        // A link is followed, not replaced.
        let destination = if path.is_symlink() { path.canonicalize()? } else { path.into() };
        let name = destination.file_name().ok_or(io::ErrorKind::InvalidFilename)?.to_string_lossy();
        // The name is fixed, so that what a crash left behind is cleared by the next attempt.
        let temporary = destination.with_file_name(format!(".{name}.partial"));
        fs::remove_file(&temporary).ok();
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, if private { 0o600 } else { 0o666 });
        let file = BufWriter::with_capacity(1 << 18, options.create_new(true).open(&temporary)?);
        Ok(Self { destination, temporary: Some(temporary), file })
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
        self.temporary.iter().try_for_each(|temporary| rename(temporary, &self.destination))?;
        self.temporary = None;
        Ok(())
    }

    /// Commits, unless the destination has appeared in the meantime.
    pub(crate) fn commit_new(mut self) -> Result<()> {
        self.sync()?;
        match self.temporary.as_ref().map(|temporary| fs::hard_link(temporary, &self.destination)) {
            // Some file systems have no hard links.
            Some(Err(_)) if !self.destination.exists() => self.commit(),
            linked => linked.unwrap_or(Ok(())).with_context(|| cannot_write(&self.destination)),
        }
    }
}

/// Renames a file so that the new name survives a power cut.
pub(crate) fn rename(from: &Path, to: &Path) -> Result<()> {
    fs::rename(from, to).with_context(|| cannot_write(to))?;
    // Not every file system can sync a folder, and the file is whole either way.
    let folder = to.parent().filter(|folder| !folder.as_os_str().is_empty());
    File::open(folder.unwrap_or(Path::new("."))).and_then(|folder| folder.sync_all()).ok();
    Ok(())
}

pub(crate) fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

impl Drop for Draft {
    fn drop(&mut self) {
        if let Some(temporary) = &self.temporary {
            fs::remove_file(temporary).ok();
        }
    }
}

fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", path.display())
}

pub(crate) fn write(path: &Path, private: bool, bytes: &[u8]) -> Result<()> {
    let mut draft = Draft::create(path, private)?;
    draft.write(bytes)?;
    draft.commit()
}

/// Finds out before a long run that its result can be written, and would replace none of `inputs`.
pub(crate) fn check_writable<'a>(
    path: &Path,
    inputs: impl IntoIterator<Item = &'a PathBuf>,
) -> Result<()> {
    if let Ok(output) = path.canonicalize() {
        let is_input =
            inputs.into_iter().any(|input| input.canonicalize().is_ok_and(|input| input == output));
        ensure!(!is_input, crate::misuse(format!("{}: it is also an input", cannot_write(path))));
        // Opening a pipe would tell its reader that the file has ended.
        if !output.is_file() && !output.is_dir() {
            return Ok(());
        }
    }
    let mut probe = Draft::create(path, true)?;
    probe.write(&[0; 4096])?;
    probe.sync()
}
