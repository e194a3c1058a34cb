//! Text for messages. What someone else wrote must not steer our terminal.

/// `text` as one line that a terminal only shows.
///
/// Line ends and tabs become spaces. Other control characters, and those that change the direction
/// of writing, become U+FFFD.
pub fn printable(text: &str) -> String {
    let shown = |letter: char| match letter {
        _ if !steers_terminal(letter) => letter,
        _ if letter.is_whitespace() => ' ',
        _ => char::REPLACEMENT_CHARACTER,
    };
    text.chars().map(shown).collect()
}

/// Whether [`printable`] replaces `letter`.
pub fn steers_terminal(letter: char) -> bool {
    let ends_line = matches!(letter, '\u{2028}' | '\u{2029}');
    let is_bidi_control = matches!(
        letter,
        '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}'
    );
    letter.is_control() || ends_line || is_bidi_control
}

/// A time for a message. What is left of a wait is never quite a round number, so it is rounded.
pub(crate) fn seconds(time: std::time::Duration) -> f64 {
    let unit = if time.as_millis() < 900 { 100.0 } else { 10.0 };
    (time.as_secs_f64() * unit).round() / unit
}

#[cfg(test)]
mod tests {
    use super::printable;

    #[test]
    fn times_are_rounded() {
        let micros = [9_999_999, 20_000, 1_500_000, 3_599_999_000];
        let shown =
            micros.map(|it| super::seconds(std::time::Duration::from_micros(it)).to_string());
        assert_eq!(shown, ["10", "0.02", "1.5", "3600"]);
    }

    #[test]
    fn controls_go_and_every_script_stays() {
        assert_eq!(printable("a\r\nb\tc\u{85}d\u{2028}e"), "a  b c d e");
        assert_eq!(printable("\x1b\x7f\u{9b}\u{202e}\u{2067}\u{200f}"), "\u{fffd}".repeat(6));
        let names = "Größe 年齢 גיל می\u{200c}خواهم";
        assert_eq!(printable(names), names);
    }
}
