//! A party's key, and its public file.

use super::FileKind;
use crate::{Context, Error, ErrorKind, Event, Result};
use quotient_net::{Identity, NetError, PublicKey};
use std::fs::Metadata;
use std::io::Read;
use std::path::Path;
use zeroize::Zeroizing;

const MAX_BYTES: usize = 4096;

fn read_text(path: &Path) -> Result<Zeroizing<String>> {
    let mut bytes = Zeroizing::new(Vec::with_capacity(MAX_BYTES + 64));
    let read = std::fs::File::open(path)
        .and_then(|file| file.take(MAX_BYTES as u64).read_to_end(&mut bytes));
    read.with_context(|| format!("cannot read {}", path.display()))?;
    Ok(Zeroizing::new(encoding_rs::UTF_8.decode(&bytes).0.into_owned()))
}

fn unusable(path: &Path, why: NetError) -> Error {
    ErrorKind::Input.because(format!("{}: {why}", path.display()))
}

pub(crate) fn read_identity(path: &Path) -> Result<Identity> {
    Identity::from_text(&read_text(path)?).map_err(|why| unusable(path, why))
}

pub(crate) fn read_public_key(path: &Path) -> Result<PublicKey> {
    PublicKey::from_text(&read_text(path)?).map_err(|why| unusable(path, why))
}

/// A warning, if `path` is a secret key that others than its owner can read.
pub(crate) fn exposed_key_warning(path: &Path) -> Option<Event> {
    let is_exposed = path.metadata().is_ok_and(|file| file.is_file() && others_can_read(&file));
    (is_exposed && FileKind::of(path).ok()? == FileKind::SecretKey).then(|| {
        let path = path.display();
        Event::Warning(format!("other users can read the secret key {path}: run chmod 600 {path}"))
    })
}

#[cfg(unix)]
fn others_can_read(file: &Metadata) -> bool {
    std::os::unix::fs::MetadataExt::mode(file) & 0o044 != 0
}

/// Other systems keep access lists, which the standard library cannot read.
#[cfg(not(unix))]
fn others_can_read(_: &Metadata) -> bool {
    false
}
