"""Times one run of the Python package, and prints its report as a line of JSON."""

import json
import sys
import time
import warnings
from typing import Any

import numpy as np
import pandas as pd
import polars as pl
import quotient


def train(images: str, labels: str, net: str, steps: str) -> dict[str, Any]:
    model = quotient.Classifier(net=net, batch=128, steps=int(steps))
    return model.fit(np.load(images), np.load(labels)).report_


def encode(path: str, library: str) -> dict[str, Any]:
    frame = pd.read_csv(path) if library == "pandas" else pl.read_csv(path)
    model = quotient.Classifier(recipe="ternary", steps=1, clear=True)
    started = time.perf_counter()
    model.fit(frame, "label")
    return model.report_ | {"fit_seconds": time.perf_counter() - started}


if __name__ == "__main__":
    # The data is random, so its model is useless.
    warnings.simplefilter("ignore", quotient.QuotientWarning)
    task, *arguments = sys.argv[1:]
    print(json.dumps(train(*arguments) if task == "train" else encode(*arguments)))
