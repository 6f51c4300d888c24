"""Three unknown arms of a ring that stays closed, fed by equal currents across R1 and R3."""

from collections.abc import Sequence
from typing import ClassVar, Literal

from pydantic import Field

from calbench.errors import BadInputError
from calbench.lab.datasheet import Kind
from calbench.lab.values import Ratio
from calbench.methods.common import limits
from calbench.methods.common.meter_terms import MeterTerms
from calbench.methods.resistance.bridges import equations, ring
from calbench.methods.resistance.bridges.balancer import Balance, Feed, Wiring
from calbench.methods.resistance.bridges.ring import NAMES, ORDERS, Arms, Circuit, diagram
from calbench.methods.resistance.stated_inputs import how_changed, lead
from calbench.ports import Drive
from calbench.uncertainty import Uncertain, exact, rectangular

SECOND = "second_source"
_FEEDS = {
    "AB": "source + to A, − to B",
    "R1": "source + to A, − to C",
    "R3": "source + to B, − to D",
    "both": "source + to A, − to C; second source + to B, − to D",
}
_DIAGONALS = {"DC": "detector HI to D, LO to C", "AB": "detector HI to A, LO to B"}


class Parameters(ring.ThreeArmParameters):
    supply: Literal["current"] = Field("current", description="The sources hold their currents")
    current_mismatch: Ratio = Field(
        1e-5,
        lt=0.1,
        description="Limit of the relative difference that leakage and output resistance make "
        "between the two currents; two sources add their datasheets' limits",
    )


class TwoCurrents(ring.ThreeArms[Parameters]):
    title = "Three resistances of a closed ring, from a bridge fed by two currents"
    description = (
        "The ring of three resistors and a decade box was balanced once as a Wheatstone bridge, "
        "and twice with equal currents fed across two opposite arms. All three resistances follow "
        "from the decade's settings alone, and are correlated."
    )
    optional_roles: ClassVar[dict[str, Kind]] = {SECOND: "source"}
    Parameters = Parameters

    def _arms(self, decade: Sequence[Uncertain]) -> dict[str, Uncertain]:
        setup, written = self.setup, self.parameters.lead_resistance
        own_leads = lead(setup, written, "decade leads")
        x1, x2, x3 = (x + own_leads for x in decade)
        r2, r3, r4 = (arm.value for arm in equations.three_arms(x1, x2, x3).values())
        m = self._mismatch()
        x2 -= equations.shift_by_mismatch(m, x2.value, r3, with_x=r2, with_r3=r4)
        x3 -= equations.shift_by_mismatch(m, x3.value, r3, with_x=r4, with_r3=r2)
        arms = equations.three_arms(x1, x2, x3)
        return {name: arm - lead(setup, written, f"{name} leads") for name, arm in arms.items()}

    def _circuits(self) -> Sequence[Circuit]:
        feeds = [("R1", "R3")] if self.setup.fills(SECOND) else [("R1",), ("R3",)]
        return [Circuit(NAMES), Circuit(NAMES, feeds, "AB"), Circuit(NAMES, feeds, "DC")]

    def _mismatch(self) -> Uncertain:
        """Its expectation is zero. One source that is switched brings the same error to both."""
        p, setup = self.parameters, self.setup
        m = exact(0.0)
        if p.current_mismatch:
            key = f"{setup.uid}/mismatch"
            m += rectangular(0.0, p.current_mismatch, label="current mismatch", id=key)
        for role, sign in (("source", -1), (SECOND, 1)) if setup.fills(SECOND) else ():
            terms = MeterTerms.of_source(setup, role, "dc_current", p.current)
            floor = terms.floor(f"{setup.wired().roles[role].instrument} current") / p.current
            m += sign * (terms.gain() + terms.heating(p.current) + floor)
        return m

    def _orders(self) -> Sequence[Arms]:
        return [list(self._unknowns().values())]

    def _balances(self) -> Sequence[Balance]:
        ways = ["R1", "R3"]
        drives = {"source": self._drive}
        if self.setup.fills(SECOND):
            ways, drives = ["both"], drives | {SECOND: self._second_drive()}
        feeds = [
            [_feed({"source": self._drive}, "AB", "DC")],
            *([_feed(drives, way, diagonal) for way in ways] for diagonal in ("AB", "DC")),
        ]
        return [
            self._balance(number, self._start(order), own, self._unknowns()["R2"])
            for number, (order, own) in enumerate(zip(ORDERS, feeds, strict=True), 1)
        ]

    def _second_drive(self) -> Drive:
        setup, roles = self.setup, self.setup.wired().roles
        if roles[SECOND].instrument == roles["source"].instrument:
            raise BadInputError(
                f"{setup.bench_name}, roles.{SECOND}: this must be another instrument than the "
                "source. Take the role out, and the one source is switched between the arms."
            )
        current, most = self.parameters.current, sum(self._unknowns().values())
        return limits.dc_drive(setup, SECOND, current, most, function="dc_current")

    def _instructions(self) -> tuple[str, str]:
        lines = [
            "With every source off, close the ring of the decade box and the three resistors. "
            "The outputs of the sources must float.",
            how_changed(self.setup, "feed", "where the current is fed"),
            how_changed(self.setup, "diagonal", "the detector's diagonal"),
        ]
        return "\n".join(lines), diagram(NAMES)


def _feed(drives: dict[str, Drive], way: str, diagonal: str) -> Feed:
    drawn = diagram(NAMES, f"{_FEEDS[way]}; {_DIAGONALS[diagonal]}")
    wiring = [
        Wiring("feed", way, f"Connect {_FEEDS[way]}, and no other source lead.", drawn),
        Wiring("diagonal", diagonal, f"Connect {_DIAGONALS[diagonal]}.", drawn),
    ]
    return Feed(drives, wiring, way if way in ("R1", "R3") else "")
