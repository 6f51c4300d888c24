"""Thermometers that the runner reads for any method. The benches and typed entries are made up."""

import pandas as pd
import pytest
from support.benches import Person, Rehearsal, fault, write_bench

from calbench.errors import BadInputError, InstrumentError, MeasurementError, StoppedError
from calbench.lab.probes import THERMOMETER_ROLES, Probe
from calbench.methods.acdc.sweep import Sweep
from calbench.methods.resistance.direct.method import DirectComparison
from calbench.runner.bench_run import BenchRun
from calbench.web.live_run import LiveRun
from calbench.web.reading_figures import reading_figures
from calbench.workflows.runs.planning import plan_run
from calbench.workflows.runs.preparing import prepare
from calbench.workflows.simulated.served import serve_bench
from calbench.workflows.studies.sweeps.loading import study_runs

DEWK = 'model = "fluke-1620a"\naddress = "ASRL9::INSTR"'
DMM = 'model = "keysight-34401a"\naddress = "GPIB0::29::INSTR"'
GLASS = 'model = "thermometer"'
PT100 = 'probe = { within = "20 mK" }'
SHARED = ('model = "keithley-2182a"', 'model = "keysight-34401a"')


@pytest.fixture
def rehearsal(lab, tmp_path):
    """A shipped bench with one more role, and perhaps one more instrument, named `room`."""

    def make(bench, instrument, role='"room"', *changes, procedure="direct-comparison", **more):
        added = f"[instruments.room]\n{instrument}\n" if instrument else ""
        path = write_bench(
            tmp_path, bench, ("[roles]", f"{added}[roles]\nthermometer = {role}"), *changes
        )
        physics = more.pop("physics", {})
        return Rehearsal(lab, procedure, {"simulation": path} | more, physics)

    return make


def shipped(lab, bench="resistance-thermometer", observations=4, **physics):
    settings = {"simulation": bench, "observations": observations}
    return Rehearsal(lab, settings=settings, physics=physics)


def planned(run):
    return plan_run(prepare(run.lab, run.procedure, sim=True, settings=run.settings))


def names(run, observation="2"):
    return list(run.readings.query("observation == @observation and status == 'ok'")["name"])


def test_a_1620a_is_read_before_and_after_and_follows_a_moving_room(lab):
    room = {"temperature": 21, "drift": "0.5 K/min", "cycle": 0, "humidity": "40 %"}
    run = shipped(lab, observations=11, room=room, off=["thermometer"]).start()
    assert names(run) == ["T", "RH", "U_N", "U_X", "U_X", "U_N", "T", "RH"]
    read = run.readings.query("name == 'T'")
    true = 21 + (read["time"] - run.simulation.clock.start) / 120
    assert list(read["value"]) == pytest.approx(list(true), abs=0.04)
    assert {*read["role"], *read["function"], *read["unit"]} == {
        "thermometer",
        "temperature",
        "degC",
    }
    assert run.readings.query("name == 'RH'")["value"].iloc[0] == pytest.approx(0.4, abs=0.01)
    assert not run.rejected
    assert run.warnings == {"no-alpha"}  # its standard is certified at 23 °C


def test_a_room_that_stands_still_is_no_frozen_meter(lab):
    run = shipped(lab, observations=11, room={"cycle": 0}, thermometers={"room": {"noise": 0}})
    assert run.start().readings.query("name == 'T'")["value"].nunique() == 1
    assert not run.warnings


def test_platinum_probes_are_stored_in_ohms_and_show_their_own_wells(lab):
    room = {"temperature": 23, "drift": "6 K/h", "cycle": 0}
    run = shipped(lab, "resistance-platinum", room=room, only=[]).start()
    for name, r0, lag in (("T_standard", 100.012, 600), ("T_item", 99.987, 180)):
        read = run.readings[run.readings["name"] == name]
        true = 23 + (read["time"] - run.simulation.clock.start - lag) / 600
        assert [*map(Probe(r0=r0).celsius, read["value"])] == pytest.approx([*true], abs=1e-3)
        assert (len(read), *read["function"].unique()) == (8, "resistance")


