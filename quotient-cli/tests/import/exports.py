"""Writes models as real exporters do, with rows and with ONNX Runtime's answers to them.

exports.py small FOLDER            NAME.onnx and NAME.json, which names the rows
exports.py resnets FOLDER PHOTOS   the pretrained ResNets, and PHOTOS as `seen` and `unseen`
"""

import json
import shutil
import sys
import warnings
from pathlib import Path

import numpy as np
import onnxruntime
import pandas as pd
import torch
from PIL import Image
from skl2onnx import to_onnx
from sklearn import datasets, linear_model, neural_network, preprocessing, svm
from sklearn.compose import make_column_transformer
from sklearn.decomposition import PCA
from sklearn.pipeline import make_pipeline
from torch import nn

# The old exporter at three opsets, and the new one, which puts the weights beside the file.
EXPORTERS = {
    "9": {"dynamo": False, "opset_version": 9, "do_constant_folding": False},
    "11": {"dynamo": False, "opset_version": 11},
    "17": {"dynamo": False, "opset_version": 17, "dynamic_axes": {"x": {0: "rows"}}},
    "new": {"dynamo": True, "verbose": False},
}


class Residual(nn.Module):
    def __init__(self):
        super().__init__()
        self.stem = nn.Sequential(
            nn.Conv2d(3, 8, 5, 2, 2), nn.BatchNorm2d(8), nn.ReLU()
        )
        self.inner = nn.Sequential(nn.Conv2d(8, 8, 3, padding=1), nn.BatchNorm2d(8))
        self.down = nn.Conv2d(8, 12, 3, 2, 1)
        self.skip = nn.Sequential(
            nn.Conv2d(8, 12, 1, 2, bias=False), nn.BatchNorm2d(12)
        )
        self.head = nn.Linear(12, 5)

    def forward(self, x):
        x = nn.functional.max_pool2d(self.stem(x), 3, 2, 1)
        x = torch.relu(x + self.inner(x))
        x = torch.relu(self.down(x) + self.skip(x))
        x = nn.functional.adaptive_avg_pool2d(x, 1)
        return self.head(x.view(x.size(0), -1)).softmax(1)


class Branching(nn.Module):
    def __init__(self):
        super().__init__()
        self.wide = nn.Sequential(nn.Conv2d(3, 40, (2, 3), (1, 2), (0, 1)), nn.ReLU6())
        self.depthwise = nn.Sequential(
            nn.Conv2d(40, 40, 3, padding=1, groups=40), nn.Hardtanh(-0.3, 0.5)
        )
        self.grouped = nn.Conv2d(40, 6, 3, padding=2, dilation=2, groups=2)
        self.late = nn.Sequential(
            nn.BatchNorm2d(86),
            nn.ReLU(),
            nn.AvgPool2d(3, 2, 1, count_include_pad=False),
            nn.ZeroPad2d((0, 1, 1, 0)),
            nn.MaxPool2d(2, ceil_mode=True),
            nn.Flatten(),
            nn.Dropout(),
            nn.Linear(86 * 5 * 3, 16),
            nn.BatchNorm1d(16),
            nn.ReLU(),
            nn.Linear(16, 4),
        )

    def forward(self, x):
        x = self.wide((x - 0.5) / 0.1)
        averaged = nn.functional.avg_pool2d(x, 3, 1, 1)
        return self.late(torch.cat([self.depthwise(x), self.grouped(x), averaged], 1))


class Series(nn.Module):
    def __init__(self):
        super().__init__()
        self.convolution = nn.Conv1d(4, 6, 5, 3)
        self.head = nn.Linear(6, 1)

    def forward(self, x):
        return self.head(self.convolution(x.transpose(1, 2)).relu().mean(2)).sigmoid()


class Unfolding(nn.Module):
    def __init__(self):
        super().__init__()
        self.dense = nn.Linear(5, 12 * 4)
        self.dense.weight *= torch.logspace(-2, 0, 48)[:, None]
        self.convolution = nn.Conv1d(4, 6, 2)
        self.head = nn.Linear(6 * 3, 3)

    def forward(self, x):
        first, second, third = self.dense(x).view(-1, 12, 4).chunk(3, 1)
        return self.head(
            self.convolution(first + second - third).relu().flatten(1)
        ).log_softmax(1)


def settled(model, rows):
    """Gives batch normalization real statistics, and centres the scores so that classes vary."""
    for _ in range(40):
        model(rows)
    model.eval()
    last = [layer for layer in model.modules() if isinstance(layer, nn.Linear)][-1]
    seen = []
    hook = last.register_forward_hook(
        lambda _layer, _inputs, scores: seen.append(scores)
    )
    model(rows)
    hook.remove()
    last.weight /= seen[0].std(0)[:, None]
    last.bias.copy_((last.bias - seen[0].mean(0)) / seen[0].std(0))
    return model


def session(path):
    options = onnxruntime.SessionOptions()
    options.log_severity_level = 3
    return onnxruntime.InferenceSession(path, options)


def one_by_one(path, rows):
    model = session(path)
    return np.concatenate([model.run(None, {"x": row[None]})[0] for row in rows])


def write_case(path, **case):
    path.with_suffix(".json").write_text(
        json.dumps(case, default=lambda it: it.tolist())
    )


