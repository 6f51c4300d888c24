"""What the Wheatstone bridges share: their drive, their ratings and their evaluation."""

import math
from abc import abstractmethod
from collections.abc import Sequence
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
from calbench.methods.resistance.notices import far_from_nominal
from calbench.methods.resistance.stated_inputs import Resistance, ThreeOhms, stated_scale
from calbench.ports import Drive
from calbench.results import Notice
from calbench.results.notation import shown
from calbench.uncertainty import Output, Uncertain

Arms = Sequence[float]  # between C and B, B and D, D and A
NAMES = ("R2", "R3", "R4")
ORDERS = (NAMES, ("R2", "R4", "R3"), ("R3", "R2", "R4"))  # of the arms in x1, x2 and x3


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
    def _arms(self, decade: Sequence[Uncertain]) -> tuple[dict[str, Uncertain], list[Notice]]:
        """The results, from the box's resistance at each balance."""

    @abstractmethod
    def _nominals(self) -> dict[str, float]:
        """Of the results, as far as the procedure gives them."""

    def _unknowns(self) -> dict[str, float]:
        """The nominal values by which the item's ratings are judged."""
        return self._nominals()

    def evaluate(self, readings: pd.DataFrame) -> Evaluation:
        scale, warnings = stated_scale(self.setup, "decade")
        balanced = self._balanced(readings, DecadeErrors(self.setup, scale))
        arms, notices = self._arms(balanced.resistances)
        warnings += [*balanced.warnings, *notices, *far_from_nominal(arms, self._nominals())]
        warnings += independence_of_all(
            {
                f"Balance {number}": null.each
                for number, null in enumerate(balanced.nulls, 1)
                if null.each is not None and len(null.each) > 1
            }
        )
        conditions, notes = balanced.conditions(), []
        if "stage" in readings:
            conditions["Bridge current"] = f"{shown(self.parameters.current, 'A')} DC, reversed"
        if scale is not None:
            notes.append("The standard's relative uncertainty is shared by every decade setting.")
        if self.parameters.lead_resistance is None:
            notes.append("No lead resistance is stated, so the leads count as part of the arms.")
        return Evaluation(
            [Output(name, value, "ohm") for name, value in arms.items()],
            balanced.observations,
            warnings,
            conditions,
            notes,
            extra={"balances": [{"value": x.value, "u": x.u} for x in balanced.resistances]},
            scatter=("setting", "detector") if self.count == 1 else None,
        )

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

    def _nominals(self) -> dict[str, float]:
        return dict(zip(NAMES, self.parameters.nominals or (), strict=False))

    def _unknowns(self) -> dict[str, float]:
        return self._nominals() or dict.fromkeys(NAMES, self.setup.nominal("ohm"))

    def _start(self, order: Sequence[str]) -> float:
        return equations.balancing_r1(*(self._unknowns()[name] for name in order))
