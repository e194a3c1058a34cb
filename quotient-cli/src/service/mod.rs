//! Private prediction: the model's owner is party 1, and the client with the rows is party 2.

mod client;
mod server;

pub(crate) use client::Client;
pub(crate) use server::{Policy, Service};

use crate::run::Choices;
use anyhow::Result;
use quotient_core::{Boolean, Channel, Network, Party, Plain, Quantized, Role, Tensor};
use serde::{Deserialize, Serialize};

const OWNER: Role = Role::First;
const CLIENT: Role = Role::Second;

/// The lengths of the two first messages, in every version.
const OFFER_BYTES: usize = 4096;
const WISHES_BYTES: usize = 256;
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

/// What a client tells the server. Its choices come before the server's, unless those are binding.
#[derive(Serialize, Deserialize)]
struct Wishes {
    version: u32,
    scores: bool,
    protocol: Choices,
}

/// The client tells how many `rows` it will ask about, which decides how OTs are made.
fn swap_row_count(channel: &mut dyn Channel, rows: Option<u64>) -> Result<u64> {
    let message = rows.map_or(Vec::new(), |rows| rows.to_le_bytes().into());
    channel.post(message, if rows.is_some() { 0 } else { 8 })?;
    let told = channel.collect()?.try_into().ok().map(u64::from_le_bytes);
    rows.or(told).ok_or_else(|| crate::bad_peer("the client did not say how many rows it has"))
}

/// Answers one batch, and opens its classes, or else its scores, to the client alone.
pub(crate) fn answer(
    party: &mut Party<'_>,
    model: &Quantized<Boolean>,
    rows: Tensor<Plain>,
    with_scores: bool,
) -> Result<Option<Tensor<Plain>>> {
    let scores = model.scores(party, rows.held_by(CLIENT))?;
    let mut asked = if with_scores { scores } else { scores.argmax(party)? };
    party.rerandomize([&mut asked])?;
    Ok(party.open(&asked, Some(CLIENT))?)
}
