//! Matrix products and convolutions by ring-LWE, in two rounds (Cheetah: Huang, Lu, Hong and Ding,
//! ePrint 2022/207).
//!
//! For X·W, with X = X₁ + X₂ and W = W₁ + W₂, each party does both sides of this, under fresh keys
//! of its own:
//!
//! 1. Party 1 sends Enc(X₁), and Enc(0) as its public key.
//! 2. Party 2 computes Enc((X₁ + X₂)·W₂), adds a fresh Enc(0), and switches to the modulus
//!    2^(ℓ + s). It sends the uniform half, and the body's useful coefficients plus a uniform R.
//!
//! Party 1 keeps b + a·s without rounding it, and party 2 keeps −R. The noise stays in these shares
//! until an adder removes it. If one party has all of W, only it replies. If X is split between
//! them, each part of it is encrypted, or replied to, in one direction only.
//!
//! Tiles that are never added to each other can have different keys, and then share a uniform half.
//! So do their sums with one plaintext, which nearly halves the products and the replies.

mod encryption;
mod replies;

pub(crate) use encryption::{Encrypted, encrypt};
pub(crate) use replies::multiply;

#[cfg(test)]
mod tests;
