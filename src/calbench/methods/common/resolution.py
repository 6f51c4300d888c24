"""The step of a display or of written digits, which readings that hardly scatter do not average."""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress

import pandas as pd

from calbench.lab.setup import Setup
from calbench.methods.common.meter_terms import MeterTerms
from calbench.ports import UNITS
from calbench.results import Notice
from calbench.results.notation import shown
from calbench.tables import QuantityError
from calbench.tables.numerals import Numeral
from calbench.uncertainty import Uncertain, exact, rectangular

SAMPLE = 200  # texts of one quantity, which show its digits
FEWEST_DIGITS = 3  # of any display. A number with fewer has lost its last zeros
COARSER = 1.5  # times a meter's own step, from which the digits that were written count


class Resolutions:
    """Of one run's quantities. `notices` says where the digits, and not the meter, set the step."""

    def __init__(self, setup: Setup, readings: pd.DataFrame) -> None:
        self._setup, self._readings = setup, readings
        self._coarse: dict[str, str] = {}  # by quantity, the step in words
        self._unknown: dict[str, None] = {}

    def of(self, quantity: str, own: pd.DataFrame, meter: MeterTerms | None) -> Uncertain:
        """The error that is left in the mean of a quantity's readings, `own`.

        It is zero where they scatter by a step or more, or where the datasheet's digit holds it.
        """
        function = own["function"].iloc[0]
        alike = self._readings[self._readings["function"] == function]
        written = written_step(_texts(own)) or written_step(_texts(alike))
        groups = [own[key] for key in ("polarity", "setting") if key in own]
        scatter = math.sqrt(own["value"].groupby(groups).var().fillna(0.0).mean())
        displayed = meter.range.resolution if meter else 0.0
        if written is None and not scatter and any(own["raw"]):
            self._unknown[quantity] = None
        step = written if written and written > COARSER * displayed else displayed
        if scatter >= step * (1 - 1e-6) or (meter and step / 2 <= meter.digit()):
            return exact(0.0)
        unit, label = UNITS[function], f"{quantity} resolution"
        if meter and step > displayed:
            self._coarse[quantity] = shown(step, unit)
        return rectangular(0.0, step / 2, label=label, id=f"{self._setup.uid}/{label}", unit=unit)

    def notices(self) -> Iterator[Notice]:
        if self._coarse:
            listed = "; ".join(f"{name} to {step}" for name, step in self._coarse.items())
            finding = (
                f"Readings are written with fewer digits than the meter has ({listed}), and they "
                "scatter by less than that step. The uncertainty includes it."
            )
            yield Notice("coarse-readings", finding, "Record all the digits that the meter gives.")
        if self._unknown:
            finding = (
                f"The readings of {', '.join(self._unknown)} are round numbers that do not show "
                "their last digit, so the uncertainty takes them as not rounded."
            )
            yield Notice("round-readings", finding, "Write each one with its zeros, as in 1.00000.")


def _texts(readings: pd.DataFrame) -> Iterable[tuple[str, float]]:
    sample = readings.groupby("name").head(SAMPLE)
    return zip(sample["raw"], sample["value"], strict=True)


def written_step(readings: Iterable[tuple[str, float]]) -> float | None:
    """The finest last digit that any of these texts of values shows; None if none shows one.

    Spreadsheets and programs write 1.00000 as 1 or as 1.0, and such a text shows nothing.
    """
    steps = []
    for text, value in set(readings):
        with suppress(QuantityError):  # a reply that is no bare number
            numeral = Numeral(text).digits.replace(",", ".")
            digits = "".join(filter(str.isdigit, numeral)).lstrip("0")
            shortened = numeral.endswith(".0") or ("." not in numeral and numeral.endswith("0"))
            if len(digits) >= FEWEST_DIGITS and not shortened:
                steps.append(float(f"{abs(value) / int(digits):.6g}"))
    return min(steps, default=None)
