//! The protocol's version.

/// Two parties must have the same. It rises whenever any message changes, and no stored file
/// depends on it.
pub const PROTOCOL_VERSION: u32 = 1;
