"""Nothing that an AC-DC sweep does, or is made to do, overloads a converter."""

import pytest
from support.simulated import simulated
from support.sweeps import PROCEDURES, Watcher, sweep

from calbench.errors import BadInputError, MeasurementError, StoppedError
from calbench.lab.datasheet import load_datasheet
from calbench.ports import Drive
from calbench.workflows.runs.preparing import bind, prepare

TWO_SOURCES = {"simulation": "ac-dc-two-sources"}
BENCHES = [*((procedure, {}) for procedure in PROCEDURES), ("ac-dc-transfer", TWO_SOURCES)]


def across_a_knob(lab, procedure="ac-dc-transfer", physics=None, **settings):
    return sweep(lab, procedure, physics, voltages=[2, 100], cycles=1, **settings)


def test_the_simulated_792a_records_an_overload_and_a_live_knob():
    procedure = {"method": "ac-source", "standard": {"value": 0, "u": 0}}
    world = simulated("ac-source", procedure=procedure, circuit="tee").world
    world.turn_knob("transfer", 2.2)
    world.set_output("calibrator", 1, Drive("dc_voltage", -2.4))
    assert world.abuses == []
    world.set_output("calibrator", 1, Drive("ac_voltage", 2.5, 1000))
    world.turn_knob("transfer", 7)
    assert [abuse.kind for abuse in world.abuses] == ["overload", "live_knob"]


@pytest.mark.parametrize(("procedure", "settings"), BENCHES)
def test_a_run_stopped_again_and_again_overloads_nothing(lab, procedure, settings):
    """Each stretch gets one reading further, so the stops fall in every kind of observation."""
    run, stretch = across_a_knob(lab, procedure, **settings), 0
    while stretch == 0 or run.run.status != "complete":
        stretch += 1
        listener = run.stopping_after(stretch)
        try:
            (run.start if stretch == 1 else run.resume)(listener=listener)
        except StoppedError:
            assert run.run.status == "interrupted"
        assert run.world.abuses == []
        assert not run.world.live
    assert stretch > 6
    assert all(abs(r["value"] - r["truth"]) < 4 * r["u"] + 5e-6 for r in run.document["results"])


@pytest.mark.parametrize("settings", [{}, TWO_SOURCES])
def test_a_stop_at_any_change_of_output_about_the_knob_resumes_safely(lab, settings):
    settings = settings | {"exponent_standard": 1, "exponent_item": 2}
    whole = Watcher()
    across_a_knob(lab, **settings).start(listener=whole)
    turn = max(n for n, drive in enumerate(whole.drives) if drive and 1.9 < abs(drive.level) < 3)
    for when in range(turn - 1, turn + 8):
        run = across_a_knob(lab, **settings)

        class Stopper(Watcher):
            def output(self, instrument, drive, run=run, when=when):
                super().output(instrument, drive)
                if len(self.drives) > when:
                    run.control.stop()

        with pytest.raises(StoppedError):
            run.start(listener=Stopper())
        assert run.world.abuses == []
        assert run.resume().world.abuses == []
        assert len(run.document["results"]) == 2


def test_a_resumed_run_keeps_its_level_and_warms_up_again(lab):
    run, watcher = sweep(lab, cycles=3), Watcher()
    with pytest.raises(StoppedError):
        run.start(listener=run.stopping_after(33))
    used = run.resume(listener=watcher).readings.query("status == 'ok' and step == 'DC+'")
    assert used["level"].nunique() == 1
    assert [(s, drive.level) for s, drive in watcher.waits[:2]] == [(60, 0.2), (600, 2)]


def test_after_a_pause_the_knobs_are_proved_and_the_converters_warmed(lab):
    run = sweep(lab)

    class Pauser(Watcher):
        def paused(self, paused):
            run.control.paused = False

    watcher = Pauser(lambda count: count == 20 and setattr(run.control, "paused", True))
    run.start(listener=watcher)
    assert [seconds for seconds, _ in watcher.waits].count(600) == 2
    assert (run.readings["step"] == "probe").sum() == 4


def with_knob_at(run, instrument, position):
    class Careless(Watcher):
        def started(self, *_):
            turn = run.world.turn_knob
            run.world.turn_knob = lambda name, size: turn(
                name, position if name == instrument else size
            )

    return Careless()