def from_pytorch(folder):
    for kind, shape in [
        (Residual, (3, 20, 20)),
        (Branching, (3, 18, 17)),
        (Series, (30, 4)),
        (Unfolding, (5,)),
    ]:
        name = kind.__name__.lower()
        rows = torch.rand(200, *shape) * torch.rand(
            200, shape[0], *[1] * (len(shape) - 1)
        )
        np.save(folder / f"{name}.npy", rows.numpy())
        model = settled(kind(), rows)
        for exporter, options in EXPORTERS.items():
            # Opset 9 has no `ceil_mode`.
            options = (
                options | {"opset_version": 10}
                if (kind, exporter) == (Branching, "9")
                else options
            )
            path = folder / f"{name}-{exporter}.onnx"
            torch.onnx.export(model, (rows[:1],), path, input_names=["x"], **options)
            outputs = torch.from_numpy(one_by_one(path, rows.numpy()))
            odds = {
                Branching: outputs.softmax(1),
                Unfolding: outputs.exp(),
                Series: torch.cat([1 - outputs, outputs], 1),
            }
            odds = odds.get(kind, outputs).numpy()
            write_case(
                path, rows=f"{name}.npy", answers=odds.argmax(1), probabilities=odds
            )
    torch.onnx.export(
        nn.Sequential(nn.Linear(4, 4), nn.Tanh()),
        (torch.rand(1, 4),),
        folder / "tanh.onnx",
        dynamo=False,
    )


def from_scikit_learn(folder):
    def scaled(model):
        return make_pipeline(preprocessing.StandardScaler(), model)

    def by_column(model):
        first = (preprocessing.MinMaxScaler(), ["ash", "alcohol"])
        rest = preprocessing.StandardScaler()
        return make_pipeline(make_column_transformer(first, remainder=rest), model)

    classifier, regressor = neural_network.MLPClassifier, neural_network.MLPRegressor
    models = {
        "breast_cancer": {
            "logistic": scaled(linear_model.LogisticRegression()),
            "perceptron": scaled(classifier((8, 4), random_state=0)),
            "svm": svm.LinearSVC(),
            "sgd": scaled(
                linear_model.SGDClassifier(loss="log_loss", alpha=0.1, random_state=0)
            ),
        },
        "wine": {
            "logistic": linear_model.LogisticRegression(max_iter=300),
            "perceptron": scaled(classifier(12, random_state=0)),
            "columns": by_column(linear_model.LogisticRegression()),
            "sgd": scaled(
                linear_model.SGDClassifier(loss="log_loss", alpha=0.1, random_state=0)
            ),
            "ridge": linear_model.RidgeClassifier(),
            "components": make_pipeline(PCA(5), linear_model.LogisticRegression()),
        },
        "diabetes": {
            "linear": linear_model.LinearRegression(),
            "perceptron": scaled(
                regressor(
                    hidden_layer_sizes=10, learning_rate_init=0.05, random_state=0
                )
            ),
        },
    }
    for data, of_data in models.items():
        loaded = getattr(datasets, f"load_{data}")(as_frame=True)
        frame = loaded.data.astype("f4")
        labels = (
            loaded.target
            if data != "wine"
            else pd.Series(np.array(["red", "pink", "white"])[loaded.target])
        )
        frame.assign(target=labels).to_csv(folder / f"{data}.csv", index=False)
        for name, model in of_data.items():
            model.fit(frame, labels)
            is_classifier = hasattr(model, "classes_")
            # A frame gives an input for each column, which only a column transformer takes.
            example = frame[:1] if name == "columns" else frame[:1].to_numpy()
            has_map = hasattr(model, "predict_proba")
            for way, opset, options in [
                ("old", 11, None),
                ("new", None, {"zipmap": False}),
            ]:
                path = folder / f"{data}-{name}-{way}.onnx"
                exported = to_onnx(
                    model,
                    example,
                    target_opset=opset,
                    options=options if has_map else None,
                )
                path.write_bytes(exported.SerializeToString())
                case = {
                    "rows": f"{data}.csv",
                    "answers" if is_classifier else "numbers": model.predict(frame),
                }
                if hasattr(model, "predict_proba"):
                    case["probabilities"] = model.predict_proba(frame)
                write_case(path, **case)


def resnets(folder, photos):
    import timm

    files = sorted(
        path
        for path in photos.iterdir()
        if path.suffix.lower() in (".jpg", ".jpeg", ".png")
    )
    seen = files[::6][:32]
    parts = {"seen": seen, "unseen": [file for file in files if file not in seen]}
    for part, chosen in parts.items():
        (folder / part).mkdir(exist_ok=True)
        for file in chosen:
            shutil.copyfile(file, folder / part / file.name)
    pixels = (
        np.stack([Image.open(file).convert("RGB") for file in parts["unseen"]]) / 255
    )
    rows = (
        ((pixels - [0.485, 0.456, 0.406]) / [0.229, 0.224, 0.225])
        .transpose(0, 3, 1, 2)
        .astype("f4")
    )
    for name, exporter in [("resnet18", "new"), ("resnet50", "17")]:
        model = timm.create_model(f"{name}.a1_in1k", pretrained=True).eval()
        path = folder / f"{name}.onnx"
        torch.onnx.export(
            model,
            (torch.from_numpy(rows[:1]),),
            path,
            input_names=["x"],
            **EXPORTERS[exporter],
        )
        answers = one_by_one(path, rows).argmax(1)
        write_case(
            path,
            answers={
                file.name: it for file, it in zip(parts["unseen"], answers, strict=True)
            },
        )


def main():
    warnings.simplefilter("ignore")
    torch.manual_seed(0)
    torch.set_grad_enabled(False)
    folder = Path(sys.argv[2])
    folder.mkdir(parents=True, exist_ok=True)
    if sys.argv[1] == "resnets":
        resnets(folder, Path(sys.argv[3]))
    else:
        from_pytorch(folder)
        from_scikit_learn(folder)


if __name__ == "__main__":
    main()
