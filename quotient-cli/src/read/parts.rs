//! A folder of Parquet files that make one table, as Spark, Hive and Dask write it.

use super::format::{Cursor, Format, NoRows, Outline};
use super::input::Input;
use super::parquet::{self, Parquet};
use super::row::Row;
use crate::{CancelToken, Context, Result, text};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

const MAX_DEPTH: usize = 16;
const MAX_ENTRIES: usize = 100_000;
/// What Hive calls the folder of rows that lack a key.
const NO_KEY: &str = "__HIVE_DEFAULT_PARTITION__";

#[derive(Debug)]
struct Part {
    path: PathBuf,
    /// Its path within the table's folder.
    name: String,
}

impl Part {
    /// The name and the value of each folder `name=value` that it is in.
    fn keys(&self) -> impl Iterator<Item = (String, String)> {
        let folders = self.name.rsplit_once('/').map_or("", |(folders, _)| folders).split('/');
        folders.filter_map(|it| it.split_once('=')).map(|(name, value)| {
            (unescaped(name), unescaped(if value == NO_KEY { "" } else { value }))
        })
    }

    /// `None` if it has no rows.
    fn open(&self, cancel: &CancelToken) -> Result<Option<(Outline, Arc<Parquet>)>> {
        match Input::open(&self.path, cancel).and_then(|input| parquet::open_keeping(&input)) {
            Err(error) if error.is::<NoRows>() => Ok(None),
            opened => opened.map(Some).map_err(|why| why.in_file(&self.name)),
        }
    }
}

/// `text` with each `%2F` and the like as the byte that it stands for.
fn unescaped(text: &str) -> String {
    let mut pieces = text.split('%');
    let mut bytes = Vec::from(pieces.next().unwrap_or_default());
    for piece in pieces {
        match piece
            .split_at_checked(2)
            .and_then(|(code, rest)| Some((u8::from_str_radix(code, 16).ok()?, rest)))
        {
            Some((byte, rest)) => bytes.extend([byte].iter().chain(rest.as_bytes())),
            None => bytes.extend(b"%".iter().chain(piece.as_bytes())),
        }
    }
    String::from_utf8_lossy(&bytes).into_owned()
}

/// The files in `folder` and in its folders `name=value`, but for those of the writer's own. `None`
/// if it has any other folder.
fn list(folder: &Path) -> Result<Option<Vec<Part>>> {
    let (mut parts, mut open, mut entries) =
        (Vec::new(), vec![(folder.to_owned(), String::new())], 0);
    while let Some((folder, prefix)) = open.pop() {
        for entry in folder
            .read_dir()
            .with_context(|| format!("cannot read the folder {}", folder.display()))?
        {
            let (path, own) =
                entry.map(|it| (it.path(), it.file_name().to_string_lossy().into_owned()))?;
            entries += 1;
            match path.is_dir() {
                _ if entries > MAX_ENTRIES => return Ok(None),
                _ if own.starts_with('.') || own.starts_with('_') && !own.contains('=') => {}
                true if own.contains('=') && prefix.matches('/').count() < MAX_DEPTH => {
                    open.push((path, format!("{prefix}{own}/")))
                }
                true => return Ok(None),
                false => parts.push(Part { path, name: format!("{prefix}{own}") }),
            }
        }
    }
    // `part.2` comes before `part.10`.
    let runs = |name: &str| {
        Vec::from_iter(
            name.as_bytes()
                .chunk_by(|a, b| a.is_ascii_digit() && b.is_ascii_digit())
                .map(|run| (run.len(), run.to_vec())),
        )
    };
    parts.sort_by_cached_key(|part| runs(&part.name));
    Ok(Some(parts))
}

/// Whether all the files in `folder` are Parquet's, by their names or their first bytes.
pub(super) fn are_in(folder: &Path) -> bool {
    let is_one = |part: &Part| {
        let mut head = [0; 5];
        let mut starts_so = || {
            std::fs::File::open(&part.path).and_then(|mut it| it.read_exact(&mut head)).is_ok()
                && parquet::has_magic(&head)
        };
        // Opening a pipe would wait for ever.
        part.path.is_file() && (part.name.ends_with(".parquet") || starts_so())
    };
    list(folder).ok().flatten().is_some_and(|parts| !parts.is_empty() && parts.iter().all(is_one))
}

