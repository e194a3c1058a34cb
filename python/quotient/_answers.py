"""What every kind of prediction gives."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._labels import parse_classes


@dataclass(frozen=True, eq=False)
class Answers:
    """A model's answers. What was not asked for is None.

    Attributes
    ----------
    predictions : ndarray of shape (rows,)
        Each row's class or number.
    classes : ndarray
        The classes, in the order of the columns below. A regression has none.
    probabilities : ndarray of shape (rows, classes)
    scores : ndarray of shape (rows, sums)
        The last layer's sums. With the logistic loss and two classes, only the second class has one.
    ids : list of str
        Each row's ID. With a key of several columns, each is a tuple.
    top : ndarray of shape (rows, top)
        Each row's likeliest classes, in order.
    unmatched : ndarray
        In a joint prediction, the positions of the rows that have no answer, since the peer lacks their IDs.
    """

    predictions: NDArray[Any]
    classes: NDArray[Any]
    probabilities: NDArray[np.float64] | None
    scores: NDArray[np.int32] | None
    ids: list[Any] | None
    top: NDArray[Any] | None = None
    unmatched: NDArray[np.intp] | None = None


def answers_of(raw: "_native.RawAnswers", classes: NDArray[Any] | None = None) -> Answers:
    """Unpacks native answers. `classes` has the user's label for each of the schema's classes, if known."""
    classes = parse_classes(raw["class_names"]) if classes is None else classes
    numbers = np.frombuffer(raw["numbers"], np.float64).copy()
    predictions = numbers if len(numbers) else classes[np.frombuffer(raw["classes"], np.uintp)]

    def by_row(values: bytes, dtype: Any) -> Any:
        return np.frombuffer(values, dtype).reshape(len(predictions), -1).copy() if values else None

    probabilities = by_row(raw["probabilities"], np.float64)
    top = classes[by_row(raw["top"], np.uintp)] if raw["top"] else None
    scores = by_row(raw["scores"], np.int32)
    ids: list[Any] = raw["ids"]
    if (parts := len(raw["id_names"])) > 1:
        ids = [tuple(ids[first : first + parts]) for first in range(0, len(ids), parts)]
    unmatched = None if raw["unmatched_rows"] is None else np.array(raw["unmatched_rows"], np.intp) - 1
    return Answers(predictions, classes, probabilities, scores, ids or None, top, unmatched)
