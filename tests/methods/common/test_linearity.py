"""A meter's linearity and resolution: what readings share, and what does not average away."""

import math

import pytest
from methods.on_paper import first, procedure
from support.resistance import assert_honest, codes, evaluate, study  # noqa: F401
from support.round_figures import limits, write_round_bench
from support.sweeps import steps

from calbench import Laboratory
from calbench.uncertainty import correlation
from calbench.uncertainty.budgets import budget_lines

# ruff: noqa: F811

COMPARISON = procedure("direct-comparison", 'polarity = "delta"', standard="value = 1000\nu = 0")
GOOD_STANDARD = {"standard.U": "0.2 ppm"}


def linearity(result):
    return math.hypot(*limits(result, "linearity").values(), *limits(result, "digit").values())


def one_meter(lab, model="meter"):
    return write_round_bench(lab, meter_n=model, meter_x=model)


@pytest.mark.parametrize("volts", [2.0, 2.5, 2.87, 9.99])
def test_one_reading_has_the_datasheets_limit_wherever_it_lies(lab, evaluate, volts):
    bench = write_round_bench(lab, meter_n="meter1", meter_x="meter2")
    rows = [(f"{volts:.6f}",) * 2]
    result = first(evaluate(COMPARISON, "U_N,U_X", rows, *bench))
    loading = 1 + 1000 / 1e6
    assert linearity(result) == pytest.approx(
        loading * 1000 * math.sqrt(2) * 7e-6 / volts, rel=1e-6
    )


@pytest.mark.parametrize(
    ("u_n", "u_x", "limit"),
    [(2.5, 2.5, 1e-6), (2.5, 2.5001, 1e-6), (2.5, 4.5, 7e-6), (3.0, 5.0, 7e-6)],
)
def test_close_readings_share_all_but_a_digit_and_far_ones_nothing(lab, evaluate, u_n, u_x, limit):
    rows = [(f"{u_n:.6f}", f"{u_x:.6f}")]
    result = first(evaluate(COMPARISON, "U_N,U_X", rows, *one_meter(lab)))
    expected = result["value"] * limit * math.hypot(1 / u_n, 1 / u_x)
    assert linearity(result) == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize(("polarity", "limit"), [("delta", (2 + 10, 20 + 10)), ("none", (50, 50))])
def test_a_ratio_without_offsets_has_the_makers_linearity(lab, evaluate, polarity, limit):
    """A 34401A on 10 V: 2 ppm of reading + 1 ppm of range, in place of 5 ppm of range."""
    text = COMPARISON.replace("delta", polarity)
    rows = [("1.00000", "10.00000")]
    result = first(evaluate(text, "U_N,U_X", rows, *one_meter(lab, "keysight-34401a")))
    expected = result["value"] * math.hypot(limit[0] / 1, limit[1] / 10) * 1e-6
    assert linearity(result) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(("current", "limit"), [("1 mA", 0.13e-6), ("0.5 mA", 0.3e-6)])
def test_a_transfer_figure_holds_only_from_a_tenth_of_the_range(lab, current, limit):
    """A 3458A on 1 V: 0.3 ppm of reading + 0.1 ppm of range, or else 0.3 ppm of range."""
    bench = (lab.path / "benches" / "own.toml").absolute()
    bench.parent.mkdir(parents=True)
    shipped = lab.find("bench", "resistance").read_text(encoding="utf-8")
    bench.write_text(shipped.replace("keithley-2182a", "keysight-3458a"), encoding="utf-8")
    settings = {"simulation": str(bench), "item.nominal": 1000, "current": current}
    with Laboratory(lab.path) as own:
        run = own.run("direct-comparison", sim=True, set=settings | {"observations": 2})
    [line] = [each for each in run.results[0].budget if "linearity at 100 mV" in each.source]
    assert line.u * math.sqrt(3) == pytest.approx(math.sqrt(limit**2 - 10e-9**2))


@pytest.mark.parametrize("name", ["direct-comparison", "substitution"])
def test_a_good_standard_is_handed_on_at_one_to_one(lab, name):
    with Laboratory(lab.path) as own:
        [result] = own.run(name, sim=True, seed=1, set=GOOD_STANDARD).results
    assert 0.2e-6 < result.U / result.value < 1e-6
    assert_honest(lab, name, **GOOD_STANDARD)


def test_linearity_does_not_average_down_over_runs(lab, tmp_path):
    _, bench = one_meter(lab)
    (tmp_path / "own.toml").write_text(COMPARISON, encoding="utf-8")
    (tmp_path / "rows.csv").write_text("U_N,U_X\n0.900000,9.000000", encoding="utf-8")
    with Laboratory(lab.path) as own:
        given = tmp_path / "own.toml", tmp_path / "rows.csv"
        runs = [own.evaluate(*given, bench=bench).results[0].uncertain for _ in range(4)]

    def curve(y):
        return math.hypot(
            *(each.contribution for each in budget_lines(y) if "linear" in each.source)
        )

    assert curve(sum(runs) / 4) == pytest.approx(curve(runs[0]))
    assert curve(runs[0]) > 0
    assert correlation(runs)[0, 1] > 0.99


