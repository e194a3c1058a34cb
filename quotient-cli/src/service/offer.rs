//! What a server and its client tell each other first. It holds no weight, but an imported graph's
//! scales are coarse facts about them.

use crate::Result;
use crate::files::{Asked, Blueprint, Structure};
use crate::schema::{Scale, Schema};
use crate::settings::protocol::Choices;
use quotient_core::Channel;
use serde::{Deserialize, Serialize};

/// The lengths of the two first messages, in every version.
pub(super) const OFFER_BYTES: usize = 4096;
pub(super) const PREFERENCES_BYTES: usize = 256;
/// A schema and a graph travel in pages, so that no buffer's size is the peer's to choose.
const PAGE_BYTES: usize = 1 << 14;

/// What a client will hold for a server: 16 MiB of each, and a network of this many weights. A graph
/// has its own limits.
const MAX_PAGES: usize = 1024;
const MAX_WEIGHTS: usize = 1 << 25;

/// What a server tells each client.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Offer {
    pub(super) version: u32,
    #[serde(flatten)]
    pub(super) model: Outline,
    pub(super) scores: bool,
    /// The most classes that it ranks.
    pub(super) top: usize,
    pub(super) max_rows: u32,
    pub(super) schema_pages: usize,
    pub(super) protocol: Choices,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(untagged)]
pub(super) enum Outline {
    Network(Blueprint),
    /// Its text follows the schema.
    Graph {
        graph_pages: usize,
        scale: Option<Scale>,
    },
}

/// What a client tells the server. Its choices overrule the server's, unless those are binding.
#[derive(Serialize, Deserialize)]
pub(super) struct Preferences {
    pub(super) version: u32,
    pub(super) scores: bool,
    /// How many classes to rank, if more than the likeliest.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) top: Option<usize>,
    pub(super) protocol: Choices,
}

impl Preferences {
    pub(super) fn asked(&self) -> Asked {
        if self.scores { Asked::Scores } else { Asked::Top(self.top.unwrap_or(1)) }
    }
}

pub(super) fn pages_of(text: String) -> Vec<Vec<u8>> {
    let page = |chunk: &[u8]| [chunk, &vec![b' '; PAGE_BYTES - chunk.len()]].concat();
    text.as_bytes().chunks(PAGE_BYTES).map(page).collect()
}

fn receive_pages(channel: &mut dyn Channel, count: usize) -> Result<String> {
    let mut bytes = Vec::new();
    for _ in 0..count {
        bytes.extend(channel.post(Vec::new(), PAGE_BYTES).and_then(|()| channel.collect())?);
    }
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

impl Outline {
    /// That of `model`, and the pages that go with it.
    pub(super) fn of(model: &Structure) -> (Self, Vec<Vec<u8>>) {
        match *model {
            Structure::Network { ref network, weight_bits, has_bias } => {
                (Self::Network(Blueprint::of(network, weight_bits, has_bias)), Vec::new())
            }
            Structure::Graph(ref graph, scale) => {
                let pages = pages_of(graph.to_string());
                (Self::Graph { graph_pages: pages.len(), scale }, pages)
            }
        }
    }
}

impl Offer {
    pub(super) fn check_size(&self, model: Option<&Structure>) -> Result<()> {
        let fits = match self.model {
            Outline::Network(_) => model.is_none_or(|model| model.weights() <= MAX_WEIGHTS),
            Outline::Graph { graph_pages, .. } => graph_pages <= MAX_PAGES,
        };
        ensure!(
            fits && self.schema_pages <= MAX_PAGES,
            Input,
            "a served model has at most {MAX_WEIGHTS} weights and {} bytes of schema",
            MAX_PAGES * PAGE_BYTES
        );
        Ok(())
    }

    /// The `serve` option that its owner would have to give for what is `asked`, if it has not.
    pub(super) fn lacks(&self, asked: Asked) -> Option<String> {
        match asked {
            _ if self.scores => None,
            Asked::Scores => Some("--scores".into()),
            Asked::Top(count) => (count > self.top).then(|| format!("--top {count}")),
        }
    }

    /// Receives and checks the rest of what is public of the model.
    pub(super) fn receive_model(&self, channel: &mut dyn Channel) -> Result<(Structure, Schema)> {
        let schema = receive_pages(channel, self.schema_pages)?;
        let blame = |what: &'static str| move |why| error!(Peer, "the server's {what}: {why}");
        match self.model {
            Outline::Network(ref blueprint) => {
                let schema = Schema::from_json(&schema).map_err(blame("schema"))?;
                let network = blueprint.network(&schema).map_err(blame("network"))?;
                Ok((
                    Structure::network(&network, blueprint.weight_bits, blueprint.has_bias),
                    schema,
                ))
            }
            Outline::Graph { graph_pages, scale } => {
                let schema = Schema::of_imported_json(&schema).map_err(blame("schema"))?;
                let text = receive_pages(channel, graph_pages)?;
                let graph =
                    Structure::checked_graph(&text, scale, &schema).map_err(blame("graph"))?;
                Ok((Structure::Graph(graph, scale), schema))
            }
        }
    }
}
