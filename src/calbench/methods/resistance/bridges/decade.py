"""The decade box: the errors that all of its settings share, and the current that it may carry."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

from calbench.lab.datasheet import DecadeSheet
from calbench.lab.point_table import tidy
from calbench.lab.setup import Setup
from calbench.methods.common.certified_points import CertifiedPoints
from calbench.methods.common.meter_terms import instrument_key
from calbench.results import Notice
from calbench.results.notation import shown
from calbench.uncertainty import Uncertain, exact, rectangular


def decade_sheet(setup: Setup) -> DecadeSheet | None:
    return setup.sheet("decade").decade if setup.fills("decade") else None


def sheet_rating(setup: Setup, setting: float) -> float:
    """The largest current that the datasheet allows at a setting; infinite if it gives none."""
    sheet = decade_sheet(setup)
    return (sheet and sheet.rating(setting)) or math.inf


@dataclass(frozen=True)
class DecadeErrors:
    """Every source of the box. Their ids name the box, so balances and runs share them."""

    setup: Setup
    scale: Uncertain | None = None  # a stated factor on every setting, in the datasheet's place
    compared: bool = False  # whether the result rests on the ratio of two settings

    def error(self, weights: Mapping[float, float]) -> Uncertain:
        """True less dialled resistance, at a null that lies among settings with these weights.

        Each dial's step has its certificate's error, or else its datasheet's.
        """
        if self.scale is not None:
            return (self.scale - 1) * sum(setting * w for setting, w in weights.items())
        if (sheet := decade_sheet(self.setup)) is None:
            return exact(0.0)
        key, total, most = instrument_key(self.setup, "decade"), exact(0.0), 0
        dialled: dict[float, float] = {}
        for setting, weight in weights.items():
            certified = 0
            dials = list(_dials(setting, sheet.step))
            if dials[1:] and self._certified(setting, setting) is not None:
                dials = [(setting, setting)]  # it was calibrated at this very setting
            for size, part in dials:
                if (error := self._certified(size, part)) is not None:
                    total, certified = total + weight * error, certified + 1
                else:
                    dialled[size] = dialled.get(size, 0.0) + weight * part
            most = max(most, certified)
        if (zero := self._certified(0.0, 0.0)) is None:
            # Such a certificate may have the zero in every value, and the box has it only once.
            zero = rectangular(0.0, sheet.residual, label="decade residual", id=f"{key}/residual")
            zero *= max(1, most - 1)
        total += zero
        for size, part in sorted(dialled.items()):
            label = f"decade ×{shown(size, 'ohm')}"
            total += part * rectangular(0.0, sheet.of_setting, label=label, id=f"{key}/{size:g}")
        return total

    def _certified(self, dial: float, part: float) -> Uncertain | None:
        """The error of that much resistance on one dial, less the box's zero; or of the zero."""
        if (points := self._points) is None:
            return None
        for row in points.standard.errors:
            # Ten steps of a dial are other resistors than one step of the next.
            on_dial = not (part and row.range) or tidy(row.range or 0.0) == tidy(dial)
            is_direct = row.function == "resistance" and not row.frequency
            if is_direct and on_dial and tidy(row.level) == tidy(part):
                drift = points.drift()
                return points.at_row(row, dial) + (0.0 if drift is None else part * drift)
        return None

    @cached_property
    def _points(self) -> CertifiedPoints | None:
        return CertifiedPoints.of(self.setup, "decade", compared=self.compared)

    def warnings(self) -> list[Notice]:
        if self.scale is not None or decade_sheet(self.setup):
            return []
        finding = (
            "Nothing states the decade box's accuracy, so u leaves it out and is far too small."
        )
        advice = "Use a bench that names the box, or state its uncertainty in [standard]."
        return [Notice("no-decade", finding, advice)]


def _dials(setting: float, step: float) -> Iterator[tuple[float, float]]:
    """The step of each dial that is off zero, with the resistance that it puts in."""
    for power, digit in enumerate(reversed(str(round(setting / step)))):
        if digit != "0":
            yield step * 10**power, int(digit) * step * 10**power
