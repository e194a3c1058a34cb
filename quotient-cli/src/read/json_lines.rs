//! JSON Lines: an object on each line. A nested field is `outer.inner`, and a list's are `name_0` and on.

use super::keyed::{Field, Syntax, Visit};
use crate::{Error, Result};
use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};
use std::borrow::Cow;

#[derive(Debug)]
struct JsonLines;

pub(super) fn recognize(lines: &[String]) -> Result<Option<Box<dyn Syntax>>> {
    let Some(first) = lines.first() else { return Ok(None) };
    let start = String::from_iter(
        lines.iter().flat_map(|line| line.chars()).filter(|it| !it.is_whitespace()).take(3),
    );
    ensure!(
        start != "[{\"" && !(first == "{" && start.starts_with("{\"")),
        Input,
        "this is one JSON document; save it as JSON Lines, with an object on each line, as pandas does with orient=\"records\" and lines=True"
    );
    Ok((start.starts_with("{\"") || first == "{}").then(|| Box::new(JsonLines) as _))
}

/// Python writes `NaN` and `Infinity`, which JSON lacks. They become null.
fn with_nulls(line: &str) -> Cow<'_, str> {
    const WORDS: [&str; 3] = ["NaN", "-Infinity", "Infinity"];
    if !line.contains("NaN") && !line.contains("Infinity") {
        return line.into();
    }
    let (mut mended, mut rest, mut in_text) = (String::new(), line, false);
    while let Some(letter) = rest.chars().next() {
        if let Some(after) =
            WORDS.iter().find_map(|word| rest.strip_prefix(word)).filter(|_| !in_text)
        {
            mended.push_str("null");
            rest = after;
            continue;
        }
        in_text ^= letter == '"';
        let length = rest.chars().take(1 + usize::from(letter == '\\')).map(char::len_utf8).sum();
        mended.push_str(&rest[..length]);
        rest = &rest[length..];
    }
    mended.into()
}

impl Syntax for JsonLines {
    fn split(&self, line: &str, visit: Visit<'_>) -> Result<()> {
        ensure!(line.starts_with('{'), Input, "this is no JSON object, as the first line is");
        let (line, mut walk) =
            (with_nulls(line), Walk { name: String::new(), visit, refusal: None });
        let mut parser = serde_json::Deserializer::from_str(&line);
        walk.deserialize(&mut parser).and_then(|()| parser.end()).map_err(|why| {
            walk.refusal.take().unwrap_or_else(|| {
                error!(Input, "the JSON is damaged or cut off at character {}", why.column())
            })
        })
    }
}

/// Goes through a value in the order of its text, which a parsed map would lose.
struct Walk<'v> {
    /// That of the value at hand.
    name: String,
    visit: Visit<'v>,
    refusal: Option<Error>,
}

impl Walk<'_> {
    fn take<E: de::Error>(&mut self, field: Field<'_>) -> Result<(), E> {
        (self.visit)(&self.name, field).map_err(|why| {
            self.refusal = Some(why);
            E::custom("refused")
        })
    }

    /// A whole number that is too long for a float stays text, since an ID needs all its digits.
    fn take_whole<E: de::Error>(&mut self, number: i128) -> Result<(), E> {
        match number.unsigned_abs() >> f64::MANTISSA_DIGITS {
            0 => self.take(Field::Number(number as f64)),
            _ => self.take(Field::Text(&number.to_string())),
        }
    }
}

impl<'de> DeserializeSeed<'de> for &mut Walk<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, parser: D) -> Result<(), D::Error> {
        parser.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for &mut Walk<'_> {
    type Value = ();

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("any value")
    }

    fn visit_unit<E: de::Error>(self) -> Result<(), E> {
        self.take(Field::Text(""))
    }

    fn visit_bool<E: de::Error>(self, value: bool) -> Result<(), E> {
        self.take(Field::Text(if value { "true" } else { "false" }))
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<(), E> {
        self.take_whole(value.into())
    }

    fn visit_u64<E: de::Error>(self, value: u64) -> Result<(), E> {
        self.take_whole(value.into())
    }

    fn visit_f64<E: de::Error>(self, value: f64) -> Result<(), E> {
        self.take(Field::Number(value))
    }

    fn visit_str<E: de::Error>(self, value: &str) -> Result<(), E> {
        self.take(Field::Text(value))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        let own = self.name.len();
        for index in 0.. {
            self.name.push_str(&format!("_{index}"));
            let item = items.next_element_seed(&mut *self)?;
            self.name.truncate(own);
            if item.is_none() {
                break;
            }
        }
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<(), A::Error> {
        let own = self.name.len();
        while let Some(key) = entries.next_key::<String>()? {
            self.name.extend([if own == 0 { "" } else { "." }, &key]);
            entries.next_value_seed(&mut *self)?;
            self.name.truncate(own);
        }
        Ok(())
    }
}
