import datetime
import math
import statistics

import numpy as np
import pytest
from support.simulated import bench_of, setup_of, sheet_of, simulated

from calbench.lab.values import Stated
from calbench.ports import Drive
from calbench.simulation import simulate
from calbench.simulation.deviation import draw_deviation
from calbench.simulation.meters import Input, Signal
from calbench.simulation.randomness import Randomness
from calbench.simulation.settings import Settings

MILLIAMPERE = Drive("dc_current", 1e-3, limit=10.0)
SEEDS = range(600)
SPREAD = 0.1  # a standard deviation of 600 draws is good to 3 %


def read(bench, role, scale=0.1, nplc=5.0):
    """One reading in a role, with its leads connected, and no bus."""
    world, filled = bench.world, bench.world.bench.roles[role]
    channel = filled.channel or 1
    if filled.route:
        world.set_relays(frozenset(filled.route))
    chosen = world.setup.sheet(role).range_named("dc_voltage", scale, channel)
    world.set_input(filled.instrument, channel, Input("dc_voltage", chosen))
    bench.clock.sleep(0.1)
    return world.measure(filled.instrument, channel, world.time, nplc)


def drive(bench, level=1e-3):
    bench.world.set_output("source", 1, Drive("dc_current", level, limit=10.0))
    bench.clock.sleep(1.0)
    return bench


def test_with_every_effect_off_the_bench_obeys_ohms_law():
    bench = drive(simulated(only=[], standard=99.0, item=101.0))
    assert read(bench, "meter_n") == pytest.approx(0.099, rel=1e-14)
    assert read(bench, "meter_x") == pytest.approx(0.101, rel=1e-14)
    assert bench.truth("R_X", {}) == 101.0
    assert bench.truth("anything else", {}) is None


def test_a_meter_loads_only_the_resistor_that_it_is_on():
    meters = {"multimeter": {"input_resistance": "10 kohm"}}
    bench = simulated("resistance-manual", only=[], standard=240, item=330, meters=meters)
    bench.world.connect("leads:multimeter:1", "meter_n")
    bench.world.set_output("supply", 1, Drive("dc_voltage", 5.7))
    loaded = 1 / (1 / 240 + 1 / 1e4)
    assert read(bench, "meter_n", 4) == pytest.approx(5.7 * loaded / (loaded + 330), rel=1e-12)


def test_a_thermal_emf_drifts_and_does_not_reverse():
    bench = simulated(only=[], roles={"meter_x": {"emf": "5 µV", "emf_drift": "2 nV/s"}})
    for sign in (1, -1):
        value = read(drive(bench, sign * 1e-3), "meter_x")
        assert value == pytest.approx(sign * 0.1 + 5e-6 + 2e-9 * bench.world.time, abs=1e-15)


def test_reversal_removes_a_meters_offset_but_not_its_linearity_error():
    errors = {"gain": "20 ppm", "linearity": "300 nV", "offset": "40 nV"}
    bench = simulated(only=[], meters={"nanovoltmeter": errors})
    forward, reverse = (read(drive(bench, level), "meter_n") for level in (1e-3, -1e-3))
    assert (forward - reverse) / 2 == pytest.approx(0.1 * (1 + 20e-6) + 300e-9, abs=1e-15)
    assert (forward + reverse) / 2 == pytest.approx(40e-9, abs=1e-15)
    assert read(drive(bench, 0.0), "meter_n") == pytest.approx(40e-9, abs=1e-15)


def errors_over_seeds(name, effect):
    setup = setup_of(name, only=[effect], sources={"source": {"gain": 0, "linearity": 0}})
    found = []
    for seed in SEEDS:
        with simulate(setup, seed=seed) as bench:
            found.append([abs(read(drive(bench), role)) - 0.1 for role in ("meter_n", "meter_x")])
    return np.array(found).T


def test_one_channel_has_one_gain_and_two_channels_have_two():
    standard, item = errors_over_seeds("resistance", "gain")
    assert standard == pytest.approx(item, abs=1e-15)
    assert np.std(standard) == pytest.approx(0.1 * 30e-6 / math.sqrt(3), rel=SPREAD)
    assert np.abs(standard).max() <= 0.1 * 30e-6
    assert abs(np.corrcoef(errors_over_seeds("resistance-two-channel", "gain"))[0, 1]) < 0.13


