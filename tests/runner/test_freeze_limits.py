"""When repeats show a frozen meter.

A reading that should move by N digits repeats once in N times, and a chance below one in a million
is not believed. So two repeats are enough above 1000 digits, and three are needed just below.
"""

import math
from itertools import accumulate, count, cycle, islice, repeat

import pytest
from support.simulated import bench_of, setup_of

from calbench.lab.datasheet import Range
from calbench.methods import Record
from calbench.ports import Drive
from calbench.runner.frozen import FreezeWatch
from calbench.runner.kinds import BenchState, Seen

EITHER_SIDE = pytest.mark.parametrize(("digits", "needed"), [(997, 3), (1003, 2)])
DIGIT = 1e-6


class Meter:
    """Hands readings, in digits, to a watch. The 34401A's datasheet states no least noise."""

    def __init__(self, model="keysight-34401a", resolution=DIGIT, by_hand=False):
        bench = bench_of(meter=model)
        if by_hand:
            del bench["instruments"]["meter"]["address"]
        self.watch = FreezeWatch(setup_of(bench))
        self.scale = Range(range=10, resolution=resolution)

    def gives(self, digits, kind=0, state=None, name="U"):
        record = Record(name, "meter_n", "dc_voltage", digits * DIGIT, instrument="meter", range=10)
        return self.watch.see(Seen("", record, kind, self.scale, state))

    def scatters(self, *gaps):
        """Readings of one kind with these gaps between them. Gives the last."""
        for digits in accumulate(gaps, initial=2_000_000):
            assert self.gives(digits) == []
        return digits

    def repeats_until_frozen(self, digits, kinds=None, states=None, names=None):
        """By default each repeat is of a new kind, so that no earlier step bears on it."""
        readings = zip(
            kinds or count(1), states or repeat(None), names or repeat("U"), strict=False
        )
        for number, reading in enumerate(islice(readings, 60), 1):
            if repeats := self.gives(digits, *reading):
                assert len(repeats) == number
                return number
        return None


def state(*levels, positions=()):
    outputs = ((f"source {n}", Drive("dc_voltage", level)) for n, level in enumerate(levels))
    return BenchState(frozenset(outputs), positions)


@EITHER_SIDE
def test_a_meters_noise_is_the_lower_quartile_of_its_last_12_gaps(digits, needed):
    meter = Meter()
    last = meter.scatters(*[1] * 5, *[9001] * 8, digits, -1, 2, -3)
    assert meter.repeats_until_frozen(last) == needed


@pytest.mark.parametrize(("gaps", "needed"), [(3, None), (4, 2)])
def test_it_takes_four_gaps_to_show_a_meters_noise(gaps, needed):
    meter = Meter()
    assert meter.repeats_until_frozen(meter.scatters(*range(2001, 2001 + gaps))) == needed


@pytest.mark.parametrize(("gap", "needed"), [(1, None), (2, 20), (3, 13)])
def test_a_meter_that_moves_by_one_digit_may_repeat_for_ever(gap, needed):
    meter = Meter()
    assert meter.repeats_until_frozen(meter.scatters(gap, -gap, gap, gap + 1)) == needed


@EITHER_SIDE
def test_a_meter_that_shows_fewer_digits_is_judged_by_those(digits, needed):
    meter = Meter()
    last = meter.scatters(*(100 * gap for gap in (digits, -digits, digits, digits + 1)))
    assert meter.repeats_until_frozen(last) == needed


def test_honest_repeats_count_as_part_of_the_noise():
    meter = Meter()
    last = meter.scatters(0, 0, 0, 2001, 2002, 2003, 2004)
    assert meter.repeats_until_frozen(last) is None


def test_a_reading_that_moves_ends_the_doubt():
    meter = Meter()
    last = meter.scatters(*range(2001, 2013), 0, 2001, 0, 2002)
    assert meter.repeats_until_frozen(last) == 2


def test_a_meter_without_a_resolution_is_never_frozen():
    meter = Meter(resolution=0)
    assert meter.repeats_until_frozen(meter.scatters(*[3_000_000, -3_000_000] * 3)) is None


