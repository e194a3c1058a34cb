//! The labels of pictures: the names of their folders, or a column of a table that names their files.

use crate::read::{Pictures, Source, Table};
use crate::schema::{column_names, find_column};
use crate::{Event, Result, text};
use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::Path;
use unicode_normalization::UnicodeNormalization;

/// Among several columns, one with such a name holds the labels.
const LABEL_NAMES: &[&str] = &["label", "labels", "class", "category", "target", "y"];

/// The pictures of the folder that messages call `name`.
pub(super) struct Folder<'a> {
    pub(super) name: &'a str,
    pub(super) pictures: &'a Pictures,
    /// The label's column in a table, and whether it is an error if there is no such column.
    pub(super) column: Option<(&'a str, bool)>,
}

impl Folder<'_> {
    /// The labels that the folder itself has, if any.
    pub(super) fn own_labels(&self, remarks: &mut Vec<Event>) -> Result<Option<Source>> {
        let Self { name, pictures, .. } = *self;
        let class = |row| pictures.folders(row).next();
        let classes = BTreeSet::from_iter((0..pictures.len()).filter_map(class));
        let wants_column = matches!(self.column, Some((_, true)));
        if classes.len() < 2 || self.column.is_some() {
            let mut tables = Vec::new();
            for path in pictures.tables() {
                match Source::open(path) {
                    Ok(Source::Table(table)) if self.file_column(&table)?.is_some() => {
                        tables.push(table)
                    }
                    Err(why) if classes.is_empty() => return Err(why),
                    _ => {}
                }
            }
            ensure!(
                tables.len() < 2,
                Usage,
                "several tables name the pictures of {name}, so choose one with --labels: {}",
                text::some_of(tables.iter().map(Table::name))
            );
            if let Some(table) = tables.first_mut() {
                return self.labels_in(table, remarks).map(Some);
            }
        }
        ensure!(!wants_column, Usage, "--label: no table in {name} names its pictures");
        let is_split = |class: &&str| ["train", "training"].contains(&&*class.to_lowercase());
        if let Some(part) = classes.iter().copied().find(is_split) {
            let has_classes =
                |row| class(row) == Some(part) && pictures.folders(row).nth(1).is_some();
            let has_test = classes.iter().any(|class| class.to_lowercase().starts_with("test"));
            ensure!(
                !has_test && !(0..pictures.len()).any(has_classes),
                Usage,
                "the folders in {name} are parts of the data, not classes; give {}/{part}, and any other part to --test",
                name.trim_end_matches('/')
            );
        }
        if classes.is_empty() {
            return Ok(None);
        }
        remarks.extend(pictures.tables().first().map(|table| {
            Event::Note(format!(
                "{name}: the classes are its folders; if the labels are in {}, give that to --labels",
                table.display()
            ))
        }));
        let labels = (0..pictures.len()).map(|row| class(row).unwrap_or_default());
        self.as_source(name, labels, &[]).map(Some)
    }

    /// Whether a `table` is one column of labels, which are then in the order of the pictures.
    pub(super) fn has_only_labels(&self, table: &Table) -> Result<bool> {
        Ok(table.width() == 1 && !matches!(self.file_column(table)?, Some((_, true))))
    }

    /// The labels in a `table` with a column of the pictures' names, in the order of the pictures.
    pub(super) fn labels_in(&self, table: &mut Table, remarks: &mut Vec<Event>) -> Result<Source> {
        let finder = Finder::new(self);
        let (files, _) = self.file_column(table)?.ok_or_else(|| {
            let (table, name, first) = (table.name(), self.name, self.pictures.name(0));
            error!(Input, "no column of {table} names the pictures of {name}, such as {first:?}")
        })?;
        if table.header().is_some_and(|names| !finder.find(&names[files]).is_empty()) {
            table.expect_header(&[]);
        }
        let column = self.label_column(table, files)?;
        let mut labels = vec![None; self.pictures.len()];
        let mut absent = Vec::new();
        table.scan(|row| {
            let (file, place) = (row.field(files), || table.place(row.line(), files));
            let number = row.typed(column).or_else(|| table.number(column, row.field(column)));
            let label = number.map_or(row.field(column).into(), |number| number.to_string());
            match *finder.find(file) {
                [] => absent.push(file.to_owned()),
                [picture] => ensure!(
                    *labels[picture].get_or_insert_with(|| label.clone()) == label,
                    Input,
                    "{}: {:?} has another label in an earlier row",
                    place(),
                    text::short(file)
                ),
                ref several => bail!(
                    Input,
                    "{}: {:?} could be any of {}; give its whole path in the folder",
                    place(),
                    text::short(file),
                    text::some_cells(several.iter().map(|&row| self.pictures.name(row)))
                ),
            }
            Ok(())
        })?;
        remarks.extend(table.remarks());
        let name = text::short(&column_names(table)[column]);
        remarks.push(Event::Note(format!("{}: the labels are in {name:?}", table.name())));
        if !absent.is_empty() {
            remarks.push(Event::Warning(format!(
                "{}: passed over {} whose picture is not in {}: {}",
                table.name(),
                text::count(absent.len(), "row"),
                self.name,
                text::some_cells(absent)
            )));
        }
        let labels = labels.iter().map(|label| label.as_deref().unwrap_or_default());
        self.as_source(table.name(), labels, table.missing_words())
    }

    /// The column that names the most pictures, and whether it does so by text. Numbers may do so by
    /// chance, so text wins a tie.
    fn file_column(&self, table: &Table) -> Result<Option<(usize, bool)>> {
        let finder = Finder::new(self);
        let mut named = vec![(HashSet::<usize>::new(), false); table.width()];
        table.scan(|row| {
            for (column, (pictures, has_text)) in named.iter_mut().enumerate() {
                let found = finder.find(row.field(column));
                pictures.extend(found.first());
                *has_text |= !found.is_empty() && row.field(column).parse::<u64>().is_err();
            }
            Ok(())
        })?;
        let is_index = |column: usize| column == 0 && table.may_name_its_rows();
        let merit = |&column: &usize| (named[column].0.len(), named[column].1, !is_index(column));
        let best = (0..table.width()).rev().filter(|&it| !named[it].0.is_empty()).max_by_key(merit);
        Ok(best.map(|column| (column, named[column].1)))
    }

    fn label_column(&self, table: &Table, files: usize) -> Result<usize> {
        if let Some((name, is_needed)) = self.column {
            let found = find_column(table, "--label", name);
            if is_needed || found.is_ok() {
                return found;
            }
        }
        let names = column_names(table);
        let first = usize::from(table.may_name_its_rows());
        let mut others = Vec::from_iter((first..table.width()).filter(|&column| column != files));
        if others.len() > 1 {
            others.retain(|&column| LABEL_NAMES.contains(&&*names[column].to_lowercase()));
        }
        ensure!(
            others.len() == 1,
            Usage,
            "{}: name the label's column with --label; it has {}",
            table.name(),
            text::some_of(&names)
        );
        Ok(others[0])
    }

    fn as_source<'a>(
        &self,
        name: &str,
        labels: impl Iterator<Item = &'a str>,
        missing: &[String],
    ) -> Result<Source> {
        let files = (0..self.pictures.len()).map(|row| self.pictures.name(row).to_owned());
        Source::of_named_rows(name, labels, files.collect(), missing)
    }
}

