//! A Parquet column's values, as the numbers and text that they stand for.

use super::refusal::{DAMAGED, over_limit};
use crate::Result;
use crate::read::cells::Cells;
use crate::read::limits::MAX_LINE_BYTES;
use chrono::{DateTime, NaiveTime};
use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type};
use parquet::column::page::PageReader;
use parquet::column::reader::{ColumnReader, ColumnReaderImpl, get_column_reader};
use parquet::data_type::DataType;
use parquet::schema::types::{ColumnDescPtr, ColumnDescriptor};

const NANOSECONDS: i128 = 1_000_000_000;
const DAY: i128 = 86_400 * NANOSECONDS;

/// What a column's stored integers or bytes stand for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Meaning {
    /// What the stored type says: a signed integer, a float or a boolean.
    Plain,
    Unsigned,
    /// A decimal with this many digits after the point.
    Decimal(i32),
    /// The time since 1970, in units of this many nanoseconds.
    Instant(i128),
    /// The time since midnight, in units of this many nanoseconds.
    Time(i128),
    Half,
    Uuid,
    Text,
}

impl Meaning {
    pub(super) fn of(column: &ColumnDescriptor) -> Self {
        use ConvertedType as Older;
        let nanoseconds = |unit: &TimeUnit| match unit {
            TimeUnit::MILLIS => 1_000_000,
            TimeUnit::MICROS => 1000,
            TimeUnit::NANOS => 1,
        };
        match (column.logical_type_ref(), column.converted_type()) {
            (Some(LogicalType::Timestamp(stamp)), _) => Self::Instant(nanoseconds(&stamp.unit)),
            (Some(LogicalType::Time(time)), _) => Self::Time(nanoseconds(&time.unit)),
            (Some(LogicalType::Float16), _) => Self::Half,
            (Some(LogicalType::Uuid), _) => Self::Uuid,
            (_, Older::DECIMAL) => Self::Decimal(column.type_scale()),
            (_, Older::DATE) => Self::Instant(DAY),
            (_, Older::TIMESTAMP_MILLIS) => Self::Instant(1_000_000),
            (_, Older::TIMESTAMP_MICROS) => Self::Instant(1000),
            (_, Older::TIME_MILLIS) => Self::Time(1_000_000),
            (_, Older::TIME_MICROS) => Self::Time(1000),
            (_, Older::UINT_8 | Older::UINT_16 | Older::UINT_32 | Older::UINT_64) => Self::Unsigned,
            _ => match column.physical_type() {
                Type::INT96 => Self::Instant(1),
                Type::BYTE_ARRAY | Type::FIXED_LEN_BYTE_ARRAY => Self::Text,
                _ => Self::Plain,
            },
        }
    }

    #[inline]
    fn push_integer(self, cells: &mut Cells, value: i128) {
        match self {
            Self::Decimal(scale) if scale != 0 => {
                let scientific = format!("{value}e{}", -i64::from(scale));
                cells.push_float(scientific.parse().unwrap_or(f64::NAN));
            }
            Self::Instant(unit) => push_instant(cells, value * unit),
            Self::Time(unit) => {
                let seconds = ((value * unit).rem_euclid(DAY) / NANOSECONDS) as u32;
                let time = NaiveTime::from_num_seconds_from_midnight_opt(seconds, 0);
                cells.push_shown(time.unwrap_or_default());
            }
            _ => cells.push_integer(value),
        }
    }

    fn push_bytes(self, cells: &mut Cells, bytes: &[u8]) {
        match (self, bytes) {
            (Self::Decimal(_), [first, ..]) => {
                // Two's complement, with the highest byte first. 38 digits always fit.
                let sign = -i128::from(first >> 7);
                let value = bytes.iter().fold(sign, |value, &byte| value << 8 | i128::from(byte));
                self.push_integer(cells, value);
            }
            (Self::Half, &[low, high]) => {
                cells.push_single(half::f16::from_le_bytes([low, high]).into())
            }
            (Self::Uuid, _) if bytes.len() == 16 => {
                let groups =
                    [0..4, 4..6, 6..8, 8..10, 10..16].map(|group| crate::text::hex(&bytes[group]));
                cells.push_text(&groups.join("-"));
            }
            _ => match str::from_utf8(bytes) {
                Ok(text) => cells.push_text(text),
                Err(_) => cells.push_text(&crate::text::hex(bytes)),
            },
        }
    }
}

