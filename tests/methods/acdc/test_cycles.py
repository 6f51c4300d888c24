"""What follows from a cycle's readings alone, against closed forms."""

import numpy as np
import pytest

from calbench.methods.acdc import cycles
from calbench.methods.acdc.circuit import Channel
from calbench.methods.acdc.cycles import CYCLE, EXPONENT, StepReading
from calbench.records.journal import Record

ITEM = Channel("item", "meter_item", "item")


def readings(name, steps, values, levels=None):
    rows = zip(steps, values, levels or [None] * len(steps), strict=True)
    return [StepReading(name, step, value, None, level, None) for step, value, level in rows]


def test_the_bend_is_the_middle_ac_readings_distance_from_the_line_of_the_others():
    cycle = readings("item", CYCLE, (1, 9, 2, 9, 5)) + readings("standard", CYCLE, (7,) * 5)
    assert cycles.bend(cycle, "item") == pytest.approx((3 - 2) / 2)
    assert cycles.bend(cycle[:4], "item") is None


def test_the_two_estimates_of_n_each_use_their_own_pair_of_steps():
    levels, gains = (2, 1, 1, 2), (1, 1, 3, 3)  # the converter changes between the pairs
    outputs = [gain * level**1.8 for gain, level in zip(gains, levels, strict=True)]
    assert ITEM.exponent_estimates(readings("item", EXPONENT, outputs, levels)) == pytest.approx(
        [1.8] * 2
    )


def test_a_converter_that_gives_nothing_has_no_exponent():
    found = ITEM.exponent_estimates(readings("item", EXPONENT, (4, 0, 1, 4), (2, 1, 1, 2)))
    assert np.isnan(found).all()


def test_a_detector_that_shows_exactly_zero_counts_as_zero():
    record = Record("detector", "detector", "dc_voltage", 0.0, tags={"step": "AC"})
    assert cycles.averaged([StepReading.of(record)]) == {"detector_ac": 0}
