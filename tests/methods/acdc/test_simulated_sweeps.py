"""The AC-DC methods on simulated benches, against the hidden truth."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support.benches import Hooks, contribution
from support.certificates import COMPLETE
from support.sweeps import PROCEDURES, Watcher, sweep, write_procedure

from calbench.certificates import build_certificate, certificate_to_json
from calbench.errors import BadInputError, MeasurementError, StoppedError
from calbench.methods.common import type_a
from calbench.records import runs
from calbench.records.results import load_result
from calbench.results import Point
from calbench.uncertainty import correlation, loads, paired
from calbench.workflows.runs.evaluating import evaluate_run
from calbench.workflows.runs.preparing import bind, prepare

EXACT = {"standard__points": [], "standard__value": "-40 ppm", "standard__u": 0}
STILL = {"only": []}  # no effect but those that a test names


@pytest.mark.parametrize("procedure", PROCEDURES)
def test_a_shipped_sweep_certifies_each_point_near_its_truth(calbench, procedure):
    document = calbench("run", procedure, "--sim", "--yes", "--json").json
    results = document["results"]
    assert len(results) == 6
    assert all(abs(r["value"] - r["truth"]) < 3.5 * r["u"] for r in results)
    # A 3458A adds its own transfer accuracy to each point, 0.002 % + 0.001 % at full scale.
    own = 30e-6 / 3**0.5 if procedure == "ac-meter" else 0.0
    rest = [(r["u"] ** 2 - own**2) ** 0.5 for r in results]
    assert all(3.5 * u < 50e-6 for u in rest)
    assert np.shape(document["correlation"]) == (6, 6)
    covariance = document["correlation"][0][1] * results[0]["u"] * results[1]["u"]
    assert covariance / (rest[0] * rest[1]) > 0.2
    certificate = pd.read_csv(next(f for f in document["files"] if f.endswith("certificate.csv")))
    assert list(certificate["unit"]) == ["µV/V"] * 6


@pytest.mark.parametrize("true", [70e-6, -70e-6])
@pytest.mark.parametrize(
    ("procedure", "bench"),
    [
        ("ac-dc-transfer", "ac-dc"),
        ("ac-dc-transfer", "ac-dc-two-sources"),
        *((name, name) for name in ("ac-dc-null", "ac-dc-5790", "ac-meter")),
    ],
)
def test_the_sign_is_that_of_the_truth(lab, procedure, bench, true):
    run = sweep(lab, procedure, STILL | {"item": true}, simulation=bench, **EXACT).start()
    assert run.result["value"] == pytest.approx(true, abs=0.5e-6)


@pytest.mark.parametrize("true", [70e-6, -70e-6])
def test_the_sign_of_a_sources_error_is_that_of_the_truth(lab, true):
    physics = STILL | {"sources": {"ac": {"gain": true}}}
    run = sweep(lab, "ac-source", physics, simulation="ac-source-two-sources", **EXACT).start()
    assert (run.result["value"], run.result["truth"]) == pytest.approx((true, true), abs=0.1e-6)
    assert "two-paths" in run.warnings


@pytest.mark.parametrize(
    ("bench", "gives"), [("ac-source-5790", "delta"), ("ac-source-meter", "error")]
)
def test_a_meter_as_the_standard_is_corrected_the_right_way(lab, bench, gives):
    run = sweep(lab, "ac-source", STILL, simulation=bench, standard__quantity=gives, **EXACT)
    assert run.start().result["value"] == pytest.approx(0, abs=0.1e-6)


def test_the_exponents_are_measured_unless_they_are_given(lab):
    run = sweep(lab).start()
    true = {role: converter.exponent for role, converter in run.world.circuit.converters.items()}
    assert true["item"] < 1.99
    assert run.result["exponents"] == pytest.approx(true, abs=2e-3)
    given = sweep(lab, exponent_standard=1, exponent_item=1.9).start()
    assert not given.readings["step"].str.startswith("exponent").any()


def test_dc_is_matched_to_the_ac_before_the_cycles(lab):
    readings = sweep(lab, physics=STILL | {"standard": 900e-6}).start().readings
    cycle = readings[(readings["cycle"] == 1) & (readings["name"] == "standard")]
    assert list(cycle["step"]) == ["AC", "DC+", "AC", "DC-", "AC"]
    assert list(cycle["level"]) == pytest.approx([2, 2 / 1.0009, 2, -2 / 1.0009, 2], rel=2e-7)


def test_linear_drift_cancels(lab):
    # Over one cycle the two converters part by 120 µV/V.
    drift = {"converter_drift": {"standard": 2e-7, "item": -4e-7}}
    run = sweep(lab, physics=STILL | drift, simulation="ac-dc-two-sources", **EXACT).start()
    outputs = run.readings.query("cycle == 1 and name == 'standard' and step == 'AC'")["value"]
    assert np.ptp(outputs) / outputs.mean() > 40e-6
    # What is left is the drift in the second or so by which the steps' mean times differ.
    times = run.readings.query("cycle == 1 and name == 'item'").groupby("polarity")["time"].mean()
    apart = times[0] - (times[1] + times[-1]) / 2
    assert abs(apart) < 1
    assert run.error == pytest.approx(4e-7 * apart, abs=0.03e-6)


def test_too_short_a_settling_time_shows_as_a_bias_and_a_warning(lab):
    def measured(settling):
        physics = {"only": ["settling"], "item": -600e-6, "time_constant": 10}
        return sweep(
            lab, physics=physics, settling=settling, cycles=6, stability=0.01, **EXACT
        ).start()

    patient, hasty = measured(200), measured(15)
    assert abs(patient.error) < 0.5e-6
    assert "settling" not in patient.warnings
    assert abs(hasty.error) > 10e-6
    assert "settling" in hasty.warnings


def disturbed(run, when):
    """Makes the standard's meter read 300 µV/V high whenever `when(record)` last held."""

    class Disturber(Hooks):
        def reading(self, observation, record):
            if not hasattr(self, "signal"):
                circuit = run.world.circuit
                self.signal, circuit.signal = circuit.signal, self.shifted
            self.on = when(observation, record)

        def shifted(self, role, at):
            signal = self.signal(role, at)
            high = 1 + 300e-6 * (self.on and role == "meter_standard")
            return type(signal)(signal.function, signal.value * high, signal.frequency)

    return Disturber()


