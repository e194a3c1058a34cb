use crate::files::{ModelFile, read_identity, read_public_key};
use crate::run::{Machine, ProtocolOptions, WireOptions};
use crate::service::{Limits, Service};
use anyhow::Result;
use quotient_net::Listener;
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  quotient serve model.safetensors --listen 0.0.0.0:7701 --key one.key --allow client.pub"
)]
pub(super) struct Serve {
    /// The model
    model: PathBuf,

    /// Wait for clients here, such as 0.0.0.0:7701
    #[arg(long, value_name = "ADDRESS")]
    listen: String,

    /// The server's key, from `keygen`
    #[arg(long, value_name = "FILE")]
    key: PathBuf,

    /// The public files of the clients to admit
    #[arg(long, value_name = "FILE", required = true, num_args = 1..)]
    allow: Vec<PathBuf>,

    /// Let clients ask for the last layer's sums, which make the model easier to copy
    #[arg(long)]
    scores: bool,

    #[command(flatten)]
    limits: Limits,

    #[command(flatten)]
    protocol: ProtocolOptions,

    #[command(flatten)]
    wire: WireOptions,
}

impl Serve {
    pub(super) fn run(self, machine: Machine) -> Result<()> {
        let (file, identity) = (ModelFile::read(&self.model)?, read_identity(&self.key)?);
        super::notices::warn_if_key_is_exposed(&self.key);
        let allowed =
            self.allow.iter().map(|path| read_public_key(path)).collect::<Result<Vec<_>>>()?;
        let names: Vec<String> = self
            .allow
            .iter()
            .zip(&allowed)
            .map(|(path, key)| format!("{} ({})", path.display(), key.fingerprint()))
            .collect();
        let mut options = self.wire.options(&self.protocol, 1, self.limits.idle);
        options.patience = Some(options.timeout);
        let pool = machine.pool(1)?;
        let service =
            Service::new(machine.compute(&pool), &file, self.scores, self.protocol, self.limits)?;
        service.run(Listener::bind(&self.listen, &identity, &allowed, options)?, &names)?;
        note!("Stopped.");
        Ok(())
    }
}
