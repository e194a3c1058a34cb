//! Weka's attribute-relation files, dense or sparse.

use super::arff_dates::DateFormat;
use super::format::{Cursor, Format, Outline};
use super::input::Input;
use super::limits::{MAX_LINE_BYTES, check_columns, most_unpacked};
use super::lines::Lines;
use super::number::is_missing;
use super::row::Row;
use crate::{Context, Event, Result, text};
use encoding_rs::Encoding;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// More listed values than this are of no use, since no category can have them.
const MOST_DECLARED: usize = 10_000;

#[derive(Debug)]
struct Arff {
    input: Input,
    encoding: &'static Encoding,
    /// For each column, what a sparse row means by leaving it out.
    defaults: Vec<String>,
    dates: Vec<Option<DateFormat>>,
    /// Set once a row is seen to have a weight other than 1.
    has_weights: Arc<AtomicBool>,
    /// The line of `@data`.
    start: usize,
}

struct Attribute {
    name: String,
    /// The values that it lists, if it is nominal.
    values: Vec<String>,
    dates: Option<DateFormat>,
}

/// `None` if the text does not start with `@relation`.
pub(super) fn open(input: &Input, encoding: &'static Encoding) -> Result<Option<Outline>> {
    let mut lines = Lines::new(input.reader()?, encoding);
    let mut line = String::new();
    if !next_line(&mut lines, &mut line)? || after_keyword(&line, "@relation").is_none() {
        return Ok(None);
    }
    let mut attributes = Vec::new();
    loop {
        ensure!(next_line(&mut lines, &mut line)?, Input, "the ARFF file has no @data line");
        if after_keyword(&line, "@data").is_some() {
            break;
        }
        check_columns(attributes.len() + 1)?;
        attributes
            .push(Attribute::parse(&line).with_context(|| format!("line {}", lines.number()))?);
    }
    ensure!(!attributes.is_empty(), Input, "the ARFF file has no @attribute line");
    let default = |it: &Attribute| it.values.first().cloned().unwrap_or_else(|| "0".into());
    let has_weights = Arc::<AtomicBool>::default();
    let file = Arff {
        dates: attributes.iter().map(|it| it.dates.clone()).collect(),
        has_weights: has_weights.clone(),
        input: input.clone(),
        encoding,
        defaults: attributes.iter().map(default).collect(),
        start: lines.number(),
    };
    let (names, mut declared): (_, Vec<_>) =
        attributes.into_iter().map(|it| (it.name, it.values)).unzip();
    // These stand for a missing value even where they are listed.
    for values in declared.iter_mut().filter(|values| values.len() > 1) {
        values.retain(|value| !["?", ""].contains(&value.as_str()));
    }
    let outline = Outline::surveyed(file, names, &|_| true)?;
    let remark = has_weights.load(Ordering::Relaxed).then(|| {
        Event::Warning(
            "its rows have weights, such as {2}, which are not used: every row counts once".into(),
        )
    });
    Ok(Some(Outline { declared, remarks: Vec::from_iter(remark), ..outline }))
}

/// Passes over blank lines and comments.
fn next_line(lines: &mut Lines<'_>, line: &mut String) -> Result<bool> {
    while lines.read(line)? {
        if line.trim_start().bytes().next().is_some_and(|first| first != b'%') {
            return Ok(true);
        }
    }
    Ok(false)
}

fn after_keyword<'a>(line: &'a str, keyword: &str) -> Option<&'a str> {
    let (start, rest) = line.trim().split_at_checked(keyword.len())?;
    let is_whole =
        rest.chars().next().is_none_or(|next| next.is_whitespace() || "'\"".contains(next));
    (start.eq_ignore_ascii_case(keyword) && is_whole).then(|| rest.trim_start())
}

impl Attribute {
    fn parse(line: &str) -> Result<Self> {
        let mut rest = after_keyword(line, "@attribute")
            .ok_or_else(|| error!(Input, "@attribute or @data is due here"))?;
        let mut name = String::new();
        take_value(&mut rest, &mut name, &[' ', '\t', '{'])?;
        if let Some(mut list) = rest.strip_prefix('{') {
            let mut values = Vec::new();
            while values.is_empty() || values.len() < MOST_DECLARED && list.starts_with(',') {
                list = list.strip_prefix(',').unwrap_or(list);
                let mut value = String::new();
                take_value(&mut list, &mut value, &[',', '}'])?;
                values.push(value);
            }
            ensure!(
                values[0].len() <= MAX_LINE_BYTES / 1024,
                Input,
                "the attribute's first value is too long"
            );
            return Ok(Self { name, values, dates: None });
        }
        let kind = rest.split(|letter: char| !letter.is_alphabetic()).next().unwrap_or_default();
        ensure!(
            ["numeric", "real", "integer", "string", "date"]
                .contains(&kind.to_lowercase().as_str()),
            Input,
            "the attribute {:?} has the type {:?}; numbers, strings, dates and lists of values are read",
            text::short(&name),
            text::short(rest)
        );
        let (mut rest, mut pattern) = (&rest[kind.len()..], String::new());
        let has_pattern = kind.eq_ignore_ascii_case("date")
            && take_value(&mut rest, &mut pattern, &['%']).is_ok();
        Ok(Self {
            name,
            values: Vec::new(),
            dates: DateFormat::of(&pattern).filter(|_| has_pattern),
        })
    }
}

