//! The header of an idx file, the format of MNIST.

use super::array::{ArrayHeader, read_header_bytes};
use super::dtype::{Dtype, Scalar};
use crate::Result;
use std::io::Read;

pub(super) fn has_magic(head: &[u8]) -> bool {
    matches!(head, [0, 0, code, ..] if scalar(*code).is_some())
}

pub(super) fn read_header(reader: &mut dyn Read) -> Result<ArrayHeader> {
    let magic = read_header_bytes(reader, 4)?;
    let scalar = scalar(magic[2]).ok_or_else(|| error!(Input, "unknown idx element type"))?;
    let sizes = read_header_bytes(reader, 4 * usize::from(magic[3]))?;
    Ok(ArrayHeader {
        dtype: Dtype { scalar, big_endian: true },
        shape: sizes.as_chunks().0.iter().map(|&size| u32::from_be_bytes(size) as usize).collect(),
        fortran_order: false,
        length: magic.len() + sizes.len(),
    })
}

fn scalar(code: u8) -> Option<Scalar> {
    Some(match code {
        0x08 => Scalar::U8,
        0x09 => Scalar::I8,
        0x0b => Scalar::I16,
        0x0c => Scalar::I32,
        0x0d => Scalar::F32,
        0x0e => Scalar::F64,
        _ => return None,
    })
}