/// Finds pictures by their paths, or by the ends of those, with or without the extension.
struct Finder {
    /// The folder's own name, as it was given and behind any link.
    folders: Vec<String>,
    by_path: HashMap<String, Vec<usize>>,
    by_end: HashMap<String, Vec<usize>>,
}

impl Finder {
    fn new(&Folder { name, pictures, .. }: &Folder<'_>) -> Self {
        let paths = Path::new(name).canonicalize().into_iter().chain([name.into()]);
        let folders = paths.filter_map(|path| Some(plain(path.file_name()?.to_str()?))).collect();
        let [mut by_path, mut by_end] = [(); 2].map(|()| HashMap::<_, Vec<_>>::new());
        for row in 0..pictures.len() {
            let path = plain(pictures.name(row));
            let stem = path.rsplit_once('.').filter(|(_, ending)| !ending.contains('/'));
            for path in stem.map(|(stem, _)| stem).into_iter().chain([&*path]) {
                by_path.entry(path.into()).or_default().push(row);
                splits(path).for_each(|(_, end)| by_end.entry(end.into()).or_default().push(row));
            }
        }
        Self { folders, by_path, by_end }
    }

    /// Every picture that `path` may mean. It may start above the folder, but must then lead through
    /// it, since `test/1.png` is not `train/1.png`.
    fn find(&self, path: &str) -> &[usize] {
        let path = plain(path);
        let is_own = |above: &str| above == "." || self.folders.iter().any(|own| own == above);
        let mut within = splits(&path).filter(|(above, _)| is_own(above));
        let found = self.by_path.get(&path).or_else(|| self.by_end.get(&path));
        found
            .or_else(|| within.find_map(|(_, end)| self.by_path.get(end)))
            .map_or(&[], Vec::as_slice)
    }
}

fn plain(path: &str) -> String {
    String::from_iter(path.nfc()).to_lowercase().replace('\\', "/")
}

/// Each folder of a path, with what follows it: `a` and `b/c`, then `b` and `c`.
fn splits(path: &str) -> impl Iterator<Item = (&str, &str)> {
    std::iter::successors(path.split_once('/'), |(_, rest)| rest.split_once('/'))
}
