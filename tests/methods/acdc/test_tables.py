"""The equations of the five AC-DC methods, on tables whose answers are known."""

import math

import numpy as np
import pandas as pd
import pytest
from support.benches import contribution
from support.sweeps import steps, write_procedure, write_table

HEADER = "voltage,frequency,cycle,step,standard,item"
EXPONENTS = "exponent_standard = 2\nexponent_item = 1"
# Made with δ_std = 3 µV/V and δ_item = 15 µV/V, with linear drift and reversal error.
STANDARD = (0.1000034, 0.1000012, 0.1000038, 0.0999996, 0.1000042)
ITEM = (2.00001, 1.999984, 2.000018, 2.000032, 2.000026)
LEVEL = (1.0,) * 5


@pytest.fixture
def evaluate(calbench, tmp_path):
    def run(
        rows, method="ac-dc-transfer", header=HEADER, parameters=EXPONENTS, more=(), **standard
    ):
        procedure = write_procedure(tmp_path, method, parameters, **standard)
        table = write_table(tmp_path, header, rows)
        return calbench("evaluate", procedure, table, "--json", *more)

    return run


def codes(document):
    return {warning["code"]: warning["message"] for warning in document["warnings"]}


def test_one_cycle_gives_the_difference_that_it_was_made_with(evaluate):
    document = evaluate(steps(STANDARD, ITEM)).json
    [result] = document["results"]
    assert (result["name"], result["unit"]) == ("delta", "V/V")
    assert result["point"] == {"voltage": 1, "frequency": 1000}
    assert result["value"] == pytest.approx(1.4999783504610065e-05, abs=1e-14)
    assert {"one-observation", "no-bench"} <= set(codes(document))


def test_an_uncertain_exponent_counts_in_proportion_to_the_imbalance(evaluate):
    [result] = evaluate(steps(STANDARD, ITEM)).json["results"]
    assert contribution(result, "n of the standard") == pytest.approx([17e-6 * 0.01 / 3**0.5], 1e-3)
    assert contribution(result, "n of the item") == pytest.approx([5e-6 * 0.01 / 3**0.5], 1e-3)


def test_noise_of_the_source_cancels_between_the_converters(evaluate):
    rows = []
    for cycle, inputs in enumerate(1 + 20e-6 * np.random.default_rng(1).normal(size=(8, 5))):
        rows += steps((0.1 * inputs**2).tolist(), (2 * inputs).tolist(), cycle=cycle)
    [result] = evaluate(rows).json["results"]
    assert result["value"] == pytest.approx(3e-6, abs=1e-9)
    assert result["u_a"] < 1e-9
    assert result["u_covariance_ignored"] > 5e-6


def test_the_null_method_follows_its_published_equation(evaluate):
    u_x, k1 = (1.8001, 1.80002, 1.8001, 1.80006, 1.8001), 0.95
    u_d = (40e-6, -3e-6, 40e-6, 1e-6, 40e-6)
    header = "voltage,frequency,cycle,step,standard,detector,K1"
    found = evaluate(steps(u_x, u_d, [k1] * 5), "ac-dc-null", header, "")
    direct = u_x[1] + u_x[3]
    expected = 2 * u_x[0] / direct - 2 * (k1 * u_x[0] - u_d[0]) / (k1 * direct + 2e-6) + 3e-6
    assert found.json["results"][0]["value"] == pytest.approx(expected, abs=1e-14)


def test_a_5790_follows_its_published_equation(evaluate):
    # The 792A would need ±10.0002 V to show its AC output again, and the 5790A ±9.9999 V.
    standard, item = (0.900018, 0.9) * 2 + (0.900018,), (9.9999, 10, 9.9999, -10, 9.9999)
    found = evaluate(steps(standard, item, voltage=10), "ac-dc-5790", HEADER, "exponent_standard=1")
    expected = 2 * (10.0002 - 9.9999) / (2 * 9.9999) + 3e-6
    assert found.json["results"][0]["value"] == pytest.approx(expected, abs=1e-14)


def test_a_source_is_its_dc_times_the_difference_and_the_ratio(evaluate):
    rows = steps((0.0100004, 0.01) * 2 + (0.0100004,), ("", 10.0001, "", -10.0003, ""), voltage=10)
    header = "voltage,frequency,cycle,step,standard,dc"
    [result] = evaluate(rows, "ac-source", header, "exponent_standard = 2").json["results"]
    output = 10.0002 * (1 + 3e-6) * math.sqrt(1.00004)
    assert result["name"] == "error"
    assert result["value"] == pytest.approx(output / 10 - 1, abs=1e-14)
    assert result["ac_voltage"]["value"] == pytest.approx(output, rel=1e-14)


