//! Plain bytes, written as a pair of shares.

use super::{Content, Draft, Header, ShareWriter, pair_id};
use crate::base::machine::secret_seed;
use crate::{Result, Schema};
use quotient_core::{Random, Role};
use std::path::PathBuf;

/// Party 1's file gets random bytes, and party 2's their XOR with the content.
pub(crate) struct PairWriter {
    writers: [ShareWriter; 2],
    random: Random,
    mask: Vec<u8>,
}

impl PairWriter {
    pub(crate) fn create(paths: &[PathBuf; 2], schema: &Schema, content: Content) -> Result<Self> {
        let id = pair_id(&secret_seed()?);
        let create = |role: Role| {
            let header = Header::new(role, id.clone(), schema, content.clone());
            ShareWriter::create(&paths[role as usize], &header)
        };
        let writers = [create(Role::First)?, create(Role::Second)?];
        Ok(Self { writers, random: Random::new(secret_seed()?), mask: Vec::new() })
    }

    /// Leaves party 2's share in `bytes`.
    pub(crate) fn write(&mut self, bytes: &mut [u8]) -> Result<()> {
        self.mask.resize(bytes.len(), 0);
        self.random.fill(&mut self.mask);
        bytes.iter_mut().zip(&self.mask).for_each(|(byte, mask)| *byte ^= mask);
        self.writers[0].write(&self.mask)?;
        self.writers[1].write(bytes)
    }

    /// Both files appear, or neither does.
    pub(crate) fn commit(self) -> Result<()> {
        let [first, second] = self.writers;
        Draft::commit_pair([first.finish()?, second.finish()?])
    }
}
