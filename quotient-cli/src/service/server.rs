//! The owner's side: a thread for each client, all on one pool.

use super::memory::{Memory, Reserved};
use super::offer::{OFFER_BYTES, Offer, Outline, PREFERENCES_BYTES, Preferences, pages_of};
use crate::base::machine::secret_seed;
use crate::files::{Asked, Predictor, Structure, TrainedModel};
use crate::peer::asking::{OWNER, Request, answer};
use crate::peer::version::{Side, swap_opening};
use crate::settings::protocol::{Choices, plan_for_query};
use crate::{Control, Event, Result, bad_peer, cost, ranges, text};
use quotient_core::{Boolean, Channel, Compute, PROTOCOL_VERSION, Party, Plan};
use quotient_net::{Connection, Listener, NetError};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

/// More than a session holds of silent OTs, however small its network.
const MOST_FOR_OTS: u64 = 100_000_000;

/// One of a limited number of places, which is given up on drop.
struct Seat<'a>(&'a AtomicUsize);

impl<'a> Seat<'a> {
    fn take(taken: &'a AtomicUsize, limit: usize) -> Option<Self> {
        let next = |count: usize| (count < limit).then_some(count + 1);
        taken.fetch_update(Relaxed, Relaxed, next).ok().map(|_| Self(taken))
    }
}

impl Drop for Seat<'_> {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Relaxed);
    }
}

/// What the owner allows its clients. Each figure is in its range.
#[derive(Clone, Copy)]
pub(crate) struct Policy {
    pub(crate) scores: bool,
    pub(crate) top: usize,
    pub(crate) max_clients: usize,
    pub(crate) max_batch: usize,
    pub(crate) idle: Duration,
    pub(crate) protocol: Choices,
    /// Whether a client that asks for another protocol is refused.
    pub(crate) binding: bool,
}

pub(crate) struct Service<'a> {
    compute: Compute<'a>,
    structure: Structure,
    model: Predictor<Boolean>,
    offer: Offer,
    /// Those of the schema, and then those of any graph.
    pages: Vec<Vec<u8>>,
    policy: Policy,
    memory: Memory,
}

impl<'a> Service<'a> {
    pub(crate) fn new(compute: Compute<'a>, file: &TrainedModel, policy: Policy) -> Result<Self> {
        let Policy { scores, top, protocol, .. } = policy;
        ensure!(
            !policy.binding || protocol.are_given(),
            Usage,
            "--binding needs a choice to bind: give --circuits, --products, --ots or a link"
        );
        let structure = file.structure();
        let (schema, (model, graph)) = (pages_of(file.schema.to_json()), Outline::of(&structure));
        let offer = Offer {
            version: PROTOCOL_VERSION,
            model,
            scores,
            top,
            max_rows: policy.max_batch.min(structure.batch()) as u32,
            schema_pages: schema.len(),
            protocol,
        };
        offer.check_size(Some(&structure))?;
        Ok(Self {
            compute,
            structure,
            model: file.predictor(compute)?.held_by(OWNER),
            offer,
            pages: [schema, graph].concat(),
            policy,
            memory: Memory::new(cost::available_memory(), policy.max_clients),
        })
    }

