//! The owner's side: a thread for each client, all on one pool.

use super::{
    OFFER_BYTES, OWNER, Offer, PAGE_BYTES, PREFERENCES_BYTES, Preferences, Request, answer,
};
use crate::files::TrainedModel;
use crate::run::evaluation::prediction_batch;
use crate::run::version::{Side, swap_opening};
use crate::run::{Choices, secret_seed};
use crate::schema::Outputs;
use crate::{Control, Error, Event, misuse, text};
use anyhow::{Result, bail, ensure};
use quotient_core::{Boolean, Channel, Clear, Compute, PROTOCOL_VERSION, Party, Quantized, Tensor};
use quotient_net::{Listener, NetError};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

/// What the owner allows its clients. Each figure is in its range.
#[derive(Clone, Copy)]
pub(crate) struct Policy {
    pub(crate) scores: bool,
    pub(crate) max_clients: usize,
    pub(crate) max_batch: usize,
    pub(crate) idle: Duration,
    pub(crate) protocol: Choices,
    /// Whether a client that asks for another protocol is refused.
    pub(crate) binding: bool,
}

pub(crate) struct Service<'a> {
    compute: Compute<'a>,
    model: Quantized<Boolean>,
    offer: Offer,
    schema: Vec<u8>,
    policy: Policy,
}

impl<'a> Service<'a> {
    pub(crate) fn new(compute: Compute<'a>, file: &TrainedModel, policy: Policy) -> Result<Self> {
        let Policy { scores, protocol, .. } = policy;
        ensure!(
            !policy.binding || protocol.are_given(),
            misuse(
                "--binding needs a choice to bind: give --circuits, --products, --ots or a link"
            )
        );
        let model = &file.model;
        let mut schema = file.schema.to_json().into_bytes();
        schema.resize(schema.len().next_multiple_of(PAGE_BYTES), b' ');
        let offer = Offer {
            version: PROTOCOL_VERSION,
            network: model.network().to_string(),
            int8: Outputs::if_int8(model.network()),
            weight_bits: model.weight_bits(),
            has_bias: model.has_bias(),
            scores,
            max_rows: policy.max_batch.min(prediction_batch(model.network())) as u32,
            schema_pages: schema.len() / PAGE_BYTES,
            protocol,
        };
        offer.check_size(Some(model.network()))?;
        Ok(Self {
            compute,
            model: model.quantize(&mut Clear(compute))?.held_by(OWNER),
            offer,
            schema,
            policy,
        })
    }

    /// Serves until it is cancelled. `names` are those of the listener's keys.
    pub(crate) fn run(
        &self,
        mut listener: Listener,
        names: &[String],
        control: &Control,
    ) -> Result<()> {
        let Policy { max_clients, idle, .. } = self.policy;
        control.note(format!(
            "Listening on {}: at most {max_clients} clients, {} rows a batch and {} s idle",
            listener.local_addr(),
            self.offer.max_rows,
            idle.as_secs_f64()
        ));
        control.tell(Event::Listening(listener.local_addr()));
        let turned_away = |from, why: &str| control.note(format!("Turned away {from}: {why}"));
        let threads = &AtomicUsize::new(0);
        std::thread::scope(|scope| {
            loop {
                let (mut connection, key, address) = match listener.accept(None, turned_away) {
                    Err(NetError::Interrupted) => return Ok(()),
                    accepted => accepted?,
                };
                let who = format!("{} at {address}", names[key]);
                // A refusal takes a thread too, so beyond twice the limit the connection is simply
                // closed. Closing holds up new clients, but they would be refused anyway.
                let running = threads.load(Relaxed);
                if running >= 2 * max_clients {
                    continue;
                }
                threads.fetch_add(1, Relaxed);
                let client = move || {
                    let mut rows = 0;
                    let outcome = if running < max_clients {
                        self.serve(&mut connection, &mut rows)
                    } else {
                        Err(anyhow::anyhow!(
                            "the server has its limit of {max_clients} clients; try again later"
                        ))
                    };
                    let ending = outcome.err().map(|error| Error::from(error).to_string());
                    control.note(format!(
                        "{who} asked for {}{}",
                        text::count(rows, "row"),
                        ending.as_ref().map_or(String::new(), |why| format!(", then: {why}"))
                    ));
                    match ending {
                        Some(why) => connection.stop(&why),
                        None => drop(connection),
                    }
                    threads.fetch_sub(1, Relaxed);
                };
                if let Err(why) =
                    std::thread::Builder::new().name("client".into()).spawn_scoped(scope, client)
                {
                    threads.fetch_sub(1, Relaxed);
                    turned_away(address, &why.to_string());
                }
            }
        })
    }

    /// One client's session. `rows` counts what it has asked for.
    pub(crate) fn serve(&self, channel: &mut dyn Channel, rows: &mut usize) -> Result<()> {
        let preferences: Preferences =
            swap_opening(channel, Side::Server, &self.offer, OFFER_BYTES, PREFERENCES_BYTES)?;
        preferences.protocol.check_figures("the client")?;
        if self.policy.binding
            && let Some(choice) = self.offer.protocol.overruled_by(&preferences.protocol)
        {
            bail!(
                "the server's owner has made {choice} binding: ask for the same, or leave it out"
            );
        }
        ensure!(
            self.offer.scores || !preferences.scores,
            "scores are given only if the owner starts `serve --scores`"
        );
        for page in self.schema.chunks(PAGE_BYTES) {
            channel.post(page.to_vec(), 0).and_then(|()| channel.collect())?;
        }
        let network = self.model.network();
        let plan = preferences.protocol.or(self.offer.protocol).plan();
        let party = &mut Party::connect(OWNER, plan, channel, self.compute, secret_seed()?)?;
        loop {
            let Request { rows: count, all_rows } = Request::default().swap(party)?;
            ensure!(
                count <= self.offer.max_rows.into(),
                "a batch of {count} rows is beyond the limit of {}",
                self.offer.max_rows
            );
            if count == 0 {
                return Ok(());
            }
            *rows += count as usize;
            ensure!(*rows as u64 <= all_rows, "the client announced only {all_rows} rows");
            party.expect_ots(network.rough_ots(all_rows, 0));
            let [height, width, channels] = network.input();
            let unknown =
                Tensor::zeros([count as usize, height, width, channels], network.input_bounds());
            answer(party, &self.model, unknown, preferences.scores)?;
        }
    }
}
