//! The owner's side: a thread for each client, all on one pool.

use super::{OFFER_BYTES, OWNER, Offer, PAGE_BYTES, WISHES_BYTES, Wishes, answer};
use crate::files::ModelFile;
use crate::run::evaluation::prediction_batch;
use crate::run::version::{Side, swap_opening};
use crate::run::{ProtocolOptions, secret_seed};
use crate::{misuse, text};
use anyhow::{Result, bail, ensure};
use quotient_core::{Boolean, Channel, Clear, Compute, PROTOCOL_VERSION, Party, Quantized, Tensor};
use quotient_net::{Listener, NetError};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

#[derive(Clone, Copy, clap::Args)]
#[command(next_help_heading = "Limits")]
pub(crate) struct Limits {
    /// The most clients at once; more are told to come back later
    #[arg(long, value_name = "N", default_value_t = 32, value_parser = clap::value_parser!(u16).range(1..))]
    pub(crate) max_clients: u16,

    /// The most rows in a batch; a wide network lowers it
    #[arg(long, value_name = "N", default_value_t = 512, value_parser = clap::value_parser!(u32).range(1..=512))]
    max_batch: u32,

    /// Drop a client that keeps the server waiting for this long
    #[arg(long, alias = "timeout", value_name = "SECONDS", default_value_t = 60, value_parser = clap::value_parser!(u32).range(1..))]
    pub(crate) idle: u32,

    /// Refuse a client that asks for other --circuits, --products or link than those given here
    #[arg(long)]
    binding: bool,
}

pub(crate) struct Service<'a> {
    compute: Compute<'a>,
    model: Quantized<Boolean>,
    offer: Offer,
    schema: Vec<u8>,
    limits: Limits,
}

impl<'a> Service<'a> {
    pub(crate) fn new(
        compute: Compute<'a>,
        file: &ModelFile,
        scores: bool,
        protocol: ProtocolOptions,
        limits: Limits,
    ) -> Result<Self> {
        ensure!(
            !limits.binding || protocol.are_given(),
            misuse("--binding needs a choice to bind: give --circuits, --products or a link")
        );
        let (model, mut schema) = (&file.model, file.schema.to_json().into_bytes());
        schema.resize(schema.len().next_multiple_of(PAGE_BYTES), b' ');
        let offer = Offer {
            version: PROTOCOL_VERSION,
            network: model.network().to_string(),
            weight_bits: model.weight_bits(),
            has_bias: model.has_bias(),
            scores,
            max_rows: limits.max_batch.min(prediction_batch(model.network()) as u32),
            schema_pages: schema.len() / PAGE_BYTES,
            protocol,
        };
        offer.check_size(Some(model.network()))?;
        Ok(Self {
            compute,
            model: model.quantize(&mut Clear(compute))?.held_by(OWNER),
            offer,
            schema,
            limits,
        })
    }

    /// Serves until interrupted. `names` are those of the listener's keys.
    pub(crate) fn run(&self, mut listener: Listener, names: &[String]) -> Result<()> {
        let Limits { max_clients, idle, .. } = self.limits;
        note!(
            "Listening on {}: at most {max_clients} clients, {} rows a batch and {idle} s idle",
            listener.local_addr(),
            self.offer.max_rows
        );
        let (threads, most) = (&AtomicUsize::new(0), usize::from(max_clients));
        std::thread::scope(|scope| {
            loop {
                let (mut connection, key, address) =
                    match listener.accept(None, |from, why| note!("Turned away {from}: {why}")) {
                        Err(NetError::Interrupted) => return Ok(()),
                        accepted => accepted?,
                    };
                let who = format!("{} at {address}", names[key]);
                // Saying no takes a thread too. Beyond that, closing is the only answer, and it
                // holds up new clients, who would be refused anyway.
                let running = threads.load(Relaxed);
                if running >= 2 * most {
                    continue;
                }
                threads.fetch_add(1, Relaxed);
                let client = move || {
                    let mut rows = 0;
                    let outcome = if running < most {
                        self.serve(&mut connection, &mut rows)
                    } else {
                        Err(anyhow::anyhow!(
                            "the server has its limit of {most} clients; try again later"
                        ))
                    };
                    let ending = outcome.err().map(|error| format!("{error:#}"));
                    note!(
                        "{who} asked for {}{}",
                        text::count(rows, "row"),
                        ending.as_ref().map_or(String::new(), |why| format!(", then: {why}"))
                    );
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
                    note!("Turned away {address}: {why}");
                }
            }
        })
    }

    /// One client's session. `rows` counts what it has asked for.
    pub(crate) fn serve(&self, channel: &mut dyn Channel, rows: &mut usize) -> Result<()> {
        let wishes: Wishes =
            swap_opening(channel, Side::Server, &self.offer, OFFER_BYTES, WISHES_BYTES)?;
        wishes.protocol.check_figures("the client")?;
        if self.limits.binding
            && let Some(choice) = self.offer.protocol.overruled_by(&wishes.protocol)
        {
            bail!(
                "the server's owner has made {choice} binding: ask for the same, or leave it out"
            );
        }
        ensure!(
            self.offer.scores || !wishes.scores,
            "scores are given only if the owner starts `serve --scores`"
        );
        for page in self.schema.chunks(PAGE_BYTES) {
            channel.post(page.to_vec(), 0).and_then(|()| channel.collect())?;
        }
        let plan = wishes.protocol.or(self.offer.protocol).plan();
        let party = &mut Party::connect(OWNER, plan, channel, self.compute, secret_seed()?)?;
        let network = self.model.network();
        loop {
            let count = bytemuck::pod_read_unaligned::<u32>(&party.swap_public(&[0; 4])?);
            ensure!(
                count <= self.offer.max_rows,
                "a batch of {count} rows is beyond the limit of {}",
                self.offer.max_rows
            );
            if count == 0 {
                return Ok(());
            }
            *rows += count as usize;
            let [height, width, channels] = network.input();
            let unknown =
                Tensor::zeros([count as usize, height, width, channels], network.input_bounds());
            answer(party, &self.model, unknown, wishes.scores)?;
        }
    }
}
