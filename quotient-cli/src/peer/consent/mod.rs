//! One command of an operator consents to one match and one result.
//!
//! A peer that is restarted may come back with another file. So what it brought, what was matched
//! and what was opened are pinned, and a later session may only repeat them. With a checkpoint
//! folder, the pins outlast this process too.

mod matching;
mod pins;
mod record;
mod result;
mod series;

pub(crate) use pins::{Consent, FILE, Part};
pub(crate) use record::Record;
