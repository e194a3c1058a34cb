//! The asker's side.

use super::{OFFER_BYTES, Offer, PAGE_BYTES, PREFERENCES_BYTES, Preferences};
use crate::base::machine::secret_seed;
use crate::job::evaluation::prediction_batch;
use crate::peer::asking::{CLIENT, OWNER, Request, answer};
use crate::peer::version::{Side, swap_opening};
use crate::schema::Schema;
use crate::settings::protocol::Choices;
use crate::{Result, bad_peer};
use quotient_core::{
    Boolean, Channel, Clear, Compute, Model, Network, PROTOCOL_VERSION, Party, Plain, Quantized,
    Tensor, Traffic,
};

pub(crate) struct Client<'a> {
    party: Party<'a>,
    /// Zeros in the shape of the server's model.
    model: Quantized<Boolean>,
    scores: bool,
    pub(crate) max_rows: usize,
}

impl<'a> Client<'a> {
    /// Learns the model's shape and schema, and sets up the OTs.
    pub(crate) fn start(
        channel: &'a mut dyn Channel,
        compute: Compute<'a>,
        protocol: Choices,
        scores: bool,
    ) -> Result<(Self, Schema)> {
        let preferences = Preferences { version: PROTOCOL_VERSION, scores, protocol };
        let offer: Offer =
            swap_opening(channel, Side::Client, &preferences, PREFERENCES_BYTES, OFFER_BYTES)?;
        offer.protocol.check_figures("the server")?;
        ensure!(
            offer.scores || !scores,
            Disagreement,
            "the server gives no scores: its owner would have to start `serve --scores`, which probabilities and thresholds need too"
        );
        ensure!(
            Network::WEIGHT_BITS.contains(&offer.model.weight_bits) && offer.max_rows > 0,
            Peer,
            "the server's offer makes no sense"
        );
        offer.check_size(None).map_err(bad_peer)?;
        let mut schema = Vec::new();
        for _ in 0..offer.schema_pages {
            schema.extend(channel.post(Vec::new(), PAGE_BYTES).and_then(|()| channel.collect())?);
        }
        let schema = Schema::from_json(&String::from_utf8_lossy(&schema))
            .map_err(|why| error!(Peer, "the server's schema: {why}"))?;
        let network = offer
            .model
            .network(&schema)
            .map_err(|why| error!(Peer, "the server's network: {why}"))?;
        offer.check_size(Some(&network)).map_err(bad_peer)?;
        let max_rows = prediction_batch(&network).min(offer.max_rows as usize);
        let plan = protocol.or(offer.protocol).plan();
        let zeros = Model::zeros(network, offer.model.weight_bits, offer.model.has_bias);
        let model = zeros.quantize(&mut Clear(compute))?.held_by(OWNER);
        let party = Party::connect(CLIENT, plan, channel, compute, secret_seed()?)?;
        Ok((Self { party, model, scores, max_rows }, schema))
    }

    pub(crate) fn network(&self) -> &Network {
        self.model.network()
    }

    /// The predictions for the rows, or their scores if those were asked for. The whole query has
    /// `all_rows`.
    pub(crate) fn ask(&mut self, rows: Tensor<Plain>, all_rows: u64) -> Result<Tensor<Plain>> {
        Request { rows: rows.shape()[0] as u64, all_rows }.swap(&mut self.party)?;
        self.party.expect_ots(self.model.network().rough_ots(all_rows, 0));
        answer(&mut self.party, &self.model, rows, self.scores)?
            .ok_or_else(|| error!(Peer, "the answers were not opened"))
    }

    pub(crate) fn traffic(&self) -> Traffic {
        self.party.traffic()
    }

    /// Asks for no more rows. The answers are in, so a server that has gone is no failure.
    pub(crate) fn finish(mut self) {
        Request::default().swap(&mut self.party).ok();
    }
}
