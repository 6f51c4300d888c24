"""An output that went off by anything but the run's own command stays off."""

import pytest
from support.benches import Hooks, Person, Rehearsal, fault, write_bench
from support.sweeps import sweep

from calbench.errors import InstrumentError
from calbench.methods.resistance.direct.method import DirectComparison
from calbench.records.journal import load_events
from calbench.simulation.settings import Fault

KILOVOLT = {"voltages": [1000], "exponent_standard": 1, "exponent_item": 2}


def assert_stays_off(run, **attendance):
    with pytest.raises(InstrumentError, match=r"its output o|regulates neither"):
        run.start(**attendance)
    assert run.world.faults.struck
    assert run.world.abuses == []  # the simulator notes an output that comes on again
    assert not run.world.live


def messages_of(run, first, last):
    """The bench's count of messages, from one reading to another."""
    counts = []
    run.start(listener=Hooks(lambda n: counts.append(run.world.faults.messages)))
    return range(counts[first - 1], counts[last - 1] + 1)


def test_stby_as_a_reading_of_1000_v_ends_stops_the_run_and_resume_asks_again(lab):
    run = sweep(lab, physics=fault("calibrator", "standby", after_readings=16), **KILOVOLT)
    assert_stays_off(run)
    assert run.readings["status"].tolist()[-4:] == ["unfinished"] * 4
    person = Person(run)
    run.resume(operator=person)
    assert ("hazard", False) in person.met
    assert abs(run.error) < run.result["U"]


def test_stby_at_any_message_of_two_ac_dc_steps_is_never_followed_by_oper(lab):
    for message in messages_of(sweep(lab, **KILOVOLT), 14, 18):
        physics = fault("calibrator", "standby", after_messages=message)
        assert_stays_off(sweep(lab, physics=physics, **KILOVOLT))


@pytest.mark.parametrize(
    "model", ["keithley-6221", "keithley-2400", "fluke-5700a", "keysight-e3631a"]
)
def test_a_key_pressed_just_before_the_runs_own_switch_off_is_noticed(lab, tmp_path, model):
    """With the polarity "offset", the run itself switches off and on in every observation."""
    bench = write_bench(tmp_path, "resistance-two-meters", ("keithley-2400", model))
    settings = {"simulation": bench, "polarity": "offset", "observations": 2}
    sound = Rehearsal(lab, settings=settings)
    for message in messages_of(sound, 6, 7):
        run = Rehearsal(
            lab, settings=settings, physics=fault("source", "standby", after_messages=message)
        )
        assert_stays_off(run)


@pytest.mark.parametrize("kind", ["standby", "reset"])
@pytest.mark.parametrize("readings", range(4, 9))
def test_no_reading_with_the_output_off_is_used(lab, kind, readings):
    run = Rehearsal(lab, physics=fault("source", kind, after_readings=readings))
    assert_stays_off(run)
    used = run.readings.query("status == 'ok'")
    assert len(used) == 4 * ((readings - 1) // 4)
    assert (used["value"].abs() > 0.09).all()


def test_one_source_does_not_come_on_after_the_other_has_gone_off(lab):
    run = Rehearsal(lab, "potentiometer", physics=fault("source", "standby", after_messages=0))
    assert_stays_off(run)
    assert not [
        e for e in load_events(run.store, run.run) if (e.subject, e.text) == ("working", "OUTP ON")
    ]


def test_the_on_command_is_not_sent_again_after_a_lost_reply(lab):
    run = Rehearsal(lab)

    def lose_the_reply_and_press_the_key(name, channel, drive, *more):
        set_output(name, channel, drive, *more)
        if drive and not run.world.faults.waiting() and not run.world.faults.struck:
            run.world.faults.add(Fault(instrument="source", kind="timeout", after_commands=0))
            run.world.faults.add(Fault(instrument="source", kind="standby", after_commands=2))

    def watch(*_):
        nonlocal set_output
        set_output, run.world.set_output = run.world.set_output, lose_the_reply_and_press_the_key

    set_output, listener = None, Hooks()
    listener.started = watch
    assert_stays_off(run, listener=listener)


def test_an_output_switched_on_while_it_should_be_off_stops_the_run(lab):
    run = Rehearsal(
        lab, settings={"polarity": "offset"}, physics=fault("source", "operate", after_readings=7)
    )
    with pytest.raises(InstrumentError, match="has its output on, though it was switched off"):
        run.start()
    assert run.readings["status"].tolist() == ["ok"] * 6 + ["unfinished"]
    assert not run.world.live


def test_a_method_that_never_waits_still_has_a_check_on_each_side_of_a_reading(lab, monkeypatch):
    def hasty(self, run):
        plan = self.plan()

        def take():
            for sign, role in ((1, "meter_n"), (1, "meter_x"), (-1, "meter_x")):
                run.connect_meter(role)
                run.apply("source", plan.drives["source"][0].signed(sign))
                run.measure("U", role, plan.meters[role][0], polarity=sign)

        run.observe("1", take)
        raise KeyboardInterrupt

    monkeypatch.setattr(DirectComparison, "acquire", hasty)
    run = Rehearsal(lab)
    with pytest.raises(KeyboardInterrupt):
        run.start()
    marks = {":READ?": "R", ":STAT:MEAS:COND?": "s", "ROUT:CLOS? (@101:120)": "r"}
    marks |= dict.fromkeys(("ROUT:OPEN (@101)", ":SOUR:CURR -0.001", "OUTP OFF"), "|")
    story = "".join(marks.get(event.text, "") for event in load_events(run.store, run.run))
    assert story.count("srRsr|") == story.count("R") == 3
