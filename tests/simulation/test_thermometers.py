"""What simulated thermometers sense, and the room of a resumed run."""

import math

import pytest
from support.simulated import bench_of, setup_of, simulated

from calbench.lab.probes import Probe
from calbench.simulation import simulate
from calbench.simulation.meters import Input
from calbench.simulation.thermometers import platinum


@pytest.mark.parametrize(
    ("celsius", "ohms"), [(-200, 18.52), (-100, 60.26), (100, 138.51), (850, 390.48)]
)
def test_the_simulators_own_curve_gives_the_table_of_iec_60751(celsius, ohms):
    assert platinum(Probe(), celsius) == pytest.approx(ohms, abs=0.005)


def test_a_probe_in_a_well_lags_with_its_resistor():
    room = {"temperature": 23, "drift": "1 mK/s", "cycle": 0}
    with simulated("resistance-platinum", room=room) as bench:
        roles = ("thermometer", "thermometer_standard", "thermometer_item")
        found = [bench.world.thermometers.truth(role, 1000) for role in roles]
    assert found == pytest.approx([24.0, 23.4, 23.82])


def test_hidden_errors_fill_the_limits_of_the_readout_and_its_probe():
    table = bench_of(extra="fluke-1502a")
    table["roles"]["thermometer"] = {"instrument": "extra", "probe": {"within": "20 mK"}}
    setup, errors = setup_of(table, only=["thermometer"]), []
    for seed in range(60):
        with simulate(setup, seed=seed) as bench:
            errors.append(bench.world.measure("extra", 1, 0.0, 1) - 23)
    readout = 0.006 + 30e-6 * 23
    assert 0.02 < max(map(abs, errors)) <= 0.02 + readout
    spread = math.sqrt(sum(e * e for e in errors) / len(errors))
    assert spread == pytest.approx(math.hypot(0.02, readout) / math.sqrt(3), rel=0.2)


@pytest.mark.parametrize("fixed", [{}, {"standard": 100.001}])
def test_a_resumed_run_meets_the_same_resistors_in_a_warmer_room(fixed):
    setup = setup_of(
        "substitution",
        only=[],
        room={"temperature": 24, "resumed_temperature": 26},
        resistors={"standard": {"alpha": "10 ppm/K"}, "item": {"alpha": "-5 ppm/K"}},
        **fixed,
    )
    seen, truths = [], []
    for segment in (0, 1):
        with simulate(setup, seed=1, segment=segment) as bench:
            for route in ({101, 201}, {102, 202}):
                bench.world.set_relays(frozenset(route))
                bench.world.set_input("multimeter", 1, _ohms(setup))
                seen.append(bench.world.signal("multimeter", 1, 0.0).value)
            truths.append(bench.truth("R_X"))
    assert seen[2] / seen[0] == pytest.approx((1 + 30e-6) / (1 + 10e-6), abs=1e-11)
    assert seen[3] / seen[1] == pytest.approx(1 - 10e-6, abs=1e-11)
    assert truths == [100.0, 100.0]


def _ohms(setup):
    return Input("resistance", setup.datasheets["multimeter"].range_for("resistance", 100))
