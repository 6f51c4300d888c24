"""What the real instruments do and a first reading of their commands does not show."""

import math
import re

import pytest
from support.benches import Person, Rehearsal, contribution, write_bench
from support.simulated import bench_of, driver_of, session, setup_of, shows, simulated
from support.sweeps import sweep

from calbench.drivers.replies import Form
from calbench.errors import BadInputError, InstrumentError, MeasurementError
from calbench.lab.datasheet import load_datasheet
from calbench.methods.kit import MeterTerms
from calbench.ports import Drive, MeterSetting
from calbench.simulation.fakes.fluke_5700 import Fluke5700
from calbench.simulation.meters import Signal
from calbench.uncertainty import exact, summarize
from calbench.workflows.runs.checking import check_bench
from calbench.workflows.runs.planning import plan_run
from calbench.workflows.runs.preparing import prepare

ON_ONE_MODULE = (("201]", "111]"), ("202]", "112]"))
UNNAMED = ('modules = { 1 = "34901A", 2 = "34901A" }', "")
SERIAL = "ASRL{}::INSTR"


def test_the_fake_34901a_joins_current_and_sense_and_says_that_all_is_well():
    bench = {
        "instruments": {
            "meter": {"model": "keysight-3458a", "address": "GPIB0::1::INSTR"},
            "switch": {"model": "keysight-34970a", "address": "GPIB0::2::INSTR"},
        },
        "roles": {"ohmmeter": "meter", "switch": "switch"},
        "wiring": {"resistor": {"item": [101, 111]}},
    }
    keys = {"circuit": "substitution", "only": [], "item": 100.0, "modules": {1: "34901A"}}
    with simulated(bench, **keys) as simulation:
        assert session(simulation, "switch").query("ROUT:CLOS (@101,111);CLOS? (@101,111)") == "1,1"
        meter = driver_of(simulation, "meter")
        meter.configure(MeterSetting("resistance", 100))
        assert meter.read("R").value > 100.2


def test_four_wires_on_one_multiplexer_are_refused_in_the_plan(lab, tmp_path):
    bench = write_bench(tmp_path, "substitution", *ON_ONE_MODULE)
    with pytest.raises(BadInputError, match=r"Channels 101 and 111 would be joined.*101 and 201"):
        plan_run(prepare(lab, "substitution", sim=True, settings={"simulation": bench}))


def test_the_switch_is_asked_for_a_module_that_the_bench_does_not_name(lab, tmp_path):
    bench = write_bench(tmp_path, "substitution", *ON_ONE_MODULE, UNNAMED)
    run = Rehearsal(lab, "substitution", {"simulation": bench}, {"modules": {1: "34901A"}})
    with pytest.raises(InstrumentError, match="101 and 111 would be joined"):
        run.start()
    assert (len(run.readings), run.world.connections.closed) == (0, frozenset())
    relays = Rehearsal(lab, "substitution", {"simulation": bench}, {"modules": {1: "34903A"}})
    assert abs(relays.start().error) < relays.result["U"]


def test_two_groups_may_not_meet_on_one_multiplexer(lab, tmp_path):
    bench = write_bench(tmp_path, "wheatstone-two-currents", ("= 201", "= 111"), ("= 202", "= 112"))
    with pytest.raises(InstrumentError, match="101 and 111 would be joined"):
        Rehearsal(lab, "wheatstone-two-currents", {"simulation": bench}).start()


def test_another_module_than_the_bench_names_is_refused(lab):
    with pytest.raises(
        InstrumentError, match="has a 34902A in slot 200, and the bench names a 34901A"
    ):
        Rehearsal(lab, "substitution", physics={"modules": {200: "34902A"}}).start()


@pytest.mark.parametrize(
    ("modules", "message"),
    [
        ('1 = "34901"', "Did you mean 34901A"),
        ('10 = "34901A"', "not a slot"),
        ('7 = "34901A"', "has slots 1 to 3"),
        ('1 = "34901A", 100 = "34903A"', "slot 1 is named twice"),
    ],
)
def test_a_wrong_module_in_a_bench_is_named(lab, tmp_path, modules, message):
    bench = write_bench(tmp_path, "resistance", ('1 = "34901A"', modules))
    with pytest.raises(BadInputError, match=message):
        prepare(lab, "direct-comparison", bench=bench)


