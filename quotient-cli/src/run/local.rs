//! Training on plain data: in the clear, or with both parties on this machine.

use super::{Machine, Progress, Report, Settings, secret_seed};
use crate::data::{Dataset, Examples};
use anyhow::{Context, Result, anyhow};
use quotient_core::{Boolean, Clear, Link, Model, Party, Plain, Plan, Role, Tensor, Trainer};
use quotient_net::{Connection, Options};
use rand_chacha::ChaCha20Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

pub(crate) fn in_the_clear(
    machine: Machine,
    settings: &Settings,
    data: &Dataset,
) -> Result<(Model<Plain>, Report)> {
    machine.run(1, |compute| {
        let (mut engine, steps) = (Clear(compute), settings.schedule.steps);
        let (mut trainer, mut progress) =
            (Trainer::new(settings.initial_model(), settings.recipe), Progress::start(0..steps));
        for step in 0..steps {
            settings.step(&mut engine, &mut trainer, data, step)?;
            progress.update(step + 1, 0);
        }
        Ok((
            trainer.model().clone(),
            Report { steps, train_seconds: progress.seconds(), ..Report::default() },
        ))
    })
}

/// Plays the data's owner, who splits each batch and hands one party its share.
struct Owner<'a> {
    data: &'a Dataset,
    seed: [u8; 32],
    role: Role,
    batches: AtomicU64,
}

impl Examples<Boolean> for Owner<'_> {
    fn len(&self) -> u64 {
        self.data.len()
    }

    fn batch(&self, rows: &[u64]) -> Result<[Tensor<Boolean>; 2]> {
        let mut masks = ChaCha20Rng::from_seed(self.seed);
        masks.set_stream(self.batches.fetch_add(1, Ordering::Relaxed));
        Ok(self.data.batch(rows)?.map(|tensor| {
            let [first, second] = tensor.split(|| masks.next_u32());
            if self.role == Role::First { first } else { second }
        }))
    }
}

/// Runs `work` as both parties, over loopback TCP, each with its own threads and secrets. It is
/// also told how long the set-up took.
pub(crate) fn as_both_parties<T: Send>(
    machine: Machine,
    plan: Plan,
    emulate: Option<Link>,
    work: impl Fn(&mut Party<'_>, f64) -> Result<T> + Sync,
) -> Result<[T; 2]> {
    let (started, mut options) = (Instant::now(), Options::default());
    options.emulate = emulate;
    let [first, second] = Connection::loopback(
        machine.threads(2).div_ceil(super::protocol::THREADS_PER_CONNECTION),
        options,
    )
    .context("cannot connect over loopback")?;
    let play = |role: Role, mut connection: Connection| {
        let outcome = machine.run(2, |compute| {
            let mut party = Party::connect(role, plan, &mut connection, compute, secret_seed()?)?;
            work(&mut party, started.elapsed().as_secs_f64())
        });
        if let Err(error) = &outcome {
            connection.stop(&format!("{error:#}"));
        }
        outcome
    };
    std::thread::scope(|scope| {
        let second = scope.spawn(|| play(Role::Second, second));
        Ok([play(Role::First, first)?, second.join().map_err(|_| anyhow!("party 2 crashed"))??])
    })
}

pub(crate) fn securely(
    machine: Machine,
    settings: &Settings,
    emulate: Option<Link>,
    data: &Dataset,
) -> Result<(Model<Plain>, Report)> {
    note!(
        "Both parties are running on this machine: the protocol is real, but the data is no secret from it."
    );
    let seed = secret_seed()?;
    let [(first, report), (second, _)] =
        as_both_parties(machine, settings.plan, emulate, |party, setup_seconds| {
            let data = Owner { data, seed, role: party.role(), batches: AtomicU64::new(0) };
            let (mut trainer, shows_progress) =
                (settings.shared_trainer(party.role()), party.role() == Role::First);
            let report = settings.train_securely(
                party,
                &mut trainer,
                &data,
                0,
                shows_progress,
                |_, _, _| Ok(()),
            )?;
            Ok((trainer.model().clone(), Report { setup_seconds, ..report }))
        })?;
    Ok((first.map(|index, share| share.join(&second.tensors()[index])), report))
}
