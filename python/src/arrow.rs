//! Frames that come through Arrow's C stream interface, as those of Polars and PyArrow do.

use crate::call::without_gil;
use crate::errors::exception;
use arrow_array::cast::AsArray;
use arrow_array::ffi_stream::{FFI_ArrowArrayStream, RecordBatchStreamReader};
use arrow_array::types::*;
use arrow_array::{
    Array, ArrayRef, ArrowPrimitiveType, PrimitiveArray, RecordBatch, RecordBatchReader,
    downcast_integer, downcast_integer_array, downcast_temporal_array,
};
use arrow_schema::{ArrowError, DataType, IntervalUnit, TimeUnit};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;
use quotient_cli::{Column, ErrorKind, Number};
use std::borrow::Cow;

type Texts<'a> = Box<dyn Iterator<Item = Cow<'a, str>> + 'a>;

/// Each column, with its name.
pub(crate) fn columns(capsule: &Bound<'_, PyCapsule>) -> PyResult<Vec<(String, Column)>> {
    let py = capsule.py();
    let refusal = |why: &str| exception(py, Some(ErrorKind::Input), why);
    let pointer = capsule.pointer_checked(Some(c"arrow_array_stream"))?;
    // SAFETY: by Arrow's PyCapsule interface, a capsule of this name holds a valid stream, which its
    // consumer may move out. `from_raw` leaves a released one behind, for the capsule's destructor.
    let stream = unsafe { FFI_ArrowArrayStream::from_raw(pointer.as_ptr().cast()) };
    let read = without_gil(py, || {
        Ok(RecordBatchStreamReader::try_new(stream).and_then(|reader| {
            let schema = reader.schema();
            Ok((schema, reader.collect::<Result<Vec<RecordBatch>, ArrowError>>()?))
        }))
    })?;
    let (schema, batches) =
        read.map_err(|why| refusal(&format!("the frame cannot be read: {why}")))?;
    // pandas' own frames come without their index, so their tables do too, unless it has a name.
    let mut columns = Vec::new();
    for (place, field) in schema
        .fields()
        .iter()
        .enumerate()
        .filter(|(_, it)| !it.name().starts_with("__index_level_"))
    {
        py.check_signals()?;
        let chunks = Vec::from_iter(batches.iter().map(|batch| batch.column(place)));
        let column = without_gil(py, || Ok(column(field.name(), field.data_type(), &chunks)))?
            .ok_or_else(|| {
                refusal(&format!(
                    "the column {:?} has the type {}, which cannot be read; drop or cast it",
                    field.name(),
                    field.data_type()
                ))
            })?;
        columns.push((field.name().clone(), column));
    }
    Ok(columns)
}

fn column(name: &str, kind: &DataType, chunks: &[&ArrayRef]) -> Option<Column> {
    macro_rules! integers {
        ($integer:ty) => {
            numbers::<$integer, _>(name, chunks, |value| value)
        };
    }
    Some(downcast_integer! {
            kind => (integers),
            DataType::Float16 => numbers::<Float16Type, _>(name, chunks, f32::from),
            DataType::Float32 => numbers::<Float32Type, _>(name, chunks, |value| value),
            DataType::Float64 => numbers::<Float64Type, _>(name, chunks, |value| value),
            DataType::Duration(_) | DataType::Interval(_) => Column::numbers_with_gaps(name, chunks.iter().flat_map(|chunk| seconds(chunk.as_ref()))),
    _ => {
                let texts = chunks.iter().map(|chunk| texts(chunk.as_ref())).collect::<Option<Vec<_>>>()?;
                Column::text(name, texts.into_iter().flatten())
            }
        })
}

fn numbers<T: ArrowPrimitiveType, N: Number>(
    name: &str,
    chunks: &[&ArrayRef],
    convert: fn(T::Native) -> N,
) -> Column {
    let values = chunks.iter().flat_map(|chunk| chunk.as_primitive::<T>());
    Column::numbers_with_gaps(name, values.map(|value| value.map(convert)))
}

