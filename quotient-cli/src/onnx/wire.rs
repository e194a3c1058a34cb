//! Decodes a model, once a walk over its fields has shown that it fits in memory. Two bytes of
//! protobuf can stand for a structure of hundreds.

use super::proto::Model;
use crate::{Error, Result};
use bytes::Bytes;
use prost::Message;

/// What decoding may take, besides copies of the file's own bytes.
const MOST_BYTES: u64 = 1 << 28;
/// More than any message takes.
const BYTES_A_MESSAGE: u64 = 320;

/// What the bytes of a field hold.
#[derive(Clone, Copy)]
enum Content {
    Model,
    Graph,
    Node,
    Attribute,
    Constant,
    Port,
    Type,
    TensorType,
    /// A message whose own fields hold no list.
    Flat,
    Integers,
}

impl Content {
    fn of_field(self, tag: u64) -> Option<Self> {
        Some(match (self, tag) {
            (Self::Model, 7) => Self::Graph,
            (Self::Graph, 1) => Self::Node,
            (Self::Graph | Self::Attribute, 5) => Self::Constant,
            (Self::Graph, 11 | 12) => Self::Port,
            (Self::Node, 5) => Self::Attribute,
            (Self::Port, 2) => Self::Type,
            (Self::Type, 1) => Self::TensorType,
            (Self::TensorType, 2) => Self::Flat,
            (Self::Constant, 1 | 5 | 7) | (Self::Attribute, 8) => Self::Integers,
            _ => return None,
        })
    }
}

fn damaged() -> Error {
    error!(Input, "it is not an ONNX file, or it is cut off or damaged")
}

fn varint(bytes: &mut &[u8]) -> Result<u64> {
    let last = bytes.iter().take(10).position(|byte| *byte < 0x80).ok_or_else(damaged)?;
    let own = bytes.split_off(..=last).unwrap_or_default();
    Ok(own.iter().rev().fold(0, |value, byte| value << 7 | u64::from(byte & 0x7f)))
}

/// Adds what decoding the message in `bytes` would take to `total`.
fn walk(mut bytes: &[u8], content: Content, total: &mut u64) -> Result<()> {
    while !bytes.is_empty() {
        let key = varint(&mut bytes)?;
        let (length, cost) = match key & 7 {
            0 => varint(&mut bytes).map(|_| (0, 8))?,
            1 => (8, 8),
            2 => (varint(&mut bytes)?, BYTES_A_MESSAGE),
            5 => (4, 4),
            _ => return Err(damaged()),
        };
        let field = usize::try_from(length).ok().and_then(|length| bytes.split_off(..length));
        let field = field.ok_or_else(damaged)?;
        *total += cost;
        match content.of_field(key >> 3).filter(|_| key & 7 == 2) {
            Some(Content::Integers) => *total += 8 * length,
            Some(inner) => walk(field, inner, total)?,
            None => {}
        }
        ensure!(
            *total <= MOST_BYTES,
            Input,
            "it has far more parts than a model that can be imported"
        );
    }
    Ok(())
}

pub(super) fn decode(bytes: Bytes) -> Result<Model> {
    walk(&bytes, Content::Model, &mut 0)?;
    Model::decode(bytes).map_err(|_| damaged())
}
