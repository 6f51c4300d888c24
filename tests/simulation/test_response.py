"""The simulated standard's δ between and beyond its rows, against closed forms."""

from itertools import product

import pytest
from support.sweeps import sweep

from calbench.lab.procedure import TablePoint
from calbench.simulation.circuits.response import HIGH, LOW, Response
from calbench.simulation.randomness import Randomness

LISTED = (10, 40, 1e3, 2e4, 1e5, 5e5)


def stated(row):
    return row.value


def rows_of(law, **more):
    return [TablePoint(frequency=f, value=law(f), U=0.2e-6, **more) for f in LISTED]


@pytest.mark.parametrize(("low", "high"), list(product(LOW, HIGH)))
def test_a_certificate_of_one_law_gives_that_law_between_and_beyond_its_rows(low, high):
    def law(f):
        return 3e-6 + 70e-6 * (10 / f) ** LOW[low] - 300e-6 * (f / 1e6) ** HIGH[high]

    for seed in range(4):
        response = Response(rows_of(law), stated, Randomness(seed))
        for f in (5, 17, 300, 5e4, 3e5, 1e6):
            assert response(2.2, 1, f) == pytest.approx(law(f), abs=0.01e-6)


def test_where_the_rows_leave_the_shape_open_the_seed_draws_it_or_the_bench_chooses():
    rows = [TablePoint(frequency=f, value=v, U=1e-6) for f, v in ((1e5, 0), (9e5, 80e-6))]

    def found(seed, high=None):
        return round(1e6 * Response(rows, stated, Randomness(seed), None, high)(1, 1, 4e5))

    assert {found(seed) for seed in range(30)} == {40, 30, 15}
    assert [found(1, high) for high in ("sqrt(f)", "f", "f^2")] == [40, 30, 15]


def test_rows_that_follow_no_law_are_met_without_a_jump():
    values = dict(zip(LISTED, (-90e-6, 20e-6, 0, -15e-6, 30e-6, 5e-6), strict=True))
    response = Response(rows_of(values.get), lambda row: row.value + 1e-6, Randomness(1))
    for f, value in values.items():
        assert response(1, 1, f) == value + 1e-6
        assert response(1, 1, f * 1.00001) == pytest.approx(value + 1e-6, abs=0.01e-6)


def test_between_voltages_the_difference_goes_with_the_power():
    rows = [r for v in (1, 3) for r in rows_of(lambda f, v=v: 1e-5 * v * v, range=7, voltage=v)]
    assert Response(rows, stated, Randomness(1))(7, 2, 40) == pytest.approx(4e-5)


def test_a_tee_can_have_an_error_that_the_procedure_does_not_state(lab):
    physics = {"only": [], "tee_error_at_1mhz": "300 ppm"}
    run = sweep(lab, physics=physics, frequencies=[1e5]).start()
    assert run.error == pytest.approx(-3e-6, abs=0.1e-6)
