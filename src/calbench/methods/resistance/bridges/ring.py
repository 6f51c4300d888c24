"""What the Wheatstone bridges share: their drive, their ratings and their evaluation."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Literal, TypeVar

import pandas as pd
from pydantic import Field

from calbench.lab.values import Amperes
from calbench.methods.base import Evaluation
from calbench.methods.common import limits
from calbench.methods.common.independence import independence_of_all
from calbench.methods.resistance.bridges import equations
from calbench.methods.resistance.bridges.balancer import Balance, Feed, NullParameters
from calbench.methods.resistance.bridges.decade import DecadeErrors, sheet_rating
from calbench.methods.resistance.bridges.null_method import NullMethod
from calbench.methods.resistance.corrections import Corrections
from calbench.methods.resistance.notices import far_from_nominal
from calbench.methods.resistance.stated_inputs import Resistance, ThreeOhms, stated_current
from calbench.ports import Drive
from calbench.results import Notice
from calbench.results.notation import shown
from calbench.uncertainty import Output, Uncertain, exact

Arms = Sequence[float]  # between C and B, B and D, D and A
NAMES = ("R2", "R3", "R4")
ORDERS = (NAMES, ("R2", "R4", "R3"), ("R3", "R2", "R4"))  # of the arms in x1, x2 and x3


@dataclass(frozen=True)
class Circuit:
    """The ring at one balance."""

    order: Sequence[str]  # of the arms between C and B, B and D, D and A
    feeds: Sequence[Sequence[str]] = (("AB",),)  # in turn: what is fed across at one time
    diagonal: str = "DC"


class BridgeParameters(NullParameters):
    current: Amperes = Field(1e-3, description="Into the bridge; no arm carries more at balance")
    supply: Literal["current", "voltage"] | None = Field(
        None, description="What the source holds steady; its current if empty and it can"
    )
    lead_resistance: Resistance | None = Field(
        None, description="Leads and contacts in series with each arm, the decade box's too"
    )


class ThreeArmParameters(BridgeParameters):
    nominals: ThreeOhms | None = Field(
        None, description="Of R2, R3 and R4; each is the item's nominal value if empty"
    )


P = TypeVar("P", bound=BridgeParameters)
P3 = TypeVar("P3", bound=ThreeArmParameters)


def diagram(names: Sequence[str], below: str = "source + to A, − to B; detector HI D, LO C") -> str:
    r2, r3, r4 = (f"[{name:^8}]" for name in names)
    return (
        f"   ┌──[ decade ]── C ──{r2}──┐\n"
        f"   A                               B\n"
        f"   └──{r4}── D ──{r3}──┘\n"
        f"   {below}"
    )


class Bridge(NullMethod[P]):
    @abstractmethod
    def _orders(self) -> Sequence[Arms]:
        """The nominal arms, in each order in which they are fed across A and B."""

    @abstractmethod
    def _results(
        self, decade: Sequence[Uncertain], corrections: Corrections, readings: pd.DataFrame
    ) -> tuple[dict[str, Uncertain], list[Notice]]:
        """From what the circuit saw of the box at each balance."""

    @abstractmethod
    def _nominals(self) -> dict[str, float]:
        """Of the results, as far as the procedure gives them."""

    def _unknowns(self) -> dict[str, float]:
        """The nominal values by which the item's ratings are judged."""
        return self._nominals()

    def evaluate(self, readings: pd.DataFrame) -> Evaluation:
        corrections = Corrections(self.setup, "decade")
        scale, readings = corrections.scale(), self._referred(readings)
        balanced = self._balanced(readings, DecadeErrors(self.setup, scale))
        warmth = corrections.warmth()
        seen = [corrections.with_leakage("decade", x * warmth) for x in balanced.resistances]
        arms, notices = self._results(seen, corrections, readings)
        warnings = [*balanced.warnings, *notices, *far_from_nominal(arms, self._nominals())]
        warnings += independence_of_all(
            {
                f"Balance {number}": null.each
                for number, null in enumerate(balanced.nulls, 1)
                if null.each is not None and len(null.each) > 1
            }
        )
        outputs = [Output(name, value, "ohm") for name, value in arms.items()]
        warnings += self._unsettled(readings, outputs)
        conditions, notes = balanced.conditions(), []
        if "stage" in readings:
            conditions["Bridge current"] = f"{shown(self.parameters.current, 'A')} DC, reversed"
        if scale is not None:
            notes.append("The standard's relative uncertainty is shared by every decade setting.")
        if self.parameters.lead_resistance is None:
            notes.append("No lead resistance is stated, so the leads count as part of the arms.")
        evaluation = Evaluation(
            outputs,
            balanced.observations,
            warnings,
            conditions,
            notes,
            extra={"balances": [{"value": x.value, "u": x.u} for x in balanced.resistances]},
            scatter=("setting", "detector") if self.count == 1 else None,
        )
        by_hand = self.setup.fills("decade") and self.setup.wired().by_hand("decade")
        return corrections.stated(evaluation, interrupted=by_hand)

    def _fed(self, readings: pd.DataFrame, arms: Arms) -> float | None:
        """The current into the balanced bridge, if it is known."""
        if "stage" in readings and self._drive.function == "dc_voltage":
            return self._drive.level / equations.input_resistance(*arms)
        return stated_current(self.setup, readings, self.parameters.current)

    def _balance(self, number: int, start: float, feeds: Sequence[Feed], r2: float) -> Balance:
        return Balance(number, start, feeds, partial(self._safe, r2))

    def _safe(self, r2: float, setting: float) -> bool:
        """No arm carries more than a current source gives. A voltage meets the box and R2 alone."""
        procedure, drive = self.setup.procedure, self._drive
        current = drive.level if drive.function == "dc_current" else drive.level / (setting + r2)
        return current <= (1 + 1e-9) * min(
            sheet_rating(self.setup, setting),
            procedure.standard.current_rating(setting),
            self._arm_rating(r2),
        )

    def _arm_rating(self, resistance: float) -> float:
        return self.setup.procedure.item.current_rating(resistance)

    def _largest_signal(self) -> float:
        drive = self._drive
        return drive.level if drive.function == "dc_voltage" else drive.limit or math.inf

    def _holds_voltage(self) -> bool:
        if self.parameters.supply:
            return self.parameters.supply == "voltage"
        able = self.setup.sheet("source").functions.get("dc_current")
        return able is None or min(r.resolution for r in able.ranges) > self.parameters.current / 10

    @cached_property
    def _drive(self) -> Drive:
        current, item = self.parameters.current, self.setup.procedure.item
        for name, resistance in self._unknowns().items():
            limits.check_rating(self.setup, f"item ({name})", item, resistance, current)
        orders = self._orders()
        if not self._holds_voltage():
            # With the box at its highest, the current has only the other arms to flow through.
            most = max(map(sum, orders))
            return limits.dc_drive(self.setup, "source", current, most, function="dc_current")
        least = min(equations.input_resistance(*arms) for arms in orders)
        unit = 10.0 ** (math.floor(math.log10(current * least)) - 1)
        volts = unit * math.floor(current * least / unit + 1e-9)  # two digits, for a hand to dial
        rating = min(map(self._arm_rating, orders[0]))
        return limits.dc_drive(
            self.setup, "source", volts / least, least, function="dc_voltage", most_current=rating
        )