def test_a_meter_has_one_curve_in_all_its_roles():
    standard, item = errors_over_seeds("resistance", "linearity")
    assert standard == pytest.approx(item, abs=1e-15)
    assert abs(np.corrcoef(errors_over_seeds("resistance-two-channel", "linearity"))[0, 1]) < 0.13


def test_a_curve_fills_its_limit_and_is_smooth_but_for_a_ripple_of_one_digit():
    """The 100 Ω range of a 3458A: 5 ppm of range, and digits of 10 µΩ."""
    scale, ohms = sheet_of("keysight-3458a").range_named("resistance", 100), (50, 50.013, 70)
    only = Settings(circuit="series", only=("linearity",))
    drawn = [draw_deviation(Randomness(seed), only, (), "m", scale, 0.0) for seed in SEEDS]
    here, near, far = np.array([[d.applied_to(x) - x for d in drawn] for x in ohms])
    assert np.std(here) == pytest.approx(500e-6 / math.sqrt(3), rel=SPREAD)
    assert np.abs(here).max() <= 510e-6
    assert 5e-6 < np.std(near - here) < 20e-6
    assert abs(np.corrcoef(here, far)[0, 1]) < 0.13
    assert drawn[0].applied_to(-50) == -drawn[0].applied_to(50)


def test_input_resistances_are_drawn_as_the_datasheet_allows():
    setup = setup_of(bench_of())
    bounded, stated = [], []
    for seed in SEEDS:
        with simulate(setup, seed=seed) as bench:
            stated.append(bench.world.input_resistance("meter_n"))  # on its 100 V range
            read(bench, "meter_n")
            bounded.append(1e10 / bench.world.input_resistance("meter_n"))
    assert (min(stated), max(stated)) == pytest.approx((9e6, 11e6), rel=0.003)
    assert np.quantile(bounded, [0, 0.5, 1]) == pytest.approx([0, 0.5, 1], abs=0.06)


def test_in_its_transfer_band_a_5790s_ac_gain_follows_its_dc_gain():
    setup = setup_of(bench_of(meter="fluke-5790a"))
    sheet = sheet_of("fluke-5790a")
    signals = Signal("dc_voltage", 2.0), Signal("ac_voltage", 2.0, 1e3)
    gains = []
    for seed in SEEDS:
        with simulate(setup, seed=seed) as bench:
            meter = bench.world.meters["meter"]
            gains.append(
                [meter.deviation(1, "", sheet.range_for(s.function, 2), s).gain for s in signals]
            )
    dc, ac = np.array(gains).T * 2.58e6
    assert (dc.std(), ac.std(), (ac - dc).std()) == pytest.approx((24, 24, 18), rel=SPREAD)


@pytest.mark.parametrize(("nplc", "expected"), [(1, 1e-6), (25, 2e-7)])
def test_meter_noise_falls_with_the_root_of_the_integration(nplc, expected):
    bench = simulated(only=["noise"], meters={"nanovoltmeter": {"noise": "1 µV"}})
    values = [read(bench, "meter_n", nplc=nplc) for _ in range(600)]
    assert statistics.stdev(values) == pytest.approx(expected, rel=SPREAD)


def test_wander_of_the_current_is_common_to_both_voltages():
    sources = {"source": {"wander": "100 ppm", "wander_time": "10 s"}}
    bench, pairs = drive(simulated(only=["wander"], sources=sources)), []
    for _ in range(600):
        bench.clock.sleep(40)
        pairs.append([read(bench, role) for role in ("meter_n", "meter_x")])
    assert np.std(pairs, axis=0) == pytest.approx([1e-5] * 2, rel=SPREAD)
    assert np.corrcoef(np.array(pairs).T)[0, 1] > 0.999


def test_the_current_settles_exponentially_and_drifts_linearly():
    bench = simulated(only=[], sources={"source": {"settling": "2 s", "drift": "1 ppm/s"}})
    bench.world.set_output("source", 1, MILLIAMPERE)
    bench.clock.sleep(2.9)
    first = 0.1 * (1 - math.exp(-1.5))
    assert read(bench, "meter_n") == pytest.approx(first * (1 + 3e-6), rel=1e-12)
    second = -0.1 + (first + 0.1) * math.exp(-1.1 / 2)
    assert read(drive(bench, -1e-3), "meter_n") == pytest.approx(second * (1 + 4.1e-6), rel=1e-9)


def test_readings_are_quantised_and_overload_beyond_the_range():
    bench = drive(simulated(only=["quantisation"], standard=100.000004, item=120.1))
    assert read(bench, "meter_n") == pytest.approx(0.1, abs=1e-15)
    assert read(bench, "meter_x") == math.inf
    assert read(drive(bench, -1e-3), "meter_x") == -math.inf


