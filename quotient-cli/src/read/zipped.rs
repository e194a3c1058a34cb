//! A zip archive that holds one data file.

use super::input::Input;
use super::limits::most_in_memory;
use crate::base::stored::StoredReader;
use crate::{Result, text};
use std::io::{BufReader, Read};
use zip::ZipArchive;

const MAGIC: &[u8] = b"PK\x03\x04";
/// How much is inflated between looks at the cancel token.
const STEP_BYTES: u64 = 1 << 20;

/// Whether a member is a folder, or what macOS adds beside a file.
fn is_clutter(name: &str) -> bool {
    name.ends_with('/') || name.starts_with("__MACOSX/") || name.ends_with(".DS_Store")
}

/// The content of that file. It is `None` for any other `input`, whose first bytes are the `head`.
pub(super) fn only_file(input: &Input, head: &[u8]) -> Result<Option<Input>> {
    if !head.starts_with(MAGIC) {
        return Ok(None);
    }
    let reader = BufReader::new(StoredReader { stored: input.unzipped()?, offset: 0 });
    let Ok(mut archive) = ZipArchive::new(reader) else { return Ok(None) };
    let names = Vec::from_iter(
        archive.file_names().flatten().filter(|it| !is_clutter(it)).take(2).map(String::from),
    );
    let [name] = &names[..] else { return Ok(None) };
    // These are a part of an npz archive or of a workbook.
    if name.ends_with(".npy") || name.ends_with(".xml") || name.ends_with("workbook.bin") {
        return Ok(None);
    }
    let damaged = || {
        error!(Input, "the zip archive is damaged, encrypted, or packed in a rare way; unpack it")
    };
    let most = most_in_memory(input.stored_len());
    let mut member = archive.by_name(name).map_err(|_| damaged())?.take(most + 1);
    let mut bytes = Vec::new();
    while (&mut member).take(STEP_BYTES).read_to_end(&mut bytes).map_err(|_| damaged())? > 0 {
        input.cancel.check()?;
    }
    ensure!(
        bytes.len() as u64 <= most,
        Input,
        "it unpacks to over {}; unpack it first",
        text::bytes(most)
    );
    // An archive can be made to hold itself.
    let is_packed = bytes.starts_with(MAGIC) || bytes.starts_with(super::gzip::MAGIC);
    ensure!(
        !is_packed,
        Input,
        "this zip archive holds another packed file, {}; unpack it",
        text::short(name)
    );
    Ok(Some(Input::in_memory(bytes.into(), &input.cancel)))
}
