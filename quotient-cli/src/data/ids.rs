//! The IDs by which two owners know their rows.

use super::JoinOptions;
use super::id_spelling::{Form, is_padded, is_rounded, push_normalized};
use crate::read::{Source, is_missing};
use crate::schema::{column_names, find_key, id_needs_a_table};
use crate::{Event, Result, text};
use sha2::{Digest, Sha256};

/// It joins the columns of a key. No text file can have it, and it sorts before all else.
const BETWEEN: char = '\0';
/// From here on, a float cannot hold every whole number.
const INEXACT: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;
const LOST_DIGITS: &str = "these IDs have lost digits, as long numbers do in a spreadsheet or as floats, and could join the wrong people; export them again as text";

fn add_to(hash: &mut Sha256, id: &str) {
    hash.update((id.len() as u64).to_le_bytes());
    hash.update(id);
}

/// The columns that `--id` names.
pub(crate) struct IdColumn {
    pub(crate) names: Vec<String>,
    pub(crate) places: Vec<usize>,
}

impl IdColumn {
    pub(crate) fn find(source: &mut Source, name: &str) -> Result<Self> {
        let Source::Table(table) = source else { return Err(id_needs_a_table(source)) };
        // In a table of words, a name shows that there is a header.
        let parts = Vec::from_iter(
            name.split(',').chain([name]).filter(|it| it.trim().parse::<usize>().is_err()),
        );
        if table.header_is_guessed() && name.split(',').any(|it| parts.contains(&it)) {
            table.expect_header(&parts);
        }
        let (places, all) = (find_key(table, name)?, column_names(table));
        Ok(Self { names: places.iter().map(|&place| all[place].clone()).collect(), places })
    }

    /// What messages call them.
    pub(crate) fn name(&self) -> String {
        text::some_of(&self.names)
    }

    /// Hands `visit` each row's normalized ID, and its line. It returns the form of each column.
    fn scan(
        &self,
        source: &Source,
        options: JoinOptions,
        mut visit: impl FnMut(&str, usize),
    ) -> Result<Vec<Form>> {
        let Source::Table(table) = source else { return Err(id_needs_a_table(source)) };
        let (mut id, mut forms) =
            (String::new(), Vec::from_iter(self.places.iter().map(|_| Form::default())));
        table.scan_columns(&|column| self.places.contains(&column), |row| {
            id.clear();
            for ((&place, name), form) in self.places.iter().zip(&self.names).zip(&mut forms) {
                let (field, cell) = (row.field(place), || {
                    format!("{} ({})", table.place(row.line(), place), text::short(name))
                });
                id.extend((!id.is_empty()).then_some(BETWEEN));
                let start = id.len();
                push_normalized(&mut id, field, options);
                ensure!(
                    id.len() > start && !is_missing(field),
                    Input,
                    "{}: the ID is empty or missing; fill it in, or remove the row",
                    cell()
                );
                ensure!(
                    !is_rounded(field) && row.typed(place).is_none_or(|it| it.abs() < INEXACT),
                    Input,
                    "{}: {LOST_DIGITS}",
                    cell()
                );
                form.add(field);
            }
            visit(&id, row.line());
            Ok(())
        })?;
        if let Some((name, _)) =
            self.names.iter().zip(&forms).find(|(_, form)| form.is_cut() && !options.exact_ids)
        {
            bail!(
                Input,
                "{} ({}): all end in zeros after 15 digits, so {LOST_DIGITS}, or give --exact-ids if they are right",
                table.name(),
                text::short(name)
            );
        }
        Ok(forms)
    }

    /// SHA-256 of the IDs in the order of the rows, each after its length.
    pub(crate) fn digest(&self, source: &Source, options: JoinOptions) -> Result<[u8; 32]> {
        let mut hash = Sha256::new();
        self.scan(source, options, |id, _| add_to(&mut hash, id))?;
        Ok(hash.finalize().into())
    }

