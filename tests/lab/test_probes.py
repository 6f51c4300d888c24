"""The platinum curve and the tolerances of IEC 60751."""

import pytest

from calbench.errors import BadInputError
from calbench.lab.bench import Bench
from calbench.lab.datasheet import load_datasheet
from calbench.lab.files import validate
from calbench.lab.probes import Probe

TABLE = [(-200, 18.52), (-100, 60.26), (0, 100.0), (100, 138.51), (850, 390.48)]


@pytest.mark.parametrize(("celsius", "ohms"), TABLE)
def test_the_standards_table_comes_out_both_ways(celsius, ohms):
    probe = Probe()
    assert probe.ohms(celsius) == pytest.approx(ohms, abs=0.005)
    assert probe.celsius(ohms) == pytest.approx(celsius, abs=0.005 / probe.slope(celsius))


@pytest.mark.parametrize("celsius", [-200, -80.5, -0.001, 0, 23, 660])
def test_the_inverse_and_the_slope_are_those_of_the_curve(celsius):
    probe = Probe(r0="25.5 ohm", A=3.9848e-3, B=-5.87e-7, C=-4e-12)
    assert probe.celsius(probe.ohms(celsius)) == pytest.approx(celsius, abs=1e-10)
    rise = probe.ohms(celsius + 1e-3) - probe.ohms(celsius - 1e-3)
    assert probe.slope(celsius) == pytest.approx(rise / 2e-3, rel=1e-8)


@pytest.mark.parametrize(
    ("keys", "at_minus_50"),
    [({}, 0.55), ({"class": "A"}, 0.25), ({"class": "AA"}, 0.185), ({"within": "20 mK"}, 0.02)],
)
def test_the_limit_is_as_stated_and_survives_being_frozen(keys, at_minus_50):
    probe = validate(Probe, keys, "probe")
    assert probe.limit(-50) == pytest.approx(at_minus_50)
    assert Probe.model_validate_json(probe.model_dump_json(by_alias=True)) == probe


@pytest.mark.parametrize("keys", [{"B": 5.775e-7}, {"A": 3.9083}, {"class": "A", "within": 0.1}])
def test_a_lost_sign_a_lost_exponent_and_two_limits_are_refused(keys):
    with pytest.raises(BadInputError):
        validate(Probe, keys, "probe")


@pytest.mark.parametrize("ohms", [0.0, 1089.6, float("nan")])
def test_a_resistance_off_the_curve_has_no_temperature(ohms):
    with pytest.raises(BadInputError, match="Check r0"):
        Probe().celsius(ohms)


def test_only_a_thermometer_has_a_probe():
    roles = {"meter_n": {"instrument": "dmm", "probe": {}}}
    with pytest.raises(BadInputError, match="meter_n has a probe"):
        validate(Bench, {"instruments": {"dmm": {"model": "x"}}, "roles": roles}, "bench")


def test_a_bench_gives_its_thermometers_figures_in_kelvin_or_in_degrees(lab):
    own = {"resolution": "0.01 °C", "accuracy": {"absolute": "50 mK"}}
    sheet = load_datasheet(
        lab, "thermometer", {"functions": {"temperature": {"range": {"all": own}}}}
    )
    [scale] = sheet.ranges("temperature")
    assert (scale.resolution, scale.limit_of_error(23)) == (0.01, 0.05)
    assert not scale.accuracy[0].unconfirmed
