//! The one container of everything that a party stores: rows, models, checkpoints and answers.
//!
//! It is `QUOTIENT`, the version and the header's length as little-endian 32-bit numbers, the
//! header in JSON, the payload, and the SHA-256 of all that.

use super::atomic::Draft;
use crate::schema::Schema;
use crate::text::{self, hex};
use anyhow::{Context, Result, bail, ensure};
use quotient_core::{Boolean, Model, Network, Role, Tensor};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use std::ops::Range;
use std::path::Path;

const MAGIC: &[u8] = b"QUOTIENT";
const VERSION: u32 = 1;
const PREFIX: usize = 16;
const CHECKSUM: usize = 32;

/// Everything in a header is known to both servers.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Header {
    pub(crate) party: u8,
    /// Random, and the same in the two files of a pair.
    pub(crate) id: String,
    pub(crate) schema_sha256: String,
    pub(crate) schema: Schema,
    #[serde(flatten)]
    pub(crate) content: Content,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(tag = "content", rename_all = "lowercase")]
pub(crate) enum Content {
    /// Each row: a byte for each of these of the schema's inputs, then two for a label if any.
    Rows { rows: usize, inputs: Vec<Range<usize>>, labelled: bool },
    /// Two bytes for each latent weight.
    Model { network: String, weight_bits: u32, has_bias: bool },
    /// Four bytes for each row's class, or else for each of its scores, of `bits` bits.
    Answers { rows: usize, scores: bool, bits: u32 },
    /// Two bytes for each latent weight, and then for each of the optimizer's moments.
    Checkpoint { step: u64, is_first: bool, run: Vec<(String, String)> },
}

impl Content {
    pub(crate) fn noun(&self) -> &'static str {
        match self {
            Self::Rows { .. } => "a share of rows",
            Self::Model { .. } => "a share of a model",
            Self::Answers { .. } => "a share of answers",
            Self::Checkpoint { .. } => "a checkpoint",
        }
    }
}

impl Header {
    pub(crate) fn new(role: Role, id: String, schema: &Schema, content: Content) -> Self {
        Self {
            party: role as u8 + 1,
            id,
            schema_sha256: schema.sha256(),
            schema: schema.clone(),
            content,
        }
    }

    pub(crate) fn role(&self) -> Role {
        if self.party == 1 { Role::First } else { Role::Second }
    }
}

pub(crate) struct ShareWriter {
    draft: Draft,
    checksum: Sha256,
}

impl ShareWriter {
    pub(crate) fn create(path: &Path, header: &Header) -> Result<Self> {
        let mut writer = Self { draft: Draft::create(path, true)?, checksum: Sha256::new() };
        let json = serde_json::to_vec(header)?;
        writer.write(
            &[MAGIC, &VERSION.to_le_bytes(), &u32::try_from(json.len())?.to_le_bytes(), &json]
                .concat(),
        )?;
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

    /// Writes a file of tensors of at most 16 bits.
    pub(crate) fn write_tensors<'a>(
        path: &Path,
        header: &Header,
        tensors: impl Iterator<Item = &'a Tensor<Boolean>>,
    ) -> Result<()> {
        let mut writer = Self::create(path, header)?;
        for words in tensors.flat_map(|tensor| tensor.words().chunks(1 << 14)) {
            writer.write(
                &words.iter().flat_map(|&word| (word as u16).to_le_bytes()).collect::<Vec<_>>(),
            )?;
        }
        writer.finish()?.commit()
    }
}

/// A share file whose checksum is right.
pub(crate) struct ShareFile {
    pub(crate) name: String,
    pub(crate) header: Header,
    bytes: Box<dyn AsRef<[u8]> + Send + Sync>,
    payload: Range<usize>,
}

impl ShareFile {
    /// Whether `path` is an ordinary file that starts as a share does, or is named like one.
    pub(crate) fn is_at(path: &Path) -> bool {
        let mut start = [0; MAGIC.len()];
        let read =
            |start: &mut [u8]| std::io::Read::read_exact(&mut std::fs::File::open(path)?, start);
        path.extension().is_some_and(|extension| extension == "share")
            || path.is_file() && read(&mut start).is_ok() && start == MAGIC
    }

