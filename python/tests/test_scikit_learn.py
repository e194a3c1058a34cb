import pickle

import matplotlib
import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.calibration import CalibrationDisplay
from sklearn.inspection import PartialDependenceDisplay, permutation_importance
from sklearn.metrics import ConfusionMatrixDisplay, RocCurveDisplay, roc_auc_score
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from quotient import Classifier, Regressor


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", [Classifier, Regressor])
def test_its_own_checks_pass(kind):
    results = check_estimator(kind(clear=True), on_fail=None)
    assert len(results) > 40
    assert [(it["check_name"], it["exception"]) for it in results if it["status"] == "failed"] == []


def test_pipelines_cross_validation_and_search(cancer):
    pipeline = make_pipeline(StandardScaler(), Classifier(clear=True))
    assert cross_val_score(pipeline, *cancer, cv=3, scoring="roc_auc").min() > 0.97
    search = GridSearchCV(Classifier(clear=True), {"steps": np.array([1, 60])}, cv=2, n_jobs=2).fit(*cancer)
    assert search.best_params_ == {"steps": 60}


def test_plots_and_inspection(cancer):
    matplotlib.use("Agg")
    X, y = cancer
    model = Classifier(clear=True).fit(X, y)
    assert RocCurveDisplay.from_estimator(model, X, y).roc_auc > 0.98
    assert ConfusionMatrixDisplay.from_estimator(model, X, y).confusion_matrix.trace() > 540
    assert CalibrationDisplay.from_estimator(model, X, y).prob_true[-1] > 0.9
    dependence = PartialDependenceDisplay.from_estimator(model, X, ["worst_area"], grid_resolution=3)
    assert (np.diff(dependence.pd_results[0].average[0]) > 0).all()
    assert permutation_importance(model, X, y, n_repeats=1, random_state=0).importances_mean.max() > 0


def test_clones_and_pickles(cancer):
    X, y = cancer
    model = Classifier(net="8FC", steps=5, clear=True).fit(X, y)
    again = pickle.loads(pickle.dumps(model))
    assert (again.predict_proba(X) == model.predict_proba(X)).all()
    assert again.schema_ == model.schema_
    with_schema = clone(model.set_params(schema=model.schema_))
    assert not hasattr(with_schema, "classes_")
    assert with_schema.fit(X, y).weights_sha256_ == model.weights_sha256_


@pytest.mark.parametrize("labels", [["a", "B"], ["10", "9"], [False, True], [-1.0, 7.0], [3, 2**60]])
def test_classes_keep_their_type_and_are_sorted(cancer, labels):
    X, y = cancer
    y = pd.Series(labels).take((y == "malignant").astype(int)).to_numpy()
    model = Classifier(clear=True).fit(X, y)
    assert list(model.classes_) == sorted(labels)
    assert model.score(X, y) > 0.95
    is_second = y == model.classes_[1]
    assert roc_auc_score(is_second, model.predict_proba(X)[:, 1]) > 0.98
    assert roc_auc_score(is_second, model.decision_function(X)) > 0.98
    is_likely = model.predict_proba(X)[:, 1] > 0.1
    assert ((model.predict(X, threshold=0.1) == model.classes_[1]) == is_likely).all()


def test_class_weights_are_the_commands(cancer, command):
    for typed, forms in [
        ("malignant=2", [{"malignant": 2}, {"benign": 0.5}, {"benign": 100, "malignant": 200}]),
        ("benign=3 --class-weight malignant=5", ["balanced", {"benign": 0.3, "malignant": 0.5}]),
    ]:
        weights = command.weights(f"breast-cancer.csv --class-weight {typed}")
        for given in forms:
            assert Classifier(clear=True, class_weight=given).fit(*cancer).weights_sha256_ == weights


@pytest.mark.filterwarnings("ignore::quotient.QuotientWarning")
@pytest.mark.parametrize("class_weight", ["balanced", {"benign": 0.5}])
@pytest.mark.parametrize(("word", "missing"), [("NA", None), ("unknown", ["Unknown"])])
def test_a_missing_label_gets_no_class_weight(cancer, class_weight, word, missing):
    X, y = cancer
    is_missing = y.index % 10 == 0
    model = Classifier(clear=True, class_weight=class_weight, missing=missing)
    expected = clone(model).fit(X, y.mask(is_missing)).weights_sha256_
    assert model.fit(X, y.mask(is_missing, word)).weights_sha256_ == expected


def test_only_the_logistic_loss_has_probabilities(cancer):
    model = Classifier(recipe="ternary", clear=True).fit(*cancer)
    assert not hasattr(model, "predict_proba")
    assert roc_auc_score(cancer[1], model.decision_function(cancer[0])) > 0.97
