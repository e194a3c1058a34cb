"""Frames, arrays and files, as the library's rows."""

import os
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from numpy.typing import NDArray
from sklearn.utils.validation import check_array

from . import _native
from ._calls import StrPath, listed
from ._columns import add_column, storable, text_of
from ._labels import Labels
from .errors import UsageError


@dataclass(frozen=True)
class File:
    """A data file that needs an `encoding` or a `sheet`. For any other, its path will do."""

    path: StrPath
    _: KW_ONLY
    encoding: str | None = None
    sheet: str | int | None = None


def is_file(X: Any) -> bool:
    return isinstance(X, str | os.PathLike | File)


def _is_pandas(X: Any) -> bool:
    return hasattr(X, "iloc") and hasattr(X, "columns")


def is_frame(X: Any) -> bool:
    return _is_pandas(X) or (hasattr(X, "__arrow_c_stream__") and getattr(X, "ndim", 2) == 2)


def as_array(X: Any) -> NDArray[Any]:
    array: NDArray[Any] = check_array(X, dtype=None, ensure_all_finite=False, allow_nd=True, input_name="X")
    return array


@dataclass
class Data:
    """Rows, with what was seen of them on the way."""

    rows: _native.Rows
    # The column of the rows that holds the label, if one does.
    label: str | None = None
    labels: Labels | None = None
    # The names of X's columns if it is a frame, and their number unless it is a file.
    names: list[str] | None = None
    width: int | None = None


def read(X: Any, y: Any = None, *, missing: Any = None, names: Sequence[str] | None = None) -> Data:
    """`y` is the labels, or the name of their column. An array with `names` counts as a table."""
    labels = None if y is None or isinstance(y, str) else Labels(y)
    label = y if isinstance(y, str) else None
    if is_file(X):
        data = Data(_file_rows(X), label, labels)
    elif is_frame(X):
        data = _table(X, None, label, labels)
    else:
        array = as_array(X)
        if names is not None or array.dtype.kind not in "iufb":
            data = _table(array, names or numbered(array.shape[1]), label, labels)
        elif label is not None:
            raise UsageError("an array has no names, so `y` must be the labels themselves")
        else:
            array = storable(array)
            rows = _native.Rows.array("X", array.shape, array.dtype.name, array.tobytes())
            data = Data(rows, None, labels, None, array.shape[1])
    words = [] if missing is None else [text_of(word) for word in listed(missing)]
    data.rows = data.rows.with_missing(words)
    if labels is not None and data.label is None:
        columns = _native.Columns()
        labels.coded.add_to(columns, "y")
        data.rows = data.rows.with_labels(columns.take_rows("y").with_missing(words))
    return data


def numbered(count: int) -> list[str]:
    """The names that the library gives to the columns of a table without a header."""
    return [f"column {number}" for number in range(1, count + 1)]


def _file_rows(X: Any) -> _native.Rows:
    file = X if isinstance(X, File) else File(X)
    rows = _native.Rows.file(file.path)
    rows = rows if file.encoding is None else rows.with_encoding(file.encoding)
    return rows if file.sheet is None else rows.with_sheet(str(file.sheet))


def _table(X: Any, given: Sequence[str] | None, label: str | None, labels: Labels | None) -> Data:
    columns = _native.Columns()
    if given is not None:
        if X.ndim != 2 or X.shape[1] != len(given):
            raise UsageError(f"X has the shape {X.shape}, but a table of {len(given)} columns is expected")
        names = list(given)
        for name, column in zip(names, X.T, strict=True):
            add_column(columns, name, column)
    elif _is_pandas(X):
        # Its own Arrow stream would need PyArrow, and refuses columns of mixed types.
        names = [str(name) for name, _ in X.items()]
        for name, column in X.items():
            add_column(columns, str(name), column)
    else:
        names = columns.add_arrow(X.__arrow_c_stream__())
    inputs = [name for name in names if name != label]
    # As a column, the label has its name in the schema, where the command looks for it.
    if labels is not None and labels.name:
        if labels.name in names:
            raise UsageError(
                f"X has the label's own column {labels.name!r}: drop it, or give its name as `y`"
            )
        label = labels.name
        labels.coded.add_to(columns, label)
    return Data(columns.take_rows("X"), label, labels, inputs if given is None else None, len(inputs))
