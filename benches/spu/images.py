"""Networks for images, in Quotient's notation, and a step of momentum on them.

They do what Quotient's do, but for its clips. No comparison is repeated on the way
back, and a max-pool comes before its activation.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

# NumPy's arrays in the clear, and JAX's tracers when SPU compiles the same code.
Array = Any

CLASSES = 10
STEP_SIZE = 1 / 16
# Errors are so many times too large, or SPU's rounding would swamp them below an average.
ERROR_SCALE = 128
KEPT_MOMENTUM = 7 / 8


@dataclass(frozen=True)
class Layer:
    """One word of the notation, such as 16C5, 8R3, MP2, GAP or 128FC."""

    kind: str
    count: int
    size: int

    @staticmethod
    def of(word: str) -> "Layer":
        """It takes no strides, and only pools of 2x2."""
        parts = re.fullmatch(r"(\d*)(C|R|FC|MP(?=2$)|GAP)(\d*)", word)
        if parts is None:
            raise ValueError(f"the driver has no layer {word}")
        return Layer(parts[2], int(parts[1] or 0), int(parts[3] or 0))


def larger(first: Array, second: Array) -> Array:
    """Unlike `maximum`, its derivative needs no comparison of its own."""
    return jnp.where(second > first, second, first)


def pooled(images: Array) -> Array:
    """The largest of each window of 2x2."""
    lines = larger(images[:, 0::2], images[:, 1::2])
    return larger(lines[:, :, 0::2], lines[:, :, 1::2])


class Network:
    """Hidden layers and an output layer. A residual network is centred."""

    def __init__(self, notation: str, image: list[int]) -> None:
        self.layers = [Layer.of(word) for word in notation.split("-")]
        self.image = image
        self.is_centred = any(layer.kind == "R" for layer in self.layers)

    def initial(self, dice: np.random.Generator) -> list[Array]:
        """Each linear's weights and bias, and then a momentum of zero for each."""
        height, width, channels = self.image
        shapes: list[tuple[int, ...]] = []
        for layer in [*self.layers, Layer("FC", CLASSES, 0)]:
            if layer.kind == "MP":
                height, width = height // 2, width // 2
            elif layer.kind == "GAP":
                height = width = 1
            elif layer.kind == "FC":
                shapes.append((height * width * channels, layer.count))
                height, width, channels = 1, 1, layer.count
            else:
                for _ in range(2 if layer.kind == "R" else 1):
                    shapes.append((layer.size, layer.size, channels, layer.count))
                    channels = layer.count
        parameters: list[Array] = []
        for shape in shapes:
            weights = dice.normal(scale=np.prod(shape[:-1]) ** -0.5, size=shape)
            parameters += [weights.astype("f4"), np.zeros(shape[-1], "f4")]
        return parameters + [np.zeros_like(each) for each in parameters]

    def convolved(self, images: Array, parameters: Iterator[Array]) -> Array:
        """The sums of the next convolution."""
        layout = ("NHWC", "HWIO", "NHWC")
        sums = jax.lax.conv_general_dilated(
            images, next(parameters), (1, 1), "SAME", dimension_numbers=layout
        )
        if self.is_centred:
            sums = sums - sums.mean(axis=(0, 1, 2))
        return sums + next(parameters)

    def scores(self, all_parameters: list[Array], values: Array) -> Array:
        """The output layer's sums."""
        parameters = iter(all_parameters)
        following = [layer.kind for layer in self.layers[1:]] + [""]
        for layer, after in zip(self.layers, following, strict=True):
            if layer.kind == "GAP":
                values = values.mean(axis=(1, 2))
                continue
            if layer.kind == "MP":
                values = pooled(values)
            elif layer.kind == "FC":
                flat = values.reshape(len(values), -1)
                values = flat @ next(parameters) + next(parameters)
            elif layer.kind == "C":
                values = self.convolved(values, parameters)
            else:
                middle = larger(0.0, self.convolved(values, parameters))
                values = values + self.convolved(middle, parameters)
            if after != "MP":
                values = larger(0.0, values)
        return values.reshape(len(values), -1) @ next(parameters) + next(parameters)

    def descend(self, state: list[Array], rows: Array, targets: Array) -> list[Array]:
        """The state after a step of Nesterov's momentum on softmax."""
        parameters, kept = state[: len(state) // 2], state[len(state) // 2 :]
        scores, backward = jax.vjp(lambda it: self.scores(it, rows), parameters)
        (gradients,) = backward((jax.nn.softmax(scores) - targets) * ERROR_SCALE)
        scale = STEP_SIZE / ERROR_SCALE / len(rows)
        momenta = [old + new for old, new in zip(kept, gradients, strict=True)]
        steps = zip(parameters, momenta, gradients, strict=True)
        moved = [old - (momentum + new) * scale for old, momentum, new in steps]
        return moved + [momentum * KEPT_MOMENTUM for momentum in momenta]
