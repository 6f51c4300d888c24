"""What every method says about repeated observations."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from calbench import analysis
from calbench.results import Notice
from calbench.uncertainty import Uncertain, exact, paired

SIGNIFICANCE = 0.01
FEWEST_TESTED = 5  # observations; with fewer the tests have next to no power


def means(
    columns: Mapping[str, ArrayLike], *, label: str, id: str, unit: str = ""
) -> Mapping[str, Uncertain]:
    """The means of paired columns; a single row has no type A uncertainty to give."""
    arrays = {name: np.asarray(column, dtype=float) for name, column in columns.items()}
    if all(len(column) == 1 for column in arrays.values()):
        return {name: exact(float(column[0])) for name, column in arrays.items()}
    return paired(arrays, label=label, id=id, unit=unit)


def independence(name: str, values: ArrayLike) -> list[Notice]:
    """The standard deviation of a mean is s/√n only if the observations are independent.

    Test each observation's result, not the raw columns, which share the source's drift by design.
    """
    series = np.asarray(values, dtype=float)
    if len(series) == 1:
        message = f"{name} rests on one observation, so its uncertainty has no type A part."
        return [Notice("one-observation", message)]
    if len(series) < FEWEST_TESTED or np.ptp(series) <= 1e-14 * np.abs(series).max():
        return []
    found = []
    if (trend := analysis.trend(series)).p < SIGNIFICANCE:
        found.append(
            Notice(
                "drift",
                f"{name} drifts through the run, by {trend.slope:.2g} per observation "
                f"(p = {trend.p:.2g}), so the type A uncertainty may be too small. "
                "Let the bench warm up, or lower the drive.",
            )
        )
    if (lag := analysis.autocorrelation(series)).p < SIGNIFICANCE:
        found.append(
            Notice(
                "autocorrelation",
                f"Successive values of {name} are alike (lag-1 r = {lag.r:.2f}, p = {lag.p:.2g}), "
                "so the type A uncertainty may be too small. Space the observations more widely.",
            )
        )
    return found
