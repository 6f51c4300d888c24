"""Each type B term of each method, in size and in what shares it, against a budget on paper."""

import math

import pytest
from support.resistance import codes, evaluate  # noqa: F401
from support.round_figures import limits, write_round_bench
from support.sweeps import steps

# ruff: noqa: F811

STEPS = "voltage,frequency,cycle,step,standard"
STEADY = (1.0,) * 5
DC = ("", 2, "", -2, "")
NULLS = [(1, 2000 / 3, 0), (2, 1500, 0), (3, 960, 0)]  # of 1000 Ω, 1200 Ω and 800 Ω


def procedure(method, *parameters, standard="value = 0\nu = 0"):
    return "\n".join([f'method = "{method}"\n[parameters]', *parameters, "[standard]", standard])


def comparison(polarity):
    return procedure("direct-comparison", f'polarity = "{polarity}"', standard="value = 100\nu = 0")


def first(outcome):
    return outcome.json["results"][0]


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
            f"{name} offset and linearity": 200 * 7e-6 / volts,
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
    assert limits(first(found), "U_N") == pytest.approx({"U_N offset and linearity": 7e-4}, 1e-3)
    assert ("combined-elsewhere" in codes(found.json)) is elsewhere
    assert found.json["conditions"]["Polarity"].startswith("delta" if elsewhere else "reversal")


def test_an_input_resistance_of_at_least_r_loads_by_anything_up_to_that(lab, evaluate):
    bench = write_round_bench(lab, meter_n="meter", meter_x="keysight-34401a")
    result = first(evaluate(comparison("delta"), "U_N,U_X", [(0.02, 2)], *bench))
    r_x = 1 / ((1 / 100 + 1e-6) / 100 - 0.5e-10)  # over 10 GΩ
    assert result["value"] == pytest.approx(r_x, rel=1e-12)
    assert limits(result)["keysight-34401a loading"] == pytest.approx(r_x**2 * 0.5e-10)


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
            "dc_meter at 2 V offset and linearity": 1.1 * 7e-6 / 2,
            "meter_standard resolution": 1.1 * 1e-6 / math.sqrt(2),  # triangular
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
        "meter_standard resolution": 1e-6 / math.sqrt(2) * ac / dc,
    }
    expected |= {"source1 output resistance": 0.1 * (ac - 1) / dc} if r_ac else {}
    assert limits(result) == pytest.approx(expected)


def test_a_meter_as_the_standard_loads_ac_and_dc_each_with_its_own_input(lab, evaluate):
    bench = write_round_bench(lab, source="source", meter_standard="meter")
    rows = steps((2, 2, 2, -2, 2), DC, voltage=2)
    text = procedure("ac-source", 'standard_gives = "delta"')
    result = first(evaluate(text, f"{STEPS},dc", rows, *bench))
    assert result["value"] == pytest.approx((1 + 5 / 1e5) / (1 + 2 / 1e6) - 1, rel=1e-9)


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


LEADS = "lead_resistance = { value = 0.5, half_width = 0.1 }"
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


RESISTOR = 'value = 100\nu = 1e-3\nalpha = { value = "3 ppm/K", u = 0 }\n'


def test_the_standard_follows_its_temperature(evaluate):
    standard = RESISTOR + 'beta = { value = "-0.5 ppm/K^2", u = 0 }\n[conditions]\ntemperature = 27'
    result = first(evaluate(procedure("substitution", standard=standard), "R_N,R_X", [(100, 100)]))
    assert result["value"] == pytest.approx(100 * (1 + 3e-6 * 4 - 0.5e-6 * 16), rel=1e-13)
    assert limits(result)["R_N temperature"] == pytest.approx(100 * abs(3e-6 - 4e-6) * 0.5)


@pytest.mark.parametrize(
    ("method", "header", "row"),
    [
        ("direct-comparison", "U_N,U_X", (1, 1)),
        ("substitution", "R_N,R_X", (100, 100)),
        ("potentiometer", "ratio", (1,)),
        ("star", "R_AB,R_BC,R_AC", (100, 100, 100)),
    ],
)
def test_a_coefficient_that_could_not_be_applied_is_said(evaluate, method, header, row):
    found = evaluate(procedure(method, standard=RESISTOR), header, [row]).json
    assert {"no-temperature", "one-observation"} <= codes(found)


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


