use crate::{KeyFiles, Result};
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  quotient keygen -o one    # one.key, one.pub")]
pub(super) struct KeygenArgs {
    /// Writes NAME.key, to keep, and NAME.pub, to hand to the peer
    #[arg(short, long, value_name = "NAME")]
    output: PathBuf,
}

impl KeygenArgs {
    pub(super) fn run(self) -> Result<()> {
        let KeyFiles { key, public, fingerprint } = crate::keygen(&self.output)?;
        let (key, public) = (key.display(), public.display());
        note!("Wrote {key}, which must stay secret, and {public} (fingerprint {fingerprint})");
        Ok(())
    }
}