def test_an_unstable_cycle_is_kept_marked_and_made_again(lab):
    run, once = sweep(lab), iter([False, True])
    listener = disturbed(run, lambda _, record: record.tags["step"] == "DC+" and next(once, False))
    readings = run.start(listener=listener).readings
    rejected = readings[readings["status"] == "rejected"]
    assert len(rejected) == 10
    assert "unstable" in rejected["reason"].iloc[0]
    assert run.result["cycles"] == 2
    assert abs(run.error) < 3 * run.result["u"]


def test_an_unbalanced_cycle_is_made_again_at_a_new_level(lab):
    run = sweep(lab)
    listener = disturbed(run, lambda _, record: record.tags["step"] == "match DC-")
    readings = run.start(listener=listener).readings.query("cycle == 1 and step == 'DC+'")
    first, second = (readings[readings["attempt"] == n].iloc[0] for n in (1, 2))
    assert (first["status"], second["status"]) == ("rejected", "ok")
    assert "out of balance" in first["reason"]
    assert first["level"] / second["level"] - 1 == pytest.approx(300e-6, abs=20e-6)


@pytest.mark.parametrize("bad", [40, 1000])
def test_a_point_that_fails_does_not_lose_the_rest(lab, bad):
    run = sweep(lab, frequencies=[40, 1000])
    listener = disturbed(run, lambda _, r: (r.tags["frequency"], r.tags["step"]) == (bad, "DC+"))
    document = run.start(listener=listener).document
    assert [r["point"]["frequency"] for r in document["results"]] == [1040 - bad]
    [failed] = document["failed"]
    assert failed["point"] == {"voltage": 2, "frequency": bad}
    assert "unstable by more than 50 µV/V, in 3 attempts" in failed["reason"]
    assert "failed-point" in run.warnings
    assert run.readings["attempt"].max() == 3
    assert listener.steps[-1].done == listener.steps[-1].total
    evaluation = evaluate_run(run.store, run.run).result
    assert "failed" not in evaluation.extra
    for [each] in (evaluation.results, evaluation.failed):
        assert isinstance(each.point, Point)
        assert each.point.units == {"voltage": "V", "frequency": "Hz"}


