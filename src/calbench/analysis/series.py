"""One series of readings in the order taken: is its mean as good as s/√n says?"""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from calbench.analysis.lines import fit_line
from calbench.analysis.outliers import find_outliers
from calbench.analysis.study import SIGNIFICANCE, Floats, Study, centred, checked, t_test
from calbench.uncertainty import Uncertain, normal
from calbench.uncertainty.dependence import dependence

_NEGLIGIBLE = 0.05  # A lag-1 coefficient that changes u by 5 %.


@dataclass(frozen=True)
class Trend(Study):
    """The slope per observation, its standard uncertainty, Student's t and the two-sided p."""

    slope: float
    u: float
    t: float
    p: float


@dataclass(frozen=True)
class Autocorrelation(Study):
    """The lag-1 coefficient. `p` is one-sided: small where neighbours are too much alike."""

    r: float
    p: float

    @property
    def matters(self) -> bool:
        """Significant, and large enough to change u. A wild first reading can fake the former."""
        return self.p < SIGNIFICANCE and self.r > _NEGLIGIBLE


@dataclass(frozen=True)
class AllanPoint(Study):
    """The overlapping Allan deviation of means of `readings` readings."""

    readings: int
    deviation: float


@dataclass(frozen=True, eq=False)
class Series(Study):
    """A series in brief. The u of `mean` is s/√n; the two tests need three readings."""

    n: int
    mean: Uncertain
    s: float
    median: float
    minimum: float
    maximum: float
    trend: Trend | None
    autocorrelation: Autocorrelation | None
    allan: tuple[AllanPoint, ...]
    outliers: tuple[int, ...]
    values: Floats = field(repr=False)
    dependent_mean: Uncertain | None = None  # with the u and dof of readings that are too alike


def trend(values: ArrayLike) -> Trend:
    """Test three or more readings for a steady drift."""
    (y,) = checked("A test for trend", 3, {"the series": values})
    line = fit_line(np.arange(len(y)), y)
    return Trend(line.slope.value, line.slope.u, *t_test(line.slope.value, line.slope.u, line.dof))


def autocorrelation(values: ArrayLike) -> Autocorrelation:
    """Test three or more readings for positive serial correlation.

    The p-value is that of von Neumann's ratio (1941), from the beta distribution with the ratio's
    exact range, mean and variance. The usual r·√n is far too lenient for ten readings.
    """
    from scipy import special

    (y,) = checked("A test for autocorrelation", 3, {"the series": values})
    n = len(y)
    d = centred(y)[1]
    if not (total := float(d @ d)):
        return Autocorrelation(0.0, 1.0)
    ratio = float(np.sum(np.diff(d) ** 2)) / total
    reach = 2 * math.cos(math.pi / n)  # The ratio lies within 2 ± reach.
    variance = 4 * (n - 2) / (n**2 - 1)
    shape = (reach**2 / variance - 1) / 2
    position = min(max((ratio - 2 + reach) / (2 * reach), 0.0), 1.0)
    p = float(special.betainc(shape, shape, position))
    return Autocorrelation(float(d[:-1] @ d[1:]) / total, p)


def allan_deviation(values: ArrayLike) -> tuple[AllanPoint, ...]:
    """For means of 1, 2, 4 ... evenly timed readings, up to a quarter of the series.

    White noise falls as 1/√m. Where the curve stops falling, longer averaging gains nothing.
    """
    (y,) = checked("The Allan deviation", 2, {"the series": values})
    sums = np.concatenate([[0.0], np.cumsum(centred(y)[1])])
    points = []
    for m in (2**power for power in range(max(len(y) // 4, 1).bit_length())):
        steps = (sums[2 * m :] - 2 * sums[m:-m] + sums[: -2 * m]) / m
        points.append(AllanPoint(m, math.sqrt(float(np.mean(steps**2)) / 2)))
    return tuple(points)


def summary(values: ArrayLike, *, label: str = "readings") -> Series:
    """Describe two or more readings.

    >>> summary([9.8, 10.1, 10.0, 10.1]).mean
    10.000(71)
    """
    (y,) = checked(f"A summary of {label}", 2, {"the series": values})
    n = len(y)
    mean, deviations = centred(y)
    s = math.sqrt(float(deviations @ deviations) / (n - 1))
    wider = None
    if found := dependence(deviations):
        wider = normal(
            mean, s / math.sqrt(n) * found.widening, dof=found.dof, label=label, kind="A"
        )
    return Series(
        n=n,
        mean=normal(mean, s / math.sqrt(n), dof=n - 1, label=label, kind="A"),
        s=s,
        median=float(np.median(y)),
        minimum=float(y.min()),
        maximum=float(y.max()),
        trend=trend(y) if n > 2 else None,
        autocorrelation=autocorrelation(y) if n > 2 else None,
        allan=allan_deviation(y),
        outliers=find_outliers(y),
        values=y,
        dependent_mean=wider,
    )
