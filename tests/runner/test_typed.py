"""When a typed reading is queried."""

import pytest

from calbench.runner.typed import Plausibility

EITHER_SIDE = pytest.mark.parametrize(("share", "queried"), [(0.99, False), (1.01, True)])


@EITHER_SIDE
@pytest.mark.parametrize(("resolution", "limit"), [(1e-3, 0.2 * 2), (0.1, 10 * 0.1)])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_first_entry_may_miss_by_a_fifth_or_by_ten_digits(
    resolution, limit, sign, share, queried
):
    doubt = Plausibility().doubt("U", sign * (2 - share * limit), -2.0, resolution, "V")
    assert bool(doubt) is queried


@EITHER_SIDE
@pytest.mark.parametrize(
    ("spread", "resolution", "limit"),
    [(0.02, 1e-6, 10 * 0.02), (0, 0.01, 10 * 0.01), (0, 1e-6, 0.003 * 2)],
)
def test_a_later_entry_is_held_to_the_earlier_ones(spread, resolution, limit, share, queried):
    plausibility = Plausibility()
    for value in (-2 - spread, -2, -2 + spread):
        plausibility.accept("U", value)
    assert bool(plausibility.doubt("U", -2 + share * limit, 9.0, resolution, "V")) is queried
