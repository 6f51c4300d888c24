"""Warnings about the observations of many results at once."""

import numpy as np

from calbench.methods.common.independence import independence_of_all


def test_a_long_sweep_earns_no_warning_by_chance():
    # Tested one by one at 1 %, 150 points would earn one 19 times in 20.
    noise = np.random.default_rng(1).normal(size=(150, 6))
    assert independence_of_all({str(point): row for point, row in enumerate(noise)}) == []


def test_a_slight_drift_at_every_point_is_no_chance():
    series = {str(point): (0, 1, 3, 2, 4, 5) for point in range(20)}  # p = 0.0048 for each
    [drift] = (notice for notice in independence_of_all(series) if notice.code == "drift")
    assert drift.finding.endswith("19 more of 20.")
    assert drift.advice == "Let the bench warm up, or lower the drive."