def test_a_calibrated_meter_reads_a_source_directly(evaluate):
    rows = [(10, 50, 10.0004), (10, 50, 10.0006)]
    found = evaluate(rows, "ac-source", "voltage,frequency,standard", 'standard_gives = "error"')
    assert found.json["results"][0]["value"] == pytest.approx(1.00005 / (1 + 3e-6) - 1, abs=1e-14)


def test_a_meter_errs_by_its_indication_less_the_voltage(evaluate):
    rows = steps(LEVEL, (1.0001, "") * 2 + (1.0001,), ("", 0.99998, "", -1, ""))
    found = evaluate(rows, "ac-meter", HEADER + ",dc", "exponent_standard = 1")
    expected = 1.0001 / (0.99999 * (1 + 3e-6)) - 1
    assert found.json["results"][0]["value"] == pytest.approx(expected, abs=1e-14)


def test_a_bench_adds_the_dc_reference_from_its_datasheet(evaluate):
    rows = steps(LEVEL, ("", 10, "", -10, ""), voltage=10)
    header, bench = "voltage,frequency,cycle,step,standard,dc", ("--bench", "ac-source")
    [result] = evaluate(rows, "ac-source", header, "exponent_standard = 1", bench).json["results"]
    assert contribution(result, "calibrator gain") == pytest.approx([8e-6 / 2.58], rel=1e-4)


def test_an_overloaded_cycle_is_left_out_and_its_row_named(evaluate):
    spoilt = steps(STANDARD, (*ITEM[:2], "9.9e37", *ITEM[3:]), cycle=2)
    document = evaluate(steps(STANDARD, ITEM) + spoilt).json
    assert document["results"][0]["cycles"] == 1
    assert "row 9" in codes(document)["excluded"]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (steps(STANDARD, ITEM)[:3], "rows 2-4: this cycle has no DC- step"),
        ([(1, 1000, 1, "DC", 1, 1)], 'row 2: "DC" is not a step'),
        (steps(STANDARD, (0, *ITEM[1:])), "row 2: item cannot be 0"),
        (steps(STANDARD, (20.0001, *ITEM[1:])), "Look for a slip"),
        (steps(STANDARD, ITEM, frequency=-50), "frequency cannot be -50"),
    ],
)
def test_a_bad_table_is_refused_by_its_row(evaluate, rows, words):
    outcome = evaluate(rows)
    assert outcome.status == 2
    assert words in outcome.err


def test_a_table_needs_the_exponents(evaluate):
    outcome = evaluate(steps(STANDARD, ITEM), parameters="exponent_standard = 2")
    assert outcome.status == 2
    assert "parameters.exponent_item" in outcome.err


CERTIFICATE = """points = [
  { range = 2.2, voltage = 1, frequency = 100, value = 10e-6, U = 4e-6 },
  { range = 2.2, voltage = 1, frequency = 10000, value = 30e-6, U = 8e-6 },
  { range = 2.2, voltage = 2, frequency = 100, value = 50e-6, U = 4e-6 },
  { range = 7, voltage = 2, frequency = 100, value = -5e-6, U = 5.74e-6, k = 2.87 },
  { range = 7, voltage = 6, frequency = 100, value = 7e-6, U = 4e-6 },
]"""


def balanced(*points):
    return [row for v, f in points for row in steps(LEVEL, LEVEL, voltage=v, frequency=f)]


def test_between_rows_the_standard_is_interpolated_with_a_source_of_its_own(evaluate):
    found = evaluate(balanced((1, 100), (1, 1000), (1.25, 100)), standard=CERTIFICATE).json
    listed, between, higher = found["results"]
    assert [listed["value"], higher["value"]] == pytest.approx([10e-6, 20e-6])
    assert listed["u"] == pytest.approx(2e-6)
    [u] = contribution(between, "interpolation")
    for power in (-2, -1, 0.5, 1, 2):  # the rows are on both sides of the mid-band
        true = 10e-6 + 20e-6 * (10**power - 1) / (100**power - 1)
        assert abs(between["value"] - true) < 3**0.5 * u
    assert contribution(higher, "interpolation") == pytest.approx([15e-6 / 3**0.5])


@pytest.mark.parametrize("point", [(1, 99), (1, 10001), (0.9, 100), (2, 1000), (6.5, 100)])
def test_the_certificate_is_never_extrapolated(evaluate, point):
    outcome = evaluate(balanced(point), standard=CERTIFICATE)
    assert outcome.status == 2
    assert "never extrapolated" in outcome.err


def test_voltages_are_not_interpolated_where_their_ranges_are_unknown(evaluate):
    rows = [f"{{ voltage = {v}, frequency = 100, value = 0, U = 1e-6 }}" for v in (2, 60)]
    assert evaluate(balanced((10, 100)), standard=f"points = [{','.join(rows)}]").status == 2


