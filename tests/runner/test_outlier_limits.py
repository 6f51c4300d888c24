"""Where a reading becomes an outlier: just inside and just outside each limit of docs/checks.md."""

import math
from statistics import fmean, stdev, variance

import pytest
from scipy import stats
from support.simulated import setup_of, sheet_of

from calbench.lab.datasheet import Accuracy, Capability, Range
from calbench.methods import Plan, Record
from calbench.ports import Drive
from calbench.runner.kinds import Kinds, Seen
from calbench.runner.outliers import OutlierWatch, Shape

EITHER_SIDE = pytest.mark.parametrize(("share", "out"), [(0.995, False), (1.005, True)])
FINE = Range(range=10, resolution=1e-15)  # so that only the scatter counts
METER = Range(range=10, resolution=1e-9, accuracy=[Accuracy(of_reading=40e-6, of_range=1e-6)])
SOURCE = Range(range=0.01, accuracy=[Accuracy(of_reading=30e-6, absolute=40e-9)])


def watch_of(source=SOURCE, levels=()):
    functions = {"dc_current": Capability(ranges=[source])}
    sheet = sheet_of("keithley-6221").model_copy(update={"functions": functions})
    drives = {"source": [Drive("dc_current", level) for level in levels]}
    return OutlierWatch(setup_of(sheets={"source": sheet}), Plan([], 1, 1.0, drives, {}, ""))


def observation(key, values, scale=FINE, function="dc_voltage", first_kind=0):
    """One reading of each kind."""
    records = (Record("U", "meter_n", function, value, range=scale.range) for value in values)
    return [Seen(str(key), r, kind, scale, None) for kind, r in enumerate(records, first_kind)]


def judged(earlier, new, watch=None, **how):
    watch = watch or watch_of()
    for key, values in enumerate(earlier):
        watch.add(observation(key, values, **how))
    return watch.judge(observation("new", new, **how))


def keys(outliers):
    return sorted(each.seen.observation for each in outliers)


def scattered(count, size=1e-7, level=2.0):
    return [level + size * math.sin(2.4 * index) for index in range(count)]


def factor(dof):
    return max(8, stats.t.isf(1e-7 / 2, dof))


@EITHER_SIDE
@pytest.mark.parametrize("count", [2, 3, 8, 24])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_scatter_allows_students_t_and_at_least_8_deviations(count, sign, share, out):
    values = scattered(count)
    limit = factor(count - 1) * stdev(values) * math.sqrt(1 + 1 / count)
    found = judged(zip(values), [fmean(values) + sign * share * limit])
    assert keys(found) == ["new"] * out
    assert [each.usual for each in found] == pytest.approx([fmean(values)] * out, abs=1e-12)


@EITHER_SIDE
@pytest.mark.parametrize("level", [2.0, -2.0])
def test_a_quiet_meter_is_allowed_twice_its_limit_of_error(level, share, out):
    limit = 2 * (40e-6 * 2 + 1e-6 * 10)
    assert bool(judged([[level]] * 5, [level + share * limit], scale=METER)) is out


@EITHER_SIDE
def test_an_ac_meter_is_held_to_its_best_band(share, out):
    bands = [Accuracy(up_to=1e3, of_reading=1e-4), Accuracy(up_to=1e6, of_reading=1e-2)]
    scale = Range(range=10, resolution=1e-9, accuracy=bands)
    assert bool(judged([[2.0]] * 5, [2 + share * 4e-4], scale=scale, function="ac_voltage")) is out


@EITHER_SIDE
@pytest.mark.parametrize(("resolution", "step"), [(1e-3, 1e-3), (0, 0.01)])
def test_steady_readings_scatter_by_their_rounding(resolution, step, share, out):
    """A meter that states no resolution is taken to show a thousandth of its range."""
    limit = 8 * step * math.sqrt((1 + 1 / 24) / 12)
    scale = Range(range=10, resolution=resolution)
    assert bool(judged([[2.0]] * 24, [2 + share * limit], scale=scale)) is out


@EITHER_SIDE
@pytest.mark.parametrize("own_size", [1e-7, 9e-7])
def test_kinds_on_one_range_share_their_scatter_unless_their_own_is_larger(own_size, share, out):
    own, other = scattered(6, own_size), scattered(7, 3e-7, level=-2.0)
    pooled = (5 * variance(own) + 6 * variance(other)) / 11
    limit = factor(11) * math.sqrt(max(pooled, variance(own)) * (1 + 1 / 6))
    found = judged(zip(own, other, strict=False), [fmean(own) + share * limit, other[-1]])
    assert keys(found) == ["new"] * out


