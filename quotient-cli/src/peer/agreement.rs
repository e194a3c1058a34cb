//! What the parties compare before any secret is used.

use super::contact::{by_party, swap};
use super::mismatch::{Mismatch, changes};
use super::version::{Side, swap_opening};
use crate::base::names::Word;
use crate::data::Shares;
use crate::files::pair_id;
use crate::files::terms::{Difference, Given, Length, Term, Terms, first_difference};
use crate::settings::protocol::figures_of;
use crate::settings::settled::Settings;
use crate::{Error, ErrorKind, Named, RecipeKind, Result, text};
use quotient_core::{Augment, Channel, PROTOCOL_VERSION, Plan, Role};
use std::collections::HashSet;

/// The bytes of a message of terms, in every version.
const TERMS_BYTES: usize = 4096;
const FILE_BYTES: usize = 512;

impl Settings {
    /// Everything but the data that decides the result.
    pub(crate) fn terms(&self) -> Terms {
        let Self { network, recipe, schedule, .. } = self;
        let mut terms = vec![
            Term::Net(network.to_string()),
            Term::Batch(schedule.batch),
            Term::Length(Length { steps: schedule.steps, epochs: self.epochs() }),
            Term::Seed(schedule.seed),
            Term::Optimizer(Word(recipe.optimizer)),
            Term::Rate(recipe.rate),
            Term::Loss(Word(recipe.loss)),
            Term::WeightBits(self.weight_bits),
            Term::NoBias(!self.has_bias),
        ];
        let kind =
            Some(RecipeKind::of(network.arithmetic())).filter(|&it| it != RecipeKind::Ternary);
        terms.extend(self.init.iter().map(|init| Term::Init(init.identity.clone())));
        terms.extend(kind.map(Word).map(Term::Recipe));
        terms.extend(recipe.decay.map(Term::Decay));
        terms.extend(network.is_centred().then_some(Term::Centred(Given(true))));
        terms.extend((self.augment != Augment::None).then_some(Term::Augment(Word(self.augment))));
        terms.extend(self.class_weights_in_words().map(Term::ClassWeights));
        terms.extend(self.testing.map(|it| Term::TestEvery(it.every)));
        terms.extend(self.testing.and_then(|it| it.patience).map(Term::Patience));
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
    let [round_trip, bandwidth] = figures_of(plan.link);
    let figures = || format!("{round_trip} ms at {bandwidth} MB/s");
    let terms = [
        plan.circuits.map(Word).map(Term::Circuits),
        plan.products.map(Word).map(Term::Products),
        plan.ots.map(Word).map(Term::Ots),
        Some(Term::Link(plan.link.name().map_or_else(figures, String::from))),
    ];
    terms.into_iter().flatten().collect()
}

/// Exchanges terms with the peer, and fails at the first on which the two differ.
pub(crate) fn agree(channel: &mut dyn Channel, role: Role, own: Terms) -> Result<()> {
    let other = swap(channel, &own, TERMS_BYTES)?;
    let Some(Difference { term, ours, theirs }) = first_difference(&own, &other) else {
        return Ok(());
    };
    let message = differing(role, term.label(), &ours, &theirs).to_string();
    let error =
        ErrorKind::Disagreement.detailed(Mismatch { message, changes: changes(&own, &other) });
    let has_ids = own.contains(&Term::HasIds(Given(true)));
    Err(match term {
        Term::HasTest(Given(own)) if has_ids => {
            let party = (if *own { role.other() } else { role }) as u8 + 1;
            error.and(format!("party {party} must add --test with a file that has the test's people. Its one file will do, since only IDs that both give are tested"))
        }
        _ => error,
    })
}

fn differing(role: Role, name: &str, ours: &str, theirs: &str) -> Error {
    let [first, second] = by_party(role, ours, theirs);
    error!(
        Disagreement,
        "the parties disagree on {name}: party 1 has {first}, and party 2 has {second}"
    )
}

/// The opening of every session between two parties.
pub(crate) fn greet(channel: &mut dyn Channel, command: &str, role: Role) -> Result<()> {
    // Every version opens with these pairs, so that any two can tell each other that they differ.
    let own = [["the protocol version", &PROTOCOL_VERSION.to_string()], ["the command", command]];
    let [_, [_, theirs]]: [[String; 2]; 2] =
        swap_opening(channel, Side::Party(role), &own, TERMS_BYTES, TERMS_BYTES)?;
    ensure!(theirs == command, differing(role, "the command", command, &theirs));
    let party = role as u8 + 1;
    ensure!(
        swap(channel, &party, 8)? != party,
        Disagreement,
        "both parties hold party {party}'s shares: one must have the .p1 files, and the other the .p2 files"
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
    agree(channel, shares.role(), vec![Term::Schema(shares.first().header.schema_sha256.clone())])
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
        Disagreement,
        "the parties' {what} are not pairs: {}",
        lonely.join(", and ")
    );
    shares.map_or(Ok(()), |shares| {
        shares.reorder(&lists[0].iter().map(|file| file.0.clone()).collect::<Vec<_>>())
    })
}
