"""A form places a method's error by its key, without reading its words."""

import pytest

from calbench.errors import InvalidKeysError
from calbench.workflows.runs.preparing import prepare


@pytest.mark.parametrize(
    ("procedure", "settings", "key"),
    [
        ("direct-comparison", {"compliance": "10 mV"}, "parameters.compliance"),
        ("direct-comparison", {"compliance": "9 V", "supply": "voltage"}, "parameters.compliance"),
        ("substitution", {"standard.value": 0}, "standard.value"),
        ("ac-source", {"standard_gives": "error"}, "parameters.standard_gives"),
        ("ac-dc-transfer", {"standard.quantity": "error"}, "standard"),
        ("ac-dc-transfer", {"voltages": [], "frequencies": [], "points": []}, "parameters"),
    ],
)
def test_an_error_about_one_key_names_it(lab, procedure, settings, key):
    with pytest.raises(InvalidKeysError) as caught:
        prepare(lab, procedure, sim=True, settings=settings).plan()
    assert list(caught.value.problems) == [key]
