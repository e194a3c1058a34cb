//! Integer tensors and their metadata, as a safetensors file.

use crate::{Classify, ErrorKind, Result};
use safetensors::tensor::{Dtype, SafeTensors, TensorView};
use std::collections::HashMap;

/// How one of a model's tensors is stored.
pub(super) struct Entry {
    pub(super) name: String,
    pub(super) shape: Vec<usize>,
    pub(super) dtype: Dtype,
}

impl Entry {
    pub(super) fn bytes(&self) -> usize {
        self.dtype.bitsize() / 8 * self.shape.iter().product::<usize>()
    }

    pub(super) fn bytes_of(&self, words: &[i32]) -> Vec<u8> {
        match self.dtype {
            Dtype::I16 => words.iter().flat_map(|&word| (word as i16).to_le_bytes()).collect(),
            _ => words.iter().flat_map(|word| word.to_le_bytes()).collect(),
        }
    }
}

pub(super) struct TensorFile<'a> {
    tensors: SafeTensors<'a>,
    metadata: HashMap<String, String>,
}

impl<'a> TensorFile<'a> {
    pub(super) fn parse(bytes: &'a [u8]) -> Result<Self> {
        let damaged = |_| error!(Input, "the model is cut off or damaged");
        let (_, header) = SafeTensors::read_metadata(bytes).map_err(damaged)?;
        let tensors = SafeTensors::deserialize(bytes).map_err(damaged)?;
        Ok(Self { tensors, metadata: header.metadata().clone().unwrap_or_default() })
    }

    pub(super) fn find(&self, key: &str) -> Option<&str> {
        self.metadata.get(key).map(String::as_str)
    }

    /// The metadata under `key`, which is empty if there is none.
    pub(super) fn get(&self, key: &str) -> &str {
        self.find(key).unwrap_or_default()
    }

    pub(super) fn has_tensor(&self, name: &str) -> bool {
        self.tensors.tensor(name).is_ok()
    }

    pub(super) fn read(&self, Entry { name, shape, dtype }: &Entry) -> Result<Vec<i32>> {
        let fits = |tensor: &TensorView| tensor.dtype() == *dtype && tensor.shape() == shape;
        let Some(tensor) = self.tensors.tensor(name).ok().filter(fits) else {
            let bits = dtype.bitsize();
            bail!(
                Input,
                "the model has no {bits}-bit tensor {name} of shape {shape:?}, which its network needs"
            );
        };
        let bytes = tensor.data();
        Ok(match dtype {
            Dtype::I16 => {
                bytes.as_chunks().0.iter().map(|&it| i16::from_le_bytes(it).into()).collect()
            }
            _ => bytes.as_chunks().0.iter().map(|&it| i32::from_le_bytes(it)).collect(),
        })
    }
}

pub(super) fn serialize(
    tensors: &[(Entry, &[i32])],
    metadata: Vec<(&str, String)>,
) -> Result<Vec<u8>> {
    let stored =
        Vec::from_iter(tensors.iter().map(|(entry, words)| (entry, entry.bytes_of(words))));
    let views = stored.iter().map(|(Entry { name, shape, dtype }, bytes)| {
        Ok((name, TensorView::new(*dtype, shape.clone(), bytes).or_kind(ErrorKind::Input)?))
    });
    let metadata = metadata.into_iter().map(|(key, value)| (key.to_owned(), value)).collect();
    let mut file = safetensors::serialize(views.collect::<Result<Vec<_>>>()?, Some(metadata))
        .or_kind(ErrorKind::Input)?;
    sort_header(&mut file)?;
    Ok(file)
}

/// Puts the keys of a safetensors `file`'s header in order. The crate writes the metadata in an order
/// that changes from run to run, and equal models must have equal files.
fn sort_header(file: &mut [u8]) -> Result<()> {
    let (length, rest) =
        file.split_first_chunk_mut().ok_or_else(|| error!(Input, "a model has a header"))?;
    let header = &mut rest[..u64::from_le_bytes(*length) as usize];
    let mut json: serde_json::Value = serde_json::from_slice(header).or_kind(ErrorKind::Input)?;
    json.sort_all_objects();
    header.fill(b' ');
    serde_json::to_writer(header, &json).or_kind(ErrorKind::Input)
}