@pytest.mark.parametrize(
    ("setting", "same", "other"), [("range", 1, 0), ("full", 1, 1), ("none", 0, 0)]
)
def test_points_are_correlated_as_the_certificate_is_said_to_be(evaluate, setting, same, other):
    parameters = f'{EXPONENTS}\ncertificate_correlation = "{setting}"'
    rows = balanced((1, 100), (1, 10000), (6, 100))
    found = evaluate(rows, parameters=parameters, standard=CERTIFICATE).json
    assert found["correlation"][0] == pytest.approx([1, same, other])


def test_a_voltage_on_two_ranges_takes_the_one_named_or_says_which_it_took(evaluate):
    assumed = evaluate(balanced((2, 100)), standard=CERTIFICATE).json
    assert assumed["results"][0]["value"] == pytest.approx(50e-6)
    assert "2.2 V for 2 V" in codes(assumed)["assumed-range"]
    rows = [(*row, 7) for row in balanced((2, 100))]
    named = evaluate(rows, header=HEADER + ",range", standard=CERTIFICATE).json
    [result] = named["results"]
    assert "assumed-range" not in codes(named)
    # Its k of 2.87 stands for four degrees of freedom, which are handed on.
    assert (result["value"], result["U"]) == pytest.approx((-5e-6, 5.74e-6), rel=1e-4)


def test_drift_counts_from_the_calibration(evaluate):
    standard = """value = 0
u = 0
calibrated = 2020-01-01
drift = { value = "2 ppm/year", u = "0.5 ppm/year" }"""
    found = evaluate(balanced((1, 50)), standard=standard, more=("--set", "job.date=2024-01-01"))
    [result] = found.json["results"]
    assert (result["value"], result["u"]) == pytest.approx((8e-6, 2e-6))


@pytest.mark.parametrize(
    ("standard", "words"),
    [
        ('quantity = "error"\nvalue = 0\nu = 1e-6', "needs an AC-DC difference"),
        ("value = 3\nu = 1", "plain ratio"),
        ('value = "100 ohm"\nu = "1 mohm"', "standard"),
        ("points = [{ voltage = 1, value = 0, U = 1e-6 }]", "has no frequency"),
        (f"points = [{'{ frequency = 1000, value = 0, U = 1e-6 },' * 2}]", "earlier row"),
    ],
)
def test_a_standard_of_the_wrong_kind_is_refused(evaluate, standard, words):
    outcome = evaluate(steps(STANDARD, ITEM), standard=standard)
    assert outcome.status == 2
    assert words in outcome.err


def test_inmetros_certificate_of_a_792a_serves_as_the_table(calbench, evaluate, shared_data):
    assert calbench("assets", "add", "792").status == 0
    assert (
        calbench("assets", "import", "792", shared_data / "inmetro_792a_acdc_dcc.xml").status == 0
    )
    found = evaluate(balanced((1, 10), (1, 1000), (1, 1e6), (1000, 1000)), standard='asset = "792"')
    results = found.json["results"]
    assert [1e6 * r["value"] for r in results] == pytest.approx([93.5, -1.3, 25, 5])
    assert [1e6 * r["U"] for r in results] == pytest.approx([2.5, 1.8, 19, 22], rel=1e-3)


def test_a_coarse_meter_on_an_output_is_in_the_budget(evaluate, tmp_path):
    """Its readings never change, so the cycles cannot show what it hides."""
    bench = tmp_path / "bench.toml"
    meters = '[instruments]\nfine.model = "keysight-3458a"\ncoarse.model = "keysight-34401a"\n'
    bench.write_text(f'{meters}[roles]\nmeter_standard = "fine"\nmeter_item = "coarse"', "utf-8")
    rows = [row for cycle in (1, 2, 3) for row in steps(LEVEL, (0.007,) * 5, cycle=cycle)]
    exponents = "exponent_standard = 1\nexponent_item = 2"
    [result] = evaluate(rows, parameters=exponents, more=("--bench", bench)).json["results"]
    # AC and DC may each be out by one digit, 100 nV of 7 mV, and the square law halves that.
    rounding = math.sqrt(2 / 3) * 100e-9 / 0.007 / 2
    assert result["u"] == pytest.approx(math.hypot(1e-6, rounding), rel=1e-3)


def test_the_dc_references_linearity_is_shared_at_one_level_only(evaluate):
    rows = [
        row
        for v, f in ((0.1, 50), (0.1, 1000), (0.2, 50))
        for row in steps(LEVEL, ("", v, "", -v, ""), voltage=v, frequency=f)
    ]
    header, exact = "voltage,frequency,cycle,step,standard,dc", "value = 0\nu = 0"
    found = evaluate(
        rows, "ac-source", header, "exponent_standard = 1", ("--bench", "ac-source"), standard=exact
    ).json
    # On its 220 mV range the source is within 9 µV/V and 0.8 µV.
    r = 9**2 / (math.hypot(9, 0.8 / 0.1) * math.hypot(9, 0.8 / 0.2))
    assert found["correlation"][0] == pytest.approx([1, 1, r], abs=1e-5)


