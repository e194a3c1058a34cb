//! What pandas and Arrow add to a Parquet file's metadata: a frame's index, and which integers are
//! durations.

use base64ct::{Base64, Encoding};
use parquet::file::metadata::ParquetMetaData;
use polars_arrow_format::ipc::planus::ReadAsRoot;
use polars_arrow_format::ipc::{FieldRef, MessageHeaderRef, MessageRef, TimeUnit, TypeRef};
use serde_json::Value;
use std::collections::{HashMap, HashSet};

/// The fields of an Arrow schema may all be one, which then has itself for a child.
const MOST_FIELDS: usize = 200_000;
const MOST_PATH_BYTES: usize = 500;

fn entry<'a>(metadata: &'a ParquetMetaData, key: &str) -> Option<&'a str> {
    let mut entries = metadata.file_metadata().key_value_metadata()?.iter();
    entries.find(|entry| entry.key == key)?.value.as_deref()
}

/// A pandas frame's index.
#[derive(Default)]
pub(super) struct Index {
    /// The columns that hold it.
    pub(super) stored: HashSet<String>,
    /// If it is a range with a name, which has no column: that name, its start and its step.
    pub(super) range: Option<(String, i64, i64)>,
}

impl Index {
    pub(super) fn of(metadata: &ParquetMetaData, rows: u64) -> Self {
        let frame: Value = entry(metadata, "pandas")
            .and_then(|json| serde_json::from_str(json).ok())
            .unwrap_or_default();
        let levels = frame["index_columns"].as_array().map_or(&[][..], Vec::as_slice);
        let range = |level: &Value| {
            let [start, stop, step] =
                [level["start"].as_i64()?, level["stop"].as_i64()?, level["step"].as_i64()?];
            // Other tools keep the metadata when they drop rows.
            let beyond = i128::from(start) + i128::from(step) * i128::from(rows) - i128::from(stop);
            let is_whole =
                (0..i128::from(step).abs()).contains(&(beyond * i128::from(step.signum())));
            is_whole.then_some((level["name"].as_str()?.to_owned(), start, step))
        };
        Self {
            stored: levels.iter().filter_map(|name| Some(name.as_str()?.to_owned())).collect(),
            range: levels.iter().find_map(range),
        }
    }
}

/// For the path of each column of durations, how many of its units make a second.
pub(super) fn durations(metadata: &ParquetMetaData) -> HashMap<String, f64> {
    let bytes = entry(metadata, "ARROW:schema")
        .and_then(|it| Base64::decode_vec(it).ok())
        .unwrap_or_default();
    // The message follows its length, and in later versions a marker before that.
    let message =
        bytes.get(if bytes.starts_with(&[0xff; 4]) { 8 } else { 4 }..).unwrap_or_default();
    let mut found = HashMap::new();
    let Ok(Some(MessageHeaderRef::Schema(schema))) =
        MessageRef::read_as_root(message).and_then(|it| it.header())
    else {
        return found;
    };
    let fields = schema.fields().ok().flatten().into_iter().flatten().take(MOST_FIELDS).flatten();
    let mut open: Vec<(String, FieldRef<'_>)> =
        fields.map(|field| (String::new(), field)).collect();
    let mut left = MOST_FIELDS - open.len();
    while let Some((parent, field)) = open.pop() {
        let Some(name) =
            field.name().ok().flatten().filter(|it| parent.len() + it.len() <= MOST_PATH_BYTES)
        else {
            continue;
        };
        match field.type_() {
            Ok(Some(TypeRef::Duration(duration))) => {
                let in_a_second = match duration.unit() {
                    Ok(TimeUnit::Second) => 1.0,
                    Ok(TimeUnit::Millisecond) => 1e3,
                    Ok(TimeUnit::Microsecond) => 1e6,
                    Ok(TimeUnit::Nanosecond) => 1e9,
                    Err(_) => continue,
                };
                found.insert(parent + name, in_a_second);
            }
            Ok(Some(TypeRef::Struct(_))) => {
                for child in field.children().ok().flatten().into_iter().flatten().take(left) {
                    left -= 1;
                    open.extend(child.ok().map(|child| (format!("{parent}{name}."), child)));
                }
            }
            _ => {}
        }
    }
    found
}
