//! The header of a NumPy `.npy` file, versions 1 to 3.

use super::array::{ArrayHeader, read_header_bytes};
use super::dtype::{Dtype, Scalar};
use super::limits::MAX_ARRAY_HEADER_BYTES;
use crate::Result;
use std::io::Read;

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";

pub(super) fn read_header(reader: &mut dyn Read) -> Result<ArrayHeader> {
    let start = read_header_bytes(reader, MAGIC.len() + 2)?;
    let length_bytes = match start[MAGIC.len()] {
        1 => 2,
        2 | 3 => 4,
        version => bail!(Input, "npy version {version} is not supported, only 1 to 3"),
    };
    let length = read_header_bytes(reader, length_bytes)?;
    let length = length.iter().rev().fold(0, |sum, &byte| sum << 8 | usize::from(byte));
    ensure!(
        length <= MAX_ARRAY_HEADER_BYTES,
        Input,
        "the npy header has {length} bytes, over the limit of {MAX_ARRAY_HEADER_BYTES}"
    );
    let dictionary: String = String::from_utf8_lossy(&read_header_bytes(reader, length)?)
        .replace('"', "'")
        .split_whitespace()
        .collect();
    let invalid = |what: &str| error!(Input, "the npy header has no valid {what}");
    Ok(ArrayHeader {
        dtype: dtype(&dictionary)?,
        shape: shape(&dictionary).ok_or_else(|| invalid("shape"))?,
        fortran_order: fortran_order(&dictionary).ok_or_else(|| invalid("order"))?,
        length: start.len() + length_bytes + length,
    })
}

/// What follows `key` in a Python dictionary literal that has no white space.
fn after_key<'a>(dictionary: &'a str, key: &str) -> Option<&'a str> {
    Some(dictionary.split_once(&format!("'{key}':"))?.1)
}

fn dtype(dictionary: &str) -> Result<Dtype> {
    let value = after_key(dictionary, "descr")
        .ok_or_else(|| error!(Input, "the npy header has no dtype"))?;
    let (descr, _) =
        value.strip_prefix('\'').and_then(|rest| rest.split_once('\'')).ok_or_else(|| {
            error!(Input, "structured arrays are not supported; save plain numbers, or a CSV table")
        })?;
    let scalar = match descr.trim_start_matches(['<', '>', '|', '=']) {
        "b1" | "u1" => Scalar::U8,
        "u2" => Scalar::U16,
        "u4" => Scalar::U32,
        "u8" => Scalar::U64,
        "i1" => Scalar::I8,
        "i2" => Scalar::I16,
        "i4" => Scalar::I32,
        "i8" => Scalar::I64,
        "f2" => Scalar::F16,
        "f4" => Scalar::F32,
        "f8" => Scalar::F64,
        _ => bail!(
            Input,
            "the dtype {descr:?} is not supported; save booleans, integers or floats, or put text \
             in a CSV table"
        ),
    };
    Ok(Dtype { scalar, big_endian: descr.starts_with('>') })
}

fn shape(dictionary: &str) -> Option<Vec<usize>> {
    let (sizes, _) = after_key(dictionary, "shape")?.strip_prefix('(')?.split_once(')')?;
    // Python 2 wrote long integers with an `L`.
    sizes.split_terminator(',').map(|size| size.trim_end_matches('L').parse().ok()).collect()
}

fn fortran_order(dictionary: &str) -> Option<bool> {
    match after_key(dictionary, "fortran_order")?.split([',', '}']).next()? {
        "True" => Some(true),
        "False" => Some(false),
        _ => None,
    }
}
