import threading

import pytest
from support.benches import Hooks, Person, Rehearsal, write_bench

from calbench.errors import BadInputError, MeasurementError, StoppedError, UnsafeError
from calbench.lab.bench import Hazard, load_bench
from calbench.methods.resistance.direct.method import DirectComparison
from calbench.ports import Drive
from calbench.runner.hazard import hazardous
from calbench.simulation.settings import Fault

# 10 mA through 2 x 4 kohm needs 80 V.
HIGH = {"current": "10 mA", "standard.value": "4 kohm", "item.nominal": "4 kohm", "observations": 1}
HIGH |= {"standard.max_power": "1 W", "item.max_power": "1 W"}


def silence(instrument):
    """From now on it obeys, and never answers."""
    return Fault(instrument=instrument, kind="timeout", after_commands=0, times="always")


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


def test_consent_to_a_hazard_ends_when_the_bench_is_touched(lab, tmp_path):
    unswitched = write_bench(tmp_path, "resistance", (", route = 101", ""), (", route = 102", ""))
    run = Rehearsal(lab, settings=HIGH | {"simulation": unswitched})
    person = Person(run)
    run.start(operator=person)
    assert person.kinds == ["wiring", *["rewiring", "hazard"] * 3]  # N, then X X, then N


def test_consent_to_a_hazard_ends_with_a_pause(lab):
    run = Rehearsal(lab, settings=HIGH | {"observations": 2})

    class Pausing(Hooks):
        def paused(self, paused):
            run.control.paused = False

    person = Person(run)
    pausing = Pausing(lambda n: n == 1 and setattr(run.control, "paused", True))
    run.start(operator=person, listener=pausing)
    assert person.kinds == ["wiring", "hazard", "hazard"]


@pytest.mark.parametrize(("head", "asked"), [("", False), ('hazard = { dc = "60 V" }', True)])
def test_a_bench_may_lower_the_hazard_limits(lab, tmp_path, head, asked):
    bench = write_bench(tmp_path, "resistance", head=head)
    run = Rehearsal(lab, settings={"simulation": bench, "compliance": "65 V", "observations": 1})
    person = Person(run)
    run.start(operator=person)
    assert ("hazard" in person.kinds) is asked


@pytest.mark.parametrize("limit", ['ac = "34 V"', 'dc = "71 V"'])
def test_a_bench_may_not_raise_the_hazard_limits(lab, tmp_path, limit):
    with pytest.raises(BadInputError, match="may lower the hazard limits, but not raise"):
        load_bench(lab, write_bench(tmp_path, "resistance", head=f"hazard = {{ {limit} }}"))


def test_a_new_lab_has_the_lower_hazard_limits(lab, calbench):
    assert calbench("init").status == 0
    assert load_bench(lab, "my-bench")[0].hazard == Hazard(ac=30, dc=60)


@pytest.mark.parametrize(
    "procedure", ["wheatstone-three-balance", "wheatstone-two-currents", "potentiometer"]
)
def test_a_switch_rewires_a_circuit_only_with_the_sources_off(lab, procedure):
    run, moves = Rehearsal(lab, procedure, {"observations": 2}), []

    def note_and_move(closed):
        moves.append(run.world.live)
        set_relays(closed)

    def watch(*_):
        nonlocal set_relays
        set_relays, run.world.set_relays = run.world.set_relays, note_and_move

    set_relays, listener = None, Hooks()
    listener.started = watch
    run.start(listener=listener)
    assert len(moves) > 4
    assert not any(moves)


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
