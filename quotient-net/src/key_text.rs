//! A key as one line: its kind, a version, 32 bytes in hex, and a checksum of those three.

use crate::NetError;
use ring::digest::{Context, SHA256};
use zeroize::Zeroizing;

const VERSION: u32 = 1;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Secret,
    Public,
}

impl Kind {
    fn name(self) -> &'static str {
        match self {
            Self::Secret => "secret",
            Self::Public => "public",
        }
    }

    fn label(self) -> String {
        format!("quotient-{}-key", self.name())
    }
}

/// The first 8 bytes, in hex, of the SHA-256 of the line's start and the key's bytes.
pub(crate) fn checksum(kind: Kind, key: &[u8; 32]) -> String {
    let mut hash = Context::new(&SHA256);
    hash.update(format!("{} {VERSION} ", kind.label()).as_bytes());
    hash.update(key);
    base16ct::lower::encode_string(&hash.finish().as_ref()[..8])
}

pub(crate) fn write(kind: Kind, key: &[u8; 32]) -> String {
    // Growing would leave a copy of a secret behind.
    let mut text = String::with_capacity(128);
    text.push_str(&format!("{} {VERSION} ", kind.label()));
    text.push_str(&Zeroizing::new(base16ct::lower::encode_string(key)));
    text.push_str(&format!(" {}\n", checksum(kind, key)));
    text
}

/// No error quotes `text`, which may be a secret whatever `kind` is.
pub(crate) fn read(kind: Kind, text: &str) -> Result<Zeroizing<[u8; 32]>, NetError> {
    let name = kind.name();
    let mut words =
        text.split(|c: char| c.is_whitespace() || c == '\u{feff}').filter(|word| !word.is_empty());
    let label = words.next().unwrap_or_default();
    let refuse = |why: String| Err(NetError::Key(why));
    let Some(given) = [Kind::Secret, Kind::Public].into_iter().find(|kind| kind.label() == label)
    else {
        let start = kind.label();
        return refuse(format!("this is not a Quotient {name} key, which starts with `{start}`"));
    };
    if given != kind {
        return refuse(format!("this is a {} key, but a {name} key is needed", given.name()));
    }
    let damaged =
        || NetError::Key(format!("this {name} key is damaged: it was cut off or changed"));
    match words.next().and_then(|word| word.parse::<u32>().ok()) {
        Some(VERSION) => {}
        Some(version) if version > VERSION => {
            return refuse(format!(
                "this {name} key is of a newer version than this program reads: upgrade Quotient"
            ));
        }
        _ => return Err(damaged()),
    }
    let digits = words.next().filter(|word| word.len() == 64).ok_or_else(damaged)?;
    let mut key = Zeroizing::new([0; 32]);
    base16ct::mixed::decode(digits, &mut *key).map_err(|_| damaged())?;
    let intact = words.next().is_some_and(|sum| sum.eq_ignore_ascii_case(&checksum(kind, &key)));
    if intact && words.next().is_none() { Ok(key) } else { Err(damaged()) }
}
