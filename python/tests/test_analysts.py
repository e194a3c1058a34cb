"""Coefficients, counts, bins, keys and frames."""

import datetime
import decimal

import numpy as np
import onnxruntime
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from sklearn.linear_model import LogisticRegression, PoissonRegressor

import quotient

DICE = np.random.default_rng(3)


def case(root, name):
    return root / "quotient-cli/tests/cases" / name


def test_an_array_gets_scikit_learns_coefficients_and_exports_them():
    X = DICE.normal([50, 0, -3], [10, 1, 0.01], (4000, 3))
    y = DICE.random(4000) < 1 / (1 + np.exp(15 - X @ [0.3, -1, 0]))
    model = quotient.Classifier(net="linear", loss="softmax", decay=0, steps=1500, clear=True).fit(X, y)
    found, due = model.explain(X, y), LogisticRegression(C=np.inf, max_iter=5000).fit(X[:, :2], y)
    assert [found.coefficients[f"column {at}"] for at in (1, 2)] == pytest.approx(due.coef_[0], rel=0.05)
    assert next(iter(sorted(found.importance, key=found.importance.get))) == "column 3"
    assert "odds ratio" in repr(found)

    channels = model.schema_.to_dict()["scaling"]["channels"]
    encoded = (X - [it["mean"] for it in channels]) / [2 * it["deviation"] for it in channels] * 127
    rows = {"rows": encoded.round().clip(-511, 511).astype(np.int16)}
    (exported,) = onnxruntime.InferenceSession(model.to_onnx()).run(["probabilities"], rows)
    assert exported == pytest.approx(model.predict_proba(X), abs=1e-5)


def test_counts_and_bins(root):
    frame = pd.read_csv(case(root, "models/counts.csv"))
    X, y = frame.drop(columns="claims"), frame["claims"]
    model = quotient.Regressor(loss="poisson", steps=1000, clear=True).fit(X, y)
    due = PoissonRegressor(alpha=0, tol=1e-9, max_iter=5000).fit(X, y)
    assert model.predict(X) == pytest.approx(due.predict(X), rel=0.03)
    curves = quotient.Regressor(bins=4, clear=True).fit(X.to_numpy(), y.to_numpy()).explain().coefficients
    assert [len(curve) for curve in curves.values()] == [5, 5]
    assert any(it["params"].get("bins") for it in quotient.tune(X, y, regression=True).candidates)


def test_frames_of_every_kind_have_the_same_weights():
    hours, y = DICE.integers(1, 400, 60), ["no", "yes"] * 30
    fees = [decimal.Decimal(int(it)) / 4 for it in DICE.integers(1, 99, 60)]
    stays = [datetime.timedelta(hours=int(it)) for it in hours]
    pandas = pd.DataFrame({"stay": stays, "fee": fees, "none": None}, index=DICE.permutation(60) * 1.5)

    def weights(X):
        return quotient.Classifier(clear=True, steps=5).fit(X, y).weights_sha256_

    due = weights(pd.DataFrame({"stay": hours * 3600, "fee": [float(it) for it in fees]}))
    frames = [pandas, pa.Table.from_pandas(pandas), pl.DataFrame({"stay": stays, "fee": fees, "none": [None] * 60})]
    for unit, kind in [("s", pa.decimal32(9, 2)), ("ms", pa.decimal64(18, 4)), ("ns", pa.decimal256(76, 38))]:
        frames.append(pa.table({"stay": pa.array(stays, pa.duration(unit)), "fee": pa.array(fees, kind), "none": pa.nulls(60)}))
    intervals = pa.array([pa.MonthDayNano([0, int(it // 24), int(it % 24) * 3600 * 10**9]) for it in hours])
    frames.append(pa.table({"stay": intervals, "fee": fees}))
    assert [weights(frame) for frame in frames] == [due] * len(frames)


def test_a_folder_of_parquet_files_is_a_table(root):
    parts, twin = (quotient.Classifier(clear=True).fit(case(root, f"formats/{it}"), "outcome") for it in ("parts", "parts.twin.csv"))
    assert parts.weights_sha256_ == twin.weights_sha256_


@pytest.mark.parametrize(
    ("name", "joining", "rows"),
    [
        ("two-column-key", {"id": ["patient", "visit"]}, 140),
        ("one-to-many", {"id": "patient", "repeated_ids": True}, 200),
        ("case-ids", {"id": "patient", "exact_ids": True}, 140),
        ("same-names", {"id": "patient"}, 140),
        ("by-position", {"by_position": True}, None),
    ],
)
@pytest.mark.filterwarnings("ignore::quotient.QuotientWarning")
def test_every_kind_of_join(root, both, name, joining, rows):
    def party(number, peer):
        frame = pd.read_csv(case(root, f"joins/{name}.{['one', 'two'][number - 1]}.csv"))
        frame = frame.set_index(joining["id"]) if "id" in joining else frame
        prefix, label = f"side{number}" if name == "same-names" else None, frame.columns[-1] if number == 1 else None
        model = quotient.Classifier(net="linear", steps=2, link="lan", prefix=prefix)
        model.fit(frame, label, peer=peer, reveal_to="both", output=f"model{number}", **joining)
        aligned = quotient.align(frame, peer=peer, output=f"aligned{number}", **joining)
        options = {"peer": peer, "reveal_to": 1, "link": "lan", "prefix": prefix} | joining
        answers = quotient.predict_jointly(f"model{number}", frame, **options)
        assert model.report_["matched_rows"] == aligned["matched_rows"] == (rows or len(frame))
        return answers

    answers, nothing = both(party)
    assert nothing is None
    assert len(answers.predictions) == (rows or len(answers.predictions)) > 0
    assert (answers.ids is None) == (name == "by-position")
    assert name != "two-column-key" or all(len(key) == 2 for key in answers.ids)