    /// Serves until it is cancelled. `names` are those of the listener's keys.
    pub(crate) fn run(
        &self,
        mut listener: Listener,
        names: &[String],
        control: &Control,
    ) -> Result<()> {
        let max_clients = self.memory.clients;
        let is_short_of_memory = max_clients < self.policy.max_clients;
        if is_short_of_memory {
            control.warn(format!(
                "there is memory for only {max_clients} clients at once, so others will wait"
            ));
        }
        control.note(format!(
            "Listening on {}: at most {max_clients} clients, {} rows a batch and {} s idle",
            listener.local_addr(),
            self.offer.max_rows,
            self.policy.idle.as_secs_f64()
        ));
        control.tell(Event::Listening(listener.local_addr()));
        let turned_away = |from, why: &str| control.note(format!("Turned away {from}: {why}"));
        let [threads, served] = &[0; 2].map(AtomicUsize::new);
        std::thread::scope(|scope| {
            loop {
                // Clients that the owner allows wait in the system's queue, where they cost nothing.
                while is_short_of_memory
                    && threads.load(Relaxed) >= max_clients
                    && !control.cancel.is_cancelled()
                {
                    std::thread::sleep(Duration::from_millis(5));
                }
                let (connection, key, address) = match listener.accept(None, turned_away) {
                    Err(NetError::Interrupted) => return Ok(()),
                    accepted => accepted?,
                };
                // A refusal takes a thread too, so beyond twice the limit the connection is simply
                // closed. Closing holds up new clients, but they would be refused anyway.
                let Some(thread) = Seat::take(threads, 2 * max_clients) else { continue };
                let seat = Seat::take(served, max_clients);
                let who = format!("{} at {address}", names[key]);
                let client = move || {
                    self.attend(connection, seat, &who, control);
                    drop(thread);
                };
                if let Err(why) =
                    std::thread::Builder::new().name("client".into()).spawn_scoped(scope, client)
                {
                    turned_away(address, &why.to_string());
                }
            }
        })
    }

    /// Serves a client that has a `seat`, refuses one that has none, and logs the outcome.
    fn attend(
        &self,
        mut connection: Connection,
        seat: Option<Seat<'_>>,
        who: &str,
        control: &Control,
    ) {
        let mut rows = 0;
        let outcome = match seat {
            // It is given up before the connection is closed, which takes a round trip.
            Some(_seat) => self.serve(&mut connection, &mut rows),
            None => Err(error!(
                Peer,
                "the server has its limit of {} clients; try again later", self.memory.clients
            )),
        };
        let ending = outcome.err();
        control.note(format!(
            "{who} asked for {}{}",
            text::count(rows, "row"),
            ending.as_ref().map_or(String::new(), |why| format!(", then: {why}"))
        ));
        if let Some(why) = ending {
            connection.stop(&why.as_told_to("the client"));
        }
    }

    /// Waits until there is memory for batches of so many `rows`.
    fn reserve(&self, plan: Plan, rows: u64) -> Result<Reserved<'_>> {
        let at_most = cost::most_for_query(&self.structure, rows).saturating_add(MOST_FOR_OTS);
        // The allocator keeps pages for each thread, so a client has fixed costs as a process has.
        let count = || Ok(cost::Count::of_batch(&self.structure, plan, rows)?.memory);
        self.memory.reserve(at_most, count)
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
                Disagreement,
                "the server's owner has made {choice} binding: ask for the same, or leave it out"
            );
        }
        if let Asked::Top(count) = preferences.asked() {
            ranges::check("the client's --top", Some(count), ranges::TOP).map_err(bad_peer)?;
        }
        if let Some(option) = self.offer.lacks(preferences.asked()) {
            let what =
                if preferences.asked() == Asked::Scores { "scores" } else { "so many classes" };
            bail!(Disagreement, "{what} are given only if the owner starts `serve {option}`");
        }
        for page in &self.pages {
            channel.post(page.clone(), 0).and_then(|()| channel.collect())?;
        }
        let plan = preferences.protocol.or(self.offer.protocol).plan();
        let party = &mut Party::connect(OWNER, plan, channel, self.compute, secret_seed()?)?;
        let mut reserved: Option<(Request, Reserved<'_>)> = None;
        loop {
            let request @ Request { rows: count, all_rows } = Request::default().swap(party)?;
            ensure!(
                count <= self.offer.max_rows.into(),
                Peer,
                "a batch of {count} rows is beyond the limit of {}",
                self.offer.max_rows
            );
            if count == 0 {
                return Ok(());
            }
            *rows += count as usize;
            ensure!(*rows as u64 <= all_rows, Peer, "the client announced only {all_rows} rows");
            reserved.take_if(|(then, _)| then.rows < count || then.all_rows != all_rows);
            if reserved.is_none() {
                let plan = plan_for_query(plan, &self.structure, all_rows);
                reserved = Some((request, self.reserve(plan, count)?));
            }
            party.expect_ots(self.structure.rough_ots(all_rows));
            let unknown = self.structure.blank_rows(self.compute, count as usize);
            answer(party, &self.model, unknown, preferences.asked())?;
        }
    }
}
