"""Tests the sweeps of a null method for readings that had not settled.

Three signs are looked for, since each shows a cause that the others miss. A sign is first turned
into a move of every null, and then into a move of every result. So what moves two nulls alike, as
a slow source does in the potentiometer, cancels here as it does in the result.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from calbench.analysis.study import Floats
from calbench.lab.setup import Setup
from calbench.methods.common.settling import FALSE_ALARM, LONGER_WAIT, NOTABLE_SHIFT, moved
from calbench.methods.resistance.bridges.passes import Pass, signal_of
from calbench.methods.resistance.bridges.search import UNSTEADY
from calbench.results import Notice
from calbench.uncertainty import Output, Uncertain, normal

# s. A creep does not show how far it has yet to go. One that fades with a time constant of six
# times this, and has an error of 2u left, still moves by u/3 in this time.
LOOK_AHEAD = 60.0
_SMALL = 1e-4  # the share of a move that is put through a method's equation

# From the box's resistance at each null, a number that each result is in proportion to.
Proportions = Callable[[Sequence[Uncertain]], Mapping[str, Uncertain]]


class _Sweeps:
    """The passes of one balance, and the noise that they show.

    The signal drops out of the plain sum of a pass's readings. What stays is the thermal EMF, the
    noise, and by how much the readings after the reversal are less settled than those before it.
    """

    def __init__(self, setup: Setup, passes: Sequence[Pass]) -> None:
        self._passes = passes
        self._settings = np.array([each.setting for each in passes])
        self._signals = np.array([each.signal for each in passes])
        times = np.array([np.mean([r.time for r in each.readings]) for each in passes])
        self._times = times - times.mean()
        spread = self._settings - self._settings.mean()
        self._volts = float(spread @ self._signals / (spread @ spread) * self._settings.mean())

        sheet, channel = setup.sheet("detector"), setup.wired().roles["detector"].channel
        scale = sheet.range_named("dc_voltage", max(each.range for each in passes), channel)
        count = math.sqrt(len(passes[0].readings))
        sums = np.array([sum(r.value for r in each.readings) for each in passes])
        emf = [np.ones(len(passes)), self._times]
        first_signs = _without(np.array([each.readings[0].polarity for each in passes]), emf)
        self._lopsided = _contrast(first_signs, sums)
        self._dof: float = len(passes) - len(emf) - 1
        if self._dof > 0:
            left = _without(sums, [*emf, first_signs])
            rounding = count * scale.resolution / math.sqrt(12)
            self._noise = max(math.sqrt(left @ left / self._dof), rounding)
        else:  # too few to show their noise, which the datasheet's limit then stands for
            accuracy, self._dof = scale.accuracy_at(), math.inf
            self._noise = count * max(scale.floor(accuracy) if accuracy else 0.0, scale.resolution)

    def after_reversal(self) -> Uncertain | None:
        """A capacitance keeps its charge from one setting to the next, but must turn it round.

        A charge that leaks away while the sources restart adds an error that this does not show.
        With a switched source the sum shows the lag of one feed, and the null suffers the other's.
        """
        if self._lopsided is None or len(self._passes[0].readings) > 2:
            return None
        size, gain = self._lopsided
        return self._as_move(-size / 2, gain / 2)

    def on_repeat(self) -> Uncertain | None:
        """Shows also what is alike in every reading, as when each follows a source's start.

        White noise would have a gain of 1/√2. A source that wanders has up to 1.
        """
        changes = [each.signal - signal_of(each.repeats) for each in self._passes if each.repeats]
        return self._as_move(changes[-1], 1.0) if changes else None

    def creep(self) -> Uncertain | None:
        """A resistor that warms slowly is alike in both polarities, and in a repeated reading.

        White noise would have half the gain of the fit. A source that wanders needs more.
        """
        levels = [1.0 * (self._settings == each) for each in np.unique(self._settings)]
        if (rate := _contrast(_without(self._times, levels), self._signals)) is None:
            return None
        size, gain = rate
        return self._as_move(LOOK_AHEAD * size, LOOK_AHEAD * gain / math.sqrt(2))

    def _as_move(self, volts: float, gain: float) -> Uncertain:
        """The relative move of the null, from a change of the signal and its gain on the noise."""
        return -normal(volts, gain * self._noise, dof=self._dof) / self._volts


@dataclass(frozen=True)
class _Sign:
    move: Callable[[_Sweeps], Uncertain | None]
    finding: str
    advice: str


_SIGNS = (  # a run is told of the first that it shows
    _Sign(
        _Sweeps.on_repeat,
        "The detector's reading changed when it was taken again after a second wait. This",
        LONGER_WAIT,
    ),
    _Sign(
        _Sweeps.after_reversal,
        "The detector's reading after a reversal differs from the one before it. This alone",
        LONGER_WAIT,
    ),
    _Sign(
        _Sweeps.creep,
        "The null crept during the sweeps, as it does while a resistor warms up. Each minute of "
        "this",
        "Lower the current, or let the resistors warm up. Then start a new run.",
    ),
)


def unsettled(
    setup: Setup, passes: Sequence[Pass], outputs: Sequence[Output], proportions: Proportions
) -> list[Notice]:
    """A warning if the readings had not settled, and that matters to one of the results."""
    numbers = sorted({each.balance for each in passes})
    balances = [_Sweeps(setup, [each for each in passes if each.balance == n]) for n in numbers]
    chance = FALSE_ALARM / (len(_SIGNS) * len(outputs))
    for sign in _SIGNS:
        moves = [sign.move(each) for each in balances]
        shifts = [
            (output, shift.value)
            for output, shift in _shifts(moves, outputs, proportions)
            if abs(shift.value) > NOTABLE_SHIFT * output.value.u > 0
            and _is_real(shift, output.value, chance)
        ]
        if shifts:
            output, size = max(shifts, key=lambda pair: abs(pair[1]) / pair[0].value.u)
            finding = f"The readings had not settled. {sign.finding} {moved(output, size)}"
            return [Notice("settling", finding, sign.advice)]
    return []


def _shifts(
    moves: Sequence[Uncertain | None], outputs: Sequence[Output], proportions: Proportions
) -> Iterator[tuple[Output, Uncertain]]:
    """Of each result. There is none unless every balance shows its move, since some may cancel."""
    known = [move for move in moves if move is not None]
    if len(known) < len(moves):
        return
    # To first order, because the whole of a gross move could take a null below zero.
    factors = proportions([1 + _SMALL * move for move in known])
    for output in outputs:
        yield output, output.value.value * (factors[output.name] - 1) / _SMALL


def _is_real(shift: Uncertain, result: Uncertain, chance: float) -> bool:
    """Readings that are far from settled also scatter widely, which must not hide them."""
    from scipy.special import stdtr

    size = abs(shift.value)
    if size > max(UNSTEADY * abs(result.value), 2 * result.u):
        return True
    return bool(shift.u) and 2 * float(stdtr(shift.dof, -size / shift.u)) < chance


def _without(column: Floats, others: Sequence[Floats]) -> Floats:
    """What is left of a column when the others are fitted to it."""
    basis = np.column_stack(others)
    return np.asarray(column - basis @ np.linalg.lstsq(basis, column, rcond=1e-9)[0], float)


def _contrast(shape: Floats, values: Floats) -> tuple[float, float] | None:
    """The fitted size of a shape, and its gain on the noise. None if nothing is left of it."""
    if (weight := float(shape @ shape)) < 1e-6:
        return None
    return float(shape @ values) / weight, 1 / math.sqrt(weight)
