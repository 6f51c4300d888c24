"""When an instrument's answer counts as a changed setting."""

import pytest
from support.scripted import SILENCE, ready

from calbench.drivers.read_back import ReadBack

RANGE, MODE = ReadBack("range", "RANGE?", "10"), ReadBack("mode", "MODE?", "1")


def reader_of(lab, answers):
    return ready(lab, "keysight-34401a", answers)[0].settings_reader


@pytest.mark.parametrize(
    ("answer", "changed"), [("9.89", True), ("9.91", False), ("10.09", False), ("10.11", True)]
)
def test_an_instrument_may_round_a_setting_by_one_percent_either_way(lab, answer, changed):
    assert bool(reader_of(lab, {"RANGE?": answer}).differences([RANGE])) is changed


def test_one_wrong_answer_is_no_change(lab):
    assert reader_of(lab, {"RANGE?": ["1", "10"]}).differences([RANGE]) == {}


@pytest.mark.parametrize("spoilt", ["1\xff", "1\x07", ""])
def test_a_spoilt_answer_does_not_become_the_setting_to_keep(lab, spoilt):
    reader = reader_of(lab, {"MODE?": [spoilt, "1"]})
    assert reader.differences([ReadBack("mode", "MODE?")] * 2) == {}


def test_a_query_that_is_given_up_does_not_hide_the_next(lab):
    reader = reader_of(lab, {"MODE?": "2"})
    assert reader.differences([RANGE, MODE]) == {"mode": "MODE? gives 2, not 1"}
    assert reader.unanswered == {"RANGE?": "range"}


def test_a_query_that_has_had_an_answer_is_not_given_up(lab):
    reader = reader_of(lab, {"MODE?": ["1", SILENCE, SILENCE, "2"]})
    assert reader.differences([MODE]) == {}
    assert reader.differences([MODE]) == {"mode": "MODE? gives 2, not 1"}
