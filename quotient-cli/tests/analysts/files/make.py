"""Writes the files beside it. The tests use its output, not the script.

It needs NumPy, scikit-learn, pyarrow, xlwt and odfpy. Every value is invented.
"""

import json
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import xlwt
from odf import opendocument, table, text
from sklearn.linear_model import LinearRegression, LogisticRegression, PoissonRegressor

HERE = Path(__file__).parent
DICE = np.random.default_rng(1)


def regressions(rows=2500):
    """One table with four labels, and scikit-learn's unpenalized coefficients with their standard errors."""
    age, dose = DICE.normal(55, 12, rows).round(), DICE.gamma(2, 0.01, rows).round(4)
    noise, smoker, ward = DICE.normal(0, 300, rows).round(), DICE.random(rows) < 0.3, DICE.integers(0, 3, rows)
    x = np.column_stack([np.ones(rows), age, dose, noise, smoker, ward == 1, ward == 2]).astype(float)
    names = ["intercept", "age", "dose", "noise", "smoker", "ward/b", "ward/c"]
    # Age has 3 log-odds a deviation, which is beyond what 8-bit weights reach.
    odds = x @ [-14, 0.25, -40, 0, 1.2, 0.6, -0.8]
    labels = {
        "ill": (DICE.random(rows) < 1 / (1 + np.exp(-odds))).astype(int),
        "grade": (np.column_stack([0 * odds, odds / 3, x @ [-2, 0, 60, 0, 1, 0, 0]]) + DICE.gumbel(size=(rows, 3))).argmax(1),
        "visits": DICE.poisson(np.exp(x @ [-1.5, 0.03, 15, 0, 0.4, -0.3, 0.2])),
        "cost": (x @ [100, 4, -900, 0, 35, 10, -20] + DICE.normal(0, 25, rows)).round(1),
    }
    with (HERE / "patients.csv").open("w") as file:
        print("age,dose,noise,smoker,ward", *labels, sep=",", file=file)
        for row in range(rows):
            cells = [f"{age[row]:.0f}", dose[row], f"{noise[row]:.0f}", "ny"[int(smoker[row])], "abc"[ward[row]]]
            print(*cells, *(label[row] for label in labels.values()), sep=",", file=file)

    scale = np.r_[1, x[:, 1:].std(0)]
    inputs, fit = x / scale, {"fit_intercept": False, "max_iter": 10_000, "tol": 1e-10}

    def by_name(coefficients, covariance, suffix=""):
        errors = np.sqrt(np.diag(covariance)) / scale
        return {name + suffix: [value, error] for name, value, error in zip(names, coefficients / scale, errors)}

    def weighted(weights):
        return (inputs.T * weights) @ inputs

    ill = LogisticRegression(C=np.inf, **fit).fit(inputs, labels["ill"])
    visits = PoissonRegressor(alpha=0, **fit).fit(inputs, labels["visits"])
    cost = LinearRegression(fit_intercept=False).fit(inputs, labels["cost"])
    grade = LogisticRegression(C=np.inf, **fit).fit(inputs, labels["grade"])
    p = grade.predict_proba(inputs)
    blocks = [[weighted(p[:, a] * ((a == b) - p[:, b])) for b in range(3)] for a in range(3)]
    covariance = np.linalg.pinv(np.block(blocks), 1e-10).reshape(3, 7, 3, 7)
    expected = {
        "ill": by_name(ill.coef_[0], np.linalg.inv(weighted(ill.predict_proba(inputs).prod(1)))),
        "visits": by_name(visits.coef_, np.linalg.inv(weighted(visits.predict(inputs)))),
        "cost": by_name(cost.coef_, np.linalg.inv(weighted(1)) * np.var(labels["cost"] - cost.predict(inputs))),
        "grade": {},
    }
    for k in range(3):
        expected["grade"] |= by_name(grade.coef_[k] - grade.coef_.mean(0), covariance[k, :, k], f"/{k}")
    (HERE / "patients.json").write_text(json.dumps(expected, indent=1) + "\n")


def sheets():
    """Padded codes, percentages and merged cells in the two other kinds of workbook, and as they show."""
    rows = [(7 * row, DICE.integers(1, 60) / 100, ["red", "blue"][row // 10 % 2], "ny"[row % 2]) for row in range(40)]
    names = ["patient", "rate", "ward", "outcome"]
    shown = [[f"{code:05}", f"{rate:.0%}", ward, outcome] for code, rate, ward, outcome in rows]
    (HERE / "looks.csv").write_text("".join(",".join(row) + "\n" for row in [names, *shown]))
    book = xlwt.Workbook()
    sheet = book.add_sheet("rows")
    document, grid = opendocument.OpenDocumentSpreadsheet(), table.Table(name="rows")
    document.spreadsheet.addElement(grid)

    def add_row(cells):
        grid.addElement(line := table.TableRow())
        for words, attributes in cells:
            line.addElement(cell := table.CoveredTableCell() if words is None else table.TableCell(**attributes))
            if words is not None:
                cell.addElement(text.P(text=words))

    words = {"valuetype": "string"}
    add_row((name, words) for name in names)
    for column, name in enumerate(names):
        sheet.write(0, column, name)
    for row, ((code, rate, ward, outcome), texts) in enumerate(zip(rows, shown), 1):
        sheet.write(row, 0, code, xlwt.easyxf(num_format_str="00000"))
        sheet.write(row, 1, float(rate), xlwt.easyxf(num_format_str="0%"))
        sheet.write(row, 3, outcome)
        if row % 10 == 1:
            sheet.write_merge(row, row + 9, 2, 2, ward)
        numbers = [{"valuetype": "float", "value": code}, {"valuetype": "percentage", "value": rate}]
        merged = (ward if row % 10 == 1 else None, words | {"numberrowsspanned": 10})
        add_row([*zip(texts, numbers), merged, (outcome, words)])
    book.save(HERE / "looks.xls")
    document.save(str(HERE / "looks.ods"))


def parquet_files():
    wards, ages = ["a/b"] * 12 + ["c"] * 12, DICE.integers(20, 80, 24)
    lists = [None if row == 3 else [float(row % 5), None if row == 4 else 0.5 * row] for row in range(24)]
    outcomes = ["ny"[row % 2] for row in range(24)]
    whole = pa.table({"ward": wards, "age": ages, "outcome": outcomes, "dose": lists, "ragged": [[1] * (row % 3) for row in range(24)]})
    pq.write_to_dataset(whole, HERE / "hive", ["ward"], basename_template="part-{i}.parquet")
    pq.write_table(whole.drop_columns("ward").slice(0, 0), HERE / "hive/ward=c/empty.parquet")
    doses = [["" if it is None else it for it in dose or [None, None]] for dose in lists]
    lines = [f"{ward},{age},{a},{b},{outcome}\n" for ward, age, (a, b), outcome in zip(wards, ages, doses, outcomes)]
    (HERE / "hive.csv").write_text("ward,age,dose_0,dose_1,outcome\n" + "".join(lines))


regressions()
sheets()
parquet_files()
