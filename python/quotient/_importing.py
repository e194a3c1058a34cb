"""Models that were trained elsewhere."""

import json
import os
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from . import _native
from ._calls import StrPath, call, listed
from ._columns import text_of
from ._models import Classifier, Regressor, estimator_of
from ._rows import read
from .errors import UsageError, _WrongType


def import_model(
    model: Any,
    calibrate: Any,
    *,
    mean: float | Sequence[float] = (),
    deviation: float | Sequence[float] = (),
    class_names: Sequence[Any] = (),
    bits: int = 12,
    output: StrPath | None = None,
    **options: Any,
) -> Classifier | Regressor:
    """Makes an integer model that `serve` can answer private queries with, as a fitted estimator.

    Parameters
    ----------
    model : path, bytes or estimator
        An ONNX file, or a fitted linear model or perceptron of scikit-learn, with any scalers before it.
    calibrate : frame, array or path
        Rows like those that it will be asked about. They need no labels.
    mean, deviation : float, or one for each channel
        How pixels from 0 to 1 become the model's input.
    class_names : list
        By default the model's own, or else numbers from 0.
    bits : int
        The width of activations and weights, up to 14.
    output : path
        Where to write the model.

    `options` may have `input`, `label` and `ignore`. The result's `report_["agreement"]` says how often
    it answers as the model in floats does.
    """
    classes = None
    if hasattr(model, "fit"):
        from ._scikit_learn import as_onnx

        if isinstance(calibrate, str | os.PathLike):
            raise UsageError("for a scikit-learn model, `calibrate` must be a frame or an array")
        classes = None if len(class_names) else getattr(model, "classes_", None)
        model = as_onnx(model, calibrate)
    elif hasattr(model, "SerializeToString"):
        model = model.SerializeToString()
    if not isinstance(model, str | os.PathLike | bytes):
        raise _WrongType(f"`model` must be an ONNX file or a fitted estimator, not {type(model).__name__}")
    options |= {
        "mean": listed(mean),
        "deviation": listed(deviation),
        "class_names": [text_of(name) for name in (class_names if classes is None else classes)],
    }
    rows = read(calibrate, None, options).rows
    with tempfile.TemporaryDirectory() as folder:
        if isinstance(model, bytes):
            content, model = model, Path(folder, "model.onnx")
            model.write_bytes(content)
        imported, outcome = call(_native.import_model, model, rows, bits=bits, output=output, **options)
    estimator = estimator_of(imported)
    estimator.report_ = json.loads(outcome)
    if isinstance(estimator, Classifier) and classes is not None:
        estimator._labels, estimator.classes_ = np.asarray(classes), np.sort(classes)
    return estimator