@pytest.mark.parametrize(
    ("procedure", "instrument", "voltage", "position"),
    [
        ("ac-dc-transfer", "transfer", 20, 7),
        ("ac-dc-transfer", "transfer", 1000, 2.2),  # the range resistor is forgotten
        ("ac-dc-transfer", "converter", 100, 30),
        ("ac-dc-transfer", "transfer", 2, 7),  # harmless, but its certificate would not apply
        ("ac-dc-null", "unknown", 20, 7),
        ("ac-dc-null", "unknown", 2, 7),
    ],
)
def test_a_knob_left_wrong_is_found_before_it_does_harm(
    lab, procedure, instrument, voltage, position
):
    run = sweep(lab, procedure, voltages=[voltage])
    with pytest.raises(MeasurementError, match=r"Is it on its|is overloaded"):
        run.start(listener=with_knob_at(run, instrument, position))
    assert run.world.abuses == []
    assert not run.world.live


def test_sound_knobs_pass_from_100_mv_to_1000_v_despite_thermal_emfs_and_haste(lab):
    physics = {"roles": {"meter_item": {"emf": "3 µV"}}}
    hasty = {"settling": 0, "stability": 0.01, "balance": 0.01, "cycles": 1}
    run = sweep(lab, physics=physics, voltages=[0.1, 2, 220, 1000], frequencies=[55], **hasty)
    assert len(run.start().document["results"]) == 4
    assert run.world.abuses == []


def test_no_adjustment_goes_above_110_percent_of_the_point(lab):
    # This standard would need 2.35 V of DC to match 2 V of AC. The plan allows 110 V.
    run, watcher = across_a_knob(lab, physics={"standard": -0.15}), Watcher()
    with pytest.raises(MeasurementError, match=r"more than 2\.2 V of DC"):
        run.start(listener=watcher)
    low = run.readings.query("voltage == 2")["level"].abs()
    assert low.max() <= 2.2
    assert max(abs(drive.level) for drive in watcher.drives if drive) <= 110
    assert run.world.abuses == []


def test_at_the_limit_of_a_rating_the_exponent_is_measured_below_it(lab):
    run = sweep(lab, physics={"standard": 1e-3}, item__max_voltage=2).start()
    assert run.readings["level"].abs().max() == 2
    assert run.result["exponents"]["standard"] == pytest.approx(1, abs=3e-3)


@pytest.mark.parametrize(
    ("wiring", "words"),
    [({}, "never be joined"), ({"tee": {"ac": (1,), "dc": (1, 2)}}, "would join")],
)
def test_two_sources_that_could_be_joined_are_refused(lab, wiring, words):
    setup = prepare(lab, "ac-dc-transfer", sim=True, settings=TWO_SOURCES).setup
    bench = setup.bench.model_copy(update={"wiring": wiring})
    with pytest.raises(BadInputError, match=words):
        bind(setup.model_copy(update={"bench": bench})).plan()


def test_a_converter_that_gives_nothing_proves_no_knob(lab):
    run = sweep(lab, voltages=[20])

    class Unplugged(Watcher):
        def started(self, *_):
            run.world.circuit.converters["standard"].output = lambda *_: 0.0

    with pytest.raises(MeasurementError, match="its power, its leads"):
        run.start(listener=(watcher := Unplugged()))
    assert max(abs(drive.level) for drive in watcher.drives if drive) == 2


def test_the_dc_voltmeter_must_stand_the_ac_that_it_does_not_read(lab):
    """A 3458A takes about 1000 V at the crest, which is some 700 V rms."""

    def plan(voltage):
        settings = {"voltages": [voltage], "frequencies": [55]}
        setup = prepare(lab, "ac-meter", sim=True, settings=settings).setup
        sheets = setup.datasheets | {"multimeter": load_datasheet(lab, "fluke-5790a")}
        return bind(setup.model_copy(update={"datasheets": sheets})).plan()

    assert plan(700).observations
    with pytest.raises(BadInputError, match=r"dc_meter, a Keysight 3458A, stands only"):
        plan(1000)
