"""The Wheatstone bridge with one unknown arm."""

from collections.abc import Sequence
from typing import Self

import pandas as pd
from pydantic import Field, model_validator

from calbench.errors import BadInputError, InvalidKeysError
from calbench.lab.values import Watts
from calbench.methods.common.standards import as_source, stated_key
from calbench.methods.resistance.bridges import equations
from calbench.methods.resistance.bridges.balancer import Balance, Feed
from calbench.methods.resistance.bridges.ring import Arms, Bridge, BridgeParameters, diagram
from calbench.methods.resistance.corrections import Corrections
from calbench.methods.resistance.stated_inputs import Resistance, item_nominal, lead
from calbench.results import Notice
from calbench.results.notation import shown
from calbench.uncertainty import Uncertain


class Parameters(BridgeParameters):
    R2: Resistance | None = Field(None, description="Known arm between C and B")
    R3: Resistance | None = Field(None, description="Known arm between B and D")
    ratio_arm_power: Watts | None = Field(None, description="Rating of each of R2 and R3")

    @model_validator(mode="after")
    def _has_both_arms(self) -> Self:
        if (self.R2 is None) != (self.R3 is None):
            raise ValueError("R2 and R3 go together: give both.")
        if any(arm and arm.stated("ohm").value == 0 for arm in (self.R2, self.R3)):
            raise ValueError("R2 and R3 should be greater than 0.")
        return self


class Wheatstone(Bridge[Parameters]):
    title = "Resistance in a Wheatstone bridge"
    description = (
        "The item formed a Wheatstone bridge with two known arms and a decade box. Its resistance "
        "follows from the setting at which the detector's signal passes through zero."
    )
    Parameters = Parameters
    count = 1

    def _results(
        self, decade: Sequence[Uncertain], corrections: Corrections, readings: pd.DataFrame
    ) -> tuple[dict[str, Uncertain], list[Notice]]:
        p, (seen, notices) = self.parameters, self._item_arm(decade[0], corrections)
        current = None
        if p.R2 and p.R3:  # else nothing says how the current divides
            arms = p.R2.stated("ohm").value, p.R3.stated("ohm").value, seen.value
            if (fed := self._fed(readings, arms)) is not None:
                current = abs(fed * equations.arm_currents([decade[0].value, *arms], ["AB"])[3])
        measured = corrections.without_leakage("R_X", seen)
        return {"R_X": corrections.item("R_X", measured, current)}, notices

    def _item_arm(self, x: Uncertain, corrections: Corrections) -> tuple[Uncertain, list[Notice]]:
        p, setup = self.parameters, self.setup
        leads = {n: lead(setup, p.lead_resistance, f"{n} leads") for n in ("R2", "R3", "R_X")}
        r1 = x + lead(setup, p.lead_resistance, "decade leads")
        if p.R2 is None or p.R3 is None:
            notice = Notice(
                "no-ratio-arms",
                "The known arms are not stated, so they are taken as exactly equal and u leaves "
                "them out.",
                "Give parameters.R2 and parameters.R3.",
            )
            return r1 - leads["R_X"], [notice]
        known = {"R2": p.R2.stated("ohm"), "R3": p.R3.stated("ohm")}
        keys = {name: stated_key(setup, arm.value, arm.u) for name, arm in known.items()}
        # An arm is known by its numbers in every run; only its place tells it from an exact twin.
        twins = keys["R2"] == keys["R3"]
        arms = {
            name: as_source(arm, label=name, id=f"{keys[name]}/{name if twins else 'arm'}")
            for name, arm in known.items()
        }
        r2, r3 = (corrections.with_leakage(name, arm) + leads[name] for name, arm in arms.items())
        return equations.unknown_r4(r1, r2, r3) - leads["R_X"], []

    def _proportions(self, decade: Sequence[Uncertain]) -> dict[str, Uncertain]:
        return {"R_X": decade[0]}

    def _orders(self) -> Sequence[Arms]:
        p = self.parameters
        if p.R2 is None or p.R3 is None:
            text = 'give the known arms R2 and R3, as in R2 = { value = "1 kohm", u = "10 ppm" }.'
            raise InvalidKeysError(self.setup.procedure_name, {"parameters": text})
        return [(p.R2.stated("ohm").value, p.R3.stated("ohm").value, self.setup.nominal("ohm"))]

    def _nominals(self) -> dict[str, float]:
        return item_nominal(self.setup)

    def _arm_rating(self, resistance: float) -> float:
        """The item's own rating is checked once: the box is not in its branch."""
        return float(((self.parameters.ratio_arm_power or float("inf")) / resistance) ** 0.5)

    def _balances(self) -> Sequence[Balance]:
        [(r2, r3, r4)] = self._orders()
        if self.parameters.current > (rating := self._arm_rating(max(r2, r3))):
            raise BadInputError(
                f"{self.setup.procedure_name}: the known arms allow {shown(rating, 'A')}. "
                "Lower the current."
            )
        start = equations.balancing_r1(r2, r3, r4)
        return [self._balance(1, start, [Feed({"source": self._drive})], r2)]

    def _instructions(self) -> tuple[str, str]:
        text = "With the source off, wire the decade box, R2, R3 and the item into a ring as drawn."
        return text, diagram(("R2", "R3", "item"))
