//! One party's shares of many owners' rows, joined by rows and by columns.

mod describe;
mod join;

use super::Examples;
use crate::files::{Content, ShareFile};
use crate::schema::Schema;
use crate::{Result, text};
use quotient_core::{Boolean, Role, Tensor};
use std::ops::Range;
use std::path::Path;

/// This many shares are kept open, which is well below the usual limit on open files. Any others
/// are opened anew for each read.
const MAX_KEPT_OPEN: usize = 64;

const ID_DIGEST_BYTES: usize = 32;

/// Two files that must have the same IDs.
pub(crate) struct IdPair {
    pub(crate) names: [String; 2],
    /// This party's share of the XOR of their digests.
    pub(crate) difference: [u8; ID_DIGEST_BYTES],
}

/// One owner's share.
struct SharePart {
    file: ShareFile,
    rows: usize,
    inputs: Vec<Range<usize>>,
    labelled: bool,
    row_bytes: usize,
    /// This party's share of the digest of its IDs, if it has any.
    ids: Option<[u8; ID_DIGEST_BYTES]>,
}

impl SharePart {
    fn new(file: ShareFile) -> Result<Self> {
        let Content::Rows { rows, inputs, labelled, ids } = file.header.content.clone() else {
            return Err(file.is_not("a share of rows"));
        };
        let ends =
            inputs.iter().flat_map(|run| [run.start, run.end]).chain([file.header.schema.width()]);
        ensure!(ends.is_sorted(), Input, "{}: the share's header is damaged", file.name);
        let row_bytes = inputs.iter().map(Range::len).sum::<usize>()
            * file.header.schema.input_bytes()
            + 2 * usize::from(labelled);
        let end = file.payload_bytes().saturating_sub(usize::from(ids) * ID_DIGEST_BYTES);
        let is_whole = rows.checked_mul(row_bytes) == Some(end) && end > 0;
        ensure!(is_whole, file.wrong_size());
        let ids = ids.then(|| file.read_payload(end, ID_DIGEST_BYTES)).transpose()?;
        let ids = ids.map(|digest| bytemuck::pod_read_unaligned(&digest));
        Ok(Self { file, rows, inputs, labelled, row_bytes, ids })
    }
}

/// Consecutive rows of the whole table, and the parts that hold their columns.
struct JoinedRows {
    parts: Vec<usize>,
    /// The number of the table's rows up to the last of these.
    end: usize,
}

pub(crate) struct Shares {
    parts: Vec<SharePart>,
    needs_labels: bool,
    groups: Vec<JoinedRows>,
}

impl Shares {
    pub(crate) fn open(paths: &[&Path], needs_labels: bool) -> Result<Self> {
        ensure!(!paths.is_empty(), Usage, "give at least one share file");
        let open = |(index, path): (usize, &&Path)| {
            let mut file = ShareFile::open(path)?;
            if index >= MAX_KEPT_OPEN {
                file.close_between_reads();
            }
            Ok(file)
        };
        Self::new(paths.iter().enumerate().map(open).collect::<Result<_>>()?, needs_labels)
    }

    /// Checks and joins the `files`, of which there must be at least one.
    pub(crate) fn new(files: Vec<ShareFile>, needs_labels: bool) -> Result<Self> {
        let parts = files.into_iter().map(SharePart::new).collect::<Result<Vec<_>>>()?;
        for (index, SharePart { file, .. }) in parts.iter().enumerate() {
            check_alike(&parts[0].file, file)?;
            if let Some(twin) =
                parts[..index].iter().find(|earlier| earlier.file.header.id == file.header.id)
            {
                bail!(Input, "{} and {} are the same share", twin.file.name, file.name);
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

    /// Within each group, the first file that has IDs is paired with each other one that has.
    pub(crate) fn id_pairs(&self) -> Vec<IdPair> {
        let mut pairs = Vec::new();
        for JoinedRows { parts, .. } in &self.groups {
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

    /// Takes the files in the order of their `ids`.
    pub(crate) fn reorder(&mut self, ids: &[String]) -> Result<()> {
        self.parts.sort_by_cached_key(|part| ids.iter().position(|id| *id == part.file.header.id));
        self.join()
    }
}

/// Files that are used together must be one party's, under one schema.
pub(crate) fn check_alike(a: &ShareFile, b: &ShareFile) -> Result<()> {
    let first = &a.header;
    let second = &b.header;
    ensure!(
        first.party == second.party,
        Input,
        "{} is party {}'s share, but {} is party {}'s: a server must hold only its own",
        a.name,
        first.party,
        b.name,
        second.party
    );
    let hashes = [first, second].map(|header| text::brief(&header.schema_sha256));
    ensure!(
        first.schema_sha256 == second.schema_sha256,
        Input,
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
        self.groups.last().map_or(0, |group| group.end as u64)
    }

    fn batch(&self, rows: &[u64]) -> Result<[Tensor<Boolean>; 2]> {
        let schema = self.schema();
        let width = schema.width();
        let mut words = vec![0; rows.len() * width];
        let mut labels = vec![0; rows.len()];
        for ((&row, words), label) in rows.iter().zip(words.chunks_mut(width)).zip(&mut labels) {
            let JoinedRows { parts, end } =
                &self.groups[self.groups.partition_point(|group| group.end <= row as usize)];
            for part in parts.iter().map(|&part| &self.parts[part]) {
                let start = (row as usize + part.rows - end) * part.row_bytes;
                let stored = part.file.read_payload(start, part.row_bytes)?;
                let mut bytes = stored.iter().map(|&byte| i32::from(byte));
                let mut next = |size: usize| {
                    bytes.by_ref().take(size).zip([0, 8]).map(|(byte, shift)| byte << shift).sum()
                };
                for run in &part.inputs {
                    words[run.clone()].fill_with(|| next(schema.input_bytes()));
                }
                if part.labelled {
                    *label = next(2);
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
