"""A setting that changes behind the run's back rejects the observation."""

import pytest
from support.benches import Hooks, Person, Rehearsal, fault, write_bench
from support.sweeps import sweep

from calbench.errors import InstrumentError

TEN_KILOHM = {"standard.value": "1 kohm", "standard.U": "5 mohm", "item.nominal": "10 kohm"}
TEN_KILOHM |= {"current": "0.1 mA", "simulation": "resistance-two-meters"}
FEW = {"observations": 3}


def assert_made_again(run, observation, words):
    [(key, reason)] = run.rejected
    assert key == observation
    assert words in reason
    assert "rejected" in run.warnings
    assert all(abs(r["value"] - r["truth"]) < r["U"] for r in run.document["results"])
    assert run.world.abuses == []


@pytest.mark.parametrize("readings", [2, 3, 4])
def test_a_34401a_that_is_reset_does_not_go_on_with_its_10_megohm_input(lab, readings):
    run = Rehearsal(
        lab, settings=TEN_KILOHM, physics=fault("right", "reset", after_readings=readings)
    )
    assert_made_again(run.start(), str((readings + 1) // 2), "high input resistance")
    assert run.document["conditions"]["Observations"] == "11"


VOLTS = {
    "keithley-2182a": "range autorange integration filter channel autozero null",
    "keysight-34401a": "function range autorange integration input autozero null",
    "keysight-34420a": "function range autorange integration filter channel",
    "keysight-3458a": "function range autorange integration input autozero null",
    "fluke-5790a": "range autorange filter channel trigger",
}


@pytest.mark.parametrize(
    ("model", "setting"), [(m, s) for m, settings in VOLTS.items() for s in [*settings.split(), ""]]
)
def test_every_setting_of_every_voltmeter_is_read_back(lab, tmp_path, model, setting):
    bench = write_bench(tmp_path, "resistance-two-meters", ("keysight-34401a", model))
    physics = fault("right", "panel" if setting else "reset", setting=setting, after_readings=3)
    run = Rehearsal(lab, settings=FEW | {"simulation": bench}, physics=physics).start()
    assert_made_again(run, "2", "A setting of right was changed")


@pytest.mark.parametrize("model", ["keysight-3458a", "keysight-34420a"])
def test_offset_compensation_is_read_back(lab, tmp_path, model):
    bench = write_bench(tmp_path, "substitution", ("keysight-3458a", model))
    physics = fault("multimeter", "panel", setting="compensation", after_readings=5)
    run = Rehearsal(lab, "substitution", FEW | {"simulation": bench}, physics).start()
    assert_made_again(run, "2", "offset compensation")


@pytest.mark.parametrize(("setting", "words"), [("method", "AC method"), ("band", "AC band")])
def test_the_3458as_ac_settings_are_read_back(lab, setting, words):
    run = sweep(lab, "ac-meter", fault("multimeter", "panel", setting=setting, after_readings=2))
    assert_made_again(run.start(), "2 V 1 kHz cycle 1", words)


def test_the_runs_own_next_setting_does_not_hide_a_change(lab):
    """U_X is read on channel 1, and the run then selects channel 1 itself."""
    physics = fault("nanovoltmeter", "panel", setting="channel", after_readings=6)
    run = Rehearsal(lab, "direct-comparison-two-channel", FEW, physics).start()
    assert_made_again(run, "2", "changed: channel.")


def test_setting_up_again_after_a_timeout_does_not_hide_a_change(lab):
    physics = fault("right", "panel", setting="input", after_readings=2)
    physics["faults"] += fault("right", "timeout", after_readings=3)["faults"]
    run = Rehearsal(lab, settings=TEN_KILOHM, physics=physics)
    assert_made_again(run.start(), "1", "high input resistance")


def test_two_meters_that_are_reset_together_cost_one_observation(lab):
    faults = [{"instrument": n, "kind": "reset", "after_readings": 3} for n in ("left", "right")]
    run = Rehearsal(lab, settings=TEN_KILOHM, physics={"faults": faults}).start()
    assert_made_again(run, "2", "left")
    assert "right" in run.rejected[0][1]


def test_a_meter_that_is_changed_in_every_attempt_stops_even_a_sweep(lab):
    run = sweep(lab, frequencies=[1e3, 1e4])

    def meddle(count):
        run.world.fakes["voltmeter"].receive("AZERO OFF")

    with pytest.raises(InstrumentError, match=r"rejected 3 times: voltmeter .* autozero"):
        run.start(listener=Hooks(meddle))
    assert len(run.rejected) == 3
    assert not run.world.live


def test_a_meter_that_does_not_take_a_setting_is_not_read(lab):
    run = Rehearsal(lab, physics=fault("nanovoltmeter", "panel", setting="filter", times="always"))
    with pytest.raises(InstrumentError, match=r"does not keep the settings.*digital filter"):
        run.start()
    assert run.readings.empty


@pytest.mark.parametrize(
    ("kind", "setting", "words"),
    [
        ("reset", "", "channel 102"),
        ("panel", "open", "channel 102"),
        ("panel", "close", "channel 101"),
    ],
)
def test_a_meters_route_that_changed_is_made_again(lab, kind, setting, words):
    physics = fault("scanner", kind, setting=setting, after_readings=6)
    run = Rehearsal(lab, settings=FEW, physics=physics).start()
    run.world.abuses[:] = [each for each in run.world.abuses if each.kind != "make_before_break"]
    assert_made_again(run, "2", words)


def test_a_channel_that_the_bench_does_not_name_is_watched_too(lab):
    run = Rehearsal(lab, settings=FEW)
    run.start(
        listener=Hooks(lambda n: n == 5 and run.world.fakes["scanner"].receive("ROUT:CLOS (@120)"))
    )
    assert_made_again(run, "2", "channel 120")


def test_consent_to_a_hazard_ends_when_someone_has_changed_a_route(lab):
    physics = fault("scanner", "reset", after_readings=2)
    run = Rehearsal(lab, settings={"observations": 1, "compliance": "80 V"}, physics=physics)
    person = Person(run)
    run.start(operator=person)
    assert person.met == [("wiring", False), ("hazard", False), ("hazard", False)]


def test_a_route_that_cut_a_live_source_off_is_not_closed_again(lab):
    physics = fault("relays", "panel", setting="open", after_readings=6)
    run = sweep(lab, physics=physics, simulation="ac-dc-two-sources", voltages=[100])
    with pytest.raises(InstrumentError, match=r"relays .* channel 202 \(it is open"):
        run.start()
    assert run.world.connections.closed == frozenset()
    assert not run.world.live
    assert len(run.rejected) == 1


@pytest.mark.parametrize(
    ("model", "setting"),
    [
        *(("keithley-6221", each) for each in ("level", "range", "limit", "earth")),
        *(("keithley-2400", each) for each in ("level", "range", "limit")),
        *(("fluke-5700a", each) for each in ("level", "sense", "guard")),
        *(
            (m, each)
            for m in ("keysight-e3631a", "gwinstek-gpd-3303s")
            for each in ("level", "limit")
        ),
    ],
)
def test_a_changed_source_stops_the_run(lab, tmp_path, model, setting):
    bench = write_bench(tmp_path, "resistance-two-meters", ("keithley-2400", model))
    physics = fault("source", "panel", setting=setting, after_readings=5)
    run = Rehearsal(lab, settings={"simulation": bench}, physics=physics)
    with pytest.raises(InstrumentError, match="Did someone use its panel"):
        run.start()
    assert run.readings["status"].tolist() == ["ok"] * 4 + ["unfinished"]


def test_a_decade_box_that_lost_its_setting_is_told_again(lab):
    run = sweep(lab, "ac-dc-null", cycles=3)

    def cut_power(progress):
        if progress.done == 4:
            run.world.fakes["decade"].power_cycle()

    hooks = Hooks()
    hooks.progress = cut_power
    assert run.start(listener=hooks).rejected == []


OWN_METER = """
name = "Acme 100"
kind = "meter"
driver = "scpi-meter"
identity = "ACME,DMM100"
[functions.dc_voltage]
every_range = { accuracy = { digits = 3 } }
ranges = [{ range = "200 mV", resolution = "1 µV" }, { range = "2 V", resolution = "10 µV" }]
[scpi.functions.dc_voltage]
select = ["CONF:VOLT:DC", "VOLT:DC:NPLC {nplc}"]
settings = ["VOLT:DC:RANG {range}"]
"""


def with_own_meter(lab, tmp_path, physics, more=""):
    (lab.path / "instruments").mkdir(parents=True)
    (lab.path / "instruments" / "acme.toml").write_text(OWN_METER + more, encoding="utf-8")
    bench = write_bench(tmp_path, "resistance-two-meters", ("keysight-34401a", "acme"))
    return Rehearsal(lab, settings=FEW | {"simulation": bench}, physics=physics)


@pytest.mark.parametrize(
    "more", ["", 'read_back = [{ setting = "range", ask = "RANGE?", expect = "{range}" }]']
)
def test_a_laboratorys_own_meter_is_read_back_too(lab, tmp_path, more):
    run = with_own_meter(lab, tmp_path, fault("right", "reset", after_readings=3), more)
    assert_made_again(run.start(), "2", "changed: range." if more else "VOLT:DC:RANG")


def test_a_query_that_a_meter_does_not_know_is_given_up_with_a_warning(lab, tmp_path):
    run = with_own_meter(lab, tmp_path, {})

    def forget_a_query(*_):
        meter = run.world.fakes["right"]
        recalled = meter._recalled
        meter._recalled = lambda query: recalled(query.replace("NPLC", "UNKNOWN"))

    hooks = Hooks()
    hooks.started = forget_a_query
    [warning] = [w for w in run.start(listener=hooks).document["warnings"] if "read" in w["code"]]
    assert warning["code"] == "not-read-back"
    assert "VOLT:DC:NPLC of right" in warning["message"]
    assert set(run.readings["status"]) == {"ok"}


def test_a_benchs_own_commands_are_not_held_to_the_makers_answers(lab, tmp_path):
    select = '["CONF:VOLT:DC {range}", "ZERO:AUTO OFF"]'
    own = f'model = "keysight-34401a"\ndatasheet.scpi.functions.dc_voltage.select = {select}'
    bench = write_bench(tmp_path, "resistance-two-meters", ('model = "keysight-34401a"', own))
    physics = fault("right", "reset", after_readings=3)
    assert_made_again(
        Rehearsal(lab, settings=FEW | {"simulation": bench}, physics=physics).start(),
        "2",
        "ZERO:AUTO",
    )
