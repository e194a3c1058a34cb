//! The kind of a column that holds only numbers, which need not be quantities.

use super::dates::DateOrder;
use super::key::number_name;
use super::kinds::{Case, FEW, ignored};
use super::statistics::{Distribution, Fit, Moments};
use super::{ColumnKind, MAX_CATEGORIES, Quantity, Standard, hints};
use crate::text::{self, short};
use crate::{Event, Result};

/// Gaps get an input of their own when they are one in this many rows, and at least a few.
const COMMON_GAPS: usize = 20;
const FEWEST_GAPS: usize = 3;

/// A column such as `ward_id` is no category if it has more different values than this.
const MOST_REFERENCES: usize = 50;

impl Case<'_> {
    pub(super) fn of_numbers(&mut self) -> ColumnKind {
        let survey = &self.survey;
        let Moments { min, max, has_fractions, count, .. } = survey.numbers.moments;
        let different = survey.distinct.len();
        let could_be_codes = !has_fractions && min >= 0.0 && different > 2;
        // Padded amounts look much the same, but seldom come twice.
        let looks_postal = survey.looks_like_postal_codes() && !self.are_too_many_codes();
        if min == max && max != 1.0 && count > 0 && self.has_common_gaps() {
            self.of_values()
        } else if let Some(reason) = self.why_not_a_number() {
            ignored(reason)
        } else if max == 1.0 && survey.different_numbers().all(|value| [0.0, 1.0].contains(&value))
        {
            self.of_zeros_and_ones()
        } else if could_be_codes && (hints::is_code(&self.name) || looks_postal) {
            self.of_codes()
        } else if could_be_codes && hints::is_reference(&self.name) {
            if different > MOST_REFERENCES { ignored("identifiers") } else { self.of_values() }
        } else {
            self.doubt_quantity();
            self.remove_sentinels();
            ColumnKind::Number(self.quantity(None))
        }
    }

    /// Takes the column as numbers or dates, whatever else it looks like.
    pub(super) fn as_asked(&mut self) -> Result<ColumnKind> {
        let dates =
            self.survey.dates.take().filter(|dates| dates.iter().any(|it| it.moments.count > 0));
        let numbers = self.survey.numbers.moments.count;
        let refused = |why: &str| error!(Usage, "--numeric {}: {why}", short(&self.name));
        ensure!(dates.is_none() || numbers == 0, refused("it has both numbers and dates"));
        ensure!(
            self.survey.words.len() <= self.survey.most_words,
            refused("too many of its values are neither numbers nor dates")
        );
        ensure!(
            dates.is_some() || self.survey.words.len() > self.strays().count() || numbers > 0,
            refused(
                "it has no numbers, and no dates such as 2024-01-31 with a year of four digits"
            )
        );
        self.excuse_strays();
        self.settle_words();
        let order = dates.map(|dates| self.take_dates(*dates)).transpose()?;
        Ok(ColumnKind::Number(self.quantity(order)))
    }

    /// Picks the order of day and month that fits the most dates, and takes those dates as the
    /// column's numbers.
    fn take_dates(&mut self, [day_first, month_first]: [Distribution; 2]) -> Result<DateOrder> {
        let is_month_first = month_first.moments.count > day_first.moments.count;
        let is_open = month_first.moments.count == day_first.moments.count;
        self.survey.numbers = if is_month_first { month_first } else { day_first };
        let doubt = "its dates could have the day or the month first";
        Ok(match () {
            () if !self.survey.dates_depend_on_order => DateOrder::YearFirst,
            () if is_month_first => DateOrder::MonthFirst,
            () if is_open && !self.is_draft => bail!(
                Input,
                "{}: {doubt}; write them as 2024-01-31, or set `dates` in what `quotient schema` writes",
                self.place()
            ),
            () => {
                if is_open {
                    self.warn(format!(
                        "{doubt}; if it is the month, change `dates` to \"month-first\""
                    ));
                }
                DateOrder::DayFirst
            }
        })
    }

    fn of_zeros_and_ones(&self) -> ColumnKind {
        let has_gaps = self.survey.missing > 0 && self.survey.distinct.len() == 2;
        if hints::is_count(&self.name) {
            ColumnKind::Number(Quantity { gaps: has_gaps, ..Quantity::ZERO_OR_MORE.into() })
        } else if has_gaps {
            ColumnKind::Category { values: vec!["0".into(), "1".into()], other: false }
        } else {
            ColumnKind::Flag { yes: Some("1".into()), no: Some("0".into()), other: false }
        }
    }

    fn has_common_gaps(&self) -> bool {
        let gaps = self.survey.missing;
        gaps >= FEWEST_GAPS && gaps * COMMON_GAPS >= gaps + self.present()
    }

    fn remove_sentinels(&mut self) {
        let is_dense = self.survey.distinct.len() > FEW;
        for (code, count) in self.survey.sentinels.remove_from(&mut self.survey.numbers, is_dense) {
            self.warn(format!(
                "\"{code}\", in {}, is taken for a code that means missing; if it is a real value, give the column to --numeric",
                text::count(count, "row")
            ));
            self.survey.missing += count;
            self.missing.push(number_name(code));
        }
    }

    fn quantity(&mut self, dates: Option<DateOrder>) -> Quantity {
        let (quantity, fit) = match self.sparse_counts().filter(|_| dates.is_none()) {
            Some(standard) => (standard.into(), Fit::Plain),
            None => self.survey.numbers.fit(),
        };
        match fit {
            Fit::Plain => {}
            Fit::Outliers(_) if dates.is_some() => self.warn("a few dates lie far from the rest, and are clipped"),
            Fit::Outliers(value) => self.warn(format!(
                "a few values such as {:?} lie far from the rest, and are clipped; --missing names any that are codes",
                short(&number_name(value))
            )),
            Fit::HeavyTail => self.remarks.push(Event::Note(format!(
                "{}: it has a heavy tail, so it is scaled by its logarithm",
                self.place()
            ))),
        }
        Quantity { gaps: self.has_common_gaps(), dates, ..quantity }
    }

    /// The scale for small counts that are nearly all 0, if their deviation would clip most of the
    /// rest to one value. It reaches a power of two, and so shows no row's count.
    fn sparse_counts(&self) -> Option<Standard> {
        let Moments { min, max, .. } = self.survey.numbers.moments;
        if !self.is_whole() || min != 0.0 || max > 127.0 {
            return None;
        }
        let Standard { mean, deviation } = self.survey.numbers.moments.standard();
        let counts = self
            .survey
            .different_numbers()
            .zip(self.survey.distinct.values())
            .filter(|it| it.0 > 0.0);
        let (clipped, kept): (Vec<_>, Vec<_>) =
            counts.partition(|it| it.0 > mean + 2.0 * deviation);
        let rows = |counts: &[(f64, &usize)]| counts.iter().map(|it| it.1).sum::<usize>();
        let reach = f64::from((max as u32).next_power_of_two());
        (clipped.len() > 1 && rows(&clipped) > rows(&kept))
            .then_some(Standard { mean: 0.0, deviation: reach / 2.0 })
    }

    /// Whether there are enough numbers to judge by, and all are whole.
    fn is_whole(&self) -> bool {
        let moments = &self.survey.numbers.moments;
        !moments.has_fractions && moments.count >= FEW
    }

    fn is_unique(&self) -> bool {
        self.is_whole() && self.survey.distinct.values().all(|&count| count == 1)
    }

    /// Whether all the numbers have the same length, of at least this many `digits`.
    fn has_fixed_length(&self, digits: u32) -> bool {
        let Moments { min, max, .. } = self.survey.numbers.moments;
        min >= f64::from(10u32.pow(digits - 1)) && (min as u64).ilog10() == (max as u64).ilog10()
    }

    fn why_not_a_number(&self) -> Option<&'static str> {
        let survey = &self.survey;
        let Moments { count, min, max, .. } = survey.numbers.moments;
        let is_day = |value: f64| {
            (1900.0..2200.0).contains(&(value / 1e4))
                && (1..=12).contains(&(value as u32 / 100 % 100))
                && (1..=31).contains(&(value as u32 % 100))
        };
        // Days as spreadsheets count them, and seconds or milliseconds since 1970.
        let is_a_clock = [1e3..8e4, 3e8..4e9, 3e11..4e12]
            .iter()
            .any(|span| span.contains(&min) && span.contains(&max) && max > 1e4);
        let leads_without_a_name = survey.column == 0 && self.table.header().is_none();
        let always_rises = !survey.ever_falls_or_stays && count >= 100;
        let is_spread_thin =
            2 * survey.distinct.len() > count || survey.distinct.len() > MAX_CATEGORIES;
        match () {
            () if count == 0 => Some("empty"),
            () if min == max && (survey.missing == 0 || max != 1.0) => Some("constant"),
            () if self.is_whole() && survey.different_numbers().all(is_day) => Some("dates"),
            () if is_a_clock && hints::is_date(&self.name) => Some("dates"),
            () if self.is_unique() && max - min < self.table.rows_in_file() as f64 => {
                Some("row numbers")
            }
            () if self.is_unique()
                && (self.has_fixed_length(if leads_without_a_name { 6 } else { 9 })
                    || always_rises) =>
            {
                Some("identifiers")
            }
            () if self.is_whole() && hints::is_identifier(&self.name) && is_spread_thin => {
                Some("identifiers")
            }
            () => None,
        }
    }

    /// Warns of numbers that may be no quantity, where the signs are too weak to leave them out.
    fn doubt_quantity(&mut self) {
        let Moments { min, max, .. } = self.survey.numbers.moments;
        let digits = if self.table.header().is_none() { 5 } else { 7 };
        // From the year 2000 to 2035.
        let are_days = self.is_whole() && min >= 36_526.0 && max < 49_675.0;
        let suspicion = match () {
            () if are_days && self.survey.distinct.len() > FEW => {
                "dates as a spreadsheet stores them"
            }
            () if self.is_unique() && self.has_fixed_length(digits) => "identifiers",
            () if self.survey.looks_like_postal_codes() => "postal codes",
            () => return,
        };
        self.warn(format!(
            "it is taken as a number, but may hold {suspicion}; --ignore or --numeric settles it"
        ));
    }
}
