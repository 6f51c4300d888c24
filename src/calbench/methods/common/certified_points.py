"""An instrument's certificate as corrections: true less shown, or true less set."""

import math
from bisect import bisect_left
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Literal, Self

from calbench.lab.certified_errors import CertifiedError
from calbench.lab.drift import YEAR_IN_SECONDS
from calbench.lab.point_table import tidy
from calbench.lab.procedure import Standard
from calbench.lab.setup import Setup
from calbench.lab.sources import as_source, calibration_key
from calbench.lab.values import implied_dof
from calbench.ports import UNITS
from calbench.results.notation import shown
from calbench.uncertainty import Uncertain, exact, loads, normal

# What became of a reading's offset: it is in the reading, or reversal or a null took it out.
Offsets = Literal["stay", "reversed", "nulled"]
REACH = 1.35  # times the highest point, to which its relative error holds: 90 % serves 120 %


@dataclass(frozen=True)
class Interpolated:
    correction: Uncertain
    distance: float  # to the nearest point of the certificate
    bend: float  # the limit of what the curve between two points adds, as far as they show one


@dataclass(frozen=True)
class CertifiedPoints:
    """`compared` says that the result rests on the difference or ratio of two points.

    Where a certificate does not say how its points are correlated, each use takes what widens it:
    independent points if they are compared, and else fully correlated ones within a range.
    """

    setup: Setup
    standard: Standard
    of_a_meter: bool = False
    compared: bool = False

    @classmethod
    def of(cls, setup: Setup, role: str, *, compared: bool = False) -> Self | None:
        if (standard := setup.certificate_of(role)) is None:
            return None
        of_a_meter = setup.sheet(role).kind == "meter" if setup.fills(role) else role == "ohmmeter"
        return cls(setup, standard, of_a_meter, compared)

    @cached_property
    def key(self) -> str:
        """Starts the id of each of its own sources, the same in every run."""
        numbers = sorted((row.level, row.value, row.U / row.k) for row in self.standard.errors)
        return calibration_key(self.standard.id, *chain(*numbers), simulated=self.setup.simulated)

    def is_among(self, ids: Collection[str]) -> bool:
        """Whether any of these ids of sources is one of its points'."""
        kept = {source.id for y in self._archive.values() for source in y.sources}
        return any(each.startswith(self.key) or each in kept for each in ids)

    def at_row(self, row: CertifiedError, group: float | None) -> Uncertain:
        """`group` is the range or the dial that the row belongs to."""
        sign, unit = row.sign(of_a_meter=self.of_a_meter), UNITS[row.function]
        if (kept := self._archive.get(row.key)) is not None:
            return sign * (row.value + row.scale * (kept - kept.value))
        label, key = f"{self.standard.id} certificate", f"{self.key}/points"
        how = self.standard.correlation or ("none" if self.compared else "range")
        if how != "full":
            key += f"/{row.function}/{group!r}"
            label += f", {shown(group, unit)}" if group and how == "range" else ""
        if how == "none":
            key += f"/{row.level!r}/{row.frequency!r}"
            label += f" at {shown(row.level, unit)}"
        # A negative point's error is as large as the positive one's, with the other sign.
        share = normal(
            0.0, row.U / row.k, dof=row.dof or implied_dof(row.k), label=label, id=key, unit=unit
        )
        return sign * (row.value + math.copysign(1.0, row.level) * share)

    def between(
        self, rows: list[CertifiedError], group: float, level: float, offsets: Offsets
    ) -> Interpolated | None:
        """Along straight lines through one range's rows and zero. None beyond their reach."""
        at = {tidy(row.level): self.at_row(row, group) for row in rows}
        zero = at.pop(0.0, exact(0.0))
        net = {x: each - zero for x, each in at.items()}
        found = _on_one_side(net, level)
        if found is None:
            return None
        if offsets == "reversed" and (other := _on_one_side(net, -level)):
            mean = (found.correction - other.correction) / 2
            return Interpolated(
                mean, max(found.distance, other.distance), max(found.bend, other.bend)
            )
        stays = zero if offsets == "stay" else 0.0
        return Interpolated(found.correction + stays, found.distance, found.bend)

    def drift(self, *, least_years: float = 0.0) -> Uncertain | None:
        """The relative change of a reading, an output or a resistance; None if none is stated.

        Its uncertainty is at least that of `least_years`.
        """
        standard = self.standard
        if not (standard.drift and standard.calibrated):
            return None
        label, key = f"{standard.id} drift", f"{self.key}/drift"
        rate = as_source(standard.drift.stated("1/s"), label=label, id=key)
        age = self.setup.seconds_since(standard.calibrated)
        return rate.value * age + (rate - rate.value) * max(age, least_years * YEAR_IN_SECONDS)

    @cached_property
    def _archive(self) -> dict[str, Uncertain]:
        return loads(self.standard.archive) if self.standard.archive else {}


def _on_one_side(net: dict[float, Uncertain], level: float) -> Interpolated | None:
    """A polarity that has no points has the other's relative errors."""
    own = {abs(x): each for x, each in net.items() if x * level > 0}
    own = own or {abs(x): -each for x, each in net.items()}
    size, listed = abs(level), sorted(own)
    if not listed or size > REACH * listed[-1]:
        return None
    place = bisect_left(listed, size)
    distance = min(abs(size - x) for x in listed)
    if place in (0, len(listed)):
        nearest = listed[min(place, len(listed) - 1)]
        return Interpolated(own[nearest] * (size / nearest), distance, 0.0)
    low, high = listed[place - 1], listed[place]
    t = (size - low) / (high - low)
    apart = abs(own[high].value / high - own[low].value / low) * low  # from a plain gain
    return Interpolated((1 - t) * own[low] + t * own[high], distance, 2 * t * (1 - t) * apart)
