//! A series of tests that is resumed is the same series.

use super::Consent;
use super::pins::ID_BYTES;
use super::record::Tests;
use crate::Result;
use crate::peer::contact::{Contact, swap};
use crate::text::hex;
use quotient_core::{Party, Tally};
use sha2::{Digest, Sha256};

impl Consent {
    /// Begins a session of a run that is tested on the way. `inputs` stands for all that this party
    /// brings to the weights and the tests.
    ///
    /// The parties swap commitments to that, under their secret salts. Once a test has been opened,
    /// both must stay as they are, so every later test is the one that an unbroken run would make.
    pub(crate) fn pin_series(&mut self, contact: &mut Contact<'_>, inputs: &[u8]) -> Result<()> {
        let own = Sha256::new().chain_update(&self.record.salt).chain_update("tests");
        let own = hex(&own.chain_update(inputs).finalize());
        let pinned = self.record.tests.as_ref().map(|tests| &tests.inputs);
        ensure!(
            pinned.is_none_or(|[earlier, _]| *earlier == own),
            self.refusal("this party's rows or options are not those that its tests began with")
        );
        // The salt must outlast a restart before the peer can pin what is made from it.
        self.save()?;
        let peer: String = swap(contact.channel, &own, ID_BYTES)?;
        ensure!(
            pinned.is_none_or(|[_, earlier]| *earlier == peer),
            self.refusal(
                "this run has opened tests, and the peer has come back with other rows, or without the --checkpoint folder that shows them to be the same"
            )
        );
        self.inputs = [own, peer];
        Ok(())
    }

    /// The sum of the test at this `place` in the series, which `tally` computes on shares. If either
    /// party has it from an earlier session, it is not opened again.
    pub(crate) fn test_in_series(
        &mut self,
        party: &mut Party<'_>,
        place: usize,
        tally: impl FnOnce(&mut Party<'_>) -> Result<Vec<Tally>>,
    ) -> Result<i64> {
        let known = self.record.tests.as_ref().and_then(|tests| tests.sums.get(&place)).copied();
        let own = [known.is_some().into(), known.unwrap_or(0)];
        let [peer_knows, told]: [i64; 2] =
            bytemuck::pod_read_unaligned(&party.swap_public(bytemuck::bytes_of(&own))?);
        let sum = match (known, (peer_knows != 0).then_some(told)) {
            (Some(known), told) => {
                ensure!(
                    told.is_none_or(|told| told == known),
                    self.refusal("the parties have recorded different outcomes of one test")
                );
                return Ok(known);
            }
            (None, Some(told)) => told,
            (None, None) => {
                let tallies = tally(party)?;
                if self.record.tests.is_none() {
                    self.tests();
                    self.save()?;
                }
                party.open_tallies(tallies)?.into_iter().sum()
            }
        };
        self.tests().sums.insert(place, sum);
        self.save()?;
        Ok(sum)
    }

    /// The record of the series, which pins its inputs if it is new.
    fn tests(&mut self) -> &mut Tests {
        let inputs = self.inputs.clone();
        self.record.tests.get_or_insert(Tests { inputs, sums: Default::default() })
    }
}
