"""Labels, and the names that the library knows their classes by."""

import numbers
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.utils.validation import column_or_1d

from . import _native
from ._columns import Coded, is_gap, text_of
from ._listener import warn
from .errors import InputError, UsageError

_MOST_WEIGHT = 64
# How far rounding may move the ratio of two classes' weights.
_WEIGHT_TOLERANCE = 0.05


class Labels:
    """The `y` of a call, as a pandas series or an array of one axis."""

    def __init__(self, y: Any) -> None:
        name = getattr(y, "name", None)
        self.name = name if isinstance(name, str) else None
        self.column = y if hasattr(y, "factorize") else column_or_1d(np.asarray(y), warn=True)
        if self.column.dtype.kind == "f" and len(self.column):
            floats = np.asarray(self.column, np.float64)
            if np.isinf(floats).any():
                raise InputError("Input y contains infinity or a value too large for a float.")
            if np.isnan(floats).all():
                raise InputError("Input y contains NaN, and no label.")

    @cached_property
    def counts(self) -> dict[Any, int]:
        """The number of rows that have each label."""
        coded = Coded.of(self.column)
        counts = np.bincount(coded.codes[coded.codes >= 0])
        return {value: count for value, count in zip(coded.values, counts, strict=True) if not is_gap(value)}

    def class_counts(self, missing: Sequence[str]) -> dict[Any, int]:
        """The `counts` without the labels that mean a missing value: "NA" and the like, and `missing`."""
        named = {_key(word) for word in missing}
        return {
            label: count
            for label, count in self.counts.items()
            if not _native.is_missing(text_of(label)) and _key(text_of(label)) not in named
        }

    def check_are_classes(self) -> None:
        if any(isinstance(value, float | np.floating) and value % 1 for value in self.counts):
            raise InputError("Unknown label type: continuous. A Regressor predicts numbers.")

    def classes(self, names: Sequence[str]) -> NDArray[Any]:
        """For each of a schema's class `names`, the label that it stands for."""
        own = {_key(text_of(value)): value for value in reversed(self.counts)}
        exact = {text_of(value): value for value in self.counts}
        values = [exact.get(name, own.get(_key(name), name)) for name in names]
        if lost := [text_of(value) for value in self.counts if value not in values]:
            warn(f"these labels count as missing, or as another that is spelt alike: {', '.join(lost[:12])}")
        if all(isinstance(value, str) for value in self.counts):
            return np.array(values, object)
        if not all(_key(name) in own for name in names):
            return parse_classes(names)
        dtype = self.column.dtype
        return np.array(values, dtype if isinstance(dtype, np.dtype) and dtype.kind != "O" else None)


def _key(name: str) -> str | float:
    try:
        return float(name.replace(",", ""))
    except ValueError:
        return name.strip().lower()


def parse_classes(names: Sequence[str]) -> NDArray[Any]:
    """Labels from the names of classes alone: booleans or numbers if all of them can be, or else text."""
    if names and all(name.lower() in ("true", "false") for name in names):
        return np.array([name.lower() == "true" for name in names])
    for kind in (np.int64, np.float64):
        try:
            return np.array(names, str).astype(kind)
        except (ValueError, OverflowError):
            continue
    return np.array(names, object)


def whole_weights(given: Any, labels: Labels | None, missing: Sequence[str]) -> list[tuple[str, int]]:
    """The library takes whole weights from 1 to 64. Others are scaled, which needs all the `labels`."""
    if isinstance(given, str) and given == "balanced":
        weights = {label: 1 / count for label, count in _all_of(labels).class_counts(missing).items()}
    elif isinstance(given, Mapping) and all(_is_positive(weight) for weight in given.values()):
        if all(weight in range(1, _MOST_WEIGHT + 1) for weight in given.values()):
            return [(text_of(label), int(weight)) for label, weight in given.items()]
        weights = dict.fromkeys(_all_of(labels).class_counts(missing), 1.0) | dict(given)
    else:
        raise UsageError('`class_weight` must map classes to positive numbers, or be "balanced"')
    if not weights:
        # Every label is missing, which the library reports.
        return []
    ratios = np.array(list(weights.values()), np.float64) / min(weights.values())
    if ratios.max() > _MOST_WEIGHT:
        warn(
            f"a class can weigh at most {_MOST_WEIGHT} times as much as another, so `class_weight` is clipped"
        )
    ratios = ratios.clip(max=_MOST_WEIGHT)

    def error(times: int) -> float:
        return max(float(abs((ratios * times).round() / (ratios * times) - 1).max()), _WEIGHT_TOLERANCE)

    times = min(range(1, int(_MOST_WEIGHT / ratios.max()) + 1), key=error)
    return [(text_of(label), round(ratio * times)) for label, ratio in zip(weights, ratios, strict=True)]


def _is_positive(weight: Any) -> bool:
    return isinstance(weight, numbers.Real) and 0 < float(weight) < np.inf


def _all_of(labels: Labels | None) -> Labels:
    if labels is None:
        raise UsageError(
            f"with a peer or a file, `class_weight` takes whole numbers from 1 to {_MOST_WEIGHT}: "
            "others are scaled by your labels, and would tell a peer of them"
        )
    return labels
