"""A warning's finding and its advice. All readings are made up."""

import pickle
from dataclasses import replace

import pytest
from support.records import Office

from calbench.errors import BadInputError, InvalidKeysError, Remark, UnsafeError, worded
from calbench.methods import Notice
from calbench.methods.resistance.direct.method import DirectComparison
from calbench.records.journal import Journal

LEAKED = "The guard leaked. Set point 3 was not reached, so 10 MΩ is extrapolated."


@pytest.mark.parametrize("stored_while_measuring", [False, True])
@pytest.mark.parametrize(
    ("notice", "printed"),
    [
        (Notice("guard", LEAKED), LEAKED),
        (Notice(code="guard", message=LEAKED), LEAKED),
        (Notice("drift", "x rises. Let the bench warm up."), "x rises. Let the bench warm up."),
        (Notice("guard", LEAKED, "Dry the cable."), LEAKED),
        (Notice("guard", finding="Dry it. Or not.", advice="Dry it."), "Dry it. Or not."),
    ],
)
def test_a_certificate_prints_the_whole_finding_and_no_advice(
    lab, monkeypatch, notice, printed, stored_while_measuring
):
    evaluate, add_whole = DirectComparison.evaluate, Journal.add_whole
    if stored_while_measuring:
        monkeypatch.setattr(Journal, "add_whole", lambda j, o: (add_whole(j, o), j.warn(0, notice)))
    else:
        monkeypatch.setattr(
            DirectComparison,
            "evaluate",
            lambda *given: replace(evaluate(*given), warnings=[notice]),
        )
    with Office(lab) as office:
        run = office.evaluate()
        assert notice in office.api.show(run).warnings
        assert printed in office.issue(run).warnings


def test_a_message_is_its_finding_and_then_its_advice():
    assert Notice("drift", "x rises.", "Wait.").message == "x rises. Wait."
    assert replace(Notice("own", "Old."), message="New.").finding == "New."


def test_a_face_words_advice_by_its_code_and_leaves_the_finding_alone():
    own = {"resume": "Type: resume {run}"}
    error = BadInputError("Item {x} --sim.", advice="Go on.", code="resume", run="R-1")
    assert str(error) == "Item {x} --sim. Go on."
    assert (
        worded(BadInputError.after("f.toml:", error), own)
        == "f.toml: Item {x} --sim. Type: resume R-1"
    )
    assert worded(Notice("resume", "A method's own.", "Wait."), own) == "A method's own. Wait."
    assert worded(Notice("resume", "All finding."), own) == "All finding."


@pytest.mark.parametrize(
    "error",
    [
        BadInputError("No.", advice="Do.", code="own", run="R-1"),
        InvalidKeysError("p.toml", {"item.nominal": "add it."}),
        UnsafeError(["source is silent."]),
    ],
)
def test_an_error_crosses_between_processes(error):
    error.add_note(Remark("Stored.", "Resume.", "resume", run="R-1"))
    back = pickle.loads(pickle.dumps(error))
    assert (type(back), str(back), back.code, back.facts) == (
        type(error),
        str(error),
        error.code,
        error.facts,
    )
    assert back.__notes__[-1].facts == {"run": "R-1"}