@pytest.mark.parametrize("mended", [True, False])
def test_a_resumed_run_tries_again_a_point_that_it_gave_up(lab, mended):
    run = sweep(lab, voltages=[2, 100], cycles=1)

    def loose(_, record):
        return (record.tags["voltage"], record.tags["step"]) == (2, "DC+")

    def stopping(key, record):
        if record.tags["voltage"] == 100:
            run.control.stop()
        return loose(key, record)

    with pytest.raises(StoppedError):
        run.start(listener=disturbed(run, stopping))
    listener = disturbed(run, lambda *reading: not mended and loose(*reading))
    document = run.resume(listener=listener).document
    assert [r["point"]["voltage"] for r in document["results"]] == ([2, 100] if mended else [100])
    assert len(document["failed"]) == (not mended)
    assert all(abs(r["value"] - r["truth"]) < 4 * r["u"] for r in document["results"])
    assert run.readings["attempt"].max() == (4 if mended else 6)
    assert run.world.abuses == []


def test_a_reversed_null_detector_gives_no_result(lab):
    with pytest.raises(MeasurementError, match=r"finds no null.*HI is on K1"):
        sweep(lab, "ac-dc-null", {"roles": {"detector": {"swapped": True}}}).start()


def test_advice_on_a_lost_null_reaches_the_technician_and_not_the_certificate(lab):
    run = sweep(lab, "ac-dc-null", frequencies=[40, 1000])

    class Reverser(Hooks):
        def note(self, text):  # the first point is done
            if not self.notes:
                circuit, sound = run.world.circuit, run.world.circuit.signal

                def signal(role, at):
                    found = sound(role, at)
                    return replace(found, value=-found.value) if role == "detector" else found

                circuit.signal = signal
            super().note(text)

    listener = Reverser()
    run.start(listener=listener)
    result = load_result(run.store, run.run).result
    [notice] = [each for each in result.warnings if each.code == "failed-point"]
    assert "HI is on K1" in notice.advice
    assert listener.notes[-1] == notice.message
    printed = certificate_to_json(build_certificate(COMPLETE, result))
    assert "finds no null" in printed
    assert "HI" not in printed


def test_each_point_is_announced_and_an_unfinished_run_gives_those_done(lab):
    run = sweep(lab, frequencies=[40, 1000])
    listener = run.stopping_after(50)
    with pytest.raises(StoppedError):
        run.start(listener=listener)
    method = bind(runs.load_setup(run.store, run.run))
    document = evaluate_run(run.store, run.run, method).result.to_json()
    [result] = document["results"]
    assert document["failed"] == []
    assert listener.notes[0].startswith(f"2 V, 40 Hz: delta = ({1e6 * result['value']:.1f} ± ")


def test_the_plan_foretells_the_time(lab):
    run = sweep(lab, voltages=[1, 100])
    plan = prepare(lab, run.procedure, sim=True, settings=run.settings).plan()
    run.start()
    assert plan.duration == pytest.approx(run.world.time, rel=0.05)
    assert plan.observations == run.readings["observation"].nunique()


def test_each_knob_position_is_visited_once_whatever_the_order_given(lab):
    run, watcher = sweep(lab, "ac-source", voltages=[20, 1, 10, 2], cycles=1), Watcher()
    ranges = run.start(listener=watcher).readings["standard_range"]
    assert list(ranges[ranges.diff() != 0]) == [2.2, 22]
    assert [drive.level for seconds, drive in watcher.waits if seconds == 600] == [1, 2, 10, 20]


@pytest.mark.parametrize(
    ("procedure", "settings", "words"),
    [
        ("ac-dc-transfer", {"voltages": [100], "frequencies": [1e6]}, "5700A cannot put out"),
        ("ac-dc-transfer", {"voltages": [1050]}, "792A, has no range"),
        ("ac-dc-transfer", {"voltages": [60], "frequencies": [2e5]}, "never extrapolated"),
        ("ac-dc-transfer", {"standard_range": 0.7}, "no 700 mV range"),
        ("ac-dc-transfer", {"item__max_voltage": 1}, "item is rated for 1 V"),
        ("ac-dc-transfer", {"voltages": [], "frequencies": []}, "give voltages"),
        ("ac-dc-transfer", {"voltages": []}, "needs both"),
        ("ac-dc-null", {"k2": 1}, "Lower k2"),
        ("ac-meter", {"standard__quantity": "error"}, "needs an AC-DC difference"),
        ("ac-source", {"standard__quantity": "error"}, "needs an AC-DC difference"),
        (
            "ac-source",
            {"simulation": "ac-source-meter", "standard__quantity": ""},
            "standard_gives",
        ),
        (
            "ac-source",
            {"standard__points": [{"frequency": 50, "value": 0, "U": 1e-6}]},
            "never extrapolated",
        ),
    ],
)
def test_what_cannot_be_served_is_refused_before_the_run(lab, procedure, settings, words):
    run = sweep(lab, procedure, **settings)
    with pytest.raises(BadInputError, match=words):
        run.start()
    assert run.simulation is None


