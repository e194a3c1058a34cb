//! Whole sessions in memory, where a test sees every message and can cut the link at any.

mod messages;
mod restarts;
