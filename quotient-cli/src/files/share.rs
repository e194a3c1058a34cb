//! The one container of everything that a party stores: rows, models, checkpoints and answers.
//!
//! It is `QUOTIENT`, the version and the header's length as little-endian 32-bit numbers, the
//! header in JSON, the payload, and the SHA-256 of all that.

use super::kind::{MAGIC, PREFIX_BYTES};
use super::{Blueprint, Content, Draft, Header, pair_id};
use crate::base::stored::Stored;
use crate::schema::Schema;
use crate::{Classify, Context, Error, ErrorKind, Result, text};
use quotient_core::{Boolean, Bounds, Model, Role, Shape, Tensor};
use sha2::{Digest, Sha256};
use std::borrow::Cow;
use std::io::{self, BufRead, Read};
use std::ops::Range;
use std::path::Path;

const NEWEST_VERSION: u32 = 4;
/// The values that are written at once.
const RUN: usize = 1 << 14;
const CHECKSUM_BYTES: u64 = 32;
const DAMAGED: &str = "the share's header is damaged";

impl Content {
    /// The size of a file with this content, whichever pair and party it belongs to.
    pub(crate) fn file_bytes(self, schema: &Schema, payload_bytes: u64) -> Result<u64> {
        let header = serde_json::to_vec(&Header::new(Role::First, pair_id(&[]), schema, self))
            .or_kind(ErrorKind::Input)?;
        Ok(PREFIX_BYTES + header.len() as u64 + payload_bytes + CHECKSUM_BYTES)
    }
}

/// The bytes of each value of a tensor within `bounds`.
fn width_of(bounds: Bounds) -> usize {
    bounds.bits().max(16).next_power_of_two() as usize / 8
}

/// The size of such a tensor in a payload.
pub(crate) fn stored_bytes((shape, bounds): (Shape, Bounds)) -> u64 {
    (shape.iter().product::<usize>() * width_of(bounds)) as u64
}

pub(crate) struct ShareWriter {
    draft: Draft,
    checksum: Sha256,
}

impl ShareWriter {
    pub(crate) fn create(path: &Path, header: &Header) -> Result<Self> {
        let draft = Draft::create(path, header.content.kind())?;
        let mut writer = Self { draft, checksum: Sha256::new() };
        let json = serde_json::to_vec(header).or_kind(ErrorKind::Io)?;
        let length = u32::try_from(json.len()).or_kind(ErrorKind::Input)?.to_le_bytes();
        writer.write(&[MAGIC, &header.version().to_le_bytes(), &length, &json].concat())?;
        Ok(writer)
    }

    pub(crate) fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.checksum.update(bytes);
        self.draft.write(bytes)
    }

    /// The whole file, on the disk but not yet under its name.
    pub(crate) fn finish(mut self) -> Result<Draft> {
        self.draft.write(&self.checksum.finalize())?;
        self.draft.sync()?;
        Ok(self.draft)
    }

    /// Writes a file of tensors.
    pub(crate) fn write_tensors<'a>(
        path: &Path,
        header: &Header,
        tensors: impl Iterator<Item = &'a Tensor<Boolean>>,
    ) -> Result<()> {
        let mut writer = Self::create(path, header)?;
        for tensor in tensors {
            let (width, mut values) = (width_of(tensor.bounds()), tensor.values());
            for _ in tensor.words().chunks(RUN) {
                let run = values.by_ref().take(RUN);
                writer.write(&Vec::from_iter(
                    run.flat_map(|it| it.to_le_bytes().into_iter().take(width)),
                ))?;
            }
        }
        writer.finish()?.commit()
    }
}

/// A share file whose checksum is right. Reading fails if the file has changed since.
pub(crate) struct ShareFile {
    pub(crate) name: String,
    pub(crate) version: u32,
    pub(crate) header: Header,
    pub(crate) checksum: [u8; 32],
    bytes: Stored,
    payload: Range<u64>,
}

impl ShareFile {
    /// Whether `path` is an ordinary file that starts as a share does, or is named like one.
    pub(crate) fn is_at(path: &Path) -> bool {
        let mut start = [0; MAGIC.len()];
        let read = |start: &mut [u8]| std::fs::File::open(path)?.read_exact(start);
        path.extension().is_some_and(|extension| extension == "share")
            || path.is_file() && read(&mut start).is_ok() && start == MAGIC
    }

    pub(crate) fn open(path: &Path) -> Result<Self> {
        let open = || {
            ensure!(path.metadata()?.is_file(), Input, "it is not an ordinary file");
            Ok(Stored::of_file(path, std::fs::File::open(path)?)?)
        };
        let bytes = open().with_context(|| format!("cannot read {}", path.display()))?;
        Self::parse(path.display().to_string(), bytes).with_context(|| path.display().to_string())
    }

