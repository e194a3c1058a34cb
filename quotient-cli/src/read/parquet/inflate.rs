//! Parquet's compressions, each with a bound on what it gives.

use super::refusal::{DAMAGED, refusal};
use lz4_flex::block::DecompressError;
use parquet::basic::Compression;
use parquet::errors::{ParquetError, Result};
use std::io::Read;

/// `None` if `packed` holds more than `most` bytes.
pub(super) fn inflate(
    compression: Compression,
    packed: &[u8],
    most: usize,
) -> Result<Option<Vec<u8>>> {
    match compression {
        _ if packed.is_empty() => Ok(Some(Vec::new())),
        Compression::UNCOMPRESSED => drain(packed, most),
        Compression::SNAPPY if snap::raw::decompress_len(packed).map_err(damaged)? > most => {
            Ok(None)
        }
        Compression::SNAPPY => {
            snap::raw::Decoder::new().decompress_vec(packed).map(Some).map_err(damaged)
        }
        Compression::GZIP(_) => drain(flate2::read::MultiGzDecoder::new(packed), most),
        Compression::BROTLI(_) => drain(brotli_decompressor::Decompressor::new(packed, 4096), most),
        Compression::ZSTD(_) => {
            drain(ruzstd::decoding::StreamingDecoder::new(packed).map_err(damaged)?, most)
        }
        Compression::LZ4_RAW => lz4(packed, most),
        // Writers have meant two things by this name.
        Compression::LZ4 => hadoop_lz4(packed, most).or_else(|_| lz4(packed, most)),
        Compression::LZO => Err(refusal("it is compressed with LZO; write it with snappy or zstd")),
    }
}

fn damaged<T>(_: T) -> ParquetError {
    refusal(DAMAGED)
}

fn drain(reader: impl Read, most: usize) -> Result<Option<Vec<u8>>> {
    let mut bytes = Vec::new();
    reader.take(most as u64 + 1).read_to_end(&mut bytes).map_err(damaged)?;
    Ok((bytes.len() <= most).then_some(bytes))
}

/// A block does not say how long it is, so the room for it grows until it fits.
fn lz4(packed: &[u8], most: usize) -> Result<Option<Vec<u8>>> {
    let mut room = packed.len();
    loop {
        room = most.min(4 * room + 1);
        match lz4_flex::block::decompress(packed, room) {
            Err(DecompressError::OutputTooSmall { .. }) if room == most => return Ok(None),
            Err(DecompressError::OutputTooSmall { .. }) => {}
            outcome => return outcome.map(Some).map_err(damaged),
        }
    }
}

/// Blocks that each follow their inflated and their packed length.
fn hadoop_lz4(mut packed: &[u8], most: usize) -> Result<Option<Vec<u8>>> {
    let mut bytes = Vec::new();
    while let Some(([_, _, _, _, length @ ..], rest)) = packed.split_first_chunk::<8>() {
        let (block, rest) = rest
            .split_at_checked(u32::from_be_bytes(*length) as usize)
            .ok_or_else(|| damaged(()))?;
        let Some(inflated) = lz4(block, most - bytes.len())? else { return Ok(None) };
        bytes.extend(inflated);
        packed = rest;
    }
    if packed.is_empty() { Ok(Some(bytes)) } else { Err(damaged(())) }
}
