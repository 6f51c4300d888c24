"""The straight line through a standard's calibrations, and the drift that it shows."""

import datetime
import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

from calbench.lab.assets import Asset, Calibration
from calbench.lab.procedure import History, Standard
from calbench.lab.sources import certified_source
from calbench.lab.values import UncertainValue
from calbench.uncertainty import Uncertain, exact, normal

YEAR = 365.25  # days
YEAR_IN_SECONDS = YEAR * 86400
# Values that no coefficient brings together are compared only if they were found alike: within
# the ±1 K that a laboratory keeps, and at a current within a tenth.
SAME_TEMPERATURE = 1.0  # K
SAME_CURRENT = 0.1
ROUGH = 5.0  # times the median uncertainty of a history


@dataclass(frozen=True)
class Trend:
    """An unweighted line. Its mean and slope carry the certificates' own uncertainties."""

    middle: float  # years from the origin
    mean: Uncertain
    slope: Uncertain  # per year
    scatter: Uncertain  # zero, with the uncertainty that the scatter about the line gives the slope

    @property
    def rate(self) -> Uncertain:
        """The scatter holds the certificates' random part too, so this errs on the safe side."""
        return self.slope + self.scatter


def years(origin: datetime.date, day: datetime.date) -> float:
    return (day - origin).days / YEAR


def trend(x: Sequence[float], values: Sequence[Uncertain]) -> Trend:
    """Through values at two or more different times x, in years."""
    middle, mean, dof = sum(x) / len(x), sum(values, exact(0.0)) / len(x), len(x) - 2
    points = [(when - middle, value) for when, value in zip(x, values, strict=True)]
    spread = sum(t * t for t, _ in points)
    slope = sum((t / spread * y for t, y in points), exact(0.0))
    squares = sum((y.value - mean.value - slope.value * t) ** 2 for t, y in points)
    scatter = normal(0.0, math.sqrt(squares / dof / spread), dof=dof) if dof else exact(0.0)
    return Trend(middle, mean, slope, scatter)


def history_of(
    asset: Asset, calibrations: Sequence[Calibration], standard: Standard
) -> History | None:
    """What a resistor's calibrations show, at the temperature and current of `standard`'s value.

    None unless two of them, from different days, can be compared.
    """
    series = [
        (each.calibrated, value)
        for each in calibrations
        if (value := _comparable(asset, each, standard)) is not None
    ]
    if series:  # the line has no weights, so one rough certificate would hide what the others show
        usual = median(value.u for _, value in series)
        series = [(day, value) for day, value in series if value.u <= ROUGH * usual]
    if len({day for day, _ in series}) < 2:
        return None
    line = trend([years(series[0][0], day) for day, _ in series], [value for _, value in series])
    rate = line.rate / line.mean.value
    return History(calibrations=len(series), per_year=rate.value, u=rate.u)


def _comparable(asset: Asset, calibration: Calibration, standard: Standard) -> Uncertain | None:
    row = calibration.value_near(standard.current)
    if row is None or row.unit != "ohm" or row.value <= 0:
        return None

    def slope(written: UncertainValue | None) -> float:
        return written.stated().value if written else 0.0

    centre, wanted = asset.reference_temperature, standard.reference_temperature
    found = centre if calibration.temperature is None else calibration.temperature
    if not asset.alpha and abs(found - wanted) > SAME_TEMPERATURE:
        return None
    change = (wanted - found) * (
        slope(asset.alpha) + slope(asset.beta) * (wanted + found - 2 * centre)
    )
    if (then := calibration.current_of(row, asset)) is not None and standard.current is not None:
        now = standard.current
        if not (asset.power_coefficient or math.isclose(then, now, rel_tol=SAME_CURRENT)):
            return None
        change += slope(asset.power_coefficient) * row.value * (now**2 - then**2)
    return certified_source(asset, calibration, row) * (1 + change)
