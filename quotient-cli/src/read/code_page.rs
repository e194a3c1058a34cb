//! Finds the encoding of a text.

use super::input::Input;
use super::lines::Lines;
use crate::{Result, text};
use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{EUC_KR, Encoding, GBK, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::collections::BTreeSet;

/// The code pages among which known words can decide.
const COMMON: [&str; 20] = [
    "windows-1252",
    "windows-1250",
    "windows-1251",
    "windows-1253",
    "windows-1254",
    "windows-1255",
    "windows-1256",
    "windows-1257",
    "windows-1258",
    "windows-874",
    "iso-8859-2",
    "iso-8859-5",
    "koi8-u",
    "ibm866",
    "macintosh",
    "gbk",
    "big5",
    "shift_jis",
    "euc-jp",
    "euc-kr",
];

/// What Western European text has beyond ASCII, in lower case.
const WESTERN: &str = "àáâãäåæçèéêëìíîïñòóôõöøùúûüÿßœšž€£¥°µ§±²×«»–—‘’“”„…·ªº¿¡©®™\u{a0}";

/// With fewer different words than this, the detector cannot tell one Latin code page from another.
const AMPLE_WORDS: usize = 30;
const MOST_WORDS: usize = 2000;
const LONGEST_WORD: usize = 200;

/// The encoding that `--encoding` names.
pub(super) fn named(name: &str) -> Result<&'static Encoding> {
    let lower = name.trim().to_ascii_lowercase();
    let label = match lower.replace(['-', '_', ' '], "").as_str() {
        "cp932" => "shift_jis",
        "cp936" => "gbk",
        "cp949" => "euc-kr",
        "cp950" => "big5",
        "cp874" => "windows-874",
        "latin1" => "latin1",
        "macroman" => "macintosh",
        "utf8sig" => "utf-8",
        _ => &lower,
    };
    let known = |label: &str| Encoding::for_label_no_replacement(label.as_bytes());
    known(label).or_else(|| known(&label.replace('_', "-"))).ok_or_else(|| {
        error!(Usage, "--encoding {:?} is not known; it takes names such as utf-8, utf-16, windows-1251, gbk and shift_jis", text::short(name))
    })
}

/// The byte order of UTF-16 text, from its mark or from the zero halves of ASCII characters.
pub(super) fn utf16(head: &[u8]) -> Option<&'static Encoding> {
    let units = head.as_chunks::<2>().0;
    let mostly_zero = |half: usize| {
        units.iter().filter(|unit| unit[half] == 0 && unit[1 - half] != 0).count() * 2 > units.len()
    };
    match head {
        [0xff, 0xfe, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] => Some(UTF_16BE),
        _ if mostly_zero(1) => Some(UTF_16LE),
        _ if mostly_zero(0) => Some(UTF_16BE),
        _ => None,
    }
}

/// The different words of a text that are not ASCII, as they are stored.
#[derive(Clone, Debug, Default)]
pub(super) struct Words(BTreeSet<Vec<u8>>);

impl Words {
    pub(super) fn of(input: &Input) -> Result<Self> {
        let mut lines = Lines::new(input.reader()?, UTF_8);
        let mut words = BTreeSet::new();
        while words.len() < MOST_WORDS
            && let Some(line) = lines.read_undecoded()?
        {
            // No code page uses these bytes within a character.
            let found = line.split(|byte| b",;\t \"'".contains(byte));
            let found = found.filter(|word| !word.is_ascii() && word.len() <= LONGEST_WORD);
            words.extend(found.take(MOST_WORDS).map(<[u8]>::to_vec));
        }
        Ok(Self(words))
    }

    /// The likeliest code page of a text that is not UTF-8.
    pub(super) fn guess(&self) -> &'static Encoding {
        let is_utf8 = |word: &&Vec<u8>| str::from_utf8(word).is_ok();
        let is_mixed = 2 * self.0.iter().filter(is_utf8).count() >= self.0.len();
        let looks_western = self.0.iter().all(|word| is_utf8(&word) || is_western(word));
        if is_mixed && (looks_western || self.0.len() >= AMPLE_WORDS)
            || looks_western && self.0.len() < AMPLE_WORDS
        {
            return WINDOWS_1252;
        }
        let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
        for word in &self.0 {
            detector.feed(word, false);
            detector.feed(b" ", false);
        }
        detector.feed(b"", true);
        let guessed = detector.guess(None, Utf8Detection::Deny);
        // Western is also the detector's answer where it has too little to go by.
        self.two_byte_page().filter(|_| guessed == WINDOWS_1252).unwrap_or(guessed)
    }

    /// Chinese or Korean, if every word is made of the commonest characters of that.
    fn two_byte_page(&self) -> Option<&'static Encoding> {
        /// Korean has fewer first bytes. So many Chinese characters seldom keep to those.
        const TELLING: usize = 8;
        let mut firsts = Vec::new();
        for run in self.0.iter().flat_map(|word| word.split(u8::is_ascii)) {
            let (pairs, []) = run.as_chunks() else { return None };
            for pair in pairs {
                let [first @ 0xb0..=0xd7, 0xa1..=0xfe] = *pair else { return None };
                firsts.push(first);
            }
        }
        let has_bare_word = self.0.iter().any(|word| !word.iter().any(u8::is_ascii));
        has_bare_word.then(|| {
            if firsts.len() >= TELLING && firsts.iter().all(|&it| it <= 0xc8) {
                EUC_KR
            } else {
                GBK
            }
        })
    }

    /// A code page in which more of the words are known than in the `guessed` one.
    pub(super) fn better_than(
        &self,
        guessed: &'static Encoding,
        is_known: impl Fn(&str) -> bool,
    ) -> Option<&'static Encoding> {
        let known_in = |encoding: &'static Encoding| {
            let decoded = |word| encoding.decode_without_bom_handling_and_without_replacement(word);
            let words: Option<Vec<_>> = self.0.iter().map(|word| decoded(word)).collect();
            words.iter().flatten().filter(|word| is_known(word)).count()
        };
        let others = COMMON.iter().rev().filter_map(|name| Encoding::for_label(name.as_bytes()));
        // Of equals, the last is taken.
        others.chain([guessed]).max_by_key(|&it| known_in(it)).filter(|&best| best != guessed)
    }
}

fn is_western(word: &[u8]) -> bool {
    let text = WINDOWS_1252.decode_without_bom_handling(word).0.to_lowercase();
    // Western words never have more accented letters than this in a row, and few have no others.
    (word.len() < 2 || word.iter().any(u8::is_ascii) || !text.chars().any(char::is_alphabetic))
        && word.split(u8::is_ascii).all(|run| run.len() <= 3)
        && text.chars().all(|letter| letter.is_ascii() || WESTERN.contains(letter))
}
