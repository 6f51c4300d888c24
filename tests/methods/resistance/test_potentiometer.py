import pytest
from support.benches import Rehearsal
from support.resistance import assert_honest, assert_resumes, codes, evaluate  # noqa: F401

from calbench.errors import BadInputError

# ruff: noqa: F811

BENCHES = ["potentiometer", "potentiometer-manual"]


@pytest.mark.parametrize("bench", BENCHES)
def test_neither_leads_nor_a_low_detector_resistance_nor_the_currents_matter(lab, bench):
    physics = {
        "only": ["item", "gain", "emf"],
        "emf_drift_half_width": 0,
        "lead_resistance": 2.0,
        "meters": {"nanovoltmeter": {"input_resistance": 1000}},
    }
    settings = {"simulation": bench, "item.nominal": "47 ohm"}
    run = Rehearsal(lab, "potentiometer", settings, physics).start()
    assert abs(run.error) < 47 * 1e-7
    assert not run.world.abuses


@pytest.mark.parametrize("settings", [{}, {"simulation": BENCHES[1], "item.nominal": "47 ohm"}])
def test_the_stated_uncertainty_covers_the_truth(lab, settings):
    assert_honest(lab, "potentiometer", 15, observations=2, **settings)


@pytest.mark.parametrize("bench", BENCHES)
def test_an_interrupted_run_resumes(lab, bench):
    assert_resumes(lab, "potentiometer", [1, 7, 13, 20], simulation=bench)


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("ratio", [(1.00999,), (1.01001,)]),
        ("U_N,U_X", [(1.0, 1.00999), (2.0, 2.02002)]),
    ],
)
def test_a_table_of_ratios_carries_the_stated_limit(evaluate, header, rows):
    assert "no-ratio-limit" in codes(evaluate("potentiometer", header, rows).json)
    [result] = evaluate("potentiometer", header, rows, "--set", "ratio_limit=30 ppm").json[
        "results"
    ]
    assert result["value"] == pytest.approx(101.000303, rel=1e-12)
    assert result["u"] == pytest.approx((1e-6 + (101 * 30e-6) ** 2 / 3 + 2.525e-4**2) ** 0.5, 1e-4)


def test_a_table_of_settings_gives_the_ratio_of_the_nulls(evaluate):
    nulls = {1: 500.03, 2: 505.0303}
    rows = [(n, x, (x - null) * 1e-3) for n, null in nulls.items() for x in (int(null), null + 0.1)]
    [result] = evaluate("potentiometer", "balance,setting,detector", rows).json["results"]
    assert result["value"] == pytest.approx(101.000303, rel=1e-12)


def test_a_current_above_a_rating_is_refused(lab):
    with pytest.raises(BadInputError, match="rating of the standard"):
        Rehearsal(lab, "potentiometer", {"current": "50 mA"}).start()
