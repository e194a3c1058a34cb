//! Text that someone else wrote must not steer our terminal.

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

#[cfg(test)]
mod tests {
    use super::printable;

    #[test]
    fn controls_go_and_every_script_stays() {
        assert_eq!(printable("a\r\nb\tc\u{85}d\u{2028}e"), "a  b c d e");
        assert_eq!(printable("\x1b\x7f\u{9b}\u{202e}\u{2067}\u{200f}"), "\u{fffd}".repeat(6));
        let names = "Größe 年齢 גיל می\u{200c}خواهم";
        assert_eq!(printable(names), names);
    }
}
