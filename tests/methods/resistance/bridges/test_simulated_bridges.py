"""The bridges on simulated benches, against the hidden truth."""

import math
import re
from dataclasses import replace

import pytest
from support.benches import Hooks, Rehearsal, contribution, fault
from support.resistance import assert_honest, assert_resumes, column, study

from calbench.errors import BadInputError, MeasurementError, StoppedError
from calbench.methods.resistance.bridges import search
from calbench.methods.resistance.bridges.decade import DecadeErrors
from calbench.records.results import load_result
from calbench.records.store import Store
from calbench.simulation.circuits.bridge import Bridge
from calbench.uncertainty import correlation, loads, normal
from calbench.workflows.runs.planning import plan_run
from calbench.workflows.runs.preparing import prepare

SINGLE, THREE, TWO = "wheatstone", "wheatstone-three-balance", "wheatstone-two-currents"
BENCHES = [
    (SINGLE, SINGLE),
    (SINGLE, "wheatstone-manual"),
    (THREE, THREE),
    (THREE, "wheatstone-manual"),
    (TWO, TWO),
    (TWO, "wheatstone-two-sources"),
    (TWO, "wheatstone-two-currents-manual"),
]
QUICK = {"settings": 2, "observations": 2}
TRUE_STANDARDS = {"off": ["decade", "standard"], "lead_resistance": 0.005}


def errors(rehearsal):
    return [result["value"] - result["truth"] for result in rehearsal.document["results"]]


@pytest.mark.parametrize(("procedure", "bench"), BENCHES)
def test_an_ideal_bench_gives_the_truth_through_leads_emfs_and_loading(lab, procedure, bench):
    settings = {"simulation": bench, "lead_resistance": {"value": 0.4, "half_width": 0}}
    physics = {"only": ["item", "leads", "emf", "loading"], "emf_drift_half_width": 0}
    run = Rehearsal(lab, procedure, settings, physics).start()
    assert max(map(abs, errors(run))) < 1e-3  # what is left is the curvature over 1 Ω steps
    assert not run.world.abuses
    assert not run.world.live
    assert procedure == SINGLE or run.document["region"]["dimensions"] == 3


@pytest.mark.parametrize("procedure", [SINGLE, THREE])
def test_the_stated_uncertainty_covers_the_truth(lab, procedure):
    assert_honest(lab, procedure, **QUICK)


@pytest.mark.parametrize("bench", [TWO, "wheatstone-two-currents-manual"])
def test_two_currents_cover_the_truth(lab, bench):
    assert_honest(lab, TWO, 15, simulation=bench, **QUICK)


def test_a_stated_decade_is_what_the_simulator_draws_from(lab):
    assert_honest(lab, SINGLE, **QUICK, **{"standard.value": "1 kohm", "standard.u": "0.3 %"})


def test_the_check_fails_with_the_decade_taken_as_independent(lab, monkeypatch):
    shared = DecadeErrors.error
    monkeypatch.setattr(DecadeErrors, "error", lambda *given: normal(0.0, shared(*given).u))
    found = study(lab, THREE, 25, **QUICK)
    assert max(result["rms_z"] for result in found["results"]) > 1.2


@pytest.mark.parametrize("item", [900.03, 1111.17, 999.96])
def test_a_balance_is_bracketed_in_six_settings_and_resolved_to_a_tenth_of_a_step(lab, item):
    run = Rehearsal(lab, SINGLE, physics={**TRUE_STANDARDS, "item": item}).start()
    searched = run.readings.query("stage == 'search'")
    assert searched["setting"].nunique() <= 6
    assert (run.readings.groupby(["observation", "setting"])["polarity"].sum() == 0).all()
    assert abs(run.error) < 0.01


