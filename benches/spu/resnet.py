"""ResNet-18's forward pass, with batch normalization folded in, as `quotient import` has it."""

from collections.abc import Iterator

import jax
import jax.numpy as jnp
import numpy as np
from images import Array, larger

WIDTHS = (64, 64, 128, 128, 256, 256, 512, 512)


def initial(dice: np.random.Generator) -> list[Array]:
    """Weights and biases in the order of their use. Cost does not depend on their values."""
    shapes: list[tuple[int, ...]] = [(7, 7, 3, 64)]
    for before, width in zip((64, *WIDTHS), WIDTHS, strict=False):
        shapes += [(3, 3, before, width), (3, 3, width, width)]
        if before != width:
            shapes.append((1, 1, before, width))
    parameters: list[Array] = []
    for shape in [*shapes, (512, 1000)]:
        weights = dice.normal(scale=np.prod(shape[:-1]) ** -0.5, size=shape)
        parameters += [weights.astype("f4"), np.zeros(shape[-1], "f4")]
    return parameters


def convolved(images: Array, parameters: Iterator[Array], stride: int) -> Array:
    """The sums of the next convolution."""
    kernel = next(parameters)
    padding = [(len(kernel) // 2,) * 2] * 2
    layout = ("NHWC", "HWIO", "NHWC")
    sums = jax.lax.conv_general_dilated(
        images, kernel, (stride, stride), padding, dimension_numbers=layout
    )
    return sums + next(parameters)


def pooled_lines(images: Array) -> Array:
    """The largest of three lines at a stride of 2, with the lines and columns swapped."""
    even, odd = images[:, 0::2], images[:, 1::2]
    above = jnp.concatenate([even[:, :1], odd[:, :-1]], axis=1)
    return larger(larger(even, odd), above).swapaxes(1, 2)


def scores(all_parameters: list[Array], images: Array) -> list[Array]:
    """The logits. Like Quotient, it pools one axis at a time, and before the activation."""
    parameters = iter(all_parameters)
    values = larger(0.0, pooled_lines(pooled_lines(convolved(images, parameters, 2))))
    for width in WIDTHS:
        stride = width // values.shape[-1]
        middle = larger(0.0, convolved(values, parameters, stride))
        sums = convolved(middle, parameters, 1)
        skip = convolved(values, parameters, stride) if stride > 1 else values
        values = larger(0.0, sums + skip)
    return [values.mean(axis=(1, 2)) @ next(parameters) + next(parameters)]
