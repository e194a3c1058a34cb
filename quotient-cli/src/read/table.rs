//! Delimited text, streamed row by row.

use std::collections::HashSet;

use anyhow::{Result, ensure};
use encoding_rs::Encoding;

use super::in_file;
use super::input::Input;
use super::layout::Layout;
use super::lines::Lines;
use super::number::Decimal;
use super::records::{Records, Row, push_fields};
use super::separator::Sample;
use super::survey::TableSurvey;

/// A text table whose rows have all been checked. Each scan reads the file anew.
#[derive(Debug)]
pub struct Table {
    name: String,
    input: Input,
    utf16: Option<&'static Encoding>,
    layout: Layout,
    /// The first row's fields, whether or not they are a header.
    names: Vec<String>,
    decimals: Vec<Decimal>,
    /// The number of rows, with the header.
    records: usize,
}

impl Table {
    pub(super) fn open(
        name: &str,
        input: Input,
        utf16: Option<&'static Encoding>,
    ) -> Result<Table> {
        let layout = Layout::infer(&Sample::take(Lines::new(input.reader()?, utf16))?)?;
        Self::with_layout(name, input, utf16, layout)
    }

    /// A table that is known to be a header and then `rows` rows, in UTF-8 with commas.
    pub(super) fn of_csv(name: &str, input: Input, rows: usize) -> Result<Table> {
        let separator = b',';
        let mut first_row = Row::default();
        let text = input.reader()?;
        ensure!(
            Records::new(Lines::new(text, None), separator).read(&mut first_row)?,
            "it is empty"
        );
        let fields = first_row.len();
        let layout =
            Layout { separator, fields, first_row, has_header: true, header_is_guessed: false };
        let table = Self::with_layout(name, input, None, layout)?;
        ensure!(table.rows() == rows, "a row holds nothing but invisible marks");
        Ok(table)
    }

    fn with_layout(
        name: &str,
        input: Input,
        utf16: Option<&'static Encoding>,
        layout: Layout,
    ) -> Result<Table> {
        let mut survey = TableSurvey::new(&layout)?;
        let mut records = data_records(&input, utf16, &layout)?;
        let mut row = Row::default();
        while records.read(&mut row)? {
            survey.add(&row)?;
        }
        drop(records);
        ensure!(survey.rows > 0, "there are no rows of data below the header");
        Ok(Table {
            name: name.to_owned(),
            names: column_names(&layout.first_row, survey.width),
            decimals: survey.finish()?,
            records: survey.rows + usize::from(layout.has_header),
            input,
            utf16,
            layout,
        })
    }

    /// The file's name, for messages.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The number of columns, without nameless empty ones at the end.
    pub fn width(&self) -> usize {
        self.names.len()
    }

    /// The number of data rows, which is how many a scan visits.
    pub fn rows(&self) -> usize {
        self.records - usize::from(self.layout.has_header)
    }

    /// A name for each column, if the table has a header. Names may be empty or repeated.
    pub fn header(&self) -> Option<&[String]> {
        self.layout.has_header.then_some(&self.names)
    }

    /// Whether the table is all text, so that [`header`](Self::header) is only a guess: the first
    /// row is taken for one unless a value of it comes again in its column.
    pub fn header_is_guessed(&self) -> bool {
        self.layout.header_is_guessed
    }

    /// Settles whether the first row is a header, given names that a header would have.
    ///
    /// It is one if it holds at least half of `names`, in any letter case. If not, a guessed header
    /// becomes data, while one that stands above numbers stays.
    pub fn expect_header(&mut self, names: &[&str]) {
        let present: HashSet<_> = self.names.iter().map(|name| name.to_lowercase()).collect();
        let found = names
            .iter()
            .map(|name| name.trim().to_lowercase())
            .filter(|name| !name.is_empty() && present.contains(name))
            .count();
        let matches = found > 0 && found * 2 >= names.len().min(self.width());
        if matches || self.layout.header_is_guessed {
            self.layout.has_header = matches;
            self.layout.header_is_guessed = false;
        }
    }

    /// Visits the data rows in order. An error from `visit` ends the scan and is returned as it is.
    pub fn scan(&self, mut visit: impl FnMut(&Row) -> Result<()>) -> Result<()> {
        let named = |error| in_file(&self.name, error);
        let changed = || format!("{}: the file changed while it was being read", self.name);
        let mut records = data_records(&self.input, self.utf16, &self.layout).map_err(named)?;
        let mut row = Row::default();
        for _ in 0..self.rows() {
            ensure!(records.read(&mut row).map_err(named)? && row.len() >= self.width(), changed());
            visit(&row)?;
        }
        ensure!(!records.read(&mut row).map_err(named)?, changed());
        Ok(())
    }

    /// The header as a line with this table's separator, if there is a header.
    pub(crate) fn header_line(&self) -> Option<String> {
        self.header().map(|names| self.line(names.iter().map(String::as_str)))
    }

    /// One of its rows likewise.
    pub(crate) fn line_of(&self, row: &Row) -> String {
        self.line((0..self.width()).map(|column| row.field(column)))
    }

    fn line<'a>(&self, fields: impl Iterator<Item = &'a str>) -> String {
        let mut line = String::new();
        push_fields(&mut line, fields, self.layout.separator);
        line
    }

    /// The value of `text`, if it is a finite number as that column writes them.
    #[inline]
    pub fn number(&self, column: usize, text: &str) -> Option<f64> {
        self.decimals.get(column)?.parse(text)
    }
}

/// The rows below the titles and the header.
fn data_records<'a>(
    input: &'a Input,
    utf16: Option<&'static Encoding>,
    layout: &Layout,
) -> Result<Records<'a>> {
    let mut records = Records::new(Lines::new(input.reader()?, utf16), layout.separator);
    records.skip_lines(layout.first_row.line() - 1)?;
    if layout.has_header {
        records.read(&mut Row::default())?;
    }
    Ok(records)
}

fn column_names(row: &Row, width: usize) -> Vec<String> {
    let name = |column| match row.field(column).strip_prefix("# ") {
        // NumPy writes its header as a comment.
        Some(name) if column == 0 => name,
        _ => row.field(column),
    };
    (0..width).map(|column| name(column).to_owned()).collect()
}
