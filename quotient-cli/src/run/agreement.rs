//! What the parties compare before any secret is used.

use super::Settings;
use super::version::{Side, swap_opening};
use crate::data::Shares;
use crate::files::{LATER_TERMS, pair_id};
use crate::{Control, bad_peer, disagreement, misuse, text};
use anyhow::{Result, ensure};
use quotient_core::{Channel, Compute, PROTOCOL_VERSION, Plan, Role};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::collections::HashSet;

/// The bytes of a message of terms, in every version.
const TERMS_BYTES: usize = 4096;
const FILE_BYTES: usize = 512;

pub(super) const UNREADABLE: &str = "the peer sent a message that this version cannot read";

/// This party's end of one session.
pub(crate) struct Contact<'a> {
    pub(crate) role: Role,
    pub(crate) channel: &'a mut dyn Channel,
    pub(crate) compute: Compute<'a>,
    pub(crate) control: &'a Control,
}

/// Names and values, as the user would give them.
pub(crate) type Terms = Vec<(String, String)>;

pub(crate) fn term(name: &str, value: impl ToString) -> (String, String) {
    (name.into(), value.to_string())
}

/// The term for an option that both parties or neither must give, each with a value of its own.
pub(crate) fn given(option: &str, is_given: bool) -> (String, String) {
    term(option, if is_given { "it" } else { "none" })
}

/// What this party and its peer have, as party 1's and party 2's.
pub(super) fn by_party<T>(role: Role, own: T, peer: T) -> [T; 2] {
    if role == Role::First { [own, peer] } else { [peer, own] }
}

fn lowercase(value: impl std::fmt::Debug) -> String {
    format!("{value:?}").to_lowercase()
}

impl Settings {
    /// Everything but the data that decides the result.
    pub(crate) fn terms(&self) -> Terms {
        let steps = self.schedule.steps;
        let mut terms = vec![
            term("--net", &self.network),
            term("--batch", self.schedule.batch),
            term("--epochs or --steps", format!("{} epochs ({steps} steps)", self.epochs())),
            term("--seed", self.schedule.seed),
            term("--optimizer", lowercase(self.recipe.optimizer)),
            term("--rate", self.recipe.rate),
            term("--loss", lowercase(self.recipe.loss)),
            term("--weight-bits", self.weight_bits),
            term("--no-bias", !self.has_bias),
        ];
        // These are left out where they are not used, which keeps a checkpoint at version 1.
        terms.extend(self.init.iter().map(|init| term("--init", &init.identity)));
        terms.extend(self.network.is_int8().then(|| term("--recipe", "int8")));
        terms.extend(self.recipe.decay.map(|decay| term("--decay", decay)));
        terms.extend(self.class_weights_in_words().map(|weights| term("--class-weight", weights)));
        terms
    }

    /// The class weights in the order of the classes, or their hash if they might not fit the
    /// message.
    fn class_weights_in_words(&self) -> Option<String> {
        let listed = Vec::from_iter(self.class_weights.iter().map(u32::to_string)).join(":");
        match self.class_weights.len() {
            0 => None,
            1..=32 => Some(listed),
            _ => Some(format!("weights with the hash {}", pair_id(listed.as_bytes()))),
        }
    }
}

pub(crate) fn plan_terms(plan: Plan) -> Terms {
    let link = [(quotient_core::Link::LAN, "lan"), (quotient_core::Link::WAN, "wan")]
        .into_iter()
        .find(|named| named.0 == plan.link);
    vec![
        term("--circuits", plan.circuits.map_or("the default".into(), lowercase)),
        term("--products", plan.products.map_or("the default".into(), lowercase)),
        term("--ots", plan.ots.map_or("the default".into(), lowercase)),
        term("--link", link.map_or_else(|| lowercase(plan.link), |named| named.1.into())),
    ]
}

/// Sends `own` as JSON padded to `len` bytes, and reads the peer's.
pub(crate) fn swap<T: Serialize + DeserializeOwned>(
    channel: &mut dyn Channel,
    own: &T,
    len: usize,
) -> Result<T> {
    swap_unlike(channel, own, len, len)
}

/// Like [`swap`], where the peer's message is of another type, and `expected` bytes long.
pub(super) fn swap_unlike<T: DeserializeOwned>(
    channel: &mut dyn Channel,
    own: &impl Serialize,
    len: usize,
    expected: usize,
) -> Result<T> {
    let mut message = serde_json::to_vec(own)?;
    ensure!(message.len() <= len, misuse("the options are too long to send"));
    message.resize(len, b' ');
    channel.post(message, expected)?;
    serde_json::from_slice(&channel.collect()?).map_err(|_| bad_peer(UNREADABLE))
}

