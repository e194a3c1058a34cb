"""Fitting, saving and predicting, which the classifier and the regressor have in common."""

import json
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any, ClassVar, Literal, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray
from sklearn.exceptions import NotFittedError
from sklearn.utils.validation import check_is_fitted, validate_data

from . import _native
from ._answers import Answers, answers_of
from ._calls import COLUMN_OPTIONS, StrPath, call, listed
from ._explanation import Explanation
from ._labels import Labels
from ._listener import warn
from ._parameters import Names, Parameters
from ._peer import Peer, options_of
from ._rows import Data, as_array, carries_labels, is_file, is_frame, numbered, read
from .errors import InputError, UsageError

Recipient: TypeAlias = Literal[1, 2, "1", "2", "both"]
E = TypeVar("E", bound="Estimator")


def restore_model(content: bytes) -> _native.Model:
    """Pickles name this function, so it must stay where it is."""
    return _native.Model(content)


class Estimator(Parameters):
    _is_regression: ClassVar[bool]

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.input_tags.three_d_array = True
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_model")

    def fit(
        self: E,
        X: Any,
        y: Any = None,
        *,
        peer: Peer | None = None,
        id: Names | None = None,
        exact_ids: bool = False,
        trim_zeros: bool = False,
        repeated_ids: bool = False,
        by_position: bool = False,
        reveal_to: Recipient | None = None,
        test: Any = None,
        metrics: bool = False,
        output: StrPath | None = None,
        checkpoint: StrPath | None = None,
        checkpoint_every: float | None = None,
        reconnect: bool = False,
        min_rows: int | None = None,
        report: StrPath | None = None,
        profile: bool = False,
        stop: threading.Event | None = None,
    ) -> E:
        """Trains a model, with both parties in this process or else with a `peer`.

        Parameters
        ----------
        X : frame, array or path
        y : array, series or str
            The labels, or the name of their column in X. Only a party whose peer has them gives none.
        peer : Peer
            The other party. It gets this party's schema, which is inferred unless one is given.
        id : str or list of str
            If the peer has other columns of the same people, the columns to match them by, privately.
            It may name a pandas index.
        exact_ids, trim_zeros, repeated_ids, by_position : bool
            Whether IDs match only letter for letter; whether they lose leading zeros; whether one side may
            have several rows for an ID, which the other then learns; whether rows are in the same order.
        reveal_to : {1, 2, "both"}
            Who gets the model. By default nobody does, and each party has a share.
        test : (X, y), or X alone if it has the label's column or this party has no labels
            Rows to measure the model on.
        metrics : bool
            With a peer, whether to open the counts behind the AUC and other metrics.
        output : path
            Where to write the model, or this party's share of it.
        checkpoint, checkpoint_every, reconnect
            With a peer: a folder to resume from, the most seconds between its saves, and whether to
            wait for the peer after a lost link.
        min_rows : int
            With a peer, this party refuses steps or a test on fewer different rows: by default 10.
        report : path
            Where to write the run as an HTML page.
        profile : bool
            Whether `report_` says where a step's cost goes.
        stop : threading.Event
            Setting it from another thread ends the call with a CancelledError.
        """
        if y is None and peer is None and not carries_labels(X):
            raise UsageError(f"{type(self).__name__} requires y to be passed, but the target y is None")
        self._forget()
        data = read(X, y, self.get_params() | {"id": id})
        self._check_labels(data.labels, peer is None)
        options = self._options(data.labels if peer is None else None) | {
            "id": id,
            "exact_ids": exact_ids,
            "trim_zeros": trim_zeros,
            "repeated_ids": repeated_ids,
            "by_position": by_position,
            "reveal_to": reveal_to,
            "metrics": metrics and peer is not None,
            "output": output,
            "checkpoint": checkpoint,
            "checkpoint_every": checkpoint_every,
            "reconnect": reconnect,
            "min_rows": min_rows,
            "report": report,
            "profile": profile,
            "stop": stop,
        }
        # The command gives pictures momentum only without a recipe, and here there always is one.
        if carries_labels(X) and not self._chooses_a_recipe():
            options["optimizer"] = "momentum"
        if test is not None:
            test_rows, test_labels = test if isinstance(test, tuple) else (test, None)
            options["test"] = self._read_test(test_rows, test_labels, data, id)
        model: _native.Model | None
        if peer is None:
            model, outcome = call(_native.train, data.rows, label=data.label, **options)
        else:
            options |= self._own_schema(data, id, checkpoint) | options_of(peer) | {"no_stratify": False}
            _warn_if_lost(reveal_to, output)
            model, outcome = call(_native.train_jointly, data.rows, **options)
        self.report_: dict[str, Any] = json.loads(outcome)
        if model is not None:
            self._adopt(model, data.labels)
            if data.width is not None and (peer is None or (id is None and not by_position)):
                self._set_features(data.width, data.names)
        return self

    def _chooses_a_recipe(self) -> bool:
        chosen = (self.net, self.optimizer, self.init, self.loss, self.weight_bits, self.backbone)
        return self.recipe != "int8" or self.no_bias or any(option is not None for option in chosen)

    def fit_shares(
        self: E,
        shares: StrPath | Sequence[StrPath],
        *,
        peer: Peer,
        output: StrPath,
        reveal_to: Recipient | None = None,
        test: StrPath | Sequence[StrPath] | None = None,
        **options: Any,
    ) -> E:
        """Trains as one of two servers, on this server's files from `share`.

        `output` gets this server's share of the model, or the model if it is revealed here. `test` names
        the shares to measure the model on. The other options are those of `fit`, from `metrics` on.
        """
        self._forget()
        options = self._options(None) | options_of(peer) | options
        outcome = call(
            _native.train_on_shares,
            listed(shares),
            output=output,
            reveal_to=reveal_to,
            test=listed(test or []),
            **options,
        )
        self.report_ = json.loads(outcome)
        if self.report_["weights_sha256"] is not None:
            self._adopt(_native.Model.load(output), None)
        return self

    def evaluate(self, X: Any, y: Any = None) -> dict[str, Any]:
        """The model's metrics on labelled rows, with the keys of `report_`.

        `y` may be left out if X has the label's column.
        """
        outcome = call(_native.evaluate, self._fitted(), self._read(X, y), **self._machine())
        report: dict[str, Any] = json.loads(outcome)
        return report

    def explain(self, X: Any = None, y: Any = None, *, report: StrPath | None = None) -> Explanation:
        """A linear model's coefficients, and with labelled rows any model's permutation importance.

        `report` is where to write them as an HTML page with plots.
        """
        model = self._fitted()
        rows = None if X is None else self._read(X, y)
        outcome, table = call(_native.explain, model, rows=rows, report=report, **self._machine())
        return Explanation(**json.loads(outcome), table=table)

    def save(self, path: StrPath) -> None:
        """Writes the model's file, which the command reads too."""
        self._fitted().save(path)

    def export(self, path: StrPath) -> None:
        """Writes the model as ONNX, which takes encoded rows."""
        self._fitted().export(path)

    def to_onnx(self) -> bytes:
        """The bytes that `export` would write."""
        return self._fitted().to_onnx()

    def _forget(self) -> None:
        """Removes all that an earlier `fit` left behind."""
        for name in list(vars(self)):
            if name.endswith("_") or name in ("_model", "_columns", "_labels"):
                delattr(self, name)

    def _read_test(self, X: Any, y: Any, training: Data, id: Names | None) -> _native.Rows:
        if isinstance(y, str) and self.schema is None and y != training.label:
            raise UsageError(f"the test rows' label {y!r} is not that of the training rows")
        unnamed = y if y is None or isinstance(y, str) else np.asarray(y)
        return read(X, unnamed, self.get_params() | {"id": id}, training.names).rows

    def _check_labels(self, labels: Labels | None, is_alone: bool) -> None:
        if labels is not None and is_alone and len(labels.column) == 1:
            raise InputError("there is only 1 sample, so there is nothing to learn")

    def _options(self, labels: Labels | None) -> dict[str, Any]:
        options: dict[str, Any] = self.get_params(deep=False)
        return options | {"regression": self._is_regression}

    def _own_schema(self, data: Data, id: Names | None, checkpoint: StrPath | None) -> dict[str, Any]:
        """Infers the schema that the peer gets, and returns it in place of the options that shaped it."""
        if self.schema is not None or self.init is not None:
            return {}
        has_label = data.label is not None or data.labels is not None or data.carries_labels
        schema = call(
            _native.infer_schema,
            data.rows,
            label=data.label,
            id=id,
            no_label=not has_label,
            regression=self._is_regression and has_label,
            verbose=self.verbose,
            for_peer=True,
            names_rare_text=checkpoint is not None and _has_named_rare_text(Path(checkpoint)),
            input=self.input if id is None else None,
            scaling=self.scaling,
            wide=self.wide or self._is_wide_by_default(),
            **{name: getattr(self, name) for name in COLUMN_OPTIONS},
        )
        warn(
            "the peer is about to get a schema that nobody has read, with the names of these rows' columns, "
            "classes and categories, and coarse means and deviations; to read it first, give `schema` "
            "what `infer_schema` returns"
        )
        return dict.fromkeys(COLUMN_OPTIONS) | {"schema": schema, "scaling": None, "wide": False}

    def _is_wide_by_default(self) -> bool:
        is_new = self.loss in ("softmax", "poisson") or self.optimizer == "momentum"
        return self.net == "linear12" or (self.net == "linear" and is_new and self.backbone is None)

    def _adopt(self, model: _native.Model, labels: Labels | None) -> None:
        """Keeps a trained model, and sets the attributes of a fitted estimator."""
        schema = model.schema()
        content = schema.to_dict()
        if ("label" in content) != self._is_regression:
            raise UsageError(f"the schema's label does not suit a {type(self).__name__}")
        self._model = model
        self.schema_ = schema
        self.weights_sha256_ = model.weights_sha256()
        columns = [column for column in content.get("column", []) if column["kind"] != "label"]
        names = [column["name"] for column in columns]
        self._columns: list[str] = names
        height, width, channels = schema.shape
        if (names or height * width == 1) and "backbone" not in content:
            self._set_features(len(names) or channels, names if names != numbered(len(names)) else None)

    def _set_features(self, count: int, names: Sequence[str] | None) -> None:
        self.n_features_in_ = count
        self.__dict__.pop("feature_names_in_", None)
        if names and not all(name.isdecimal() for name in names):
            self.feature_names_in_: NDArray[Any] = np.array(names, object)

    def _fitted(self) -> _native.Model:
        if hasattr(self, "report_") and not hasattr(self, "_model"):
            raise NotFittedError(
                "the model was not revealed to this party; `predict_jointly` takes a share of one"
            )
        check_is_fitted(self)
        return self._model

    def _answer(self, X: Any, classes: NDArray[Any] | None, **asked: Any) -> Answers:
        raw = call(_native.predict, self._fitted(), self._read(X, None), **self._machine(), **asked)
        return answers_of(raw, classes)

    def _machine(self) -> dict[str, Any]:
        return {"threads": self.threads, "kernels": self.kernels, "verbose": self.verbose}

    def _read(self, X: Any, y: Any) -> _native.Rows:
        """Frames and files are matched to the schema by name, and arrays by place."""
        names = None
        has_names = self._columns != numbered(len(self._columns))
        if not is_file(X) and not (is_frame(X) and has_names):
            X = as_array(X)
            validate_data(self, X, reset=False, skip_check_array=True)
            names = (
                list(getattr(self, "feature_names_in_", self._columns))
                if self._columns and X.ndim == 2
                else None
            )
        options = {"missing": self.missing, "backbone": self.backbone, "prefix": self.prefix}
        return read(X, y, options | {"schema": self.schema_}, names).rows


def _format_version(checkpoint: Path) -> int:
    with checkpoint.open("rb") as file:
        return int.from_bytes(file.read(12)[8:], "little")


def _has_named_rare_text(folder: Path) -> bool:
    """Whether the run in `folder` began when inferred schemas named rare text, as its peer's copy does.

    Its next checkpoints have the newest format, so a mark is left for later restarts.
    """
    mark = folder / "names-rare-text"
    if any(_format_version(path) == 2 for path in folder.glob("*.checkpoint")):
        mark.touch()
    return mark.exists()


def _warn_if_lost(reveal_to: Recipient | None, output: StrPath | None) -> None:
    if reveal_to is None and output is None:
        warn("without `reveal_to` or an `output` for this party's share, the model will be lost")
