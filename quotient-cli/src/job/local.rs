//! Training on plain data, in the clear or with both parties on this machine.

use super::briefing::Briefing;
use super::crew::Seat;
use super::evaluation::Judge;
use super::report::TrainingReport;
use super::steps::Job;
use super::watch::Watch;
use crate::base::machine::secret_seed;
use crate::data::{Dataset, Examples};
use crate::peer::loopback::{BOTH_ARE_HERE, on_both_ends};
use crate::{CancelToken, Control, Result};
use quotient_core::{Boolean, Clear, Compute, Engine, Link, Model, Party, Plain, Role, Tensor};
use rand_chacha::ChaCha20Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

/// Plays the data's owner, who splits each batch and hands one party its share.
struct Owner<'a> {
    data: &'a dyn Examples<Plain>,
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

/// A test of a model whose shares are both on this machine. Party 1 makes it in the clear, as it
/// does the last test, since a plain test row may have a label that no share can hold.
fn test_here(
    party: &mut Party<'_>,
    share: &Model<Boolean>,
    measure: impl FnOnce(Compute<'_>, &Model<Plain>) -> Result<i64>,
) -> Result<i64> {
    let opened = share.tensors().iter().map(|tensor| party.open(tensor, Some(Role::First)));
    let own = match opened.collect::<Result<Vec<_>, _>>()?.into_iter().collect::<Option<Vec<_>>>() {
        Some(whole) => measure(party.compute(), &share.map(|index, _| whole[index].clone()))?,
        None => 0,
    };
    Ok(own + bytemuck::pod_read_unaligned::<i64>(&party.swap_public(&own.to_ne_bytes())?))
}

impl Job<'_, Plain> {
    /// Trains in the clear, and shows `after_step` the model and the steps done.
    pub(crate) fn fit(
        &self,
        compute: Compute<'_>,
        cancel: &CancelToken,
        control: Option<&Control>,
        test: Option<&Dataset>,
        mut after_step: impl FnMut(&Model<Plain>, u64) -> Result<()>,
    ) -> Result<(Model<Plain>, TrainingReport)> {
        let mut trainer = self.settings.trainer(self.settings.initial_model()?);
        let mut watch = Watch::new(self, test.map_or(0, Examples::len));
        let judge = Judge { compute, cancel, schema: self.schema };
        let steps = 0..self.settings.schedule.steps;
        let engine = &mut Clear(compute);
        let report = self.run_steps(
            (engine, None),
            &mut trainer,
            steps,
            control,
            |engine, trainer, done| {
                cancel.check()?;
                let model = trainer.model();
                after_step(model, done)?;
                let Some(test) = test else { return Ok(None) };
                watch.after_step(engine, model, done, control, |_| judge.sum(model, test))
            },
        )?;
        Ok((watch.result(&trainer).clone(), watch.added_to(report)))
    }

    /// Trains with both parties on this machine, over a link that may be `emulate`d.
    pub(crate) fn as_both_parties(
        &self,
        test: Option<&Dataset>,
        emulate: Option<Link>,
        control: &Control,
    ) -> Result<(Model<Plain>, TrainingReport)> {
        control.note(BOTH_ARE_HERE);
        let Self { settings, schema, data } = self;
        let seed = secret_seed()?;
        let started = Instant::now();
        let [(first, report), (second, _)] =
            on_both_ends(control, emulate, |role, connection, compute| {
                Seat { role, connection, compute }.run(
                    &Briefing::new(role, settings),
                    None,
                    |party, crew| {
                        let setup_seconds = started.elapsed().as_secs_f64();
                        let data = &Owner { data: *data, seed, role, batches: AtomicU64::new(0) };
                        let job = Job { settings: settings.clone(), schema, data };
                        let mut trainer = settings.shared_trainer(role)?;
                        let told = (role == Role::First).then_some(control);
                        let mut watch = Watch::new(&job, test.map_or(0, Examples::len));
                        let steps = 0..settings.schedule.steps;
                        let report = job.run_steps(
                            (party, crew),
                            &mut trainer,
                            steps,
                            told,
                            |party, trainer, done| {
                                let Some(test) = test else { return Ok(None) };
                                watch.after_step(party, trainer.model(), done, told, |party| {
                                    test_here(party, trainer.model(), |compute, model| {
                                        Judge { compute, cancel: &control.cancel, schema }
                                            .sum(model, test)
                                    })
                                })
                            },
                        )?;
                        let report = TrainingReport { setup_seconds, ..watch.added_to(report) };
                        Ok((watch.result(&trainer).clone(), report))
                    },
                )
            })?;
        Ok((first.map(|index, share| share.join(&second.tensors()[index])), report))
    }
}
