import io

import numpy as np
import pandas as pd
import polars as pl
import pyarrow.parquet as pq
import pytest

import quotient
from quotient import Classifier, Regressor

FRAMES = {
    "pandas": lambda: pd.read_csv("visits.csv"),
    "pandas with dates": lambda: pd.read_csv("visits.csv", parse_dates=["born"], dtype={"ward": "category"}),
    "pandas, nullable": lambda: pd.read_csv("visits.csv", dtype_backend="numpy_nullable"),
    "pandas on Arrow": lambda: pd.read_parquet("visits-none.parquet", dtype_backend="pyarrow"),
    "pandas of objects": lambda: pd.read_parquet("visits-snappy.parquet").astype(object),
    "Polars": lambda: pl.read_parquet("visits-none.parquet"),
    "Polars with categories": lambda: pl.read_csv("visits.csv").cast({"ward": pl.Categorical}),
    "Arrow in chunks": lambda: pq.read_table("visits-brotli.parquet"),
    "a workbook": lambda: quotient.File("visits.xlsx", sheet="Visits"),
}


@pytest.mark.parametrize("kind", FRAMES)
def test_a_frame_trains_and_predicts_as_its_csv(kind, command):
    frame = FRAMES[kind]()
    model = Classifier(numeric="born", clear=True).fit(frame, "outcome")
    assert model.weights_sha256_ == command.weights("visits.csv --numeric born -o m")
    printed = pd.read_csv(io.StringIO(command("predict m visits.csv --probabilities")))
    assert list(model.predict(frame)) == list(printed["prediction"])
    np.testing.assert_allclose(model.predict_proba(frame), printed[["no", "yes"]], atol=1e-6)


def test_labels_may_come_in_any_form(command):
    frame = pd.read_csv("visits.csv")
    frame.loc[3, "outcome"] = None
    frame.to_csv("gap.csv", index=False)
    weights = command.weights("gap.csv")
    y = frame.pop("outcome")
    for labels in [
        y,
        y.astype("category"),
        y.to_numpy(),
        list(y),
        pl.Series(y.name, y.to_numpy(na_value=None)),
    ]:
        with pytest.warns(quotient.QuotientWarning, match="left out 1 row"):
            assert Classifier(clear=True).fit(frame, labels).weights_sha256_ == weights


def test_an_array_trains_as_its_npy(command):
    images, labels = np.load("digits-images.npy"), np.load("digits-labels.npy")
    model = Classifier(net="4C3-MP2", steps=5, clear=True).fit(images, labels)
    assert model.weights_sha256_ == command.weights(
        "digits-images.npy --labels digits-labels.npy --net 4C3-MP2 --steps 5"
    )
    assert model.predict(images).dtype == labels.dtype
    floats = np.asfortranarray(images.reshape(-1, 64) / 3).astype(">f4")
    np.save("floats.npy", floats)
    weights = command.weights("floats.npy --labels digits-labels.npy")
    assert Classifier(clear=True).fit(floats, labels).weights_sha256_ == weights


def test_an_array_of_objects_is_a_table_without_a_header(command):
    frame = pd.read_csv("visits.csv")
    frame.to_csv("bare.csv", index=False, header=False)
    cells = frame.to_numpy()
    model = Classifier(clear=True).fit(cells[:, :-1], cells[:, -1])
    assert model.weights_sha256_ == command.weights("bare.csv")
    command("train bare.csv --recipe int8 --clear -o m")
    assert list(model.predict(cells[:, :-1])) == command("predict m bare.csv").split()[1:]


def test_each_opens_the_others_model(cancer, command):
    X, y = cancer
    secure = Classifier(steps=3).fit(X, y)
    assert secure.report_["bytes"] > 0
    assert secure.weights_sha256_ == command.weights("breast-cancer.csv --steps 3 -o theirs")
    secure.save("ours")
    assert command("predict ours breast-cancer.csv").split()[1:] == list(secure.predict(X))
    theirs = quotient.load("theirs")
    assert theirs.schema_ == secure.schema_
    assert list(theirs.feature_names_in_) == list(X.columns)
    assert (theirs.predict_proba(X[X.columns[::-1]]) == secure.predict_proba(X)).all()
    with pytest.warns(UserWarning, match="feature names"):
        assert (theirs.predict(X.to_numpy()) == secure.predict(X)).all()
    secure.export("ours.onnx")
    assert quotient.inspect("ours.onnx")[0]["what"] == "an exported ONNX model"
    with open("ours.onnx", "rb") as exported:
        assert exported.read() == secure.to_onnx()


