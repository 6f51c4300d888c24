"""A frozen meter, a spoilt reply and an outlier are never averaged in. Sound noise always is."""

from contextlib import suppress
from functools import partial

import numpy as np
import pytest
from support.benches import Hooks, Rehearsal, fault, write_bench
from support.sweeps import sweep

from calbench.errors import InstrumentError, StoppedError
from calbench.methods import Method, RejectedError
from calbench.methods.resistance.direct.method import DirectComparison
from calbench.records.journal import Journal, load_warnings
from calbench.results.shortcomings import SHORTCOMINGS
from calbench.simulation.settings import Fault

GIVEN = {"exponent_standard": 1, "exponent_item": 2, "cycles": 6}
ONE_POLARITY = {"polarity": "none", "simulation": "resistance-two-meters"}
BY_HAND = [(f'address = "GPIB0::{number}::INSTR"', "") for number in (22, 23, 24)]
HAND_METER = ('model = "keithley-2182a"\naddress = "GPIB0::7::INSTR"', 'model = "extech-ex542"')


def assert_as_sound(run, sound):
    for found, usual in zip(run.document["results"], sound.document["results"], strict=True):
        assert abs(found["value"] - usual["value"]) < 0.3 * usual["U"]
        assert found["U"] < 1.1 * usual["U"]


@pytest.mark.parametrize("meter", ["voltmeter", "nanovoltmeter"])
@pytest.mark.parametrize("readings", [5, 14, 22])
def test_a_meter_that_repeats_one_reply_in_ac_dc_is_frozen(lab, meter, readings):
    run = sweep(
        lab, physics=fault(meter, "frozen", after_readings=readings, times="always"), **GIVEN
    )
    with pytest.raises(InstrumentError, match=f"{meter} is frozen"):
        run.start()
    assert not run.world.live
    own = run.readings.query("instrument == @meter")
    assert set(own["status"][readings:]) == {"rejected"}  # also those that had been accepted
    assert_as_sound(run.resume(), sweep(lab, **GIVEN).start())


def test_a_meter_that_does_not_follow_an_applied_step_is_frozen(lab):
    """Nothing has noise here, so only the steps that measure n can show it."""
    physics = fault("voltmeter", "frozen", after_readings=2, times="always") | {"only": []}
    with pytest.raises(InstrumentError, match=r"voltmeter is frozen: it gave .* 4 times in a row"):
        sweep(lab, physics=physics).start()


def test_a_meter_that_never_showed_its_noise_is_frozen_by_its_datasheet(lab):
    physics = fault("multimeter", "frozen", after_readings=1, times="always")
    with pytest.raises(InstrumentError, match="multimeter is frozen"):
        sweep(lab, "ac-meter", physics, cycles=6).start()


@pytest.mark.parametrize("seed", range(1, 7))
@pytest.mark.parametrize(
    ("procedure", "bench", "model", "meter", "readings"),
    [
        ("ac-dc-transfer", "ac-dc", "keysight-3458a", "nanovoltmeter", 8),
        ("ac-dc-transfer", "ac-dc", "keysight-34401a", "voltmeter", 8),
        ("ac-source", "ac-source-meter", "keysight-34401a", "multimeter", 1),
        ("ac-source", "ac-source", "keysight-3458a", "voltmeter", 8),
    ],
)
def test_even_a_coarse_meter_that_froze_before_the_first_cycle_is_found_out(
    lab, tmp_path, procedure, bench, model, meter, readings, seed
):
    settings = {"simulation": write_bench(tmp_path, bench, ("keysight-3458a", model))}
    physics = fault(meter, "frozen", after_readings=readings, times="always")
    run = sweep(lab, procedure, physics, voltages=[100], frequencies=[5e4], cycles=3, **settings)
    with pytest.raises(InstrumentError, match=f"{meter} is frozen"):
        run.start(seed)
    assert "ok" not in set(run.readings.query("instrument == @meter")["status"][readings:])


@pytest.mark.parametrize("procedure", ["substitution", "star"])
@pytest.mark.parametrize("readings", [1, 2, 4, 5])
def test_a_frozen_ohmmeter_is_found_out_by_opening_its_route(lab, procedure, readings):
    physics = fault("multimeter", "frozen", after_readings=readings, times="always")
    with pytest.raises(InstrumentError, match="multimeter is frozen"):
        Rehearsal(lab, procedure, {"observations": 3}, physics).start()


def test_repeats_that_nothing_can_test_are_named(lab, tmp_path):
    on_the_bus = ('"keysight-34401a"', '"keysight-34401a"\naddress = "GPIB0::1::INSTR"')
    settings = {"simulation": write_bench(tmp_path, "substitution-manual", on_the_bus)}
    physics = fault("multimeter", "frozen", after_readings=1, times="always")
    assert "repeated-readings" in Rehearsal(lab, "substitution", settings, physics).start().warnings
    assert "repeated-readings" not in Rehearsal(lab, "substitution", settings).start().warnings


