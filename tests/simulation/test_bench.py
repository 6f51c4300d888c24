import gc
import threading
import weakref

import pytest
from support.simulated import bench_of, session, setup_of, simulated

from calbench.errors import BadInputError, StoppedError
from calbench.ports import (
    Connect,
    Drive,
    MeterSetting,
    Prompt,
    ReadDisplay,
    SetDecade,
    SetOutput,
    TurnKnob,
)
from calbench.simulation import VirtualClock, simulate

ON = Prompt("setting", "on", SetOutput("supply", Drive("dc_voltage", 5.7)))
TO_STANDARD = Prompt("rewiring", "move", Connect("leads:multimeter:1", "meter_n"))
READ = Prompt("reading", "read", ReadDisplay("multimeter", MeterSetting("dc_voltage", 4)))
BY_HAND = {"only": ["quantisation"], "standard": 240, "item": 330}


def readings(bench, level=1e-3):
    session(bench, "source").write(f"SOUR:CURR:RANG 2e-3;:SOUR:CURR {level};:OUTP ON")
    bench.clock.sleep(1)
    meter = session(bench, "nanovoltmeter")
    return [float(meter.query("READ?")) for _ in range(5)]


def test_the_same_seed_gives_the_same_readings_whenever_it_is_run():
    setup = setup_of("resistance-two-channel")
    first = readings(simulate(setup, seed=7))
    assert readings(simulate(setup, seed=7, start=12345.678)) == first
    assert not set(readings(simulate(setup, seed=8))) & set(first)


def test_a_resumed_bench_has_the_same_hidden_errors_and_fresh_noise():
    def resumed(segment, **keys):
        setup = setup_of("resistance-two-channel", **keys)
        return simulate(setup, seed=7, start=1000.0, elapsed=60.0, segment=segment)

    assert resumed(1).clock.now() == 1060.0
    assert readings(resumed(1)) != readings(resumed(0))
    quiet = {"off": ["noise", "wander"]}
    assert readings(resumed(1, **quiet)) == readings(resumed(0, **quiet))


def test_two_benches_in_one_process_do_not_mix():
    one, other = (simulated("resistance-two-channel", only=[]) for _ in range(2))
    assert readings(one, 1e-3) == [-0.1] * 5  # both LO leads are at the link
    assert (other.world.is_on("source"), other.world.time) == (False, 0)
    assert readings(other, -2e-4) == [0.02] * 5
    other.close()
    assert float(session(one, "nanovoltmeter").query("READ?")) == -0.1


def test_a_closed_bench_leaves_nothing_behind():
    bench = simulated("resistance-two-channel")
    readings(bench)
    left = [weakref.ref(part) for part in (bench.world, bench.manager, bench.manager.visalib)]
    bench.close()
    del bench
    gc.collect()
    assert [reference() for reference in left] == [None] * 3


def test_a_sleep_stops_where_it_is_interrupted():
    clock = VirtualClock(100.0, speed=50.0)
    clock.sleep(3600, lambda: clock.elapsed >= 2)
    assert clock.now() == pytest.approx(102.0)
    clock.speed = None
    clock.sleep(3600, lambda: True)
    assert clock.now() == pytest.approx(102.0)


def test_the_speed_can_be_changed_in_mid_sleep():
    clock, asleep = VirtualClock(0.0, speed=1.0), threading.Event()
    sleeper = threading.Thread(target=clock.sleep, args=(1e6, asleep.set), daemon=True)
    sleeper.start()
    asleep.wait(30)
    clock.speed = None
    sleeper.join(30)
    assert clock.now() == 1e6


def test_simulated_hands_do_what_is_asked_and_take_their_time():
    bench = simulated("resistance-manual", **BY_HAND)
    assert [bench.operator.ask(p) for p in (TO_STANDARD, ON, READ)] == ["", "", "2.4000 V"]
    too_fine = ReadDisplay("multimeter", MeterSetting("dc_voltage", 0.4))
    assert bench.operator.ask(Prompt("reading", "", too_fine)) == "OL"
    bench.operator.ask(Prompt("setting", "", SetOutput("supply", None)))
    assert bench.operator.ask(Prompt("reading", "", too_fine)) == "0.00 mV"
    assert 10 < bench.world.time < 120
    assert not bench.world.abuses