@pytest.mark.parametrize("top_error", [-5e-3, 5e-3])
def test_a_null_inside_the_jump_of_a_poor_box_is_covered(lab, top_error):
    physics = {"item": 1000 + 500 * top_error, "decades": {"box": {"errors": [0, 0, 0, top_error]}}}
    run = Rehearsal(lab, SINGLE, {"simulation": "wheatstone-manual"}, physics).start()
    assert abs(run.error) < run.result["U"]


def test_swapped_detector_leads_change_nothing(lab):
    physics = {**TRUE_STANDARDS, "roles": {"detector": {"swapped": True}}}
    assert max(map(abs, errors(Rehearsal(lab, THREE, physics=physics).start()))) < 0.01


@pytest.mark.parametrize("bench", [SINGLE, "wheatstone-manual"])
@pytest.mark.parametrize("arm", ["R1", "R2", "R3", "R4"])
def test_an_open_arm_is_diagnosed(lab, bench, arm):
    run = Rehearsal(lab, SINGLE, {"simulation": bench}, {"open_arm": arm})
    with pytest.raises(MeasurementError, match="open"):
        run.start()
    assert not run.world.live
    assert len(run.readings) < 40


def test_an_open_detector_lead_is_diagnosed(lab):
    with pytest.raises(MeasurementError, match="lead is open"):
        Rehearsal(lab, SINGLE, physics={"roles": {"detector": {"open": True}}}).start()


def test_a_null_beyond_the_decade_is_diagnosed(lab):
    arm = {"value": "90 kohm"}
    settings = {"current": "50 µA", "item.nominal": "90 kohm", "R2": arm, "R3": arm}
    with pytest.raises(MeasurementError, match=r"no null within the decade's range.*above"):
        Rehearsal(lab, SINGLE, settings, {"item": 120e3}).start()


def test_the_search_stops_at_the_rating_of_the_decade(lab):
    run = Rehearsal(lab, SINGLE, {"standard.max_voltage": "1.2 V"}, {"item": 1500})
    with pytest.raises(MeasurementError, match="no null within the ratings"):
        run.start()
    assert run.readings["setting"].max() == 1200
    assert not run.world.abuses


@pytest.mark.parametrize(
    ("procedure", "settings", "words"),
    [
        (THREE, {"current": "10 mA"}, r"rating of the item \(R3\)"),
        (SINGLE, {"ratio_arm_power": "0.5 mW"}, "known arms allow"),
        (SINGLE, {"standard.max_current": "0.5 mA"}, "decade box's rating"),
        (SINGLE, {"item.nominal": "1 Mohm", "current": "10 µA"}, "decade box goes from"),
        (THREE, {"nominals": "1 kohm; 2 kohm"}, "nominals"),
        (TWO, {"supply": "voltage"}, "supply"),
        (SINGLE, {"lead_resistance": {"value": "1 V"}}, "lead_resistance"),
    ],
)
def test_a_bad_procedure_is_refused_before_anything_is_energised(lab, procedure, settings, words):
    with pytest.raises(BadInputError, match=words):
        plan_run(prepare(lab, procedure, sim=True, settings=settings))


def test_an_overload_is_stored_announced_and_read_again_one_range_up(lab):
    overload = fault("nanovoltmeter", "overload", after_readings=15)
    hooks = Hooks()
    run = Rehearsal(lab, SINGLE, physics={**TRUE_STANDARDS, **overload})
    run.start(listener=hooks)
    assert (run.readings["status"] == "overload").sum() == 1
    assert any("overloads" in note for note in hooks.notes)
    assert abs(run.error) < 0.01


SPIKE = fault("nanovoltmeter", "spike", after_readings=22)  # in the first probe of balance 2


@pytest.mark.parametrize("stop", [None, 50, 80])
def test_a_spike_in_the_search_does_not_lead_the_sweeps_astray(lab, stop):
    run = Rehearsal(lab, TWO, physics={**TRUE_STANDARDS, **SPIKE})
    if stop:
        with pytest.raises(StoppedError):
            run.start(listener=run.stopping_after(stop))
    (run.resume if stop else run.start)()
    assert "search 2" in set(run.readings["stage"])
    assert max(map(abs, errors(run))) < 0.02


