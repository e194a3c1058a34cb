"""Choosing a model, and knowing its cost."""

import itertools
import json
from dataclasses import dataclass
from typing import Any

from . import _native
from ._calls import StrPath, call
from ._models import Classifier, Regressor, load
from ._rows import read
from .errors import _WrongType


@dataclass(frozen=True, repr=False)
class Tuning:
    """The outcome of `tune`. It displays as the command's table.

    Attributes
    ----------
    best : Classifier or Regressor
        The winner, not yet fitted.
    params : dict
        The parameters that `tune` chose for it.
    candidates : list of dict
        Each one's `params`, metrics and `cost`, with the keys of `tune --json`.
    """

    best: Classifier | Regressor
    params: dict[str, Any]
    candidates: list[dict[str, Any]]
    table: str

    def __repr__(self) -> str:
        return self.table


def _params(words: list[str]) -> dict[str, Any]:
    """The command's words for a candidate, as an estimator's parameters."""
    params: dict[str, Any] = {}
    for word, value in itertools.pairwise([*words, "--"]):
        if word.startswith("--") and word != "--regression":
            parsed = int(value) if value.isdecimal() else value.startswith("--") or value
            params[word[2:].replace("-", "_")] = parsed
    return params


def tune(
    X: Any, y: Any, *, regression: bool = False, folds: int = 5, report: StrPath | None = None, **options: Any
) -> Tuning:
    """Compares a few models on your own rows in the clear, and picks the cheapest of the best.

    `options` are an estimator's `seed`, and its parameters for reading and for the protocol, such as
    `ignore` and `link`. The winner has them too, except the link, which a `fit` with no peer would emulate.
    """
    kind = Regressor if regression else Classifier
    data = read(X, y, options)
    given = options | {"regression": regression, "folds": folds, "report": report}
    outcome, table = call(_native.tune, data.rows, label=data.label, **given)
    found = json.loads(outcome)
    params = _params(found["options"])
    kept = {
        name: value
        for name, value in options.items()
        if name not in ("link", "round_trip", "bandwidth", "stop")
    }
    candidates = [candidate | {"params": _params(candidate["options"])} for candidate in found["candidates"]]
    return Tuning(kind(**(kept | params)), params, candidates, table)


def estimate(
    *,
    rows: int | None = None,
    schema: _native.Schema | StrPath | None = None,
    model: Classifier | Regressor | StrPath | None = None,
    **options: Any,
) -> dict[str, Any]:
    """The time, traffic and memory of training on so many `rows`, with the keys of `estimate --json`.

    Give a `schema`, or else `input` with `classes` or `regression=True`. Other `options` are an
    estimator's, such as `net` and `link`. With `predict=True` it is the cost of a `query` of one batch.
    With a `model`, it is that of a query to it, of one row unless `batch` gives more.
    """
    if model is not None:
        options["model"] = (model if isinstance(model, Classifier | Regressor) else load(model))._fitted()
    elif rows is None:
        raise _WrongType("`rows` must be given, unless a `model` is")
    if schema is not None and not isinstance(schema, _native.Schema):
        schema = _native.Schema.load(schema)
    cost: dict[str, Any] = json.loads(
        call(_native.estimate, rows=rows, schema=schema, **({"recipe": "int8"} | options))
    )
    return cost