@pytest.mark.parametrize(
    ("model", "current"), [("keysight-3458a", 1e-3), ("keysight-34420a", 1e-2)]
)
def test_ohms_are_free_of_thermal_emf(model, current):
    with simulated(bench_of(meter=model), only=[]) as simulation:
        shows(simulation, Signal("resistance", 100.0, emf=1e-6))
        meter = driver_of(simulation, "meter")
        meter.configure(MeterSetting("resistance", 100, nplc=100))
        assert meter.read("R").value == 100.0
        simulation.inject("meter", "panel", setting="compensation")
        assert meter.read("R").value == pytest.approx(100.0 + 1e-6 / current, abs=1e-9)


@pytest.mark.parametrize(
    ("setting", "signal", "seconds"),
    [
        (MeterSetting("resistance", 100, nplc=100), Signal("resistance", 100.0), 23),
        (MeterSetting("resistance", 100, nplc=1000), Signal("resistance", 100.0), 230),
        (MeterSetting("ac_voltage", 1, frequency=5), Signal("ac_voltage", 1.0, 5), 32),
        (MeterSetting("ac_voltage", 1, frequency=5e4), Signal("ac_voltage", 1.0, 5e4), 32),
        (MeterSetting("ac_voltage", 1, frequency=1e6), Signal("ac_voltage", 1.0, 1e6), 32),
    ],
)
def test_the_3458as_slowest_readings_are_right_and_waited_for(setting, signal, seconds):
    with simulated(bench_of(meter="keysight-3458a"), only=[]) as simulation:
        shows(simulation, signal)
        meter = driver_of(simulation, "meter")
        meter.configure(setting)
        began = simulation.world.time
        assert meter.read("it").value == signal.value
        taken = simulation.world.time - began
        assert taken > seconds
        assert meter.sheet.seconds_to_read(setting) == pytest.approx(taken, rel=0.05)


def test_a_3458a_on_the_tee_is_told_the_frequency(lab):
    run = sweep(
        lab,
        "ac-meter",
        {"only": [], "item": 0, "standard": 0},
        frequencies=[10],
        standard__points=[{"frequency": 10, "value": 0, "U": 1e-6}],
    )
    assert run.start().result["value"] == pytest.approx(0, abs=1e-6)
    assert contribution(run.result, "transfer accuracy") == pytest.approx(
        [70e-6 / 3**0.5], rel=1e-3
    )


@pytest.mark.parametrize(
    ("model", "function", "level", "limit"),
    [
        ("keysight-3458a", "dc_voltage", 1000, 24.1e-3),  # 10 + 2 + 12 ppm, and 0.1 of range
        ("keysight-3458a", "dc_voltage", 500, 7.6e-3),
        ("fluke-5700a", "dc_current", 2.2, 345.48e-6),
        ("fluke-5700a", "dc_current", 0.2, 16.6e-6),
        ("fluke-5700a", "dc_current", 0.1, 8e-6),
    ],
)
def test_self_heating_is_in_the_limit_of_error(model, function, level, limit):
    setup = setup_of(bench_of(spare=model) | {"roles": {"it": "spare"}})
    scale = setup.sheet("it").range_for(function, level)
    read = MeterTerms(setup, "it", function, scale).corrected("x", exact(level))
    [result] = summarize(read).to_json()["results"]
    k = scale.accuracy[0].k or 3**0.5
    floor = math.hypot(*contribution(result, "linearity"), *contribution(result, "last digit"))
    proportional = *contribution(result, "gain"), *contribution(result, "self-heating")
    assert k * (sum(proportional) + floor) == pytest.approx(limit, rel=1e-9)


@pytest.mark.parametrize(("polarity", "expected"), [("none", 2), ("reversal", 0)])
def test_a_3458a_without_a_null_has_a_zero_unless_the_current_is_reversed(
    lab, tmp_path, polarity, expected
):
    bench = write_bench(tmp_path, "resistance-two-meters", ("keysight-34401a", "keysight-3458a"))
    run = Rehearsal(lab, settings={"simulation": bench, "polarity": polarity}).start()
    # 17 ppm of the 100 mV range, in a reading of 100 mV, of 100 Ω
    assert contribution(run.result, "zero") == pytest.approx(
        [17e-6 * 100 / 3**0.5] * expected, rel=3e-3
    )


def test_too_short_an_integration_is_said_and_the_procedure_keeps_its_own(lab):
    assert "short-integration" not in Rehearsal(lab, "substitution").start().warnings
    run = Rehearsal(lab, "substitution", {"nplc": 10}).start()
    assert "short-integration" in run.warnings
    assert run.world.fakes["multimeter"].nplc == 10
    assert "short-integration" not in sweep(lab).start().warnings  # it only compares there
    assert "short-integration" in sweep(lab, "ac-meter", nplc=20).start().warnings


