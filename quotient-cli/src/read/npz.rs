//! NumPy's `.npz`: a zip archive of npy files, of which one holds the rows and another their labels.

use super::array::Array;
use super::input::Input;
use super::limits::{MAX_NPZ_BYTES, most_in_memory};
use super::npy;
use crate::base::stored::StoredReader;
use crate::{Error, Result, text};
use std::io::{BufReader, Read, Seek};
use zip::ZipArchive;

/// The words in the usual names of the two arrays. The first of each is taken before all others.
const ROW_WORDS: &[&str] = &["x", "data", "features", "image", "images", "imgs", "inputs"];
const LABEL_WORDS: &[&str] = &["y", "label", "labels", "target", "targets"];

const MAX_ARRAYS: usize = 1000;

/// How much is inflated between looks at the cancel token.
const STEP_BYTES: u64 = 1 << 20;

/// Whether the archive's first member is an npy file.
pub(super) fn has_magic(head: &[u8]) -> bool {
    let Some((header, rest)) = head.split_first_chunk::<30>() else { return false };
    let name = rest.get(..usize::from(u16::from_le_bytes([header[26], header[27]])));
    header.starts_with(b"PK\x03\x04") && name.is_some_and(|name| name.ends_with(b".npy"))
}

/// The archive's rows, which carry its labels; or else only the labels, if it is opened `for_labels`.
pub(super) fn open(name: &str, input: &Input, for_labels: bool) -> Result<Array> {
    let reader = BufReader::new(StoredReader { stored: input.unzipped()?, offset: 0 });
    let archive = ZipArchive::new(reader).map_err(|_| damaged())?;
    ensure!(archive.len() <= MAX_ARRAYS, Input, "it has more than {MAX_ARRAYS} arrays");
    let members = archive.file_names().flatten();
    let names = Vec::from_iter(members.filter_map(|it| it.strip_suffix(".npy").map(String::from)));
    let room = most_in_memory(input.stored_len()).min(MAX_NPZ_BYTES);
    let mut archive = Archive { archive, input, room };
    let (rows, labels) = choose(&names);
    let ambiguous = |what: &str| {
        let names = text::some_of(&names);
        error!(
            Input,
            "it is not clear which of its arrays ({names}) holds the {what}; save the rows as x and their labels as y, with the test rows in a file of their own"
        )
    };
    let labels_name = |own: &str| format!("{name}, array {}", text::short(own));
    if for_labels {
        let own =
            labels.or(rows.filter(|_| names.len() == 1)).ok_or_else(|| ambiguous("labels"))?;
        return archive.read(&labels_name(own), own);
    }
    let rows = archive.read(name, rows.ok_or_else(|| ambiguous("rows"))?)?;
    // A fault in the labels matters only to a command that needs them.
    let labels = match labels {
        Some(own) => Some(archive.read(&labels_name(own), own)),
        None => (names.len() > 1).then(|| Err(ambiguous("labels"))),
    };
    Ok(rows.in_archive(labels.map(|labels| labels.map_err(|why| why.in_file(name)))))
}

/// The names of the rows' array and of the labels', where they are clear.
fn choose(names: &[String]) -> (Option<&str>, Option<&str>) {
    fn only<'a>(mut found: impl Iterator<Item = &'a String>) -> Option<&'a str> {
        found.next().filter(|_| found.next().is_none()).map(String::as_str)
    }
    let has = |name: &str, words: &[&str]| {
        name.to_lowercase().split(['_', '-', ' ']).any(|word| words.contains(&word))
    };
    let called = |word: &str| only(names.iter().filter(|name| name.eq_ignore_ascii_case(word)));
    let is_labels = |name: &&String| has(name, LABEL_WORDS) && !has(name, &["names"]);
    // `savez(file, x, y)` numbers its arrays.
    let second = || called("arr_1").filter(|_| names.len() == 2);
    let labels = called("y").or_else(|| only(names.iter().filter(is_labels))).or_else(second);
    let others = || names.iter().filter(|name| Some(name.as_str()) != labels);
    let rows = called("x")
        .or_else(|| only(others().filter(|name| has(name, ROW_WORDS) && !is_labels(name))))
        .or_else(|| only(others()));
    (rows, labels)
}

struct Archive<'a, R> {
    archive: ZipArchive<R>,
    input: &'a Input,
    /// How much may still be inflated.
    room: u64,
}

impl<R: Read + Seek> Archive<'_, R> {
    /// The array that is called `own` in the archive, and `name` in messages.
    fn read(&mut self, name: &str, own: &str) -> Result<Array> {
        let array = self.inflate(own).and_then(|bytes| {
            ensure!(bytes.starts_with(npy::MAGIC), Input, "it is not in the npy format");
            let header = npy::read_header(&mut &bytes[..])?;
            Array::new(name, Input::in_memory(bytes.into(), &self.input.cancel), header)
        });
        array.map_err(|why| why.in_file(&format!("the array {}", text::short(own))))
    }

    fn inflate(&mut self, own: &str) -> Result<Vec<u8>> {
        let member = self.archive.by_name(&format!("{own}.npy")).map_err(|_| damaged())?;
        let size = member.size();
        self.room = self.room.checked_sub(size).ok_or_else(|| {
            let (size, room) = (text::bytes(size), text::bytes(self.room));
            error!(
                Input,
                "it unpacks to {size}, over the limit of {room} for this archive; unzip it, and give the npy files, which stay on the disk"
            )
        })?;
        // Nothing makes a member keep to the size that it claims.
        let mut member = member.take(size + 1);
        let mut bytes = Vec::with_capacity(size as usize);
        while (&mut member).take(STEP_BYTES).read_to_end(&mut bytes).map_err(|_| damaged())? > 0 {
            self.input.cancel.check()?;
        }
        ensure!(bytes.len() as u64 == size, damaged());
        Ok(bytes)
    }
}

fn damaged() -> Error {
    error!(Input, "the npz archive is damaged, cut off or encrypted")
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_usual_names_are_known_and_no_other_is_guessed() {
        for (names, rows, labels) in [
            ("y X ids", Some("X"), Some("y")),
            ("arr_0 arr_1", Some("arr_0"), Some("arr_1")),
            ("scans", Some("scans"), None),
            ("scans labels", Some("scans"), Some("labels")),
            ("data target target_names", Some("data"), Some("target")),
            ("image_labels train_images", Some("train_images"), Some("image_labels")),
            ("x_train y_train x_test y_test", None, None),
            ("arr_0 arr_1 arr_2", None, None),
            ("a b", None, None),
        ] {
            let names = Vec::from_iter(names.split(' ').map(String::from));
            assert_eq!(super::choose(&names), (rows, labels), "{names:?}");
        }
    }
}