ALIKE = [("1.00000", "-1.00000") * 2] * 11
REVERSED = "U_N+,U_N-,U_X+,U_X-"


@pytest.mark.parametrize(
    "header", [REVERSED, REVERSED.replace("+", "+ [mV]").replace("-", "- [mV]")]
)
def test_readings_that_are_all_alike_keep_the_step_of_their_digits(lab, evaluate, header):
    found = evaluate(COMPARISON, header, ALIKE)
    assert first(found)["u"] == pytest.approx(1000 * math.sqrt(2) * 1e-5 / math.sqrt(12))
    assert "coarse-readings" not in codes(found.json)


def test_fewer_digits_than_the_meter_has_are_named(lab, evaluate):
    found = evaluate(COMPARISON, REVERSED, ALIKE, *one_meter(lab, "keysight-3458a"))
    assert limits(first(found), "resolution") == pytest.approx(
        {"U_N resolution": 5e-3, "U_X resolution": 5e-3}, rel=1e-5
    )
    assert "coarse-readings" in codes(found.json)


def test_readings_that_scatter_by_a_step_average_it_away(evaluate):
    rows = [(f"{1 + n * 2e-5:.5f}", "1.00000") for n in (-1, 0, 1, 1, -1)]
    assert set(limits(first(evaluate(COMPARISON, "U_N,U_X", rows)), "resolution")) == {
        "U_X resolution"
    }


def test_a_column_that_lost_its_zeros_takes_the_digits_of_the_other(evaluate):
    found = evaluate(COMPARISON, "U_N,U_X", [("1", "1.00002")] * 3)
    assert limits(first(found))["U_N resolution"] == pytest.approx(5e-3, rel=1e-4)
    assert "round-readings" not in codes(found.json)
    text = COMPARISON.replace("u = 0", "u = 1e-3")
    assert "round-readings" in codes(evaluate(text, "U_N,U_X", [("1", "1.0")] * 3).json)


def test_an_ohmmeters_table_keeps_its_step_too(evaluate):
    text = procedure("substitution", standard="value = 100\nu = 0")
    result = first(evaluate(text, "R_N,R_X", [("100.002", "100.002")] * 5))
    assert result["u"] == pytest.approx(math.sqrt(2 / 12) * 1e-3, rel=1e-4)


def test_a_sweeps_table_keeps_its_step_too(lab, evaluate):
    bench = write_round_bench(lab, meter_standard="meter1", meter_item="meter2")
    rows = steps(("1.000000",) * 5, ("1.0000",) * 5)
    text = procedure("ac-dc-transfer", "exponent_standard = 1", "exponent_item = 1")
    result = first(evaluate(text, "voltage,frequency,cycle,step,standard,item", rows, *bench))
    assert limits(result, "resolution") == pytest.approx(
        {"meter_item resolution": 1e-4 / math.sqrt(2)}  # triangular
    )


@pytest.mark.parametrize(
    "rows",
    [
        [(1000.05 * 0.001, 1000.09 * 0.001)] * 11,  # which binary arithmetic writes with 16 digits
        [("1.00005", "1.00009")] * 10 + [("1.0000501", "1.0000901")],
    ],
)
def test_a_few_long_numbers_do_not_hide_the_step(evaluate, rows):
    result = first(evaluate(COMPARISON, "U_N,U_X", rows))
    assert result["u"] == pytest.approx(1000 * math.sqrt(2 / 12) * 1e-5, rel=1e-3)


def test_a_null_detector_may_have_two_digits(evaluate):
    """Its step of 0.1 mV is 0.4 Ω on this slope."""
    text = procedure("wheatstone", standard="value = 1000\nu = 0")
    result = first(evaluate(text, "setting,detector [mV]", [(990, "-2.0"), (1000, "0.5")] * 2))
    assert limits(result)["balance 1 detector resolution"] == pytest.approx(0.4 / 2)


def test_round_numbers_in_a_sweep_are_named(evaluate):
    rows = steps(
        ("1.000000",) * 5, ("10.0", "") * 2 + ("10.0",), ("", "10.00001", "", "-10.00001", "")
    )
    text = procedure("ac-meter", "exponent_standard = 1", standard="value = 0\nu = 1e-6")
    found = evaluate(text, "voltage,frequency,cycle,step,standard,item,dc", rows)
    assert "round-readings" in codes(found.json)