@pytest.mark.parametrize(
    ("order", "warned"), [((0, 1, 2, 3), True), ((0, 1, 3, 4), False), ((4, 0, 2, 1, 3), False)]
)
def test_a_cycle_that_cannot_cancel_drift_is_pointed_out(evaluate, order, warned):
    rows = steps(STANDARD, ITEM)
    assert ("lopsided-cycle" in codes(evaluate([rows[i] for i in order]).json)) == warned


@pytest.mark.parametrize(("points", "warned"), [(1, True), (4, False)])
def test_a_slight_drift_at_one_point_of_several_is_put_down_to_chance(evaluate, points, warned):
    # The first point's r is 33/35: t = 5.66 on 4 degrees of freedom, and p = 0.0048.
    rows = []
    for point in range(points):
        for cycle, error in enumerate((0, 1, -1, 1, -1, 0) if point else (0, 1, 3, 2, 4, 5)):
            ac = 1 + 1e-6 * error
            rows += steps(LEVEL, (ac, 1, ac, 1, ac), frequency=100 + point, cycle=cycle)
    assert ("drift" in codes(evaluate(rows).json)) == warned


def test_a_standard_that_rises_as_the_square_of_the_frequency_gives_the_items_value(evaluate):
    rows = (f"{{ frequency = {f}, value = {3e-16 * f * f}, U = 2e-6 }}" for f in (2e4, 1e5, 1e6))
    # The item is the standard's twin, and so has 300·0.6² µV/V.
    found = evaluate(balanced((1, 6e5)), standard=f"points = [{','.join(rows)}]").json
    [result] = found["results"]
    assert result["value"] == pytest.approx(108e-6, abs=3e-6)
    assert result["U"] < 40e-6


def with_a_point_overloaded(lost):
    spoilt = (*ITEM[:3], "9.9e37", ITEM[4])
    return [
        row
        for f in (50, 400, 5000)
        for cycle in (1, 2)
        for row in steps(STANDARD, spoilt if f == lost else ITEM, frequency=f, cycle=cycle)
    ]


@pytest.mark.parametrize("lost", [50, 5000])
def test_a_point_with_no_usable_cycle_has_failed_and_is_not_measured(calbench, evaluate, lost):
    more = ("--set", "tolerance.within=100 µV/V")
    document = evaluate(with_a_point_overloaded(lost), more=more).json
    [failed] = document["failed"]
    assert failed["point"] == {"voltage": 1, "frequency": lost}
    assert "overload" in failed["reason"]
    assert "failed-point" in codes(document)
    written = pd.read_csv(next(f for f in document["files"] if f.endswith("certificate.csv")))
    assert "2 pass, 1 not measured." in written["conformity"][0]
    assert calbench("verify", document["run"], "--json").json["ok"]


def test_a_table_shows_that_it_has_not_settled(evaluate):
    def document(lag):
        rows, noise = [], np.random.default_rng(3).normal(1, 0.2e-6, size=(4, 5))
        for cycle, outputs in enumerate(noise):
            late = outputs - [0, lag, lag, lag, lag]
            rows += steps(LEVEL, late.tolist(), cycle=cycle)
        return evaluate(rows).json

    assert "At 1 V, 1 kHz, the item's AC readings" in codes(document(2e-6))["settling"]
    assert "settling" not in codes(document(0))


@pytest.mark.parametrize(
    ("point", "u", "given", "warned"),
    [
        ((1, 1e6), 10e-6, "", True),
        ((1, 1e5), 3e-6, "", True),  # the skin effect, into 400 Ω
        ((100, 1e5), 3e-6, "", False),
        ((1, 1e6), 100e-6, "", False),
        ((1, 2e4), 0.1e-6, "", False),
        ((1, 1e6), 10e-6, "connection = 1e-6", False),
        ((1, 1e6), 10e-6, "connection_at_1mhz = 1e-6", False),
    ],
)
def test_a_connection_with_no_limit_is_pointed_out_where_it_could_matter(
    evaluate, point, u, given, warned
):
    own = {"parameters": f"{EXPONENTS}\n{given}", "standard": f"value = 0\nu = {u}"}
    found = codes(evaluate(balanced(point), **own).json)
    assert ("no-connection" in found) == warned
    if warned and point[1] == 1e6:  # ω²·17 nH·50 pF, and 4 mΩ in 400 Ω
        assert "about 44 µV/V" in found["no-connection"]
