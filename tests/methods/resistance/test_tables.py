"""Tables of the star, of substitution and of the potentiometer, against results on paper."""

import pytest
from methods.on_paper import LEADS, RESISTOR, first, procedure
from support.resistance import codes, evaluate  # noqa: F401

# ruff: noqa: F811


def test_a_potentiometers_nulls_keep_every_warning(evaluate):
    nulls = [(n, x, 0) for drift in range(8) for n, x in ((1, 500), (2, 400 + 0.01 * drift))]
    text = procedure("potentiometer", standard=RESISTOR)
    found = evaluate(text, "balance,setting,detector", nulls).json
    assert {"no-temperature", "no-decade", "not-interpolated", "drift"} <= codes(found)


def test_a_drift_that_both_nulls_share_is_no_drift_of_their_ratio(evaluate):
    nulls = [(n, x * (1 + drift / 1024), 0) for drift in range(8) for n, x in ((1, 512), (2, 256))]
    text = procedure("potentiometer", standard=RESISTOR)
    found = evaluate(text, "balance,setting,detector", nulls).json
    assert (found["results"][0]["value"], found["results"][0]["unit"]) == (pytest.approx(50), "ohm")
    assert "drift" not in codes(found)
    assert "Current" not in found["conditions"]  # a table does not say what it was


@pytest.mark.parametrize(
    ("method", "header", "row"),
    [("direct-comparison", "U_N,U_X", (0.2, 0.1)), ("potentiometer", "ratio", (0.5,))],
)
def test_resistances_below_one_ohm_are_sound(evaluate, method, header, row):
    text = procedure(method, standard="value = 0.1\nu = 1e-6")
    assert first(evaluate(text, header, [row]))["value"] == pytest.approx(0.05)


@pytest.mark.parametrize("ratio", [0, -1])
def test_a_ratio_that_is_not_above_zero_is_refused(evaluate, ratio):
    outcome = evaluate("potentiometer", "ratio", [(1,), (ratio,)])
    assert "the ratio is not above zero" in " ".join(outcome.err.split())


def test_a_drifting_gain_is_no_drift_of_a_substitution_once_the_leads_are_off(evaluate):
    rows = [(100 * (1 + n / 64) + 0.5, 50 * (1 + n / 64) + 0.5) for n in range(8)]
    found = evaluate(procedure("substitution", LEADS, standard=RESISTOR), "R_N,R_X", rows)
    assert (first(found)["value"], first(found)["unit"]) == (pytest.approx(50), "ohm")
    assert found.json["conditions"]["Observations"] == "8"
    assert "drift" not in codes(found.json)


@pytest.mark.parametrize(("r_bc", "status"), [(200.5, 0), (200.7, 2)])
def test_an_arm_of_a_star_may_be_three_uncertainties_below_zero(evaluate, r_bc, status):
    rows = [(100, r_bc - 0.2, 100), (100, r_bc + 0.2, 100)]  # so u(R1) is 0.1 Ω
    outcome = evaluate(procedure("star", standard=RESISTOR), "R_AB,R_BC,R_AC", rows)
    assert outcome.status == status
    assert ("No star has" in outcome.err) == bool(status)


def test_a_star_states_its_arms_in_ohms_and_its_observations(evaluate):
    found = evaluate(procedure("star", standard=RESISTOR), "R_AB,R_BC,R_AC", [(3, 5, 4)] * 2).json
    assert [(r["value"], r["unit"]) for r in found["results"]] == [(n, "ohm") for n in (1, 2, 3)]
    assert found["conditions"]["Observations"] == "2"


def test_a_potentiometer_may_have_one_null_repeated_and_not_the_other(evaluate):
    rows = [(1, 499, -1), (1, 501, 1)] * 2 + [(2, 249, -1), (2, 251, 1)]
    found = evaluate(
        procedure("potentiometer", standard=RESISTOR), "balance,setting,detector", rows
    )
    assert first(found)["value"] == pytest.approx(50)
