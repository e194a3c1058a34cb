//! Finding the rows that two parties have the same IDs for.

use super::consent::{Consent, Part};
use super::contact::{Contact, by_party, swap};
use crate::base::machine::secret_seed;
use crate::data::SortedIds;
use crate::{Event, Progress, Result, text};
use quotient_core::{Matching, Traffic};
use std::time::Instant;

/// The most rows of one party's plain file. Each of the peer's takes at most 32 bytes here.
const MAX_ROWS: usize = 100_000_000;

/// Fewer matches than one in this many rows of the shorter file hint at IDs in different forms.
const USUAL_PART: usize = 5;

const ADVICE: &str = "check that --id names the same key on both sides, in the same form: \
                      case and padding do not count, but prefixes and leading zeros do";

/// Exchanges the numbers of rows, and returns party 1's and party 2's.
pub(crate) fn swap_counts(contact: &mut Contact<'_>, own: usize) -> Result<[usize; 2]> {
    ensure!(own <= MAX_ROWS, Input, "a file has at most {MAX_ROWS} rows when there is a peer");
    let peer: usize = swap(contact.channel, &own, 32)?;
    ensure!(
        (1..=MAX_ROWS).contains(&peer),
        Peer,
        "the peer has {peer} rows, where it may have 1 to {MAX_ROWS}"
    );
    Ok(by_party(contact.role, own, peer))
}

/// This party's rows whose IDs the peer has too, in the order of those IDs.
pub(crate) fn matched_rows(
    contact: &mut Contact<'_>,
    ids: &SortedIds,
    counts: [usize; 2],
    part: Part,
    consent: &mut Consent,
) -> Result<(Vec<usize>, Traffic)> {
    let Contact { role, compute, control, .. } = *contact;
    let what = part.noun();
    let [own, peer_count] = [role, role.other()].map(|role| counts[role as usize]);
    let mut offer = consent.offer(contact, part, ids)?;
    let offered = swap_counts(contact, offer.places.len())?;
    let peer_offers = offered[role.other() as usize];
    ensure!(peer_offers <= peer_count, Peer, "the peer has more IDs than rows");
    let steps = offered[0].max(offered[1]) as u64;
    let started = Instant::now();
    let tell = |done: usize, bytes: u64| {
        let (done, seconds) = (done as u64, started.elapsed().as_secs_f64());
        control.tell(Event::Matching(Progress { done, steps, resumed_steps: 0, seconds, bytes }));
    };
    tell(0, 0);
    let matching = Matching { role, ids: &ids.at(&offer.places), peer_count: peer_offers };
    let blinded = matching.begin(contact.channel, compute, secret_seed()?, tell)?;
    offer.commit()?;
    let found = blinded.finish()?;
    let shared = offer.settle(&found.shared)?;
    let matched = shared.len();
    ensure!(matched > 0, Disagreement, "the parties' {what} have no ID in common; {ADVICE}");
    control.note(format!(
        "Matched {} by {}, of this party's {own} {what} and the peer's {peer_count}",
        text::count(matched, "row"),
        text::short(&ids.column.name)
    ));
    if matched * USUAL_PART < own.min(peer_count) {
        control.warn(format!("few of the {what} match; if you expected more, {ADVICE}"));
    }
    Ok((ids.rows_at(shared), found.traffic))
}
