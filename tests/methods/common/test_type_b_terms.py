"""The terms that a standard's certificate and a meter's datasheet give to any method."""

import pytest
from methods.on_paper import RESISTOR, first, procedure
from support.resistance import codes, evaluate  # noqa: F401
from support.round_figures import limits, write_round_bench

# ruff: noqa: F811


def comparison(polarity):
    return procedure("direct-comparison", f'polarity = "{polarity}"', standard="value = 100\nu = 0")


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


@pytest.mark.parametrize("stated", ["u = 0.01", "half_width = 0.01"])
def test_the_degrees_of_freedom_of_a_certificate_are_handed_on(evaluate, stated):
    text = procedure("substitution", standard=f"value = 100\n{stated}\ndof = 4")
    assert first(evaluate(text, "R_N,R_X", [(100, 100)]))["dof"] == pytest.approx(4)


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
