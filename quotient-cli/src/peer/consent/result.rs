//! A result that is delivered again is the same result.

use super::Consent;
use super::record::{Delivered, Test};
use crate::Result;
use crate::files::pair_id;
use crate::schema::MAX_CLASSES;
use quotient_core::{Party, Tally};

/// More than any test opens: a confusion matrix is by far the most.
const MAX_SUMS: usize = 2 * MAX_CLASSES * MAX_CLASSES;

impl Consent {
    /// Once a result has been opened, a session may begin only at the state that it came from.
    /// `id` is that of the checkpoint that the session begins at, unless its state is in memory.
    pub(crate) fn check_beginning(&self, is_at_the_end: bool, id: Option<&str>) -> Result<()> {
        let Some(Delivered { state, .. }) = &self.record.result else { return Ok(()) };
        ensure!(is_at_the_end && id.is_none_or(|id| id == state), self.refusal(
                "this run has already opened its result, and the parties no longer both hold the state that it came from"
            ));
        Ok(())
    }

    /// Notes the id of the last state of training, and whether its model is about to be opened.
    pub(crate) fn finish_at(&mut self, state: &str, opens_model: bool) -> Result<()> {
        self.last_state = state.into();
        if !opens_model && self.record.result.is_none() {
            return Ok(());
        }
        let test = self.record.result.take().and_then(|earlier| earlier.test);
        self.record.result = Some(Delivered { state: state.into(), test });
        self.save()
    }

    /// The sums of the test that the operator has `asked` for, which `tally` computes on shares.
    ///
    /// A restarted peer may have other test rows, so it gets only the sums of the first test. If
    /// the link broke before either party had kept those, there are none.
    pub(crate) fn test_once(
        &mut self,
        party: &mut Party<'_>,
        asked: String,
        tally: impl FnOnce(&mut Party<'_>) -> Result<Vec<Tally>>,
    ) -> Result<Option<Vec<i64>>> {
        let asked = pair_id([&self.record.salt[..], &asked].concat().as_bytes());
        let earlier = self.record.result.as_ref().and_then(|result| result.test.as_ref());
        let has_changed = earlier.is_some_and(|earlier| earlier.asked != asked);
        let earlier = earlier.filter(|earlier| earlier.asked == asked);
        let is_barred = earlier.is_some_and(|earlier| earlier.peer_process != self.peer_process);
        let known = earlier.and_then(|earlier| earlier.sums.clone());
        let own = [known.as_ref().map_or(0, Vec::len) as u64, is_barred.into()];
        let [peer_sums, peer_is_barred]: [u64; 2] =
            bytemuck::pod_read_unaligned(&party.swap_public(bytemuck::bytes_of(&own))?);
        ensure!(peer_sums <= MAX_SUMS as u64, Peer, "the peer has too many sums of a test");
        ensure!(
            !has_changed || peer_sums == 0,
            self.refusal("this party's test is not the one that the peer has the outcome of")
        );
        let count = own[0].max(peer_sums) as usize;
        let sums = if count > 0 {
            let mut sent = known.clone().unwrap_or_default();
            sent.resize(count, 0);
            let told = party.swap_public(bytemuck::cast_slice(&sent))?;
            known.unwrap_or_else(|| bytemuck::pod_collect_to_vec(&told))
        } else if is_barred || peer_is_barred != 0 {
            return Ok(None);
        } else {
            let tallies = tally(party)?;
            self.keep_test(&asked, None)?;
            party.open_tallies(tallies)?
        };
        self.keep_test(&asked, Some(sums.clone()))?;
        Ok(Some(sums))
    }

    fn keep_test(&mut self, asked: &str, sums: Option<Vec<i64>>) -> Result<()> {
        let test = Test { asked: asked.into(), peer_process: self.peer_process.clone(), sums };
        self.record.result = Some(Delivered { state: self.last_state.clone(), test: Some(test) });
        self.save()
    }
}
