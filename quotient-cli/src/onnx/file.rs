//! An ONNX file from elsewhere, and the numbers in it or beside it.

use super::proto::{self, Constant};
use super::wire;
use crate::{Context, Result, text};
use bytes::Bytes;
use half::{bf16, f16};
use std::collections::HashSet;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Component, Path, PathBuf};

/// Twice the most weights that a graph can have, as doubles.
const MOST_BYTES: u64 = 1 << 30;
/// Earlier ones broadcast by other rules.
const OLDEST_OPSET: i64 = 7;

/// Files that people bring instead: their first bytes, and what to do.
const OTHER_FORMATS: &[(&[u8], &str)] = &[
    (
        b"PK\x03\x04",
        "a zip archive, such as PyTorch's and Keras's own files; export the model as ONNX",
    ),
    (b"\x80", "a Python pickle, which is never opened; convert the model with skl2onnx"),
    (b"\x89HDF", "an HDF5 file; export the model as ONNX"),
    (b"\x1f\x8b", "compressed with gzip; unpack it"),
    (b"version https://git-lfs", "a Git LFS pointer; fetch the model itself"),
];

pub(crate) struct OnnxFile {
    pub(crate) graph: proto::Graph,
    /// The version of the standard operators.
    pub(crate) opset: i64,
    /// The rows of a batch, if the model fixes them, and else 1.
    pub(crate) batch: i64,
    /// The only place where other files are read.
    folder: Option<PathBuf>,
}

