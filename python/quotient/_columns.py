"""One column of NumPy or pandas, as numbers or as words."""

import datetime
import decimal
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native


@dataclass
class Coded:
    """A column as its different values, and each row's place among them. A missing value has -1."""

    codes: NDArray[np.int64]
    values: list[Any]

    @classmethod
    def of(cls, column: Any) -> "Coded":
        try:
            if hasattr(column, "factorize"):
                codes, values = column.factorize()
            elif column.dtype != object:
                values, codes = np.unique(column, return_inverse=True)
            else:
                values = {}
                codes = np.fromiter((values.setdefault(value, len(values)) for value in column), np.int64)
        except (TypeError, NotImplementedError) as unhashable:
            raise _not_a_cell(unhashable) from None
        return cls(np.asarray(codes, np.int64), list(values))

    def add_to(self, columns: _native.Columns, name: str) -> None:
        columns.add_words(name, self.codes.tobytes(), [text_of(value) for value in self.values])


def is_gap(value: Any) -> bool:
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return True
    return bool(value != value)  # noqa: PLR0124 (NaN of any type differs from itself)


def _not_a_cell(what: object) -> TypeError:
    return TypeError(f"each cell of the argument must be a string, a number or a date: {what}")


def text_of(value: Any) -> str:
    """A value as a CSV file would have it."""
    if isinstance(value, str):
        return value
    if isinstance(value, list | tuple | set | dict | np.ndarray | complex):
        raise _not_a_cell(type(value).__name__)
    if is_gap(value):
        return ""
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    if isinstance(value, datetime.timedelta | np.timedelta64):
        return repr(float(value / np.timedelta64(1, "s")))
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[us]").item()
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, decimal.Decimal):
        text = format(value, "f")
        return text.rstrip("0").rstrip(".") if "." in text else text
    return str(value)


def storable(numbers: NDArray[Any]) -> NDArray[Any]:
    """The same numbers, in a type and byte order that the library reads."""
    if numbers.dtype.kind == "b":
        return numbers.astype(np.uint8)
    if numbers.dtype.kind == "f" and numbers.itemsize not in (4, 8):
        return numbers.astype(np.float32 if numbers.itemsize < 4 else np.float64)
    return numbers.astype(numbers.dtype.newbyteorder("="), copy=False)


def add_column(columns: _native.Columns, name: str, column: Any) -> None:
    """`column` is a pandas series, or a NumPy array of one axis."""
    dtype = getattr(column.dtype, "numpy_dtype", column.dtype)
    if not isinstance(dtype, np.dtype) or dtype.kind not in "iuf":
        Coded.of(column).add_to(columns, name)
        return
    # Integers with gaps stay integers, since an ID needs all its digits.
    has_mask = not isinstance(column.dtype, np.dtype)
    numbers = storable(column.to_numpy(dtype, na_value=0) if has_mask else np.asarray(column))
    gaps = column.isna().to_numpy(bool).tobytes() if has_mask else b""
    columns.add_numbers(name, numbers.dtype.name, numbers.tobytes(), gaps)
