"""Null methods on benches that are too slow for their wait, against the hidden truth."""

import math
import re
from dataclasses import replace

import pytest
from support.benches import Person, Rehearsal

from calbench.errors import MeasurementError, StoppedError
from calbench.methods.resistance.bridges.balancer import Balancer
from calbench.workflows.runs.preparing import prepare

SINGLE, THREE, TWO = "wheatstone", "wheatstone-three-balance", "wheatstone-two-currents"
POT = "potentiometer"
HIGH = {
    "current": "10 µA",
    "standard.value": "100 kohm",
    "standard.U": "0.5 ohm",
    "item.nominal": "100 kohm",
}
QUIET = {"only": ["noise"]}


def across(resistor, farads):
    return {**QUIET, "resistors": {resistor: {"capacitance": farads}}}


def warning(run):
    [found] = [each["message"] for each in run.document["warnings"] if each["code"] == "settling"]
    return found


def share_named(run):
    """What the warning states, over the true error of that result, which is beyond U."""
    name, number, prefix = re.search(r"moves (\S+) by about (\S+) ([mµ]?)Ω", warning(run)).groups()
    [result] = [each for each in run.document["results"] if each["name"] == name]
    error = result["value"] - result["truth"]
    assert abs(error) > result["U"]
    return float(number) * {"": 1, "m": 1e-3, "µ": 1e-6}[prefix] / error


def without_repeats(monkeypatch):
    """As release 0.1.0 read."""
    find = Balancer.find
    monkeypatch.setattr(Balancer, "find", lambda *given: replace(find(*given), nearest=-1))


@pytest.mark.parametrize(
    ("procedure", "settings", "physics"),
    [
        (POT, HIGH, across("item", "1 uF")),
        (POT, {}, across("standard", "1 mF")),
        (POT, {"simulation": "potentiometer-manual"}, across("item", "2 mF")),
        (SINGLE, {}, across("R2", "170 uF")),
        (SINGLE, {"settings": 2, "observations": 1}, across("R1", "170 uF")),
        (THREE, {}, across("R4", "200 uF")),
        (TWO, {}, across("R3", "150 uF")),
    ],
)
def test_the_warning_gives_the_true_error_of_a_capacitance(lab, procedure, settings, physics):
    assert 0.9 < share_named(Rehearsal(lab, procedure, settings, physics).start()) < 1.1


def test_one_slow_source_of_two_is_named(lab):
    physics = {**QUIET, "sources": {"second": {"settling": 0.185}}}
    run = Rehearsal(lab, TWO, {"simulation": "wheatstone-two-sources"}, physics).start()
    assert 0.9 < share_named(run) < 1.1


def test_an_error_too_small_for_one_repeat_shows_in_all_the_reversals(lab):
    run = Rehearsal(lab, POT, {"standard.U": "0.04 mohm"}, across("item", "0.8 mF")).start()
    assert "after a reversal" in warning(run)
    assert 0 < share_named(run) < 1  # the item also loses charge while the sources restart


def test_a_resistor_that_is_still_warming_is_named_with_its_rate(lab):
    heating_time, full = 100.0, 1000 * 3.0 * 0.25e-3  # s; ohm, with 0.5 mA in 1 kΩ
    settings = {"item.power_coefficient": {"value": "3e6 ppm/W", "u": 0}}
    physics = {**QUIET, "resistors": {"item": {"heating_time": heating_time}}}
    run = Rehearsal(lab, SINGLE, settings, physics).start()
    assert run.error < -run.result["U"]
    middle = run.readings.query("stage == 'sweep'")["time"].mean() - run.readings["time"].min()
    per_minute = 60 * full / heating_time * math.exp(-middle / heating_time)
    stated = float(re.search(r"Each minute of this moves R_X by about (\S+) mΩ", warning(run))[1])
    assert 1e-3 * stated == pytest.approx(per_minute, rel=0.1)


@pytest.mark.parametrize(
    ("procedure", "settings", "physics"),
    [
        (POT, {**HIGH, "settling": 2}, across("item", "1 uF")),
        (POT, {**HIGH, "standard.U": "50 ohm"}, across("item", "1 uF")),
        (POT, {}, {**QUIET, "sources": {"source": {"settling": 0.13}}}),
        (POT, {}, {"resistors": {n: {"capacitance": "1 mF"} for n in ("item", "standard")}}),
        (SINGLE, {}, {**QUIET, "sources": {"source": {"settling": 0.3}}}),
        (POT, {}, {"sources": {"source": {"drift": 2e-7}}, "emf_drift_half_width": "20 nV/s"}),
    ],
    ids=["longer wait", "small beside u", "slow source", "alike", "bridge", "drifts"],
)
def test_what_leaves_the_result_alone_raises_no_warning(lab, procedure, settings, physics):
    run = Rehearsal(lab, procedure, settings, physics).start()
    assert abs(run.error) < run.result["U"]
    assert "settling" not in run.warnings


def test_a_run_that_is_far_from_settled_stops_and_names_the_settling_time(lab):
    with pytest.raises(MeasurementError, match="settling time"):
        Rehearsal(lab, SINGLE, physics=across("R4", "1 mF")).start()


def test_the_repeats_keep_the_stated_counts_and_waits_and_are_in_the_plan(lab):
    settings = {"settings": 3, "observations": 2, "settling": 7}
    readings = Rehearsal(lab, SINGLE, settings).start().readings
    assert readings["stage"].value_counts()[["sweep", "repeat"]].tolist() == [2 * 3 * 2, 2]
    assert readings["time"].diff().dropna().between(7, 8).all()
    plans = [prepare(lab, SINGLE, sim=True, settings={"settling": s}).plan() for s in (1, 2)]
    assert plans[1].duration - plans[0].duration == pytest.approx(2 * (5 + 4 * 3) + 2)


def test_by_hand_the_test_costs_two_readings_and_no_other_prompt(lab, monkeypatch):
    def prompts():
        run = Rehearsal(lab, SINGLE, {"simulation": "wheatstone-manual"}, {"only": []})
        run.start(operator=(person := Person(run)))
        return sorted(person.kinds), run.result["value"]

    kinds, value = prompts()
    without_repeats(monkeypatch)
    earlier, earlier_value = prompts()
    assert kinds == sorted([*earlier, "reading", "reading"])
    assert value == pytest.approx(earlier_value, rel=1e-12)


def test_readings_without_repeats_are_still_tested(lab, monkeypatch):
    without_repeats(monkeypatch)
    run = Rehearsal(lab, SINGLE, physics=across("R2", "170 uF")).start()
    assert "repeat" not in set(run.readings["stage"])
    assert 0.9 < share_named(run) < 1.1


@pytest.mark.parametrize(("procedure", "readings"), [(POT, 40), (TWO, 60)])
def test_a_run_begun_without_repeats_resumes_with_them(lab, procedure, readings, monkeypatch):
    run = Rehearsal(lab, procedure, physics={"only": ["item", "emf"], "lead_resistance": 0.005})
    with monkeypatch.context() as earlier:
        without_repeats(earlier)
        with pytest.raises(StoppedError):
            run.start(listener=run.stopping_after(readings))
    run.resume()
    assert "repeat" in set(run.readings["stage"])
    assert run.result["value"] == pytest.approx(run.result["truth"], rel=1e-7)
    assert "settling" not in run.warnings