def test_a_search_that_an_open_arm_ended_is_made_anew_on_resuming(lab, monkeypatch):
    run = Rehearsal(lab, THREE, physics=TRUE_STANDARDS)
    with monkeypatch.context() as broken:
        broken.setattr(Bridge, "_arm", lambda _, name, ohms: math.inf if name == "R2" else ohms)
        with pytest.raises(MeasurementError, match=r"Balance 1.*open"):
            run.start()
    with pytest.raises(StoppedError):
        run.resume(listener=run.stopping_after(30))
    assert max(map(abs, errors(run.resume()))) < 0.02


def test_an_arm_that_is_still_open_stops_the_resumed_run_after_one_more_search(lab):
    run = Rehearsal(lab, SINGLE, physics={"open_arm": "R2"})
    counts = []
    for go in (run.start, run.resume, run.resume):
        with pytest.raises(MeasurementError, match="open"):
            go()
        counts.append(len(run.readings))
    assert counts == [counts[0], 2 * counts[0], 3 * counts[0]]


def test_sweeps_that_began_without_a_second_look_at_a_jump_keep_their_settings(lab, monkeypatch):
    physics = {"item": 1002.5, "decades": {"box": {"errors": [0, 0, 0, 5e-3]}}}
    run = Rehearsal(lab, SINGLE, {"simulation": "wheatstone-manual"}, physics)
    assert "search 2" in set(run.start().readings["stage"])
    last = len(run.readings) - 12
    run = replace(run, store=Store(None))
    with monkeypatch.context() as earlier:
        earlier.setattr(search, "ABRUPT", math.inf)
        with pytest.raises(StoppedError):
            run.start(listener=run.stopping_after(last))
    assert "search 2" not in set(run.resume().readings["stage"])
    assert abs(run.error) < run.result["U"]


def test_the_budget_holds_what_a_mismatch_does_to_the_circuit(lab):
    settings = {"current_mismatch": "100 ppm", "lead_resistance": {"value": 0, "half_width": 0}}
    run = Rehearsal(lab, TWO, settings, {"only": [], "mismatch": 1e-4}).start()
    for result, error in zip(run.document["results"], errors(run), strict=True):
        [line] = contribution(result, "current mismatch")
        assert line * 3**0.5 == pytest.approx(abs(error), rel=1e-3)


def test_two_runs_on_one_box_are_correlated_through_it(lab):
    run, values = Rehearsal(lab, SINGLE, physics={"item": 555.0}), []
    for seed in (1, 2):
        values += loads(load_result(run.store, run.start(seed).run).archive).values()
    assert correlation(values)[0, 1] > 0.9


def test_the_operator_is_told_each_setting_and_shown_each_wiring(lab):
    asked = []

    class Person:
        def ask(self, prompt):
            asked.append(prompt)
            return prompt.display if prompt.kind == "reading" else ""

    run = Rehearsal(lab, THREE, {"simulation": "wheatstone-manual"}).start(operator=Person())
    dialled = {float(m[1]) for p in asked if (m := re.match(r"Dial (\S+) Ω", p.text))}
    assert dialled == set(run.readings["setting"])
    assert len({p.diagram for p in asked if p.text.startswith("Balance")}) == 3
    assert column(run.document, "name") == ["R2", "R3", "R4"]


@pytest.mark.parametrize(
    ("procedure", "bench", "stops"),
    [
        (SINGLE, SINGLE, [1, 3, 4, 11]),
        (THREE, THREE, [3, 12, 9, 21]),
        (THREE, "wheatstone-manual", [5, 25, 20]),
        (TWO, TWO, [23, 7, 30, 25]),
        (TWO, "wheatstone-two-sources", [25, 9, 20]),
    ],
)
def test_an_interrupted_run_resumes(lab, procedure, bench, stops):
    assert_resumes(lab, procedure, stops, simulation=bench)
