"""The decade box: the errors that all of its settings share, and the current that it may carry."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from calbench.lab.datasheet import DecadeSheet
from calbench.lab.setup import Setup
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

    def error(self, weights: Mapping[float, float]) -> Uncertain:
        """True less dialled resistance, at a null that lies among settings with these weights."""
        if self.scale is not None:
            return (self.scale - 1) * sum(setting * w for setting, w in weights.items())
        if (sheet := decade_sheet(self.setup)) is None:
            return exact(0.0)
        key = instrument_key(self.setup, "decade")
        dialled: dict[float, float] = {}
        for setting, weight in weights.items():
            for size, part in _dials(setting, sheet.step):
                dialled[size] = dialled.get(size, 0.0) + weight * part
        total = rectangular(0.0, sheet.residual, label="decade residual", id=f"{key}/residual")
        for size, part in sorted(dialled.items()):
            label = f"decade ×{shown(size, 'ohm')}"
            total += part * rectangular(0.0, sheet.of_setting, label=label, id=f"{key}/{size:g}")
        return total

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