def test_the_method_never_meets_a_thermometer_even_when_resumed(lab, monkeypatch):
    met, acquire = set(), DirectComparison.acquire

    def spying(self, run):
        observe = run.observe

        def watched(key, take, fault):
            records = observe(key, take, fault=lambda own: met.update(r.role for r in own))
            met.update(record.role for record in records)

        run.observe = watched
        acquire(self, run)

    monkeypatch.setattr(DirectComparison, "acquire", spying)
    run = shipped(lab, room={"temperature": 22, "resumed_temperature": 26, "cycle": 0})
    with pytest.raises(StoppedError):
        run.start(listener=run.stopping_after(19))
    by_observation = run.resume().readings.query("name == 'T' and status == 'ok'")
    assert list(by_observation["value"].round()) == [22] * 4 + [26] * 4
    assert met == {"meter_n", "meter_x"}


def test_a_sweep_is_handed_the_very_table_that_it_would_get_without(lab, rehearsal, monkeypatch):
    tables, evaluate = [], Sweep.evaluate
    monkeypatch.setattr(Sweep, "evaluate", lambda s, t: tables.append(t) or evaluate(s, t))
    keys = {"voltages": "1 V", "frequencies": "1 kHz", "cycles": 4}
    Rehearsal(lab, "ac-dc-transfer", keys).start()
    run = rehearsal("ac-dc", DEWK, procedure="ac-dc-transfer", **keys).start()
    plain, beside = (table.drop(columns=["time", "value", "raw", "level"]) for table in tables)
    pd.testing.assert_frame_equal(plain, beside)
    assert study_runs(run.store, [run.run.id]).studies


def test_whole_number_tags_stay_whole(rehearsal, monkeypatch):
    measure, tables, evaluate = BenchRun.measure, [], DirectComparison.evaluate
    monkeypatch.setattr(BenchRun, "measure", lambda *a, **k: measure(*a, **k, tags={"n": 3}))
    monkeypatch.setattr(
        DirectComparison, "evaluate", lambda s, t: tables.append(t) or evaluate(s, t)
    )
    rehearsal("resistance", DEWK, observations=2).start()
    assert tables[0]["n"].dtype == "int64"


def test_a_slow_source_is_still_found(lab):
    assert (
        "settling"
        in shipped(lab, observations=11, sources={"source": {"settling": 0.15}}).start().warnings
    )


def test_the_plots_keep_the_room_apart(rehearsal):
    readings = rehearsal("wheatstone", DEWK, procedure="wheatstone").start().readings
    own = reading_figures(readings[~readings["role"].isin(THERMOMETER_ROLES)])
    *first, temperature, humidity = reading_figures(readings)
    assert first == own
    assert (temperature["title"], humidity["title"]) == ("Temperature", "Relative humidity")


def test_the_plan_lists_them_and_knows_their_time(lab):
    plain, plan = (planned(shipped(lab, bench)) for bench in ("resistance", "resistance-platinum"))
    assert "T_item with multimeter" in plan.steps[-1]
    assert "standard's well" in plan.wiring
    assert [(s.function, s.range) for s in plan.meters["thermometer_item"]] == [("resistance", 100)]
    spans = [
        shipped(lab, bench).start().readings["time"].agg(lambda t: t.max() - t.min())
        for bench in ("resistance", "resistance-platinum")
    ]
    assert plan.duration - plain.duration == pytest.approx(spans[1] - spans[0], rel=0.25)


def test_a_range_whose_current_would_heat_the_probe_is_passed_over(rehearsal):
    role = f'{{ instrument = "room", {PT100} }}'
    run = rehearsal("resistance", DMM.replace("34401a", "34420a"), role)
    assert planned(run).meters["thermometer"][0].range == 1000


def test_a_programmable_thermometer_leaves_the_pace_to_the_person(rehearsal):
    run = rehearsal("resistance-manual", DEWK, procedure="direct-comparison-manual")
    assert planned(run).paced_by_hand


@pytest.mark.parametrize(
    ("bench", "physics", "message"),
    [
        ("thermometer", fault("room", "timeout", after_commands=22, times="always"), "room"),
        ("thermometer", fault("room", "frozen", after_readings=3, times="always"), "old reading"),
        ("platinum", fault("multimeter", "overload", after_readings=6, times=3), "probe open"),
        ("platinum", fault("multimeter", "spike", after_readings=6, size=-1.08), "not between"),
    ],
)
def test_a_silent_or_open_thermometer_stops_the_run_safely(lab, bench, physics, message):
    run = shipped(lab, f"resistance-{bench}", **physics)
    with pytest.raises(InstrumentError, match=message):
        run.start()
    assert not run.world.live
    assert run.resume().run.status == "complete"
    assert len(names(run)) == 8