    pub(crate) fn parse(name: String, bytes: Stored) -> Result<Self> {
        let prefix = bytes.read(0..PREFIX_BYTES.min(bytes.len()))?;
        ensure!(!prefix.is_empty(), Input, "the file is empty");
        ensure!(
            prefix.starts_with(MAGIC) || MAGIC.starts_with(&prefix),
            Input,
            "not a Quotient share, or damaged at its start"
        );
        ensure!(bytes.len() >= PREFIX_BYTES + CHECKSUM_BYTES, Input, "the share is cut off");
        let [version, header_bytes] =
            [8, 12].map(|at| bytemuck::pod_read_unaligned::<u32>(&prefix[at..at + 4]));
        ensure!(
            (1..=NEWEST_VERSION).contains(&version),
            Input,
            "the share is damaged, or its format version {version} needs a newer Quotient"
        );
        let payload = PREFIX_BYTES + u64::from(header_bytes)..bytes.len() - CHECKSUM_BYTES;
        let checksum = sha256_of(bytes.reader().take(payload.end))?;
        ensure!(
            checksum == *bytes.read(payload.end..bytes.len())?,
            Input,
            "the share is cut off or damaged: its checksum is wrong"
        );
        ensure!(payload.start <= payload.end, Input, "the share's header is cut off");
        let json = bytes.read(PREFIX_BYTES..payload.start)?;
        let header: Header =
            serde_json::from_slice(&json).or_kind(ErrorKind::Input).context(DAMAGED)?;
        let is_sound = header.id.len() == 32
            && header.id.bytes().all(|digit| digit.is_ascii_hexdigit())
            && header.may_have(version)
            && [1, 2].contains(&header.party)
            && header.schema.sha256() == header.schema_sha256
            && header.schema.clone().checked()? == header.schema;
        ensure!(is_sound, Input, "{DAMAGED}");
        Ok(Self { name, version, header, checksum, bytes, payload })
    }

    pub(crate) fn payload_bytes(&self) -> usize {
        (self.payload.end - self.payload.start) as usize
    }

    /// The `count` bytes from `start`, which must lie within the payload.
    pub(crate) fn read_payload(&self, start: usize, count: usize) -> Result<Cow<'_, [u8]>> {
        let start = self.payload.start + start as u64;
        self.bytes.read(start..start + count as u64).with_context(|| self.name.clone())
    }

    pub(crate) fn close_between_reads(&mut self) {
        self.bytes.close_between_reads();
    }

    /// The error for a payload that does not fit the header.
    pub(crate) fn wrong_size(&self) -> Error {
        error!(Input, "{} does not have the size that its header calls for", self.name)
    }

    pub(crate) fn is_not(&self, wanted: &str) -> Error {
        let noun = self.header.content.kind().noun();
        error!(Input, "{} is {noun}, where {wanted} is needed", self.name)
    }

    /// Hands out the payload as tensors, which must have these shapes and bounds.
    pub(crate) fn tensors(
        &self,
        all: Vec<(Shape, Bounds)>,
    ) -> Result<impl Iterator<Item = Result<Tensor<Boolean>>>> {
        let total: u64 = all.iter().copied().map(stored_bytes).sum();
        ensure!(self.payload_bytes() as u64 == total, self.wrong_size());
        let mut start = 0;
        Ok(all.into_iter().map(move |(shape, bounds)| {
            let bytes = self.read_payload(start, stored_bytes((shape, bounds)) as usize)?;
            start += bytes.len();
            let value =
                |bytes: &[u8]| bytes.iter().rev().fold(0, |high, &it| high << 8 | i64::from(it));
            Ok(Tensor::of_values(
                shape,
                bounds,
                &Vec::from_iter(bytes.chunks(width_of(bounds)).map(value)),
            ))
        }))
    }

    pub(crate) fn model(&self) -> Result<Model<Boolean>> {
        let Content::Model(blueprint @ Blueprint { weight_bits, has_bias, .. }) =
            &self.header.content
        else {
            return Err(self.is_not("a share of a model"));
        };
        let network = blueprint.network(&self.header.schema).with_context(|| self.name.clone())?;
        let all = network.parameters(*has_bias).map(|it| (it.shape(), it.bounds(*weight_bits)));
        let tensors = self.tensors(all.collect())?.collect::<Result<Vec<_>>>()?;
        Ok(Model::new(network, *weight_bits, *has_bias, |index, _| tensors[index].words().into()))
    }

    pub(crate) fn check_is_pair_with(&self, other: &Self) -> Result<()> {
        let names = format!("{} and {} are not a pair", self.name, other.name);
        let own = &self.header;
        ensure!(own.party != other.header.party, Input, "{names}: both are party {}'s", own.party);
        let ours = text::brief(&own.id);
        let theirs = text::brief(&other.header.id);
        ensure!(
            own.id == other.header.id,
            Input,
            "{names}: they come from different runs (ids {ours} and {theirs})"
        );
        ensure!(
            Header { party: other.header.party, ..own.clone() } == other.header,
            Input,
            "{names}: they have the same id, but the header of one has been changed"
        );
        Ok(())
    }
}

fn sha256_of(mut reader: impl BufRead) -> io::Result<[u8; 32]> {
    let mut hash = Sha256::new();
    while let bytes @ [_, ..] = reader.fill_buf()? {
        hash.update(bytes);
        let count = bytes.len();
        reader.consume(count);
    }
    Ok(hash.finalize().into())
}
