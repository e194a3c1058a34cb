"""Times a ReLU network under SPU's Cheetah protocol, and prints JSON.

Each party is a thread, and the link is in memory. Rows, labels and weights are all
secret. A first run, which sets up OT and the lattice keys, is left out of the times.
"""

import argparse
import json
import os
import re
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import IO, Any

import numpy as np
import resnet
import spu
from images import CLASSES, Network
from spu import libspu
from spu.utils import frontend

# NumPy's arrays in the clear, and JAX's tracers when SPU compiles the same code.
Array = Any
Program = Callable[..., list[Array]]

STEP_SIZE = 1 / 64
# Fixed point with 18 fraction bits is this far from floats at worst; a bug is further.
TOLERANCE = 0.25


def activations(rows: Array, weights: list[Array]) -> tuple[list[Array], list[Array]]:
    """The rows and every layer's output, and which hidden units fired."""
    values, fired = [rows], []
    for depth, matrix in enumerate(weights, start=1):
        sums = values[-1] @ matrix
        if depth < len(weights):
            fired.append(sums > 0)
            sums = sums * fired[-1]
        values.append(sums)
    return values, fired


def scores(weights: list[Array], rows: Array) -> list[Array]:
    """The last layer's output."""
    return activations(rows, weights)[0][-1:]


def descend(weights: list[Array], rows: Array, targets: Array) -> list[Array]:
    """The weights after an SGD step on squared error, with no comparison repeated."""
    values, fired = activations(rows, weights)
    errors = [values.pop() - targets]
    for matrix, mask in zip(weights[:0:-1], fired[::-1], strict=True):
        errors.insert(0, (errors[0] @ matrix.T) * mask)
    # Scaling the errors instead would round most of them to nothing.
    scale = STEP_SIZE / len(rows)
    layers = zip(weights, values, errors, strict=True)
    return [matrix - (value.T @ error) * scale for matrix, value, error in layers]


class Parties:
    """Two runtimes that hold shares of a program's inputs, the weights first."""

    def __init__(
        self, program: Program, weights: list[Array], data: list[Array], log: IO[str]
    ) -> None:
        # Told who owns an input, SPU multiplies in one direction only, as `serve` does.
        is_served = program is resnet.scores
        logging = libspu.logging.LogOptions()
        logging.system_log_path, logging.enable_console_logger = log.name, False
        libspu.logging.setup_logging(logging)
        self.log, self.threads = log, ThreadPoolExecutor(2)

        secret, count = libspu.Visibility.VIS_SECRET, len(weights)
        inputs = weights + data
        self.names = [f"input{index}" for index in range(len(inputs))]
        self.code, _ = frontend.compile(
            frontend.Kind.JAX,
            lambda *arrays: program(list(arrays[:count]), *arrays[count:]),
            inputs,
            {},
            self.names,
            [secret for _ in inputs],
            lambda results: [f"result{index}" for index, _ in enumerate(results)],
        )

        config = libspu.RuntimeConfig()
        cheetah = {"ot_kind": "YACL_Ferret"}
        choices = {
            "protocol": "CHEETAH",
            "field": "FM64",
            "cheetah_2pc_config": cheetah,
            "experimental_enable_colocated_optimization": is_served,
        }
        if not config.ParseFromJsonString(json.dumps(choices)):
            sys.exit("this version of SPU does not take the driver's configuration")
        wiring = libspu.link.Desc()
        wiring.recv_timeout_ms = 10 * 60 * 1000
        wiring.add_party("first", "first")
        wiring.add_party("second", "second")

        def join(rank: int) -> Any:
            mine = libspu.RuntimeConfig(config)
            # Only the logged profile tells the traffic, and one party's has it all.
            mine.enable_pphlo_profile = rank == 0
            return spu.Runtime(libspu.link.create_mem(wiring, rank), mine)

        self.runtimes = list(self.threads.map(join, (0, 1)))
        self.dealer = spu.Io(2, config)
        for place, (name, array) in enumerate(zip(self.names, inputs, strict=True)):
            owner = int(place >= count) if is_served else -1
            shares = self.dealer.make_shares(array, secret, owner)
            for runtime, share in zip(self.runtimes, shares, strict=True):
                runtime.set_var(name, share)

    def run(self) -> tuple[float, int]:
        """The seconds of one run, and its bytes in both directions."""
        started = time.perf_counter()
        for job in [self.threads.submit(one.run, self.code) for one in self.runtimes]:
            job.result()
        seconds = time.perf_counter() - started
        counters = re.search(r"send bytes (\d+), recv bytes (\d+)", self.log.read())
        if counters is None:
            sys.exit("SPU logged no traffic")
        return seconds, int(counters[1]) + int(counters[2])

    def keep_weights(self) -> None:
        """Makes the results the next run's weights, without opening them."""
        for runtime in self.runtimes:
            for index, result in enumerate(self.code.output_names):
                runtime.set_var(self.names[index], runtime.get_var(result))

    def reveal(self) -> list[Array]:
        """The last run's results."""
        return [
            self.dealer.reconstruct([one.get_var(name) for one in self.runtimes])
            for name in self.code.output_names
        ]


