//! Private prediction: the model's owner is party 1, and the client with the rows is party 2.

mod client;
mod memory;
mod query;
mod server;

pub(crate) use client::Client;
pub(crate) use query::Query;
pub(crate) use server::{Policy, Service};

use crate::Result;
use crate::files::Blueprint;
use crate::settings::protocol::Choices;
use quotient_core::Network;
use serde::{Deserialize, Serialize};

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
    #[serde(flatten)]
    model: Blueprint,
    scores: bool,
    max_rows: u32,
    schema_pages: usize,
    protocol: Choices,
}

impl Offer {
    fn check_size(&self, network: Option<&Network>) -> Result<()> {
        let fits = self.schema_pages <= MAX_PAGES
            && network.is_none_or(|network| network.weights() <= MAX_WEIGHTS);
        ensure!(
            fits,
            Input,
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
