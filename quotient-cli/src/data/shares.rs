//! One party's shares of many owners' rows, joined by rows and by columns.

use super::Examples;
use crate::files::{Content, ShareFile};
use crate::schema::Schema;
use crate::{Event, misuse, text};
use anyhow::{Result, bail, ensure};
use quotient_core::{Boolean, Role, Tensor};
use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;

/// Well below the usual limit on open files. Any more shares are opened for each read.
const MAX_KEPT_OPEN: usize = 64;

const ID_DIGEST_BYTES: usize = 32;

/// Two files that must have the same IDs.
pub(crate) struct IdPair {
    pub(crate) names: [String; 2],
    /// This party's share of the XOR of their digests.
    pub(crate) difference: [u8; ID_DIGEST_BYTES],
}

/// One owner's share.
struct Part {
    file: ShareFile,
    rows: usize,
    inputs: Vec<Range<usize>>,
    labelled: bool,
    row_bytes: usize,
    /// This party's share of the digest of its IDs, if it has any.
    ids: Option<[u8; ID_DIGEST_BYTES]>,
}

impl Part {
    fn new(file: ShareFile) -> Result<Self> {
        let Content::Rows { rows, inputs, labelled, ids } = file.header.content.clone() else {
            return Err(file.is_not("a share of rows"));
        };
        let ends =
            inputs.iter().flat_map(|run| [run.start, run.end]).chain([file.header.schema.width()]);
        ensure!(ends.is_sorted(), "{}: the share's header is damaged", file.name);
        let row_bytes = inputs.iter().map(Range::len).sum::<usize>() + 2 * usize::from(labelled);
        let end = file.payload_bytes().saturating_sub(usize::from(ids) * ID_DIGEST_BYTES);
        let is_whole = rows.checked_mul(row_bytes) == Some(end) && end > 0;
        ensure!(is_whole, "{} does not have the size that its header calls for", file.name);
        let ids = ids.then(|| file.read_payload(end, ID_DIGEST_BYTES)).transpose()?;
        let ids = ids.map(|digest| bytemuck::pod_read_unaligned(&digest));
        Ok(Self { file, rows, inputs, labelled, row_bytes, ids })
    }
}

/// Parts that hold different columns of the same rows.
struct Group {
    parts: Vec<usize>,
    rows: usize,
    /// For each input, and last for the label, whether a part holds it.
    held: Vec<bool>,
}

pub(crate) struct Shares {
    parts: Vec<Part>,
    needs_labels: bool,
    /// Each group's parts, and the rows up to its end.
    groups: Vec<(Vec<usize>, usize)>,
}

impl Shares {
    pub(crate) fn open(paths: &[&Path], needs_labels: bool) -> Result<Self> {
        ensure!(!paths.is_empty(), misuse("give at least one share file"));
        let open = |(index, path): (usize, &&Path)| {
            let mut file = ShareFile::open(path)?;
            if index >= MAX_KEPT_OPEN {
                file.close_between_reads();
            }
            Ok(file)
        };
        Self::new(paths.iter().enumerate().map(open).collect::<Result<_>>()?, needs_labels)
    }

    /// There is at least one file.
    pub(crate) fn new(files: Vec<ShareFile>, needs_labels: bool) -> Result<Self> {
        let parts = files.into_iter().map(Part::new).collect::<Result<Vec<_>>>()?;
        for (index, Part { file, .. }) in parts.iter().enumerate() {
            check_alike(&parts[0].file, file)?;
            if let Some(twin) =
                parts[..index].iter().find(|earlier| earlier.file.header.id == file.header.id)
            {
                bail!("{} and {} are the same share", twin.file.name, file.name);
            }
        }
        let mut shares = Self { parts, needs_labels, groups: Vec::new() };
        shares.join()?;
        Ok(shares)
    }

    pub(crate) fn files(&self) -> impl Iterator<Item = &ShareFile> {
        self.parts.iter().map(|part| &part.file)
    }

    pub(crate) fn first(&self) -> &ShareFile {
        &self.parts[0].file
    }

    pub(crate) fn schema(&self) -> &Schema {
        &self.first().header.schema
    }

    pub(crate) fn role(&self) -> Role {
        self.first().header.role()
    }

