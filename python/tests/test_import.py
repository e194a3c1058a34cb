import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from sklearn import compose, datasets, ensemble, linear_model, neural_network, preprocessing, svm
from sklearn.decomposition import PCA
from sklearn.pipeline import make_pipeline

import quotient

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")


def scaled(*steps):
    return make_pipeline(preprocessing.StandardScaler(), *steps)


@pytest.mark.parametrize("data", [datasets.load_breast_cancer, datasets.load_wine])
@pytest.mark.parametrize(
    "model",
    [
        scaled(linear_model.LogisticRegression()),
        scaled(PCA(4), linear_model.SGDClassifier(loss="log_loss", alpha=0.1, random_state=0)),
        scaled(neural_network.MLPClassifier((8, 4), max_iter=60, random_state=0)),
        make_pipeline(
            compose.make_column_transformer((preprocessing.MinMaxScaler(), [6, 0])), svm.LinearSVC()
        ),
        linear_model.RidgeClassifier(),
    ],
)
def test_a_classifier_answers_as_it_did(model, data):
    X, y = data(return_X_y=True, as_frame=True)
    imported = quotient.import_model(model.fit(X, y), X)
    turned = X[X.columns[::-1]]
    assert imported.report_["agreement"] >= 0.98
    assert np.mean(imported.predict(turned) == model.predict(X)) >= 0.98
    assert hasattr(imported, "predict_proba") == hasattr(model, "predict_proba")
    if hasattr(model, "predict_proba"):
        assert np.abs(imported.predict_proba(turned) - model.predict_proba(X)).max() < 0.02


def test_a_regressor_on_an_array_survives_a_pickle():
    X, y = datasets.load_diabetes(return_X_y=True)
    model = linear_model.Ridge(0.01).fit(X, y)
    imported = pickle.loads(pickle.dumps(quotient.import_model(model, X)))
    assert np.abs(imported.predict(X) - model.predict(X)).max() < 0.5


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (ensemble.RandomForestRegressor(2), "no linear model"),
        (scaled(linear_model.PoissonRegressor()), "one score"),
        (make_pipeline(preprocessing.PolynomialFeatures(), linear_model.Ridge()), "only steps that scale"),
        (neural_network.MLPRegressor(hidden_layer_sizes=2, activation="tanh", max_iter=2), "tanh"),
    ],
)
def test_other_models_are_refused(model, words):
    X, y = datasets.load_diabetes(return_X_y=True)
    with pytest.raises(quotient.UsageError, match=words):
        quotient.import_model(model.fit(X, y), X)


def test_an_onnx_file_is_served_and_is_a_backbone(root, command, peers, address):
    dice = np.random.default_rng(1)
    labels = np.arange(40) % 2
    pictures = (dice.uniform(size=(40, 20, 20, 3)) * (100 + 150 * labels)[:, None, None, None]).astype("u1")
    np.save("pictures.npy", pictures)
    path = root / "quotient-cli/tests/import/files/residual.onnx"
    model = quotient.import_model(path, pictures, mean=0.1, deviation=[1, 1.5, 2], output="model")
    report = command.json(f"import {path} --calibrate pictures.npy --mean 0.1 --deviation 1,1.5,2 -o same")
    assert model.report_ == report
    assert quotient.estimate(model="model", batch=2)["bytes"] > quotient.estimate(model=model)["bytes"]

    stop = threading.Event()
    with ThreadPoolExecutor(1) as pool:
        pool.submit(quotient.serve, model, listen=address, key="one.key", allow="two.pub", top=3, stop=stop)
        try:
            answers = quotient.query(pictures[:4], peer=peers[1], top=3)
        finally:
            stop.set()
    assert answers.top.shape == (4, 3) and (answers.top == model.predict_top(pictures[:4], 3)).all()

    head = quotient.Classifier(backbone="model", clear=True).fit(pictures, labels, output="head")
    assert head.score(pictures, labels) > 0.9
    assert (quotient.load("head", backbone="model").predict(pictures) == head.predict(pictures)).all()
    with pytest.raises(quotient.UsageError, match="`backbone`"):
        quotient.load("head").predict(pictures)
