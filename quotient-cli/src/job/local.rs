//! Training on plain data, with both parties on this machine.

use super::report::TrainingReport;
use super::steps::Job;
use crate::base::machine::secret_seed;
use crate::data::Examples;
use crate::peer::loopback::{BOTH_ARE_HERE, as_both_parties};
use crate::{Control, Result};
use quotient_core::{Boolean, Link, Model, Plain, Role, Tensor};
use rand_chacha::ChaCha20Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};
use std::sync::atomic::{AtomicU64, Ordering};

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

impl Job<'_, Plain> {
    /// Trains with both parties on this machine, over a link that may be `emulate`d.
    pub(crate) fn as_both_parties(
        &self,
        emulate: Option<Link>,
        control: &Control,
    ) -> Result<(Model<Plain>, TrainingReport)> {
        control.note(BOTH_ARE_HERE);
        let Self { settings, schema, data } = self;
        let seed = secret_seed()?;
        let [(first, report), (second, _)] =
            as_both_parties(control, settings.plan, emulate, |party, setup_seconds| {
                let role = party.role();
                let data = &Owner { data: *data, seed, role, batches: AtomicU64::new(0) };
                let job = Job { settings: settings.clone(), schema, data };
                let mut trainer = settings.shared_trainer(role)?;
                let told = (role == Role::First).then_some(control);
                let report = job.run_steps(party, &mut trainer, 0, told, |_, _, _| Ok(()))?;
                Ok((trainer.model().clone(), TrainingReport { setup_seconds, ..report }))
            })?;
        Ok((first.map(|index, share| share.join(&second.tensors()[index])), report))
    }
}