def test_a_missing_sensor_stops_the_run_before_any_reading(lab):
    run = shipped(lab, roles={"thermometer": {"open": True}})
    with pytest.raises(InstrumentError, match="no sensor on channel 1"):
        run.start()
    assert run.readings.empty


def test_a_bad_contact_at_a_probe_has_the_observation_made_again(lab):
    run = shipped(lab, "resistance-platinum", **fault("multimeter", "spike", after_readings=6))
    [(observation, reason)] = run.start().rejected
    assert (observation, "T_standard" in reason) == ("2", True)


def test_a_shared_meter_never_puts_its_current_on_the_live_circuit(rehearsal):
    role = f'{{ instrument = "nanovoltmeter", route = 103, {PT100} }}'
    run, states = rehearsal("resistance", "", role, SHARED, observations=4), set()

    class Watching(Person):
        def ask(self, prompt):
            world = run.world
            world.circuit.after_change = lambda at: states.add(
                (world.meters["nanovoltmeter"].input(1).function, *world.connections.closed)
            )
            return super().ask(prompt)

    run.start(operator=(person := Watching(run)))
    assert {state for state in states if state[0] == "resistance"} == {("resistance", 103)}
    assert names(run) == ["T", "U_N", "U_X", "U_X", "U_N", "T"]
    assert (person.kinds, run.world.abuses, run.rejected) == (["wiring"], [], [])
    assert abs(run.error) < run.result["U"]


def test_sharing_the_ohmmeter_does_not_turn_slow_settling_into_a_bias(lab, rehearsal):
    """Both resistors read low after a move. N X X N cancels that, and must go on doing so."""
    slow = {"capacitance": "1.6 mF"}
    physics = {"only": [], "resistors": {"standard": slow, "item": slow}}
    keys = {"observations": 21, "nplc": 10, "settling": 0.9, "physics": physics}
    role = f'{{ instrument = "multimeter", route = [103, 203], {PT100} }}'
    run = rehearsal("substitution", "", role, procedure="substitution", **keys).start()
    read = run.readings.query("observation == '5'")
    assert list(read["name"]) == ["T", "R_N", "R_X", "R_X", "R_N", "T"]
    _, n_first, _, x_second, n_last, _ = read["value"]
    assert abs(n_first - x_second) < 0.01 * abs(n_first - n_last)
    assert Probe().celsius(read["value"].iloc[0]) == pytest.approx(23, abs=1e-3)
    assert not run.world.abuses


def test_a_meter_that_hands_have_connected_is_not_also_switched_to_the_probe(rehearsal):
    role = f'{{ instrument = "multimeter", route = [103, 203], {PT100} }}'
    other = ("[wiring.resistor]", "[wiring.other]")
    with pytest.raises(MeasurementError, match="connected by hand"):
        rehearsal("substitution", "", role, other, procedure="substitution").start()


def on(instrument, more=""):
    return f'{{ instrument = "{instrument}", {more}{PT100} }}'


@pytest.mark.parametrize(
    ("bench", "instrument", "role", "changes", "message"),
    [
        ("resistance-two-meters", "", on("left"), [], "sources would go off"),
        ("resistance", "", on("nanovoltmeter"), [SHARED], "sources would go off"),
        ("resistance", "", on("nanovoltmeter", "route = 103, "), [], "neither temperature nor"),
        ("resistance", DMM, '"room"', [], "needs a platinum probe"),
        ("resistance", DMM, on("room", "route = 103, "), [], "another module"),
        ("resistance", DEWK.replace("1620a", "1502a"), '"room"', [], "leaves out its probe"),
        ("resistance", GLASS, '{ instrument = "room", probe = { r0 = 25 } }', [], "take r0"),
        ("resistance", GLASS, '"room"\nthermometer_item = "room"', [], "name it once"),
        ("resistance", "", '"source"', [], "needs a meter"),
    ],
)
def test_the_plan_refuses_what_cannot_work(rehearsal, bench, instrument, role, changes, message):
    with pytest.raises(BadInputError, match=rf"roles\.thermometer: .*{message}"):
        planned(rehearsal(bench, instrument, role, *changes))


