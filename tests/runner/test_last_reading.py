"""A meter that ends a run on repeats is read once more, where that can show anything."""

from types import SimpleNamespace

import pytest
from support.simulated import bench_of, simulated

from calbench.drivers.roles import Reading
from calbench.lab.datasheet import Range
from calbench.methods import Record
from calbench.runner import Station, Surroundings
from calbench.runner.kinds import BenchState, Seen
from calbench.runner.last_reading import still_moves

KNOWN = BenchState(frozenset(), ())


def challenged(value, function="dc_voltage", *, then=None, driven=True, routes=True, state=KNOWN):
    """The verdict on a meter with a digit of 0.1 µV, which by default gives `value` again."""
    simulation = simulated(bench_of())
    setup = simulation.world.setup
    given = Surroundings(lambda: simulation.manager, simulation.clock, simulation.operator)
    station = Station(setup.bench, setup.datasheets, [], given)
    station.drivers["meter"] = SimpleNamespace(read=lambda what: then or Reading(value, "ok"))
    connections = SimpleNamespace(has_routes=lambda: routes, start_afresh=lambda: None)
    record = Record("U", "meter_n", function, value, instrument="meter")
    last = Seen("1", record, 0, Range(range=1, resolution=1e-7), state)
    return still_moves(last, station, connections, driven)


@pytest.mark.parametrize(
    ("value", "function", "moves"),
    [
        (1.9e-6, "dc_voltage", True),  # within 20 digits of a null
        (2.1e-6, "dc_voltage", None),  # a thermal EMF may stay
        (99e-6, "dc_voltage", None),
        (-101e-6, "dc_voltage", False),
        (99e-6, "ac_voltage", False),
    ],
)
def test_only_a_reading_that_must_go_with_the_sources_shows_a_frozen_meter(value, function, moves):
    assert challenged(value, function) is moves


@pytest.mark.parametrize(
    ("function", "routes", "moves"),
    [("resistance", True, False), ("resistance", False, None), ("dc_voltage", True, None)],
)
def test_with_no_source_only_an_ohmmeter_behind_a_switch_can_be_tested(function, routes, moves):
    assert challenged(0.5, function, driven=False, routes=routes) is moves


@pytest.mark.parametrize(
    ("then", "moves"),
    [
        (Reading(0.1, "ok"), True),
        (Reading(None, "overload"), True),
        (Reading(None, "timeout"), None),
    ],
)
def test_any_other_reading_clears_a_meter_and_a_lost_one_does_not(then, moves):
    assert challenged(0.5, then=then) is moves


def test_a_meter_that_was_not_read_since_a_resume_is_not_tested():
    assert challenged(0.5, state=None) is None
