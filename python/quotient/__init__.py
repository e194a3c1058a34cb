"""Secure two-party training, as a scikit-learn estimator.

Two organisations train one model on tables that they may not pool::

    peer = quotient.Peer(listen="0.0.0.0:7700", key="one.key", peer="two.pub")
    model = quotient.Classifier(net="linear")
    model.fit(frame, labels, peer=peer, id="patient", reveal_to="both")

Without a peer, `fit` plays both parties. With `clear=True` it skips the cryptography, and ends on the
same weights.
"""

import importlib
from typing import TYPE_CHECKING, Any

from ._native import VERSION, Schema
from .errors import (
    CancelledError,
    DisagreementError,
    InputError,
    PeerError,
    QuotientError,
    QuotientWarning,
    ResourceError,
    UsageError,
)

__version__ = VERSION
__all__ = [
    "Answers",
    "CancelledError",
    "Classifier",
    "DisagreementError",
    "Explanation",
    "File",
    "InputError",
    "KeyFiles",
    "Peer",
    "PeerError",
    "QuotientError",
    "QuotientWarning",
    "Regressor",
    "ResourceError",
    "Schema",
    "Tuning",
    "UsageError",
    "align",
    "estimate",
    "evaluate_jointly",
    "evaluate_on_shares",
    "import_model",
    "infer_schema",
    "inspect",
    "keygen",
    "load",
    "merge_schemas",
    "predict_jointly",
    "predict_on_shares",
    "query",
    "reveal",
    "serve",
    "share",
    "tune",
]

_HOMES = (
    "_answers",
    "_choosing",
    "_evaluation",
    "_explanation",
    "_importing",
    "_models",
    "_owners",
    "_peer",
    "_prediction",
    "_rows",
)

if TYPE_CHECKING:
    from ._answers import Answers
    from ._choosing import Tuning, estimate, tune
    from ._evaluation import evaluate_jointly, evaluate_on_shares
    from ._explanation import Explanation
    from ._importing import import_model
    from ._models import Classifier, Regressor, load
    from ._owners import KeyFiles, align, infer_schema, inspect, keygen, merge_schemas, reveal, share
    from ._peer import Peer
    from ._prediction import predict_jointly, predict_on_shares, query, serve
    from ._rows import File


def __getattr__(name: str) -> Any:
    # The command starts here too, and should not wait a second for scikit-learn.
    if name in __all__:
        for home in _HOMES:
            module = importlib.import_module(f".{home}", __name__)
            if hasattr(module, name):
                return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
