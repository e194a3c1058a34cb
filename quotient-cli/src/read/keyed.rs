//! Text in which each line names its own fields, so that the columns are known only at the end.

use super::format::{Cursor, Format, Outline};
use super::input::Input;
use super::limits::{check_columns, most_unpacked};
use super::lines::Lines;
use crate::{Context, Result, text};
use encoding_rs::Encoding;
use std::collections::HashMap;
use std::fmt::Debug;

/// The lines that decide a file's syntax.
const SAMPLE_LINES: usize = 20;
/// Fewer lines of a larger sample could have a syntax by chance.
const FEWEST_LINES: usize = 3;
const SAMPLE_BYTES: usize = 1 << 20;
const MAX_NAME_BYTES: usize = 1000;

#[derive(Clone, Copy)]
pub(super) enum Field<'a> {
    /// It is finite.
    Number(f64),
    Text(&'a str),
}

/// Takes a field's name and its value.
pub(super) type Visit<'v> = &'v mut dyn FnMut(&str, Field<'_>) -> Result<()>;

/// The syntax of a text that starts with these lines, if it is the function's own.
pub(super) type Recognizer = fn(&[String]) -> Result<Option<Box<dyn Syntax>>>;

pub(super) trait Syntax: Debug + Send + Sync {
    fn split(&self, line: &str, visit: Visit<'_>) -> Result<()>;

    /// Whether a field that a line leaves out is 0, and not missing.
    fn is_sparse(&self) -> bool {
        false
    }

    /// The columns, from the `names` in the order in which they first appear. The first line has so
    /// `many` of them, and its last stays last, since that is where a label is looked for.
    fn columns(&self, mut names: Vec<String>, many: usize) -> Result<Vec<String>> {
        names[many.saturating_sub(1)..].rotate_left(1);
        Ok(names)
    }
}

#[derive(Debug)]
struct Keyed {
    input: Input,
    encoding: &'static Encoding,
    syntax: Box<dyn Syntax>,
    places: HashMap<String, usize>,
}

/// Passes over blank lines and comments.
fn next_line(lines: &mut Lines<'_>, line: &mut String) -> Result<bool> {
    while lines.read(line)? {
        if line.trim_start().bytes().next().is_some_and(|first| first != b'#') {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Half of the `sample` is enough, so that a stray line, such as a title, gets an error that names it
/// and does not make the whole file pass for a table of text.
fn syntax_of(sample: &[String], syntaxes: &[Recognizer]) -> Result<Option<Box<dyn Syntax>>> {
    let whole = syntaxes.iter().find_map(|recognize| recognize(sample).transpose()).transpose()?;
    let of_part = |part: &[String]| {
        let mut found = syntaxes.iter().filter_map(|recognize| recognize(part).ok()?);
        found.find(|syntax| part.iter().all(|line| syntax.split(line, &mut |_, _| Ok(())).is_ok()))
    };
    let halves = <[_; 2]>::from(sample.split_at(sample.len() / 2));
    Ok(whole
        .or_else(|| halves.into_iter().filter(|half| half.len() >= FEWEST_LINES).find_map(of_part)))
}

/// The table and whether it is sparse, or `None` if the text has none of the `syntaxes`. A sparse one
/// also gets the `known` columns.
pub(super) fn open(
    input: &Input,
    encoding: &'static Encoding,
    syntaxes: &[Recognizer],
    known: &[String],
) -> Result<Option<(Outline, bool)>> {
    let (mut lines, mut line, mut sample) =
        (Lines::new(input.reader()?, encoding), String::new(), Vec::<String>::new());
    while sample.len() < SAMPLE_LINES
        && sample.iter().map(String::len).sum::<usize>() < SAMPLE_BYTES
        && next_line(&mut lines, &mut line)?
    {
        sample.push(line.trim().into());
    }
    let Some(syntax) = syntax_of(&sample, syntaxes)? else { return Ok(None) };

    let (mut lines, mut seen, mut first, mut rows) =
        (Lines::new(input.reader()?, encoding), HashMap::new(), 0, 0u64);
    while next_line(&mut lines, &mut line)? {
        let mut note = |name: &str, _: Field<'_>| {
            if !seen.contains_key(name) {
                ensure!(
                    name.len() <= MAX_NAME_BYTES,
                    Input,
                    "a name is longer than the limit of {MAX_NAME_BYTES} bytes"
                );
                seen.insert(name.to_owned(), seen.len());
            }
            check_columns(seen.len())
        };
        syntax.split(line.trim(), &mut note).with_context(|| format!("line {}", lines.number()))?;
        (first, rows) = (if first == 0 { seen.len() } else { first }, rows + 1);
    }
    ensure!(!seen.is_empty(), Input, "no line has a field");
    let mut names = Vec::from_iter(seen);
    names.sort_unstable_by_key(|&(_, place)| place);
    let names = syntax
        .columns(names.into_iter().map(|it| it.0).chain(known.iter().cloned()).collect(), first)?;
    let most = most_unpacked(input.stored_len());
    ensure!(
        rows.saturating_mul(names.len() as u64) <= most,
        Input,
        "its {rows} rows of {} are over the limit of {most} cells for a file of its size",
        text::count(names.len(), "column")
    );
    let (places, is_sparse) = (names.iter().cloned().zip(0..).collect(), syntax.is_sparse());
    let file = Keyed { input: input.clone(), encoding, syntax, places };
    Ok(Some((Outline::surveyed(file, names, &|_| true)?, is_sparse)))
}

impl Format for Keyed {
    fn rows(&self, _: &dyn Fn(usize) -> bool) -> Result<Cursor<'_>> {
        let (mut lines, mut line) =
            (Lines::new(self.input.reader()?, self.encoding), String::new());
        let (width, is_sparse) = (self.places.len(), self.syntax.is_sparse());
        Ok(Box::new(move |row| {
            if !next_line(&mut lines, &mut line)? {
                return Ok(false);
            }
            row.start_typed(lines.number(), width);
            (0..width).for_each(|column| {
                if is_sparse { row.set_number(column, 0.0) } else { row.set_text(column, "") }
            });
            let mut set = |name: &str, field: Field<'_>| {
                let column = *self
                    .places
                    .get(name)
                    .ok_or_else(|| error!(Input, "the file changed while it was being read"))?;
                match field {
                    Field::Number(number) => row.set_number(column, number),
                    Field::Text(text) => row.set_text(column, text),
                }
                Ok(())
            };
            self.syntax
                .split(line.trim(), &mut set)
                .with_context(|| format!("line {}", lines.number()))?;
            Ok(true)
        }))
    }
}
