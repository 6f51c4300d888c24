"""Tests stored readings for a step that had not settled when the next reading was taken.

Readings of one quantity that come straight after a step are compared with those that do not, by
least squares. The fit allows for all that a sound bench does: a level of its own in every
observation, and for each quantity an offset and a drift of both its size and its offset.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from calbench.analysis.study import Floats
from calbench.errors import MeasurementError
from calbench.methods.base import Evaluation
from calbench.methods.common.polarity import combine
from calbench.results import Notice
from calbench.results.notation import shown
from calbench.uncertainty import Output

METER_MOVED = "a move of the meter"
LONGER_WAIT = "Make the settling time longer, and start a new run."
FALSE_ALARM = 0.004  # the chance that settled readings fail any of one run's tests
# A shift of u/3, or a u that is a tenth too small, would each cost about a point of coverage.
NOTABLE_SHIFT = 1 / 3
NOTABLE_WIDENING = 1.1
ROUNDING = 1e-11  # relative; a smaller effect is that of the arithmetic
SEPARABLE = 1e-3  # least share of a pattern of steps that the rest of the fit must leave


@dataclass(frozen=True)
class Steps:
    """For each reading, the level before it less its own, as a share of its quantity's size."""

    cause: str
    sizes: Floats
    name: str = ""  # of the only quantity that is slow; empty if all are alike


class Taken:
    """A run's readings in the order in which they were taken, each with the one before it."""

    def __init__(self, readings: pd.DataFrame) -> None:
        self.readings = readings = readings.sort_values("reading")
        self.names = readings["name"].to_numpy()
        self.polarity = readings["polarity"].to_numpy(float)
        self.signed_size = np.empty(len(readings))
        for name in dict.fromkeys(self.names):
            own, each = self.names == name, combine(readings, name)
            facing = each.reindex(readings["observation"][own])  # leads may be swapped in mid-run
            self.signed_size[own] = np.copysign(each.abs().median(), facing.to_numpy())
        self.size = np.abs(self.signed_size)
        # A run starts with its source off. After a reading that is not used, nothing is known.
        self.known = np.diff(readings["reading"].to_numpy(), prepend=0) == 1
        self.polarity_before = np.append(0.0, self.polarity[:-1])
        self.size_before = np.append(0.0, self.size[:-1])
        self.moved = np.append(True, self.names[1:] != self.names[:-1])

    def together_and_apart(self, cause: str, sizes: Floats) -> Iterator[Steps]:
        """A source is as slow for one quantity as for another. A resistor is slow alone."""
        yield Steps(cause, sizes)
        for name in dict.fromkeys(self.names):
            yield Steps(cause, np.where(self.names == name, sizes, 0.0), name)


@dataclass(frozen=True)
class _Fit:
    steps: Steps
    left: float  # the share of a step that is left at the next reading
    t: float
    p: float


def checked(
    evaluate: Callable[[pd.DataFrame], Evaluation],
    readings: pd.DataFrame,
    steps: Callable[[Taken], Iterable[Steps]],
) -> Evaluation:
    """The evaluation of the readings, with a warning if they had not settled and it matters."""
    evaluation = evaluate(readings)
    if readings["time"].isna().any():  # a table does not say in which order it was read
        return evaluation
    taken = Taken(readings)
    fits = list(_fits(taken, steps(taken)))
    best = max(fits, key=lambda fit: fit.t, default=None)
    if best is None or best.p * len(fits) > FALSE_ALARM or abs(best.left) < ROUNDING:
        return evaluation
    unsettled = best.left * best.steps.sizes * taken.signed_size * taken.known
    settled = taken.readings.assign(value=taken.readings["value"] - unsettled).sort_index()
    try:
        effect = _worst_effect(evaluation.outputs, evaluate(settled).outputs)
    except MeasurementError:
        effect = "That is too much to tell its effect on the result."
    if effect is None:
        return evaluation
    return replace(evaluation, warnings=[*evaluation.warnings, _notice(best, effect)])