def test_the_noise_of_another_range_hides_nothing():
    watch, coarse = watch_of(), Range(range=100, resolution=1e-15)

    def both(key, quiet, noisy):
        return observation(key, [quiet]) + observation(key, [noisy], coarse, first_kind=1)

    for key, noisy in enumerate(scattered(8, 0.1)):
        watch.add(both(key, 2.0, noisy))
    assert keys(watch.judge(both("new", 2.001, 2.0))) == ["new"]


@pytest.mark.parametrize(("later", "expected"), [(23, ["0"]), (24, [])])
def test_a_reading_is_judged_until_24_later_ones_have_come(later, expected):
    assert keys(judged([[3.0]] + [[2.0]] * later, [2.0])) == expected


def test_a_withdrawn_observation_is_forgotten_and_the_others_are_not():
    watch = watch_of()
    assert keys(judged([[2.0], [3.0], [2.0], [2.0]], [2.0], watch)) == ["1"]
    watch.remove("1")
    [new] = observation("new", [2.0])
    assert [seen.observation for seen in watch.earlier(new)] == ["0", "2", "3"]
    watch.add([new] * 30)
    assert len(watch.earlier(new)) == 24


@pytest.mark.parametrize(("sound", "expected"), [(6, ["0", "1", "new"]), (5, [])])
def test_up_to_a_third_of_the_observations_may_be_outliers_at_once(sound, expected):
    assert keys(judged([[3.0], [1.0]] + [[2.0]] * sound, [3.1])) == expected


def test_the_worst_reading_is_found_beside_a_lesser_one_that_is_only_noise():
    values = [2.0, 2.00001, 1.99999, 2.00002, 1.99998, 2.0, 2.00001]
    assert keys(judged(zip(values), [2.1])) == ["new"]


def test_an_observation_is_judged_by_its_worst_reading():
    [found] = judged([[2.0, 2.0, 2.0]] * 8, [2 + 1e-9, 3.0, 2 + 1e-9])
    assert found.seen.value == 3.0


@EITHER_SIDE
@pytest.mark.parametrize(
    ("source", "levels", "function", "further"),
    [
        (SOURCE, [0, 4e-3, -2e-3], "dc_voltage", 4 * (30e-6 + 40e-9 / 2e-3) * 2 + 20e-6),
        (SOURCE, [2e-3], "ac_voltage", 4 * (30e-6 + 40e-9 / 2e-3) * 2),
        (SOURCE, [], "resistance", 0),
        (Range(range=0.01), [2e-3], "dc_voltage", 4 * 0.05 * 2 + 20e-6),
    ],
)
def test_a_source_and_a_thermal_emf_may_move_a_whole_observation(
    source, levels, function, further, share, out
):
    move = share * (2 * (40e-6 * 2 + 1e-6 * 10) + further)
    watch = watch_of(source, levels)
    found = judged([[2.0, -2.0]] * 8, [2 + move, -2 - move], watch, scale=METER, function=function)
    assert [(each.seen.observation, each.shape) for each in found] == [("new", Shape.STEP)] * out


@pytest.mark.parametrize(("level", "out"), [(0.0995, False), (0.1005, True)])
def test_readings_near_a_null_may_move_together_by_any_amount(level, out):
    assert bool(judged([[level, -level]] * 8, [level + 1, 1 - level], scale=METER)) is out


@pytest.mark.parametrize(("moved", "split"), [(0.0, True), (0.099, True), (0.101, False)])
def test_a_move_that_leaves_one_reading_behind_splits_its_observation(moved, split):
    move = 4e-4  # beyond the meter, and within the source
    new = [2 + move, 3 + 0.9 * move, 4 + moved * move]
    found = judged([[2.0, 3.0, 4.0]] * 8, new, watch_of(levels=[2e-3]), scale=METER)
    assert [(each.seen.value, each.shape) for each in found] == [(new[0], Shape.SPLIT)] * split


def test_two_readings_among_five_are_too_many_to_be_outliers():
    assert judged([[3.0]] + [[2.0]] * 3, [1.0]) == []


def test_a_withdrawn_observation_is_forgotten_where_it_was_the_only_one():
    watch, [only] = watch_of(), observation("1", [2.0])
    watch.add([only])
    watch.remove("1")
    assert not watch.earlier(only)


def test_a_kind_with_two_readings_that_disagree_hides_no_outlier_of_another():
    [found] = judged([[2.0, 2.0]] + [[2.0]] * 5, [3.0, 7.0])
    assert found.seen.value == 3.0