    /// The files that are also among `other`.
    pub(crate) fn also_in<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = &'a ShareFile> {
        self.files().filter(|file| other.files().any(|twin| twin.header.id == file.header.id))
    }

    /// Says which files make up which `rows`, if any are split by columns. The files must be in
    /// their final order.
    pub(crate) fn describe_join(&self, rows: &str) -> Vec<Event> {
        let groups = self.column_groups();
        let heading = (!groups.is_empty())
            .then(|| format!("The {rows} are joined from these files, in party 1's order:"));
        let notes = heading.into_iter().chain(groups.iter().map(|group| format!("  {group}")));
        let warnings =
            self.unchecked_joins().into_iter().chain(self.ambiguous_joins()).map(Event::Warning);
        notes.map(Event::Note).chain(warnings).collect()
    }

    /// Within each group, the first file that has IDs is paired with each other one that has.
    pub(crate) fn id_pairs(&self) -> Vec<IdPair> {
        let mut pairs = Vec::new();
        for (parts, _) in &self.groups {
            let parts = parts.iter().map(|&part| &self.parts[part]);
            let mut digests = parts.filter_map(|part| Some((&part.file.name, part.ids?)));
            let Some((first_name, first)) = digests.next() else { continue };
            pairs.extend(digests.map(|(name, digest)| IdPair {
                names: [first_name.clone(), name.clone()],
                difference: std::array::from_fn(|byte| first[byte] ^ digest[byte]),
            }));
        }
        pairs
    }

    /// The files that are joined by columns, and have no IDs to check that by.
    fn without_ids(&self) -> impl Iterator<Item = &Part> {
        let joined = self.groups.iter().filter(|(parts, _)| parts.len() > 1);
        let parts = joined.flat_map(|(parts, _)| parts).map(|&part| &self.parts[part]);
        parts.filter(|part| part.ids.is_none())
    }

    fn unchecked_joins(&self) -> Option<String> {
        let names = text::some_of(self.without_ids().map(|part| &part.file.name));
        (!names.is_empty()).then(|| {
            format!(
                "rows are paired by their place alone, since there are no IDs in {names}; with \
                 `share --id` the servers check that the owners' rows are in the same order"
            )
        })
    }

    /// A line for each group of rows that names its files, or none if no file is split by columns.
    fn column_groups(&self) -> Vec<String> {
        if self.groups.iter().all(|(parts, _)| parts.len() == 1) {
            return Vec::new();
        }
        let line = |(parts, end): &(Vec<usize>, usize)| {
            let names: Vec<&str> = parts.iter().map(|&part| &*self.parts[part].file.name).collect();
            let first_row = end - self.parts[parts[0]].rows + 1;
            format!("rows {first_row} to {end}: {}", names.join(" + "))
        };
        self.groups.iter().map(line).collect()
    }

    /// A warning for each length that several column-split groups have. Without IDs, nothing in
    /// the files says which of those belong together.
    fn ambiguous_joins(&self) -> Vec<String> {
        if self.without_ids().next().is_none() {
            return Vec::new();
        }
        let mut groups_by_rows = BTreeMap::<usize, usize>::new();
        for (parts, _) in self.groups.iter().filter(|(parts, _)| parts.len() > 1) {
            *groups_by_rows.entry(self.parts[parts[0]].rows).or_default() += 1;
        }
        let warning = |(rows, groups)| {
            format!(
                "the join is ambiguous: {groups} groups of files have {} each, and another order \
                 could join them differently; check the groups above, and have party 1 name each \
                 group's files together",
                text::count(rows, "row")
            )
        };
        groups_by_rows.into_iter().filter(|&(_, groups)| groups > 1).map(warning).collect()
    }

    /// Takes the files in the order of their `ids`.
    pub(crate) fn reorder(&mut self, ids: &[String]) -> Result<()> {
        self.parts.sort_by_cached_key(|part| ids.iter().position(|id| *id == part.file.header.id));
        self.join()
    }

    /// Each part joins the first group that has its number of rows and none of its columns.
    fn join(&mut self) -> Result<()> {
        let width = self.schema().width();
        let mut groups = Vec::<Group>::new();
        for (index, part) in self
            .parts
            .iter()
            .enumerate()
            .filter(|(_, part)| self.needs_labels || !part.inputs.is_empty())
        {
            let mut held = vec![false; width + usize::from(self.needs_labels)];
            part.inputs.iter().for_each(|run| held[run.clone()].fill(true));
            held[width..].fill(part.labelled);
            match groups.iter_mut().find(|group| {
                group.rows == part.rows && !overlap(&group.held, &held).contains(&true)
            }) {
                Some(group) => {
                    group.parts.push(index);
                    group.held.iter_mut().zip(held).for_each(|(group, part)| *group |= part);
                }
                None => groups.push(Group { parts: vec![index], rows: part.rows, held }),
            }
        }
        ensure!(!groups.is_empty(), "{} holds labels alone", self.first().name);
        if let Some(group) = groups.iter().find(|group| group.held.contains(&false)) {
            bail!(self.why_incomplete(group, &groups));
        }
        let ends = groups.into_iter().scan(0, |end, group| {
            *end += group.rows;
            Some((group.parts, *end))
        });
        self.groups = ends.collect();
        Ok(())
    }

    fn why_incomplete(&self, group: &Group, groups: &[Group]) -> String {
        let names = |group: &Group| {
            text::some_of(group.parts.iter().map(|&part| &self.parts[part].file.name))
        };
        let columns = |chosen: Vec<bool>| text::some_of(self.schema().names_of(&chosen));
        let gap = format!(
            "a gap: no file holds {} for the rows of {}",
            columns(group.held.iter().map(|held| !held).collect()),
            names(group)
        );
        let others = || groups.iter().filter(|other| other.held != group.held);
        if let Some(other) =
            others().find(|other| !overlap(&group.held, &other.held).contains(&true))
        {
            return format!(
                "files that hold different columns must have the same rows, but there are {} in {} and {} in {}",
                text::count(group.rows, "row"),
                names(group),
                other.rows,
                names(other)
            );
        }
        match others().find(|other| other.rows == group.rows) {
            Some(other) => format!(
                "an overlap: {} and {} both hold {}; if they are different rows, there is {gap}",
                names(group),
                names(other),
                columns(overlap(&group.held, &other.held))
            ),
            None => gap,
        }
    }
}