def test_a_detector_that_freezes_in_a_sweep_is_found_out(lab):
    physics = fault("nanovoltmeter", "frozen", after_readings=25, times="always")
    with pytest.raises(InstrumentError, match="nanovoltmeter is frozen"):
        Rehearsal(lab, "wheatstone", physics=physics).start()


def test_a_meter_that_stops_following_the_reversal_is_frozen_at_once(lab):
    run = Rehearsal(
        lab, physics=fault("nanovoltmeter", "frozen", after_readings=37, times="always")
    )
    with pytest.raises(InstrumentError, match="nanovoltmeter is frozen"):
        run.start()
    assert len(run.readings) == 39


@pytest.mark.parametrize("seed", range(1, 6))
def test_a_coarse_meter_that_honestly_repeats_is_not_frozen(lab, tmp_path, seed):
    bench = write_bench(tmp_path, "resistance", HAND_METER)
    settings = {"simulation": bench, "polarity": "none", "observations": 30}
    physics = {"item": 100.0, "standard": 100.0, "off": ["linearity", "emf"]}
    physics["meters"] = {"nanovoltmeter": {"noise": "2 µV"}}
    run = Rehearsal(lab, settings=settings, physics=physics).start(seed)
    assert (run.readings["value"].diff() == 0).mean() > 0.5
    assert run.rejected == []


def test_an_ideal_bench_repeats_every_digit_and_is_not_frozen(lab):
    run = sweep(lab, physics={"only": [], "standard": 0, "item": 0}, **GIVEN).start()
    assert run.readings.query("step == 'AC' and name == 'standard'")["value"].nunique() == 1
    assert run.rejected == []


@pytest.mark.parametrize("kind", ["digit", "cut"])
@pytest.mark.parametrize(
    "model",
    ["keithley-2182a", "keysight-34401a", "keysight-34420a", "keysight-3458a", "fluke-5790a"],
)
def test_a_reply_that_lost_a_digit_or_its_end_is_taken_again(lab, tmp_path, model, kind):
    bench = write_bench(tmp_path, "resistance-two-meters", ("keysight-34401a", model))
    settings = {"simulation": bench, "observations": 3, "nplc": 100}
    for readings in range(1, 6):
        run = Rehearsal(
            lab, settings=settings, physics=fault("right", kind, after_readings=readings)
        )
        used = run.start(readings).readings.query("status == 'ok'")
        assert used["value"].abs().between(0.0997, 0.1003).all()
        if model != "fluke-5790a":  # whose lost digit may be one of the frequency
            assert run.readings.query("status != 'ok'")["status"].tolist() == ["garbage"]


