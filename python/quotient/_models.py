"""The two estimators."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray
from sklearn.base import ClassifierMixin, RegressorMixin
from sklearn.utils.metaestimators import available_if

from . import _native
from ._calls import StrPath, path_of
from ._estimator import Estimator
from ._labels import Labels, parse_classes, whole_weights
from ._parameters import PARAMETERS_DOC
from ._rows import missing_words
from .errors import InputError


def _has_probabilities(classifier: "Classifier") -> bool:
    if hasattr(classifier, "_model"):
        return classifier._model.has_probabilities()
    return classifier.recipe == "int8" and classifier.loss in (None, "logistic", "softmax")


@dataclass(kw_only=True, eq=False, repr=False)
class Classifier(ClassifierMixin, Estimator):
    """A network or a logistic regression that two parties train without seeing each other's rows.

    `class_weight` maps classes to how much their errors weigh, or is "balanced". Weights become whole
    numbers from 1 to 64. After `fit`, `classes_` has the classes in the order of `predict_proba`.
    """

    _is_regression: ClassVar[bool] = False

    class_weight: Mapping[Any, float] | Literal["balanced"] | None = None

    def predict(self, X: Any, *, threshold: float | None = None) -> NDArray[Any]:
        """Each row's class.

        With two classes and a `threshold`, it is the second of `classes_` if that is at least so probable.
        """
        self._fitted()
        if threshold is not None and self._labels[0] != self.classes_[0]:
            threshold = 1 - threshold
        return self._answer(X, self._labels, threshold=threshold).predictions

    @available_if(_has_probabilities)
    def predict_proba(self, X: Any) -> NDArray[np.float64]:
        """For each row, the probability of each class. It needs the logistic loss."""
        probabilities = np.asarray(self._answer(X, None, probabilities=True).probabilities)
        return probabilities[:, np.argsort(self._labels)]

    def predict_top(self, X: Any, count: int = 5) -> NDArray[Any]:
        """For each row, so many classes from the likeliest on."""
        self._fitted()
        return np.asarray(self._answer(X, self._labels, top=count).top)

    def decision_function(self, X: Any) -> NDArray[np.float64]:
        """The last layer's sums. With two classes each row has one, which is positive for the second."""
        scores = np.asarray(self._answer(X, None, scores=True).scores, np.float64)
        if scores.shape[1] == 1:
            scores = np.hstack([np.zeros_like(scores), scores])
        scores = scores[:, np.argsort(self._labels)]
        return scores[:, 1] - scores[:, 0] if scores.shape[1] == 2 else scores

    def _check_labels(self, labels: Labels | None, is_alone: bool) -> None:
        if labels is None:
            return
        labels.check_are_classes()
        if is_alone and len(labels.counts) == 1 and self.schema is None and self.init is None:
            raise InputError("y has only one class, so there is nothing to learn")

    def _options(self, labels: Labels | None) -> dict[str, Any]:
        missing = missing_words(self.missing)
        weights = None if self.class_weight is None else whole_weights(self.class_weight, labels, missing)
        return super()._options(labels) | {"class_weight": weights}

    def _adopt(self, model: _native.Model, labels: Labels | None) -> None:
        super()._adopt(model, labels)
        names = self.schema_.to_dict()["classes"]
        # In the schema's order, which ignores letter case.
        self._labels: NDArray[Any] = parse_classes(names) if labels is None else labels.classes(names)
        self.classes_: NDArray[Any] = np.sort(self._labels)


class Regressor(RegressorMixin, Estimator):
    """A network or a linear regression that two parties train without seeing each other's rows."""

    _is_regression: ClassVar[bool] = True

    def predict(self, X: Any) -> NDArray[np.float64]:
        """Each row's number, in the label's own units."""
        return self._answer(X, None).predictions


Classifier.__doc__ = f"{Classifier.__doc__}{PARAMETERS_DOC}"
Regressor.__doc__ = f"{Regressor.__doc__}\n{PARAMETERS_DOC}"


def estimator_of(model: _native.Model) -> Classifier | Regressor:
    kind = Regressor if "label" in model.schema().to_dict() else Classifier
    estimator = kind(net=model.net(), recipe="int8" if model.is_int8() else "ternary")
    estimator._adopt(model, None)
    return estimator


def load(path: StrPath, *, backbone: StrPath | None = None) -> Classifier | Regressor:
    """Reads a model's file, from `save` or from the command, as a fitted estimator.

    A model that was trained on a `backbone` needs that again to predict.
    """
    estimator = estimator_of(_native.Model.load(path_of(path, "path")))
    estimator.backbone = backbone
    return estimator
