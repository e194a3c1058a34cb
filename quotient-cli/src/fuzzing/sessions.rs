//! One side of a session, over the caller's channel.

use super::{MODEL, share_file};
use crate::data::{IdColumn, Shares};
use crate::files::Asked;
use crate::job::holding::Holding;
use crate::peer::agreement;
use crate::peer::contact::Contact;
use crate::peer::link;
use crate::read::Source;
use crate::schema::Outputs;
use crate::service::{Client, Policy, Service};
use crate::settings::protocol::Choices;
use crate::{
    Backend, Control, Link, Named, Peer, PredictOptions, Result, RevealTo, Rows, SchemaOptions,
    SharedTrainOptions, TrainingReport,
};
use quotient_core::{Channel, Compute, Plan, Role, Tensor};
use std::path::Path;
use std::time::Duration;

const ROWS: [&[u8]; 2] = [
    include_bytes!("../../tests/fixtures/v1-rows.p1.share"),
    include_bytes!("../../tests/fixtures/v1-rows.p2.share"),
];

const PEOPLE: &str = "id,age,class\na,31,yes\nb,45,no\nc,52,yes\nd,28,no\n";

const WARDS: &str = "id,ward\nc,east\nb,west\nd,west\nz,east\n";

/// Each party's columns of the rows that the model in `v2.safetensors` takes.
const STAYS: [&str; 2] =
    ["id,age,days\na,31,2\nb,45,7\nc,52,4\n", "id,ward\nc,north\nb,south\nz,north\n"];

fn fastest() -> Compute<'static> {
    Compute::serial(Backend::fastest().kernels())
}

/// One side of the agreement that opens a run.
pub fn agreement(role: Role, plan: Plan, channel: &mut dyn Channel) -> Result<()> {
    let mut shares = Shares::new(vec![share_file(ROWS[role as usize])?], true)?;
    agreement::greet_on_shares(channel, "train", &shares)?;
    agreement::agree_on_files(channel, role, "shares", Some(&mut shares))?;
    agreement::agree(channel, role, agreement::plan_terms(plan))?;
    // A clock that goes so fast that there is time for two probes.
    let now = std::cell::Cell::new(0.0);
    link::measure(channel, 1, &|| now.replace(now.get() + 1.0)).map(drop)
}

/// What the parties of a run hold.
#[derive(Clone, Copy, PartialEq)]
pub enum Data {
    /// Shares of rows, which are written beside the checkpoint folder.
    Shares,
    /// Plain rows of different people.
    Rows,
    /// Different columns of some of the same people.
    Columns,
}

/// One side of a short run. With a folder of `checkpoints`, it saves one after every step.
pub fn train(
    role: Role,
    data: Data,
    steps: u64,
    checkpoints: Option<&Path>,
    channel: &mut dyn Channel,
) -> Result<TrainingReport> {
    let control = &Control::default();
    let mut options = SharedTrainOptions {
        reveal_to: Some(RevealTo::Both),
        reconnect: true,
        min_rows: 1,
        checkpoint: checkpoints.map(Into::into),
        checkpoint_every: Duration::ZERO,
        ..SharedTrainOptions::default()
    };
    options.learning.net = Some("linear".into());
    options.learning.steps = Some(steps);
    options.learning.batch = Some(2);
    options.protocol.link = Some(Link::LAN);
    let choices = options.protocol.checked()?;
    let (mut remote, mut holding): (_, Box<dyn Holding>) = if data == Data::Shares {
        let path = checkpoints.expect("shares need a place").with_extension("share");
        std::fs::write(&path, ROWS[role as usize])?;
        let peer = Peer::listen("", "unread.key", "unread.pub");
        let (remote, holding) = options.prepare_shares(&[&path], &peer, &choices, control)?;
        (remote, Box::new(holding))
    } else {
        let no_label = data == Data::Columns && role == Role::Second;
        let text = if no_label { WARDS } else { PEOPLE };
        let rows = Rows::bytes("rows", text);
        let reading = SchemaOptions { id: Some("id".into()), no_label, ..SchemaOptions::default() };
        options.schema = Some(crate::infer_schema(&rows, &reading, control)?.into());
        options.id = reading.id.filter(|_| data == Data::Columns);
        let (remote, holding) = options.prepare_own(&rows, (role, 1), choices, control)?;
        (remote, Box::new(holding))
    };
    let contact = &mut Contact { role, channel, compute: fastest(), control };
    Ok(remote.session_in_one_part(&mut *holding, contact)?.report)
}

/// One side of `align`.
pub fn align(role: Role, channel: &mut dyn Channel) -> Result<()> {
    let control = &Control::default();
    let mut source = Source::from_bytes("rows", [PEOPLE, WARDS][role as usize].as_bytes())?;
    let ids = IdColumn::find(&mut source, "id")?.sorted(&source, Default::default())?;
    let contact = &mut Contact { role, channel, compute: fastest(), control };
    let (rows, _) = crate::api::align_ids(contact, source.rows(), Some(&ids), ids.options)?;
    let table = source.table()?;
    table.gather(&rows, |row| table.line_of(row)).map(drop)
}

/// One side of `predict` on two parties' columns. Both get the answers, with their probabilities.
pub fn joint_prediction(role: Role, channel: &mut dyn Channel) -> Result<()> {
    let control = &Control::default();
    let options = PredictOptions {
        id: Some("id".into()),
        reveal_to: Some(RevealTo::Both),
        probabilities: true,
        ..PredictOptions::default()
    };
    let model = Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/v2.safetensors"));
    let rows = Rows::bytes("rows", STAYS[role as usize]);
    let (run, interpreter) = options.prepare_joint(model, &rows, role, control)?;
    let contact = &mut Contact { role, channel, compute: fastest(), control };
    run.run(contact, Plan::default(), |values, ids| {
        interpreter.answers(values, ids).predictions().for_each(drop);
        Ok(())
    })
    .map(drop)
}

/// The prediction service: party 1 serves, and party 2 asks about one row.
pub fn service(role: Role, channel: &mut dyn Channel) -> Result<()> {
    let compute = fastest();
    let protocol = Choices::default();
    if role == Role::First {
        let idle = Duration::from_secs(60);
        let policy = Policy {
            scores: true,
            top: 1,
            max_clients: 1,
            max_batch: 8,
            idle,
            protocol,
            binding: false,
        };
        return Service::new(compute, &MODEL, policy)?.serve(channel, &mut 0);
    }
    let (mut client, schema) = Client::start(channel, compute, protocol, Asked::Top(1))?;
    let [height, width, channels] = schema.shape();
    client.ask(Tensor::zeros([1, height, width, channels], schema.bounds()), 1)?;
    client.finish();
    Ok(())
}

/// Whether `message` offers a valid network that is too large to run many times a second. A client
/// takes any network within the core's limits, so the memory for one is no fault.
pub fn offers_large_network(message: &[u8]) -> bool {
    let mut values = serde_json::Deserializer::from_slice(message).into_iter::<serde_json::Value>();
    let offer = values.next().and_then(Result::ok).unwrap_or_default();
    let int8 = offer["int8"].as_str().and_then(Outputs::named);
    let network = offer["network"].as_str().and_then(|spec| MODEL.schema.network(spec, int8).ok());
    network.is_some_and(|network| network.weights() > 1 << 14)
}