def test_a_meter_at_a_hazardous_voltage_is_not_shared(rehearsal):
    role = on("nanovoltmeter", "route = 103, ")
    with pytest.raises(BadInputError, match="Only one relay"):
        planned(rehearsal("resistance", "", role, SHARED, compliance="100 V"))


class Typist:
    """Gives these answers at the thermometer's prompts."""

    def __init__(self, *answers):
        self.answers, self.queries = list(answers), []

    def ask(self, prompt):
        self.queries += [prompt.text] * (prompt.kind == "query")
        return self.answers.pop(0) if prompt.typed else ""


def typed(run):
    return [(r.value, r.status) for r in run.readings.query("name == 'T'").itertuples()]


def test_a_typed_temperature_is_queried_when_it_is_unlikely(rehearsal):
    typist = Typist("234", "23,4", "73.4 °F", "73.4", "fix 23.5 °C", "25.3", "")
    run = rehearsal("resistance", GLASS, observations=3).start(operator=typist)
    assert typed(run) == [
        (234, "corrected"),
        (23.4, "ok"),
        (73.4, "corrected"),
        (23.5, "ok"),
        (25.3, "ok"),
    ]
    assert "15 °C to 30 °C was expected" in typist.queries[0]
    assert "the last reading was 23.5 °C" in typist.queries[2]


def test_an_impossible_temperature_is_not_used_even_if_it_is_kept(rehearsal):
    run = rehearsal("resistance", GLASS)
    with pytest.raises(InstrumentError, match="234 °C for T"):
        run.start(operator=Typist("234", ""))
    assert typed(run) == [(234, "unfinished")]


def test_fix_reaches_the_last_entry_and_a_voltage_never_becomes_the_temperature(rehearsal):
    class Fixing(Person):
        def ask(self, prompt):
            count = self.kinds.count("reading")
            answer = super().ask(prompt)
            return (
                {0: "23.6", 1: "fix 2.4", 2: "fix 23.1"}.get(count, answer) if prompt.typed else ""
            )

    run = rehearsal(
        "resistance-manual", GLASS, procedure="direct-comparison-manual", observations=1
    )
    assert typed(run.start(operator=Fixing(run))) == [(23.6, "corrected"), (23.1, "ok")]
    assert not run.world.abuses


def test_simulated_hands_read_it_once_and_mend_their_slip(rehearsal):
    physics = fault("room", "slip", after_readings=1) | {
        "room": {"temperature": 21.7},
        "only": ["quantisation"],
    }
    run = rehearsal("resistance", GLASS, observations=2, physics=physics).start()
    assert typed(run) == [(21.7, "ok"), (27.1, "corrected"), (21.7, "ok")]


def test_a_method_with_a_thermometer_role_of_its_own_keeps_it(lab, monkeypatch):
    monkeypatch.setattr(DirectComparison, "optional_roles", {"thermometer": "meter"})
    assert names(shipped(lab).start()) == ["U_N", "U_X", "U_X", "U_N"]


def test_a_fix_of_a_rejected_attempt_does_not_join_the_next_one(rehearsal):
    physics = fault("nanovoltmeter", "panel", setting="integration", after_readings=2)
    run = rehearsal("resistance", GLASS, observations=1, physics=physics)
    run.start(operator=Typist("23.4", "fix 23.3", "23.5"))
    assert typed(run) == [(23.4, "rejected"), (23.5, "ok")]


def test_the_live_screen_shows_degrees_and_percent(lab):
    def latest(bench):
        run = shipped(lab, bench, observations=1, only=[], room={"cycle": 0})
        live = LiveRun(None, planned(run), by_person=False)
        run.start(listener=live)
        return dict(live.to_json()["latest"])

    assert latest("resistance-thermometer").items() >= {("T", "23 °C"), ("RH", "45 %")}
    assert latest("resistance-platinum")["T_item"] == "23.000 °C"


def test_a_served_bench_is_checked_and_measures(lab, calbench, tmp_path):
    out, keys = tmp_path / "served.toml", ("--set", "observations=1", "--set", "settling=0.2")
    with serve_bench(lab, "resistance-thermometer", out=out):
        assert calbench("check", out).status == 0
        document = calbench(
            "run", "direct-comparison", "--bench", out, "--yes", "--json", *keys
        ).json
    read = calbench("readings", document["run"], "--json").json
    assert len([row for row in read if row["role"] in THERMOMETER_ROLES]) == 4
