//! Answering clients' rows without seeing them.

use crate::files::{exposed_key_warning, read_identity, read_public_key};
use crate::service::{Policy, Service};
use crate::{Control, ProtocolOptions, Result, TrainedModel, WireOptions, ranges};
use std::path::PathBuf;
use std::time::Duration;

/// The options of [`serve`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ServeOptions {
    address: String,
    key: PathBuf,
    allow: Vec<PathBuf>,
    /// Whether clients may ask for the last layer's sums, which make the model easier to copy.
    /// Probabilities and thresholds need them. A regression's answer is that sum in any case.
    pub scores: bool,
    /// The most classes that a client may have ranked without `scores`: by default 1.
    pub top: usize,
    /// The most clients at once: by default 32.
    pub max_clients: usize,
    /// The most rows in a batch: by default, and at most, 512. A wide network lowers it.
    pub max_batch: usize,
    /// How long a client may keep the server waiting: a second or more, and by default a minute.
    pub idle: Duration,
    /// How the two compute, where a client makes no choice of its own.
    pub protocol: ProtocolOptions,
    /// Whether to refuse a client that chooses otherwise than `protocol` does.
    pub binding: bool,
    /// How this side uses the network.
    pub wire: WireOptions,
}

impl ServeOptions {
    /// For clients at `address`, such as `0.0.0.0:7701`. `key` is the server's key from
    /// [`keygen`](crate::keygen), and `allow` are the public files of the clients to admit.
    pub fn new(
        address: &str,
        key: impl Into<PathBuf>,
        allow: impl IntoIterator<Item: Into<PathBuf>>,
    ) -> Self {
        Self {
            address: address.into(),
            key: key.into(),
            allow: allow.into_iter().map(Into::into).collect(),
            scores: false,
            top: 1,
            max_clients: 32,
            max_batch: 512,
            idle: Duration::from_secs(60),
            protocol: ProtocolOptions::default(),
            binding: false,
            wire: WireOptions::default(),
        }
    }

    fn policy(&self) -> Result<Policy> {
        let Self { scores, top, max_clients, max_batch, idle, binding, .. } = *self;
        ensure!(!self.allow.is_empty(), Usage, "--allow needs at least one client");
        ranges::check("--top", Some(top), ranges::TOP)?;
        ranges::check("--max-clients", Some(max_clients), ranges::MAX_CLIENTS)?;
        ranges::check("--max-batch", Some(max_batch), ranges::MAX_BATCH)?;
        ranges::check_time("--idle", idle, ranges::TIMEOUT)?;
        let protocol = self.protocol.checked()?;
        Ok(Policy { scores, top, max_clients, max_batch, idle, binding, protocol })
    }
}

/// Answers clients of [`query`](crate::query) with `model`, until it is cancelled. Cancelling is
/// its ordinary end, and is no error. A client that fails is reported in a note.
pub fn serve(model: &TrainedModel, options: &ServeOptions, control: &Control) -> Result<()> {
    let policy = options.policy()?;
    let mut wire = options.wire.checked(&policy.protocol, 1, options.idle)?;
    wire.patience = Some(options.idle);
    let identity = read_identity(&options.key)?;
    control.tell_all(exposed_key_warning(&options.key));
    let mut allowed = Vec::new();
    let mut names = Vec::new();
    for path in &options.allow {
        let key = read_public_key(path)?;
        names.push(format!("{} ({})", path.display(), key.fingerprint()));
        allowed.push(key);
    }
    let pool = control.pool(1)?;
    let service = Service::new(control.compute(&pool), model, policy)?;
    if model.schema.label.is_some() {
        control.warn(
            "a predicted number is the model's score, with or without --scores, so a client that asks enough can copy the model",
        );
    }
    let listener = control.endpoint(wire).listen(&options.address, &identity, &allowed)?;
    service.run(listener, &names, control)
}
