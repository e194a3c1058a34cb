//! Delimited text, streamed row by row.

use super::footer::Ending;
use super::format::{Cursor, Format, HeaderPlace, Outline};
use super::input::Input;
use super::layout::Layout;
use super::lines::Lines;
use super::number::Decimal;
use super::records::Records;
use super::row::Row;
use super::separator::Sample;
use super::survey::TextSurvey;
use crate::{Event, Result, text};
use encoding_rs::Encoding;

/// What is known of a text before it is read.
#[derive(Clone, Copy, Debug)]
pub(super) struct Dialect {
    pub(super) encoding: &'static Encoding,
    pub(super) separator: Option<u8>,
    /// The decimal mark where no value shows it.
    pub(super) decimal: Option<Decimal>,
    pub(super) strips_single_quotes: bool,
}

#[derive(Debug)]
struct Delimited {
    input: Input,
    encoding: &'static Encoding,
    layout: Layout,
    /// The line at which any footer starts.
    end: usize,
}

/// Finds the table's layout, and checks every row.
pub(super) fn open(input: Input, dialect: Dialect) -> Result<Outline> {
    let Dialect { encoding, separator, decimal, strips_single_quotes } = dialect;
    let sample =
        Sample::take(Lines::new(input.reader()?, encoding), separator, strips_single_quotes)?;
    let layout = Layout::infer(&sample)?;
    let mut file = Delimited { input, encoding, layout: layout.clone(), end: usize::MAX };
    let mut survey = TextSurvey::new(&layout)?;
    let mut read = file.rows(&|_| true)?;
    let mut row = Row::default();
    if layout.has_header {
        read(&mut row)?;
    }
    while read(&mut row)? {
        survey.add(&row)?;
    }
    drop(read);
    ensure!(survey.rows > 0, Input, "there are no rows of data below the header");
    file.end = survey.endings.first().map_or(usize::MAX, |(_, row)| row.line());
    let separator = layout.syntax.separator;
    Ok(Outline {
        names: column_names(&layout.first_row, survey.width),
        header: HeaderPlace::FirstRow {
            is_one: layout.has_header,
            is_guessed: layout.header_is_guessed,
        },
        // Spreadsheets save CSV with semicolons in the countries where a point separates thousands.
        decimals: survey.decimals.finish(decimal, separator == b';')?,
        records: survey.rows + usize::from(layout.has_header),
        separator,
        remarks: remarks(&layout, &survey),
        ..Outline::of(file)
    })
}

fn remarks(layout: &Layout, survey: &TextSurvey<'_>) -> Vec<Event> {
    let subheader = |line: &usize| {
        Event::Note(format!(
            "line {line} is taken for codes or units beside the header, and left out"
        ))
    };
    let ending = |(ending, row): &(Ending, Row)| match *ending {
        Ending::Count(count) if count != survey.rows => Event::Warning(format!(
            "line {} counts {}, but the table has {}",
            row.line(),
            text::count(count, "row"),
            survey.rows
        )),
        Ending::Totals => Event::Note(format!("line {} holds totals, and is left out", row.line())),
        _ => Event::Note(format!("line {} is taken for a footer, and left out", row.line())),
    };
    let shifted = layout.lacks_first_name.then(|| {
        Event::Warning("the header is one name short, so the first column is taken for the rows' names, as R writes them".into())
    });
    let subheaders = layout.subheaders.iter().map(subheader);
    shifted.into_iter().chain(subheaders).chain(survey.endings.iter().map(ending)).collect()
}

fn column_names(row: &Row, width: usize) -> Vec<String> {
    let name = |column| match row.field(column).strip_prefix("# ") {
        // NumPy writes its header as a comment.
        Some(name) if column == 0 => name,
        _ => row.field(column),
    };
    (0..width).map(|column| name(column).to_owned()).collect()
}

impl Format for Delimited {
    fn rows(&self, _: &dyn Fn(usize) -> bool) -> Result<Cursor<'_>> {
        let Layout { syntax, first_row, subheaders, rules, .. } = &self.layout;
        let mut records = Records::new(Lines::new(self.input.reader()?, self.encoding), *syntax);
        records.skip_lines(first_row.line() - 1)?;
        let mut skipped = [&subheaders[..], rules].concat();
        skipped.sort_unstable();
        Ok(Box::new(move |row| {
            while records.read(row)? {
                if skipped.binary_search(&row.line()).is_err() {
                    return Ok(row.line() < self.end);
                }
            }
            Ok(false)
        }))
    }
}
