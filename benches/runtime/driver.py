"""What the benchmarks of imported models need from Python.

driver.py time MODEL ROWS     prints ONNX Runtime's seconds for so many rows, as JSON
driver.py halve ARCHIVE NAME  writes every other row to NAME1.npz, and the rest to NAME2.npz
"""

import json
import sys
import time

import numpy as np
import onnxruntime


def seconds(path: str, rows: int) -> float:
    """The time of the model alone, on all cores, once it is loaded and warm."""
    session = onnxruntime.InferenceSession(path)
    row = {"x": np.random.default_rng(1).normal(size=(1, 3, 224, 224)).astype("f4")}
    session.run(None, row)
    started = time.perf_counter()
    for _ in range(rows):
        session.run(None, row)
    return time.perf_counter() - started


def halve(path: str, name: str) -> None:
    """Gives each of two owners half of the rows."""
    whole = np.load(path)
    for owner in (1, 2):
        rows = slice(owner - 1, None, 2)
        np.savez(f"{name}{owner}.npz", x=whole["x"][rows], y=whole["y"][rows])


if __name__ == "__main__":
    if sys.argv[1] == "time":
        print(json.dumps({"seconds": seconds(sys.argv[2], int(sys.argv[3]))}))
    else:
        halve(sys.argv[2], sys.argv[3])
