//! Finding the rows that two parties have the same IDs for.

use super::consent::{Consent, Part};
use super::contact::{Contact, by_party, swap, swap_bytes};
use crate::base::machine::secret_seed;
use crate::data::{Matched, SortedIds};
use crate::files::terms::Term;
use crate::{Event, Progress, Result, text};
use quotient_core::{Matching, Traffic};
use sha2::{Digest, Sha256};
use std::time::Instant;

/// The most rows of one party's plain file. Each of the peer's takes at most 32 bytes here.
const MAX_ROWS: usize = 100_000_000;

/// Fewer matches than one in this many rows of the shorter file hint at IDs in different forms.
const USUAL_PART: usize = 5;

const ADVICE: &str = "check that --id names the same key on both sides, in the same form: \
                      prefixes and leading zeros count";
const ZEROS: &str = "one side's IDs may have leading zeros that the other's lack; if so, both can give --trim-zeros to have them ignored";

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

/// The rows of two files that are to be in the same order, and have these `counts`.
pub(crate) fn rows_by_position([first, second]: [usize; 2], part: Part) -> Result<Matched> {
    ensure!(
        first == second,
        Disagreement,
        "--by-position needs the same {} on both sides, but party 1 has {first} and party 2 has {second}",
        part.noun()
    );
    Ok(Matched { rows: (0..first).collect(), people: Vec::new() })
}

/// This party's rows whose IDs the peer has too, in the order of those IDs.
pub(crate) fn matched_rows(
    contact: &mut Contact<'_>,
    ids: &SortedIds,
    counts: [usize; 2],
    part: Part,
    consent: &mut Consent,
) -> Result<(Matched, Traffic)> {
    let Contact { role, compute, control, .. } = *contact;
    let what = part.noun();
    let [own, peer_count] = [role, role.other()].map(|role| counts[role as usize]);
    control.tell_all(ids.warning_of_cases());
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
    let is_padding = ids.suggest_padding(&shared);
    let advice = format!("{}; {}", ids.form(), if is_padding { ZEROS } else { ADVICE });
    ensure!(!shared.is_empty(), Disagreement, "the parties' {what} have no ID in common: {advice}");
    let matched = match ids.options.repeated_ids {
        true => with_repeats(contact, ids, &shared, (part, peer_count), consent)?,
        false => Matched {
            rows: shared.iter().map(|&place| ids.rows_at(place)[0]).collect(),
            people: Vec::new(),
        },
    };
    control.note(format!(
        "Matched {} by {}, of this party's {own} {what} and the peer's {peer_count}",
        text::count(matched.rows.len(), "row"),
        ids.column.name()
    ));
    if shared.len() * USUAL_PART < offered[0].min(offered[1]) {
        control.warn(format!("few of the {what} match. If you expected more: {advice}"));
    } else if is_padding {
        control.warn(format!("hardly any of the IDs that are short or padded match: {advice}"));
    }
    Ok((matched, found.traffic))
}

/// Swaps the number of rows of each `shared` ID, and pairs each row of the side that has several with
/// the other's one. The peer has `peer_count` rows in all.
fn with_repeats(
    contact: &mut Contact<'_>,
    ids: &SortedIds,
    shared: &[usize],
    (part, peer_count): (Part, usize),
    consent: &mut Consent,
) -> Result<Matched> {
    let own = Vec::from_iter(shared.iter().map(|&place| ids.rows_at(place)));
    let sent = Vec::from_iter(own.iter().flat_map(|rows| (rows.len() as u32).to_le_bytes()));
    let told = swap_bytes(contact.channel, sent, 4 * own.len())?;
    let peer =
        Vec::from_iter(told.as_chunks().0.iter().map(|&count| u32::from_le_bytes(count) as usize));
    let peer_rows = peer.iter().fold(0, |sum: usize, &count| sum.saturating_add(count));
    ensure!(
        !peer.contains(&0) && peer_rows <= peer_count,
        Peer,
        "the peer claims other rows for its IDs than it has"
    );
    let pin = if let Part::Rows = part { Term::PeerRepeats } else { Term::PeerTestRepeats };
    consent.pin_peer(vec![pin(text::hex(&Sha256::digest(&told)))])?;
    ensure!(
        peer_rows == peer.len() || own.iter().all(|rows| rows.len() == 1),
        Disagreement,
        "both parties' {} have repeated IDs, and only one side's may; --id A,B takes a key of several columns",
        part.noun()
    );
    let pairs = own.iter().zip(peer).enumerate().flat_map(|(person, (rows, times))| {
        rows.iter().flat_map(move |&row| std::iter::repeat_n((row, person), times))
    });
    let (rows, people) = pairs.unzip();
    Ok(Matched { rows, people })
}