def test_one_earlier_reading_cannot_condemn_an_observation_with_two():
    watch = watch_of()
    watch.add(observation("1", [2.0]))
    assert watch.judge(observation("2", [2.001]) + observation("2", [3.0])) == []


@EITHER_SIDE
def test_a_sources_limit_is_that_of_its_channel_and_frequency(share, out):
    bands = [Accuracy(up_to=1e3, of_reading=1e-5), Accuracy(up_to=1e6, of_reading=1e-3)]
    ranges = [Range(range=10, channels=[1]), Range(range=10, channels=[2], accuracy=bands)]
    changes = {"channels": (1, 2), "functions": {"ac_voltage": Capability(ranges=ranges)}}
    setup = setup_of(sheets={"source": sheet_of("keithley-6221").model_copy(update=changes)})
    drives = {"source": [Drive("ac_voltage", 2, 1e5, channel=2)]}
    watch, level = OutlierWatch(setup, Plan([], 1, 1.0, drives, {}, "")), 2 * (1 + share * 4e-3)
    assert bool(judged([[2.0, 2.0]] * 8, [level, level], watch, function="ac_voltage")) is out


def test_readings_of_another_role_range_or_channel_are_of_another_kind():
    kinds = Kinds(setup_of(), ())
    places = [("meter_n", 1, 1), ("meter_x", 1, 1), ("meter_n", 10, 1), ("meter_n", 1, 2)]
    seen = [
        kinds.seen("1", Record("U", role, "dc_voltage", 0.5, range=size, channel=channel), None)
        for role, size, channel in places * 2
    ]
    assert [each.kind for each in seen] == [0, 1, 2, 3] * 2
    assert [each.scale.range for each in seen] == [1, 1, 10, 1] * 2


def test_a_reading_is_judged_by_the_figures_of_its_own_channel():
    ranges = [Range(range=1, channels=[n], resolution=n * 1e-6) for n in (1, 2)]
    functions = {"dc_voltage": Capability(ranges=ranges)}
    sheet = sheet_of("keithley-2182a").model_copy(update={"functions": functions})
    kinds = Kinds(setup_of(sheets={"nanovoltmeter": sheet}), ())
    seen = kinds.seen("1", Record("U", "meter_n", "dc_voltage", 0.5, range=1, channel=2), None)
    assert seen.scale.resolution == 2e-6


def shapes(*readings):
    """Each is a name, a polarity, its usual value and its move. A source may move 4e-4 of 2 V."""

    def made(key, moved):
        records = [
            Record(name, "meter_n", "dc_voltage", usual + moved * move, polarity=sign, range=10)
            for name, sign, usual, move in readings
        ]
        return [Seen(key, record, kind, METER, None) for kind, record in enumerate(records)]

    watch = watch_of(levels=[2e-3])
    for key in "12345678":
        watch.add(made(key, False))
    return [each.shape for each in watch.judge(made("new", True))]


@pytest.mark.parametrize(
    ("sign", "name", "share", "expected"),
    [
        (-1, "U", 0.91, []),
        (-1, "U", 0.89, [Shape.STEP]),
        (1, "U", 0.91, [Shape.STEP]),
        (-1, "V", 0.91, [Shape.STEP]),
    ],
)
def test_one_offset_in_both_polarities_of_a_quantity_is_harmless(sign, name, share, expected):
    assert shapes(("U", 1, 2.0, 0.01), (name, sign, 2.0 * sign, share * 0.01)) == expected


@EITHER_SIDE
@pytest.mark.parametrize("sign", [1, -1])
def test_another_quantity_must_follow_a_move_of_the_source_by_two_fifths(sign, share, out):
    least = 5e-4 / 2 * 8 / 2.5 - (40e-6 * 8 + 1e-5)  # less the meter's limit of error
    found = shapes(("U", 1, 2.0, sign * 5e-4), ("V", 1, 8.0, sign * least / share))
    assert found == [Shape.STEP] * out


@EITHER_SIDE
def test_another_quantity_may_move_two_and_a_half_times_as_far(share, out):
    most = 5e-4 / 2 * 0.5 * 2.5 + (40e-6 * 0.5 + 1e-5)
    assert shapes(("U", 1, 2.0, 5e-4), ("V", 1, 0.5, share * most)) == [Shape.STEP] * out


@pytest.mark.parametrize(("sign", "usual"), [(-1, 2.0), (1, 0.05)])
def test_a_reading_at_another_polarity_or_near_a_null_need_not_follow(sign, usual):
    assert shapes(("U", 1, 2.0, 5e-4), ("V", sign, usual, -4e-4)) == []
