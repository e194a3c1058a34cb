//! A party's key, and its public file.

use super::FileKind;
use crate::{Context, Event, Result};
use quotient_net::{Identity, NetError, PublicKey};
use std::fs::Metadata;
use std::io::Read;
use std::path::Path;
use zeroize::Zeroizing;

const MAX_BYTES: usize = 4096;

fn read_key<K>(path: &Path, parse: fn(&str) -> Result<K, NetError>) -> Result<K> {
    let mut bytes = Zeroizing::new(Vec::with_capacity(MAX_BYTES + 64));
    let read = std::fs::File::open(path)
        .and_then(|file| file.take(MAX_BYTES as u64).read_to_end(&mut bytes));
    read.with_context(|| format!("cannot read {}", path.display()))?;
    let text = Zeroizing::new(encoding_rs::UTF_8.decode(&bytes).0.into_owned());
    parse(&text).map_err(|why| error!(Input, "{}: {why}", path.display()))
}

pub(crate) fn read_identity(path: &Path) -> Result<Identity> {
    read_key(path, Identity::from_text)
}

pub(crate) fn read_public_key(path: &Path) -> Result<PublicKey> {
    read_key(path, PublicKey::from_text)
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
