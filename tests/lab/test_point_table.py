"""A certificate's table between its rows, against closed forms and a real certificate."""

import math
from itertools import product
from statistics import NormalDist

import pytest

from calbench.lab.point_table import PointTable
from calbench.lab.procedure import TablePoint

U = {10: 10e-6, 40: 5e-6, 1e3: 3e-6, 2e4: 4e-6, 1e5: 7e-6, 1e6: 20e-6}
BETWEEN = (14, 20, 30, 100, 400, 5e3, 3e4, 6e4, 2e5, 4e5, 7e5, 9e5)


def at(frequency, values, expanded=U):
    rows = [TablePoint(frequency=f, value=v, U=expanded[f]) for f, v in values.items()]
    return PointTable(rows).locate(None, 1, frequency)


def expanded(found):
    return 2 * math.hypot(found.u, found.interpolation / math.sqrt(3))


@pytest.mark.parametrize(("p", "q"), list(product((1, 2), (0.5, 1, 2))))
@pytest.mark.parametrize(("slow", "fast"), [(25e-6, -70e-6), (-150e-6, 600e-6)])
def test_each_shape_is_covered_at_every_frequency(p, q, slow, fast):
    def law(f):
        return 2e-6 + slow * (10 / f) ** p + fast * (f / 1e6) ** q

    errors = [NormalDist().inv_cdf((i + 0.5) / 50) for i in range(50)]  # evenly, in probability
    for f in BETWEEN:
        found = [at(f, {g: law(g) + z * U[g] / 2 for g in U}) for z in errors]
        assert sum(abs(each.value - law(f)) <= expanded(each) for each in found) >= 47, f


def test_rows_that_show_the_shape_give_its_value_and_a_narrow_limit():
    found = at(6e5, {f: -500e-6 * (f / 1e6) ** 2 for f in U})
    assert found.value == pytest.approx(-180e-6, abs=3e-6)  # a line in log f gives −390
    assert expanded(found) < 60e-6


def test_two_rows_alone_leave_every_shape_open():
    found = at(4e5, {1e5: 0, 9e5: 80e-6}, {1e5: 0, 9e5: 0})
    assert all(abs(found.value - true) <= found.interpolation for true in (15e-6, 30e-6, 40e-6))
    assert found.interpolation < 25e-6


@pytest.mark.parametrize("listed", [(10, 1e6), (10, 1e5, 1e6)])
def test_the_mid_band_may_lie_below_both_neighbours(listed):
    def law(f):
        return 90e-6 * (10 / f) ** 2 + 400e-6 * math.sqrt(f / 1e6)

    found = at(300, {f: law(f) for f in listed})
    assert abs(found.value - law(300)) <= found.interpolation


def test_a_real_792a_rises_above_both_its_neighbours():
    # INMETRO's certificate DIMCI 0856/2024, 1 V on the 2.2 V range, has 52 µV/V at 500 kHz.
    values = {2e4: 1.8e-6, 5e4: 10.8e-6, 1e5: 23.1e-6, 1e6: 25e-6}
    found = at(5e5, values, {2e4: 2.6e-6, 5e4: 3.2e-6, 1e5: 5.5e-6, 1e6: 19e-6})
    assert abs(found.value - 52e-6) <= expanded(found)


def test_close_rows_do_not_magnify_their_own_errors():
    found = at(150, {55: 1.2e-6, 60: -1.8e-6, 400: -2e-6}, dict.fromkeys((55, 60, 400), 4e-6))
    assert abs(found.value + 2e-6) + found.interpolation < 4e-6


def test_the_limit_vanishes_towards_a_row():
    values = {f: 100e-6 * f / 1e6 for f in U}
    assert (at(1e5, values).value, at(1e5, values).interpolation) == (values[1e5], 0)
    near = at(100_010, values)
    assert abs(near.value - values[1e5]) + near.interpolation < 0.02e-6
