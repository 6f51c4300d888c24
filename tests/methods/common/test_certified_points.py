"""Made-up certificates of meters, calibrators and decade boxes, applied as corrections."""

import datetime
import math

import pytest
from methods.on_paper import first, procedure
from support.benches import Rehearsal
from support.resistance import assert_honest, codes, evaluate, study  # noqa: F401
from support.round_figures import limits, write_round_bench
from support.sweeps import steps

from calbench import Laboratory

# ruff: noqa: F811

YEAR_AGO = datetime.date.today() - datetime.timedelta(days=365)
COMPARISON = procedure("direct-comparison", 'polarity = "delta"', standard="value = 1\nu = 1e-9")
METER = "function,range [V],applied [V],error [µV],U [µV],k\n"
BOX = "dial [ohm],setting [ohm],R [ohm],U [mohm],k\n"
ARMS = "R2 = { value = 1000, u = 0 }\nR3 = { value = 1000, u = 0 }"


@pytest.fixture
def certify(calbench, tmp_path):
    def enter(asset, table, *keys, drift=None):
        (tmp_path / "certificate.csv").write_text(table, encoding="utf-8")
        given = [f"--set={key}" for key in ("certificate=N-1", f"calibrated={YEAR_AGO}", *keys)]
        done = calbench("assets", "import", asset, tmp_path / "certificate.csv", *given)
        assert done.status == 0, done.err
        if drift:
            rate = f"--set=drift.value={drift[0]} ppm/year", f"--set=drift.u={drift[1]} ppm/year"
            assert calbench("assets", "edit", asset, *rate).status == 0

    return enter


def bench_with(lab, asset, instrument, **roles):
    """The round bench, where that instrument is this asset. Its meters have one channel."""
    words = write_round_bench(lab, **roles)
    path = lab.path / "benches" / "round.toml"
    text = path.read_text(encoding="utf-8")
    text = text.replace("[roles]", f'{instrument}.asset = "{asset}"\n[roles]')
    path.write_text(text, encoding="utf-8")
    return words


def two_meters(lab):
    return bench_with(
        lab, "M", "keysight-3458a", meter_x="keysight-3458a", meter_n="keysight-34401a"
    )


@pytest.mark.parametrize(
    ("rows", "volts", "error"),
    [
        ("DCV,10,10,200,20,2", 10, 200),
        ("DCV,10,10,200,20,2", 5, 100),  # from zero to the only point
        ("DCV,10,9,180,20,2", 11, 220),  # and a little beyond it
        ("DCV,10,2,10,20,2\nDCV,10,10,90,20,2", 4, 30),
        ("DCV,10,10,200,20,2\nDCV,10,-10,-100,20,2", 10, 150),  # both polarities were read
        ("DCV,10,10,200,20,2\nDCV,10,0,40,2,2", 10, 160),  # reversal takes the offset out
        ("DCV,10,2,40,20,2", 10, 0),  # too far beyond its points
        ("DCV,1,1,20,2,2", 10, 0),  # another range
    ],
)
def test_a_meters_error_is_taken_off_its_reading(lab, evaluate, certify, rows, volts, error):
    certify("M", METER + rows)
    found = evaluate(COMPARISON, "U_N,U_X", [(2, volts)], *two_meters(lab))
    assert first(found)["value"] == pytest.approx((volts - error * 1e-6) / 2, rel=2e-9)
    assert ("Corrections applied" in found.json["conditions"]) is bool(error)
    assert any("corrects nothing" in note for note in found.json["notes"]) is not bool(error)


@pytest.mark.parametrize(
    "table",
    [
        "function,applied [V],correction [µV],U [µV],k\nDCV,10,-200,20,2",
        "function,applied [V],reading [V],U [µV],k\nDCV,10,10.0002,20,2",
        "function,applied [V],error [ppm],U [ppm],k\nDCV,10,20,2,2",
    ],
)
def test_each_way_to_write_that_error_gives_the_same(lab, evaluate, certify, table):
    certify("M", table)
    result = first(evaluate(COMPARISON, "U_N,U_X", [(2, 10)], *two_meters(lab)))
    assert result["value"] == pytest.approx(9.9998 / 2, rel=2e-9)
    assert limits(result)["M certificate, 10 V"] == pytest.approx(math.sqrt(3) * 10e-6 / 2, 1e-4)


def test_the_datasheets_gain_stands_for_the_drift_until_that_is_stated(lab, evaluate, certify):
    certify("M", METER + "DCV,10,10,200,20,2")
    bench = two_meters(lab)
    before = first(evaluate(COMPARISON, "U_N,U_X", [(2, 10)], *bench))
    assert limits(before)["keysight-3458a gain, 10 V"] == pytest.approx(5 * 10e-6)
    certify("M", METER + "DCV,10,10,200,20,2", "certificate=N-2", drift=(3, 1))
    after = first(evaluate(COMPARISON, "U_N,U_X", [(2, 10)], *bench))
    assert "keysight-3458a gain, 10 V" not in limits(after)
    assert limits(after)["M drift"] == pytest.approx(5 * math.sqrt(3) * 1e-6, rel=1e-3)
    assert after["value"] / before["value"] - 1 == pytest.approx(-3e-6, rel=1e-3)


