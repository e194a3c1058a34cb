//! Making a party's key.

use crate::base::paths::with_suffix;
use crate::files::{Draft, FileKind};
use crate::{ErrorKind, Result};
use quotient_net::Identity;
use std::path::{Path, PathBuf};

/// The outcome of [`keygen`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct KeyFiles {
    /// The key, which must stay secret.
    pub key: PathBuf,
    /// The public file, to hand to the peer.
    pub public: PathBuf,
    /// 16 hex digits that name the key in messages.
    pub fingerprint: String,
}

/// Writes a new key as `NAME.key`, and its public file as `NAME.pub`. It replaces no file.
pub fn keygen(name: impl AsRef<Path>) -> Result<KeyFiles> {
    let [key, public] = [".key", ".pub"].map(|suffix| with_suffix(name.as_ref(), suffix));
    if let Some(taken) = [&key, &public].into_iter().find(|path| path.symlink_metadata().is_ok()) {
        let why = format!("{} already exists, and a key is never overwritten", taken.display());
        return Err(ErrorKind::Io.because(why));
    }
    let identity = Identity::generate().map_err(|why| ErrorKind::Io.because(why))?;
    let mut secret_draft = Draft::create(&key, FileKind::SecretKey)?;
    // The text wipes itself, so it is written as it is and never copied.
    secret_draft.write(identity.to_text().as_bytes())?;
    let mut public_draft = Draft::create(&public, FileKind::PublicKey)?;
    public_draft.write(identity.public().to_text().as_bytes())?;
    Draft::commit_pair([secret_draft, public_draft])?;
    Ok(KeyFiles { key, public, fingerprint: identity.public().fingerprint() })
}