/// The seconds in each duration or interval, where a month is the Gregorian calendar's mean.
fn seconds(array: &dyn Array) -> Vec<Option<f64>> {
    const DAY: f64 = 86_400.0;
    const MONTH: f64 = 2_629_746.0;
    fn each<T: ArrowPrimitiveType>(
        array: &dyn Array,
        seconds: impl Fn(T::Native) -> f64,
    ) -> Vec<Option<f64>> {
        array.as_primitive::<T>().iter().map(|value| value.map(&seconds)).collect()
    }
    match array.data_type() {
        DataType::Duration(TimeUnit::Second) => each::<DurationSecondType>(array, |it| it as f64),
        DataType::Duration(TimeUnit::Millisecond) => {
            each::<DurationMillisecondType>(array, |it| it as f64 / 1e3)
        }
        DataType::Duration(TimeUnit::Microsecond) => {
            each::<DurationMicrosecondType>(array, |it| it as f64 / 1e6)
        }
        DataType::Duration(TimeUnit::Nanosecond) => {
            each::<DurationNanosecondType>(array, |it| it as f64 / 1e9)
        }
        DataType::Interval(IntervalUnit::YearMonth) => {
            each::<IntervalYearMonthType>(array, |it| f64::from(it) * MONTH)
        }
        DataType::Interval(IntervalUnit::DayTime) => each::<IntervalDayTimeType>(array, |it| {
            f64::from(it.days) * DAY + f64::from(it.milliseconds) / 1e3
        }),
        _ => each::<IntervalMonthDayNanoType>(array, |it| {
            f64::from(it.months) * MONTH + f64::from(it.days) * DAY + it.nanoseconds as f64 / 1e9
        }),
    }
}

/// A decimal without the zeros that its scale adds, which would keep it from matching an ID.
fn decimals<T: DecimalType>(array: &dyn Array) -> Texts<'_> {
    written(array, |row| {
        let text = array.as_primitive::<T>().value_as_string(row);
        match text.split_once('.').map(|(whole, fraction)| (whole, fraction.trim_end_matches('0')))
        {
            None => text,
            Some((whole, "")) => whole.into(),
            Some((whole, fraction)) => format!("{whole}.{fraction}"),
        }
    })
}

/// Each value as a CSV file would have it. `None` for a type that has no place in a table.
fn texts(array: &dyn Array) -> Option<Texts<'_>> {
    fn words<'a>(values: impl Iterator<Item = Option<&'a str>> + 'a) -> Texts<'a> {
        Box::new(values.map(|value| value.unwrap_or_default().into()))
    }
    Some(match array.data_type() {
        DataType::Utf8 => words(array.as_string::<i32>().iter()),
        DataType::LargeUtf8 => words(array.as_string::<i64>().iter()),
        DataType::Utf8View => words(array.as_string_view().iter()),
        DataType::Null => words(std::iter::repeat_n(None, array.len())),
        DataType::Boolean => words(
            array
                .as_boolean()
                .iter()
                .map(|value| value.map(|it| if it { "True" } else { "False" })),
        ),
        DataType::Decimal32(..) => decimals::<Decimal32Type>(array),
        DataType::Decimal64(..) => decimals::<Decimal64Type>(array),
        DataType::Decimal128(..) => decimals::<Decimal128Type>(array),
        DataType::Decimal256(..) => decimals::<Decimal256Type>(array),
        DataType::Duration(_) | DataType::Interval(_) => Box::new(
            seconds(array).into_iter().map(|it| it.map_or("".into(), |it| it.to_string().into())),
        ),
        DataType::Float32 => {
            written(array, |row| array.as_primitive::<Float32Type>().value(row).to_string())
        }
        DataType::Float64 => {
            written(array, |row| array.as_primitive::<Float64Type>().value(row).to_string())
        }
        DataType::Dictionary(..) => {
            let dictionary = array.as_any_dictionary();
            let values = Vec::from_iter(texts(dictionary.values())?);
            let keys =
                if values.is_empty() { vec![0; array.len()] } else { dictionary.normalized_keys() };
            let value = move |(row, key): (usize, usize)| {
                values.get(key).filter(|_| array.is_valid(row)).cloned().unwrap_or_default()
            };
            Box::new(keys.into_iter().enumerate().map(value))
        }
        kind if kind.is_integer() => downcast_integer_array!(
            array => written(array, |row| array.value(row).to_string()),
            _ => return None
        ),
        _ => downcast_temporal_array!(
            array => written(array, |row| moment(array, row)),
            _ => return None
        ),
    })
}

fn written<'a>(array: &'a dyn Array, write: impl Fn(usize) -> String + 'a) -> Texts<'a> {
    Box::new(
        (0..array.len())
            .map(move |row| if array.is_valid(row) { write(row).into() } else { "".into() }),
    )
}

/// A date with its time unless that is midnight, or else a time of day.
fn moment<T: arrow_array::types::ArrowTemporalType>(array: &PrimitiveArray<T>, row: usize) -> String
where
    i64: From<T::Native>,
{
    match (array.value_as_datetime(row), array.value_as_time(row)) {
        (Some(instant), _) => instant.to_string().trim_end_matches(" 00:00:00").into(),
        (None, time) => time.map_or(String::new(), |time| time.to_string()),
    }
}
