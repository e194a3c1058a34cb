//! Finding the other party, and telling it why if this one stops.

use super::{Machine, ProtocolOptions, WireOptions};
use crate::files::{read_identity, read_public_key};
use crate::{misuse, text};
use anyhow::Result;
use clap::value_parser;
use quotient_net::{Connection, Identity, Listener, Options, PublicKey};
use std::path::PathBuf;
use std::time::Duration;

/// How long a party that cannot start looks for its peer, to spare it the wait.
const COURTESY: Duration = Duration::from_secs(2);

#[derive(clap::Args)]
#[command(next_help_heading = "The other party, for share files")]
pub(crate) struct PeerOptions {
    /// Wait for the peer here, such as 0.0.0.0:7700
    #[arg(long, value_name = "ADDRESS", conflicts_with = "connect", requires_all = ["key", "peer"])]
    listen: Option<String>,

    /// Find the peer there, such as one.example:7700
    #[arg(long, value_name = "ADDRESS", requires_all = ["key", "peer"])]
    connect: Option<String>,

    /// This party's key, from `keygen`
    #[arg(long, value_name = "FILE")]
    key: Option<PathBuf>,

    /// The peer's public file
    #[arg(long, value_name = "FILE")]
    peer: Option<PathBuf>,

    /// Give up on a peer that is silent for this long
    #[arg(long, value_name = "SECONDS", default_value_t = 60, value_parser = value_parser!(u32).range(1..))]
    timeout: u32,

    /// Give up on a peer that has not started after this long
    #[arg(long, value_name = "SECONDS", default_value_t = 3600)]
    wait: u32,

    #[command(flatten)]
    wire: WireOptions,
}

pub(crate) struct Peer<'a> {
    options: &'a PeerOptions,
    identity: Identity,
    public: PublicKey,
    net: Options,
}

impl PeerOptions {
    pub(crate) fn are_given(&self) -> bool {
        self.listen.is_some() || self.connect.is_some() || self.key.is_some() || self.peer.is_some()
    }

    pub(crate) fn key_files(&self) -> impl Iterator<Item = &PathBuf> {
        self.key.iter().chain(&self.peer)
    }

    pub(crate) fn load(&self, protocol: &ProtocolOptions, machine: Machine) -> Result<Peer<'_>> {
        let (Some(key), Some(peer), Some(_)) =
            (&self.key, &self.peer, self.listen.as_ref().or(self.connect.as_ref()))
        else {
            return Err(misuse(
                "shares need the other party: give --listen or --connect, with --key and --peer",
            ));
        };
        let (identity, public) = (read_identity(key)?, read_public_key(peer)?);
        anyhow::ensure!(
            identity.public() != public,
            "--peer {} is this party's own key, not the peer's",
            peer.display()
        );
        Ok(Peer {
            options: self,
            identity,
            public,
            net: self.wire.options(protocol, machine.threads(1), self.timeout),
        })
    }
}

impl Peer<'_> {
    fn meet(&self, wait: Duration, announce: bool) -> Result<Connection> {
        let options = self.net;
        let Some(address) = &self.options.listen else {
            let address = self.options.connect.as_deref().unwrap_or_default();
            announce.then(|| {
                note!("Connecting to {address}, for up to {}", text::duration(wait.as_secs_f64()))
            });
            return Ok(Connection::connect(address, &self.identity, &self.public, options, wait)?);
        };
        let mut listener =
            Listener::bind(address, &self.identity, std::slice::from_ref(&self.public), options)?;
        announce.then(|| {
            note!(
                "Listening on {}, for up to {}",
                listener.local_addr(),
                text::duration(wait.as_secs_f64())
            )
        });
        Ok(listener.accept(Some(wait), |from, why| note!("Turned away {from}: {why}"))?.0)
    }

    /// Meets the peer and runs `work` with it. If `prepared` or `work` is a failure, the peer is
    /// told of it.
    pub(crate) fn with<P, T>(
        &self,
        prepared: Result<P>,
        work: impl FnOnce(P, &mut Connection) -> Result<T>,
    ) -> Result<T> {
        let (mut connection, prepared) = match prepared {
            Ok(prepared) => {
                (self.meet(Duration::from_secs(self.options.wait.into()), true)?, prepared)
            }
            Err(error) => {
                self.meet(COURTESY, false)
                    .into_iter()
                    .for_each(|connection| connection.stop(&format!("{error:#}")));
                return Err(error);
            }
        };
        let outcome = work(prepared, &mut connection);
        if let Err(error) = &outcome {
            connection.stop(&format!("{error:#}"));
        }
        outcome
    }
}
