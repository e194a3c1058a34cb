import json
import re
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from sklearn.exceptions import NotFittedError

import quotient
from quotient import Classifier


@pytest.fixture
def tables():
    """The owner of the label, the owner of other columns, and their table as matching sorts it."""
    joined = pd.read_csv("joined.csv").sort_values("ref")
    return pd.read_csv("owner-a.csv"), pd.read_csv("owner-b-shuffled.csv"), joined


def test_a_python_party_trains_with_the_command(tables, peers, address, command):
    first, _, joined = tables
    command("schema owner-b-shuffled.csv --no-label --id ref -o b.toml")
    options = f"--connect {address} --key two.key --peer one.pub --wait 60 --net linear --steps 3"
    with command.start(
        f"train owner-b-shuffled.csv --schema b.toml --id ref --reveal-to both --json {options}"
    ) as other:
        labels = first.pop("outcome")
        model = Classifier(net="linear", steps=3).fit(
            first, labels, peer=peers[0], id="ref", reveal_to="both"
        )
        theirs = json.loads(other.communicate(timeout=60)[0].splitlines()[-1])
    clear = Classifier(net="linear", steps=3, clear=True).fit(joined, "outcome")
    assert model.weights_sha256_ == theirs["weights_sha256"] == clear.weights_sha256_
    assert model.report_["matched_rows"] == 120
    assert (model.predict(joined) == clear.predict(joined)).all()


def test_owners_of_rows_with_different_classes(cancer, both):
    X, y = cancer
    y = (y == "malignant").astype(int)

    def party(number, peer):
        own = y == number - 1
        return Classifier(steps=2).fit(X[own], y[own], peer=peer, reveal_to=2, checkpoint=f"run{number}")

    with pytest.warns(quotient.QuotientWarning, match="only one class"):
        first, second = both(party)
    assert list(second.classes_) == [0, 1]
    assert quotient.inspect("run1")[-1]["what"] == "a checkpoint"
    with pytest.raises(NotFittedError, match="not revealed"):
        first.predict(X)


def test_a_model_that_stays_shared_predicts_jointly(tables, both):
    def party(number, peer):
        rows, label = (tables[0], "outcome") if number == 1 else (tables[1], None)
        Classifier(steps=2).fit(rows, label, peer=peer, id="ref", output=f"m{number}")
        return quotient.predict_jointly(
            f"m{number}", rows, peer=peer, id="ref", reveal_to=1, probabilities=True
        )

    answers, nothing = both(party)
    assert nothing is None
    is_shared = tables[0]["ref"].isin(tables[2]["ref"]).to_numpy()
    assert answers.ids == list(tables[0]["ref"][is_shared])
    assert list(answers.unmatched) == list((~is_shared).nonzero()[0])
    joined = tables[2].set_index("ref", drop=False).loc[answers.ids]
    assert (answers.probabilities == quotient.reveal("m1", "m2").predict_proba(joined)).all()


def test_a_proxys_password_is_never_shown(tables):
    quotient.keygen("a"), quotient.keygen("b")
    peer = quotient.Peer(connect="localhost:1", key="a.key", peer="b.pub", wait=0, proxy="http://u:s3cret@127.0.0.1:1")
    with pytest.raises(quotient.PeerError, match="through http://127.0.0.1:1 .* the proxy cannot be reached") as caught:
        quotient.query(tables[2], peer=peer)
    assert "s3cret" not in repr(peer) + str(caught.value)


def test_aligned_shares_train_and_predict(tables, both):
    counts = both(
        lambda number, peer: quotient.align(tables[number - 1], peer=peer, id="ref", output=f"{number}.csv")
    )
    assert [it["matched_rows"] for it in counts] == [120, 120]
    schema = quotient.merge_schemas(
        quotient.infer_schema("1.csv", "outcome", id="ref"), quotient.infer_schema("2.csv", id="ref")
    )
    schema.save("schema.toml")
    assert quotient.Schema.load("schema.toml") == quotient.Schema(str(schema)) == schema
    shares = [
        quotient.share(pd.read_csv(f"{it}.csv"), schema=schema, output=f"rows{it}", id="ref") for it in (1, 2)
    ]

    def server(number, peer):
        own = [pair[number - 1] for pair in shares]
        Classifier(steps=2).fit_shares(own, peer=peer, output=f"m{number}")
        quotient.predict_on_shares(f"m{number}", own, peer=peer, output=f"answers{number}")

    both(server)
    clear = Classifier(steps=2, schema="schema.toml", clear=True).fit(tables[2], "outcome")
    assert quotient.reveal("m1", "m2").weights_sha256_ == clear.weights_sha256_
    assert (quotient.reveal("answers1", "answers2").predictions == clear.predict(tables[2])).all()


def test_a_server_answers_a_client(cancer, peers, address):
    X, y = cancer
    model = Classifier(clear=True).fit(X, y)
    stop = threading.Event()
    with ThreadPoolExecutor(1) as pool:
        server = pool.submit(
            quotient.serve, model, listen=address, key="one.key", allow="two.pub", scores=True, stop=stop
        )
        try:
            answers = quotient.query(X[:5], peer=peers[1], probabilities=True)
        finally:
            stop.set()
        assert server.result() is None
    assert (answers.probabilities == model.predict_proba(X[:5])).all()
    assert (answers.predictions == model.predict(X[:5])).all()


def test_parties_that_differ_are_told_how(cancer, both):
    def party(number, peer):
        with pytest.raises(quotient.DisagreementError, match="`seed`") as raised:
            Classifier(seed=number).fit(*cancer, peer=peer, reveal_to="both")
        return raised.value

    assert all(isinstance(error, quotient.QuotientError) for error in both(party))


@pytest.mark.parametrize(
    ("page", "expected"), [("docs/python.md", "matched 460"), ("README.md", "malignant")]
)
def test_the_manuals_examples_run(page, expected, root, address):
    blocks = re.findall(r"```python\n(.*?)```", (root / page).read_text(), re.DOTALL)
    script = "".join(blocks).replace("7700", address.split(":")[1])
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, check=False, text=True, timeout=300
    )
    assert done.returncode == 0, done.stderr
    assert expected in done.stdout


def test_a_patient_model_is_evaluated_alike_alone_and_with_a_peer(tables, both, command):
    joined = tables[2]
    options = {"net": "linear", "steps": 30, "holdout": 0.25, "test_every": 1, "patience": 2}
    clear = Classifier(clear=True, no_stratify=True, **options).fit(joined, "outcome")
    assert clear.report_["steps"] == clear.report_["best_step"] + 2
    clear.save("model")
    joined.to_csv("sorted.csv", index=False)
    due = command.json("evaluate model sorted.csv")
    assert clear.evaluate(joined) == clear.evaluate(joined.drop(columns="outcome"), joined["outcome"]) == due

    def party(number, peer):
        rows, label = (tables[0], "outcome") if number == 1 else (tables[1], None)
        return quotient.evaluate_jointly("model", rows, label, peer=peer, id="ref", metrics=True)

    assert all(report["balanced_accuracy"] == due["balanced_accuracy"] for report in both(party))
