"""Each term of a direct comparison, in size and in what shares it, against a budget on paper."""

import math

import pytest
from methods.on_paper import RESISTOR, first, procedure
from support.resistance import codes, evaluate  # noqa: F401
from support.round_figures import limits, write_round_bench

# ruff: noqa: F811

CURVE = math.sqrt(7**2 - 1) * 1e-6  # V: the made-up meter's 7 µV, less its digit of 1 µV


def comparison(polarity):
    return procedure("direct-comparison", f'polarity = "{polarity}"', standard="value = 100\nu = 0")


def test_a_direct_comparison_at_one_polarity(lab, evaluate):
    bench = write_round_bench(lab, meter_n="meter1", meter_x="meter2")
    found = evaluate(comparison("none"), "U_N,U_X", [(2, 4)], *bench)
    result = first(found)
    assert (found.json["conditions"]["Polarity"], result["r_observations"]) == (
        "one polarity",
        None,
    )
    r_x = 1 / ((1 / 100 + 1e-6) / 2 - 1e-6)
    assert (result["value"], result["unit"]) == (pytest.approx(r_x, rel=1e-12), "ohm")
    expected = {}
    for meter, name, volts, ohms in (("meter1", "U_N", 2, 100), ("meter2", "U_X", 4, 200)):
        expected |= {
            f"{meter} ch 2 gain, 10 V": 200 * 30e-6,
            f"{meter} ch 2 self-heating": 200 * 100e-6 * (volts / 10) ** 2,
            f"{meter} ch 2 zero": 200 * 2e-6 * 10 / volts,
            f"{meter} ch 2 loading": 200 * ohms * 0.1 / 1e6,
            f"{meter} ch 2 linearity at {volts} V": 200 * CURVE / volts,
            f"{name} last digit": 200 * 1e-6 / volts,
            f"{name} thermal EMF": 200 * 1e-6 / volts,
        }
    assert limits(result) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(("u_x", "zeros"), [(4, 1 / 2 - 1 / 4), (-4, 1 / 2 + 1 / 4)])
def test_one_meter_shares_its_terms_and_its_zero_follows_the_leads(lab, evaluate, u_x, zeros):
    bench = write_round_bench(lab, meter_n="meter", meter_x="meter")
    result = first(evaluate(comparison("none"), "U_N,U_X", [(2, u_x)], *bench))
    expected = {
        "meter ch 2 self-heating": 200 * 100e-6 * (0.4**2 - 0.2**2),
        "meter ch 2 zero": 200 * 20e-6 * zeros,
        "meter ch 2 loading": 200 * (200 - 100) * 0.1 / 1e6,
        "meter ch 2 linearity at 2 V": 200 * CURVE / 2,
        f"meter ch 2 linearity at {u_x} V": 200 * CURVE / 4,
    }
    assert limits(result, "meter") == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("polarity", "header", "row", "elsewhere"),
    [
        ("none", "U_N+,U_N-,U_X+,U_X-", (2, -2, 4, -4), False),
        ("reversal", "U_N+,U_N-,U_X+,U_X-", (2, -2, 4, -4), False),
        ("delta", "U_N,U_X", (2, 4), True),
    ],
)
def test_combined_readings_have_no_zero_and_no_thermal_emf(
    lab, evaluate, polarity, header, row, elsewhere
):
    bench = write_round_bench(lab, meter_n="meter1", meter_x="meter2")
    found = evaluate(comparison(polarity), header, [row], *bench)
    assert limits(first(found), "zero") == limits(first(found), "EMF") == {}
    assert limits(first(found), "U_N") == pytest.approx({"U_N last digit": 1e-4}, 1e-3)
    assert ("combined-elsewhere" in codes(found.json)) is elsewhere
    assert found.json["conditions"]["Polarity"].startswith("delta" if elsewhere else "reversal")


def test_an_input_resistance_of_at_least_r_loads_by_anything_up_to_that(lab, evaluate):
    bench = write_round_bench(lab, meter_n="meter", meter_x="keysight-34401a")
    result = first(evaluate(comparison("delta"), "U_N,U_X", [(0.02, 2)], *bench))
    r_x = 1 / ((1 / 100 + 1e-6) / 100 - 0.5e-10)  # over 10 GΩ
    assert result["value"] == pytest.approx(r_x, rel=1e-12)
    assert limits(result)["keysight-34401a loading"] == pytest.approx(r_x**2 * 0.5e-10)


@pytest.mark.parametrize(("u_n", "differ"), [(1.1, False), (1.4, True)])
def test_the_mean_of_each_observations_result_is_a_second_approach(evaluate, u_n, differ):
    """They give 100 Ω and 104 Ω. Their mean voltages give 0.10 Ω or 0.33 Ω more; u is 2.1 Ω."""
    text = procedure("direct-comparison", 'polarity = "delta"', standard="value = 100\nu = 0.5")
    found = evaluate(text, "U_N,U_X", [(1, 1), (u_n, 1.04 * u_n)])
    r_x = 100 * (1 + 1.04 * u_n) / (1 + u_n)
    second = {"value": 102, "u_a": 2, "u": math.hypot(2, 0.005 * r_x)}
    assert first(found)["second_approach"] == pytest.approx(second)
    assert ("approaches-differ" in codes(found.json)) is differ
    assert found.json["conditions"]["Observations"] == "2"


def test_the_correlation_of_the_two_voltages_is_stated(evaluate):
    rows = [(1.001, 1.001), (1.002, 1.003), (1.003, 1.002)]
    assert first(evaluate(comparison("delta"), "U_N,U_X", rows))["r_observations"] == pytest.approx(
        0.5
    )


@pytest.mark.parametrize(("u_x", "warned"), [(1.09, False), (1.11, True)])
def test_an_item_a_tenth_from_its_nominal_value_is_pointed_out(evaluate, u_x, warned):
    text = procedure("direct-comparison", standard=f"{RESISTOR}[item]\nnominal = 100")
    assert ("far-from-nominal" in codes(evaluate(text, "U_N,U_X", [(1, u_x)]).json)) is warned