    pub(crate) fn open(path: &Path) -> Result<Self> {
        let map = || {
            let file = std::fs::File::open(path)?;
            ensure!(file.metadata()?.is_file(), "it is not an ordinary file");
            // SAFETY: the bytes are only ever read. Quotient replaces a share by renaming, which
            // leaves a mapping intact, and the manual says not to change a share that is in use.
            Ok(unsafe { memmap2::Mmap::map(&file) }?)
        };
        let bytes = map().with_context(|| format!("cannot read {}", path.display()))?;
        Self::parse(path.display().to_string(), Box::new(bytes))
            .with_context(|| path.display().to_string())
    }

    pub(crate) fn parse(name: String, owner: Box<dyn AsRef<[u8]> + Send + Sync>) -> Result<Self> {
        let bytes = (*owner).as_ref();
        ensure!(!bytes.is_empty(), "the file is empty");
        ensure!(
            bytes.starts_with(MAGIC) || MAGIC.starts_with(bytes),
            "not a Quotient share, or damaged at its start"
        );
        let Some((body, checksum)) =
            bytes.split_last_chunk::<CHECKSUM>().filter(|(body, _)| body.len() >= PREFIX)
        else {
            bail!("the share is cut off");
        };
        let [version, len] =
            [8, 12].map(|at| bytemuck::pod_read_unaligned::<u32>(&body[at..at + 4]));
        ensure!(
            version == VERSION,
            "the share is damaged, or its format version {version} needs a newer Quotient"
        );
        ensure!(
            Sha256::digest(body)[..] == checksum[..],
            "the share is cut off or damaged: its checksum is wrong"
        );
        let json = body[PREFIX..].get(..len as usize).context("the share's header is cut off")?;
        let header: Header =
            serde_json::from_slice(json).context("the share's header is damaged")?;
        let is_id =
            header.id.len() == 32 && header.id.bytes().all(|digit| digit.is_ascii_hexdigit());
        ensure!(
            is_id
                && [1, 2].contains(&header.party)
                && header.schema.sha256() == header.schema_sha256,
            "the share's header is damaged"
        );
        header.schema.clone().checked()?;
        let payload = PREFIX + json.len()..body.len();
        Ok(Self { name, header, bytes: owner, payload })
    }

    pub(crate) fn payload(&self) -> &[u8] {
        &(*self.bytes).as_ref()[self.payload.clone()]
    }

    pub(crate) fn is_not(&self, wanted: &str) -> anyhow::Error {
        anyhow::anyhow!("{} is {}, where {wanted} is needed", self.name, self.header.content.noun())
    }

    /// Hands out the payload as 16-bit words, of which it must have `count`.
    pub(crate) fn words(&self, count: usize) -> Result<impl Iterator<Item = i32>> {
        ensure!(
            self.payload().len() == 2 * count,
            "{} does not have the size that its header calls for",
            self.name
        );
        Ok(self.payload().as_chunks().0.iter().map(|&word| u16::from_le_bytes(word).into()))
    }

    pub(crate) fn model(&self) -> Result<Model<Boolean>> {
        let Content::Model { network, weight_bits, has_bias } = &self.header.content else {
            return Err(self.is_not("a share of a model"));
        };
        let network = self.header.schema.network(network).with_context(|| self.name.clone())?;
        ensure!(
            Network::WEIGHT_BITS.contains(weight_bits),
            "{}: the weight width is damaged",
            self.name
        );
        let mut words = self.words(
            network.tensor_shapes(*has_bias).map(|shape| shape.iter().product::<usize>()).sum(),
        )?;
        Ok(Model::new(network, *weight_bits, *has_bias, |_, shape| {
            words.by_ref().take(shape.iter().product()).collect()
        }))
    }

    pub(crate) fn check_is_pair_with(&self, other: &Self) -> Result<()> {
        let (names, own) =
            (format!("{} and {} are not a pair", self.name, other.name), &self.header);
        ensure!(own.party != other.header.party, "{names}: both are party {}'s", own.party);
        let (ours, theirs) = (text::brief(&own.id), text::brief(&other.header.id));
        ensure!(
            Header { party: other.header.party, ..own.clone() } == other.header,
            "{names}: they come from different runs (ids {ours} and {theirs})"
        );
        Ok(())
    }
}

/// The id of a new pair, from bytes that both of its makers know.
pub(crate) fn pair_id(random: &[u8]) -> String {
    hex(&Sha256::digest(random)[..16])
}
