//! Which of Quotient's files a file is, judged by its content.

use crate::schema::Schema;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::Path;
use zeroize::Zeroizing;

pub(super) const FORMAT: &str = "quotient-model";

pub(super) const MAGIC: &[u8] = b"QUOTIENT";

pub(super) const PREFIX_BYTES: u64 = 16;

const HEAD_BYTES: usize = 4096;

/// The safetensors format's own limit.
const MAX_MODEL_HEADER_BYTES: u64 = 100_000_000;

/// The field that names the producer, which follows the IR version in an exported model.
const ONNX_PRODUCER: &[u8] = b"\x12\x08quotient";

const CONSENT_START: &str = r#"{"format":"quotient-consent""#;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum FileKind {
    SecretKey,
    PublicKey,
    Schema,
    Model,
    Onnx,
    Rows,
    ModelShare,
    Answers,
    Checkpoint,
    /// What a run has shown its peer, which is kept beside its checkpoints.
    Consent,
    /// Plain rows. Their content does not show that Quotient wrote them.
    Table,
    /// A share whose header cannot be read.
    DamagedShare,
    /// Anything else, including a circuit, whose format is not Quotient's own.
    Other,
}

impl FileKind {
    pub(crate) fn noun(self) -> &'static str {
        match self {
            Self::SecretKey => "a secret key",
            Self::PublicKey => "a public key",
            Self::Schema => "a schema",
            Self::Model => "a model",
            Self::Onnx => "an exported ONNX model",
            Self::Rows => "a share of rows",
            Self::ModelShare => "a share of a model",
            Self::Answers => "a share of answers",
            Self::Checkpoint => "a checkpoint",
            Self::Consent => "a record of consent",
            Self::Table => "a table",
            Self::DamagedShare => "a damaged share",
            Self::Other => "another kind of file",
        }
    }

    /// The end of a message that such a file is no model: how to get one from it, if there is a way.
    pub(crate) fn way_to_a_model(self) -> &'static str {
        match self {
            Self::ModelShare => "; `quotient reveal` joins it with the other party's share",
            Self::Checkpoint => {
                "; `train` resumes from its folder, and with -o writes a share of the model"
            }
            _ => "",
        }
    }

    pub(super) fn is_key(self) -> bool {
        matches!(self, Self::SecretKey | Self::PublicKey)
    }

    /// Whether a new file of this kind is for its owner's eyes alone.
    #[cfg(unix)]
    pub(super) fn is_private(self) -> bool {
        !matches!(self, Self::PublicKey | Self::Schema | Self::Other)
    }

    pub(super) fn may_replace(self, existing: Self) -> bool {
        match existing {
            Self::Other => true,
            Self::DamagedShare => matches!(self, Self::Rows | Self::ModelShare | Self::Answers),
            _ => existing == self && !existing.is_key(),
        }
    }

    /// A damaged file still has its kind, as far as its start shows it.
    pub(crate) fn of(path: &Path) -> io::Result<Self> {
        let mut file = File::open(path)?;
        let mut head = Zeroizing::new(Vec::with_capacity(2 * HEAD_BYTES));
        (&file).take(HEAD_BYTES as u64).read_to_end(&mut head)?;
        if head.starts_with(MAGIC) {
            file.seek(SeekFrom::Start(PREFIX_BYTES))?;
            return Ok(Self::of_share(file));
        }
        if head.get(2..).is_some_and(|rest| rest.starts_with(ONNX_PRODUCER)) {
            return Ok(Self::Onnx);
        }
        if let Some((&length, [b'{', ..])) = head.split_first_chunk()
            && u64::from_le_bytes(length) <= MAX_MODEL_HEADER_BYTES
        {
            let mut header = Vec::new();
            file.seek(SeekFrom::Start(length.len() as u64))?;
            file.take(u64::from_le_bytes(length)).read_to_end(&mut header)?;
            let is_ours = memchr::memmem::find(&header, FORMAT.as_bytes()).is_some();
            return Ok(if is_ours { Self::Model } else { Self::Other });
        }
        let text = Zeroizing::new(encoding_rs::UTF_8.decode(&head).0.into_owned());
        Ok(Self::of_text(&text, path))
    }

    /// The kind of a whole file, if it is a share or a checkpoint.
    pub(super) fn of_share_bytes(bytes: &[u8]) -> Option<Self> {
        let header = bytes.get(PREFIX_BYTES as usize..).unwrap_or_default();
        bytes.starts_with(MAGIC).then(|| Self::of_share(header))
    }

    fn of_share(header: impl Read) -> Self {
        #[derive(serde::Deserialize)]
        struct Tagged {
            content: String,
        }
        let mut values = serde_json::Deserializer::from_reader(BufReader::new(header)).into_iter();
        let tagged: Option<Tagged> = values.next().and_then(Result::ok);
        match tagged.as_ref().map(|tagged| tagged.content.as_str()) {
            Some("rows") => Self::Rows,
            Some("model") => Self::ModelShare,
            Some("answers") => Self::Answers,
            Some("checkpoint") => Self::Checkpoint,
            _ => Self::DamagedShare,
        }
    }

    fn of_text(head: &str, path: &Path) -> Self {
        let starts_a_line = |start: &str| {
            let is_padding = |letter: char| letter.is_whitespace() || letter == '\u{feff}';
            head.lines().any(|line| line.trim_start_matches(is_padding).starts_with(start))
        };
        // An edited schema may have lost its opening comment.
        let is_edited_schema = || {
            ["#", "version", "classes"].into_iter().any(starts_a_line) && Schema::load(path).is_ok()
        };
        if head.starts_with(CONSENT_START) {
            Self::Consent
        } else if starts_a_line("quotient-secret-key") {
            Self::SecretKey
        } else if starts_a_line("quotient-public-key") {
            Self::PublicKey
        } else if starts_a_line("# A Quotient schema") || is_edited_schema() {
            Self::Schema
        } else {
            Self::Other
        }
    }
}