impl OnnxFile {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        ensure!(!path.is_dir(), Input, "this is a directory, not a file");
        let file = File::open(path).context("cannot open the file")?;
        let too_large = || error!(Input, "it is over the limit of {}", text::bytes(MOST_BYTES));
        ensure!(file.metadata()?.len() <= MOST_BYTES, too_large());
        let mut bytes = Vec::new();
        file.take(MOST_BYTES + 1).read_to_end(&mut bytes)?;
        ensure!(bytes.len() as u64 <= MOST_BYTES, too_large());
        let folder = std::path::absolute(path)?.parent().map(Path::to_owned);
        Ok(Self { folder, ..Self::parse(bytes.into())? })
    }

    pub(crate) fn parse(bytes: Bytes) -> Result<Self> {
        ensure!(!bytes.is_empty(), Input, "the file is empty");
        let decoded = wire::decode(bytes.clone()).and_then(|mut model| {
            let graph = model.graph.take();
            Ok((
                graph.ok_or_else(|| error!(Input, "it is not an ONNX model: it has no graph"))?,
                model,
            ))
        });
        let (graph, model) = decoded.map_err(|why| {
            match OTHER_FORMATS.iter().find(|(magic, _)| bytes.starts_with(magic)) {
                _ if bytes.get(8..10) == Some(b"{\"") => {
                    error!(Input, "this is a safetensors file, not ONNX; if Quotient wrote it, it needs no import")
                }
                Some((_, what)) => error!(Input, "this is {what}"),
                None => why,
            }
        })?;
        ensure!(
            model.producer_name != "quotient",
            Input,
            "Quotient exported it: use the model that it was exported from"
        );

        // The list of operator sets comes after the graph, so a cut can take it and leave the rest.
        ensure!(!model.opset_import.is_empty(), Input, "it is cut off: it names no operator set");
        let standard = model.opset_import.iter().find(|it| ["", "ai.onnx"].contains(&&*it.domain));
        let opset = standard.map_or(OLDEST_OPSET, |it| it.version);
        // scikit-learn's converter names opset 1 where it needs no later one.
        let is_classical = model.opset_import.iter().any(|it| it.domain == "ai.onnx.ml");
        ensure!(
            opset >= OLDEST_OPSET || is_classical,
            Input,
            "its opset {opset} is too old; export it at opset {OLDEST_OPSET} or later"
        );
        let file = Self { graph, opset, batch: 1, folder: None };
        let batch = file.inputs().first().and_then(|port| *port.sizes()?.first()?);
        Ok(Self { batch: batch.unwrap_or(1), ..file })
    }

    /// The inputs that are not weights.
    pub(crate) fn inputs(&self) -> Vec<&proto::Port> {
        let stored: HashSet<&str> = self.graph.initializer.iter().map(|it| &*it.name).collect();
        self.graph.input.iter().filter(|port| !stored.contains(&*port.name)).collect()
    }

    /// The files that it says hold weights.
    pub(crate) fn files_beside(&self) -> HashSet<PathBuf> {
        let entries = self.graph.initializer.iter().flat_map(|it| &it.external_data);
        let locations = entries.filter(|it| it.key == "location");
        locations.filter_map(|it| Some(self.folder.as_ref()?.join(&it.value))).collect()
    }

    /// The `count` numbers of a `constant`.
    pub(crate) fn numbers(&self, constant: &Constant, count: usize) -> Result<Vec<f64>> {
        fn widened<T: Copy>(values: &[T], number: impl Fn(T) -> f64) -> Vec<f64> {
            values.iter().map(|&value| number(value)).collect()
        }
        let kind = constant.data_type;
        let (size, number) = element(kind)?;
        let numbers = if !constant.external_data.is_empty() {
            self.external(constant, count * size)?.chunks_exact(size).map(number).collect()
        } else if constant.raw_data.len() == count * size {
            constant.raw_data.chunks_exact(size).map(number).collect()
        } else {
            match kind {
                proto::FLOAT => widened(&constant.float_data, f64::from),
                proto::DOUBLE => constant.double_data.clone(),
                proto::INT64 => widened(&constant.int64_data, |it| it as f64),
                _ => widened(&constant.int32_data, |it| number(&it.to_le_bytes())),
            }
        };
        ensure!(numbers.len() == count, Input, "it is damaged: its values do not fill its shape");
        Ok(numbers)
    }

    fn external(&self, constant: &Constant, length: usize) -> Result<Vec<u8>> {
        let get =
            |key: &str| constant.external_data.iter().find(|it| it.key == key).map(|it| &*it.value);
        let location = get("location").unwrap_or_default();
        let read = || {
            let [offset, stated] =
                ["offset", "length"].map(|key| get(key).map(str::parse::<u64>).transpose());
            let (Ok(offset), Ok(stated)) = (offset, stated) else {
                bail!(Input, "their place is damaged")
            };
            ensure!(
                stated.is_none_or(|it| it == length as u64),
                Input,
                "their length is not that of their shape"
            );
            let mut file = File::open(self.within_folder(location)?)?;
            let mut bytes = Vec::new();
            file.seek(SeekFrom::Start(offset.unwrap_or(0)))?;
            file.take(length as u64).read_to_end(&mut bytes)?;
            ensure!(bytes.len() == length, Input, "that file is cut off");
            Ok(bytes)
        };
        read().with_context(|| format!("its weights in {:?}", text::short(location)))
    }

    /// The plain file at `location`, if it is in the model's folder once links are followed.
    fn within_folder(&self, location: &str) -> Result<PathBuf> {
        const OUTSIDE: &str = "weights are read only from files in the model's own folder";
        let is_inward =
            |part: Component<'_>| matches!(part, Component::Normal(_) | Component::CurDir);
        let folder =
            self.folder.as_ref().filter(|_| Path::new(location).components().all(is_inward));
        let folder = folder.ok_or_else(|| error!(Input, "{OUTSIDE}"))?.canonicalize()?;
        let path =
            folder.join(location).canonicalize().context("that file must be beside the model")?;
        ensure!(path.starts_with(&folder) && path.is_file(), Input, "{OUTSIDE}");
        Ok(path)
    }
}

/// Reads an element from the first of some bytes.
type Reader = fn(&[u8]) -> f64;

/// The bytes of an element of this `kind`, and how to read one.
fn element(kind: i32) -> Result<(usize, Reader)> {
    fn first<const N: usize>(bytes: &[u8]) -> [u8; N] {
        bytes.as_chunks().0[0]
    }
    Ok(match kind {
        proto::FLOAT => (4, |it| f32::from_le_bytes(first(it)).into()),
        proto::DOUBLE => (8, |it| f64::from_le_bytes(first(it))),
        proto::FLOAT16 => (2, |it| f16::from_le_bytes(first(it)).into()),
        proto::BFLOAT16 => (2, |it| bf16::from_le_bytes(first(it)).into()),
        proto::UINT8 | proto::BOOL => (1, |it| it[0].into()),
        proto::INT8 => (1, |it| it[0].cast_signed().into()),
        proto::UINT16 => (2, |it| u16::from_le_bytes(first(it)).into()),
        proto::INT16 => (2, |it| i16::from_le_bytes(first(it)).into()),
        proto::INT32 => (4, |it| i32::from_le_bytes(first(it)).into()),
        proto::INT64 => (8, |it| i64::from_le_bytes(first(it)) as f64),
        _ => bail!(Input, "its elements are of ONNX's type {kind}, which is not read as numbers"),
    })
}
