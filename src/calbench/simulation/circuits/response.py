"""The standard's true AC-DC difference at any frequency, given its value at its certificate's rows.

    δ = c + a·f^(−p) + b·f^q

At low frequency the heater's temperature follows the wave. At high frequency the skin effect (√f),
dielectric loss (f) or stray reactance (f²) changes the heater's current.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Literal

import numpy as np

from calbench.lab.procedure import TablePoint
from calbench.simulation.randomness import Randomness

LowShape = Literal["1/f", "1/f^2"]
HighShape = Literal["sqrt(f)", "f", "f^2"]
LOW: Mapping[LowShape, float] = {"1/f": 1.0, "1/f^2": 2.0}
HIGH: Mapping[HighShape, float] = {"sqrt(f)": 0.5, "f": 1.0, "f^2": 2.0}
LOW_CORNER, HIGH_CORNER = 100.0, 20e3  # Hz; a converter is nearly flat between them
USUAL_PART = 100e-6  # at its corner. It settles only what too few rows leave open


@dataclass(frozen=True)
class Law:
    p: float
    q: float

    def parts(self, frequency: float) -> tuple[float, float, float]:
        return 1.0, (LOW_CORNER / frequency) ** self.p, (frequency / HIGH_CORNER) ** self.q

    def progress(self, frequency: float) -> float:
        """Rises with the frequency, at the pace of whichever part leads there."""
        _, low, high = self.parts(frequency)
        return high - low


class Curve:
    """A law, fitted to the rows of one range and voltage."""

    def __init__(self, law: Law, rows: Sequence[TablePoint]) -> None:
        self._law, self._rows = law, sorted(rows, key=_frequency)
        parts = np.array([law.parts(_frequency(row)) for row in self._rows])
        stated = np.array([row.value for row in self._rows])
        u = np.array([max(row.U / row.k, 1e-9) for row in self._rows])
        self._sizes = np.linalg.lstsq(
            np.vstack([parts / u[:, None], np.eye(3) / USUAL_PART]),
            np.concatenate([stated / u, np.zeros(3)]),
        )[0]
        self.honours_its_rows = bool(np.all(np.abs(parts @ self._sizes - stated) <= 2 * u))

    def at(self, frequency: float, true: Callable[[TablePoint], float]) -> float:
        """What the law misses at a row fades into what it misses at the next, or stays."""
        for row in self._rows:
            if _same(_frequency(row), frequency):
                return true(row)
        places = [self._law.progress(_frequency(row)) for row in self._rows]
        missed = [true(row) - self._smooth(_frequency(row)) for row in self._rows]
        rest = np.interp(self._law.progress(frequency), places, missed)
        return self._smooth(frequency) + float(rest)

    def _smooth(self, frequency: float) -> float:
        return float(self._sizes @ self._law.parts(frequency))


class Response:
    """`true` gives the true value at a row. A shape that is None is drawn, for each range."""

    def __init__(
        self,
        rows: Sequence[TablePoint],
        true: Callable[[TablePoint], float],
        randomness: Randomness,
        low: LowShape | None = None,
        high: HighShape | None = None,
    ) -> None:
        self._true, self._randomness = true, randomness
        powers = ([LOW[low]] if low else LOW.values(), [HIGH[high]] if high else HIGH.values())
        self._laws = [Law(p, q) for p, q in product(*powers)]
        # By range and voltage, where 0 stands for any.
        self._rows: dict[float, dict[float, list[TablePoint]]] = defaultdict(dict)
        for row in rows:
            if row.frequency:
                by_voltage = self._rows[_key(row.range)]
                by_voltage.setdefault(_key(row.voltage), []).append(row)
        self._curves: dict[tuple[float, float], Curve] = {}

    def __call__(self, on_range: float, voltage: float, frequency: float) -> float:
        size, voltage = _key(on_range) if _key(on_range) in self._rows else 0.0, _key(voltage)
        by_voltage = self._rows.get(size, {})
        listed = sorted(v for v in by_voltage if v and (size or v == voltage))
        around = [v for v in listed if v <= voltage][-1:] + [v for v in listed if v >= voltage][:1]
        spanned = len(around) == 2 and all(_spans(by_voltage[v], frequency) for v in around)
        if 0.0 in by_voltage and not spanned:
            around = [0.0]
        if not around:
            return 0.0
        found = [self._curve(size, v).at(frequency, self._true) for v in around]
        # δ changes with the heater's temperature, and so with the power.
        return float(np.interp(voltage**2, np.square(around), found))

    def _curve(self, size: float, voltage: float) -> Curve:
        """A certificate tells the truth, so a law that it rules out is drawn only if all are."""
        if (size, voltage) not in self._curves:
            curves = [Curve(law, self._rows[size][voltage]) for law in self._laws]
            curves = [curve for curve in curves if curve.honours_its_rows] or curves
            drawn = self._randomness.uniform(f"standard law {size}")
            self._curves[size, voltage] = curves[int(drawn * len(curves))]
        return self._curves[size, voltage]


def _frequency(row: TablePoint) -> float:
    return row.frequency or 0.0


def _key(volts: float | None) -> float:
    return round(volts or 0.0, 9)


def _same(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=1e-11)


def _spans(rows: Sequence[TablePoint], frequency: float) -> bool:
    listed = [_key(row.frequency) for row in rows]
    return min(listed) <= _key(frequency) <= max(listed)