fn overlap(a: &[bool], b: &[bool]) -> Vec<bool> {
    a.iter().zip(b).map(|(a, b)| a & b).collect()
}

/// Files that are used together must be one party's, under one schema.
pub(crate) fn check_alike(a: &ShareFile, b: &ShareFile) -> Result<()> {
    let first = &a.header;
    let second = &b.header;
    ensure!(
        first.party == second.party,
        "{} is party {}'s share, but {} is party {}'s: a server must hold only its own",
        a.name,
        first.party,
        b.name,
        second.party
    );
    let hashes = [first, second].map(|header| text::brief(&header.schema_sha256));
    ensure!(
        first.schema_sha256 == second.schema_sha256,
        "{} and {} were made under different schemas ({} and {})",
        a.name,
        b.name,
        hashes[0],
        hashes[1]
    );
    Ok(())
}

impl Examples<Boolean> for Shares {
    fn len(&self) -> u64 {
        self.groups.last().map_or(0, |group| group.1 as u64)
    }

    fn batch(&self, rows: &[u64]) -> Result<[Tensor<Boolean>; 2]> {
        let schema = self.schema();
        let width = self.schema().width();
        let mut words = vec![0; rows.len() * width];
        let mut labels = vec![0; rows.len()];
        for ((&row, words), label) in rows.iter().zip(words.chunks_mut(width)).zip(&mut labels) {
            let (parts, end) =
                &self.groups[self.groups.partition_point(|group| group.1 <= row as usize)];
            for part in parts.iter().map(|&part| &self.parts[part]) {
                let start = (row as usize + part.rows - end) * part.row_bytes;
                let stored = part.file.read_payload(start, part.row_bytes)?;
                let mut bytes = stored.iter().map(|&byte| i32::from(byte));
                for run in &part.inputs {
                    words[run.clone()]
                        .iter_mut()
                        .zip(&mut bytes)
                        .for_each(|(word, byte)| *word = byte);
                }
                if part.labelled {
                    *label = bytes.take(2).zip([0, 8]).map(|(byte, shift)| byte << shift).sum();
                }
            }
        }
        let [height, width, channels] = schema.shape();
        Ok([
            Tensor::new([rows.len(), height, width, channels], schema.bounds(), words),
            Tensor::new([rows.len(), 1, 1, 1], schema.label_bounds(), labels),
        ])
    }
}
