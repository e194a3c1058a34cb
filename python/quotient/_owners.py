"""What data owners do before and after a run."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from . import _native
from ._answers import Answers, answers_of
from ._calls import StrPath, call
from ._columns import text_of
from ._models import Classifier, Regressor, estimator_of
from ._parameters import Names
from ._peer import Peer, options_of
from ._rows import read


class KeyFiles(NamedTuple):
    """A secret `key`, the `public` file to hand to the peer, and the 16 hex digits that name both."""

    key: Path
    public: Path
    fingerprint: str


def keygen(name: StrPath) -> KeyFiles:
    """Writes a new key as NAME.key, and its public file as NAME.pub. It replaces no file."""
    return KeyFiles(*_native.keygen(name))


def infer_schema(
    X: Any,
    y: Any = None,
    *,
    id: Names | None = None,
    regression: bool = False,
    classes: Sequence[Any] = (),
    **options: Any,
) -> _native.Schema:
    """Works out how rows are encoded, for you to read before a peer gets it.

    An owner who lacks the label gives no `y`. `classes` names every class, if these rows may lack some.
    `options` are an estimator's parameters for reading, such as `ignore` and `categorical`.
    """
    data = read(X, y, options | {"id": id})
    no_label = y is None and not data.carries_labels
    label = {"label": data.label, "no_label": no_label, "classes": [text_of(name) for name in classes]}
    return call(_native.infer_schema, data.rows, id=id, regression=regression, **label, **options)


def merge_schemas(*schemas: _native.Schema | StrPath, **options: Any) -> _native.Schema:
    """One schema from the owners'. Different columns are joined, and those that several have are pooled."""
    return call(_native.merge_schemas, schemas, **options)


def align(X: Any, *, peer: Peer, id: Names | None = None, output: StrPath, **options: Any) -> dict[str, Any]:
    """Writes to `output`, as text, those rows whose IDs the peer has too, sorted by ID.

    Each side learns the shared IDs and the other's number of rows. The result has the keys of
    `align --json`. `options` may have those of `fit` for joining, such as `exact_ids`.
    """
    rows = read(X, None, options | {"id": id}).rows
    found: dict[str, Any] = json.loads(
        call(_native.align, rows, id=id, output=output, **(options_of(peer) | options))
    )
    return found


def share(
    X: Any,
    y: Any = None,
    *,
    schema: _native.Schema | StrPath,
    output: StrPath,
    id: Names | None = None,
    **options: Any,
) -> tuple[Path, Path]:
    """Splits rows into OUTPUT.p1.share and OUTPUT.p2.share, and returns those paths.

    Give each server only its own: the two together are the data. With `id`, the servers can check that
    other owners' columns are of the same rows.
    """
    return call(
        _native.share,
        read(X, y, options | {"schema": schema, "id": id}).rows,
        schema=schema,
        output=output,
        id=id,
        **options,
    )


def reveal(
    first: StrPath, second: StrPath, *, probabilities: bool = False, threshold: float | None = None
) -> Classifier | Regressor | Answers:
    """Joins the two shares of a model into a fitted estimator, or those of answers into `Answers`."""
    joined = call(_native.reveal, first, second, probabilities=probabilities, threshold=threshold)
    return estimator_of(joined) if isinstance(joined, _native.Model) else answers_of(joined)


def inspect(path: StrPath) -> list[dict[str, str]]:
    """Checks and describes one of Quotient's files, or each checkpoint in a folder. It shows no secret."""
    return [dict(facts) for facts in call(_native.inspect, path)]