@pytest.mark.parametrize(("at_one_volt", "ppm"), [(20, 0), (22, 0), (50, 30)])
def test_a_ratio_on_one_range_is_corrected_only_where_the_points_show_a_bend(
    lab, evaluate, certify, at_one_volt, ppm
):
    certify("M", METER + f"DCV,10,1,{at_one_volt},4,2\nDCV,10,10,200,20,2")
    bench = bench_with(
        lab, "M", "keysight-3458a", meter_x="keysight-3458a", meter_n="keysight-3458a"
    )
    result = first(found := evaluate(COMPARISON, "U_N,U_X", [(1, 10)], *bench))
    assert result["value"] == pytest.approx(10 * (1 + ppm * 1e-6), rel=5e-9)
    assert "approaches-differ" not in codes(found.json)
    independent = {"M certificate at 1 V": 10 * 2e-6, "M certificate at 10 V": 10 * 1e-6}
    lines = {name: limit / math.sqrt(3) for name, limit in limits(result, "M cert").items()}
    assert lines == pytest.approx(independent if ppm else {}, rel=1e-3)


def test_a_second_channel_does_not_take_the_certificate(lab, evaluate, certify):
    certify("M", METER + "DCV,10,10,200,20,2")
    bench = bench_with(lab, "M", "meter1", meter_x="meter1", meter_n="meter2")
    found = evaluate(COMPARISON, "U_N,U_X", [(10, 10)], *bench)
    assert first(found)["value"] == pytest.approx(1, rel=1e-9)


def test_a_calibrators_error_is_added_to_its_setting(lab, evaluate, certify):
    certify("C", "function,setting [V],error [µV],U [µV],k\nDCV,2,30,4,2\nDCV,-2,-10,4,2")
    roles = {"source": "fluke-5700a", "standard": "thermal-converter", "meter_standard": "meter"}
    bench = bench_with(lab, "C", "fluke-5700a", **roles)
    rows = steps((1.0,) * 5, ("", 2, "", -2, ""), voltage=2)
    text = procedure("ac-source", "exponent_standard = 1")
    result = first(evaluate(text, "voltage,frequency,cycle,step,standard,dc", rows, *bench))
    assert result["value"] == pytest.approx(20e-6 / 2, rel=1e-6)
    assert limits(result)["C certificate, 2.2 V"] == pytest.approx(math.sqrt(3) * 1e-6, rel=1e-4)


def test_an_error_in_the_wrong_unit_is_refused(lab, evaluate, certify):
    certify("M", "function,range [V],applied [V],error [V],U [V],k\nDCV,10,10,200,20,2")
    outcome = evaluate(COMPARISON, "U_N,U_X", [(2, 10)], *two_meters(lab))
    assert (outcome.status, "too large to be true" in outcome.err) == (2, True)


def null_at(ohms):
    return [(round(ohms + step, 1), f"{1e-5 * step:.8e}") for step in (-0.1, 0.0, 0.1)]


@pytest.mark.parametrize(
    ("stated", "factor"),
    [
        ("value = 1000.08", 1.00008),
        ("value = 1899.81", 0.9999),
        ("value = 1234.5\nnominal = 1234", 1234.5 / 1234),
        ("value = 1000", 1),
    ],
)
def test_a_boxs_one_value_corrects_its_settings(evaluate, stated, factor):
    text = procedure("wheatstone", ARMS, standard=f'{stated}\nU = "5 ppm"\nk = 2')
    found = evaluate(text, "setting,detector", null_at(999.5))
    assert first(found)["value"] == pytest.approx(999.5 * factor, rel=1e-12)
    assert first(found)["u"] == pytest.approx(999.5 * 2.5e-6, rel=1e-2)
    assert ("Correction of the decade" in found.json["conditions"]) is (factor != 1)


@pytest.mark.parametrize("value", [1234.5, 992])
def test_a_small_u_is_not_taken_where_the_correction_cannot_be(evaluate, value):
    text = procedure("wheatstone", ARMS, standard=f'value = {value}\nU = "5 ppm"\nk = 2')
    found = evaluate(text, "setting,detector", null_at(999.5), "--bench", "wheatstone")
    assert "certificate-unused" in codes(found.json)
    assert first(found)["u"] > 50e-6 * 900