def test_a_meter_calibrated_here_serves_a_source_and_brings_its_sources(lab, tmp_path):
    first = sweep(lab, "ac-meter", frequencies=[40, 1000]).start()
    archive = load_result(first.store, first.run).archive
    points = [
        {**r["point"], "value": r["value"], "U": r["U"], "k": r["k"], "key": str(place)}
        for place, r in enumerate(first.document["results"])
    ]
    standard = {"quantity": "error", "archive": archive, "points": points}
    procedure = write_procedure(tmp_path, "ac-source", standard="")
    second = sweep(lab, procedure, STILL, simulation="ac-source-meter", standard=standard).start()
    source = loads(load_result(second.store, second.run).archive)["0"]
    meter = loads(archive)["1"]
    # All of it goes into the source, with the transfer accuracy again: 2 V on the 10 V range.
    expected = -meter.u / np.hypot(meter.u, (20e-6 + 10e-6 * 10 / 2) / 3**0.5)
    assert correlation([meter, source])[0, 1] == pytest.approx(expected, abs=1e-3)


def z_scores(lab, procedure, seeds, physics=None, **settings):
    found = [sweep(lab, procedure, physics, **settings).start(seed).result for seed in seeds]
    return np.array([(r["value"] - r["truth"]) / r["u"] for r in found])


def test_the_stated_uncertainty_is_the_size_of_the_errors(lab):
    given = {"frequencies": [5e4], "exponent_standard": 1}
    z = np.concatenate(
        [z_scores(lab, p, range(8 * n, 8 * n + 8), **given) for n, p in enumerate(PROCEDURES)]
    )
    # For 40 honest results, the rms of z is within these bounds 99 times in 100.
    assert 0.72 < np.sqrt(np.mean(z**2)) < 1.29


def test_where_type_a_dominates_ignoring_the_covariance_overstates_u(lab, monkeypatch):
    physics = {"only": ["noise", "wander"], "sources": {"calibrator": {"wander": 10e-6}}}
    settings = EXACT | {"cycles": 8, "connection": 0, "standard__calibrated": "2020-01-01"}
    settings |= {"standard__drift": {"value": 0, "half_width": 0}, "voltages": [1]}
    honest = z_scores(lab, "ac-dc-transfer", range(6), physics, **settings)

    def unpaired(columns, *, label, id):
        return {n: paired({n: c}, label=label, id=f"{id}/{n}")[n] for n, c in columns.items()}

    monkeypatch.setattr(type_a, "means", unpaired)
    padded = z_scores(lab, "ac-dc-transfer", range(6), physics, **settings)
    assert np.sqrt(np.mean(honest**2)) > 0.5
    assert np.sqrt(np.mean(padded**2)) < 0.2


@pytest.mark.parametrize(("frequency", "limit"), [(1e3, 1.0004e-6), (1e5, 5e-6), (5e5, 101e-6)])
def test_the_connection_term_grows_as_the_square_of_the_frequency(lab, frequency, limit):
    settings = {"connection": "1 µV/V", "connection_at_1mhz": "400 µV/V"}
    result = sweep(lab, frequencies=[frequency], **settings).start().result
    assert contribution(result, "Connection") == pytest.approx([limit / 3**0.5], rel=1e-3)


def test_the_last_point_has_failed_once_its_cycles_are_excluded(calbench):
    short = [w for s in ("voltages=2", "frequencies=40; 1000", "cycles=1") for w in ("--set", s)]
    run = calbench("run", "ac-dc-transfer", "--sim", "--yes", "--json", *short).json["run"]
    assert calbench("exclude", run, "2 V 1 kHz cycle 1", "--reason", "r", "--by", "b").status == 0
    [failed] = calbench("show", run, "--json").json["failed"]
    assert failed["point"] == {"voltage": 2, "frequency": 1000}