/// As `2024-01-31`, with the time after it unless that is midnight.
fn push_instant(cells: &mut Cells, nanoseconds: i128) {
    let seconds = i64::try_from(nanoseconds.div_euclid(NANOSECONDS)).ok();
    let fraction = nanoseconds.rem_euclid(NANOSECONDS) as u32;
    match seconds.and_then(|seconds| DateTime::from_timestamp(seconds, fraction)) {
        Some(instant) if nanoseconds % DAY == 0 => cells.push_shown(instant.date_naive()),
        Some(instant) => cells.push_shown(instant.naive_utc()),
        None => cells.push_missing(),
    }
}

/// One column of one row group.
pub(super) struct ColumnStream {
    reader: ColumnReader,
    meaning: Meaning,
    /// The definition level of a value that is not null.
    present: i16,
}

impl ColumnStream {
    pub(super) fn new(column: ColumnDescPtr, meaning: Meaning, pages: Box<dyn PageReader>) -> Self {
        Self { present: column.max_def_level(), reader: get_column_reader(column, pages), meaning }
    }

    /// The next `rows` values. Their text is taken from the `room` for it.
    pub(super) fn read(&mut self, rows: usize, room: &mut u64) -> Result<Cells> {
        use ColumnReader::*;
        let meaning = self.meaning;
        let batch = BatchReader { rows, present: self.present, room };
        let is_unsigned = meaning == Meaning::Unsigned;
        match &mut self.reader {
            BoolColumnReader(reader) => batch.read(reader, |cells, value| cells.push_shown(value)),
            Int32ColumnReader(reader) => batch.read(reader, |cells, &value| {
                let value = if is_unsigned { (value as u32).into() } else { value.into() };
                meaning.push_integer(cells, value)
            }),
            Int64ColumnReader(reader) => batch.read(reader, |cells, &value| {
                let value = if is_unsigned { (value as u64).into() } else { value.into() };
                meaning.push_integer(cells, value)
            }),
            Int96ColumnReader(reader) => batch.read(reader, |cells, value| {
                const JULIAN_DAY_OF_1970: i128 = 2_440_588;
                let [low, high, day] = [0, 1, 2].map(|word| i128::from(value.data()[word]));
                push_instant(cells, (day - JULIAN_DAY_OF_1970) * DAY + (high << 32 | low));
            }),
            FloatColumnReader(reader) => {
                batch.read(reader, |cells, &value| cells.push_single(value))
            }
            DoubleColumnReader(reader) => {
                batch.read(reader, |cells, &value| cells.push_float(value))
            }
            ByteArrayColumnReader(reader) => {
                batch.read(reader, |cells, value| meaning.push_bytes(cells, value.data()))
            }
            FixedLenByteArrayColumnReader(reader) => {
                batch.read(reader, |cells, value| meaning.push_bytes(cells, value.data()))
            }
        }
    }
}

struct BatchReader<'a> {
    rows: usize,
    present: i16,
    room: &'a mut u64,
}

impl BatchReader<'_> {
    fn read<T: DataType>(
        self,
        reader: &mut ColumnReaderImpl<T>,
        push: impl Fn(&mut Cells, &T::T),
    ) -> Result<Cells> {
        let mut levels = Vec::new();
        let mut values = Vec::new();
        let (rows, ..) = reader.read_records(self.rows, Some(&mut levels), None, &mut values)?;
        ensure!(rows == self.rows, Input, "{DAMAGED}");
        levels.resize(rows, self.present);
        let mut values = values.iter();
        let mut cells = Cells::default();
        for level in levels {
            let before = cells.text_len();
            match (level == self.present).then(|| values.next()).flatten() {
                Some(value) => push(&mut cells, value),
                None => cells.push_missing(),
            }
            ensure!(
                cells.text_len() - before <= MAX_LINE_BYTES,
                Input,
                "a value is longer than the limit of {} MiB",
                MAX_LINE_BYTES >> 20
            );
            ensure!(cells.text_len() as u64 <= *self.room, over_limit(*self.room));
        }
        *self.room -= cells.text_len() as u64;
        Ok(cells)
    }
}
