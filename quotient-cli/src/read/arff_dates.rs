//! The formats that ARFF declares for dates, which are those of Java's `SimpleDateFormat`.

use chrono::format::{Parsed, StrftimeItems, parse};

/// A format as `strftime` has it.
#[derive(Clone, Debug)]
pub(super) struct DateFormat(String);

impl DateFormat {
    /// `None` if the `pattern` has a letter that is not read, or lacks the year or the month.
    pub(super) fn of(pattern: &str) -> Option<Self> {
        let (letters, mut format, mut is_quoted) =
            (Vec::from_iter(pattern.chars()), String::new(), false);
        for run in letters.chunk_by(|a, b| a == b) {
            match (run[0], run.len()) {
                ('\'', count) => {
                    format.extend(std::iter::repeat_n('\'', count / 2));
                    is_quoted ^= count % 2 == 1;
                }
                (letter, _) if is_quoted || !letter.is_ascii_alphabetic() => {
                    format.push_str(&String::from_iter(run).replace('%', "%%"))
                }
                (letter, count) => format.push_str(match (letter, count) {
                    ('y' | 'Y', 2) => "%y",
                    ('y' | 'Y', _) => "%Y",
                    ('M', 3..) => "%B",
                    ('M', _) => "%m",
                    ('d', _) => "%d",
                    ('E', _) => "%A",
                    ('H', _) => "%H",
                    ('h', _) => "%I",
                    ('a', _) => "%p",
                    ('m', _) => "%M",
                    ('s', _) => "%S",
                    ('S', _) => "%f",
                    ('Z' | 'X', _) => "%#z",
                    _ => return None,
                }),
            }
        }
        (pattern.contains(['y', 'Y']) && pattern.contains('M')).then_some(Self(format))
    }

    /// `text` as `2024-01-31`, with any time and offset after it. `None` if it is not in the format.
    pub(super) fn in_iso(&self, text: &str) -> Option<String> {
        let mut parsed = Parsed::new();
        parse(&mut parsed, text, StrftimeItems::new(&self.0)).ok()?;
        if parsed.day().is_none() {
            parsed.set_day(1).ok()?;
        }
        let mut iso = parsed.to_naive_date().ok()?.to_string();
        if let Some(hour) = parsed.hour_mod_12() {
            let hour = hour + 12 * parsed.hour_div_12().unwrap_or(0);
            iso += &format!(
                " {hour:02}:{:02}:{:02}",
                parsed.minute().unwrap_or(0),
                parsed.second().unwrap_or(0)
            );
            iso.extend(parsed.to_fixed_offset().ok().map(|offset| offset.to_string()));
        }
        Some(iso)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_pattern_decides_the_order() {
        for (pattern, text, iso) in [
            ("yyyy/dd/MM", "2024/01/02", Some("2024-02-01")),
            ("yyyyMMdd", "20240131", Some("2024-01-31")),
            ("MMM yy", "Feb 03", Some("2003-02-01")),
            (
                "yyyy-MM-dd'T'hh:mm a Z",
                "2024-01-31T02:30 PM +0900",
                Some("2024-01-31 14:30:00+09:00"),
            ),
            ("MM/dd/yyyy", "31/01/2024", None),
        ] {
            assert_eq!(super::DateFormat::of(pattern).unwrap().in_iso(text).as_deref(), iso);
        }
    }
}