@EITHER_SIDE
def test_a_step_counts_as_the_least_of_the_last_three_like_it(digits, needed):
    meter = Meter()
    for high in (1, digits, digits + 1, digits + 2):
        meter.gives(high, kind=1)
        meter.gives(0, kind=0)
    assert meter.repeats_until_frozen(0, kinds=cycle((1, 0))) == needed


@pytest.mark.parametrize(("times", "needed"), [(1, None), (2, 2)])
def test_a_step_counts_every_time_once_it_has_been_seen_twice(times, needed):
    meter = Meter()
    meter.gives(0, kind=0)
    for _ in range(times):
        meter.gives(5000, kind=1)
        meter.gives(0, kind=0)
    assert meter.repeats_until_frozen(0, kinds=cycle((1, 0))) == needed


@EITHER_SIDE
@pytest.mark.parametrize("reading", [2_000_000, -2_000_000])
def test_a_reading_should_follow_at_least_half_of_an_applied_step(reading, digits, needed):
    meter, high, low = Meter(), state(5.0), state(5.0 * (1 - 2 * digits / abs(reading)))
    meter.gives(reading, state=high)
    assert meter.repeats_until_frozen(reading, states=cycle((low, high))) == needed


@pytest.mark.parametrize(
    ("one", "other", "names"),
    [
        pytest.param(state(5.0), state(-5.0), "U", id="a converter shows no sign"),
        pytest.param(state(5.0), state(4.0), "VU", id="another quantity"),
        pytest.param(state(5.0), state(4.0, positions=1), "U", id="a dial has moved too"),
        pytest.param(state(5.0, 1.0), state(5.0, 2.0), "U", id="one source of two has stayed"),
        pytest.param(state(5.0), state(4.0, 1.0), "U", id="another source has come on"),
        pytest.param(state(0.0), state(0.0), "U", id="the level is zero"),
        pytest.param(state(), state(), "U", id="no source is on"),
        pytest.param(state(5.0), None, "U", id="stored before a resume"),
    ],
)
def test_a_change_that_need_not_move_the_reading_proves_nothing(one, other, names):
    meter = Meter()
    meter.gives(2_000_000, state=one)
    states = cycle((other, one))
    assert meter.repeats_until_frozen(2_000_000, states=states, names=cycle(names)) is None


@EITHER_SIDE
@pytest.mark.parametrize("by_hand", [False, True])
def test_the_datasheets_least_noise_counts_unless_a_person_types(digits, needed, by_hand):
    """Normal noise stays within one digit, if that is small, once in σ·√(2π) digits."""
    noise = 0.1e-6 * 10  # of a 2182A on its 10 V range
    meter = Meter("keithley-2182a", noise * math.sqrt(2 * math.pi) / digits, by_hand)
    meter.gives(2_000_000)
    assert meter.repeats_until_frozen(2_000_000) == (None if by_hand else needed)


@pytest.mark.parametrize(
    ("heights", "needed"),
    [
        ((99, 198, 297, 396), 4),
        ((101, 202, 303, 404), 3),
        ((9001, 9501, 9504, 9507), 3),  # 1000, 500 and 3 digits
        ((900, 0, 900, 1800), 4),  # the second is read as it was before
    ],
)
def test_a_step_that_was_seen_once_counts_for_up_to_1000_digits(heights, needed):
    """Five kinds in a staircase, which is then read again from a meter stuck at its foot."""
    meter = Meter()
    for kind, height in [*enumerate((0, *heights)), (0, 0)]:
        meter.gives(2_000_000 + height, kind)
    assert meter.repeats_until_frozen(2_000_000, kinds=[1, 2, 3, 4]) == needed


@EITHER_SIDE
@pytest.mark.parametrize(("gaps", "digit"), [((5, 10, 5, -20), 5), ((200, 400, -600), 100)])
def test_four_gaps_show_any_step_of_a_display_and_fewer_a_power_of_ten(gaps, digit, digits, needed):
    meter, high, low = Meter(), state(5.0), state(5.0 * (1 - digits * digit / 1e6))
    meter.scatters(*gaps[:-1])
    meter.gives(2_000_000, state=high)
    assert meter.repeats_until_frozen(2_000_000, states=cycle((low, high))) == needed
