"""The runner's guards on sources, routes and dials, one at a time."""

import tempfile
from dataclasses import replace

import pytest
from support.benches import Hooks, Person, Rehearsal, fault, write_bench
from support.simulated import bench_of, session, simulated
from support.steps import follow
from support.sweeps import sweep

from calbench.drivers.hand import HandSource
from calbench.drivers.keithley import Keithley6221
from calbench.drivers.keysight_3458 import Keysight3458
from calbench.errors import (
    BadInputError,
    InstrumentError,
    MeasurementError,
    StoppedError,
    UnsafeError,
)
from calbench.lab.bench import Hazard
from calbench.methods import Plan
from calbench.methods.acdc.transfer import Transfer
from calbench.methods.resistance.direct.method import DirectComparison
from calbench.methods.resistance.potentiometer import Potentiometer
from calbench.ports import Drive, MeterSetting
from calbench.runner import Listener, Station, Surroundings
from calbench.runner.hazard import hazardous, highest_voltage
from calbench.simulation.settings import Fault

MILLIAMPERE = Drive("dc_current", 1e-3, limit=5)
IDLE = {"second": "keithley-6221", "third": "keithley-6221"}


class Outputs(Listener):
    def __init__(self):
        self.told = []

    def output(self, instrument, drive):
        self.told.append((instrument, drive))


def station_of(simulation, names, exclusive=False):
    given = Surroundings(
        lambda: simulation.manager,
        simulation.clock,
        simulation.operator,
        listener=Outputs(),
        exclusive=exclusive,
    )
    return Station(simulation.world.bench, simulation.world.setup.datasheets, names, given)


def leave_on(simulation, name):
    with session(simulation, name) as source:
        source.write(":SOUR:CURR 1E-3;:OUTP ON")
    assert simulation.world.is_on(name)


def test_a_source_left_on_goes_off_though_another_instrument_does_not_answer():
    simulation = simulated(
        bench_of(), **fault("meter", "timeout", after_commands=0, times="always")
    )
    leave_on(simulation, "source")
    with pytest.raises(InstrumentError, match="meter"), station_of(simulation, ["meter", "source"]):
        pass
    assert not simulation.world.live


def test_every_idle_source_goes_off():
    simulation = simulated(bench_of(**IDLE))
    for name in IDLE:
        leave_on(simulation, name)
    with station_of(simulation, ["source"]) as station:
        station.switch_off_idle()
        assert not any(map(simulation.world.is_on, IDLE))


def test_a_programmable_source_is_confirmed_off_before_a_person_is_asked():
    bench = bench_of(second="keithley-6221")
    del bench["instruments"]["second"]["address"]
    with station_of(simulated(bench), ["second", "source"]) as station:
        station.make_safe()
    assert station.surroundings.listener.told == [("source", None), ("second", None)]


def test_the_listener_hears_which_source_is_on_and_at_what():
    with station_of(simulated(bench_of()), ["source"]) as station:
        station.apply("source", MILLIAMPERE)
        station.apply("source", MILLIAMPERE)
    assert station.surroundings.listener.told == [("source", MILLIAMPERE), ("source", None)]


def test_ctrl_c_while_the_sources_are_told_to_go_off_leaves_none_on(monkeypatch):
    def interrupted(self):
        raise KeyboardInterrupt

    simulation = simulated(bench_of(**IDLE))
    with station_of(simulation, ["source", *IDLE]) as station:
        for name in IDLE:
            leave_on(simulation, name)
        monkeypatch.setattr(Keithley6221, "cut", interrupted)
        station.make_safe()
        assert not any(map(simulation.world.is_on, IDLE))


def test_after_a_stop_a_source_is_confirmed_off_despite_a_lost_reply_and_stays_off():
    simulation = simulated(bench_of())
    with station_of(simulation, ["source"]) as station:
        station.apply("source", MILLIAMPERE)
        station.surroundings.control.stop()
        simulation.world.faults.add(Fault(instrument="source", kind="timeout", after_commands=0))
        station.make_safe()
        with pytest.raises(StoppedError):
            station.apply("source", MILLIAMPERE)
        assert not simulation.world.live


def test_a_source_that_is_not_confirmed_off_is_reported_once():
    simulation = simulated(bench_of(), **fault("source", "stuck", times="always"))
    with station_of(simulation, ["source"]) as station:
        leave_on(simulation, "source")
        with pytest.raises(UnsafeError, match="source is not confirmed off"):
            station.make_safe()


