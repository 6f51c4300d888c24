"""A ring of a decade box and three resistors, each with its leads and contacts.

┌── decade ── C ── place 2 ──┐
A                            B
└── place 4 ─ D ── place 3 ──┘
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar, Literal, cast

from calbench.errors import BadInputError
from calbench.lab.values import Ohms
from calbench.simulation.circuits.dc import DcCircuit, Outputs
from calbench.simulation.circuits.resistors import ResistorSettings, true_item
from calbench.simulation.circuits.true_values import (
    ThreeOhms,
    true_lead,
    true_parameter,
    true_scale,
    true_three,
)
from calbench.simulation.meters import Signal
from calbench.simulation.network import Network
from calbench.simulation.settings import SignedRatio
from calbench.simulation.world import World
from calbench.tables import parse_quantity

LEAD = 0.005  # ohm in each arm, if the procedure states none
_PLACES = (("C", "B"), ("B", "D"), ("D", "A"))
# What each position of a group connects.
_ARMS = {"1": ("R2", "R3", "R4"), "2": ("R2", "R4", "R3"), "3": ("R3", "R2", "R4")}
_FEEDS = {
    "AB": {"source": ("A", "B")},
    "R1": {"source": ("A", "C")},
    "R3": {"source": ("B", "D")},
    "both": {"source": ("A", "C"), "second_source": ("B", "D")},
}
_DIAGONALS = {"DC": ("D", "C"), "AB": ("A", "B")}


class BridgeSettings(ResistorSettings):
    item: Ohms | None = None  # of a bridge with one unknown arm
    arms: ThreeOhms | None = None  # R2, R3 and R4, of one with three
    mismatch: SignedRatio | None = None  # of the current across R3, beyond its source's own error
    open_arm: Literal["R1", "R2", "R3", "R4"] | None = None


class Bridge(DcCircuit):
    keys = BridgeSettings
    roles: ClassVar = {"source": "source", "decade": "decade", "detector": "meter"}

    def __init__(self, world: World) -> None:
        self._settings = settings = cast(BridgeSettings, world.settings)
        procedure = world.setup.procedure
        self._unknown = {"R_X": "R4"} if procedure.method == "wheatstone" else {}
        items = self._unknown.values() or _ARMS["1"]
        parts = {name: "item" if name in items else None for name in ("R1", *_ARMS["1"])}
        super().__init__(world, parts)
        self.arms = dict(zip(_ARMS["1"], self._draw_arms(), strict=True))
        self._scale = true_scale(world)
        self._leads = {
            (name, order): true_lead(world, settings.lead_resistance, f"{name} {order}", LEAD)
            for name, order in [("R1", ""), *((n, o) for o in _ARMS for n in self.arms)]
        }
        limit = parse_quantity(procedure.parameters.get("current_mismatch", 0.0), "1")
        drawn = world.randomness.rectangular("mismatch", limit)
        self._mismatch = settings.pick("gain", settings.mismatch, drawn)

    def truth(self, name: str, point: Mapping[str, float]) -> float | None:
        arm = self._unknown.get(name, name)
        return self.as_asked(arm, self.arms[arm]) if arm in self.arms else None

    def signal(self, role: str, at: float) -> Signal | None:
        diagonal = self._position("diagonal", "DC")
        if role != "detector" or diagonal not in _DIAGONALS:
            return None
        voltage = self.solve(at).voltage(*_DIAGONALS[diagonal]) + self.world.emf(role, at)
        return Signal("dc_voltage", voltage)

    def after_change(self, at: float) -> None:
        super().after_change(at)
        procedure, box = self.world.setup.procedure, self.world.decade("decade")
        rated = self._unknown.values() or self.arms
        ratings = {name: procedure.item.current_rating(self.arms[name]) for name in rated}
        ratings["R1"] = min(
            box.sheet.rating(box.setting) or math.inf,
            procedure.standard.current_rating(box.setting) if box.setting else math.inf,
        )
        if self.may_exceed(min(ratings.values()), "source", "second_source"):
            solution = self.demanded(at)
            for name, rating in ratings.items():
                self.check_rating(f"arm {name}", solution.current(name), rating)

    def _draw_arms(self) -> list[float]:
        world, settings = self.world, self._settings
        if not self._unknown:
            return true_three(world, settings.item_tolerance, settings.arms)
        known = [true_parameter(world, name, "standard") for name in ("R2", "R3")]
        if known[0] is None or known[1] is None:
            raise BadInputError(f"{world.setup.procedure_name}, parameters: give R2 and R3.")
        return [known[0], known[1], true_item(world, settings.item_tolerance, settings.item)]

    def _position(self, group: str, as_drawn: str) -> str:
        """A group that no switch serves is as first wired, until hands move it."""
        return self.world.position(group) or ("" if group in self.world.bench.groups else as_drawn)

    def _network(self, output: Outputs, at: float) -> Network:
        world, network, order = self.world, Network(), self._position("arms", "1")
        box = world.decade("decade")
        decade = box.resistance() if self._scale is None else box.setting * self._scale
        leads, emf = self._leads["R1", ""], world.emf("decade", at)
        self.place(network, "R1", ("A", "C"), self._arm("R1", decade), at, leads=leads, emf=emf)
        for name, nodes in zip(_ARMS.get(order, _ARMS["1"]), _PLACES, strict=True):
            resistance = self._arm(name, self.arms[name]) if order in _ARMS else math.inf
            leads = self._leads.get((name, order), 0.0)
            self.place(network, name, nodes, resistance, at, leads=leads)
        fed = _FEEDS.get(self._position("feed", "AB"), {})
        for role in filter(world.setup.fills, ("source", "second_source")):
            drive, nodes = output(role), fed.get(role, (f"{role}+", f"{role}-"))
            if drive and nodes == ("B", "D"):
                drive = replace(drive, level=drive.level * (1 + self._mismatch))
            self.feed(network, role, *nodes, drive)
            self.earth(network, role, nodes[1])
        if across := _DIAGONALS.get(self._position("diagonal", "DC")):
            self.probe(network, "detector", *across, world.emf("detector", at))
        return network

    def _arm(self, name: str, resistance: float) -> float:
        return math.inf if name == self._settings.open_arm else resistance
