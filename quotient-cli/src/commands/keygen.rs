use crate::files::{Draft, Kind, with_suffix};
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
        let mut secret_draft = Draft::create(&key, Kind::SecretKey)?;
        // The text wipes itself, so it is written as it is and never copied.
        secret_draft.write(identity.to_text().as_bytes())?;
        let mut public_draft = Draft::create(&public, Kind::PublicKey)?;
        public_draft.write(identity.public().to_text().as_bytes())?;
        Draft::commit_pair([secret_draft, public_draft])?;
        note!(
            "Wrote {}, which must stay secret, and {} (fingerprint {})",
            key.display(),
            public.display(),
            identity.public().fingerprint()
        );
        Ok(())
    }
}