    /// Reads and sorts the IDs. It fails if two rows have the same one, unless they may.
    pub(crate) fn sorted(self, source: &Source, options: JoinOptions) -> Result<SortedIds> {
        let (mut text, mut bounds, mut lines) = (String::new(), vec![0], Vec::new());
        let forms = self.scan(source, options, |id, line| {
            text.push_str(id);
            bounds.push(text.len());
            lines.push(line);
        })?;
        let of_row = |row: usize| &text[bounds[row]..bounds[row + 1]];
        let mut order = Vec::from_iter(0..lines.len());
        order.sort_unstable_by_key(|&row| (of_row(row), row));
        let is_new = |&at: &usize| {
            at == 0 || at == order.len() || of_row(order[at - 1]) != of_row(order[at])
        };
        let starts = Vec::from_iter((0..=order.len()).filter(is_new));
        if let Some(at) = (0..order.len()).find(|at| !is_new(at)).filter(|_| !options.repeated_ids)
        {
            let (how, exact) = if options.exact_ids {
                ("", "")
            } else {
                (", regardless of case and padding", "--exact-ids lets case count, ")
            };
            bail!(
                Input,
                "{}, lines {} and {}: both have the ID {:?}{how}. Each ID needs a single row, and {} too many. {exact}--id A,B takes a key of several columns, and --repeated-ids allows several rows",
                source.name(),
                lines[order[at - 1]],
                lines[order[at]],
                text::short(&of_row(order[at]).replace(BETWEEN, ",")),
                match order.len() + 1 - starts.len() {
                    1 => "there is 1".into(),
                    more => format!("there are {more}"),
                }
            );
        }
        Ok(SortedIds { column: self, options, forms, text, bounds, order, starts })
    }
}

/// A table's IDs, normalized.
pub(crate) struct SortedIds {
    pub(crate) column: IdColumn,
    pub(crate) options: JoinOptions,
    forms: Vec<Form>,
    /// Every row's ID, one after another.
    text: String,
    /// Where each begins in `text`, and last where `text` ends.
    bounds: Vec<usize>,
    /// The rows, sorted by the bytes of their IDs.
    order: Vec<usize>,
    /// Where the rows of each different ID begin in `order`, and last where `order` ends.
    starts: Vec<usize>,
}

impl SortedIds {
    fn of_row(&self, row: usize) -> &str {
        &self.text[self.bounds[row]..self.bounds[row + 1]]
    }

    /// The number of different IDs.
    pub(crate) fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// The rows of the ID at this `place` in sorted order.
    pub(crate) fn rows_at(&self, place: usize) -> &[usize] {
        &self.order[self.starts[place]..self.starts[place + 1]]
    }

    /// The IDs at these places in sorted order.
    pub(crate) fn at(&self, places: &[usize]) -> Vec<&str> {
        places.iter().map(|&place| self.of_row(self.rows_at(place)[0])).collect()
    }

    /// The IDs of these `rows`.
    pub(crate) fn of_rows(&self, rows: &[usize]) -> impl Iterator<Item = &str> {
        rows.iter().map(|&row| self.of_row(row))
    }

    /// SHA-256 of the IDs of these `rows`. It would let others test guesses, so it must stay here.
    pub(crate) fn digest_of(&self, rows: &[usize]) -> [u8; 32] {
        let mut hash = Sha256::new();
        self.of_rows(rows).for_each(|id| add_to(&mut hash, id));
        hash.finalize().into()
    }

    pub(crate) fn digest_of_all(&self) -> [u8; 32] {
        self.digest_of(&self.order)
    }

    /// What they look like, for this party's own user alone. It quotes none.
    pub(crate) fn form(&self) -> String {
        let columns =
            self.column.names.iter().zip(&self.forms).map(|(name, form)| {
                format!("{} looks like {}", text::short(name), form.patterns())
            });
        format!(
            "here {}, where 9 is a digit, 0 a leading zero, and A or a a letter",
            Vec::from_iter(columns).join(", and ")
        )
    }

    /// Warns if IDs that differ only in case may be different people.
    pub(crate) fn warning_of_cases(&self) -> Option<Event> {
        (!self.options.exact_ids && self.forms.iter().any(Form::mixes_cases)).then(|| {
            Event::Warning(format!(
                "the IDs in {} mix cases, and case is ignored, so IDs that differ only in it are joined as one person; if it counts, both parties must give --exact-ids",
                self.column.name()
            ))
        })
    }

    /// Whether the IDs at the `shared` places suggest that only one side pads its numbers with zeros:
    /// some are padded or short, and hardly any of those has matched.
    pub(crate) fn suggest_padding(&self, shared: &[usize]) -> bool {
        let all = self.at(&Vec::from_iter(0..self.len()));
        (0..self.forms.len()).any(|column| {
            let part = |place: usize| all[place].split(BETWEEN).nth(column).unwrap_or_default();
            let longest = (0..all.len()).map(|place| part(place).len()).max().unwrap_or(0);
            let is_suspect = |place: &usize| {
                is_padded(part(*place)).is_some_and(|padded| padded || part(*place).len() < longest)
            };
            let (suspects, matched) = (
                (0..all.len()).filter(is_suspect).count(),
                shared.iter().copied().filter(is_suspect).count(),
            );
            let (others, others_matched) = (all.len() - suspects, shared.len() - matched);
            // At the others' rate, at least three of them would have matched.
            let is_telling = shared.is_empty() || suspects * others_matched >= 3 * others;
            suspects > 0
                && is_telling
                && 10 * matched * others <= suspects * others_matched
                && (matched == 0 || others > 0)
        })
    }
}
