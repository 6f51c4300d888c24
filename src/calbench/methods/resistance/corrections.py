"""Temperature, self-heating and leakage of one run's resistors, the same in every method."""

import math
from collections.abc import Iterator
from dataclasses import replace

from calbench.errors import MeasurementError
from calbench.lab.drift import SAME_CURRENT, SAME_TEMPERATURE
from calbench.lab.setup import Setup
from calbench.lab.sources import digest
from calbench.methods.base import Evaluation
from calbench.methods.common import equations, standards
from calbench.methods.common.self_heating import power_coefficient
from calbench.methods.common.standard_notices import (
    LIKELY_HEATING,
    MATTERS,
    at_current,
    in_ppm,
    standard_notices,
)
from calbench.methods.common.temperatures import (
    temperatures_of,
    warming,
)
from calbench.methods.resistance import instrument_value
from calbench.methods.resistance.temperature_notices import unsteady_temperature
from calbench.results import Notice
from calbench.results.notation import shown
from calbench.uncertainty import Uncertain, exact, rectangular

# Between the 10 GΩ that a scanner's maker promises and the 1 TΩ and more of clean PTFE leads.
LIKELY_INSULATION = 1e11  # ohm


class Corrections:
    """A method takes its standard from here, passes each result through `item`, and then its
    evaluation through `stated`, which adds where the results hold and what was left out.
    """

    def __init__(self, setup: Setup, symbol: str = "R_N") -> None:
        """`symbol` names the standard in the budget."""
        self._setup, self._symbol, self._item = setup, symbol, setup.procedure.item
        self._temperatures = temperatures_of(setup, symbol)
        self._in_standard: float | None = None  # currents, as far as they are known
        self._in_item: dict[str, float | None] = {}
        self._is_instrument = False  # whether [standard] is a decade box or an ohmmeter
        self._largest = 0.0  # of the resistances that can leak
        self._heated = 0.0  # the largest relative change by self-heating

    def standard(self, current: float | None) -> Uncertain:
        """What the circuit sees of the standard, with this current in it."""
        self._in_standard = current
        value = standards.standard_in_use(self._setup, self._symbol, self._temperatures, current)
        if current and (stated := power_coefficient(self._setup.procedure.standard, current)):
            self._heated = max(self._heated, abs(stated.value) * value.value * current**2)
        return self.with_leakage(self._symbol, value)

    def scale(self) -> Uncertain | None:
        """Where [standard] is an instrument: true over indicated resistance, at every value.

        None if [standard] states no one value, or nothing says at which setting or reading. Then
        the instrument's points or its datasheet apply.
        """
        if self._setup.procedure.standard.certified is None:
            return None
        self._is_instrument = True
        if (nominal := instrument_value.indicated(self._setup)) is None:
            return None
        value = standards.standard_in_use(self._setup, self._symbol, self._temperatures, None)
        return value / nominal

    def warmth(self) -> Uncertain:
        """The factor for such an instrument's temperature, if `scale` does not hold it already."""
        if self._setup.procedure.standard.certified is not None:
            return exact(1.0)
        return 1 + standards.warming_of_standard(self._setup, self._symbol, self._temperatures)

    def with_leakage(self, name: str, resistance: Uncertain) -> Uncertain:
        """What the circuit sees of one of the laboratory's own resistors."""
        leak = self._leak(name, resistance, standards.stated_key(self._setup))
        return resistance if leak is None else equations.with_leakage(resistance, leak)

    def without_leakage(self, name: str, seen: Uncertain) -> Uncertain:
        """The item alone, from what the circuit saw."""
        leak = self._leak(name, seen, standards.item_key(self._setup))
        return seen if leak is None else equations.without_leakage(seen, leak)

    def heating(self, name: str, resistance: float, current: float) -> Uncertain:
        """The relative change of one of the item's resistors, from its value at zero power."""
        change = equations.change_by_power(
            self._coefficient(name, "power"), resistance, current, 0.0
        )
        self._heated = max(self._heated, abs(change.value))
        return change

    def item(self, name: str, measured: Uncertain, current: float | None) -> Uncertain:
        """One of the item's resistors at its reference temperature and current."""
        item, found, change = self._item, self._temperatures, exact(0.0)
        self._in_item[name] = current
        if item.follows_temperature and found:
            label, key = f"{name} temperature difference", f"{self._setup.uid}/place/{name}"
            place = rectangular(0.0, found.place, label=label, id=key, unit="K")
            alpha, beta = self._coefficient(name, "t1"), self._coefficient(name, "t2")
            warmer = found.item - item.referred_to + place
            change += warming(self._setup, name, alpha, beta, warmer)
        if item.power_coefficient and current is not None:
            change += self.heating(name, measured.value, current)
            per_watt, reference = self._coefficient(name, "power"), item.current or 0.0
            change -= equations.change_by_power(per_watt, measured.value, reference, 0.0)
        return measured / (1 + change)

    def stated(self, evaluation: Evaluation, *, interrupted: bool = False) -> Evaluation:
        """Each warning is judged beside the result with the smallest relative uncertainty.

        `interrupted` says that the resistors were without current for part of the time.
        """
        values = {each.name: each.value for each in evaluation.outputs}
        u = min((y.u / abs(y.value) for y in values.values() if y.value), default=math.inf)
        warnings = [*self._unstated_insulation(u), *self._item_notices(values, u)]
        warnings += unsteady_temperature(self._setup)
        warnings += self._unsteady_heating(u) if interrupted else ()
        conditions = {**evaluation.conditions, "Result holds at": self._where()}
        if self._setup.procedure.standard.certified is not None:
            warnings = [*self._standard_notices(u), *warnings]
        if self._is_instrument:
            warnings += instrument_value.doubts(self._setup, self._symbol)
            conditions |= instrument_value.in_words(self._setup, self._symbol)
        details = evaluation.details or [{} for _ in values]
        return replace(
            evaluation,
            warnings=[*warnings, *evaluation.warnings],
            conditions=conditions,
            details=[
                {**own, "holds_at": {"temperature": self._held_at, "current": self._current(name)}}
                for name, own in zip(values, details, strict=True)
            ],
        )

    @property
    def _held_at(self) -> float | None:
        if self._temperatures is None:
            return None
        found = round(self._temperatures.item.value, 9)
        return self._item.referred_to if self._item.follows_temperature else found

    def _current(self, name: str) -> float | None:
        if (current := self._in_item[name]) is None:
            return None
        return (self._item.current or 0.0) if self._item.power_coefficient else current

    def _where(self) -> str:
        item, typed = self._item, self._setup.procedure.conditions.temperature_text
        if sensed := self._setup.observed.sensed.get("item"):
            typed = f"{sensed.mean:.2f} °C"
        if self._temperatures is None:
            temperature = "the ambient temperature (not corrected)"
        elif item.follows_temperature:
            measured = round(self._temperatures.item.value, 3)
            how = (
                "measured there"
                if measured == item.referred_to
                else f"corrected from {measured:g} °C"
            )
            temperature = f"{item.referred_to:g} °C ({how})"
        else:
            temperature = f"{typed or f'{self._held_at:.2f} °C'} (not corrected)"
        if (current := self._current(next(iter(self._in_item)))) is None:
            return temperature
        return (
            f"{temperature}, {at_current(current)}{' (corrected)' * bool(item.power_coefficient)}"
        )

    def _coefficient(self, name: str, kind: standards.Coefficient) -> Uncertain:
        return standards.item_coefficient(self._setup, name, kind)

    def _leak(self, name: str, resistance: Uncertain, owner: str) -> Uncertain | None:
        """A lower bound on the insulation leaves its conductance between 0 and 1/R_L.

        Each resistor has its own, which is the same in every run that states this bound.
        """
        self._largest = max(self._largest, resistance.value)
        if (bound := self._setup.procedure.conditions.insulation) is None:
            return None
        if resistance.value >= bound:
            raise MeasurementError(
                f"{name} is {shown(resistance.value, 'ohm')}, and conditions.insulation is only "
                f"{shown(bound, 'ohm')}. Check that key, and the wiring."
            )
        half, key = 0.5 / bound, f"{owner}/leakage/{name}/{digest(bound)}"
        return rectangular(half, half, label=f"{name} leakage", id=key, unit="S")

    def _standard_notices(self, u: float) -> Iterator[Notice]:
        for notice in standard_notices(self._setup, self._in_standard, u):
            if self._is_instrument and notice.code == "current-unknown":  # and no key would help
                yield Notice(notice.code, notice.finding, "Allow for it in its stated uncertainty.")
            else:
                yield notice

    def _unsteady_heating(self, u: float) -> Iterator[Notice]:
        if self._heated > 2 * u:  # so that a quarter of it matters
            yield Notice(
                "interrupted-current",
                f"The correction for self-heating takes a resistor to have risen by all of its "
                f"{in_ppm(self._heated)}. Its current was off for part of the time, so it may have "
                "risen by less.",
                "Lower the current, or use a power coefficient that was found in the same way.",
            )

    def _unstated_insulation(self, u: float) -> Iterator[Notice]:
        error = self._largest / LIKELY_INSULATION
        if self._setup.procedure.conditions.insulation is None and error > MATTERS * u:
            yield Notice(
                "no-insulation",
                "The insulation is not stated, so the uncertainty leaves leakage out. "
                f"{shown(LIKELY_INSULATION, 'ohm')} across {shown(self._largest, 'ohm')} would "
                f"change it by {in_ppm(error / (1 + error))}.",
                "Measure the insulation of the leads and switches, and set conditions.insulation.",
            )

    def _item_notices(self, values: dict[str, Uncertain], u: float) -> Iterator[Notice]:
        """Where the procedure asks for the result at a temperature or current that it lacks."""
        item, asked = self._item, self._item.reference_temperature
        if (held := self._held_at) is None:
            if item.follows_temperature or asked is not None:
                yield Notice(
                    "item-temperature",
                    f"The result is not referred to {item.referred_to:g} °C, since the temperature "
                    "of the measurement is not given.",
                    "Set conditions.temperature.",
                )
        elif asked is not None and round(abs(held - asked), 9) > SAME_TEMPERATURE / 10:
            yield Notice(
                "item-temperature",
                f"The result holds at {held:g} °C and not at {asked:g} °C, since the item's "
                "temperature coefficient is not stated.",
                "Set item.alpha.",
            )
        name, current = next(iter(self._in_item.items()))
        wanted = at_current(item.current or 0.0)
        if current is None:
            if item.power_coefficient or item.current is not None:
                why = "the current in the item is not known"
                advice = "State the current among the parameters."
                if not item.power_coefficient:
                    why, advice = _NO_COEFFICIENT
                finding = f"The result is not referred to {wanted}, since {why}."
                yield Notice("item-current", finding, advice)
        elif item.current is not None and not item.power_coefficient:
            error = LIKELY_HEATING * values[name].value * abs(current**2 - item.current**2)
            if error > MATTERS * u and not math.isclose(
                current, item.current, rel_tol=SAME_CURRENT
            ):
                why, advice = _NO_COEFFICIENT
                finding = f"The result holds at {at_current(current)} and not at {wanted}"
                yield Notice("item-current", f"{finding}, since {why}.", advice)


_NO_COEFFICIENT = "the item's power coefficient is not stated", "Set item.power_coefficient."
