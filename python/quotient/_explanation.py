"""What a model has learnt."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, repr=False)
class Explanation:
    """The outcome of `explain`, with the keys of `explain --json`. It displays as the command's tables.

    Attributes
    ----------
    intercept : float
    coefficients, ratios : dict
        For each column of a linear model its coefficient, and its odds or rate ratio. A category has a dict
        by value, and a curve one by point. With more than two classes, each number is a dict by class.
    importance : dict
        If there were rows, how much shuffling each column adds to the loss.
    """

    intercept: Any
    coefficients: dict[str, Any] | None
    ratios: dict[str, Any] | None
    importance: dict[str, float] | None
    table: str

    def __repr__(self) -> str:
        return self.table
