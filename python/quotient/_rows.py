"""Frames, arrays and files, as the library's rows."""

import os
import sys
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any

from numpy.typing import NDArray
from sklearn.utils.validation import check_array

from . import _native
from ._calls import COLUMN_OPTIONS, StrPath, listed, path_of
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


def carries_labels(X: Any) -> bool:
    """Whether X is a folder of pictures or an npz archive, which need no `y`."""
    if not is_file(X):
        return False
    path = os.fspath(X.path if isinstance(X, File) else X)
    return (os.path.isdir(path) and not _has_parquet_parts(Path(path))) or path.lower().endswith(".npz")


def _has_parquet_parts(folder: Path) -> bool:
    entries = [entry for entry in folder.iterdir() if not entry.name.startswith((".", "_"))]
    return bool(entries) and all(
        entry.suffix == ".parquet" or ("=" in entry.name and entry.is_dir() and _has_parquet_parts(entry))
        for entry in entries
    )


def _is_pandas(X: Any) -> bool:
    return hasattr(X, "iloc") and hasattr(X, "columns")


def _without_null_type(frame: Any) -> Any:
    """Polars gives a column of only nulls a buffer that Arrow's specification forbids."""
    polars = sys.modules.get("polars")
    if polars is None or not isinstance(frame, polars.DataFrame):
        return frame
    return frame.cast({name: polars.String for name, kind in frame.schema.items() if kind == polars.Null})


def is_frame(X: Any) -> bool:
    return _is_pandas(X) or (hasattr(X, "__arrow_c_stream__") and getattr(X, "ndim", 2) == 2)


def as_array(X: Any) -> NDArray[Any]:
    array: NDArray[Any] = check_array(X, dtype=None, ensure_all_finite=False, allow_nd=True, input_name="X")
    return array


@dataclass
class Data:
    """The library's rows, and what Python knows of their labels and columns."""

    rows: _native.Rows
    # The column of the rows that holds the label, if one does.
    label: str | None = None
    labels: Labels | None = None
    # The names of X's columns if it is a frame, and their number unless it is a file.
    names: list[str] | None = None
    width: int | None = None
    carries_labels: bool = False


def read(X: Any, y: Any, options: Mapping[str, Any], names: Sequence[str] | None = None) -> Data:
    """Turns a frame, an array or a file into rows. An array with `names` counts as a table.

    `y` is the labels, or the name of their column. Of the call's `options`, only those for reading matter.
    """
    labels = None if y is None or isinstance(y, str) else Labels(y)
    label = y if isinstance(y, str) else None
    schema = options.get("schema")
    if label is not None and schema is not None:
        _check_label(label, schema)
    # For a new schema, named labels become a column, so that the command finds them by that name.
    named = labels if schema is None and options.get("init") is None else None
    if is_file(X):
        data = Data(_file_rows(X), label, carries_labels=carries_labels(X))
    elif is_frame(X):
        data = _table(X, None, label, named, options.get("id"))
    else:
        array = as_array(X)
        has_columns = array.ndim == 2 and any(
            options.get(name) is not None for name in (*COLUMN_OPTIONS, "missing", "prefix")
        )
        if names is not None or has_columns or array.dtype.kind not in "iufb":
            data = _table(array, names or numbered(array.shape[1]), label, named)
        elif label is not None:
            raise UsageError("an array has no names, so `y` must be the labels themselves")
        else:
            array = storable(array)
            data = Data(
                _native.Rows.array("X", array.shape, array.dtype.name, array.tobytes()), width=array.shape[1]
            )
    words = missing_words(options.get("missing"))
    data.rows = data.rows.with_missing(words)
    if options.get("prefix") is not None:
        data.rows = data.rows.with_prefix(options["prefix"])
    if options.get("backbone") is not None:
        data.rows = data.rows.with_backbone(path_of(options["backbone"], "backbone"))
    if labels is not None and data.label is None:
        columns = _native.Columns()
        add_column(columns, "y", labels.column)
        data.rows = data.rows.with_labels(columns.take_rows("y").with_missing(words))
    data.labels = labels or data.labels
    return data


def missing_words(missing: Any) -> list[str]:
    """The parameter `missing`, as the library takes it."""
    return [] if missing is None else [text_of(word) for word in listed(missing)]


def _check_label(label: str, given: _native.Schema | StrPath) -> None:
    schema = given if isinstance(given, _native.Schema) else _native.Schema.load(given)
    own = [column["name"] for column in schema.to_dict().get("column", []) if column["kind"] == "label"]
    if [name.lower() for name in own] != [label.lower()]:
        raise UsageError(f"{label!r} is not the schema's label")


def numbered(count: int) -> list[str]:
    """The names that the library gives to the columns of a table without a header."""
    return [f"column {number}" for number in range(1, count + 1)]


def _file_rows(X: Any) -> _native.Rows:
    file = X if isinstance(X, File) else File(X)
    rows = _native.Rows.file(file.path)
    rows = rows if file.encoding is None else rows.with_encoding(file.encoding)
    return rows if file.sheet is None else rows.with_sheet(str(file.sheet))


def _index_levels(frame: Any, id: Any) -> list[tuple[str, Any]]:
    """The levels of a pandas index that `id` names. The others are no columns, as in scikit-learn."""
    wanted = [] if id is None else [str(name) for name in listed(id)]
    wanted += [part.strip() for name in wanted for part in name.split(",")]
    levels = [name for name in frame.index.names if str(name) in wanted and name not in frame.columns]
    return [(str(name), frame.index.get_level_values(name).to_series()) for name in levels]


def _table(
    X: Any, given: Sequence[str] | None, label: str | None, labels: Labels | None, id: Any = None
) -> Data:
    columns = _native.Columns()
    if given is not None:
        if X.ndim != 2 or X.shape[1] != len(given):
            raise UsageError(f"X has the shape {X.shape}, but a table of {len(given)} columns is expected")
        names = list(given)
        for name, column in zip(names, X.T, strict=True):
            add_column(columns, name, column)
    elif _is_pandas(X):
        # Its own Arrow stream would need PyArrow, and refuses columns of mixed types.
        items = [*_index_levels(X, id), *X.items()]
        names = [str(name) for name, _ in items]
        for name, column in items:
            add_column(columns, str(name), column)
    else:
        names = columns.add_arrow(_without_null_type(X).__arrow_c_stream__())
    inputs = [name for name in names if name != label]
    if given is None and label is not None and names.count(label) == 1 and hasattr(X, "__getitem__"):
        own = {str(name): name for name in X.columns}[label] if _is_pandas(X) else label
        return Data(columns.take_rows("X"), label, Labels(X[own]), inputs, len(inputs))
    if labels is not None and labels.name:
        if labels.name in names:
            raise UsageError(
                f"X has the label's own column {labels.name!r}: drop it, or give its name as `y`"
            )
        label = labels.name
        add_column(columns, label, labels.column)
    return Data(columns.take_rows("X"), label, labels, inputs if given is None else None, len(inputs))
