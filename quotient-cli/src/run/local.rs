//! Training on plain data: in the clear, or with both parties on this machine.

use super::peer::{THREADS_PER_CONNECTION, stop};
use super::{Settings, Stopwatch, TrainingReport, secret_seed};
use crate::Control;
use crate::data::{Dataset, Examples};
use anyhow::{Context, Result, anyhow};
use quotient_core::{Boolean, Compute, Link, Model, Party, Plain, Plan, Role, Tensor};
use quotient_net::{Connection, Options};
use rand_chacha::ChaCha20Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

pub(crate) const BOTH_ARE_HERE: &str = "Both parties are running on this machine: the protocol is \
    real, but the data is no secret from it.";

pub(crate) fn in_the_clear(
    control: &Control,
    settings: &Settings,
    data: &Dataset,
) -> Result<(Model<Plain>, TrainingReport)> {
    control.run(1, |compute| {
        let steps = settings.schedule.steps;
        let stopwatch = Stopwatch::start(Some(control), 0, steps);
        let model = settings.fit(compute, &control.cancel, data, |_, done| {
            stopwatch.tell(done, 0);
            Ok(())
        })?;
        let report = TrainingReport {
            steps,
            train_seconds: stopwatch.seconds(),
            ..TrainingReport::default()
        };
        Ok((model, report))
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

/// Runs `work` for both roles, over loopback TCP, each with its own threads.
pub(crate) fn on_both_ends<T: Send>(
    control: &Control,
    emulate: Option<Link>,
    work: impl Fn(Role, &mut Connection, Compute<'_>) -> Result<T> + Sync,
) -> Result<[T; 2]> {
    let mut options = Options::default();
    options.emulate = emulate;
    let sockets = control.threads_of_each(2)?.div_ceil(THREADS_PER_CONNECTION);
    let [first, second] =
        control.endpoint(options).loopback(sockets).context("cannot connect over loopback")?;
    let play = |role: Role, mut connection: Connection| {
        let outcome = control.run(2, |compute| work(role, &mut connection, compute));
        outcome.map_err(|error| stop(connection, error))
    };
    std::thread::scope(|scope| {
        let second = scope.spawn(|| play(Role::Second, second));
        Ok([play(Role::First, first)?, second.join().map_err(|_| anyhow!("party 2 crashed"))??])
    })
}

/// Runs `work` as both parties of a session, each with its own secrets. It is also told how long
/// the set-up took.
pub(crate) fn as_both_parties<T: Send>(
    control: &Control,
    plan: Plan,
    emulate: Option<Link>,
    work: impl Fn(&mut Party<'_>, f64) -> Result<T> + Sync,
) -> Result<[T; 2]> {
    let started = Instant::now();
    on_both_ends(control, emulate, |role, connection, compute| {
        let mut party = Party::connect(role, plan, connection, compute, secret_seed()?)?;
        work(&mut party, started.elapsed().as_secs_f64())
    })
}

pub(crate) fn securely(
    control: &Control,
    settings: &Settings,
    emulate: Option<Link>,
    data: &Dataset,
) -> Result<(Model<Plain>, TrainingReport)> {
    control.note(BOTH_ARE_HERE);
    let seed = secret_seed()?;
    let [(first, report), (second, _)] =
        as_both_parties(control, settings.plan, emulate, |party, setup_seconds| {
            let data = Owner { data, seed, role: party.role(), batches: AtomicU64::new(0) };
            let mut trainer = settings.shared_trainer(party.role())?;
            let told = (party.role() == Role::First).then_some(control);
            let report =
                settings.train_securely(party, &mut trainer, &data, 0, told, |_, _, _| Ok(()))?;
            Ok((trainer.model().clone(), TrainingReport { setup_seconds, ..report }))
        })?;
    Ok((first.map(|index, share| share.join(&second.tensors()[index])), report))
}
