import threading

import pytest
from support.benches import Hooks, Rehearsal

from calbench.errors import MeasurementError, StoppedError
from calbench.lab.bench import Hazard
from calbench.methods.direct_comparison import DirectComparison
from calbench.ports import Drive
from calbench.runner import UnsafeError
from calbench.runner.hazard import hazardous
from calbench.simulation.settings import Fault

# 10 mA through 2 x 4 kohm needs 80 V.
HIGH = {"current": "10 mA", "standard.value": "4 kohm", "item.nominal": "4 kohm", "observations": 1}
HIGH |= {"standard.max_power": "1 W", "item.max_power": "1 W"}


def silence(instrument):
    """From now on it obeys, and never answers."""
    return Fault(instrument=instrument, kind="timeout", after_commands=0, times="always")


class Person:
    """Notes whether any source was on at each prompt, and refuses those of one kind."""

    def __init__(self, run, refusing=None):
        self.run, self.refusing, self.met = run, refusing, []

    def ask(self, prompt):
        self.met.append((prompt.kind, self.run.world.live))
        if prompt.kind == self.refusing:
            raise StoppedError("No.")
        return prompt.display if prompt.kind == "reading" else ""


@pytest.mark.parametrize(
    ("drive", "expected"),
    [
        (Drive("ac_voltage", 33, 50), False),
        (Drive("ac_voltage", 33.1, 50), True),
        (Drive("dc_voltage", 70), False),
        (Drive("dc_voltage", -70.1), True),
        (Drive("dc_current", 1e-6, limit=71), True),
        (Drive("dc_current", 1, limit=10), False),
    ],
)
def test_what_counts_as_hazardous(drive, expected):
    assert hazardous(drive, Hazard()) is expected


def test_a_hazardous_voltage_is_confirmed_before_it_is_applied(lab):
    run = Rehearsal(lab, settings=HIGH)
    person = Person(run)
    run.start(operator=person)
    assert person.met == [("wiring", False), ("hazard", False)]


def test_a_refused_hazard_energises_nothing(lab):
    run = Rehearsal(lab, settings=HIGH)
    with pytest.raises(StoppedError):
        run.start(operator=Person(run, refusing="hazard"))
    assert run.readings.empty
    assert not run.world.live


def test_sources_are_off_whenever_leads_are_to_be_touched(lab):
    run = Rehearsal(lab, "direct-comparison-manual", {"observations": 2})
    person = Person(run)
    run.start(operator=person)
    touching = [live for kind, live in person.met if kind in ("wiring", "rewiring")]
    assert len(touching) > 4
    assert not any(touching)
    assert run.world.abuses == []


@pytest.mark.parametrize("failure", [ZeroDivisionError, KeyboardInterrupt, SystemExit])
def test_any_exit_leaves_the_source_off(lab, failure):
    run = Rehearsal(lab)

    def fail(count):
        assert run.world.live
        raise failure

    with pytest.raises(failure):
        run.start(listener=Hooks(fail))
    assert not run.world.live


def test_an_output_stuck_on_is_said_loudly_and_the_run_does_not_pass(lab):
    stuck = {"instrument": "source", "kind": "stuck", "after_readings": 1, "times": "always"}
    run = Rehearsal(lab, physics={"faults": [stuck]})
    with pytest.raises(UnsafeError, match="DANGER: A SOURCE MAY STILL BE ON"):
        run.start()
    assert run.world.live
    assert run.run.status == "failed"
    assert len(run.resume().readings) == 44


def test_one_stuck_source_does_not_keep_another_on(lab):
    stuck = {"instrument": "", "kind": "stuck", "after_readings": 2, "times": "always"}
    settings = {"simulation": "ac-dc-two-sources"}
    probe = Rehearsal(lab, "ac-dc-transfer", settings)
    with pytest.raises(StoppedError):
        probe.start(listener=probe.stopping_after(1))
    sources = sorted({name for name, _ in probe.world.outputs})
    for bad, good in (sources, sources[::-1]):
        run = Rehearsal(lab, "ac-dc-transfer", settings, {"faults": [stuck | {"instrument": bad}]})

        def stop_with_both_on(count, run=run):
            if count > 2 and all(map(run.world.is_on, sources)):
                run.control.stop()

        with pytest.raises(UnsafeError, match=bad):
            run.start(listener=Hooks(stop_with_both_on))
        assert (run.world.is_on(bad), run.world.is_on(good)) == (True, False)


def test_a_method_cannot_drive_beyond_its_plan(lab, monkeypatch):
    def greedy(self, run):
        run.apply("source", Drive("dc_current", 1.1e-3, limit=1))

    monkeypatch.setattr(DirectComparison, "acquire", greedy)
    run = Rehearsal(lab)
    with pytest.raises(MeasurementError, match="more than the plan allows"):
        run.start()
    assert not run.world.live


def test_a_pause_rests_between_observations_with_the_source_off(lab):
    run, rested = Rehearsal(lab), []

    class Pausing(Hooks):
        def paused(self, paused):
            if paused:
                rested.append((self.count, run.world.live))
                threading.Timer(0.01, setattr, (run.control, "paused", False)).start()

    run.start(listener=Pausing(lambda n: n == 2 and setattr(run.control, "paused", True)))
    assert rested == [(4, False)]
    assert len(run.readings) == 44


def test_a_silent_source_does_not_delay_the_next_going_off(lab):
    run = Rehearsal(lab, "ac-dc-transfer", {"simulation": "ac-dc-two-sources"})
    times = {}

    class Watching(Hooks):
        def reading(self, observation, record):
            self.first, self.second = sorted({name for name, _ in run.world.outputs})
            if run.world.is_on(self.first) and run.world.is_on(self.second):
                for name in (self.first, self.second):
                    run.world.faults.add(silence(name))
                times["stop"] = run.world.time
                run.control.stop()

    def note_when_off(name, channel, drive, *more):
        if drive is None and times:
            times.setdefault(name, run.world.time)
        set_output(name, channel, drive, *more)

    listener = Watching()

    def watch(*_):
        nonlocal set_output
        set_output, run.world.set_output = run.world.set_output, note_when_off

    set_output, listener.started = None, watch
    with pytest.raises(UnsafeError):
        run.start(listener=listener)
    assert max(times[listener.first], times[listener.second]) - times["stop"] < 1


def test_a_stop_waits_for_one_timeout_of_a_hung_meter_and_no_more(lab):
    run, times = Rehearsal(lab), []

    def hang(count):
        run.world.faults.add(silence("nanovoltmeter"))
        times.append(run.world.time)
        run.control.checkpoint = stop_after_three_seconds

    def stop_after_three_seconds():
        if run.world.time > times[0] + 3:
            raise StoppedError("Stopped.")

    with pytest.raises(StoppedError):
        run.start(listener=Hooks(hang))
    assert not run.world.live
    assert run.world.time - times[0] < 15  # the meter's timeout is 10 s


def test_an_output_switched_on_at_a_prompt_is_off_after_the_exit(lab):
    run = Rehearsal(lab)

    class Meddler:
        def ask(self, prompt):
            with run.simulation.manager.open_resource("GPIB0::12::INSTR") as source:
                source.write_raw(b":SOUR:CURR 1E-3;:OUTP ON\n")
            assert run.world.live
            raise StoppedError("No.")

    with pytest.raises(StoppedError):
        run.start(operator=Meddler())
    assert not run.world.live