class ThreeArms(Bridge[P3]):
    """Three unknown arms, from three balances of one decade box."""

    count = 3

    @abstractmethod
    def _arms(self, decade: Sequence[Uncertain]) -> dict[str, Uncertain]:
        """The three, if they are the same at every balance."""

    @abstractmethod
    def _circuits(self) -> Sequence[Circuit]: ...

    def _results(
        self, decade: Sequence[Uncertain], corrections: Corrections, readings: pd.DataFrame
    ) -> tuple[dict[str, Uncertain], list[Notice]]:
        """An arm has another current at each balance, so each balance is taken to zero power."""
        arms, current = self._arms(decade), None
        if self.setup.procedure.item.power_coefficient:
            warm, cold = {name: arm.value for name, arm in arms.items()}, []
            for x, circuit in zip(decade, self._circuits(), strict=True):
                if (fed := self._fed(readings, [warm[name] for name in circuit.order])) is not None:
                    cold.append(x - _shift_by_heating(x.value, warm, circuit, fed, corrections))
            if cold:
                arms, current = self._arms(cold), 0.0
        return {
            name: corrections.item(name, corrections.without_leakage(name, arm), current)
            for name, arm in arms.items()
        }, []

    def _proportions(self, decade: Sequence[Uncertain]) -> dict[str, Uncertain]:
        return equations.three_arms(*decade)

    def _nominals(self) -> dict[str, float]:
        return dict(zip(NAMES, self.parameters.nominals or (), strict=False))

    def _unknowns(self) -> dict[str, float]:
        return self._nominals() or dict.fromkeys(NAMES, self.setup.nominal("ohm"))

    def _start(self, order: Sequence[str]) -> float:
        return equations.balancing_r1(*(self._unknowns()[name] for name in order))


def _shift_by_heating(
    x: float, arms: dict[str, float], circuit: Circuit, fed: float, corrections: Corrections
) -> Uncertain:
    """How far the arms' self-heating moved the null x, to first order in the heating."""
    ring, diagonal, step = [x, *(arms[n] for n in circuit.order)], circuit.diagonal, 1e-6 * x
    change, slope = exact(0.0), 0.0
    for across in circuit.feeds:
        currents = equations.arm_currents(ring, across)[1:]
        heated = [
            arms[name] * (1 + corrections.heating(name, arms[name], fed * share))
            for name, share in zip(circuit.order, currents, strict=True)
        ]
        plain = equations.signal(ring, across, diagonal)
        change += equations.signal([exact(x), *heated], across, diagonal) - plain
        slope += (equations.signal([x + step, *ring[1:]], across, diagonal) - plain) / step
    return -change / slope
