"""Each type B term of the AC-DC methods, in size and in what shares it, against paper."""

import math

import pytest
from methods.on_paper import first, procedure
from support.resistance import evaluate  # noqa: F401
from support.round_figures import limits, write_round_bench
from support.sweeps import steps

# ruff: noqa: F811


STEPS = "voltage,frequency,cycle,step,standard"
STEADY = (1.0,) * 5
DC = ("", 2, "", -2, "")


def test_an_ac_meter_against_a_converter_and_a_dc_voltmeter(lab, evaluate):
    roles = {"standard": "thermal-converter", "meter_standard": "meter3"}
    bench = write_round_bench(lab, item="meter1", dc_meter="meter2", **roles)
    rows = steps(STEADY, (2.2, "") * 2 + (2.2,), DC, voltage=2)
    text = procedure("ac-meter", "exponent_standard = 1")
    result = first(evaluate(text, f"{STEPS},item,dc", rows, *bench))
    assert (result["value"], result["ac_voltage"]["value"]) == pytest.approx((0.1, 2))
    assert limits(result) == pytest.approx(
        {
            "meter1 ch 2 transfer accuracy": (20e-6 * 2.2 + 3e-6) / 2,
            "item resolution": 1e-5 / 2 / 2,
            "meter2 ch 2 gain, 10 V": 1.1 * 30e-6,
            "meter2 ch 2 self-heating": 1.1 * 100e-6 * 0.2**2,
            "meter2 ch 2 linearity at 2 V": 1.1 * math.sqrt(7**2 - 1) * 1e-6 / 2,
            "dc_meter DC at 2 V last digit": 1.1 * 1e-6 / 2,
            "meter_standard DC at 2 V last digit": 1.1 * 1e-6,
            "meter_standard AC at 2 V, 1 kHz last digit": 1.1 * 1e-6,
        }
    )


def test_each_point_has_its_own_stability_and_all_share_the_connection_and_n(lab, evaluate):
    bench = write_round_bench(lab, meter_standard="meter1", item="meter2")
    standard = (1.01, 1) * 2 + (1.01,)
    rows = [
        r for f in (5e5, 1e6) for r in steps(standard, (2, 2, 2, -2, 2), voltage=2, frequency=f)
    ]
    given = ("exponent_standard = 1", "connection = 4e-6", "connection_at_1mhz = 80e-6")
    found = evaluate(procedure("ac-dc-5790", *given), f"{STEPS},item", rows, *bench).json
    connection = [limits(result)["Connection"] for result in found["results"]]
    assert connection == pytest.approx([4e-6 + 20e-6, 4e-6 + 80e-6], rel=1e-9)
    one, other = ({r["id"]: r["source"] for r in each["budget"]} for each in found["results"])
    shared = {source for key, source in one.items() if key in other}
    assert {"Connection", "n of the standard"} <= shared
    assert {"meter2 ch 2 transfer accuracy", "item resolution"} <= set(one.values()) - shared


@pytest.mark.parametrize(("voltage", "r_ac"), [(2, 5), (3, 0)])
def test_a_converter_pulls_each_source_down_through_its_own_resistance(
    lab, evaluate, voltage, r_ac
):
    roles = {"standard": "thermal-converter", "meter_standard": "meter"}
    bench = write_round_bench(lab, source="source1", dc_source="source2", **roles)
    rows = [(*r, 10) for r in steps(STEADY, ("", voltage, "", -voltage, ""), voltage=voltage)]
    text = procedure("ac-source", "exponent_standard = 1")
    result = first(evaluate(text, f"{STEPS},dc,range", rows, *bench))
    ac, dc = 1 + r_ac / 2000, 1 + 2 / 2000  # the converter has 2 kΩ
    assert result["value"] == pytest.approx(ac / dc - 1, rel=1e-9)
    expected = {
        "source2 output resistance": 0.1 * (dc - 1) * ac / dc**2,
        "standard loading": 0.1 * abs(ac - dc) / dc**2,
        "source2 ch 2 gain, 10 V": 8e-6 * ac / dc,
        f"meter_standard DC at {voltage} V last digit": 1e-6 * ac / dc,
        f"meter_standard AC at {voltage} V, 1 kHz last digit": 1e-6 * ac / dc,
    }
    expected |= {"source1 output resistance": 0.1 * (ac - 1) / dc} if r_ac else {}
    assert limits(result) == pytest.approx(expected)


def test_a_meter_as_the_standard_loads_ac_and_dc_each_with_its_own_input(lab, evaluate):
    bench = write_round_bench(lab, source="source", meter_standard="meter")
    rows = steps((2, 2, 2, -2, 2), DC, voltage=2)
    text = procedure("ac-source", 'standard_gives = "delta"')
    result = first(evaluate(text, f"{STEPS},dc", rows, *bench))
    assert result["value"] == pytest.approx((1 + 5 / 1e5) / (1 + 2 / 1e6) - 1, rel=1e-9)


def test_the_divider_of_the_null_method_is_one_error_at_every_point(evaluate):
    u_d = (1e-3, 0) * 2 + (1e-3,)
    rows = [r for f in (50, 1000) for r in steps((2,) * 5, u_d, (0.5,) * 5, frequency=f)]
    text = procedure("ac-dc-null", "exponent_tolerance = 0")
    found = evaluate(text, f"{STEPS},detector,K1", rows).json
    # δ = U_d/(K1·U_x), and K1 is known to a thousandth.
    assert limits(found["results"][0]) == pytest.approx({"Divider K1": 1e-3 * 1e-3})
    assert found["correlation"][0][1] == pytest.approx(1)


def test_a_converter_has_no_error_of_indication(lab, evaluate):
    roles = {"standard": "thermal-converter", "meter_standard": "meter"}
    bench = write_round_bench(lab, source="source", **roles)
    text = procedure("ac-source", "exponent_standard = 1", 'standard_gives = "error"')
    outcome = evaluate(text, f"{STEPS},dc", steps(STEADY, DC, voltage=2), *bench)
    assert "has no error of indication" in " ".join(outcome.err.split())
