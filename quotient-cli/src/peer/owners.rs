//! How two parties' own files make one table.
//!
//! A party sends its schema, its number of rows, and which inputs it has. None of that depends on a
//! value or a label, beyond what its owner has put in the schema.

use super::consent::{Consent, Part};
use super::contact::{Contact, UNREADABLE, by_party, swap, swap_bytes};
use super::matching::{matched_rows, rows_by_position, swap_counts};
use crate::data::{Joining, JointRows, OwnFile};
use crate::files::terms::{Term, Terms};
use crate::schema::{self, Schema, merge, merge_warning};
use crate::{Result, bad_peer, disagreement, text};
use quotient_core::{Role, Split};
use sha2::{Digest, Sha256};

const MAX_SCHEMA_BYTES: usize = 16 << 20;

/// Sends `own`, and returns the peer's.
pub(crate) fn swap_schemas(contact: &mut Contact<'_>, own: &Schema) -> Result<Schema> {
    let json = own.to_json().into_bytes();
    ensure!(
        json.len() <= MAX_SCHEMA_BYTES,
        Input,
        "a schema for a peer has at most {MAX_SCHEMA_BYTES} bytes"
    );
    let len: usize = swap(contact.channel, &json.len(), 32)?;
    ensure!(
        len <= MAX_SCHEMA_BYTES,
        Peer,
        "the peer's schema is over the limit of {MAX_SCHEMA_BYTES} bytes"
    );
    let peer = serde_json::from_slice::<Schema>(&swap_bytes(contact.channel, json, len)?);
    let peer = peer.ok().and_then(|peer| peer.checked_as_part().ok());
    peer.ok_or_else(|| bad_peer(UNREADABLE))
}

/// What `schema --merge` makes of party 1's and party 2's.
pub(crate) fn merge_schemas(contact: &Contact<'_>, own: &Schema, peer: &Schema) -> Result<Schema> {
    let [first, second] = by_party(contact.role, own, peer);
    let parts = [
        schema::Part { name: "party 1's schema", schema: first },
        schema::Part { name: "party 2's schema", schema: second },
    ];
    let merged = merge(&parts).map_err(disagreement)?;
    if let Some(lack) = merged.lack() {
        let lack = if merged.has_label() { &lack } else { "neither has the label" };
        return Err(error!(Disagreement, "the parties' schemas do not make a whole one: {lack}"));
    }
    contact.control.tell_all(merge_warning(&parts));
    Ok(merged)
}

/// What the table is for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    Training,
    Evaluation,
    Prediction,
}

/// What the parties know of each other's file, before any ID is matched.
pub(crate) struct Inventory<'a> {
    file: &'a OwnFile,
    schema: &'a Schema,
    part: Part,
    counts: [usize; 2],
    /// The inputs that party 1 and party 2 have, as [`OwnFile::held`] gives them.
    held: [Vec<bool>; 2],
}

impl<'a> Inventory<'a> {
    /// Exchanges inventories with the peer. It fails unless the two files have every input between
    /// them, and the label too unless the `purpose` is prediction.
    pub(crate) fn swap(
        contact: &mut Contact<'_>,
        file: &'a OwnFile,
        schema: &'a Schema,
        part: Part,
        purpose: Purpose,
    ) -> Result<Self> {
        let own = file.held(schema)?;
        let counts = swap_counts(contact, file.source.rows())?;
        let peer =
            swap_bytes(contact.channel, own.iter().map(|&held| held.into()).collect(), own.len())?;
        let held = by_party(contact.role, own, peer.into_iter().map(|held| held != 0).collect());
        let inventory = Self { file, schema, part, counts, held };
        if file.has_part_of_each_row() {
            inventory.check_columns(purpose)
        } else {
            inventory.check_rows()
        }?;
        Ok(inventory)
    }

