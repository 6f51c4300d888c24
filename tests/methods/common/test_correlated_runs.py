"""Which runs share the sources of a standard, or of a bridge's known arms."""

import pytest
from support.benches import Rehearsal

from calbench.records.results import load_result
from calbench.uncertainty import correlation, loads

STANDARD = {"standard.value": "100 ohm", "standard.U": "2 ohm", "observations": 2}


def r(lab, procedure, first, second):
    found = []
    for settings in (first, second):
        run = Rehearsal(lab, procedure, settings).start()
        found.append(loads(load_result(run.store, run.run).archive)["0"])
    return correlation(found)[0, 1]


@pytest.mark.parametrize(
    ("other", "expected"),
    [
        ({"standard.certificate": "C-7"}, 1),
        ({"standard.value": "0.1 kohm", "standard.U": "2 %"}, 1),
        ({"standard.U": "3 ohm"}, 0),
        ({"standard.id": "another"}, 0),
    ],
)
def test_a_calibration_is_known_by_its_standard_and_its_numbers(lab, other, expected):
    assert r(lab, "substitution", STANDARD, STANDARD | other) == pytest.approx(expected, abs=1e-3)


def test_a_table_is_the_same_with_or_without_its_certificates_number(lab):
    rows = [{"frequency": 1000, "value": 0, "U": 1e-3}, {"frequency": 50, "value": 0, "U": 2e-3}]
    first = {"voltages": [1], "frequencies": [1000], "cycles": 1, "standard.points": rows}
    second = first | {"standard.points": rows[::-1], "standard.certificate": "C-7"}
    assert r(lab, "ac-dc-transfer", first, second) == pytest.approx(1, abs=1e-3)


def arms(r2, r3):
    return {"R2": {"value": r2, "U": 20}, "R3": {"value": r3, "U": 20}, "observations": 1}


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [((1000, 1000), (1000, 1000), 1), ((1000, 1001), (1001, 1000), -1)],
)
def test_runs_share_the_known_arms_even_if_they_change_places(lab, first, second, expected):
    assert r(lab, "wheatstone", arms(*first), arms(*second)) == pytest.approx(expected, abs=1e-3)
