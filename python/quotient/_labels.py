"""Labels, and the names that the library knows their classes by."""

import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.utils.validation import column_or_1d

from ._calls import warn
from ._columns import Coded, is_gap, text_of
from .errors import InputError, UsageError

_MOST_WEIGHT = 64


class Labels:
    """The `y` of a call."""

    def __init__(self, y: Any) -> None:
        name = getattr(y, "name", None)
        self.name = name if isinstance(name, str) else None
        column = y if hasattr(y, "factorize") else column_or_1d(np.asarray(y), warn=True)
        self.dtype = column.dtype if isinstance(column.dtype, np.dtype) else None
        self.coded = Coded.of(column)
        self.values = [value for value in self.coded.values if not is_gap(value)]
        floats = np.array([value for value in self.values if isinstance(value, float | np.floating)])
        if np.isinf(floats).any():
            raise InputError("Input y contains infinity or a value too large for a float.")
        if len(column) and not self.values:
            raise InputError("Input y contains NaN, and no label.")
        self.has_fractions = bool((floats % 1).any())

    def check_are_classes(self) -> None:
        if self.has_fractions:
            raise InputError("Unknown label type: continuous. A Regressor predicts numbers.")

    def classes(self, names: Sequence[str]) -> NDArray[Any]:
        """For each of a schema's class `names`, the label that it stands for."""
        own = {_key(text_of(value)): value for value in reversed(self.values)}
        if not all(_key(name) in own for name in names):
            are_words = all(isinstance(value, str) for value in self.values)
            return (
                np.array([own.get(_key(name), name) for name in names], object)
                if are_words
                else parse_classes(names)
            )
        values = [own[_key(name)] for name in names]
        return np.array(values, object if self.dtype is None and isinstance(values[0], str) else self.dtype)

    def balanced_weights(self) -> dict[Any, float]:
        counts = np.bincount(self.coded.codes[self.coded.codes >= 0])
        return {
            value: 1 / count
            for value, count in zip(self.coded.values, counts, strict=True)
            if not is_gap(value)
        }


def _key(name: str) -> str | float:
    try:
        return float(name)
    except ValueError:
        return name.strip().lower()


def parse_classes(names: Sequence[str]) -> NDArray[Any]:
    """Classes that come without their labels are numbers or booleans if they all can be."""
    if names and all(name.lower() in ("true", "false") for name in names):
        return np.array([name.lower() == "true" for name in names])
    for kind in (np.int64, np.float64):
        try:
            return np.array(names, str).astype(kind)
        except (ValueError, OverflowError):
            continue
    return np.array(names, object)


def whole_weights(given: Any, labels: Labels | None) -> list[tuple[str, int]]:
    """The library takes weights from 1 to 64, so others are scaled and rounded."""
    is_balanced = isinstance(given, str) and given == "balanced" and labels is not None
    weights = labels.balanced_weights() if labels is not None and is_balanced else given
    if not isinstance(weights, Mapping) or not all(
        isinstance(weight, numbers.Real) and 0 < float(weight) < np.inf for weight in weights.values()
    ):
        raise UsageError(
            '`class_weight` must map classes to positive numbers, or be "balanced" with labels as `y`'
        )
    weights = dict.fromkeys(labels.values if labels else [], 1) | dict(weights)
    least = min([1, *weights.values()]) if not is_balanced else min(weights.values())
    if max(weights.values(), default=1) / least > _MOST_WEIGHT + 0.5:
        warn(
            f"one class can weigh {_MOST_WEIGHT} times as much as another at most, so `class_weight` is clipped"
        )
    whole = {text_of(label): min(round(weight / least), _MOST_WEIGHT) for label, weight in weights.items()}
    return [(name, weight) for name, weight in whole.items() if weight > 1]