/// Each part is opened anew for each scan, since there may be more than a process can keep open.
#[derive(Debug)]
struct Parts {
    parts: Vec<Part>,
    /// The columns that the folders give, and then those that the files have.
    keys: Vec<String>,
    names: Vec<String>,
    cancel: CancelToken,
}

pub(super) fn open(folder: &Path, cancel: &CancelToken) -> Result<Outline> {
    let parts = list(folder)?.unwrap_or_default();
    let first = parts
        .iter()
        .find_map(|part| part.open(cancel).map(|it| it.map(|it| (part, it))).transpose());
    let (part, (first, _)) =
        first.transpose()?.ok_or_else(|| error!(Input, "none of its Parquet files has a row"))?;
    let keys = Vec::from_iter(part.keys().map(|it| it.0).filter(|key| !first.names.contains(key)));
    let Outline { names, remarks, mut stored_units, .. } = first;
    stored_units.iter_mut().for_each(|it| it.column += keys.len());
    let all = [&keys[..], &names].concat();
    let outline =
        Outline::surveyed(Parts { parts, keys, names, cancel: cancel.clone() }, all, &|_| true)?;
    Ok(Outline { unit: "row", remarks, stored_units, ..outline })
}

/// The part that a scan is in.
struct Reading<'a> {
    name: &'a str,
    read: Cursor<'static>,
    keys: Vec<String>,
    places: Vec<usize>,
}

impl Parts {
    /// `None` if the `part` has no rows.
    fn begin<'a>(&self, part: &'a Part) -> Result<Option<Reading<'a>>> {
        let Some((outline, file)) = part.open(&self.cancel)? else { return Ok(None) };
        let value =
            |key: &String| part.keys().find(|it| it.0 == *key).map(|it| it.1).unwrap_or_default();
        let (keys, places) =
            (self.keys.iter().map(value).collect(), self.places(part, &outline.names)?);
        Ok(Some(Reading { name: &part.name, read: file.cursor(&|_| true)?, keys, places }))
    }

    /// The place in a `part`, which has these `names`, of each column.
    fn places(&self, part: &Part, names: &[String]) -> Result<Vec<usize>> {
        if names == self.names {
            return Ok((0..names.len()).collect());
        }
        let own: std::collections::HashMap<_, _> = names.iter().zip(0..).collect();
        let places: Option<Vec<_>> = self.names.iter().map(|name| own.get(name).copied()).collect();
        places.filter(|it| it.len() == names.len()).ok_or_else(|| {
            error!(
                Input,
                "{} has the columns {}, but an earlier file has {}",
                part.name,
                text::some_of(names),
                text::some_of(&self.names)
            )
        })
    }
}

impl Format for Parts {
    fn rows(&self, _: &dyn Fn(usize) -> bool) -> Result<Cursor<'_>> {
        let (mut parts, mut own, mut line) = (self.parts.iter(), Row::default(), 0);
        let mut current: Option<Reading<'_>> = None;
        Ok(Box::new(move |row| {
            let Reading { keys, places, .. } = loop {
                if let Some(it) = &mut current
                    && (it.read)(&mut own).map_err(|why| why.in_file(it.name))?
                {
                    break &*it;
                }
                let Some(part) = parts.next() else { return Ok(false) };
                current = self.begin(part)?;
            };
            line += 1;
            row.start_typed(line, keys.len() + places.len());
            keys.iter().enumerate().for_each(|(column, key)| row.set_text(column, key));
            for (column, &place) in (keys.len()..).zip(places) {
                match own.typed(place) {
                    Some(number) => row.set_number(column, number),
                    None => row.set_text(column, own.field(place)),
                }
            }
            Ok(true)
        }))
    }
}
