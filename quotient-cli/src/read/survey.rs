//! One pass over all of a text's rows, for what its first lines cannot settle: the columns in use,
//! and where the data ends.

use super::decimals::DecimalSurvey;
use super::footer::Ending;
use super::layout::Layout;
use super::row::Row;
use crate::Result;

/// More rows than this are no footer.
const MOST_ENDINGS: usize = 20;

/// The findings so far.
pub(super) struct TextSurvey<'a> {
    layout: &'a Layout,
    pub(super) decimals: DecimalSurvey,
    /// The columns up to the last that holds anything.
    pub(super) width: usize,
    pub(super) rows: usize,
    /// The last rows so far, which are a footer unless data follows them.
    pub(super) endings: Vec<(Ending, Row)>,
    /// The line and length of the row with the fewest fields.
    shortest: (usize, usize),
    /// Whether a row of data is labelled as a total, which is then no more than a word.
    has_total: bool,
    last_line: usize,
}

impl<'a> TextSurvey<'a> {
    pub(super) fn new(layout: &'a Layout) -> Result<Self> {
        let mut survey = TextSurvey {
            layout,
            decimals: DecimalSurvey::new(layout.fields),
            width: 0,
            rows: 0,
            endings: Vec::new(),
            shortest: (0, usize::MAX),
            has_total: false,
            last_line: 0,
        };
        if layout.has_header {
            let header = &layout.first_row;
            survey.measure(header, header.len().min(layout.fields).max(header.extent()))?;
        }
        Ok(survey)
    }

    pub(super) fn add(&mut self, row: &Row) -> Result<()> {
        let stands_apart = row.line() > self.last_line + 1 || !self.endings.is_empty();
        self.last_line = row.line();
        let can_end = |ending: &Ending| match ending {
            Ending::Totals => self.rows > 1 && !self.has_total && self.endings.is_empty(),
            _ => self.rows > 0 && self.endings.len() < MOST_ENDINGS,
        };
        let ending = Ending::of(row, self.layout.fields, stands_apart);
        if let Some(ending) = ending.filter(can_end) {
            self.endings.push((ending, row.clone()));
            return Ok(());
        }
        self.has_total |= ending == Some(Ending::Totals);
        for (ending, data) in std::mem::take(&mut self.endings) {
            self.has_total |= ending == Ending::Totals;
            self.add_data(&data)?;
        }
        self.add_data(row)
    }

    fn add_data(&mut self, row: &Row) -> Result<()> {
        self.measure(row, row.len())?;
        self.rows += 1;
        (0..row.len()).for_each(|column| self.decimals.add(row, column));
        Ok(())
    }

    /// A row may leave out only those last columns that are empty throughout.
    fn measure(&mut self, row: &Row, length: usize) -> Result<()> {
        self.width = self.width.max(row.extent());
        if length < self.shortest.1 {
            self.shortest = (row.line(), length);
        }
        let usual = self.layout.fields;
        ensure!(
            length <= usual,
            Input,
            "line {}: the row has {length} fields where others have {usual}; a field that holds \
             the separator needs quotes",
            row.line()
        );
        let (line, shortest) = self.shortest;
        ensure!(
            shortest >= self.width,
            Input,
            "line {line}: the row has {shortest} of the {usual} fields that others have; it is \
             cut off, or lacks a separator"
        );
        Ok(())
    }
}
