import shutil
import warnings

import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression

import quotient
from quotient import Classifier


@pytest.fixture
def cases(root):
    return lambda name: pd.read_csv(root / "quotient-cli/tests/privacy/cases" / name)


@pytest.fixture
def nobody(peers):
    """A peer that is not there, so that a call fails as soon as it would have sent anything."""
    return quotient.Peer(**vars(peers[1]) | {"wait": 0})


def warnings_of(action):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        action()
    return [str(warning.message) for warning in caught]


def test_an_inferred_schema_has_its_warnings_before_it_is_sent(cases, nobody):
    rows = cases("stray-words.csv").assign(notes=cases("rare-note.csv")["notes"])
    rows.loc[0, "site"] = "Zelda's house"

    def fit(**parameters):
        with pytest.raises(quotient.PeerError):
            Classifier(**parameters).fit(rows, "outcome", peer=nobody, reveal_to="both")

    by_hand = warnings_of(lambda: quotient.infer_schema(rows, "outcome").save("read.toml"))
    assert all(any(word in it for it in by_hand) for word in ("Orrin", "Quillfeather", "Zelda's house"))
    *same, last = warnings_of(fit)
    assert same == by_hand and "nobody has read" in last
    assert warnings_of(lambda: fit(schema="read.toml")) == []


def test_a_warning_that_is_an_error_keeps_the_schema_from_being_sent(cases, nobody):
    with warnings.catch_warnings(), pytest.raises(quotient.QuotientWarning, match="nobody has read"):
        warnings.simplefilter("error", quotient.QuotientWarning)
        Classifier().fit(cases("rows.csv"), "outcome", peer=nobody, reveal_to="both")


@pytest.mark.filterwarnings("ignore::quotient.QuotientWarning")
def test_min_rows(cases, both):
    def party(number, peer):
        rows, label = (cases("people.one.csv"), "outcome") if number == 1 else (cases("people.two.csv"), None)
        with pytest.raises(quotient.DisagreementError, match=r"party 2 refuses fewer than 150 \(`min_rows`"):
            Classifier().fit(rows, label, peer=peer, id="patient", reveal_to=2, min_rows=75 * number)

    both(party)


@pytest.mark.filterwarnings("ignore::quotient.QuotientWarning")
def test_a_released_run_whose_inferred_schema_named_rare_text_resumes(root, both):
    privacy = root / "quotient-cli/tests/privacy"
    shutil.copytree(privacy / "version-2", "runs")

    def party(number, peer):
        rows, folder = privacy / "cases/stray-words.csv", f"runs/run{number}"
        model = Classifier(net="linear", steps=2)
        return model.fit(rows, "outcome", peer=peer, reveal_to="both", checkpoint=folder).report_

    for _ in range(2):
        assert [report["resumed_steps"] for report in both(party)] == [2, 2]


def test_arguments_of_the_wrong_type_are_named(cancer, nobody):
    model = Classifier(clear=True).fit(*cancer)
    where = {"listen": "127.0.0.1:0", "key": "one.key"}
    for wrong in (None, LogisticRegression()):
        with pytest.raises(quotient.UsageError, match="`model` must be one of Quotient's estimators"):
            quotient.serve(wrong, allow="two.pub", **where)
    with pytest.raises(quotient.UsageError, match="a path or a list of them is needed, not None"):
        quotient.serve(model, allow=None, **where)
    with pytest.raises(quotient.PeerError):
        quotient.query(cancer[0], peer=nobody, timeout=5)