    /// What the peer of `role` brings, which may not change during a run.
    pub(crate) fn peer_terms(&self, role: Role) -> Terms {
        let peer = role.other() as usize;
        let held = Vec::from_iter(self.held[peer].iter().map(|&held| u8::from(held)));
        let columns = text::hex(&Sha256::digest(held));
        match self.part {
            Part::Rows => vec![Term::PeerRows(self.counts[peer]), Term::PeerColumns(columns)],
            Part::TestRows => {
                vec![Term::PeerTestRows(self.counts[peer]), Term::PeerTestColumns(columns)]
            }
        }
    }

    /// The most rows that the two files can make.
    pub(crate) fn most_rows(&self) -> u64 {
        let [first, second] = self.counts;
        (match self.file.has_part_of_each_row() {
            true if self.file.join.repeated_ids => first.max(second),
            true => first.min(second),
            false => first + second,
        }) as u64
    }

    /// The names of the columns that `is_so` picks. It is told whether party 1 has the column, and
    /// whether party 2 has.
    fn names(&self, with_label: bool, is_so: impl Fn([bool; 2]) -> bool) -> String {
        let [first, second] = &self.held;
        let mut chosen = Vec::from_iter(first.iter().zip(second).map(|(&a, &b)| is_so([a, b])));
        chosen.truncate(self.schema.width() + usize::from(with_label));
        text::some_of(self.schema.names_of(&chosen))
    }

    fn check_rows(&self) -> Result<()> {
        for party in 0..2 {
            let absent = self.names(true, |held| !held[party]);
            ensure!(
                absent.is_empty(),
                Disagreement,
                "party {}'s {} lack {absent}; if the parties have different columns of the same people, both must give --id, or --by-position if their rows are in the same order",
                party + 1,
                self.part.noun()
            );
        }
        Ok(())
    }

    fn check_columns(&self, purpose: Purpose) -> Result<()> {
        let what = self.part.noun();
        let twice = self.names(false, |held| held == [true; 2]);
        let remedy = match purpose {
            Purpose::Training => {
                "if those are different columns, `quotient schema --prefix NAME` keeps them apart. If not, leave that out of one party's schema, or leave --id out if they have different people"
            }
            _ => "one must leave that out with --ignore",
        };
        ensure!(twice.is_empty(), Disagreement, "both parties' {what} have {twice}; {remedy}");
        let absent = self.names(purpose != Purpose::Prediction, |held| held == [false; 2]);
        ensure!(absent.is_empty(), Disagreement, "neither party's {what} have {absent}");
        Ok(())
    }

    fn split(&self) -> Split {
        let inputs = &self.held[0][..self.schema.width()];
        let (start, rest) = inputs.split_at(inputs.iter().take_while(|&&held| held).count());
        if rest.contains(&true) { Split::Otherwise } else { Split::Columns(start.len()) }
    }

    /// Encodes this party's file, and matches its IDs if it has any.
    pub(crate) fn join(
        &self,
        contact: &mut Contact<'_>,
        consent: &mut Consent,
    ) -> Result<JointRows> {
        let Contact { role, control, .. } = *contact;
        let is_label_twice = self.file.has_part_of_each_row()
            && self.held.iter().all(|held| held.last() == Some(&true));
        if is_label_twice {
            let what = self.part.noun();
            control.note(format!("Both parties' {what} have the label, so party 1's is used."));
        }
        let mut remarks = Vec::new();
        let own =
            self.file.encode(self.schema, !is_label_twice || role == Role::First, &mut remarks)?;
        control.tell_all(remarks);
        let joining = match &self.file.ids {
            Some(ids) => Joining::Columns(
                self.split(),
                matched_rows(contact, ids, self.counts, self.part, consent)?.0,
            ),
            None if self.file.join.by_position => {
                Joining::Columns(self.split(), rows_by_position(self.counts, self.part)?)
            }
            None => Joining::Rows(role, self.counts),
        };
        Ok(JointRows::new(own, joining))
    }
}