/// Moves the value at the start of `rest` into `value`. One without quotes runs up to any of `ends`.
fn take_value(rest: &mut &str, value: &mut String, ends: &[char]) -> Result<()> {
    let text = rest.trim_start();
    value.clear();
    let Some(quote) = text.chars().next().filter(|first| ['\'', '"'].contains(first)) else {
        let (plain, after) = text.split_at(text.find(ends).unwrap_or(text.len()));
        value.push_str(plain.trim_end());
        *rest = after.trim_start();
        return Ok(());
    };
    let mut letters = text[1..].chars();
    while let Some(letter) = letters.next() {
        match letter {
            _ if letter == quote => {
                *rest = letters.as_str().trim_start();
                return Ok(());
            }
            '\\' => {
                value.extend(letters.next().map(|it| if "nrt".contains(it) { ' ' } else { it }))
            }
            _ => value.push(letter),
        }
    }
    bail!(Input, "a quote is not closed")
}

impl Format for Arff {
    fn rows(&self, _: &dyn Fn(usize) -> bool) -> Result<Cursor<'_>> {
        let mut lines = Lines::new(self.input.reader()?, self.encoding);
        while lines.number() < self.start && lines.read_undecoded()?.is_some() {}
        let mut line = String::new();
        let room = most_unpacked(self.input.stored_len());
        let mut splitter =
            Splitter { value: String::new(), defaults: &self.defaults, file: self, room };
        Ok(Box::new(move |row| {
            if !next_line(&mut lines, &mut line)? {
                return Ok(false);
            }
            row.start(lines.number());
            let split = match line.trim().strip_prefix('{') {
                Some(entries) => splitter.split_sparse(entries.trim_start(), row),
                None => splitter.split_dense(line.trim(), row),
            };
            split.with_context(|| format!("line {}", row.line()))?;
            Ok(true)
        }))
    }
}

struct Splitter<'a> {
    value: String,
    defaults: &'a [String],
    file: &'a Arff,
    /// How many more bytes sparse rows may unpack to.
    room: u64,
}

impl Splitter<'_> {
    /// Adds the value that was taken last to the `row`.
    fn push_value(&self, row: &mut Row) -> Result<()> {
        let Some(Some(format)) =
            self.file.dates.get(row.len()).filter(|_| !is_missing(&self.value))
        else {
            row.push_text(&self.value);
            return Ok(());
        };
        // Weka's own parser is lenient, so a date that starts with its year passes as it is.
        let is_iso = || self.value.as_bytes().get(4) == Some(&b'-');
        let iso = format.in_iso(&self.value).or_else(|| is_iso().then(|| self.value.clone()));
        row.push_text(&iso.ok_or_else(|| {
            error!(Input, "{:?} is not a date in its attribute's format", text::short(&self.value))
        })?);
        Ok(())
    }

    /// Whether the `rest` of a line is a row's weight.
    fn is_weight(&self, rest: &str) -> bool {
        let inside = rest
            .trim_start_matches([',', ' ', '\t'])
            .strip_prefix('{')
            .and_then(|it| it.split_once('}'));
        let weight = inside.and_then(|(weight, _)| weight.trim().parse::<f64>().ok());
        self.file.has_weights.fetch_or(weight.is_some_and(|it| it != 1.0), Ordering::Relaxed);
        weight.is_some()
    }

    fn split_dense(&mut self, mut rest: &str, row: &mut Row) -> Result<()> {
        // Without commas, spaces or tabs separate the values.
        let is_spaced = self.defaults.len() > 1 && !rest.contains(',');
        let ends: &[char] = if is_spaced { &[' ', '\t', '%'] } else { &[',', '%'] };
        while row.len() <= self.defaults.len() && !rest.is_empty() && !rest.starts_with('%') {
            if row.len() == self.defaults.len() && self.is_weight(rest) {
                break;
            }
            take_value(&mut rest, &mut self.value, ends)?;
            self.push_value(row)?;
            rest = rest.strip_prefix(',').unwrap_or(rest);
        }
        ensure!(
            row.len() == self.defaults.len(),
            Input,
            "the row has {} values than the {}",
            if row.len() < self.defaults.len() { "fewer" } else { "more" },
            text::count(self.defaults.len(), "attribute")
        );
        Ok(())
    }

    fn split_sparse(&mut self, mut rest: &str, row: &mut Row) -> Result<()> {
        let defaults = self.defaults;
        let fill_up_to = |row: &mut Row, column: usize| {
            defaults[row.len()..column].iter().for_each(|default| row.push_text(default));
        };
        while !rest.starts_with('}') {
            take_value(&mut rest, &mut self.value, &[' ', '\t'])?;
            let column = self.value.parse().ok();
            let column = column.filter(|column| (row.len()..self.defaults.len()).contains(column));
            let Some(column) = column else {
                bail!(Input, "a sparse row needs rising numbers of attributes, and a closing brace")
            };
            fill_up_to(row, column);
            take_value(&mut rest, &mut self.value, &[',', '}'])?;
            self.push_value(row)?;
            rest = rest.strip_prefix(',').unwrap_or(rest).trim_start();
        }
        fill_up_to(row, self.defaults.len());
        self.is_weight(&rest[1..]);
        let unpacked = (row.len() + row.text.len()) as u64;
        ensure!(unpacked <= self.room, Input, "the sparse rows unpack to more than the limit");
        self.room -= unpacked;
        Ok(())
    }
}
