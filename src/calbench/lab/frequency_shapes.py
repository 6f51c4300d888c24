"""Where an AC-DC difference can lie between two frequencies of its certificate.

A converter follows δ = c + a·f^p + b·f^q, with one of two shapes at low frequency and one of three
at high. Each shape is drawn through the two neighbouring rows, unless the next row rules it out.
The estimate is the middle of the band that the curves fill, and its limit follows from its width.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

LOW = (-1.0, -2.0)  # powers of f: the heater's temperature follows the wave
HIGH = (0.5, 1.0, 2.0)  # skin effect, dielectric loss, stray reactance
MID_BAND = 1e3  # Hz, where both parts are least
# No converter keeps to a power exactly: below 40 Hz, a real 792A goes as about 1/f^2.4.
POWER_FACTOR = 1.2
# In u, by how much a curve may miss a row and still meet it, and by how much it must miss the row
# to be ruled out. The second is large, since a converter may pass from one shape to another.
MEETS, RULED_OUT = 3.0, 6.0
# The true shape is often the one at the band's edge. With the limit at that edge, and rows of a
# like uncertainty, ±2u would hold it 84 times in 100. With this factor it is at least 94 times.
EDGE = math.sqrt(2)
LEAST_U = 1e-9  # stands for a row's U of zero


class Row(NamedTuple):
    frequency: float
    value: float
    u: float


class Estimate(NamedTuple):
    """value = (1 − share)·lower row + share·upper row + correction, within ±limit."""

    share: float
    correction: float
    limit: float


@dataclass(frozen=True)
class _Gap:
    """Two neighbouring rows."""

    below: Row
    above: Row

    @property
    def powers(self) -> tuple[float, ...]:
        """Of the shapes that can lead here."""
        return LOW * (self.below.frequency < MID_BAND) + HIGH * (self.above.frequency > MID_BAND)

    def share(self, power: float, frequency: float) -> float:
        """How much of the way from one row to the other this shape has come."""
        start = (self.below.frequency / MID_BAND) ** power
        return float(((frequency / MID_BAND) ** power - start) / self.rise(power))

    def rise(self, power: float) -> float:
        """Of (f/1 kHz)^power."""
        low, high = (row.frequency / MID_BAND for row in (self.below, self.above))
        return float(high**power - low**power)

    def at_share(self, share: float) -> float:
        return self.below.value + share * (self.above.value - self.below.value)

    def along(self, power: float, frequency: float) -> float:
        return self.at_share(self.share(power, frequency))

    def miss(self, power: float, outer: Row) -> tuple[float, float]:
        """How far another row is above this shape's curve, and the u of that."""
        t = self.share(power, outer.frequency)
        u = math.hypot(outer.u, (1 - t) * self.below.u, t * self.above.u)
        return outer.value - self.at_share(t), u

    def misfit(self, power: float, outer: Row) -> float:
        miss, u = self.miss(power, outer)
        return abs(miss) / u


def interpolate(rows: Sequence[Row], frequency: float) -> Estimate:
    """From the rows of one range and voltage. The frequency must lie strictly between two."""
    rows = [row._replace(u=max(row.u, LEAST_U)) for row in sorted(rows)]
    place = next(i for i, row in enumerate(rows) if row.frequency > frequency)
    gap = _Gap(rows[place - 1], rows[place])
    # A row beyond the mid-band says nothing of the shape at this end.
    outer = [
        row
        for row in rows[max(place - 2, 0) : place - 1] + rows[place + 1 : place + 2]
        if gap.powers == (LOW if row.frequency < MID_BAND else HIGH)
        or (row.frequency == MID_BAND and gap.powers in (LOW, HIGH))
    ]
    powers = _not_ruled_out(gap, outer)
    shares = [gap.share(p * POWER_FACTOR**i, frequency) for p in powers for i in (-1, 1)]
    values = [
        *map(gap.at_share, shares),
        *_with_both_ends(rows, gap, powers, frequency),
        *(value for row in outer for value in _bent(gap, row, frequency)),
    ]
    middle = (max(values) + min(values)) / 2
    # The rows' own errors reach this frequency along the true shape too, so take the worst.
    share = max(shares) if gap.above.u >= gap.below.u else min(shares)
    limit = math.hypot(EDGE * (max(values) - middle), _ripple(gap, frequency))
    return Estimate(share, middle - gap.at_share(share), limit)


def _not_ruled_out(gap: _Gap, outer: Sequence[Row]) -> Sequence[float]:
    """A shape is out if another meets all the outer rows, and it misses each by far."""
    misfits = {power: [gap.misfit(power, row) for row in outer] for power in gap.powers}
    if not outer or all(max(each) > MEETS for each in misfits.values()):
        return gap.powers
    return [power for power, each in misfits.items() if min(each) <= RULED_OUT]


def _with_both_ends(
    rows: Sequence[Row], gap: _Gap, allowed: Sequence[float], frequency: float
) -> Iterator[float]:
    """The tail of the other end's part bows the curve. A fit to all the rows gives its size."""
    if not rows[0].frequency < MID_BAND < rows[-1].frequency:
        return
    frequencies, values, u = np.array(rows).T
    # Two rows cannot fix c as well. They may both stand above a mid-band that is near zero.
    constant = [0.0] * (len(rows) > 2)
    for powers in product(LOW, HIGH):
        if any(power in gap.powers and power not in allowed for power in powers):
            continue
        design = (frequencies[:, None] / MID_BAND) ** np.array([*powers, *constant]) / u[:, None]
        scale = np.linalg.norm(design, axis=0)  # the columns differ by many decades
        fitted = np.linalg.lstsq(design / scale, values / u)[0] / scale
        sizes = dict(zip(powers, fitted.tolist(), strict=False))
        other, leading = sorted(powers, key=lambda p: (p in allowed, abs(sizes[p] * gap.rise(p))))
        bow = gap.rise(other) * (gap.share(other, frequency) - gap.share(leading, frequency))
        yield gap.along(leading, frequency) + sizes[other] * bow


def _bent(gap: _Gap, outer: Row, frequency: float) -> Iterator[float]:
    """Where no one shape reaches the outer row too, the sums of two shapes that do.

    A 792A's δ rises as √f and falls again as f², so at 500 kHz it is above both its neighbours.
    """
    best = min(gap.powers, key=lambda power: gap.misfit(power, outer))
    miss, u = gap.miss(best, outer)
    if abs(miss) <= u:  # what the rows' own errors explain is no evidence; close rows magnify it
        return
    base, excess = gap.along(best, frequency), miss - math.copysign(u, miss)
    for power in gap.powers:
        if abs(apart := miss - gap.miss(power, outer)[0]) > LEAST_U:
            yield base + (gap.along(power, frequency) - base) * excess / apart


def _ripple(gap: _Gap, frequency: float) -> float:
    """Rows prove no smoothness finer than they are known: midway, their mean u."""
    low, high = gap.below.frequency, gap.above.frequency
    t = math.log(frequency / low) / math.log(high / low)
    return 2 * t * (1 - t) * (gap.below.u + gap.above.u)
