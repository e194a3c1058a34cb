"""A model's metrics, measured with another party."""

import json
from collections.abc import Sequence
from typing import Any

from . import _native
from ._calls import StrPath, call, listed, path_of
from ._peer import Peer, options_of
from ._rows import read


def evaluate_jointly(model: StrPath, X: Any, y: Any = None, *, peer: Peer, **options: Any) -> dict[str, Any]:
    """Measures a model on this party's rows and the peer's, and opens only the accuracy.

    `model` is the file of this party's share, or of a whole model that both have. `options` may have
    `id`, `ignore`, `metrics` and `min_rows`. The result has the keys of `train --json`.
    """
    model = path_of(model, "model")
    rows = read(X, y, options | {"init": model}).rows
    outcome = call(_native.evaluate_jointly, model, rows, **(options_of(peer) | options))
    report: dict[str, Any] = json.loads(outcome)
    return report


def evaluate_on_shares(
    model: StrPath, shares: StrPath | Sequence[StrPath], *, peer: Peer, **options: Any
) -> dict[str, Any]:
    """As `evaluate_jointly`, on this server's shares of labelled rows."""
    options = options_of(peer) | options
    outcome = call(_native.evaluate_on_shares, path_of(model, "model"), listed(shares), **options)
    report: dict[str, Any] = json.loads(outcome)
    return report
