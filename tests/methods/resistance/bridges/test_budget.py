"""Each type B term of the bridges, in size and in what shares it, against a budget on paper."""

import pytest
from methods.on_paper import LEADS, first, procedure
from support.resistance import evaluate  # noqa: F401
from support.round_figures import limits, write_round_bench

# ruff: noqa: F811


NULLS = [(1, 2000 / 3, 0), (2, 1500, 0), (3, 960, 0)]  # of 1000 Ω, 1200 Ω and 800 Ω


def test_two_sources_add_their_own_errors_to_the_mismatch_of_the_currents(lab, evaluate):
    roles = {"detector": "meter", "decade": "metrel-ma2125"}
    bench = write_round_bench(lab, source="source1", second_source="source2", **roles)
    text = procedure("wheatstone-two-currents", "current = 1e-3", standard="value = 1000\nu = 0")
    result = first(evaluate(text, "balance,setting,detector", NULLS, *bench))
    # R2 = √(x1·x2), and a mismatch m moves x2 by m·R3·(x2 + R2)/R4.
    per_mismatch = 1000 / (2 * 1500) * 1200 * (1500 + 1000) / 800
    expected = {"current mismatch": 1e-5}
    for source in ("source1", "source2"):
        expected |= {
            f"{source} ch 2 gain, 20 mA": 50e-6,
            f"{source} ch 2 self-heating": 1e-3 * 0.1**2,
            f"{source} current offset and linearity": 30e-9 / 1e-3,
        }
    assert limits(result) == pytest.approx({k: per_mismatch * m for k, m in expected.items()})


BOX = "value = 1000\nu = 0"


def test_each_arm_of_a_bridge_includes_its_leads(evaluate):
    arms = ("R2 = { value = 100, u = 0 }", "R3 = { value = 400, u = 0 }")
    text = procedure("wheatstone", LEADS, *arms, standard=BOX)
    result = first(evaluate(text, "setting,detector", [(250, 0)]))
    r1, r2, r3 = 250.5, 100.5, 400.5
    assert result["value"] == pytest.approx(r1 * r3 / r2 - 0.5, rel=1e-12)
    slopes = {"decade": r3 / r2, "R2": r1 * r3 / r2**2, "R3": r1 / r2, "R_X": 1}
    assert limits(result) == pytest.approx({f"{n} leads": 0.1 * c for n, c in slopes.items()})


def test_with_equal_arms_the_leads_of_the_box_and_the_item_cancel(evaluate):
    text = procedure("wheatstone", LEADS, standard=BOX)
    result = first(evaluate(text, "setting,detector", [(250, 0)]))
    assert result["value"] == pytest.approx(250, rel=1e-12)
    assert limits(result) == pytest.approx({"decade leads": 0.1, "R_X leads": 0.1})


def test_each_rewiring_of_three_balances_brings_new_leads(evaluate):
    text = procedure("wheatstone-three-balance", LEADS.replace("0.5", "0"), standard=BOX)
    result = first(evaluate(text, "balance,setting,detector", NULLS))
    # R2 = √(x1·x2), and each of those settings is a product or a quotient of the three arms.
    expected = {
        f"{arm} leads, balance {balance}": 1000 / 2 * 0.1 / ohms
        for arm, ohms in (("R2", 1000), ("R3", 1200), ("R4", 800))
        for balance in (1, 2)
    }
    expected["decade leads"] = 1000 / 2 * 0.1 * (3 / 2000 + 1 / 1500)
    assert limits(result) == pytest.approx(expected)


def test_a_null_by_eye_has_the_decades_errors_at_its_mean_setting(evaluate):
    found = evaluate(
        procedure("wheatstone", standard="value = 1000\nhalf_width = 1"),
        "setting,detector",
        [(200, 0), (200, 0), (203, 0)],
    )
    assert limits(first(found), "decade") == pytest.approx({"decade certificate": 0.201})


@pytest.mark.parametrize(("wrong", "sound"), [("R2", "R3"), ("R3", "R2")])
def test_a_known_arm_in_a_wrong_unit_is_refused(evaluate, wrong, sound):
    arms = (f'{wrong} = {{ value = "1 V", u = 0 }}', f"{sound} = {{ value = 1000, u = 0 }}")
    outcome = evaluate(procedure("wheatstone", *arms), "setting,detector", [(1000, 0)])
    assert (outcome.status, wrong in outcome.err) == (2, True)