/// Sends `own` as it is, and reads the peer's message of `expected` bytes.
pub(super) fn swap_bytes(
    channel: &mut dyn Channel,
    own: Vec<u8>,
    expected: usize,
) -> Result<Vec<u8>> {
    channel.post(own, expected)?;
    let message = channel.collect()?;
    ensure!(message.len() == expected, bad_peer(UNREADABLE));
    Ok(message)
}

/// A fresh id that both parties know.
pub(super) fn joint_id(swap: impl FnOnce(&[u8]) -> Result<Vec<u8>>) -> Result<String> {
    let own = super::secret_seed()?;
    Ok(pair_id(&Vec::from_iter(swap(&own)?.iter().zip(own).map(|(theirs, own)| theirs ^ own))))
}

/// A term that two lists have with different values.
pub(super) struct Difference<'a> {
    pub(super) name: &'a str,
    pub(super) ours: &'a str,
    pub(super) theirs: &'a str,
}

/// The first term that `other` has with another value. Those that may be left out come first,
/// since `--init` and the recipe decide the defaults of the rest.
pub(super) fn first_difference<'a>(own: &'a Terms, other: &'a Terms) -> Option<Difference<'a>> {
    let listed = own.iter().map(|term| (term.0.as_str(), "unknown"));
    LATER_TERMS.into_iter().chain(listed).find_map(|(name, if_absent)| {
        let [ours, theirs] = [own, other].map(|terms| {
            terms.iter().find(|term| term.0 == name).map_or(if_absent, |term| &term.1)
        });
        (ours != theirs).then_some(Difference { name, ours, theirs })
    })
}

/// Exchanges terms with the peer, and fails at the first on which the two differ.
pub(crate) fn agree(channel: &mut dyn Channel, role: Role, own: Terms) -> Result<()> {
    compare(role, &own, &swap(channel, &own, TERMS_BYTES)?)
}

fn compare(role: Role, own: &Terms, other: &Terms) -> Result<()> {
    let Some(Difference { name, ours, theirs }) = first_difference(own, other) else {
        return Ok(());
    };
    let [first, second] = by_party(role, ours, theirs);
    Err(disagreement(format!(
        "the parties disagree on {name}: party 1 has {first}, and party 2 has {second}"
    )))
}

/// The opening of every session between two parties.
pub(crate) fn greet(channel: &mut dyn Channel, command: &str, role: Role) -> Result<()> {
    let own = vec![term("the protocol version", PROTOCOL_VERSION), term("the command", command)];
    let other = swap_opening(channel, Side::Party(role), &own, TERMS_BYTES, TERMS_BYTES)?;
    compare(role, &own, &other)?;
    let party = role as u8 + 1;
    ensure!(
        swap(channel, &party, 8)? != party,
        disagreement(format!(
            "both parties hold party {party}'s shares: one must have the .p1 files, and the other the .p2 files"
        ))
    );
    Ok(())
}

/// The opening of every run on shares of rows.
pub(crate) fn greet_on_shares(
    channel: &mut dyn Channel,
    command: &str,
    shares: &Shares,
) -> Result<()> {
    greet(channel, command, shares.role())?;
    agree(channel, shares.role(), vec![term("the schema", &shares.first().header.schema_sha256)])
}

/// Checks that the peer holds the partner of each file, and takes them in party 1's order.
pub(crate) fn agree_on_files(
    channel: &mut dyn Channel,
    role: Role,
    what: &str,
    shares: Option<&mut Shares>,
) -> Result<()> {
    let files = shares.iter().flat_map(|shares| shares.files());
    let own: Vec<(String, String)> =
        files.map(|file| (file.header.id.clone(), text::short(&file.name))).collect();
    // One more than the shorter list is enough to name a file that it lacks.
    let listed = own.len().min(swap(channel, &own.len(), 32)?) + 1;
    let sent = own[..listed.min(own.len())].to_vec();
    let mut lists = [swap(channel, &sent, listed * FILE_BYTES)?, sent];
    lists.rotate_left(role.other() as usize);
    let alone = |index: usize| {
        let partners: HashSet<_> = lists[1 - index].iter().map(|file| &file.0).collect();
        let unmatched = lists[index].iter().filter(|file| !partners.contains(&file.0));
        text::some_of(unmatched.map(|(id, name)| format!("{name} (id {})", text::brief(id))))
    };
    let lonely: Vec<String> = (0..2)
        .filter(|&index| !alone(index).is_empty())
        .map(|index| format!("party {} has {} without its partner", index + 1, alone(index)))
        .collect();
    ensure!(
        lonely.is_empty(),
        disagreement(format!("the parties' {what} are not pairs: {}", lonely.join(", and ")))
    );
    shares.map_or(Ok(()), |shares| {
        shares.reorder(&lists[0].iter().map(|file| file.0.clone()).collect::<Vec<_>>())
    })
}
