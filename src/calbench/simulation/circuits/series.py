"""One source drives the standard and the item in series, and a meter reads across each.

plus ─ lead ─ x+ ─ R_X ─ x− ─ link ─ n+ ─ R_N ─ n− ─ lead ─ minus
"""

import math
from collections.abc import Mapping
from typing import ClassVar, cast

from calbench.lab.values import Ohms
from calbench.simulation.circuits.dc import PAIR, DcCircuit, Outputs
from calbench.simulation.circuits.resistors import ResistorSettings, true_item, true_standard
from calbench.simulation.meters import Signal
from calbench.simulation.network import Network
from calbench.simulation.world import World

LEAD = 0.02  # ohm


class SeriesSettings(ResistorSettings):
    standard: Ohms | None = None  # true values, if they are not to be drawn
    item: Ohms | None = None
    open_circuit: bool = False  # the link between the resistors has come off


class Series(DcCircuit):
    keys = SeriesSettings
    roles: ClassVar = {"source": "source", "meter_n": "meter", "meter_x": "meter"}

    def __init__(self, world: World) -> None:
        super().__init__(world, PAIR)
        settings = cast(SeriesSettings, world.settings)
        self.standard = true_standard(world, settings.standard)
        self.item = true_item(world, settings.item_tolerance, settings.item)
        self._lead = settings.pick("leads", settings.lead_resistance, LEAD)
        self._link = math.inf if settings.open_circuit else self._lead
        self._across = {"meter_n": ("n+", "n-"), "meter_x": ("x+", "x-")}
        n, x = (world.bench.roles[role] for role in self._across)
        two_channels = n.instrument == x.instrument and (n.channel or 1) != (x.channel or 1)
        if two_channels and world.setup.sheet("meter_n").common_low:
            self._across["meter_n"] = ("n-", "n+")  # both LO leads have to be at the link
        procedure = world.setup.procedure
        self._ratings = {
            "standard": procedure.standard.current_rating(self.standard),
            "item": procedure.item.current_rating(self.item),
        }

    def truth(self, name: str, point: Mapping[str, float]) -> float | None:
        return {"R_X": self.as_asked("item", self.item), "R_N": self.standard}.get(name)

    def signal(self, role: str, at: float) -> Signal | None:
        if role not in self._across:
            return None
        voltage = self.solve(at).voltage(*self._across[role])
        return Signal("dc_voltage", voltage + self.world.emf(role, at))

    def after_change(self, at: float) -> None:
        super().after_change(at)
        demand = self.world.demand("source")
        if demand is not None and min(self._ratings.values()) < math.inf:
            solution = self.demanded(at)
            for name, rating in self._ratings.items():
                self.check_rating(f"the {name}", solution.current(name), rating)

    def _network(self, output: Outputs, at: float) -> Network:
        network = Network()
        self.feed(network, "source", "plus", "minus", output("source"))
        network.resistor("lead+", "plus", "x+", self._lead)
        self.place(network, "standard", ("n+", "n-"), self.standard, at)
        network.resistor("link", "x-", "n+", self._link)
        self.place(network, "item", ("x+", "x-"), self.item, at)
        network.resistor("lead-", "n-", "minus", self._lead)
        for role, nodes in self._across.items():
            if self.world.connected(role):
                self.probe(network, role, *nodes, self.world.emf(role, at))
        return network
