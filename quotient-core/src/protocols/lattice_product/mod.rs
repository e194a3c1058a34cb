//! Matrix products and convolutions by ring-LWE, in two rounds (Cheetah: Huang, Lu, Hong and Ding,
//! ePrint 2022/207).
//!
//! For X·W, with X = X₁ + X₂ and W = W₁ + W₂, each party does both sides of this, under a fresh key
//! of its own:
//!
//! 1. Party 1 sends Enc(X₁), and Enc(0) as its public key.
//! 2. Party 2 sends Enc((X₁ + X₂)·W₂ + R) for a random R, re-randomized and flooded.
//!
//! Party 1 keeps what it decrypts, and party 2 keeps −R. If one party has all of W, only it replies.

mod encryption;
mod replies;

pub(crate) use encryption::{Encrypted, encrypt};
pub(crate) use replies::multiply;
