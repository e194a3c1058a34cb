"""Checks an ONNX file, and prints its predictions and one more output for the rows of an npy file."""

import sys

import numpy as np
import onnx
import onnxruntime

onnx.checker.check_model(sys.argv[1], full_check=True)
session = onnxruntime.InferenceSession(sys.argv[1])
names = [output.name for output in session.get_outputs()]
outputs = dict(zip(names, session.run(None, {"rows": np.load(sys.argv[2])})))
predictions = outputs["number" if "number" in outputs else "class"]
for prediction, row in zip(predictions, outputs[sys.argv[3]]):
    print(prediction, *row, sep=",")
