"""Direct comparison on the simulated bench, one physical effect at a time."""

import math

import pytest
from support.benches import Rehearsal, contribution

from calbench.errors import MeasurementError

VOLTAGE = 0.1  # 1 mA through 100 ohm
SCHEMES = ["none", "reversal", "delta", "offset"]


def only(lab, effects=(), procedure="direct-comparison", physics=None, **settings):
    fixed = {"only": list(effects), "standard": 100.0003, "item": 100.0}
    return Rehearsal(lab, procedure, settings, fixed | (physics or {})).start()


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("bench", ["resistance", "resistance-two-channel", "resistance-two-meters"])
def test_result_agrees_with_the_truth(lab, scheme, bench):
    run = Rehearsal(lab, settings={"polarity": scheme, "simulation": bench}).start()
    assert abs(run.error) < 3 * run.result["u"] < 0.03
    assert not run.world.live
    assert run.world.abuses == []


def test_without_reversal_a_thermal_emf_biases_the_result_as_predicted(lab):
    run = only(lab, physics={"roles": {"meter_x": {"emf": "5 uV"}}}, polarity="none")
    assert run.error == pytest.approx(5e-6 / 1e-3, rel=1e-4)
    assert contribution(run.result, "thermal EMF") == pytest.approx(
        [1e-6 / math.sqrt(3) / 1e-3] * 2, rel=1e-3
    )


@pytest.mark.parametrize("scheme", SCHEMES[1:])
def test_every_other_scheme_cancels_a_constant_thermal_emf(lab, scheme):
    run = only(lab, physics={"roles": {"meter_x": {"emf": "5 uV"}}}, polarity=scheme)
    assert abs(run.error) < 1e-7
    assert contribution(run.result, "thermal EMF") == []


def test_delta_removes_a_linear_drift_that_one_reversal_leaves(lab):
    drifting = {"roles": {"meter_x": {"emf_drift": "1 uV/s"}}}
    reversal = only(lab, physics=drifting, polarity="reversal", observations=1)
    forward, reverse = reversal.readings.query("name == 'U_X'")["time"]
    assert reversal.error == pytest.approx(-1e-6 * (reverse - forward) / 2 / 1e-3, rel=0.05)
    delta = only(lab, physics=drifting, polarity="delta", observations=1)
    assert abs(delta.error) < 0.02 * abs(reversal.error)


def test_swapping_the_order_cancels_a_linear_drift_over_two_reversals(lab):
    drifting = {"roles": {"meter_x": {"emf_drift": "1 uV/s"}}}
    one, two = (only(lab, physics=drifting, observations=n) for n in (1, 2))
    assert abs(two.error) < 0.05 * abs(one.error)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_drifting_current_cancels(lab, scheme):
    drift = 1e-5  # per s; readings are over a second apart, so N then X would be 1 mohm out
    run = only(lab, physics={"sources": {"source": {"drift": drift}}}, polarity=scheme)
    assert abs(run.error) < 0.05 * drift * 100


def test_a_gain_error_cancels_on_one_channel_and_range(lab):
    run = only(lab, ["gain"])
    read = run.readings.query("name == 'U_N'")["value"].abs().mean()
    assert abs(read / (VOLTAGE * 1.000003) - 1) > 1e-6
    assert abs(run.error) < 1e-7
    assert contribution(run.result, "gain") == pytest.approx([0], abs=1e-12)


def test_gain_errors_do_not_cancel_on_two_channels(lab):
    gains = {"roles": {"meter_n": {"gain": "-10 ppm"}, "meter_x": {"gain": "15 ppm"}}}
    run = only(lab, procedure="direct-comparison-two-channel", physics=gains)
    assert run.error == pytest.approx(100 * 25e-6, rel=1e-3)
    assert contribution(run.result, "gain") == pytest.approx([100 * 30e-6 / 3**0.5] * 2, rel=1e-4)


def high_resistance(lab, bench, **settings):
    settings |= {"standard.value": "100 kohm", "item.nominal": "300 kohm", "simulation": bench}
    physics = {"only": [], "standard": 1e5, "item": 3e5}
    physics["meters"] = {"multimeter": {"input_resistance": 1e7}}
    return Rehearsal(lab, "direct-comparison-manual", settings, physics).start()


@pytest.mark.parametrize(("supply", "current"), [("voltage", "0.05 mA"), ("current", "0.05 mA")])
def test_loading_is_corrected_for_a_current_and_cancels_for_a_voltage(lab, supply, current):
    """A 10 Mohm meter loads these by 2 %, so the wrong equation would miss by 6 kohm."""
    (lab.path / "benches").mkdir(parents=True)
    (lab.path / "benches" / "moved.toml").write_text(
        '[instruments.source]\nmodel = "keithley-2400"\n'
        '[instruments.multimeter]\nmodel = "extech-ex542"\n'
        '[roles]\nsource = "source"\nmeter_n = "multimeter"\nmeter_x = "multimeter"\n'
        '[simulation]\ncircuit = "series"\n',
        encoding="utf-8",
    )
    run = high_resistance(lab, "moved", supply=supply, current=current, observations=2)
    assert abs(run.error) < 0.01


