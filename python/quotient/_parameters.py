"""The parameters that the classifier and the regressor have in common."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

from sklearn.base import BaseEstimator

from . import _native
from ._calls import StrPath

Names: TypeAlias = str | Sequence[str]

# The end of each estimator's docstring.
PARAMETERS_DOC = """
    Parameters
    ----------
    These are the options of `quotient train`. One that is None gets a default that suits the data.

    net : str
        Hidden layers joined by "-", such as "64FC-64FC" or "32C5-MP2-128FC", or "linear" for none.
        "lenet", "resnet8" and "resnet20" are names.
    recipe : {"int8", "ternary"}
        Weights of 8 bits, or of -1, 0 and 1.
    epochs, steps, batch : int
        The number of passes over the data, or else of batches, and the number of rows in a batch.
    seed : int
        Decides the initial weights, the order of batches and the holdout, and no secret.
    optimizer : {"amsgrad", "sgd", "momentum"}
        Momentum is for images and deep networks. It is the default for a folder of pictures or an
        ".npz" file, and for a `net` with strides.
    rate, decay : int
        The learning rate starts at 2**-rate, and each step takes 2**-decay of every weight away.
    loss : {"logistic", "clipped", "mse", "huber", "softmax", "poisson"}
        "logistic" and "softmax" give probabilities. They are the defaults for classes in a table, and
        with momentum. "poisson" is for a Regressor of counts.
    centre : bool
        Whether each channel's mean is taken from a layer's sums: by default, in a residual network with
        momentum.
    augment : {"none", "mirror", "turns"}
        How images are varied from step to step.
    weight_bits : int
        The width of latent weights.
    no_bias : bool
        Whether layers go without biases.
    init : path
        A model to start from, or this party's share of one.
    clear : bool
        Whether to skip the cryptography. The weights are the same, bit for bit.
    holdout : float
        The fraction of the rows to keep out of training and measure on, for `report_`.
    no_stratify : bool
        Whether the holdout ignores the classes, as it always does with a peer.
    test_every, patience : int
        Tests after every so many steps, for `report_["curve"]`. With `patience`, training stops after so
        many tests with no gain, and keeps the best weights. A peer learns each test's outcome.
    schema : Schema or path
        The encoding to use, instead of inferring one.
    ignore, categorical, numeric : str or list of str
        Columns to leave out, to take as categories, and to take as numbers or dates.
    missing : list
        More values that stand for a missing one.
    pool_rare : int
        A category's values with fewer rows than this share one input.
    bins : int
        Each number becomes up to so many inputs between its quantiles, so that a linear model can bend.
    wide : bool
        Whether numbers are clipped at 8 deviations, and not at 2. It is the default for a linear model
        with softmax, Poisson or momentum.
    prefix : str
        Keeps this party's columns apart from a peer's of the same names.
    input : tuple of int
        The height, width and channels in which to see each row. Picture files are resized to it.
    backbone : path
        An imported model, which runs on each picture. Only its last layer's inputs are trained on.
    scaling : {"standard", "bytes"}
        Whether each channel of pixels is centred, or only scaled.
    circuits, products, ots, link, round_trip, bandwidth
        How the parties compute, and on what link. They never change the weights.
    threads, kernels
        How this machine computes.
    verbose : bool
        By default, progress shows in a terminal or a notebook. True also shows how each column is read.

    Attributes
    ----------
    weights_sha256_ : str
        The hash of the weights, as the command prints it.
    schema_ : Schema
    report_ : dict
        What the run did and cost, with the keys of `train --json`.
    n_features_in_, feature_names_in_
        Those of X, or after a run with a peer, those of the joined table.
"""


@dataclass(kw_only=True, eq=False, repr=False)
class Parameters(BaseEstimator):
    net: str | None = None
    recipe: Literal["int8", "ternary"] = "int8"
    epochs: int | None = None
    steps: int | None = None
    batch: int | None = None
    seed: int = 0
    optimizer: Literal["amsgrad", "sgd", "momentum"] | None = None
    rate: int | None = None
    decay: int | None = None
    loss: Literal["logistic", "clipped", "mse", "huber", "softmax", "poisson"] | None = None
    centre: bool | None = None
    augment: Literal["none", "mirror", "turns"] | None = None
    weight_bits: int | None = None
    no_bias: bool = False
    init: StrPath | None = None
    clear: bool = False
    holdout: float | None = None
    no_stratify: bool = False
    test_every: int | None = None
    patience: int | None = None
    schema: _native.Schema | StrPath | None = None
    ignore: Names | None = None
    categorical: Names | None = None
    numeric: Names | None = None
    missing: Sequence[str | float] | None = None
    pool_rare: int | None = None
    bins: int | None = None
    wide: bool = False
    prefix: str | None = None
    input: Sequence[int] | str | None = None
    backbone: StrPath | None = None
    scaling: Literal["standard", "bytes"] | None = None
    circuits: Literal["gmw", "garbled"] | None = None
    products: Literal["ot", "lattice"] | None = None
    ots: Literal["softspoken", "silent"] | None = None
    link: Literal["lan", "wan"] | None = None
    round_trip: float | None = None
    bandwidth: float | None = None
    threads: int | None = None
    kernels: str | None = None
    verbose: bool | None = None
