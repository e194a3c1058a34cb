//! Private prediction: the model's owner is party 1, and the client with the rows is party 2.

mod client;
mod memory;
mod query;
mod server;

pub(crate) use client::Client;
pub(crate) use query::Query;
pub(crate) use server::{Policy, Service};

use crate::run::Choices;
use crate::schema::Outputs;
use anyhow::Result;
use quotient_core::{Boolean, Network, Party, Plain, Quantized, Role, Tensor};
use serde::{Deserialize, Serialize};

const OWNER: Role = Role::First;
const CLIENT: Role = Role::Second;

/// The lengths of the two first messages, in every version.
const OFFER_BYTES: usize = 4096;
const PREFERENCES_BYTES: usize = 256;
/// A schema travels in pages, so that no buffer's size is the peer's to choose.
const PAGE_BYTES: usize = 1 << 14;

/// What a client will hold for a server: 16 MiB of schema, and a model of this many weights.
const MAX_PAGES: usize = 1024;
const MAX_WEIGHTS: usize = 1 << 25;

/// What a server tells each client. None of it depends on the weights.
#[derive(Clone, Serialize, Deserialize)]
struct Offer {
    version: u32,
    network: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    int8: Option<Outputs>,
    weight_bits: u32,
    has_bias: bool,
    scores: bool,
    max_rows: u32,
    schema_pages: usize,
    protocol: Choices,
}

impl Offer {
    fn check_size(&self, network: Option<&Network>) -> Result<()> {
        let fits = self.schema_pages <= MAX_PAGES
            && network.is_none_or(|network| network.weights() <= MAX_WEIGHTS);
        anyhow::ensure!(
            fits,
            "a served model has at most {MAX_WEIGHTS} weights and {} bytes of schema",
            MAX_PAGES * PAGE_BYTES
        );
        Ok(())
    }
}

/// What a client tells the server. Its choices overrule the server's, unless those are binding.
#[derive(Serialize, Deserialize)]
struct Preferences {
    version: u32,
    scores: bool,
    protocol: Choices,
}

/// What a client says before each batch, and with no rows at the end.
#[derive(Clone, Copy, Default)]
pub(crate) struct Request {
    rows: u64,
    /// The rows of the whole query, which decide how OTs are made.
    all_rows: u64,
}

impl Request {
    /// Sends this, and returns the peer's.
    pub(crate) fn swap(self, party: &mut Party<'_>) -> Result<Self> {
        let message = party.swap_public(bytemuck::bytes_of(&[self.rows, self.all_rows]))?;
        let [rows, all_rows] = bytemuck::pod_read_unaligned(&message);
        Ok(Self { rows, all_rows })
    }
}

/// Answers one batch, and opens its predictions, or else its scores, to the client alone.
pub(crate) fn answer(
    party: &mut Party<'_>,
    model: &Quantized<Boolean>,
    rows: Tensor<Plain>,
    with_scores: bool,
) -> Result<Option<Tensor<Plain>>> {
    let rows = rows.held_by(CLIENT);
    let asked =
        if with_scores { model.scores(party, rows)? } else { model.predict(party, rows)? };
    Ok(party.open(&asked, Some(CLIENT))?)
}