def check(results: list[Array], expected: list[Array], origins: list[Array]) -> float:
    """The worst error, relative to how far the clear result is from its origin."""
    worst = max(
        float(np.linalg.norm(result - clear) / np.linalg.norm(clear - origin))
        for result, clear, origin in zip(results, expected, origins, strict=True)
    )
    if not worst < TOLERANCE:
        sys.exit(f"SPU's result differs from the clear one by {worst:.1%}")
    return worst


def options() -> argparse.Namespace:
    """The command line."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("task", choices=("train", "predict", "resnet18"))
    parser.add_argument(
        "--layers", default="784,128,128,10", help="widths, input first"
    )
    parser.add_argument("--net", help="train these layers with momentum instead")
    parser.add_argument("--image", default="28,28,1", help="for --net and resnet18")
    parser.add_argument("--batch", type=int, default=128)
    parser.add_argument("--reps", type=int, default=3, help="runs to time")
    parser.add_argument(
        "--paced",
        action="store_true",
        help="print 'ready' whenever idle, and time a run for each line of input",
    )
    return parser.parse_args()


def requests() -> Iterable[None]:
    """Yields once for each line of input."""
    while True:
        print("ready", flush=True)
        if not sys.stdin.readline():
            return
        yield


def task(chosen: argparse.Namespace) -> tuple[Program, list[Array], list[Array]]:
    """The program, its weights, and data that is made up, since cost ignores it."""
    dice = np.random.default_rng(1)
    program: Program = descend if chosen.task == "train" else scores
    image = list(map(int, chosen.image.split(",")))
    if chosen.task == "resnet18":
        program, initial, row = resnet.scores, resnet.initial(dice), image
    elif chosen.net:
        network = Network(chosen.net, image)
        program, initial = network.descend, network.initial(dice)
        row, classes = network.image, CLASSES
    else:
        widths = list(map(int, chosen.layers.split(",")))
        initial = [
            dice.normal(scale=shape[0] ** -0.5, size=shape).astype("f4")
            for shape in pairwise(widths)
        ]
        row, classes = widths[:1], widths[-1]
    data: list[Array] = [dice.uniform(size=(chosen.batch, *row)).astype("f4")]
    if chosen.task == "train":
        data.append(np.identity(classes, "f4")[np.arange(chosen.batch) % classes])
    return program, initial, data


def main() -> None:
    """Times the task, and checks its result against floats."""
    os.environ["JAX_PLATFORMS"] = "cpu"
    chosen = options()
    program, initial, data = task(chosen)
    learns = chosen.task == "train"

    with tempfile.NamedTemporaryFile("r") as log:
        parties = Parties(program, initial, data, log)
        parties.run()
        runs = []
        for _ in requests() if chosen.paced else range(chosen.reps):
            if learns:
                parties.keep_weights()
            runs.append(parties.run())
        results = parties.reveal()
    if not runs:
        sys.exit("no run was asked for")

    # Only now, so that NumPy's threads never compete with a timed run.
    expected = program(initial, *data)
    for _ in runs if learns else ():
        expected = program(expected, *data)
    report = {
        "version": spu.__version__,
        "steady_wall_s": [seconds for seconds, _ in runs],
        "steady_mean": {"bytes": sum(sent for _, sent in runs) / len(runs)},
        "relative_error": check(results, expected, initial if learns else [0]),
    }
    print(json.dumps(report))


if __name__ == "__main__":
    main()