@pytest.mark.parametrize("readings", [0, 3, 5, 9, 21, 43])
def test_an_outlier_rejects_its_observation_however_early_it_comes(lab, readings):
    physics = fault("nanovoltmeter", "spike", after_readings=readings, size="900 ppm")
    hooks = Hooks()
    run = Rehearsal(lab, physics=physics).start(listener=hooks)
    [(key, reason)] = run.rejected
    assert key == str(readings // 4 + 1)
    assert "nanovoltmeter read" in reason
    assert (len(run.readings), run.document["conditions"]["Observations"]) == (48, "11")
    assert hooks.steps[-1].done == 11
    assert "rejected" in run.warnings
    assert_as_sound(run, Rehearsal(lab).start())


def test_two_early_outliers_do_not_hide_each_other(lab):
    spikes = [fault("nanovoltmeter", "spike", after_readings=n, size=1e-3) for n in (0, 5)]
    run = Rehearsal(lab, physics={"faults": [each["faults"][0] for each in spikes]}).start()
    assert sorted(key for key, _ in run.rejected) == ["1", "2"]
    assert "step" not in run.warnings
    assert_as_sound(run, Rehearsal(lab).start())


@pytest.mark.parametrize(
    ("procedure", "readings"),
    [("direct-comparison", 21), ("substitution", 21), ("potentiometer", 30)],
)
def test_one_reading_with_a_relay_open_is_not_averaged_in(lab, procedure, readings):
    run = Rehearsal(lab, procedure, physics=fault("scanner", "contact", after_readings=readings))
    assert_as_sound(run.start(), Rehearsal(lab, procedure).start())
    assert run.warnings & {"rejected", "bad-readings"}


@pytest.mark.parametrize(
    ("procedure", "meter", "readings", "size"),
    [
        ("wheatstone", "nanovoltmeter", -20, 1e-3),
        ("star", "multimeter", 4, 1e-3),
        ("ac-source", "voltmeter", 24, 2e-4),
    ],
)
def test_other_methods_reject_an_outlier_too(lab, procedure, meter, readings, size):
    sound = Rehearsal(lab, procedure).start()
    physics = fault(meter, "spike", after_readings=readings % len(sound.readings), size=size)
    run = Rehearsal(lab, procedure, physics=physics).start()
    assert [f"{meter} read" in reason for _, reason in run.rejected] == [True]
    assert_as_sound(run, sound)


def test_a_step_in_the_middle_of_an_observation_spoils_that_one_alone(lab):
    """Reversal removes the new offset from every later observation."""
    physics = fault("nanovoltmeter", "spike", after_readings=21, size=1e-3, times="always")
    run = Rehearsal(lab, physics=physics).start()
    assert [key for key, _ in run.rejected] == ["6"]
    assert_as_sound(run, Rehearsal(lab).start())


def moving_the_item(run, after):
    def move(count):
        if count == after:
            run.world.circuit.item *= 1.02

    return Hooks(move)


def test_readings_that_stay_far_out_are_made_three_times_and_no_more(lab):
    run = Rehearsal(lab)
    with pytest.raises(RejectedError, match=r"Observation 6 was rejected 3 times: .* for U_X"):
        run.start(listener=moving_the_item(run, 20))
    assert [key for key, _ in run.rejected] == ["6"] * 3
    assert not run.world.live
    assert_as_sound(run.resume(), Rehearsal(lab).start())  # the resumed bench is sound again


@pytest.mark.parametrize(
    ("procedure", "settings", "meter", "readings"),
    [
        *(("star", {}, "multimeter", n) for n in (2, 3, 4, 6, 8, 14)),
        *(("direct-comparison", ONE_POLARITY, "right", n) for n in (2, 3, 4, 5, 6, 12)),
    ],
)
def test_a_lasting_fault_never_outvotes_the_sound_readings_before_it(
    lab, procedure, settings, meter, readings
):
    physics = fault(meter, "spike", after_readings=readings, size=1e-3, times="always")
    for seed in (1, 2, 3):  # noise decides which of an observation's readings is farthest out
        run = Rehearsal(lab, procedure, settings, physics)
        with suppress(RejectedError):
            run.start(seed)
        assert run.run.status == "failed" or run.warnings & SHORTCOMINGS.keys() == {"step"}


def test_a_method_that_watches_its_meter_settle_is_not_stopped(lab, monkeypatch):
    def waiting(self, run):
        plan = self.plan()
        [drive], [setting] = plan.drives["source"], plan.meters["meter_n"]

        def take(wait):
            run.connect_meter("meter_n")
            run.apply("source", drive.signed(-1))
            run.settle(3)
            run.apply("source", drive)
            run.settle(wait)
            run.measure("watch", "meter_n", setting)

        for index in range(9):
            run.observe(str(index), partial(take, 3 if index < 6 else 0))
        raise KeyboardInterrupt

    monkeypatch.setattr(DirectComparison, "acquire", waiting)
    monkeypatch.setattr(DirectComparison, "steady", Method.steady)
    run = Rehearsal(lab, physics={"sources": {"source": {"settling": 0.1}}})
    with pytest.raises(KeyboardInterrupt):
        run.start()
    assert run.readings["status"].tolist() == ["ok"] * 6 + ["rejected"] + ["ok"] * 3
    assert [notice.code for notice in load_warnings(run.store, run.run)] == ["unsteady"]


@pytest.mark.parametrize("fixes", [True, False])
@pytest.mark.parametrize("slip", [16, 20])  # the last reading of an observation, and of the run
def test_a_slip_in_the_last_typed_reading_can_be_fixed_before_it_is_judged(
    lab, tmp_path, slip, fixes
):
    bench = write_bench(tmp_path, "resistance-two-meters", *BY_HAND)
    run = Rehearsal(lab, settings={"simulation": bench, "observations": 5})

    class Typist:
        count, owed = 0, ""

        def ask(self, prompt):
            if self.owed and fixes:
                answer, self.owed = f"fix {self.owed}", ""
                return answer
            if prompt.kind != "reading":
                return ""
            self.count += 1
            if self.count != slip:
                return prompt.display
            self.owed = prompt.display
            return f"{float(prompt.display.split()[0]) * 1.002} mV"

    run.start(operator=Typist())
    assert [key for key, _ in run.rejected] == ([] if fixes else [str(slip // 4)])
    assert run.result["u_a"] < 0.2 * run.result["u"]


def test_a_resumed_run_judges_by_its_stored_readings(lab):
    run = Rehearsal(lab)
    with pytest.raises(StoppedError):
        run.start(listener=run.stopping_after(41))
    hooks = Hooks()
    hooks.started = lambda *_: run.world.faults.add(Fault(instrument="nanovoltmeter", kind="spike"))
    assert [key for key, _ in run.resume(listener=hooks).rejected] == ["11"]
    assert "step" not in run.warnings


def test_a_bench_that_moved_while_the_run_was_stopped_goes_on_with_a_warning(lab):
    run = Rehearsal(lab)
    with pytest.raises(StoppedError):
        run.start(listener=run.stopping_after(21))
    hooks = Hooks()
    hooks.started = lambda *_: setattr(run.world.circuit, "item", 102.0)
    assert [key for key, _ in run.resume(listener=hooks).rejected] == ["6"]
    assert "step" in run.warnings


@pytest.mark.parametrize(
    ("procedure", "physics"),
    [
        ("direct-comparison", {"meters": {"nanovoltmeter": {"noise": "50 µV"}}}),
        (
            "direct-comparison",
            {"sources": {"source": {"wander": "300 ppm", "wander_time": "20 s"}}},
        ),
        ("direct-comparison", {"sources": {"source": {"drift": 1e-5}}}),
        ("direct-comparison", {"roles": {"meter_x": {"emf_drift": "200 nV/s"}}}),
        ("potentiometer", {"sources": {"working": {"wander": "30 ppm"}}}),
        ("wheatstone", {"meters": {"nanovoltmeter": {"noise": "1 µV"}}}),
    ],
)
def test_sound_noise_is_never_trimmed_though_it_is_far_beyond_the_datasheet(
    lab, procedure, physics
):
    for seed in range(1, 9):
        assert Rehearsal(lab, procedure, physics=physics).start(seed).rejected == []


def test_the_scatter_of_a_long_noisy_run_is_the_simulated_one(lab):
    physics = {"only": ["noise"], "meters": {"nanovoltmeter": {"noise": "50 µV"}}}
    run = Rehearsal(lab, settings={"observations": 300, "nplc": 1}, physics=physics).start()
    assert run.rejected == []
    used = run.readings["value"] * run.readings["polarity"]
    assert np.std(used) == pytest.approx(50e-6, rel=0.06)  # three standard errors


def test_a_method_that_changes_its_level_without_a_tag_has_no_outliers(lab, monkeypatch):
    def stepping(self, run):
        plan = self.plan()
        [drive], [setting] = plan.drives["source"], plan.meters["meter_n"]

        def take(share):
            run.connect_meter("meter_n")
            run.apply("source", type(drive)(drive.function, share * drive.level, limit=drive.limit))
            run.settle(1)
            run.measure("U", "meter_n", setting)

        for index in range(12):
            run.observe(str(index), partial(take, 1.0 if index < 8 else 0.5))
        raise KeyboardInterrupt

    monkeypatch.setattr(DirectComparison, "acquire", stepping)
    run = Rehearsal(lab)
    with pytest.raises(KeyboardInterrupt):
        run.start()
    assert (len(run.readings), run.rejected) == (12, [])


@pytest.mark.parametrize("kind", ["garbage", "overload"])
def test_a_resumed_method_is_not_handed_a_reading_that_was_taken_again(lab, kind):
    run = sweep(lab, physics=fault("voltmeter", kind, after_readings=6))
    with pytest.raises(StoppedError):
        run.start(listener=run.stopping_after(20))
    stored = Journal(run.store, run.run).accepted()
    assert [record.status for record in stored["2 V 1 kHz match"]] == ["ok"] * 6
    assert run.resume().rejected == []


@pytest.mark.parametrize(
    ("procedure", "settings", "meter", "stage"),
    [
        ("wheatstone-three-balance", {}, "nanovoltmeter", "balance 1 sweep"),
        ("wheatstone-two-currents", {}, "nanovoltmeter", "balance 3 sweep"),
        ("direct-comparison", {"observations": 2}, "nanovoltmeter", ""),
    ],
)
@pytest.mark.parametrize("spoilt", [1, 2])
def test_of_two_observations_that_disagree_in_one_reading_the_wrong_one_goes(
    lab, procedure, settings, meter, stage, spoilt
):
    sound, key = Rehearsal(lab, procedure, settings).start(), f"{stage} {spoilt}".strip()
    first = int((sound.readings["observation"] == key).idxmax())
    run = Rehearsal(
        lab, procedure, settings, fault(meter, "spike", after_readings=first, size=0.02)
    )
    run.start()
    # Nothing says which it is, so the later one is tried first.
    assert [key[-1] for key, _ in run.rejected] == ["1", "2"][spoilt - 1 :]
    assert run.warnings - sound.warnings == {"rejected"}
    assert run.result["value"] == pytest.approx(sound.result["value"], abs=0.1 * sound.result["U"])
    assert run.result["U"] < 1.25 * sound.result["U"]