def test_regression(command):
    stays = pd.read_csv("v2-stays.csv")
    model = Regressor(clear=True, holdout=0.2).fit(stays, "days")
    report = command.json("train v2-stays.csv --label days --regression --holdout 0.2 --clear -o m")
    assert (model.weights_sha256_, model.report_["r2"]) == (report["weights_sha256"], report["r2"])
    assert (quotient.load("m").predict(stays) == model.predict(stays)).all()
    assert (
        Regressor(clear=True).fit(stays.drop(columns="days"), stays["days"]).score(stays, stays["days"]) > 0.5
    )


def test_tune_and_estimate(cancer, command):
    tuning = quotient.tune(*cancer, folds=2, ignore="mean_area", link="wan")
    printed = command.json("tune breast-cancer.csv --folds 2 --ignore mean_area --link wan")
    assert [it["auc"] for it in tuning.candidates] == [it["auc"] for it in printed["candidates"]]
    assert "linear" in repr(tuning)
    weights = command.weights(f"breast-cancer.csv --ignore mean_area {' '.join(printed['options'])}")
    assert tuning.best.set_params(clear=True).fit(*cancer).weights_sha256_ == weights

    cost = quotient.estimate(input=(8, 8), classes=3, rows=500, net="8FC", round_trip=20)
    printed = command.json(
        "estimate --input 8x8 --classes 3 --rows 500 --net 8FC --round-trip 20 --recipe int8"
    )
    assert (cost["bytes"], cost["rounds"]) == (printed["bytes"], printed["rounds"])


def test_a_label_is_the_one_that_was_given(cancer):
    X, y = cancer
    codes = y.map({"benign": "01", "malignant": "02"})
    frame = X.assign(diagnosis=codes, other=codes[::-1].to_numpy())
    model = Classifier(clear=True, ignore="other").fit(frame, "diagnosis")
    assert list(model.classes_) == ["01", "02"]
    swapped = codes.map({"01": "02", "02": "01"}).rename("swapped")
    for rows in [X, X.to_numpy()]:
        assert Classifier(clear=True).fit(X, codes, test=(rows, swapped)).report_["accuracy"] < 0.1
    assert Classifier(clear=True, schema=quotient.infer_schema(X, y.to_numpy())).fit(X, y).score(X, y) > 0.9
    with pytest.raises(quotient.UsageError, match="not that of the training rows"):
        model.fit(frame, "diagnosis", test=(frame, "other"))
    with pytest.raises(quotient.UsageError, match="not the schema's label"):
        quotient.share(frame, "other", schema=quotient.infer_schema(X, y), output="a")
    with pytest.warns(quotient.QuotientWarning, match="spelt alike: Benign"):
        Classifier(clear=True).fit(X, [*y[:-1], "Benign"])


def test_names_of_digits_are_names_and_options_make_an_array_a_table(cancer):
    X, y = cancer
    numbered = pd.DataFrame(X.to_numpy())
    model = Classifier(clear=True).fit(numbered, y)
    assert (model.predict(numbered[numbered.columns[::-1]]) == model.predict(X.to_numpy())).all()
    options = {"ignore": [2], "missing": [0]}
    model = Classifier(clear=True, **options).fit(X.to_numpy(), y)
    assert quotient.infer_schema(X.to_numpy(), y, **options) == model.schema_


def test_pictures_and_npz_need_no_labels(command, tmp_path):
    images = np.random.default_rng(0).integers(0, 256, (12, 4, 4), dtype=np.uint8)
    labels = np.arange(12) // 6
    np.savez("images.npz", x=images, y=labels)
    for row, label in enumerate(labels):
        (tmp_path / f"images/{label}").mkdir(parents=True, exist_ok=True)
        (tmp_path / f"images/{label}/{row:02}.pgm").write_bytes(b"P5 4 4 255\n" + images[row].tobytes())
    weights = command.weights("images.npz --net linear --scaling standard")
    for path in ["images.npz", tmp_path / "images"]:
        model = Classifier(net="linear", scaling="standard", clear=True).fit(path)
        assert model.weights_sha256_ == weights
        assert list(model.predict(path)) == list(model.predict(images))
        assert quotient.infer_schema(path).to_dict()["classes"] == ["0", "1"]


def test_pictures_get_momentum_and_its_options(command):
    images = np.random.default_rng(0).integers(0, 256, (12, 6, 6, 3), dtype=np.uint8)
    labels = np.arange(12) % 3
    np.savez("images.npz", x=images, y=labels)
    model = Classifier(steps=9, clear=True).fit("images.npz")
    by_default = command.json("train images.npz --steps 9 --clear")
    assert model.weights_sha256_ == by_default["weights_sha256"]
    assert np.allclose(model.predict_proba(images).sum(axis=1), 1)
    model = Classifier(net="4C3S2-GAP", centre=False, augment="turns", steps=3).fit(images, labels)
    options = "--net 4C3S2-GAP --no-centre --augment turns --steps 3"
    assert model.weights_sha256_ == command.weights(f"images.npz {options}")
