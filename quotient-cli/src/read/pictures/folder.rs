//! Finds the pictures in a folder, in an order that is the same on every platform.

use super::picture::{NETPBM_ENDINGS, Picture, Place, ending, is_picture};
use crate::read::input::HEAD_BYTES;
use crate::{CancelToken, Context, Event, Result, text};
use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use unicode_normalization::UnicodeNormalization;

/// A file with such a name must be a picture, so a damaged one is not passed over.
const PICTURE_ENDINGS: &[&str] = &["bmp", "jpe", "jpeg", "jfif", "jpg", "png", "tif", "tiff"];
const UNREAD_ENDINGS: &[&str] = &["avif", "dcm", "gif", "heic", "heif", "jp2", "jxl", "webp"];
const TABLE_ENDINGS: &[&str] = &["csv", "ods", "parquet", "tsv", "xls", "xlsx"];
const FORMATS: &str = "PNG, JPEG, PGM, PPM, BMP or TIFF";

/// What archivers and file servers leave beside people's files, with thumbnails in it.
const SYSTEM_FOLDERS: &[&str] = &["__MACOSX", "@eaDir"];
const MAX_DEPTH: usize = 32;

#[derive(Default)]
pub(super) struct Listing {
    pub(super) pictures: Vec<Picture>,
    pub(super) tables: Vec<PathBuf>,
    strays: Vec<String>,
    /// Pictures in formats that are not read.
    unread: Vec<String>,
    /// Every folder so far, which a link could lead to again.
    entered: HashSet<PathBuf>,
}

/// There is at least one picture in the result.
pub(super) fn list(folder: &Path, cancel: &CancelToken) -> Result<Listing> {
    let mut listing = Listing::default();
    listing.enter(folder, "", cancel)?;
    let others = text::some_cells(listing.unread.iter().chain(&listing.strays));
    ensure!(
        !listing.pictures.is_empty(),
        Input,
        "this is a directory with no {FORMATS} picture in it{}",
        if others.is_empty() { others } else { format!("; it has {others}") }
    );
    Ok(listing)
}

impl Listing {
    fn enter(&mut self, folder: &Path, prefix: &str, cancel: &CancelToken) -> Result<()> {
        let unreadable = || format!("cannot read the folder {}", folder.display());
        ensure!(
            self.entered.insert(folder.canonicalize().with_context(unreadable)?),
            Input,
            "{prefix} leads to a folder that has been read already; remove the link"
        );
        ensure!(
            prefix.matches('/').count() <= MAX_DEPTH,
            Input,
            "{prefix} is more than {MAX_DEPTH} folders deep"
        );
        for (own, path) in sorted_entries(folder).with_context(unreadable)? {
            cancel.check()?;
            let name = format!("{prefix}{own}");
            if own.starts_with('.') || SYSTEM_FOLDERS.contains(&&*own) {
                self.strays.push(name);
            } else if path.is_dir() {
                self.enter(&path, &format!("{name}/"), cancel)?;
            } else {
                self.add(&name, path).with_context(|| format!("cannot read {name}"))?;
            }
        }
        Ok(())
    }

    fn add(&mut self, name: &str, path: PathBuf) -> io::Result<()> {
        let ending = &*ending(name);
        let is_named_so = PICTURE_ENDINGS.contains(&ending) || NETPBM_ENDINGS.contains(&ending);
        // Opening a pipe would wait for ever.
        if is_named_so && path.metadata()?.is_file() || path.is_file() && starts_as_one(&path) {
            let length = path.metadata()?.len();
            self.pictures.push(Picture { name: name.into(), place: Place::File(path), length });
        } else if UNREAD_ENDINGS.contains(&ending) {
            self.unread.push(name.into());
        } else {
            if TABLE_ENDINGS.contains(&ending) && !name.contains('/') && path.is_file() {
                self.tables.push(path);
                if self.tables.len() == 1 {
                    return Ok(());
                }
            }
            self.strays.push(name.into());
        }
        Ok(())
    }

    pub(super) fn remarks(&self) -> Vec<Event> {
        let passed_over = |names: &[String], noun: &str, why: &str| {
            let (count, names) = (text::count(names.len(), noun), text::some_cells(names));
            (!names.is_empty()).then(|| format!("passed over {count} ({why}): {names}"))
        };
        let strays = passed_over(&self.strays, "file", "hidden, or no picture");
        let unread = passed_over(&self.unread, "picture", &format!("not {FORMATS}"));
        strays.map(Event::Note).into_iter().chain(unread.map(Event::Warning)).collect()
    }
}

/// macOS may store an accented letter as two, which would change both the order and a class's name.
fn sorted_entries(folder: &Path) -> io::Result<Vec<(String, PathBuf)>> {
    let named = |it: fs::DirEntry| (it.file_name().to_string_lossy().nfc().collect(), it.path());
    let entries = folder.read_dir()?.map(|entry| entry.map(named));
    let mut entries = entries.collect::<io::Result<Vec<_>>>()?;
    entries.sort();
    Ok(entries)
}

fn starts_as_one(path: &Path) -> bool {
    let mut head = Vec::new();
    let read = File::open(path).and_then(|file| file.take(HEAD_BYTES).read_to_end(&mut head));
    read.is_ok() && is_picture("", &head)
}