@pytest.mark.parametrize("stated", ["u = 0.01", "half_width = 0.01"])
def test_the_degrees_of_freedom_of_a_certificate_are_handed_on(evaluate, stated):
    text = procedure("substitution", standard=f"value = 100\n{stated}\ndof = 4")
    assert first(evaluate(text, "R_N,R_X", [(100, 100)]))["dof"] == pytest.approx(4)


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


def test_the_divider_of_the_null_method_is_one_error_at_every_point(evaluate):
    u_d = (1e-3, 0) * 2 + (1e-3,)
    rows = [r for f in (50, 1000) for r in steps((2,) * 5, u_d, (0.5,) * 5, frequency=f)]
    text = procedure("ac-dc-null", "exponent_tolerance = 0")
    found = evaluate(text, f"{STEPS},detector,K1", rows).json
    # δ = U_d/(K1·U_x), and K1 is known to a thousandth.
    assert limits(found["results"][0]) == pytest.approx({"Divider K1": 1e-3 * 1e-3})
    assert found["correlation"][0][1] == pytest.approx(1)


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


def test_a_potentiometer_may_have_one_null_repeated_and_not_the_other(evaluate):
    rows = [(1, 499, -1), (1, 501, 1)] * 2 + [(2, 249, -1), (2, 251, 1)]
    found = evaluate(
        procedure("potentiometer", standard=RESISTOR), "balance,setting,detector", rows
    )
    assert first(found)["value"] == pytest.approx(50)


@pytest.mark.parametrize(
    ("standard", "words"),
    [
        ("value = 0\nu = 1", "greater than 0"),
        ('value = "100 V"\nu = "1 V"', "standard"),
        (f"{RESISTOR.replace('ppm/K', 'V')}[conditions]\ntemperature = 27", "V"),
        (
            f'{RESISTOR}beta = {{ value = "1 ppm/K", u = 0 }}\n[conditions]\ntemperature = 27',
            "beta",
        ),
        (f'{RESISTOR}calibrated = 2020-01-01\ndrift = {{ value = "1 ppm/K", u = 0 }}', "drift"),
    ],
)
def test_a_standard_of_zero_or_in_a_wrong_unit_is_refused(evaluate, standard, words):
    outcome = evaluate(procedure("substitution", standard=standard), "R_N,R_X", [(100, 100)])
    assert (outcome.status, words in outcome.err) == (2, True)


def test_a_standard_with_a_date_and_no_drift_keeps_its_value(evaluate):
    text = procedure("substitution", standard=f"{RESISTOR}calibrated = 2020-01-01")
    assert first(evaluate(text, "R_N,R_X", [(100, 100)]))["value"] == 100


def test_a_range_without_an_accuracy_gives_no_result(lab, evaluate):
    bench = write_round_bench(lab, meter_n="meter", meter_x="meter")
    sheet = 'name = "Meter"\nkind = "meter"\nchannels = [2]\n'
    sheet += "functions.dc_voltage.ranges = [{ range = 10 }]"
    (lab.path / "instruments" / "meter.toml").write_text(sheet, encoding="utf-8")
    outcome = evaluate(comparison("delta"), "U_N,U_X", [(2, 4)], *bench)
    assert "gives no accuracy on its 10 V range." in " ".join(outcome.err.split())


def test_a_converter_has_no_error_of_indication(lab, evaluate):
    roles = {"standard": "thermal-converter", "meter_standard": "meter"}
    bench = write_round_bench(lab, source="source", **roles)
    text = procedure("ac-source", "exponent_standard = 1", 'standard_gives = "error"')
    outcome = evaluate(text, f"{STEPS},dc", steps(STEADY, DC, voltage=2), *bench)
    assert "has no error of indication" in " ".join(outcome.err.split())


@pytest.mark.parametrize(("u_x", "warned"), [(1.09, False), (1.11, True)])
def test_an_item_a_tenth_from_its_nominal_value_is_pointed_out(evaluate, u_x, warned):
    text = procedure("direct-comparison", standard=f"{RESISTOR}[item]\nnominal = 100")
    assert ("far-from-nominal" in codes(evaluate(text, "U_N,U_X", [(1, u_x)]).json)) is warned


@pytest.mark.parametrize(("wrong", "sound"), [("R2", "R3"), ("R3", "R2")])
def test_a_known_arm_in_a_wrong_unit_is_refused(evaluate, wrong, sound):
    arms = (f'{wrong} = {{ value = "1 V", u = 0 }}', f"{sound} = {{ value = 1000, u = 0 }}")
    outcome = evaluate(procedure("wheatstone", *arms), "setting,detector", [(1000, 0)])
    assert (outcome.status, wrong in outcome.err) == (2, True)
