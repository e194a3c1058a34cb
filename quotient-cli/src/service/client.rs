//! The asker's side.

use super::offer::{OFFER_BYTES, Offer, PREFERENCES_BYTES, Preferences};
use crate::base::machine::secret_seed;
use crate::files::{Asked, Predictor, Structure};
use crate::peer::asking::{CLIENT, OWNER, Request, answer};
use crate::peer::version::{Side, swap_opening};
use crate::schema::Schema;
use crate::settings::protocol::Choices;
use crate::{Result, bad_peer, cost};
use quotient_core::{Boolean, Channel, Compute, PROTOCOL_VERSION, Party, Plain, Tensor, Traffic};

pub(crate) struct Client<'a> {
    party: Party<'a>,
    pub(crate) structure: Structure,
    /// Zeros in the shape of the server's model.
    model: Predictor<Boolean>,
    asked: Asked,
    /// The classes that an answer may name, if it names any.
    classes: Option<usize>,
    pub(crate) max_rows: usize,
}

impl<'a> Client<'a> {
    /// Learns the model's shape and schema, and sets up the OTs.
    pub(crate) fn start(
        channel: &'a mut dyn Channel,
        compute: Compute<'a>,
        protocol: Choices,
        asked: Asked,
    ) -> Result<(Self, Schema)> {
        let top = if let Asked::Top(count) = asked { Some(count) } else { None };
        let preferences =
            Preferences { version: PROTOCOL_VERSION, scores: top.is_none(), top, protocol };
        let offer: Offer =
            swap_opening(channel, Side::Client, &preferences, PREFERENCES_BYTES, OFFER_BYTES)?;
        offer.protocol.check_figures("the server")?;
        match offer.lacks(asked) {
            Some(option) if asked == Asked::Scores => bail!(
                Disagreement,
                "the server gives no scores: its owner would have to start `serve {option}`, which probabilities and thresholds need too"
            ),
            Some(option) => bail!(
                Disagreement,
                "the server ranks fewer classes: its owner would have to start `serve {option}`"
            ),
            None => ensure!(offer.max_rows > 0, Peer, "the server's offer makes no sense"),
        }
        offer.check_size(None).map_err(bad_peer)?;
        let (structure, schema) = offer.receive_model(channel)?;
        offer.check_size(Some(&structure)).map_err(bad_peer)?;
        let max_rows = structure.batch().min(offer.max_rows as usize);
        let classes =
            (asked != Asked::Scores && schema.label.is_none()).then_some(schema.classes.len());
        let plan = protocol.or(offer.protocol).plan();
        cost::check_query_fits(&structure, plan, max_rows as u64)?;
        let model = structure.blank(compute)?.held_by(OWNER);
        let party = Party::connect(CLIENT, plan, channel, compute, secret_seed()?)?;
        Ok((Self { party, structure, model, asked, classes, max_rows }, schema))
    }

    /// What was asked, for each of the rows, unless an answer is impossible. The whole query has
    /// `all_rows`.
    pub(crate) fn ask(
        &mut self,
        rows: Tensor<Plain>,
        all_rows: u64,
    ) -> Result<Option<Tensor<Plain>>> {
        Request { rows: rows.shape()[0] as u64, all_rows }.swap(&mut self.party)?;
        self.party.expect_ots(self.structure.rough_ots(all_rows));
        let answers = answer(&mut self.party, &self.model, rows, self.asked)?;
        let is_class = |&word: &i32| self.classes.is_none_or(|count| (word as usize) < count);
        Ok(answers.filter(|answers| answers.words().iter().all(is_class)))
    }

    pub(crate) fn traffic(&self) -> Traffic {
        self.party.traffic()
    }

    /// Asks for no more rows. The answers are in, so a server that has gone is no failure.
    pub(crate) fn finish(mut self) {
        Request::default().swap(&mut self.party).ok();
    }
}