def test_the_same_seed_gives_the_same_readings_and_another_seed_others(lab):
    first, again, other = (Rehearsal(lab).start(seed).readings["value"] for seed in (7, 7, 8))
    assert first.equals(again)
    assert not (first == other).any()


def test_one_observation_is_type_b_only_and_says_so(lab):
    run = Rehearsal(lab, settings={"observations": 1}).start()
    assert (run.result["u_a"], run.result["dof"]) == (0, None)
    assert "one-observation" in run.warnings


def test_a_drifting_result_is_warned_of_but_a_drifting_current_is_not(lab):
    current = only(lab, ["noise"], physics={"sources": {"source": {"drift": 1e-6}}})
    assert current.warnings == set()
    assert current.result["r_observations"] > 0.999
    drifting = {"roles": {"meter_x": {"emf_drift": "20 nV/s"}}}
    result = only(lab, ["noise"], physics=drifting, polarity="none", observations=20)
    assert {"drift", "autocorrelation"} <= result.warnings


def test_resistances_of_unlike_size_are_warned_of(lab):
    assert (
        "unlike-resistances" in Rehearsal(lab, settings={"item.nominal": "2 kohm"}).start().warnings
    )


def test_a_swapped_meter_changes_nothing(lab):
    assert abs(only(lab, physics={"roles": {"meter_x": {"swapped": True}}}).error) < 1e-7


def test_a_shorted_item_stops_the_run_in_its_first_observation(lab):
    run = Rehearsal(lab, physics={"item": 1e-3})
    with pytest.raises(MeasurementError, match="U_X should be about 100 mV"):
        run.start()
    assert set(run.readings["status"]) == {"unfinished"}
    assert not run.world.live


def test_the_standard_is_corrected_for_temperature_and_drift(lab):
    exactly = lambda value: {"value": value, "u": 0}  # noqa: E731
    settings = {
        "standard.alpha": {"value": "10 ppm/K", "u": "1 ppm/K"},
        "standard.beta": exactly(-0.5e-6),
        "standard.drift": exactly(1e-13),
        "standard.calibrated": "2020-01-01",
        "conditions.temperature": "25 °C",
    }
    plain, corrected = only(lab), only(lab, **settings)
    seconds = corrected.world.setup.date - corrected.world.setup.procedure.standard.calibrated
    change = 10e-6 * 2 - 0.5e-6 * 4 + 1e-13 * seconds.total_seconds()
    ratio = corrected.readings.groupby("name")["value"].apply(lambda u: u.abs().mean())
    assert corrected.result["value"] == pytest.approx(
        100.0003 * (1 + change) * ratio["U_X"] / ratio["U_N"], rel=1e-9
    )
    assert contribution(corrected.result, "α") == pytest.approx([100 * 1e-6 * 2], rel=1e-3)
    assert contribution(corrected.result, "temperature") == pytest.approx(
        [100 * (10e-6 - 2 * 0.5e-6 * 2) * 0.5 / 3**0.5], rel=1e-3
    )
    assert corrected.result["u"] > plain.result["u"]


def test_two_channel_wiring_respects_the_common_low(calbench):
    plan = calbench("run", "direct-comparison-two-channel", "--sim", "--dry-run", "--json").json
    assert "referenced to channel 1 LO" in plan["wiring"]


def test_the_meter_is_set_up_before_the_first_wait(lab):
    """After a reset it has 10 MΩ, and a cable keeps what that has taken off 1 MΩ for a while."""
    settings = {"standard.value": "1 Mohm", "standard.U": "1 ohm", "item.nominal": "1 Mohm"}
    settings |= {"current": "1 µA", "settling": "3 s", "nplc": 1, "observations": 5}
    physics = {"resistors": {"standard": {"capacitance": "100 nF"}}}
    run = Rehearsal(lab, settings=settings, physics=physics).start()
    assert set(run.readings["status"]) == {"ok"}


@pytest.mark.parametrize(("emf", "warned"), [("1 µV", False), ("100 nV", True)])
def test_one_polarity_with_a_small_allowance_for_slow_noise_is_named(lab, emf, warned):
    run = Rehearsal(lab, settings={"polarity": "none", "thermal_emf": emf, "observations": 2})
    assert ("slow-noise" in run.start().warnings) is warned
