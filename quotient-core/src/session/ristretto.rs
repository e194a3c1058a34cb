//! What the base OTs and the matching of IDs both need of the Ristretto group.

use super::Session;
use crate::base::{Error, Result};
use curve25519_dalek::ristretto::CompressedRistretto;
use curve25519_dalek::traits::IsIdentity;
use curve25519_dalek::{RistrettoPoint, Scalar};
use zeroize::Zeroizing;

pub(crate) const POINT_BYTES: usize = 32;

pub(crate) fn secret_scalar(session: &Session<'_>) -> Zeroizing<Scalar> {
    Zeroizing::new(Scalar::from_bytes_mod_order_wide(&Zeroizing::new(session.random().bytes())))
}

/// A point from the peer. The identity is refused too, since no secret scalar would change it.
pub(crate) fn decompress(bytes: &[u8]) -> Result<RistrettoPoint> {
    let point = CompressedRistretto::from_slice(bytes).ok().and_then(|point| point.decompress());
    point.filter(|point| !point.is_identity()).ok_or(Error::Malformed("an invalid curve point"))
}