def test_the_operator_is_told_the_conditions_that_software_cannot_meet(lab, tmp_path):
    assert "ACAL" in plan_run(prepare(lab, "substitution", sim=True)).wiring
    bench = write_bench(tmp_path, "substitution-manual", ("keysight-34401a", "keysight-3458a"))
    wiring = plan_run(prepare(lab, "substitution", sim=True, settings={"simulation": bench})).wiring
    assert "100 power-line cycles" in wiring
    assert "offset compensation on" in wiring


@pytest.mark.parametrize(
    ("bench", "gives", "load"),
    [
        ("ac-source-meter", "error", 1e6),
        ("ac-source-meter", "delta", 1e6),
        ("ac-source", None, None),
    ],
)
def test_the_5700as_50_ohm_is_corrected_for_or_cancels(lab, bench, gives, load):
    """Into 1 MΩ it costs 50 µV/V. The 792A loads AC and DC alike."""
    physics = {"only": ["loading"], "standard": 0}
    settings = {"simulation": bench, "voltages": [0.1], "connection": 0, "connection_at_1mhz": 0}
    settings |= {
        "standard__points": [{"frequency": 1000, "value": 0, "U": 1e-7}],
        "standard__drift": {"value": 0, "half_width": 0},
    }
    settings |= {"standard_gives": gives, "standard__quantity": gives} if gives else {}
    run = sweep(lab, "ac-source", physics, **settings).start()
    assert abs(run.error) < (0.21 * 50 / load if load else 1e-7)  # both are known to 10 %
    [part] = contribution(run.result, "output resistance")
    assert part == pytest.approx(0.1 * 50 / load / 3**0.5 if load else 0, rel=0.01, abs=1e-9)


def test_a_datasheet_from_before_a_term_was_known_is_named(lab):
    """As in a run that an earlier release began."""
    (lab.path / "instruments").mkdir(parents=True)
    for model, key in (
        ("keysight-3458a", r", stability = \{.*?\}"),
        ("fluke-5700a", r"(?m)^output_res.*\n"),
    ):
        text = lab.find("datasheet", model).read_text(encoding="utf-8")
        text = re.sub(key, "", text)
        (lab.path / "instruments" / f"{model}.toml").write_text(text, encoding="utf-8")
    run = sweep(lab, "ac-source", simulation="ac-source-meter", voltages=[0.1]).start()
    found = [w["message"] for w in run.document["warnings"] if w["code"] == "outdated-datasheet"]
    assert [
        "transfer accuracy of multimeter" in found[0],
        "resistance of calibrator" in found[1],
    ] == [True] * 2
    assert "outdated-datasheet" not in sweep(lab, "ac-source", voltages=[0.1]).start().warnings


def test_a_converter_that_the_5700as_millivolts_cannot_drive_is_refused(lab, tmp_path):
    bench = write_bench(
        tmp_path,
        "ac-dc",
        ('"100 mV", input_resistance = "1 Mohm"', '"100 mV", input_resistance = "20 ohm"'),
    )
    with pytest.raises(BadInputError, match="would get 71 % less than is set"):
        sweep(lab, simulation=bench, voltages=[0.1]).start()


def test_the_drop_in_a_probe_does_not_hide_a_knob_that_is_too_low(lab, tmp_path):
    heaters = (
        ('"300 mV", input_resistance = "1 Mohm"', '"300 mV", input_resistance = "30 ohm"'),
        ('"200 ohm"', '"100 ohm"'),
    )
    run = sweep(lab, simulation=write_bench(tmp_path, "ac-dc", *heaters), voltages=[1])

    class Careless(Person):
        def ask(self, prompt):
            turn = run.world.turn_knob
            run.world.turn_knob = lambda name, size: turn(name, 0.3 if size == 1 else size)
            return ""

    with pytest.raises(MeasurementError, match="Is it on its 1 V range"):
        run.start(operator=Careless(run))
    assert run.world.abuses == []


@pytest.mark.parametrize(("frequency", "warned"), [(50e3, False), (100e3, True)])
def test_capacitance_on_the_millivolt_ranges_is_named(lab, frequency, warned):
    run = sweep(lab, "ac-source", voltages=[0.1, 1], frequencies=[frequency]).start()
    assert ("capacitive-loading" in run.warnings) is warned


