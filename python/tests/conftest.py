import json
import shutil
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest

import quotient

ROOT = Path(__file__).parents[2]


class Command:
    """The `quotient` that the wheel installs."""

    path = Path(sys.executable).with_name("quotient")

    def start(self, arguments):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        return subprocess.Popen([self.path, *arguments.split()], text=True, **pipes)

    def __call__(self, arguments):
        done = subprocess.run(
            [self.path, *arguments.split()], capture_output=True, check=False, text=True, timeout=120
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    def json(self, arguments):
        return json.loads(self(f"{arguments} --json").splitlines()[-1])

    def weights(self, arguments):
        return self.json(f"train {arguments} --recipe int8 --clear")["weights_sha256"]


@pytest.fixture
def command():
    return Command()


@pytest.fixture
def root():
    return ROOT


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Each test runs in a folder of its own, with the command's test data."""
    sources = ["demo/*", "tests/fixtures/*.csv", "tests/messy/files/visits*", "tests/messy/files/two-*"]
    for pattern in sources:
        for path in (ROOT / "quotient-cli").glob(pattern):
            shutil.copy(path, tmp_path)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def cancer():
    frame = pd.read_csv("breast-cancer.csv")
    return frame.drop(columns="diagnosis"), frame["diagnosis"]


@pytest.fixture
def address():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return f"127.0.0.1:{server.getsockname()[1]}"


@pytest.fixture
def peers(address):
    one, two = quotient.keygen("one"), quotient.keygen("two")
    return (
        quotient.Peer(listen=address, key=one.key, peer=two.public, wait=60),
        quotient.Peer(connect=address, key=two.key, peer=one.public, wait=60),
    )


@pytest.fixture
def both(peers):
    """Runs `party(number, peer)` for both at once, which it could not if the GIL were held."""

    def run(party):
        with ThreadPoolExecutor(2) as pool:
            return list(pool.map(party, [1, 2], peers))

    return run
