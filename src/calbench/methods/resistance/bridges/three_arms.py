"""Three unknown arms from three balances of one decade box (Warsza and Puchalski, eq. 6 and 7)."""

from collections.abc import Sequence
from typing import TypeVar

from pydantic import Field

from calbench.methods.resistance.bridges.ring import Arms, Bridge, BridgeParameters
from calbench.methods.resistance.resistances import ThreeOhms
from calbench.uncertainty import Uncertain

NAMES = ("R2", "R3", "R4")


def three_arms(x1: Uncertain, x2: Uncertain, x3: Uncertain) -> dict[str, Uncertain]:
    """From the balances x1 = R2·R4/R3, x2 = R2·R3/R4 and x3 = R3·R4/R2."""
    return {"R2": (x1 * x2) ** 0.5, "R3": (x2 * x3) ** 0.5, "R4": (x1 * x3) ** 0.5}


class ThreeArmParameters(BridgeParameters):
    nominals: ThreeOhms | None = Field(
        None, description="Of R2, R3 and R4; each is the item's nominal value if empty"
    )


P = TypeVar("P", bound=ThreeArmParameters)


class ThreeArms(Bridge[P]):
    count = 3

    def _nominals(self) -> dict[str, float]:
        return dict(zip(NAMES, self.parameters.nominals or (), strict=False))

    def _expected(self) -> Arms:
        r2, r3, r4 = self.parameters.nominals or [self.setup.nominal("ohm")] * 3
        return r2, r3, r4

    def _starts(self) -> Sequence[float]:
        r2, r3, r4 = self._expected()
        return r2 * r4 / r3, r2 * r3 / r4, r3 * r4 / r2

    def _unknowns(self) -> dict[str, float]:
        return dict(zip(NAMES, self._expected(), strict=True))
