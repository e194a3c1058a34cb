import os
import pty
import signal
import subprocess
import sys
import threading
import types

import numpy as np
import pandas as pd
import polars as pl
import pytest

import quotient
from quotient import Classifier

ENDLESS = "Classifier(net='8FC', batch=8, steps=10**7{}).fit('breast-cancer.csv', 'diagnosis'{})"


def python(code, **pipes):
    return subprocess.Popen([sys.executable, "-c", f"from quotient import *\n{code}"], text=True, **pipes)


def read_until(stream, words):
    for line in stream:
        if words in line:
            return
    pytest.fail(f"it ended before {words!r}")


def test_ctrl_c_stops_a_run_and_tells_the_peer(peers, address, command):
    command("schema breast-cancer.csv -o s.toml")
    options = f"--connect {address} --key two.key --peer one.pub --wait 60 --reveal-to both"
    learning = "--recipe int8 --net 8FC --batch 8 --steps 10000000"
    peer = f", peer=Peer(listen='{address}', key='one.key', peer='two.pub', wait=60), reveal_to='both'"
    with (
        command.start(f"train breast-cancer.csv --schema s.toml {learning} {options}") as other,
        python(ENDLESS.format(", verbose=True", peer), stderr=subprocess.PIPE) as own,
    ):
        try:
            read_until(own.stderr, "step 1/")
            own.send_signal(signal.SIGINT)
            assert "KeyboardInterrupt" in own.communicate(timeout=60)[1]
            assert "interrupted" in other.communicate(timeout=60)[1]
        finally:
            own.kill()
            other.kill()


def test_another_thread_can_stop_a_run(cancer):
    stop = threading.Event()
    threading.Timer(0.2, stop.set).start()
    with pytest.raises(quotient.CancelledError):
        Classifier(steps=10**7).fit(*cancer, stop=stop)


def test_progress_shows_on_a_terminal():
    screen, terminal = pty.openpty()
    with python(ENDLESS.format(", clear=True", ""), stderr=terminal) as run:
        os.close(terminal)
        try:
            shown = b""
            while b" left" not in shown:
                shown += os.read(screen, 1000)
        finally:
            run.kill()
            os.close(screen)
    assert b"\r[" in shown and b"/10000000" in shown


def test_progress_shows_in_a_notebook_and_a_script_is_quiet(cancer, capsys, monkeypatch):
    Classifier(clear=True).fit(*cancer)
    assert capsys.readouterr() == ("", "")
    monkeypatch.setitem(sys.modules, "ipykernel", types.ModuleType("ipykernel"))
    Classifier(clear=True, verbose=True).fit(*cancer)
    shown = capsys.readouterr().out
    assert "30 numbers" in shown and "] step 1/60" in shown


def test_warnings_point_at_the_caller_and_use_its_names(cancer):
    X, y = cancer
    with pytest.warns(quotient.QuotientWarning, match="leave it out with `ignore`") as caught:
        Classifier(clear=True).fit(X.assign(closed=y.str.upper()), y)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("parameters", "arguments", "kind", "words"),
    [
        ({"weight_bits": 99}, {}, quotient.UsageError, "`weight_bits` must be"),
        ({"steps": -1}, {}, quotient.UsageError, "steps cannot be -1"),
        ({"loss": "hinge"}, {}, quotient.UsageError, "one of clipped"),
        ({"input": "a"}, {}, quotient.UsageError, "height, width"),
        ({"class_weight": {"benign": 0}}, {}, quotient.UsageError, "positive"),
        ({}, {"reveal_to": "both"}, quotient.UsageError, "reveal_to does not apply"),
        ({"class_weight": "balanced"}, {"peer": "there"}, quotient.UsageError, "tell a peer"),
        ({}, {"peer": "there"}, quotient.UsageError, "quotient.Peer"),
        ({"schema": "breast-cancer.csv"}, {}, quotient.InputError, "line 1"),
        ({}, {"output": "absent/model"}, OSError, "absent"),
    ],
)
def test_errors_have_a_kind_and_a_cause(cancer, parameters, arguments, kind, words):
    with pytest.raises(kind, match=words) as raised:
        Classifier(**parameters).fit(*cancer, **arguments)
    assert isinstance(raised.value, quotient.QuotientError)


def test_bad_rows_and_an_absent_peer(cancer, peers):
    X, y = cancer
    model = Classifier(clear=True).fit(X, y)
    with pytest.raises(quotient.InputError, match="it has mean area for mean_area"):
        model.predict(X.rename(columns={"mean_area": "mean area"}))
    with pytest.raises(quotient.InputError, match="cannot be read"):
        model.predict(pl.DataFrame({"a": [[1], [2]]}))
    with pytest.raises(TypeError, match="each cell"):
        model.predict(pd.DataFrame({"a": [[1], [2]]}))
    with pytest.raises(quotient.InputError, match="569"):
        Classifier().fit(X, np.asarray(y)[1:])
    with pytest.raises(quotient.UsageError, match="label's own column"):
        Classifier().fit(X.assign(diagnosis=y), y)
    with pytest.raises(quotient.PeerError):
        quotient.query(X, peer=quotient.Peer(**vars(peers[1]) | {"wait": 0}))


def test_the_command_has_its_exit_codes_and_does_not_load_scikit_learn(command):
    for arguments, code in [("--version", 0), ("train absent.csv", 1), ("train", 2)]:
        assert (
            subprocess.run([command.path, *arguments.split()], capture_output=True, check=False).returncode
            == code
        )
    assert command("--version").split() == ["quotient", quotient.__version__]
    loads = "import sys, quotient.__main__; sys.exit('sklearn' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", loads], check=False).returncode == 0
