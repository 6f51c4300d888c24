import numpy as np
import pytest
from support.benches import Rehearsal, contribution
from support.resistance import assert_honest, assert_resumes, column, correlations, evaluate  # noqa: F401

from calbench.errors import MeasurementError

# ruff: noqa: F811

HEADER = "R_AB,R_BC,R_AC"


@pytest.mark.parametrize(
    ("r", "u", "r_out"), [(0.0, 0.008660254037844387, -1 / 3), (0.5, 0.007071067811865475, 0.0)]
)
def test_paired_readings_give_the_closed_form_covariance(evaluate, r, u, r_out):
    # Four rows whose means have u = 0.01 and the correlation r.
    orthogonal = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])
    factor = np.linalg.cholesky(np.full((3, 3), r) + (1 - r) * np.eye(3))
    rows = [30, 50, 40] + 0.01 * 3**0.5 * orthogonal @ factor.T
    found = evaluate("star", HEADER, rows).json
    assert column(found, "name") == ["R1", "R2", "R3"]
    assert column(found, "value") == pytest.approx([10, 20, 30])
    assert column(found, "u") == pytest.approx([u] * 3)
    assert correlations(found) == pytest.approx([r_out] * 3, abs=1e-9)


def test_a_stated_ohmmeter_is_one_error_shared_by_all_three(evaluate):
    procedure = 'method = "star"\n[standard]\nvalue = "100 ohm"\nu = "10 mohm"\n'
    found = evaluate(procedure, HEADER, [(30, 50, 40)]).json
    assert column(found, "u") == pytest.approx([1e-3, 2e-3, 3e-3])
    assert correlations(found) == pytest.approx([1, 1, 1])


def test_the_gain_of_the_one_range_scales_each_arm(lab):
    for result in Rehearsal(lab, "star").start().document["results"]:
        assert contribution(result, "gain") == pytest.approx(
            [(12e-6 + 3e-6) / 3**0.5 * result["value"]]
        )


def test_two_wire_leads_are_taken_off(lab):
    settings = {"lead_resistance": {"value": 0.2, "u": 0}}
    found = Rehearsal(lab, "star", settings, {"only": ["item", "leads"]}).start().document
    assert column(found, "value") == pytest.approx(column(found, "truth"), abs=1e-6)


@pytest.mark.parametrize(
    "settings",
    [{}, {"simulation": "star-manual"}, {"standard.value": "100 ohm", "standard.u": "0.1 %"}],
)
def test_the_stated_uncertainty_covers_the_truth(lab, settings):
    assert_honest(lab, "star", observations=3, **settings)


@pytest.mark.parametrize("bench", ["star", "star-manual"])
def test_an_interrupted_run_resumes(lab, bench):
    assert_resumes(lab, "star", [1, 5, 9], simulation=bench)


@pytest.mark.parametrize(
    ("row", "words"), [((30, 80, 40), "No star has"), ((30, -50, 40), "R_BC is not above zero")]
)
def test_readings_that_no_star_gives_are_refused(evaluate, row, words):
    outcome = evaluate("star", HEADER, [row, row])
    assert outcome.status == 2
    assert words in " ".join(outcome.err.split())


def test_a_short_stops_the_run_at_once(lab):
    run = Rehearsal(lab, "star", physics={"arms": [0.01, 0.01, 30]})
    with pytest.raises(MeasurementError, match="Check for a short"):
        run.start()
    assert len(run.readings) == 3
