"""Bridge readings taken elsewhere, against closed forms."""

import random

import numpy as np
import pytest
from support.resistance import codes, column, correlations, evaluate  # noqa: F401

# ruff: noqa: F811

NULLS = (2000 / 3, 1500.0, 960.0)  # of 1000 Ω, 1200 Ω and 800 Ω
THREE = 'method = "wheatstone-three-balance"\n[standard]\nvalue = "1 kohm"\n'
SINGLE = 'method = "wheatstone"\n[standard]\nvalue = "1 kohm"\nu = 0\n[item]\nnominal = "1 kohm"\n'
HEADER = "balance,setting,detector"


def signal(setting, null):
    """Of a bridge with equal known arms on 1 V."""
    return setting / (setting + null) - 0.5


def repeated_balances(u_relative):
    """Two sweeps, whose nulls lie u either side of each balance."""
    return [
        (number, null + step, (step + side * u_relative * null) * 1e-3)
        for number, null in enumerate(NULLS, 1)
        for side in (1, -1)
        for step in (-0.5, 0.5)
    ]


@pytest.mark.parametrize(
    ("standard", "u", "r"),
    [
        ("u = 0", [0.07071067811865475, 0.08485281374238571, 0.0565685424949238], 0.5),
        ('u = "100 ppm"', [0.12247448713915891, 0.1469693845669907, 0.09797958971132713], 5 / 6),
        ('U = "0.2 ohm"\nk = 2', [0.12247448713915891, 0.14696938456699, 0.0979795897113], 5 / 6),
    ],
)
def test_three_balances_give_the_closed_form_covariance(evaluate, standard, u, r):
    found = evaluate(THREE + standard, HEADER, repeated_balances(1e-4)).json
    assert column(found, "value") == pytest.approx([1000, 1200, 800], rel=1e-12)
    assert column(found, "u") == pytest.approx(u, rel=1e-5)
    assert correlations(found) == pytest.approx([r] * 3, rel=1e-5)
    assert found["relative_covariance"][0][0] == pytest.approx((u[0] / 1000) ** 2, rel=1e-4)


def test_balances_nulled_by_eye_are_paired_observations(evaluate):
    rows = [(n, null * f, 0) for f in (0.9999, 1.0001) for n, null in enumerate(NULLS, 1)]
    found = evaluate(THREE + "u = 0", HEADER, rows).json
    assert column(found, "u") == pytest.approx([0.1, 0.12, 0.08])
    assert correlations(found) == pytest.approx([1, 1, 1])
    assert "not-interpolated" in codes(found)


def test_only_the_points_near_the_null_count_in_an_unsorted_curved_table(evaluate):
    settings = [100, 400, 800, 950, 1003.2, 1003.3, 1003.4, 1003.5, 1020, 1500, 5000, 20000]
    random.Random(1).shuffle(settings)
    rows = [(x, signal(x, 1003.337)) for x in settings]
    found = evaluate("wheatstone", "setting,detector", rows).json
    assert column(found, "value") == pytest.approx([1003.337], abs=1e-4)
    assert {"no-bench", "no-decade"} <= codes(found)


def test_a_coarse_table_has_its_curvature_in_the_budget(evaluate):
    rows = [(x, signal(x, 1040)) for x in (500, 1000, 1100, 2000)]
    found = evaluate(SINGLE, "setting,detector", rows).json
    [result] = found["results"]
    assert 1 < abs(result["value"] - 1040) < result["u"] * 3**0.5 < 3
    assert {"two-settings", "no-ratio-arms"} <= codes(found)


def test_single_readings_take_their_type_a_from_the_fit(evaluate):
    x = np.linspace(999.7, 1000.3, 7)
    d = (x - 1000.04) * 1e-3 + np.array([1, -2, 0, 3, -1, -2, 1]) * 1e-6
    (slope, intercept), cov = np.polyfit(x - 1000, d, 1, cov=True)
    gradient = np.array([intercept / slope**2, -1 / slope])
    [result] = evaluate(SINGLE, "setting,detector", zip(x, d, strict=True)).json["results"]
    assert result["value"] == pytest.approx(1000 - intercept / slope, abs=1e-5)
    assert result["u_a"] == pytest.approx(np.sqrt(gradient @ cov @ gradient), rel=1e-3)


def test_a_bench_gives_each_dial_its_own_error_unless_the_standard_states_one(evaluate):
    rows = [(x, signal(x, 1234.45)) for x in (1234.4, 1234.5)]
    words = ("setting,detector", rows, "--bench", "wheatstone")

    def decade_lines(*more):
        [result] = evaluate("wheatstone", *words, *more).json["results"]
        lines = {row["source"]: row["contribution"] * 3**0.5 for row in result["budget"]}
        return {k: abs(v) for k, v in lines.items() if "decade" in k and "leads" not in k}

    dials = {"×1 kΩ": 0.1, "×100 Ω": 0.02, "×10 Ω": 3e-3, "×1 Ω": 4e-4, "×100 mΩ": 4.5e-5}
    expected = {f"decade {name}": limit for name, limit in (dials | {"residual": 0.015}).items()}
    assert decade_lines() == pytest.approx(expected, rel=1e-4)
    stated = decade_lines("--set", "standard.value=1 kohm", "--set", "standard.half_width=0.1 %")
    assert stated == pytest.approx({"decade certificate": 1.23445}, rel=1e-4)


@pytest.mark.parametrize("procedure", ["wheatstone-three-balance", "wheatstone-two-currents"])
def test_the_shipped_procedures_read_a_table(evaluate, procedure):
    rows = [*repeated_balances(1e-6), (2, 100, "OL")]
    found = evaluate(procedure, HEADER, rows).json
    assert column(found, "value") == pytest.approx([1000, 1200, 800], rel=1e-6)
    assert "excluded" in codes(found)


def test_a_wrong_sign_far_from_the_null_is_pointed_out(evaluate):
    rows = [(x, signal(x, 1000.05)) for x in (900, 1000, 1000.1, 1000.2, 1200)] + [(1100, -0.02)]
    found = evaluate(SINGLE, "setting,detector", rows).json
    assert column(found, "value") == pytest.approx([1000.05], abs=1e-4)
    assert "second-null" in codes(found)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([(1, 900, -2e-3), (1, 950, -1e-3)], "keeps one sign"),
        ([(1, 900, -2e-3), (1, 950, 1e-3)], "balance 2"),
        ([(4, 900, -2e-3)], "row 2, column balance"),
        ([(1, -900, -2e-3)], "row 2, column setting"),
    ],
)
def test_a_table_without_three_nulls_is_refused(evaluate, rows, words):
    outcome = evaluate("wheatstone-three-balance", HEADER, rows)
    assert outcome.status == 2
    assert words in " ".join(outcome.err.split())
