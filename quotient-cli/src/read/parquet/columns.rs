//! A Parquet column's values, as the numbers and text that they stand for.

use super::decimal::{digits_of, push_scaled};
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
/// The mean of the Gregorian calendar.
const SECONDS_IN_A_MONTH: f64 = 2_629_746.0;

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
    /// A length of time, of which so many units make a second.
    Duration(f64),
    /// Months, days and milliseconds.
    Interval,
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
            (_, Older::INTERVAL) => Self::Interval,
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
            Self::Decimal(scale) if scale != 0 => push_scaled(cells, &value.to_string(), scale),
            Self::Duration(in_a_second) => cells.push_float(value as f64 / in_a_second),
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
            (Self::Decimal(scale), _) => match digits_of(bytes) {
                Some(digits) => push_scaled(cells, &digits, scale),
                None => cells.push_missing(),
            },
            (Self::Interval, _) if bytes.len() == 12 => {
                let units = bytes.as_chunks().0.iter().zip([SECONDS_IN_A_MONTH, 86_400.0, 0.001]);
                cells.push_float(
                    units.map(|(&count, unit)| f64::from(u32::from_le_bytes(count)) * unit).sum(),
                );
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
    /// The number of values in each list, if it has lists.
    list: Option<usize>,
}

impl ColumnStream {
    pub(super) fn new(
        column: ColumnDescPtr,
        meaning: Meaning,
        list: Option<usize>,
        pages: Box<dyn PageReader>,
    ) -> Self {
        Self {
            present: column.max_def_level(),
            reader: get_column_reader(column, pages),
            meaning,
            list,
        }
    }

    /// The number of values in each of the next `rows` lists. One that is null or empty counts as 0, and
    /// so does one with a single null.
    pub(super) fn lengths(&mut self, rows: usize) -> Result<Vec<usize>> {
        use ColumnReader::*;
        let (levels, repeats) = match &mut self.reader {
            BoolColumnReader(reader) => records(reader, rows).map(|it| (it.1, it.2)),
            Int32ColumnReader(reader) => records(reader, rows).map(|it| (it.1, it.2)),
            Int64ColumnReader(reader) => records(reader, rows).map(|it| (it.1, it.2)),
            FloatColumnReader(reader) => records(reader, rows).map(|it| (it.1, it.2)),
            DoubleColumnReader(reader) => records(reader, rows).map(|it| (it.1, it.2)),
            _ => bail!(Input, "{DAMAGED}"),
        }?;
        let cells = Vec::from_iter(levels.into_iter().zip(repeats));
        let length = |list: &[(i16, i16)]| {
            if matches!(list, [(level, _)] if *level < self.present) { 0 } else { list.len() }
        };
        Ok(cells.chunk_by(|_, next| next.1 > 0).map(length).collect())
    }

    /// The next `rows` values, for each place in a list. Their text is taken from the `room` for it.
    pub(super) fn read(&mut self, rows: usize, room: &mut u64) -> Result<Vec<Cells>> {
        use ColumnReader::*;
        let meaning = self.meaning;
        let batch = BatchReader { rows, present: self.present, list: self.list, room };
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
    list: Option<usize>,
    room: &'a mut u64,
}

impl BatchReader<'_> {
    fn read<T: DataType>(
        self,
        reader: &mut ColumnReaderImpl<T>,
        push: impl Fn(&mut Cells, &T::T),
    ) -> Result<Vec<Cells>> {
        let (values, mut levels, repeats) = records(reader, self.rows)?;
        if self.list.is_none() {
            levels.resize(self.rows, self.present);
        }
        let (mut values, mut all) = (values.iter(), vec![Cells::default(); self.list.unwrap_or(1)]);
        let (mut row, mut place) = (0, 0);
        for (at, level) in levels.into_iter().enumerate() {
            (row, place) = if repeats.get(at).is_some_and(|&it| it > 0) {
                (row, place + 1)
            } else {
                (row + 1, 0)
            };
            let cells =
                all.get_mut(place).filter(|_| row > 0).ok_or_else(|| error!(Input, "{DAMAGED}"))?;
            cells.pad_to(row - 1);
            let before = cells.text_len();
            match (level == self.present).then(|| values.next()).flatten() {
                Some(value) => push(cells, value),
                None => cells.push_missing(),
            }
            let text = cells.text_len() - before;
            ensure!(
                text <= MAX_LINE_BYTES,
                Input,
                "a value is longer than the limit of {} MiB",
                MAX_LINE_BYTES >> 20
            );
            *self.room =
                self.room.checked_sub(text as u64).ok_or_else(|| over_limit(*self.room))?;
        }
        Ok(all)
    }
}

/// The values of the next `rows`, their definition levels, and any levels of repetition.
#[expect(clippy::type_complexity, reason = "they are the crate's three buffers")]
fn records<T: DataType>(
    reader: &mut ColumnReaderImpl<T>,
    rows: usize,
) -> Result<(Vec<T::T>, Vec<i16>, Vec<i16>)> {
    let (mut values, mut levels, mut repeats) = (Vec::new(), Vec::new(), Vec::new());
    let (read, ..) =
        reader.read_records(rows, Some(&mut levels), Some(&mut repeats), &mut values)?;
    ensure!(read == rows, Input, "{DAMAGED}");
    Ok((values, levels, repeats))
}
