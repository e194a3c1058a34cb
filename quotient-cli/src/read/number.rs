//! Numbers and missing values, as people write them.

const MISSING: [&str; 7] = ["", "?", "NA", "N/A", "NaN", "null", "#N/A"];

/// Far longer than any number that has separators.
const MAX_NUMBER_BYTES: usize = 96;

/// Whether a field stands for a missing value: empty, `?`, `NA`, `N/A`, `NaN`, `null` or `#N/A`,
/// in any letter case.
#[inline]
pub fn is_missing(text: &str) -> bool {
    let text = text.trim_ascii();
    text.len() <= 4 && MISSING.iter().any(|word| word.eq_ignore_ascii_case(text))
}

/// Whether a field is what SAS, SPSS, an SQL dump or Python writes for a missing value, and could
/// hardly be a class.
pub(crate) fn is_null(text: &str) -> bool {
    const NULLS: [&str; 9] =
        [".", "\\N", "<NA>", "NaT", "#NULL!", "(null)", "[null]", "<null>", "(blank)"];
    NULLS.iter().any(|word| word.eq_ignore_ascii_case(text))
}

/// Whether a field stands for a missing value where a number is due.
pub(crate) fn is_gap(text: &str) -> bool {
    const MARKS: [&str; 10] =
        ["-", "--", "---", "\u{2013}", "\u{2014}", "..", "None", "nil", "n.a.", "missing"];
    let is_special_in_sas = matches!(text.as_bytes(), [b'.', b'A'..=b'Z' | b'a'..=b'z' | b'_']);
    is_missing(text)
        || is_null(text)
        || is_special_in_sas
        || MARKS.iter().any(|word| word.eq_ignore_ascii_case(text))
}

/// The seconds in a length of time such as `256:30:00`, `-0:00:01.5` or `2 days 03:00:00`.
pub(crate) fn seconds_in(text: &str) -> Option<f64> {
    let (days, clock) = match text.split_once(" day") {
        Some((days, rest)) => {
            (days.parse::<i32>().ok()?, rest.trim_start_matches(['s', ',', ' ', '+']))
        }
        None => (0, text),
    };
    let (sign, clock) = clock.strip_prefix('-').map_or((1.0, clock), |rest| (-1.0, rest));
    let (hours, rest) =
        if clock.is_empty() && text.contains("day") { "0:0:0" } else { clock }.split_once(':')?;
    let (minutes, seconds) = rest.split_once(':')?;
    let [hours, minutes] =
        [hours.parse::<u32>().ok()?, minutes.parse().ok().filter(|&it| it < 60)?].map(f64::from);
    let seconds: f64 = seconds.parse().ok().filter(|it| (0.0..60.0).contains(it))?;
    Some(f64::from(days) * 86_400.0 + sign * (hours * 3600.0 + minutes * 60.0 + seconds))
}

/// The decimal mark. The other mark, a space or an apostrophe may separate thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Decimal {
    Point,
    Comma,
}

/// Whether `text` is a number with either decimal mark.
pub(super) fn is_number(text: &str) -> bool {
    Decimal::Point.parse(text).or_else(|| Decimal::Comma.parse(text)).is_some()
}

impl Decimal {
    /// The value of `text`, if it is a finite number in this convention.
    #[inline]
    pub(super) fn parse(self, text: &str) -> Option<f64> {
        let plain = if self == Decimal::Point { text.parse().ok() } else { None };
        plain.or_else(|| self.parse_formatted(text)).filter(|value| value.is_finite())
    }

    fn parse_formatted(self, text: &str) -> Option<f64> {
        let (sign, magnitude) = split_sign(text);
        let (decimal_mark, group_mark) = match self {
            Decimal::Point => ('.', ','),
            Decimal::Comma => (',', '.'),
        };
        let mut plain = [0; MAX_NUMBER_BYTES];
        let mut length = 0;
        let mut whole_part_end = None;
        // The last thousands separator, and how many digits came before it.
        let mut last_group = None;
        for symbol in magnitude.chars().map(narrow) {
            let byte = match symbol {
                '0'..='9' => symbol as u8,
                'e' | 'E' => b'e',
                '+' | '-' if plain[..length].ends_with(b"e") => symbol as u8,
                _ if symbol == decimal_mark => b'.',
                _ if whole_part_end.is_none() && (symbol == group_mark || is_spacer(symbol)) => {
                    // The separators must be all alike and three digits apart.
                    let is_regular = match last_group.replace((symbol, length)) {
                        Some((mark, at)) => symbol == mark && length == at + 3,
                        None => (1..=3).contains(&length) && plain[0] != b'0',
                    };
                    is_regular.then_some(())?;
                    continue;
                }
                _ => return None,
            };
            if !byte.is_ascii_digit() {
                whole_part_end.get_or_insert(length);
            }
            *plain.get_mut(length)? = byte;
            length += 1;
        }
        if last_group.is_some_and(|(_, at)| whole_part_end.unwrap_or(length) != at + 3) {
            return None;
        }
        Some(sign * str::from_utf8(&plain[..length]).ok()?.parse::<f64>().ok()?)
    }
}

/// Also reads the typographic minus, and accountants' `(12)` and `12-`.
fn split_sign(text: &str) -> (f64, &str) {
    let negative = text
        .strip_prefix(['-', '\u{2212}', '\u{ff0d}'])
        .or_else(|| text.strip_suffix('-'))
        .or_else(|| text.strip_prefix('(')?.strip_suffix(')'));
    match negative {
        Some(magnitude) => (-1.0, magnitude),
        None => (1.0, text.strip_prefix('+').unwrap_or(text)),
    }
}

fn is_spacer(symbol: char) -> bool {
    matches!(symbol, ' ' | '\u{a0}' | '\u{2009}' | '\u{202f}' | '\'' | '\u{2019}')
}

/// Maps the full-width forms that East Asian keyboards type to ASCII.
fn narrow(symbol: char) -> char {
    match symbol {
        '\u{ff01}'..='\u{ff5e}' => char::from((u32::from(symbol) - 0xfee0) as u8),
        _ => symbol,
    }
}
