//! Numbers and lists as people read them.

pub(crate) use quotient_net::{printable, steers_terminal};

pub(crate) fn hex(bytes: &[u8]) -> String {
    base16ct::lower::encode_string(bytes)
}

pub(crate) fn bytes(count: u64) -> String {
    let power = (count.max(1).ilog10() / 3).min(5);
    let unit = ["B", "kB", "MB", "GB", "TB", "PB"][power as usize];
    format!("{:.*} {unit}", usize::from(power > 0), count as f64 / 1000f64.powi(power as i32))
}

pub(crate) fn duration(seconds: f64) -> String {
    match seconds {
        ..1.0 => format!("{:.0} ms", seconds * 1000.0),
        ..120.0 => format!("{seconds:.1} s"),
        ..7200.0 => format!("{:.1} min", seconds / 60.0),
        _ => format!("{:.1} h", seconds / 3600.0),
    }
}

/// "1 row", "2 rows".
pub(crate) fn count(count: usize, noun: &str) -> String {
    match count {
        1 => format!("1 {noun}"),
        _ if noun.ends_with('y') => format!("{count} {}ies", &noun[..noun.len() - 1]),
        _ => format!("{count} {noun}{}", if noun.ends_with('s') { "es" } else { "s" }),
    }
}

/// The first few items, and how many more there are.
pub(crate) fn some_of<T: AsRef<str>>(items: impl IntoIterator<Item = T>) -> String {
    listed(items, short)
}

/// The same for cells, IDs and classes. They go in double quotes, as in every message, since a log
/// leaves out what is in those.
pub(crate) fn some_cells<T: AsRef<str>>(cells: impl IntoIterator<Item = T>) -> String {
    listed(cells, |cell| format!("{:?}", short(cell)))
}

fn listed<T: AsRef<str>>(items: impl IntoIterator<Item = T>, show: fn(&str) -> String) -> String {
    let mut items = items.into_iter();
    let first: Vec<String> = items.by_ref().take(12).map(|item| show(item.as_ref())).collect();
    match items.count() {
        0 => first.join(", "),
        more => format!("{} and {more} more", first.join(", ")),
    }
}

/// Text from a file, fit for one line of a terminal.
pub(crate) fn short(text: &str) -> String {
    let start = text.chars().take(60).chain(text.chars().nth(60).map(|_| '…'));
    printable(&start.collect::<String>())
}

pub(crate) fn shape(shape: [usize; 3]) -> String {
    match shape {
        [1, 1, values] => values.to_string(),
        [height, width, channels] => format!("{height}x{width}x{channels}"),
    }
}

/// Enough of a hash or an id to tell it from others.
pub(crate) fn brief(hex: &str) -> String {
    hex.chars().take(12).collect()
}

pub(crate) fn percent(fraction: f64) -> String {
    format!("{:.2}%", 100.0 * fraction)
}

/// `word`, quoted if a shell would take it for anything else.
pub(crate) fn shell_word(word: &str) -> String {
    let is_plain = |letter: char| letter.is_alphanumeric() || "-_./:=,+@".contains(letter);
    if !word.is_empty() && word.chars().all(is_plain) {
        word.into()
    } else {
        format!("'{}'", word.replace('\'', r"'\''"))
    }
}

/// A word for a shell that has a cell in it, and so is in double quotes.
pub(crate) fn quoted_word(word: &str) -> String {
    let escaped =
        word.chars().flat_map(|it| "\"$`\\".contains(it).then_some('\\').into_iter().chain([it]));
    format!("\"{}\"", String::from_iter(escaped))
}

/// Lines of cells in columns, of which the first is set to the left and the others to the right.
pub(crate) fn table(rows: &[Vec<String>]) -> String {
    let width = |column: usize| {
        rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.chars().count()).max()
    };
    let widths = Vec::from_iter((0..).map_while(width));
    let line = |row: &Vec<String>| {
        let rest =
            row.iter().zip(&widths).skip(1).map(|(cell, &width)| format!("  {cell:>width$}"));
        format!("{:<2$}{}\n", row[0], String::from_iter(rest), widths[0])
    };
    rows.iter().map(line).collect()
}
