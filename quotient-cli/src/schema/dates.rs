//! Dates, as people write them.

use chrono::{Datelike, NaiveDate};
use serde::{Deserialize, Serialize};

const MONTHS: [&str; 12] =
    ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];

/// 1 January 1970, in days from the start of the calendar.
const EPOCH: i32 = 719_163;

/// How to read `01/02/2024`. A date that starts with its year, or names its month, needs no order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[expect(clippy::enum_variant_names, reason = "they are the words of a schema file")]
pub(crate) enum DateOrder {
    YearFirst,
    DayFirst,
    MonthFirst,
}

impl DateOrder {
    /// The days since 1970 of a date with a year of four digits, a time of day, or both.
    pub(super) fn days(self, text: &str) -> Option<f64> {
        let Some(colon) = text.find(':') else { return self.whole_days(text) };
        let date = text[..colon].trim_end_matches(|letter: char| letter.is_ascii_digit());
        let time = part_of_day(&text[date.len()..])?;
        match date.trim_end_matches([' ', 'T', ',', ':']) {
            "" => Some(time),
            date => Some(self.whole_days(date)? + time),
        }
    }

    fn whole_days(self, text: &str) -> Option<f64> {
        let parts = text.split(['-', '/', '.', ' ', ',']).filter(|part| !part.is_empty());
        let parts = Vec::from_iter(parts.take(4));
        let named = |part: &str| {
            let start = part.get(..3)?;
            MONTHS.iter().zip(1u32..).find(|it| it.0.eq_ignore_ascii_case(start)).map(|it| it.1)
        };
        let [year, month, day] = match parts[..] {
            // SAS writes 31JAN2024.
            [all] if all.len() == 9 && all.is_ascii() && named(&all[2..]).is_some() => {
                [&all[5..], &all[2..5], &all[..2]]
            }
            [month, year] if named(month).is_some() => [year, month, "1"],
            [year, month] if !text.contains('.') => [year, month, "1"],
            [month, day, year] if named(month).is_some() => [year, month, day],
            [year, month, day] if year.len() == 4 => [year, month, day],
            [day, month, year] if named(month).is_some() || self == Self::DayFirst => {
                [year, month, day]
            }
            // Where the month comes first, dates have no full stops.
            [day, month, year] if text.contains('.') => [year, month, day],
            [month, day, year] if self == Self::MonthFirst => [year, month, day],
            _ => return None,
        };
        let year = year.parse().ok().filter(|_| year.len() == 4)?;
        let date =
            NaiveDate::from_ymd_opt(year, named(month).or(month.parse().ok())?, day.parse().ok()?)?;
        Some(f64::from(date.num_days_from_ce() - EPOCH))
    }
}

/// The fraction of a day at a time such as `2:30:05 PM` or `14:30+09:00`. Seconds are ignored. A
/// time with an offset becomes UTC, which is how typed formats store it.
fn part_of_day(text: &str) -> Option<f64> {
    let (hours, rest) = text.split_once(':')?;
    let hours: u16 = hours.parse().ok()?;
    let minutes: u8 = rest.get(..2)?.parse().ok().filter(|&minutes| minutes < 60)?;
    let hours = match rest.to_ascii_lowercase() {
        rest if rest.ends_with("pm") => hours % 12 + 12,
        rest if rest.ends_with("am") => hours % 12,
        _ => hours,
    };
    let minutes = 60 * i32::from(hours) + i32::from(minutes) - offset_minutes(rest).unwrap_or(0);
    Some(f64::from(minutes) / (24.0 * 60.0))
}

/// The offset from UTC of a time that ends in `+09:00`, `-0330` or `+01`.
fn offset_minutes(time: &str) -> Option<i32> {
    let (sign, digits) = time[time.rfind(['+', '-'])?..].split_at(1);
    let (hours, minutes) = digits.split_at_checked(2)?;
    let minutes = minutes.trim_start_matches(':').parse::<u8>().unwrap_or(0);
    let size = 60 * i32::from(hours.parse::<u8>().ok()?) + i32::from(minutes);
    Some(if sign == "-" { -size } else { size })
}

/// Whether the text starts as `2024-01-31`, `31/1/24`, `31 jan 2024` or `12:30:05` does.
pub(super) fn looks_like_a_date(key: &str) -> bool {
    let digits = |part: &str| part.bytes().take_while(u8::is_ascii_digit).count();
    let is_number = |part: &str| (1..=4).contains(&part.len()) && digits(part) == part.len();
    let is_month =
        |part: &str| part.len() <= 9 && MONTHS.iter().any(|month| part.starts_with(month));
    let words: Vec<&str> =
        key.split(['-', '/', '.', ' ', ',']).filter(|part| !part.is_empty()).take(3).collect();
    let numeric = ['-', '/', '.', ':'].into_iter().any(|mark| {
        match key.splitn(3, mark).collect::<Vec<_>>()[..] {
            [a, b, c] => {
                is_number(a) && is_number(b) && b.len() <= 2 && (2..=4).contains(&digits(c))
            }
            [a, b] => {
                is_number(a)
                    && is_number(b)
                    && b.len() == 2
                    && (mark == ':' || mark == '-' && a.len() == 4)
            }
            _ => false,
        }
    });
    numeric
        || words.iter().any(|word| is_month(word))
            && words.iter().any(|word| is_number(word))
            && words.iter().all(|word| is_month(word) || digits(word) > 0)
}

#[cfg(test)]
mod tests {
    use super::DateOrder::{DayFirst, MonthFirst, YearFirst};

    #[test]
    fn the_order_matters_only_where_the_text_leaves_it_open() {
        for text in
            ["1970-02-01", "1970/2/1", "1 Feb 1970", "February 1, 1970", "01FEB1970", "1970-02"]
        {
            assert_eq!(
                [YearFirst, DayFirst, MonthFirst].map(|it| it.days(text)),
                [Some(31.0); 3],
                "{text}"
            );
        }
        assert_eq!(
            [YearFirst, DayFirst, MonthFirst].map(|it| it.days("01/02/1970")),
            [None, Some(31.0), Some(1.0)]
        );
        assert_eq!(MonthFirst.days("01.02.1970"), Some(31.0));
        assert_eq!(YearFirst.days("1969-12-31T18:00:00Z"), Some(-0.25));
        assert_eq!(YearFirst.days("1970-01-02 03:30:00+09:30"), Some(0.75));
        assert_eq!(MonthFirst.days("1/2/1970 12:00 PM"), Some(1.5));
        assert_eq!(["31/02/1970", "1/2/70", "é:", "12"].map(|text| DayFirst.days(text)), [None; 4]);
    }
}
