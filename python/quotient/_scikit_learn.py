"""A fitted scikit-learn model as an ONNX graph of dense layers.

The steps before a pipeline's last are measured rather than known by name, so any that are affine will do.
"""

from typing import Any, TypeAlias

import numpy as np
import onnx
from numpy.typing import NDArray
from onnx import helper, numpy_helper
from scipy.special import expit, softmax
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from .errors import UsageError

Floats: TypeAlias = NDArray[np.float64]
# A matrix of inputs by outputs, and a bias.
Layer: TypeAlias = tuple[Floats, Floats]

_CHECKED_ROWS = 1000


def _are_near(own: Floats, wanted: Any) -> bool:
    wanted = np.asarray(wanted, np.float64).reshape(len(own), -1)
    return own.shape == wanted.shape and np.allclose(own, wanted, 1e-4, 1e-3 * np.abs(wanted).max(0))


class _Probe:
    """Gives a model rows of numbers, in the form in which it was fitted."""

    def __init__(self, model: Any, X: Any) -> None:
        self.names: list[str] = list(getattr(model, "feature_names_in_", []))
        try:
            if self.names and hasattr(X, "columns"):
                X = np.column_stack([np.asarray(X[name]) for name in self.names])
            rows = np.array(X, np.float64, ndmin=2)[:_CHECKED_ROWS]
        except (KeyError, TypeError, ValueError) as why:
            raise UsageError(f"`calibrate` must have the model's columns, all of numbers: {why}") from None
        self.centre: Floats = np.nan_to_num(np.nanmean(rows, 0))
        self.rows: Floats = np.where(np.isnan(rows), self.centre, rows)

    def given(self, rows: Floats) -> Any:
        if not self.names:
            return rows
        import pandas as pd

        return pd.DataFrame(rows, columns=self.names)

    def layer_of(self, steps: Pipeline) -> Layer:
        def transformed(rows: Floats) -> Floats:
            result = steps.transform(self.given(rows))
            return np.asarray(result.toarray() if hasattr(result, "toarray") else result, np.float64)

        refusal = UsageError("only steps that scale, select or combine columns can come before the model")
        spread = np.where(self.rows.std(0) > 0, self.rows.std(0), 1.0)
        try:
            moved = transformed(np.vstack([self.centre, self.centre + np.diag(spread)]))
        except ValueError:
            raise refusal from None
        matrix = (moved[1:] - moved[0]) / spread[:, None]
        bias = moved[0] - self.centre @ matrix
        if not _are_near(self.rows @ matrix + bias, transformed(self.rows)):
            raise refusal
        return matrix, bias


def _layers_of(model: Any) -> list[Layer]:
    if hasattr(model, "coefs_"):
        if model.activation != "relu":
            raise UsageError(f"the activation {model.activation!r} is not imported, and 'relu' is")
        return list(zip(model.coefs_, model.intercepts_, strict=True))
    if not hasattr(model, "coef_") or not hasattr(model, "intercept_"):
        raise UsageError(f"a {type(model).__name__} is no linear model or multilayer perceptron")
    matrix = np.atleast_2d(model.coef_).T
    return [(matrix, np.zeros(matrix.shape[1]) + model.intercept_)]


def _ending(model: Any, scores: Floats, rows: Any) -> str:
    """The operator that follows the `scores`, once they are seen to give the model's own answers."""
    both = np.hstack([np.zeros_like(scores), scores]) if scores.shape[1] == 1 else scores
    answers = model.predict(rows)
    if not hasattr(model, "classes_"):
        if scores.shape[1] == 1 and _are_near(scores, answers):
            return "Identity"
    elif both.shape[1] == len(model.classes_) and np.ndim(answers) == 1:
        odds = model.predict_proba(rows) if hasattr(model, "predict_proba") else np.zeros_like(both)
        if _are_near(softmax(both, 1), odds):
            return "Sigmoid" if scores.shape[1] == 1 else "Softmax"
        if _are_near(expit(both) / expit(both).sum(1, keepdims=True), odds):
            return "Sigmoid"
        if np.mean(model.classes_[both.argmax(1)] == answers) > 0.99:
            return "ArgMax"
    raise UsageError("only a model whose answer is one score, or the class with the largest, is imported")


def as_onnx(model: Any, X: Any) -> bytes:
    """`X` has rows on which the graph is checked against the model."""
    check_is_fitted(model)
    probe, last = _Probe(model, X), model
    while isinstance(last, Pipeline) and len(last) == 1:
        last = last[0]
    layers = _layers_of(last[-1] if isinstance(last, Pipeline) else last)
    if isinstance(last, Pipeline):
        matrix, bias = probe.layer_of(last[:-1])
        layers[0] = (matrix @ layers[0][0], bias @ layers[0][0] + layers[0][1])
    if probe.rows.shape[1] != len(layers[0][0]):
        raise UsageError(f"the model takes {len(layers[0][0])} columns, not {probe.rows.shape[1]}")
    scores = probe.rows
    for depth, (matrix, bias) in enumerate(layers):
        scores = (scores.clip(0) if depth else scores) @ matrix + bias
    ending = _ending(model, scores, probe.given(probe.rows))
    if ending == "ArgMax" and scores.shape[1] == 1:
        layers[-1] = (layers[-1][0] * [-1, 1], layers[-1][1] * [-1, 1])
    return _graph(probe.names, layers, ending)


def _graph(columns: list[str], layers: list[Layer], ending: str) -> bytes:
    widths = dict.fromkeys(columns, 1) or {"X": len(layers[0][0])}
    nodes = [helper.make_node("Concat", list(widths), ["/0"], axis=1)]
    constants: list[onnx.TensorProto] = []
    for depth, layer in enumerate(layers):
        names = [f"/{depth}/matrix", f"/{depth}/bias"]
        constants += map(numpy_helper.from_array, (np.asarray(part, np.float64) for part in layer), names)
        nodes.append(helper.make_node("Gemm", [f"/{depth}", *names], [f"/{depth}/sums"]))
        operator = ending if depth + 1 == len(layers) else "Relu"
        axis: dict[str, Any] = {"axis": 1} if operator == "ArgMax" else {}
        nodes.append(helper.make_node(operator, [f"/{depth}/sums"], [f"/{depth + 1}"], **axis))
    inputs = [
        helper.make_tensor_value_info(name, onnx.TensorProto.DOUBLE, [None, it])
        for name, it in widths.items()
    ]
    output = helper.make_empty_tensor_value_info(f"/{len(layers)}")
    content: bytes = helper.make_model(
        helper.make_graph(nodes, "model", inputs, [output], constants)
    ).SerializeToString()
    return content