def test_leads_that_the_bench_does_not_list_can_be_moved_by_hand():
    bench = simulated("resistance-manual", **BY_HAND)
    turn = Prompt("rewiring", "", Connect("polarity:supply", "reverse"))
    assert [bench.operator.ask(p) for p in (TO_STANDARD, turn, ON, READ)][-1] == "-2.4000 V"


def test_touching_a_live_bench_is_recorded():
    table = bench_of()
    table["instruments"] |= {"792": {"model": "fluke-792a"}, "box": {"model": "metrel-ma2125"}}
    table["roles"] |= {"standard": "792", "decade": "box"}
    bench = simulated(table)
    bench.world.set_output("source", 1, Drive("dc_current", 1e-3))
    bench.operator.ask(Prompt("setting", "", SetDecade("box", 240.0)))
    bench.operator.ask(Prompt("knob", "", TurnKnob("792", 7.0)))
    bench.operator.ask(Prompt("rewiring", "", Connect("ring", "second")))
    bench.operator.ask(Prompt("wiring", "wire it"))
    world = bench.world
    assert [abuse.kind for abuse in world.abuses] == ["live_knob", "live_wiring", "live_wiring"]
    assert (world.decade("decade").setting, world.knob("standard")) == (240.0, 7.0)
    assert world.position("ring") == "second"


def test_a_person_sees_the_display_and_the_hands_wait_for_confirmation():
    class Person:
        refuses = False

        def ask(self, prompt):
            if self.refuses:
                raise StoppedError("no")
            return prompt.display.replace(".", ",")

    person = Person()
    bench = simulate(setup_of("resistance-manual", **BY_HAND), seed=1, person=person)
    bench.operator.ask(TO_STANDARD)
    person.refuses = True
    with pytest.raises(StoppedError):
        bench.operator.ask(ON)
    assert not bench.world.live
    person.refuses = False
    assert [bench.operator.ask(p) for p in (ON, READ)] == ["", "2,4000 V"]


def test_a_slip_is_put_right_when_it_is_queried():
    faults = [{"instrument": "multimeter", "kind": "slip"}]
    bench = simulated("resistance-manual", faults=faults, **BY_HAND)
    query = Prompt("query", "sure?")
    answers = [bench.operator.ask(p) for p in (TO_STANDARD, ON, READ, query, READ, query)]
    assert answers[2:] == ["2.0400 V", "2.4000 V", "2.4000 V", ""]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"circuit": "serie"}, "simulation.circuit.*Did you mean series"),
        ({"item_tolerence": 0.1}, "simulation.item_tolerence: unknown key.*item_tolerance"),
        ({"item": "3 V"}, "simulation.item"),
        ({"off": ["nose"]}, r"simulation.off\[1\]"),
        ({"meters": {"source": {}}}, "simulation.meters.source.*nanovoltmeter"),
        ({"roles": {"meter_y": {}}}, "simulation.roles.meter_y"),
        ({"faults": [{"instrument": "dmm", "kind": "late"}]}, r'faults\[1\].*no instrument "dmm"'),
        ({"faults": [{"instrument": "scanner", "kind": "stuck"}]}, "is for a source"),
    ],
)
def test_a_wrong_key_is_named(keys, message):
    with pytest.raises(BadInputError, match=message):
        simulated(**keys)


def test_a_bench_that_cannot_be_simulated_says_why():
    with pytest.raises(BadInputError, match=r"roles\.meter_n: the series circuit needs a meter"):
        simulated(bench_of(meter="keithley-6221"))
    with pytest.raises(BadInputError, match=r"instruments\.source.*ASRL1::INSTR"):
        simulated(bench_of(address="ASRL/dev/ttyUSB{}::INSTR"))
