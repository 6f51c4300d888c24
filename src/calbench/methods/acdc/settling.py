"""Whether the readings had settled, judged from the readings themselves.

A change between AC and DC interrupts the heating. A cycle's first AC step follows AC, and its other
two follow DC, so what is left of the interruption sets the first apart from the others. That is
the lag. The DC steps have one too, which no reading shows, so the bias cannot be corrected.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import NormalDist, fmean
from typing import NamedTuple

import numpy as np

from calbench.analysis.study import Floats, t_test
from calbench.methods.acdc import cycles
from calbench.methods.acdc.circuit import Channel, Circuit
from calbench.methods.acdc.cycles import CYCLE, EXPONENT, PointReadings, StepReading, averaged
from calbench.methods.acdc.evaluation import NOTABLE, PointResult
from calbench.results import Notice

ADVICE = "Allow a longer settling time."
# Of a whole run, shared among all its tests. It is under half the 1 % that is allowed, since the
# kind of wander is judged from few readings, and that can nearly double it.
FALSE_ALARM = 0.004
POOLED_SIGNIFICANCE = 1e-4  # strict, since neighbouring cycles share some of the source's wander
STRETCH = 8  # the most cycles that are fitted together
# The kinds of wander: how long it lasts, in steps, and its variance over that of the noise.
WANDER_TIMES = (1.0, 2.0, 4.0, 8.0)
WANDER_SIZES = np.array([0.0, 1.0, 10.0, 100.0, 1e3, 1e4])
# What is left of the step that measures n is evident from this many standard deviations of the
# readings, and from this share of the step. A smaller share may be the slow warming of the housing.
EVIDENT, LEAST_SHARE = 6.0, 2e-4
MOST_NAMED = 3  # points
_NORMAL = NormalDist()


class Lag(NamedTuple):
    size: float  # relative to the voltage
    z: float  # its significance, as a signed normal deviate


@dataclass(frozen=True)
class _Finding:
    point: str
    whose: str
    times_u: float


def unsettled(circuit: Circuit, results: Sequence[PointResult]) -> Iterator[Notice]:
    """One warning, from each point by itself or else from the whole sweep together."""
    tested = [result for result in results if result.value.u] if circuit.transfers else []
    found = [each for result in tested if (each := _at_a_point(circuit, result, len(tested)))]
    if not found:
        yield from _over_the_sweep(tested)
        return
    found.sort(key=lambda each: -each.times_u)
    worst, rest = found[0], [each.point for each in found[1:]]
    finding = (
        f"At {worst.point}, {worst.whose} AC readings depend on the step before them, by "
        f"{_two_digits(worst.times_u)} times u. They had not settled, so the result may be biased."
    )
    if rest:
        more = f"; and {len(rest) - MOST_NAMED} more" if rest[MOST_NAMED:] else ""
        finding += f" The same holds at {'; '.join(rest[:MOST_NAMED])}{more}."
    yield Notice("settling", finding, ADVICE)


def lag(times: Floats, values: Floats) -> Lag:
    """Of AC readings with one row of three for each of two or more cycles. Times are in steps."""
    parts = math.ceil(len(values) / STRETCH)
    lags = list(map(_fitted, np.array_split(times, parts), np.array_split(values, parts)))
    return Lag(fmean(each.size for each in lags), sum(each.z for each in lags) / math.sqrt(parts))


def _fitted(times: Floats, values: Floats) -> Lag:
    """Generalised least squares of a level, a drift and the lag.

    The source's wander is far larger than a lag that matters, but it is smooth. How smooth is not
    known, so each kind of wander gets its own fit, which counts by its restricted likelihood.
    """
    from scipy.special import stdtr

    t, y = times.ravel() - times.mean(), values.ravel() - values.mean()
    if np.ptp(y) < 1e-12:
        return Lag(0.0, 0.0)
    cycle, place = np.divmod(np.arange(len(y)), 3)
    design = np.column_stack([place == 0, np.ones(len(y)), t / np.ptp(t)])
    shapes = [np.exp(-0.5 * ((t[:, None] - t) / lasting) ** 2) for lasting in WANDER_TIMES]
    shapes.append(1.0 * (cycle[:, None] == cycle))  # or each cycle has a level of its own
    covariances = np.concatenate([np.eye(len(y)) + WANDER_SIZES[:, None, None] * s for s in shapes])
    roots = np.linalg.cholesky(covariances)
    whitened = np.linalg.solve(roots, np.column_stack([design[:, ::-1], y])[None])
    # Its diagonal holds all that is needed, since the lag and the readings are the last columns.
    r = np.asarray(np.linalg.qr(whitened, mode="r"))
    dof = len(y) - design.shape[1]
    sizes, s = r[:, 2, 3] / r[:, 2, 2], np.maximum(np.abs(r[:, 3, 3]), 1e-15) / math.sqrt(dof)
    determinants = np.abs(np.column_stack([roots.diagonal(0, 1, 2), r.diagonal(0, 1, 2)[:, :3]]))
    likelihoods = -np.log(determinants).sum(axis=1) - dof * np.log(s)
    weights = np.exp(likelihoods - likelihoods.max())
    weights /= weights.sum()
    size = float(weights @ sizes)
    sign = math.copysign(1.0, size)
    tail = float(weights @ stdtr(dof, -sign * sizes * np.abs(r[:, 2, 2]) / s))
    return Lag(size, -sign * _NORMAL.inv_cdf(min(max(tail, 1e-300), 0.5)))


def _at_a_point(circuit: Circuit, result: PointResult, points: int) -> _Finding | None:
    whole = [steps for own in result.readings.cycles.values() if (steps := _ac_steps(own))]
    if len(whole) < 2:
        return None
    means = [[averaged(step) for step in steps] for steps in whole]
    series, slow = {}, False
    for channel in (channel for channel in circuit.channels if "ac" in channel.sides):
        outputs = np.array([[channel.output(step, "ac") for step in steps] for steps in means])
        n = result.exponents.get(channel.converter, 1.0)
        series[f"the {channel.subject}'s"] = (outputs / outputs.mean() - 1) / n
        slow |= _is_slow(channel, result.readings, outputs)
    if len(series) == 2:  # the source's wander cancels here, as it does in the result
        standard, item = series.values()
        series["the differences of the standard's and the item's"] = standard - item
    # A converter that is known to be slow needs no second proof. The lag then only says how much.
    least = 0.0 if slow else -_NORMAL.inv_cdf(FALSE_ALARM / (2 * points * len(series)))
    times = _times(whole)
    for whose, values in series.items():
        size, z = lag(times, values)
        if abs(z) >= least and (times_u := abs(size) / result.value.u) > NOTABLE:
            return _Finding(result.readings.name, whose, times_u)
    return None


def _ac_steps(cycle: Sequence[StepReading]) -> list[list[StepReading]]:
    """The readings of its three AC steps; none if a table has its steps in another order."""
    steps: list[list[StepReading]] = []
    for reading in cycle:
        if reading.name == "standard" or not steps:
            steps.append([])
        steps[-1].append(reading)
    order = tuple(step[0].step for step in steps)
    return steps[::2] if order in (CYCLE, CYCLE[::-1]) else []


def _times(whole: Sequence[Sequence[Sequence[StepReading]]]) -> Floats:
    """In steps. A table has no times, so its cycles are taken to follow each other."""
    times = np.array([[step[0].time for step in steps] for steps in whole], dtype=float)
    if (step := float(np.median(np.diff(times))) / 2) > 0:
        return np.asarray(times / step)
    return np.arange(len(whole) * len(CYCLE), dtype=float).reshape(len(whole), -1)[:, ::2]


def _is_slow(channel: Channel, point: PointReadings, on_ac: Floats) -> bool:
    """The lower level that measures n is read twice: just after a large step, and a step later."""
    if not ((readings := point.exponent_steps) and channel.converter):
        return False
    each = len(readings) // len(EXPONENT)
    high, first, second = (
        channel.output(averaged(readings[at * each : (at + 1) * each]), "dc") for at in range(3)
    )
    # The DC may come from a noisier source. Each of its means is of two readings.
    scatter = max(on_ac.std(ddof=1), math.sqrt(2) * channel.output(point.columns, "dc").std(ddof=1))
    return first - second > max(EVIDENT * float(scatter), LEAST_SHARE * (high - second))


def _over_the_sweep(results: Sequence[PointResult]) -> Iterator[Notice]:
    """All cycles together, each against its own point's u. It serves points of one cycle too."""
    for name in ("standard", "item"):
        bends = [
            found / result.exponents.get(name, 1.0) / result.value.u
            for result in results
            for steps in result.readings.cycles.values()
            if (found := cycles.bend(steps, name)) is not None
        ]
        if len(bends) < 3:
            continue
        mean, u = float(np.mean(bends)), float(np.std(bends, ddof=1)) / math.sqrt(len(bends))
        if abs(mean) > NOTABLE and t_test(mean, u, len(bends) - 1)[1] < POOLED_SIGNIFICANCE:
            finding = (
                f"The {name}'s AC readings depend on the step before them, by "
                f"{_two_digits(2 * abs(mean))} times u, so the results may be biased."
            )
            yield Notice("settling", finding, ADVICE)
            return


def _two_digits(number: float) -> str:
    return f"{float(f'{number:.2g}'):g}"