@pytest.mark.parametrize(
    ("procedure", "bench"),
    [("potentiometer",) * 2, ("wheatstone-two-currents", "wheatstone-two-sources")],
)
def test_two_6221s_are_not_joined_through_earth(lab, procedure, bench):
    run = Rehearsal(lab, procedure, {"simulation": bench}).start()
    assert all(abs(r["value"] - r["truth"]) < r["U"] for r in run.document["results"])
    assert run.world.earthed == set()


@pytest.mark.parametrize("old", [[], ["source"]])
def test_a_gpd_answers_with_either_firmware(old):
    with simulated(
        bench_of("gwinstek-gpd-3303s", address=SERIAL), only=[], old_firmware=old
    ) as bench:
        supply = driver_of(bench, "source")
        supply.apply(Drive("dc_voltage", 2, limit=0.1))
        supply.check()
        assert bench.world.live
        assert bench.world.time < 10  # no reply was waited for in vain
        supply.standby()
        assert not bench.world.live


@pytest.mark.parametrize(("level", "frequency"), [(250, 15), (1000, 50), (220, 10)])
def test_the_5700a_still_gives_what_it_can_at_low_frequencies(level, frequency):
    with simulated(bench_of("fluke-5700a"), only=[], open_circuit=True) as bench:
        driver_of(bench, "source").apply(Drive("ac_voltage", level, frequency))
        assert bench.world.live


@pytest.mark.parametrize("output", ["1000 V, 40 HZ", "500 V, 10 HZ", "230 V, 14 HZ"])
def test_the_fake_5700a_refuses_what_the_real_one_does(output):
    with simulated(bench_of("fluke-5700a")) as bench:
        assert session(bench, "source").query(f"OUT {output};FAULT?") == "819"


def test_a_burst_overruns_a_34401a_on_a_serial_port_and_the_driver_sends_none():
    with simulated(bench_of(meter="keysight-34401a", address=SERIAL), only=[]) as bench:
        raw = session(bench, "meter")
        for _ in range(7):
            raw.write("VOLT:DC:NPLC 10")
        bench.clock.sleep(1)
        assert "Input buffer overflow" in raw.query("SYST:ERR?")
        meter = driver_of(bench, "meter")
        meter.send(*["VOLT:DC:NPLC 10"] * 7, "VOLT:DC:NPLC 100")
        assert bench.world.fakes["meter"].integration() == 100


def test_a_check_leaves_a_serial_5700a_as_it_is(lab, tmp_path, monkeypatch):
    heard = []
    monkeypatch.setattr(
        Fluke5700, "execute", lambda self, line: heard.append(line) or "FLUKE,5700A,0,1"
    )
    bench = write_bench(tmp_path, "ac-source", ("GPIB0::4::INSTR", "ASRL1::INSTR"))
    assert all(answer.ok for answer in check_bench(lab, bench))
    assert heard == ["*IDN?"]


def test_a_5790bs_figures_are_confirmed_and_a_5790as_are_not(lab):
    flags = {
        model: [
            load_datasheet(lab, model).range_for(f, level).accuracy[0].unconfirmed
            for f, level in (("ac_voltage", 0.02), ("dc_voltage", 1), ("dc_voltage", 0.05))
        ]
        for model in ("fluke-5790a", "fluke-5790b")
    }
    assert flags == {"fluke-5790a": [True] * 3, "fluke-5790b": [False, False, True]}


@pytest.mark.parametrize(
    ("earlier", "reply", "whole"),
    [
        (["1.2340E+00"], "1.234E+00", False),
        (["1.2340E+00"], "1.2345E+0", False),
        (["1.2340E+00"], "1.23", False),
        (["1.2340E+00"], "-1.2345E-10", True),
        (["1.2345E+00"] * 9, "1.23E+00", True),  # a meter may leave trailing zeros out
        (["0.0E+00"], "1E+00", True),
        (["12.3450"], "1.2345", True),
        (["100.010", "100.015"], "100.0", False),
        (["+1.00000E+2"], "+9.9992E+1", True),  # a fixed resolution
        (["1.2340E+00", "1.2341E+00", "1.23411E+00"], "1.2342E+00", True),  # one had a digit more
        (["1.2340E-10"], "1.2345E-9", True),
    ],
)
def test_a_meter_without_a_pattern_is_held_to_a_width_that_it_has_shown(earlier, reply, whole):
    form = Form("")
    for each in earlier:
        form.require(each)
    if whole:
        form.require(reply)
    else:
        with pytest.raises(ValueError, match="shorter"):
            form.require(reply)
