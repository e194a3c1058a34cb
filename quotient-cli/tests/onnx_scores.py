"""Checks an ONNX file, and prints its scores for the encoded rows of an npy file."""

import sys

import numpy as np
import onnx
import onnxruntime

onnx.checker.check_model(sys.argv[1], full_check=True)
session = onnxruntime.InferenceSession(sys.argv[1])
scores, classes = session.run(None, {"rows": np.load(sys.argv[2])})
for row, index in zip(scores, classes):
    print(index, *row, sep=",")
