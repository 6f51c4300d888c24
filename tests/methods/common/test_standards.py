"""Which errors of a standard are one and the same in two runs, and which are not."""

import pytest
from support.simulated import setup_of

from calbench.methods.common.standards import certified_value, standard_key
from calbench.uncertainty import correlation

NORMAL, BOUNDED = {"value": 100, "u": 0.1}, {"value": 100, "half_width": 0.1}
ROW = {"frequency": 1000, "value": 0, "U": 2e-6}


def setup_with(standard, simulated=True):
    setup = setup_of()
    own = setup.procedure.standard.model_validate({"id": "S"} | standard)
    procedure = setup.procedure.model_copy(update={"standard": own})
    return setup.model_copy(update={"procedure": procedure, "simulated": simulated})


@pytest.mark.parametrize(
    ("one", "other", "expected"),
    [
        (NORMAL, NORMAL, 1),
        (BOUNDED, BOUNDED, 1),
        (NORMAL, NORMAL | {"value": 100.1}, 0),
        (NORMAL, NORMAL | {"u": 0.2}, 0),
        (NORMAL, NORMAL | {"id": "T"}, 0),
        (NORMAL | {"asset": "A"}, NORMAL | {"asset": "A", "id": "T"}, 1),
    ],
)
def test_a_certificate_is_shared_by_runs_with_its_standard_and_its_numbers(one, other, expected):
    values = [certified_value(setup_with(each), "R_N", "ohm") for each in (one, other)]
    assert correlation(values)[0, 1] == pytest.approx(expected)


def test_a_simulated_standard_shares_nothing_with_the_real_one():
    values = [certified_value(setup_with(NORMAL, each), "R_N", "ohm") for each in (True, False)]
    assert correlation(values)[0, 1] == 0


@pytest.mark.parametrize(
    ("other", "same"), [({"U": 3e-6, "k": 3}, True), ({"value": 1e-6}, False), ({"U": 3e-6}, False)]
)
def test_a_table_is_known_by_its_values_and_standard_uncertainties(other, same):
    one, two = (standard_key(setup_with({"points": [row]}), "1") for row in (ROW, ROW | other))
    assert (one == two) is same