def test_an_open_circuit_puts_the_source_in_compliance():
    load = drive(simulated(open_circuit=True)).world.load("source", 1)
    assert (load.limited, load.voltage) == (True, pytest.approx(10.0))
    assert not drive(simulated()).world.load("source", 1).limited


def test_swapped_leads_turn_the_sign_and_open_leads_lose_the_signal():
    bench = simulated(only=[], roles={"meter_n": {"swapped": True}, "meter_x": {"open": True}})
    assert read(drive(bench), "meter_n") == pytest.approx(-0.1)
    assert statistics.stdev(read(drive(bench), "meter_x") for _ in range(40)) > 1e-3


def test_the_standard_follows_its_temperature_and_its_drift():
    standard = {
        "value": 100.0,
        "u": 1e-4,
        "alpha": {"value": "2 ppm/K", "u": "0.1 ppm/K"},
        "beta": {"value": -5e-7, "u": 0},
        "drift": {"value": 1e-13, "u": 0},
        "calibrated": datetime.date(2024, 12, 22),
    }
    procedure = {"standard": standard, "conditions": {"temperature": 25.0}}
    expected = 100 * (1 + 2e-6 * 2 - 5e-7 * 4) * (1 + 1e-13 * 864_000)
    exact = simulated(procedure=procedure, off=["standard"])
    assert exact.truth("R_N") == pytest.approx(expected, rel=1e-14)
    setup = setup_of(procedure=procedure | {"standard": standard | {"beta": None}})
    drawn = []
    for seed in SEEDS:
        with simulate(setup, seed=seed) as bench:
            drawn.append(bench.truth("R_N"))
    u = 100 * math.hypot(1e-6, 2 * 1e-7, 2e-6 * 0.5 / math.sqrt(3))
    assert statistics.stdev(drawn) == pytest.approx(u, rel=SPREAD)


@pytest.mark.parametrize(
    ("distribution", "kurtosis"),
    [("normal", 3.0), ("rectangular", 1.8), ("triangular", 2.4), ("arcsine", 1.5)],
)
def test_true_values_have_the_stated_distribution(distribution, kurtosis):
    stated = Stated(5.0, 2.0, distribution)
    z = (np.array([Randomness(seed).true_value("x", stated) for seed in range(8000)]) - 5) / 2
    assert (z.mean(), z.std()) == pytest.approx((0, 1), abs=0.04)
    assert np.mean(z**4) == pytest.approx(kurtosis, rel=0.07)


def test_each_decade_keeps_its_own_error():
    decades = {"box": {"errors": ["1 %", "-0.1 %", "50 ppm"], "residual": "20 mohm"}}
    world = simulated(bench_of(box="iet-prs-200"), decades=decades).world
    world.set_decade("box", 123.4)
    expected = 0.02 + 0.4 * 1.01 + 3 * 0.999 + 20 * 1.00005 + 100
    assert world.decades["box"].resistance() == pytest.approx(expected, rel=1e-14)
    drawn = simulated(bench_of(box="iet-prs-200")).world.decades["box"].errors
    assert len(set(drawn)) == 6
    assert max(map(abs, drawn)) <= 0.01


def test_a_unipolar_supply_is_turned_by_its_switch():
    table = bench_of(source="keysight-e3631a", scanner="keysight-34970a")
    table["roles"] |= {
        "switch": "scanner",
        "source": {"instrument": "source", "route": [101, 102], "reverse_route": [103, 104]},
    }
    bench = simulated(table, only=[])
    bench.world.set_output("source", 1, Drive("dc_voltage", 0.2))
    for closed, expected in (({101, 102}, 0.1), ({101}, 0), ({103, 104}, -0.1)):
        bench.world.set_relays(frozenset(closed))
        assert read(bench, "meter_n") == pytest.approx(expected)
    assert not bench.world.abuses
    bench.world.set_relays(frozenset({101, 102, 103, 104}))
    assert [abuse.kind for abuse in bench.world.abuses] == ["make_before_break"]


def test_a_current_above_a_rating_is_recorded():
    bench = simulated(procedure={"item": {"nominal": 100, "max_power": "10 mW"}})
    assert not drive(bench, 10e-3).world.abuses
    assert [abuse.kind for abuse in drive(bench, 11e-3).world.abuses] == ["rating"]
