"""The polarity schemes, against closed forms."""

import pandas as pd
import pytest

from calbench.methods.common import polarity


def voltages(pairs):
    rows = [("1", "U", sign, value) for sign, value in pairs]
    return pd.DataFrame(rows, columns=["observation", "name", "polarity", "value"])


@pytest.mark.parametrize(
    ("scheme", "left"), [("none", 0.25), ("reversal", 0), ("delta", 0), ("offset", 0)]
)
def test_each_scheme_gives_the_voltage_itself_from_its_own_sequence(scheme, left):
    signs = [sign for sign, name in polarity.sequence(scheme, 0, "U", "other") if name == "U"]
    assert set(signs) <= {1, 0, -1}
    read = voltages((sign, 3 * sign + 0.25) for sign in signs)
    assert polarity.combine(read, "U").to_dict() == {"1": 3 + left}


def test_reversal_begins_with_each_direction_in_turn():
    assert [polarity.sequence("reversal", n, "N", "X")[0][0] for n in range(5)] == [1, -1, 1, -1, 1]


@pytest.mark.parametrize(("reverse", "key"), [(-0.01, None), (0.0, "1"), (0.2, "1")])
def test_a_voltage_follows_the_current_only_if_it_changes_its_sign(reverse, key):
    assert polarity.unreversed(voltages([(1, 1.0), (-1, reverse)]), "U") == key
