//! The private match alone, for owners who then share their rows.

use super::reading::open_unlabelled;
use crate::data::{IdColumn, Matched, SortedIds};
use crate::files::{self, Draft, FileKind};
use crate::peer::agreement::{agree, greet};
use crate::peer::consent::{Consent, Part};
use crate::peer::contact::Contact;
use crate::peer::matching::{matched_rows, rows_by_position, swap_counts};
use crate::read::Source;
use crate::settings::protocol::Choices;
use crate::{Control, JoinOptions, Peer, Result, Rows};
use serde::Serialize;
use std::path::PathBuf;
use std::time::Instant;

/// The options of [`align`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct AlignOptions {
    id: Option<String>,
    output: PathBuf,
    /// How rows are paired with the peer's.
    pub join: JoinOptions,
}

impl AlignOptions {
    /// For rows that are matched by the column `id`, and written to `output`.
    pub fn new(id: &str, output: impl Into<PathBuf>) -> Self {
        Self { id: Some(id.into()), output: output.into(), join: JoinOptions::default() }
    }

    /// For rows that are already in the peer's order. It only checks that both have as many.
    pub fn by_position(output: impl Into<PathBuf>) -> Self {
        Self {
            id: None,
            output: output.into(),
            join: JoinOptions { by_position: true, ..JoinOptions::default() },
        }
    }
}

/// The outcome of [`align`]. As JSON it is the line that `align --json` ends with.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Alignment {
    /// The rows whose IDs both parties have.
    pub matched_rows: u64,
    /// All of this party's rows.
    pub rows: u64,
    /// All of the peer's rows.
    pub peer_rows: u64,
    /// The time that matching took, without reading and writing.
    pub match_seconds: f64,
    /// Its traffic, both ways.
    pub bytes: u64,
}

/// Writes those of this party's `rows` whose IDs the `peer` has too, sorted by ID. Each side learns
/// the shared IDs and the other's number of rows, and nothing of the other IDs.
pub fn align(
    rows: &Rows,
    peer: &Peer,
    options: &AlignOptions,
    control: &Control,
) -> Result<Alignment> {
    options.join.check(options.id.as_deref())?;
    ensure!(options.id.is_some() || options.join.by_position, Usage, "give --id or --by-position");
    let meeting = peer.load(&Choices::default(), control)?.discreet();
    let role = peer.own_role();
    let prepared = options.read(rows, peer, control);
    let (source, (matched, alignment)) = control.run(1, |compute| {
        meeting.with(prepared, |(source, ids), channel| {
            let found = align_ids(
                &mut Contact { role, channel, compute, control },
                source.rows(),
                ids.as_ref(),
                options.join,
            )?;
            Ok((source, found))
        })
    })?;
    options.write(&source, &matched)?;
    Ok(alignment)
}

/// One side of the session. It returns this party's rows that match, sorted by ID.
pub(crate) fn align_ids(
    contact: &mut Contact<'_>,
    rows: usize,
    ids: Option<&SortedIds>,
    join: JoinOptions,
) -> Result<(Vec<usize>, Alignment)> {
    let started = Instant::now();
    greet(contact.channel, "align", contact.role)?;
    agree(contact.channel, contact.role, join.terms())?;
    let counts = swap_counts(contact, rows)?;
    let (Matched { rows: matched, .. }, traffic) = match ids {
        Some(ids) => matched_rows(contact, ids, counts, Part::Rows, &mut Consent::open(None)?)?,
        None => (rows_by_position(counts, Part::Rows)?, Default::default()),
    };
    let alignment = Alignment {
        matched_rows: matched.len() as u64,
        rows: rows as u64,
        peer_rows: counts[contact.role.other() as usize] as u64,
        match_seconds: started.elapsed().as_secs_f64(),
        bytes: traffic.bytes,
    };
    Ok((matched, alignment))
}

impl AlignOptions {
    fn read(
        &self,
        rows: &Rows,
        peer: &Peer,
        control: &Control,
    ) -> Result<(Source, Option<SortedIds>)> {
        files::check_writable(&self.output, FileKind::Table, rows.paths().chain(peer.key_files()))?;
        let mut source = open_unlabelled(rows, control)?;
        control.tell_all(source.remarks());
        let ids = self
            .id
            .as_ref()
            .map(|id| IdColumn::find(&mut source, id)?.sorted(&source, self.join))
            .transpose()?;
        source.table()?;
        Ok((source, ids))
    }

    fn write(&self, source: &Source, matched: &[usize]) -> Result<()> {
        let table = source.table()?;
        let lines = table.gather(matched, |row| table.line_of(row))?;
        let mut draft = Draft::create(&self.output, FileKind::Table)?;
        for line in table.header_line().iter().chain(&lines) {
            draft.write(line.as_bytes())?;
        }
        draft.commit()
    }
}
