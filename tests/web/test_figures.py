"""What the plots show, against closed forms."""

import numpy as np
import pandas as pd
import pytest

from calbench.results import RunResult
from calbench.types import Evaluated
from calbench.uncertainty import normal, summarize
from calbench.web.figures import MOST_POINTS, trace
from calbench.web.reading_figures import reading_figures
from calbench.web.result_figures import result_figures


def readings(rows, *tags):
    frame = pd.DataFrame(rows, columns=["observation", "polarity", "value", *tags])
    same = {"name": "U", "role": "meter", "function": "dc_voltage", "unit": "V", "status": "ok"}
    for place, (name, cell) in enumerate((same | {"raw": ""}).items()):
        frame.insert(place + 3, name, cell)  # a method's tags come last
    return frame


def test_reversed_readings_are_shown_in_ppm_from_their_own_mean():
    rows = [("4", 1, 1.000001), ("4", -1, -2.000002), ("7", 1, 0.999999), ("7", -1, -1.999998)]
    [shown] = reading_figures(readings(rows))[0]["data"]
    assert shown["y"] == pytest.approx([0.5, 1, -0.5, -1])
    assert shown["x"] == [4, 4.5, 7, 7.5]


def test_readings_near_zero_are_shown_in_nanovolts():
    [figure] = reading_figures(readings([("1", 1, 30e-9), ("2", 1, -10e-9)]))
    assert figure["layout"]["yaxis"]["title"]["text"] == "nV from the mean"
    assert figure["data"][0]["y"] == pytest.approx([20, -20])


def test_the_approach_to_null_leaves_out_the_detectors_offset():
    rows = [
        (str(step), sign, 5e-6 + sign * 1e-5 * (setting - 100.25), setting)
        for step, setting in enumerate((110.0, 101.0, 100.0))
        for sign in (1, -1)
    ]
    approach, _ = reading_figures(readings(rows, "setting"))
    assert approach["data"][0]["y"] == pytest.approx([9.75e-5, 0.75e-5, 0.25e-5])


def test_the_two_feeds_of_a_switched_source_are_added():
    rows = [
        (str(step), sign, 5e-6 + sign * part, setting, feed)
        for step, setting in enumerate((110.0, 101.0))
        for sign in (1, -1)
        for feed, part in (("R1", 0.6), ("R3", -0.6 + 1e-5 * (setting - 100.25)))
    ]
    approach, _ = reading_figures(readings(rows, "setting", "feed"))
    assert approach["data"][0]["y"] == pytest.approx([9.75e-5, 0.75e-5])


def test_a_sweeps_scatter_leaves_out_the_differences_between_its_points():
    rows = [(hz, (hz + d) * 1e-6, (hz - d) * 1e-6) for hz in (40, 1000) for d in (-1, 1)]
    table = pd.DataFrame(rows, columns=["frequency", "a", "b"])
    [figure] = result_figures(RunResult(), Evaluated(RunResult(), table, ("a", "b")))
    assert figure["data"][0]["x"] == pytest.approx([-1, 1, -1, 1])
    assert figure["data"][0]["y"] == pytest.approx([1, -1, 1, -1])


def test_thinning_keeps_a_lone_outlier():
    values = np.zeros(100_000)
    values[54_321] = -7
    shown = trace("U", np.arange(len(values)), values)
    assert len(shown["y"]) <= MOST_POINTS
    assert shown["x"][shown["y"].index(-7)] == 54_321


def test_an_ellipse_lies_at_the_distance_k_from_the_results():
    a, b = normal(0.0, 3.0), normal(0.0, 4.0)
    [figure] = result_figures(RunResult.of(summarize({"x": a, "y": b - a})), None)
    points = np.array([figure["data"][0][axis] for axis in "xy"])
    squared = (points * np.linalg.solve([[9, -9], [-9, 25]], points)).sum(axis=0)
    assert squared == pytest.approx(-2 * np.log(1 - 0.9545))  # χ² with two degrees of freedom
