"""The null of a detector, from its readings at the settings nearby.

The setting is fitted as a line in the reading, and taken at zero. The null is then a weighted
mean of the settings, and stays exactly linear in the box's errors even across a step such as
999.9 Ω to 1000.0 Ω, where the true resistance may jump or run backwards.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from calbench.analysis import fit_line
from calbench.analysis.study import Floats
from calbench.errors import MeasurementError
from calbench.methods.common import type_a
from calbench.results import Notice
from calbench.results.notation import shown
from calbench.uncertainty import Uncertain, exact

# Of the bracket's width: the most that the curve may leave its tangent, where it counts.
BEND = 0.02
STRAIGHT = 0.9  # least r² of a sound fit


@dataclass(frozen=True)
class DetectorPoint:
    """The detector's signal at one setting, in one observation."""

    observation: str
    balance: int
    setting: float
    signal: float
    range: float  # of the detector; NaN if no bench names it


@dataclass(frozen=True)
class Null:
    setting: Uncertain  # as the dials would show it, with its type A uncertainty
    weights: Mapping[float, float]  # of each setting in it; they add up to 1
    ohms_per_volt: float
    curvature: float  # ohm, the limit of the error of taking the curve for a line
    each: Floats | None  # per repeat, where every setting was repeated alike
    warnings: Sequence[Notice] = ()


def near_null(
    points: Sequence[DetectorPoint], what: str
) -> tuple[list[DetectorPoint], list[Notice]]:
    """Of one balance's points, in any order, those that are near enough to count."""
    if not any(point.signal for point in points):
        return list(points), []
    means = sorted((x, sum(d) / len(d)) for x, d in _by_setting(points).items())
    crossings = [(a, b) for a, b in pairwise(means) if a[1] * b[1] <= 0]
    if not crossings:
        raise MeasurementError(
            f"The detector keeps one sign from {shown(means[0][0], 'ohm')} to "
            f"{shown(means[-1][0], 'ohm')}, so {what} has no null. Add a setting on its other side."
        )
    (low, _), (high, _) = min(crossings, key=lambda pair: abs(pair[0][1] - pair[1][1]))
    # A distance δ from the null, a bridge's curve has left its tangent by less than δ²/setting.
    reach = max(math.sqrt(BEND * (high - low) * high), 0.501 * (high - low))
    middle = (low + high) / 2
    near = [point for point in points if abs(point.setting - middle) <= reach]
    stray = [
        Notice(
            "second-null",
            f"In {what} the detector also changes sign between {shown(a, 'ohm')} and "
            f"{shown(b, 'ohm')}.",
            "Is a minus sign wrong, or does a row belong to another balance?",
        )
        for (a, _), (b, _) in crossings
        if min(abs(a - middle), abs(b - middle)) > reach
    ]
    return near, stray[:1]


def find_nulls(
    balances: Mapping[str, Sequence[DetectorPoint]], *, label: str, id: str
) -> dict[str, Null]:
    """The nulls of balances that were observed together. Their repeats are one paired set."""
    columns = {what: _columns(what, points) for what, points in balances.items()}
    flat = {name: column for own in columns.values() for name, column in own.items()}
    counts = {len(column) for column in flat.values()}
    if len(counts) > 1 and len(balances) > 1:
        return {
            what: find_nulls({what: points}, label=what, id=f"{id}/{what}")[what]
            for what, points in balances.items()
        }
    means = type_a.means(flat, label=label, id=id) if len(counts) == 1 else {}
    return {
        what: _null(what, points, [means[name] for name in columns[what] if means], f"{id}/{what}")
        for what, points in balances.items()
    }


def _by_setting(points: Sequence[DetectorPoint]) -> dict[float, list[float]]:
    found: dict[float, list[float]] = {}
    for point in points:
        found.setdefault(point.setting, []).append(point.signal)
    return found


def _columns(what: str, points: Sequence[DetectorPoint]) -> dict[str, list[float]]:
    """What was observed: the signal at each setting, or settings that were nulled by eye."""
    if not any(point.signal for point in points):
        return {f"{what} setting": [point.setting for point in points]}
    return {f"{what} at {x:.12g} Ω": signals for x, signals in _by_setting(points).items()}


def _null(what: str, points: Sequence[DetectorPoint], means: Sequence[Uncertain], id: str) -> Null:
    x, d = np.array([(point.setting, point.signal) for point in points]).T
    if not d.any():
        notice = Notice(
            "not-interpolated",
            f"Every reading of {what} is zero, so its null is the mean setting. The budget lacks "
            "the decade's step and the detector's sensitivity.",
            "Add readings on both sides.",
        )
        return Null(means[0], _summed(x, np.full(len(x), 1 / len(x))), 0.0, 0.0, x, [notice])
    signals, each, warnings = _by_setting(points), None, []
    if len(signals) < 2 or np.ptp([np.mean(own) for own in signals.values()]) == 0:
        raise MeasurementError(f"The detector does not change with the setting in {what}.")
    straightness = float(np.corrcoef(x, d)[0, 1]) ** 2
    repeated = bool(means) and len(points) > len(signals)
    if repeated:
        rows = np.array(list(signals.values()))
        x, d = np.array(list(signals)), rows.mean(axis=1)
    centred = d - d.mean()
    slope = float((x - x.mean()) @ centred / (centred @ centred))
    weights = 1 / len(x) - d.mean() * centred / (centred @ centred)
    if repeated:
        setting, each = _zero(x.tolist(), means), x.mean() - slope * rows.mean(axis=0)
    elif len(x) > 2:
        setting = fit_line(d, x, label=f"{what} fit", id=f"{id}/fit").predict(0.0)
    else:
        setting = exact(float(weights @ x))
        finding = f"The null of {what} rests on two readings, so it has no type A uncertainty."
        warnings.append(Notice("two-settings", finding))
    if abs(setting.value - x.mean()) > 1.5 * np.ptp(x):
        raise MeasurementError(
            f"The null of {what} moved away from the settings at which it was found. "
            "Let the bench warm up, look for a loose contact, and start a new run."
        )
    if straightness < STRAIGHT:
        finding = (
            f"The readings of {what} lie badly on a line (r² = {straightness:.2f}). The detector "
            "is noisy, an entry is wrong, or the box jumps where a higher dial moves on."
        )
        warnings.append(Notice("poor-fit", finding))
    curvature = abs(float(weights @ (slope * d) ** 2)) / setting.value
    return Null(setting, _summed(x, weights), abs(slope), curvature, each, warnings)


def _zero(settings: Sequence[float], signals: Sequence[Uncertain]) -> Uncertain:
    """The least-squares line of the setting on the signal, at zero signal."""
    x_mean, d_mean = sum(settings) / len(settings), sum(signals, exact(0.0)) / len(signals)
    pairs = [(x - x_mean, d - d_mean) for x, d in zip(settings, signals, strict=True)]
    slope = sum((x * d for x, d in pairs), exact(0.0)) / sum((d * d for _, d in pairs), exact(0.0))
    return x_mean - slope * d_mean


def _summed(settings: Floats, weights: Floats) -> dict[float, float]:
    return {float(x): float(weights[settings == x].sum()) for x in np.unique(settings)}
