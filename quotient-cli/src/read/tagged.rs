//! Lines of `name:value` or `name=value`, such as labelled tab-separated values (LTSV).

use super::keyed::{Field, Syntax, Visit};
use crate::{Result, text};
use std::collections::HashSet;

#[derive(Clone, Copy, Debug)]
struct Tagged {
    separator: char,
    mark: char,
}

impl Tagged {
    fn fields(self, line: &str) -> impl Iterator<Item = &str> {
        line.split(self.separator).map(str::trim).filter(|field| !field.is_empty())
    }

    fn pair(self, field: &str) -> Option<(&str, &str)> {
        let is_name = |name: &str| {
            name.starts_with(char::is_alphabetic)
                && name.chars().all(|it| it.is_alphanumeric() || "_.- ".contains(it))
        };
        field
            .split_once(self.mark)
            .filter(|&(name, value)| is_name(name) && !value.starts_with("//"))
    }

    /// Whether every field of the `lines` has a name, which is new in its line and mostly not in the file.
    fn suits(self, lines: &[String]) -> bool {
        let (mut all, mut count) = (HashSet::new(), 0);
        let is_tagged = |line: &String| {
            let mut own = HashSet::new();
            let are_named = self
                .fields(line)
                .all(|field| self.pair(field).is_some_and(|(name, _)| own.insert(name)));
            count += own.len();
            all.extend(own.into_iter().map(String::from));
            are_named
        };
        lines.iter().all(is_tagged)
            && count > lines.len()
            && (lines.len() == 1 || 4 * all.len() <= 3 * count)
    }
}

pub(super) fn recognize(lines: &[String]) -> Result<Option<Box<dyn Syntax>>> {
    let mut all = ['\t', ',', ';', '|', ' ']
        .into_iter()
        .flat_map(|separator| [':', '='].map(|mark| Tagged { separator, mark }));
    Ok(all.find(|syntax| syntax.suits(lines)).map(|syntax| Box::new(syntax) as _))
}

impl Syntax for Tagged {
    fn split(&self, line: &str, visit: Visit<'_>) -> Result<()> {
        self.fields(line).try_for_each(|field| {
            let (name, value) = self.pair(field).ok_or_else(|| {
                error!(
                    Input,
                    "{:?} is not name{}value, as the other lines' fields are",
                    text::short(field),
                    self.mark
                )
            })?;
            let value = value.trim();
            visit(
                name.trim(),
                Field::Text(
                    value.strip_prefix('"').and_then(|it| it.strip_suffix('"')).unwrap_or(value),
                ),
            )
        })
    }
}