def _fits(taken: Taken, patterns: Iterable[Steps]) -> Iterator[_Fit]:
    """Of each pattern that the order of the readings lets the fit tell from the result itself."""
    from scipy.special import stdtr

    known, patterns = taken.known, list(patterns)
    if not known.any():
        return
    readings, sign, names = taken.readings[known], taken.polarity[known], taken.names[known]
    time = readings["time"].to_numpy(float) - readings["time"].iloc[0]
    time /= np.ptp(time) or 1.0
    terms = (sign, sign * time, np.ones_like(time), time)
    sound = [term * (names == name) for name in dict.fromkeys(names) for term in terms]
    departure = readings["value"].to_numpy() / taken.signed_size[known] - sign
    columns = np.column_stack([departure, *(each.sizes[known] for each in patterns), *sound])
    columns, levels = _without_levels(columns, sign, pd.factorize(readings["observation"])[0])
    tested, allowed = np.hsplit(columns, [1 + len(patterns)])
    weights, _, rank, _ = np.linalg.lstsq(allowed, tested, rcond=1e-9)
    scatter, *shapes = (tested - allowed @ weights).T
    if (dof := len(sign) - levels - int(rank) - 1) < 1:
        return
    tried: list[Floats] = []
    for steps, shape in zip(patterns, shapes, strict=True):
        if (weight := float(shape @ shape)) <= SEPARABLE * np.sum(steps.sizes[known] ** 2):
            continue
        direction = shape / math.sqrt(weight)
        if any(abs(direction @ other) > 1 - SEPARABLE for other in tried):
            continue  # the readings cannot tell it from an earlier and likelier one
        tried.append(direction)
        left = float(shape @ scatter) / weight
        spread = math.sqrt(np.sum((scatter - left * shape) ** 2) / dof / weight)
        t = abs(left) / max(spread, np.finfo(float).eps)
        yield _Fit(steps, left, t, 2 * float(stdtr(dof, -t)))


def _without_levels(columns: Floats, sign: Floats, groups: np.ndarray) -> tuple[Floats, int]:
    """Takes each observation's own level out of every column, and says how many there were."""
    driven = np.bincount(groups, sign * sign)
    sums = np.column_stack([np.bincount(groups, sign * column) for column in columns.T])
    levels = sums / np.maximum(driven, 1.0)[:, None]
    return columns - sign[:, None] * levels[groups], int(np.count_nonzero(driven))


def _worst_effect(found: Iterable[Output], settled: Iterable[Output]) -> str | None:
    """In words, for the result that suffers most. None if no result suffers notably."""
    effects = []
    for output, other in zip(found, settled, strict=True):
        u, calm = output.value.u, other.value.u
        shift = output.value.value - other.value.value
        wider = u > NOTABLE_WIDENING * calm
        if not (u and (wider or abs(shift) > NOTABLE_SHIFT * u)):
            continue
        text = f"This {moved(output, shift)}"
        if wider:
            text += (
                f" It also widens u from {_rough(calm, output.unit)} to {_rough(u, output.unit)}."
            )
        effects.append((abs(shift) / u, text))
    return max(effects)[1] if effects else None


def moved(output: Output, shift: float) -> str:
    """The end of a sentence whose subject is the cause of the shift."""
    times = float(f"{abs(shift) / output.value.u:.2g}")
    return (
        f"moves {output.name} by about {_rough(shift, output.unit)}, which is {times:g} times its "
        "standard uncertainty u."
    )


def _notice(fit: _Fit, effect: str) -> Notice:
    which = f"reading of {fit.steps.name}" if fit.steps.name else "reading"
    off = float(f"{1e6 * abs(fit.left) * np.abs(fit.steps.sizes).max():.2g}")
    finding = (
        f"The readings had not settled. The first {which} after {fit.steps.cause} differs from "
        f"later ones by up to {off:.10g} ppm. {effect}"
    )
    return Notice("settling", finding, LONGER_WAIT)


def _rough(value: float, unit: str) -> str:
    return shown(float(f"{value:.2g}"), unit)