def test_an_ohmmeters_one_value_corrects_a_star(evaluate):
    text = procedure("star", standard='value = 100.008\nU = "5 ppm"\nk = 2')
    assert first(evaluate(text, "R_AB,R_BC,R_AC", [(100, 100, 100)]))["value"] == pytest.approx(
        50.004, rel=1e-12
    )


@pytest.mark.parametrize("named_in", ["procedure", "bench"])
def test_each_dial_of_a_box_has_its_own_correction(lab, evaluate, certify, named_in):
    rows = "1,0,0.02,2,2\n100,200,200.03,4,2\n10,30,29.99,2,2\n10,100,100.5,2,2\n"
    certify("B", BOX + rows)
    asset = "B" if named_in == "bench" else ""
    bench = bench_with(lab, asset, "iet-prs-200", decade="iet-prs-200", detector="keithley-2182a")
    text = procedure("wheatstone", ARMS, standard="" if asset else 'asset = "B"')
    found = evaluate(text, "setting,detector", null_at(234.5), *bench)
    assert first(found)["value"] == pytest.approx(234.5 + 0.02 + 0.03 - 0.01, rel=1e-12)
    assert limits(first(found), "decade") == pytest.approx(
        {"decade ×1 Ω": 0.04, "decade ×100 mΩ": 0.005}  # these two dials keep their 1 %
    )
    assert limits(first(found))["B certificate, 100 Ω"] == pytest.approx(math.sqrt(3) * 2e-3)


def whole_box(zero=True):
    steps = [(10.0**p, n * 10.0**p) for p in range(-1, 4) for n in range(1, 10)]
    rows = [(d, x, x * (1 + 3e-5 * math.sin(x)), 0.1 + 4e-3 * x, 2) for d, x in steps]
    return BOX + "\n".join(
        ",".join(map(str, row)) for row in [(0.1, 0, 0.01, 0.5, 2)] * zero + rows
    )


GOOD_ARMS = {f"{arm}.U": "2 ppm" for arm in ("parameters.R2", "parameters.R3")}


def test_a_calibrated_box_lowers_a_bridges_uncertainty_and_still_covers(lab, certify):
    certify("B", whole_box(), drift=(5, 1))
    with Laboratory(lab.path) as own:
        plain, certified = (
            own.run("wheatstone", sim=True, seed=1, set=GOOD_ARMS | more).results[0]
            for more in ({}, {"standard.asset": "B"})
        )
    assert certified.U < plain.U / 5
    assert_honest(lab, "wheatstone", **GOOD_ARMS, **{"standard.asset": "B"})


def test_a_box_with_no_stated_drift_is_named_where_it_could_matter(lab, certify):
    certify("B", whole_box())
    run = Rehearsal(lab, "wheatstone", GOOD_ARMS | {"standard.asset": "B"}).start()
    assert "no-drift" in codes(run.document)


def test_the_simulated_box_has_the_value_of_its_certificate(lab):
    assert_honest(lab, "wheatstone", **{"standard.value": 1000.3, "standard.u": "2 ppm"})


def test_a_calibrated_meter_beside_another_still_covers(lab, certify):
    certify("M", METER + "DCV,0.1,0.1,30,0.4,2", drift=(10, 2))
    certify("N", METER + "DCV,0.1,0.1,-20,0.4,2", drift=(-10, 2))
    text = lab.find("bench", "resistance-two-meters").read_text(encoding="utf-8")
    for asset in "MN":
        text = text.replace(
            'model = "keysight-34401a"', f'asset = "{asset}"\nmodel="keysight-34401a"', 1
        )
    (lab.path / "own.toml").write_text(text, encoding="utf-8")
    # The meters differ by 520 ppm, and U is about a tenth of that.
    [result] = study(lab, "direct-comparison", 10, simulation=str(lab.path / "own.toml"))["results"]
    assert result["covered"] >= 0.9


@pytest.mark.parametrize(("value", "warned"), [(1000.08, False), (1002, True)])
def test_a_correction_far_beyond_the_datasheet_is_named(evaluate, value, warned):
    text = procedure("wheatstone", ARMS, standard=f'value = {value}\nU = "5 ppm"\nk = 2')
    found = evaluate(text, "setting,detector", null_at(999.5), "--bench", "wheatstone")
    assert ("large-correction" in codes(found.json)) is warned


def test_a_box_that_was_calibrated_at_whole_settings_is_corrected_there(evaluate, certify):
    rows = (f"{x},{x + 0.05:.2f},2,2\n" for x in (999.4, 999.5, 999.6))
    certify("B", "setting [ohm],R [ohm],U [mohm],k\n" + "".join(rows))
    text = procedure("wheatstone", ARMS, standard='asset = "B"')
    found = evaluate(text, "setting,detector", null_at(999.5), "--bench", "wheatstone")
    assert first(found)["value"] == pytest.approx(999.55, rel=1e-12)
