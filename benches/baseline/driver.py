"""Splits public tables, and measures scikit-learn's linear models on each split.

For each table and seed it writes NAME-SEED-train.csv and NAME-SEED-test.csv, with the
label last, and it ends by printing a JSON list of what it measured on the test rows.
"""

import argparse
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from sklearn import metrics
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

SEEDS = range(5)
HELD_OUT = 0.25


@dataclass(frozen=True)
class Table:
    """A file of the data folder, and how to read it."""

    name: str
    path: str
    label: str | None = None
    separator: str = ","
    has_header: bool = True
    key: str | None = None
    is_regression: bool = False

    def read(self, data: Path) -> pd.DataFrame:
        """Its rows without their key, and with the label last."""
        frame = pd.read_csv(
            data / self.path,
            sep=self.separator,
            header=0 if self.has_header else None,
            skipinitialspace=True,
        )
        if not self.has_header:
            frame = frame.add_prefix("column")
        label = self.label or frame.columns[-1]
        inputs = [column for column in frame.columns if column not in (label, self.key)]
        return frame[[*inputs, label]]


TABLES = [
    Table("bank", "tables/bank.csv.gz", separator=";"),
    Table("telco", "tables/telco.csv.gz", key="customerID"),
    Table("Framingham", "tables/framingham.csv.gz"),
    Table("Pima", "tables/pima.csv.gz", has_header=False),
    Table("mammography", "tables/mammography.csv.gz", has_header=False),
    Table("German", "german/credit.csv", label="default"),
    Table("Adult", "adult/adult.data.gz", has_header=False),
    Table("wine", "wine-quality/winequality-red.csv", separator=";", is_regression=True),
    Table("amount", "german/credit.csv", label="amount", is_regression=True),
]


def encoder() -> Any:
    """Standardized numbers with the mean in their gaps, and one-hot categories."""
    numbers = make_pipeline(SimpleImputer(), StandardScaler())
    categories = OneHotEncoder(handle_unknown="ignore", sparse_output=False)
    return make_column_transformer(
        (numbers, make_column_selector(dtype_include="number")),
        (categories, make_column_selector(dtype_exclude="number")),
    )


def split(table: Table, frame: pd.DataFrame, seed: int) -> list[pd.DataFrame]:
    """The training rows and the test rows. Each class gives its share."""
    classes = None if table.is_regression else frame.iloc[:, -1]
    return list(train_test_split(frame, test_size=HELD_OUT, random_state=seed, stratify=classes))


def measure(table: Table, training: pd.DataFrame, test: pd.DataFrame) -> dict[str, float]:
    """The test metrics of ridge or logistic regression, at its default strength."""
    linear = Ridge() if table.is_regression else LogisticRegression(max_iter=1000)
    model = make_pipeline(encoder(), linear).fit(training.iloc[:, :-1], training.iloc[:, -1])
    inputs = test.iloc[:, :-1]
    labels = test.iloc[:, -1]
    if table.is_regression:
        return {"r2": metrics.r2_score(labels, model.predict(inputs))}
    probabilities = model.predict_proba(inputs)
    return {
        "auc": metrics.roc_auc_score(labels, probabilities[:, 1]),
        "log_loss": metrics.log_loss(labels, probabilities),
    }


def main() -> None:
    """Writes every split, and prints the measurements."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of public data sets")
    parser.add_argument("output", type=Path, help="the folder to write the splits into")
    arguments = parser.parse_args()
    results = []
    for table in TABLES:
        frame = table.read(arguments.data)
        for seed in SEEDS:
            training, test = split(table, frame, seed)
            stem = f"{table.name}-{seed}"
            training.to_csv(arguments.output / f"{stem}-train.csv", index=False)
            test.to_csv(arguments.output / f"{stem}-test.csv", index=False)
            results.append({"table": table.name, "seed": seed, **measure(table, training, test)})
    print(json.dumps(results))


if __name__ == "__main__":
    main()
