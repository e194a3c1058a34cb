"""Prediction with another party."""

import contextlib
import json
import threading
from collections.abc import Sequence
from typing import Any

from . import _native
from ._answers import Answers, answers_of
from ._calls import StrPath, call, listed, path_of
from ._estimator import Estimator, Recipient
from ._parameters import Names
from ._peer import Peer, options_of
from ._rows import read
from .errors import CancelledError


def serve(
    model: Estimator | StrPath,
    *,
    listen: str,
    key: StrPath,
    allow: StrPath | Sequence[StrPath],
    scores: bool = False,
    stop: threading.Event | None = None,
    **options: Any,
) -> None:
    """Answers clients of `query` without seeing their rows, until Ctrl-C or until `stop` is set.

    `allow` are the clients' public files. `scores` lets them ask for sums and probabilities, which make
    the model easier to copy. `options` are the command's, such as `max_clients` and `idle`.
    """
    if isinstance(model, Estimator):
        served = model._fitted()
    else:
        served = _native.Model.load(path_of(model, "model", "one of Quotient's estimators, or its file"))
    with contextlib.suppress(CancelledError):
        call(
            _native.serve,
            served,
            listen=listen,
            key=key,
            allow=listed(allow),
            scores=scores,
            stop=stop,
            **options,
        )


def query(X: Any, *, peer: Peer, **options: Any) -> Answers:
    """Has a server's model answer rows that the server does not see. The `peer` must have `connect`.

    `options` may have `probabilities`, `scores`, `threshold` or `top`, which the server must allow, and `id`
    or `backbone`.
    """
    return answers_of(call(_native.query, read(X, None, options).rows, **(options_of(peer) | options)))


def predict_jointly(
    model: StrPath, X: Any, *, peer: Peer, id: Names | None = None, reveal_to: Recipient, **options: Any
) -> Answers | None:
    """Answers the people whose IDs both parties have, from the columns of both, in the order of `X`.

    `model` is the file of this party's share, or of a whole model that both have. A party that does
    not get the answers gets None. `options` are as for `query`, and `ignore` names the peer's columns.
    They also take `prefix`, `sort_by_id`, and those of `fit` for joining, such as `by_position`.
    """
    rows = read(X, None, options | {"id": id}).rows
    options = options_of(peer) | options
    raw = call(_native.predict_jointly, path_of(model, "model"), rows, id=id, reveal_to=reveal_to, **options)
    return answers_of(raw) if raw["classes"] or raw["numbers"] else None


def predict_on_shares(
    model: StrPath, shares: StrPath | Sequence[StrPath], *, peer: Peer, output: StrPath, **options: Any
) -> dict[str, Any]:
    """Answers shares of rows with a share of a model, and writes this server's share of the answers.

    `reveal` joins the shares. `options` may have `probabilities` or `scores`. The result has the keys of
    `predict --json`.
    """
    options = options_of(peer) | options
    outcome = call(
        _native.predict_on_shares, path_of(model, "model"), listed(shares), output=output, **options
    )
    report: dict[str, Any] = json.loads(outcome)
    return report
