import pytest
from support.benches import Rehearsal
from support.resistance import assert_honest, assert_resumes, codes, evaluate  # noqa: F401

# ruff: noqa: F811


def test_the_gain_of_the_ohmmeter_and_stated_leads_cancel(lab):
    settings = {"item.nominal": "47 ohm", "lead_resistance": {"value": 0.2, "u": 0}}
    physics = {"only": ["item", "leads"], "meters": {"multimeter": {"gain": "0.5 %"}}}
    run = Rehearsal(lab, "substitution", settings, physics).start()
    assert abs(run.error) < 0.005 * 0.2  # the gain error of the leads' share is all that is left


def test_a_table_gives_the_ratio_times_the_standard(evaluate):
    # The meter's drift is common to both columns, so it leaves no type A uncertainty.
    rows = [(100 * gain, 101 * gain) for gain in (1.001, 1.002, 1.004)]
    [result] = evaluate("substitution", "R_N,R_X", rows).json["results"]
    assert result["value"] == pytest.approx(101.000303, rel=1e-12)
    assert result["u"] == pytest.approx(1.01 * 0.25e-3)


def test_a_standard_that_reads_far_from_its_value_is_pointed_out(evaluate):
    assert "far-from-nominal" in codes(evaluate("substitution", "R_N,R_X", [(1000, 1000.1)]).json)


@pytest.mark.parametrize("bench", ["substitution", "substitution-manual"])
def test_the_stated_uncertainty_covers_the_truth(lab, bench):
    assert_honest(lab, "substitution", simulation=bench, observations=3)


@pytest.mark.parametrize("bench", ["substitution", "substitution-manual"])
def test_an_interrupted_run_resumes(lab, bench):
    assert_resumes(lab, "substitution", [1, 6, 12], simulation=bench)