def test_an_instrument_serves_one_run_at_a_time(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    simulation = simulated(bench_of())
    first, second, third = (station_of(simulation, ["source"], exclusive=True) for _ in range(3))
    with first:
        first.apply("source", MILLIAMPERE)
        with pytest.raises(InstrumentError, match=r"source \(GPIB0::1::INSTR\) is in use"), second:
            pass
        assert simulation.world.live
    with third:
        assert "6221" in third.identities["source"]


def test_a_method_may_switch_one_source_off_and_keep_the_other_on(lab):
    rehearsal, seen = Rehearsal(lab, "potentiometer"), []

    def steps(run, plan):
        run.set_decade("decade", 100)
        for role, drives in plan.drives.items():
            run.apply(role, drives[0])
        for role in ("working_source", None):
            run.standby(role)
            seen.append([rehearsal.world.is_on(name) for name in ("source", "working")])

    follow(rehearsal.start, steps, Potentiometer)
    assert seen == [[True, False], [False, False]]


def test_the_largest_drive_of_a_plan_is_allowed_wherever_it_stands(lab, monkeypatch):
    plan, rehearsal = DirectComparison.plan, Rehearsal(lab)
    drives = {"source": [MILLIAMPERE.signed(-1), replace(MILLIAMPERE, level=1e-4)]}
    monkeypatch.setattr(DirectComparison, "plan", lambda self: replace(plan(self), drives=drives))

    def steps(run, plan):
        run.apply("source", MILLIAMPERE)
        assert rehearsal.world.live

    follow(rehearsal.start, steps)


def test_a_function_that_is_not_in_the_plan_is_not_applied(lab):
    rehearsal = Rehearsal(lab, settings={"simulation": "resistance-two-meters"})
    with pytest.raises(MeasurementError, match="more than the plan allows"):
        follow(rehearsal.start, lambda run, plan: run.apply("source", Drive("dc_voltage", 0.5)))


def test_a_stop_cuts_a_settling_time_short(lab):
    rehearsal, listener, began = Rehearsal(lab, settings={"settling": "600 s"}), Hooks(), []

    def stop(seconds):
        began.append(rehearsal.world.time)
        rehearsal.control.stop()

    listener.waiting = stop
    with pytest.raises(StoppedError):
        rehearsal.start(listener=listener)
    assert rehearsal.world.time - began[0] < 10


def test_a_current_without_a_compliance_is_hazardous():
    assert hazardous(Drive("dc_current", 1e-6), Hazard())


@pytest.mark.parametrize(
    ("drives", "words"),
    [
        ([Drive("dc_voltage", 70)], None),
        ([Drive("ac_voltage", 40, 50), Drive("dc_voltage", -100)], "100 V"),
        ([Drive("dc_voltage", 100), Drive("dc_current", 1e-3)], "the source's full compliance"),
    ],
)
def test_the_highest_hazardous_voltage_of_a_plan(drives, words):
    assert highest_voltage(Plan([], 1, 1.0, {"source": drives}, {}, ""), Hazard()) == words


def test_consent_is_asked_for_the_voltage_that_will_come(lab):
    rehearsal, asked = Rehearsal(lab, settings={"observations": 1, "compliance": "80 V"}), []
    person = Person(rehearsal)
    person.ask = lambda prompt: asked.append(prompt.text) or ""
    rehearsal.start(operator=person)
    assert "up to 80 V" in asked[-1]


def test_the_sources_are_off_while_a_person_dials_a_decade_box(lab, tmp_path):
    box = ('model = "iet-prs-200"\naddress = "GPIB0::4::INSTR"', 'model = "iet-prs-200"')
    settings = {"simulation": write_bench(tmp_path, "potentiometer", box)}
    rehearsal = Rehearsal(lab, "potentiometer", settings)
    person = Person(rehearsal)

    def steps(run, plan):
        run.connect("resistor", "standard", "")
        for resistance in (100, 100, 200):
            run.apply("source", plan.drives["source"][0])
            run.set_decade("decade", resistance)

    follow(rehearsal.start, steps, Potentiometer, operator=person)
    assert person.met == [("wiring", False), ("setting", False), ("setting", False)]


@pytest.mark.parametrize(("how", "live"), [({}, False), ({"live": True}, True)])
def test_a_switch_moves_under_load_only_if_the_method_says_that_it_may(lab, how, live):
    rehearsal = Rehearsal(lab, "potentiometer")

    def steps(run, plan):
        run.apply("source", plan.drives["source"][0])
        run.connect("resistor", "item", "", **how)
        assert rehearsal.world.live is live

    follow(rehearsal.start, steps, Potentiometer)


def test_a_source_behind_the_switch_stays_on_when_its_level_changes(lab, tmp_path):
    routed = ('source = "source"', 'source = { instrument = "source", route = 201 }')
    rehearsal = Rehearsal(lab, settings={"simulation": write_bench(tmp_path, "resistance", routed)})
    listener = Outputs()

    def steps(run, plan):
        listener.told.clear()
        for sign in (1, -1):
            run.apply("source", MILLIAMPERE.signed(sign))

    follow(rehearsal.start, steps, listener=listener)
    assert [drive and drive.level for _, drive in listener.told] == [1e-3, -1e-3, None]


def test_a_person_is_told_which_way_round_to_connect_a_supply(lab):
    rehearsal, asked = Rehearsal(lab, "direct-comparison-manual"), []
    person = Person(rehearsal)
    person.ask = lambda prompt: asked.append(prompt.text) or ""

    def steps(run, plan):
        for sign in (1, -1):
            run.apply("source", plan.drives["source"][0].signed(sign))

    follow(rehearsal.start, steps, operator=person)
    assert [text for text in asked if text.startswith("Connect the leads")] == [
        "Connect the leads of supply as in the wiring diagram (forward).",
        "Connect the leads of supply the other way round (reverse).",
    ]


def test_nothing_comes_on_after_a_stop_that_came_before_the_first_output():
    simulation = simulated(bench_of())
    with station_of(simulation, ["source"]) as station:
        station.surroundings.control.stop()
        with pytest.raises(StoppedError):
            station.apply("source", MILLIAMPERE)
        assert not simulation.world.live


def test_an_instrument_worked_by_hand_does_not_hide_two_others_at_one_address(lab, tmp_path):
    changes = ('address = "GPIB0::24::INSTR"', ""), ("GPIB0::23", "GPIB::22")
    bench = write_bench(tmp_path, "resistance-two-meters", *changes)
    with pytest.raises(BadInputError, match="left and right have the same address"):
        Rehearsal(lab, settings={"simulation": bench}).start()


@pytest.mark.parametrize(("stated", "told"), [(0, 1000), (50, 50)])
def test_an_ac_meter_is_told_the_one_frequency_that_is_on(lab, monkeypatch, stated, told):
    settings, configure = [], Keysight3458.configure
    monkeypatch.setattr(
        Keysight3458, "configure", lambda m, s: settings.append(s) or configure(m, s)
    )

    def steps(run, plan):
        def take():
            run.measure("U", "meter_standard", MeterSetting("ac_voltage", 10))
            run.apply("source", Drive("ac_voltage", 2, 1000))
            run.apply("dc_source", Drive("dc_voltage", 2))
            run.measure("U", "meter_standard", MeterSetting("dc_voltage", 10))
            run.measure("U", "meter_standard", MeterSetting("ac_voltage", 10, frequency=stated))

        run.observe("1", take)

    follow(sweep(lab, simulation="ac-dc-two-sources").start, steps, Transfer)
    # The first is the planned DC setting, which the meter gets before anything is on.
    assert [setting.frequency for setting in settings] == [0, 0, 0, told]


def test_a_live_source_is_checked_even_if_it_cannot_be_watched_while_off(monkeypatch):
    def tripped(self):
        raise InstrumentError("It has tripped.")

    bench = bench_of()
    del bench["instruments"]["source"]["address"]
    with station_of(simulated(bench), ["source"]) as station:
        station.apply("source", MILLIAMPERE)
        monkeypatch.setattr(HandSource, "check", tripped)
        with pytest.raises(InstrumentError, match="tripped"):
            station.check()


@pytest.mark.parametrize("adapters", [[], ["PRLGX-ASRL0::3::INTFC"]])
def test_an_idle_source_is_let_go_of_unless_its_adapter_stays_connected(
    tmp_path, monkeypatch, adapters
):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    bench = bench_of(**IDLE) | {"adapters": adapters}
    bench["instruments"]["source"]["address"] = "GPIB1::1::INSTR"
    simulation = simulated(bench)
    first, other = (station_of(simulation, [n], exclusive=True) for n in ("source", "second"))
    heard = []
    first.surroundings.listener.warning = heard.append
    with first:
        first.switch_off_idle()
        problem = other.open()["second"]
        other.release()
    assert heard == []
    assert problem.startswith("The adapter of second") if adapters else problem == ""


def test_closing_one_sources_route_leaves_the_other_source_on(lab, tmp_path):
    routed = ('= "working"', '= { instrument = "working", route = 201 }')
    settings = {"simulation": write_bench(tmp_path, "potentiometer", routed)}
    rehearsal = Rehearsal(lab, "potentiometer", settings)

    def steps(run, plan):
        run.set_decade("decade", 100)
        for role in ("source", "working_source"):
            run.apply(role, plan.drives[role][0])
        assert rehearsal.world.is_on("source")
        assert rehearsal.world.is_on("working")

    follow(rehearsal.start, steps, Potentiometer)
