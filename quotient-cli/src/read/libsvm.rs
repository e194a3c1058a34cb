//! LIBSVM and SVMlight: a label, and `index:value` for each feature that is not 0.

use super::keyed::{Field, Syntax, Visit};
use super::limits::check_columns;
use crate::{Result, text};

const LABEL: &str = "label";

#[derive(Debug)]
struct Libsvm;

/// The index of the feature whose column has this `name`.
pub(super) fn index_of(name: &str) -> Option<usize> {
    name.strip_prefix('f')?.parse().ok()
}

fn words(line: &str) -> impl Iterator<Item = &str> {
    line.split('#')
        .next()
        .unwrap_or_default()
        .split_whitespace()
        .filter(|it| !it.starts_with("qid:"))
}

fn feature(word: &str) -> Option<(usize, f64)> {
    let (index, value) = word.split_once(':')?;
    Some((index.parse().ok()?, value.parse().ok()?))
}

fn is_label(word: &str) -> bool {
    word.split(',').all(|it| it.parse::<f64>().is_ok())
}

pub(super) fn recognize(lines: &[String]) -> Result<Option<Box<dyn Syntax>>> {
    let is_one = |line: &String| {
        words(line)
            .enumerate()
            .all(|(at, word)| feature(word).is_some() || at == 0 && is_label(word))
    };
    // A table may have times of day, such as 12:30.
    let is_no_time = |word: &str| {
        word.split_once(':').is_some_and(|(hour, minute)| {
            minute.len() != 2
                || hour.len() != 2 && hour.parse::<u8>().is_ok_and(|it| it < 3)
                || hour.parse::<u32>().is_ok_and(|it| it > 23)
        })
    };
    let is_libsvm =
        lines.iter().all(is_one) && lines.iter().flat_map(|line| words(line)).any(is_no_time);
    Ok(is_libsvm.then(|| Box::new(Libsvm) as _))
}

impl Syntax for Libsvm {
    fn split(&self, line: &str, visit: Visit<'_>) -> Result<()> {
        let mut words = words(line).peekable();
        visit(LABEL, Field::Text(words.next_if(|word| is_label(word)).unwrap_or_default()))?;
        words.try_for_each(|word| {
            let (index, value) = feature(word).ok_or_else(|| {
                error!(Input, "{:?} is not index:value, as LIBSVM has it", text::short(word))
            })?;
            visit(
                &format!("f{index}"),
                if value.is_finite() { Field::Number(value) } else { Field::Text("") },
            )
        })
    }

    fn is_sparse(&self) -> bool {
        true
    }

    /// Features count from 1, unless one has the index 0.
    fn columns(&self, names: Vec<String>, _: usize) -> Result<Vec<String>> {
        let indices = || names.iter().filter_map(|name| index_of(name));
        let (first, last) = (indices().fold(1, usize::min), indices().max().unwrap_or(0));
        check_columns(last.saturating_add(2) - first)?;
        Ok((first..=last).map(|index| format!("f{index}")).chain([LABEL.into()]).collect())
    }
}
