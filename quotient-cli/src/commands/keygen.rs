use crate::files::{Draft, with_suffix};
use anyhow::{Result, ensure};
use quotient_net::Identity;
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  quotient keygen -o one    # one.key, one.pub")]
pub(super) struct Keygen {
    /// Writes NAME.key, to keep, and NAME.pub, to hand to the peer
    #[arg(short, long, value_name = "NAME")]
    output: PathBuf,
}

impl Keygen {
    pub(super) fn run(self) -> Result<()> {
        let [key, public] = [".key", ".pub"].map(|suffix| with_suffix(&self.output, suffix));
        for path in [&key, &public] {
            ensure!(
                path.symlink_metadata().is_err(),
                "{} already exists, and a key is never overwritten",
                path.display()
            );
        }
        let identity = Identity::generate()?;
        let mut drafts = [Draft::create(&key, true)?, Draft::create(&public, false)?];
        for (draft, text) in
            drafts.iter_mut().zip([&*identity.to_text(), &identity.public().to_text()])
        {
            draft.write(format!("{}\n", text.trim_end()).as_bytes())?;
            draft.sync()?;
        }
        drafts.into_iter().try_for_each(Draft::commit_new)?;
        note!(
            "Wrote {}, which must stay secret, and {} (fingerprint {})",
            key.display(),
            public.display(),
            identity.public().fingerprint()
        );
        Ok(())
    }
}
