//! The Ed25519 keys by which parties know each other.

use crate::NetError;
use crate::key_text::{self, Kind};
use ring::rand::{SecureRandom, SystemRandom};
use ring::signature::{Ed25519KeyPair, KeyPair};
use zeroize::Zeroizing;

/// What comes before the 32 bytes of a key in the DER forms of RFC 8410.
const PKCS8: &[u8] = b"\x30\x2e\x02\x01\x00\x30\x05\x06\x03\x2b\x65\x70\x04\x22\x04\x20";
const SPKI: &[u8] = b"\x30\x2a\x30\x05\x06\x03\x2b\x65\x70\x03\x21\x00";

/// A party's secret key, wiped when dropped. The copy that `ring` expands for signing is not.
pub struct Identity {
    seed: Zeroizing<[u8; 32]>,
    public: PublicKey,
}

impl Identity {
    /// A new key, from the operating system's randomness.
    pub fn generate() -> Result<Self, NetError> {
        let mut seed = Zeroizing::new([0; 32]);
        fill_random(&mut *seed)?;
        Self::from_seed(seed)
    }

    fn from_seed(seed: Zeroizing<[u8; 32]>) -> Result<Self, NetError> {
        let public = Ed25519KeyPair::from_seed_unchecked(&*seed)
            .ok()
            .and_then(|pair| pair.public_key().as_ref().try_into().ok())
            .ok_or_else(|| NetError::Key("this secret key is not an Ed25519 key".into()))?;
        Ok(Self { seed, public: PublicKey(public) })
    }

    /// One line, with its newline, that starts `quotient-secret-key 1 `.
    pub fn to_text(&self) -> Zeroizing<String> {
        Zeroizing::new(key_text::write(Kind::Secret, &self.seed))
    }

    /// Reads [`Self::to_text`], whatever white space or byte order mark an editor has added.
    pub fn from_text(text: &str) -> Result<Self, NetError> {
        Self::from_seed(key_text::read(Kind::Secret, text)?)
    }

    /// The half to give to peers.
    pub fn public(&self) -> PublicKey {
        self.public.clone()
    }

    pub(crate) fn pkcs8(&self) -> Zeroizing<Vec<u8>> {
        Zeroizing::new([PKCS8, &*self.seed].concat())
    }
}

/// The public half of an [`Identity`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct PublicKey([u8; 32]);

impl PublicKey {
    /// One line, with its newline, that starts `quotient-public-key 1 `.
    pub fn to_text(&self) -> String {
        key_text::write(Kind::Public, &self.0)
    }

    /// Reads [`Self::to_text`], whatever white space or byte order mark an editor has added.
    pub fn from_text(text: &str) -> Result<Self, NetError> {
        Ok(Self(*key_text::read(Kind::Public, text)?))
    }

    /// 16 hex digits that name the key in messages. They are also the last word of its text.
    pub fn fingerprint(&self) -> String {
        key_text::checksum(Kind::Public, &self.0)
    }

    pub(crate) fn spki(&self) -> Vec<u8> {
        [SPKI, &self.0].concat()
    }

    pub(crate) fn from_spki(der: &[u8]) -> Option<Self> {
        der.strip_prefix(SPKI)?.try_into().ok().map(Self)
    }
}

pub(crate) fn fill_random(bytes: &mut [u8]) -> Result<(), NetError> {
    SystemRandom::new()
        .fill(bytes)
        .map_err(|_| NetError::Key("the operating system gave no randomness".into()))
}
