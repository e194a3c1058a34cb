use super::options::seconds;
use super::peer::WireArgs;
use super::protocol::ProtocolArgs;
use super::{limits, signals};
use crate::{Control, Result, ServeOptions, TrainedModel, ranges};
use clap::value_parser;
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  quotient serve model.safetensors --listen 0.0.0.0:7701 --key one.key --allow client.pub"
)]
pub(super) struct ServeArgs {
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

    /// Let clients ask for the last layer's sums, which probabilities and thresholds need. The sums
    /// make the model easier to copy
    #[arg(long)]
    scores: bool,

    /// Let clients ask for so many classes of a row, from the likeliest on
    #[arg(long, value_name = "N", default_value_t = 1)]
    top: usize,

    #[command(flatten)]
    limits: LimitArgs,

    #[command(flatten)]
    protocol: ProtocolArgs,

    #[command(flatten)]
    wire: WireArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Limits")]
struct LimitArgs {
    /// The most clients at once; more are told to come back later
    #[arg(long, value_name = "N", default_value_t = 32, value_parser = value_parser!(u16).range(ranges::MAX_CLIENTS))]
    max_clients: u16,

    /// The most rows in a batch; a wide network lowers it
    #[arg(long, value_name = "N", default_value_t = 512, value_parser = value_parser!(u32).range(ranges::MAX_BATCH))]
    max_batch: u32,

    /// Drop a client that keeps the server waiting for this long
    #[arg(long, alias = "timeout", value_name = "SECONDS", default_value_t = 60, value_parser = value_parser!(u32).range(ranges::TIMEOUT))]
    idle: u32,

    /// Refuse a client that asks for other --circuits, --products, --ots or link than those given
    /// here
    #[arg(long)]
    binding: bool,
}

impl ServeArgs {
    pub(super) fn run(self, control: &Control) -> Result<()> {
        let model = TrainedModel::load(&self.model)?;
        let mut options = ServeOptions::new(&self.listen, self.key, self.allow);
        options.scores = self.scores;
        options.top = self.top;
        options.max_clients = self.limits.max_clients.into();
        options.max_batch = self.limits.max_batch as usize;
        options.idle = seconds(self.limits.idle);
        options.binding = self.limits.binding;
        options.protocol = self.protocol.options();
        options.wire = self.wire.options();
        limits::make_room_for_sockets();
        crate::serve(&model, &options, &signals::cancel_from_now(control))?;
        note!("Stopped.");
        Ok(())
    }
}
