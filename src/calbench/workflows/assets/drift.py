"""The straight line through an asset's calibrations, and what it forecasts."""

import datetime
import math
from collections.abc import Sequence
from dataclasses import dataclass

from calbench.analysis import fit_line
from calbench.lab.assets import Asset, Calibration
from calbench.lab.drift import trend, years
from calbench.lab.sources import certified_source
from calbench.uncertainty import Uncertain, coverage_factor, normal
from calbench.workflows.assets.values import unit_of

_STEPS = 40  # of the drawn band


@dataclass(frozen=True)
class Estimate:
    value: float
    u: float
    k: float
    U: float


@dataclass(frozen=True)
class Forecast(Estimate):
    date: datetime.date


@dataclass(frozen=True)
class DriftLine:
    unit: str
    n: int  # calibrations
    s: float  # their scatter about the line
    per_year: Estimate
    relative_per_year: Estimate | None
    forecast: list[Forecast]
    band: list[Forecast]  # to draw


def drift_line(
    asset: Asset, calibrations: Sequence[Calibration], days: Sequence[datetime.date]
) -> DriftLine | None:
    """None with fewer than three calibrations of one value, or if all were made on one day.

    The fit has no weights. The uncertainty has two parts: the scatter about the line, and what
    the certificates' own uncertainties do to it, with any sources that they share. The scatter
    already holds the certificates' random part, so the sum errs on the safe side.
    """
    series = [(c, main) for c in calibrations if (main := c.main_value())]
    if len(series) < 3 or len({c.calibrated for c, _ in series}) < 2:
        return None
    origin, latest = series[-1][0].calibrated, series[-1][1]
    x = [years(origin, c.calibrated) for c, _ in series]
    certified = [certified_source(asset, c, main) for c, main in series]
    line = fit_line(x, [value.value for value in certified], label="drift line")
    own = trend(x, certified)

    def forecast(day: datetime.date) -> Forecast:
        when = years(origin, day)
        # The asset wanders about its line on that day, as it did on the others.
        wander = normal(0.0, math.hypot(line.predict(when).u, line.s), dof=line.dof)
        return Forecast(*_expanded(own.mean + own.slope * (when - own.middle) + wander), day)

    first, last = min(series[0][0].calibrated, *days), max(origin, *days)
    rate = own.rate
    return DriftLine(
        unit=unit_of(latest),
        n=line.n,
        s=line.s,
        per_year=Estimate(*_expanded(rate)),
        relative_per_year=Estimate(*_expanded(rate / latest.value)) if latest.value else None,
        forecast=[forecast(day) for day in days],
        band=[forecast(first + (last - first) * step // _STEPS) for step in range(_STEPS + 1)],
    )


def _expanded(y: Uncertain) -> tuple[float, float, float, float]:
    k = coverage_factor(y.dof)
    return y.value, y.u, k, k * y.u
