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


def test_both_tests_together_warn_of_one_sound_run_in_a_hundred():
    # 30 ± 5.5 are expected. With each test at 1 %, there would be nearly twice as many.
    runs = np.random.default_rng(2).normal(size=(3000, 11))
    assert 15 <= sum(bool(independence_of_all({"R_X": run})) for run in runs) <= 42


def test_a_drift_of_six_standard_deviations_in_a_run_is_nearly_always_found():
    # The slope's t has the noncentrality 0.6·√110 = 6.3, against 3.69 for 0.5 % and 9 degrees.
    runs = np.random.default_rng(3).normal(size=(200, 11)) + 0.6 * np.arange(11)
    assert sum(bool(independence_of_all({"R_X": run})) for run in runs) >= 190


def test_a_single_observation_does_not_lower_the_bar_for_other_results():
    series = {"one": [1.0], "other": (0, 1, 3, 2, 4, 5)}  # p = 0.0048, and four tests share 1 %
    assert [notice.code for notice in independence_of_all(series)] == ["one-observation"]
