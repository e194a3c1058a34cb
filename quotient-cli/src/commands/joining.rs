//! The options for pairing rows with a peer's other columns.

use crate::JoinOptions;

#[derive(clap::Args)]
#[command(next_help_heading = "Joining with the peer's columns")]
pub(super) struct JoinArgs {
    /// IDs match only letter for letter; both parties must ask
    #[arg(long)]
    exact_ids: bool,
    /// IDs that are numbers lose their leading zeros, so that 00123 matches 123
    #[arg(long)]
    trim_zeros: bool,
    /// One side may have several rows for an ID. Both must ask, since the other learns how many
    #[arg(long)]
    repeated_ids: bool,
    /// Both have the same rows in the same order, so no ID is needed; both must ask
    #[arg(long, conflicts_with = "id")]
    by_position: bool,
}

impl JoinArgs {
    pub(super) fn options(&self) -> JoinOptions {
        let Self { exact_ids, trim_zeros, repeated_ids, by_position } = *self;
        JoinOptions { exact_ids, trim_zeros, repeated_ids, by_position }
    }
}
