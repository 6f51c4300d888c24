"""Two isolated circuits, joined only by the potential leads and the detector.

plus ─ lead ─ x+ ─ R_X ─ x− ─ link ─ n+ ─ R_N ─ n− ─ lead ─ minus
working+ ─ lead ─ d+ ─ decade ─ d−          detector from d+ to n+ or x+, and d− to n− or x−
"""

from collections.abc import Mapping
from typing import ClassVar, cast

from calbench.simulation.circuits.dc import PAIR, DcCircuit, Outputs
from calbench.simulation.circuits.ohmmeter import SubstitutionSettings
from calbench.simulation.circuits.resistors import true_item, true_standard
from calbench.simulation.circuits.series import LEAD
from calbench.simulation.meters import Signal
from calbench.simulation.network import Network
from calbench.simulation.world import World

_TERMINALS = {"standard": ("n+", "n-"), "item": ("x+", "x-")}


class Potentiometer(DcCircuit):
    keys = SubstitutionSettings
    roles: ClassVar = {
        "source": "source",
        "working_source": "source",
        "decade": "decade",
        "detector": "meter",
    }

    def __init__(self, world: World) -> None:
        super().__init__(world, {**PAIR, "decade": None})
        settings = cast(SubstitutionSettings, world.settings)
        self.standard = true_standard(world, settings.standard)
        self.item = true_item(world, settings.item_tolerance, settings.item)
        self._lead = settings.pick("leads", settings.lead_resistance, LEAD)

    def truth(self, name: str, point: Mapping[str, float]) -> float | None:
        return {"R_X": self.as_asked("item", self.item), "R_N": self.standard}.get(name)

    def signal(self, role: str, at: float) -> Signal | None:
        position = self.world.position("resistor") or ""
        if role != "detector" or position not in _TERMINALS:
            return None
        voltage = self.solve(at).voltage("d+", _TERMINALS[position][0]) + self._emf(position, at)
        return Signal("dc_voltage", voltage)

    def after_change(self, at: float) -> None:
        super().after_change(at)
        world, procedure = self.world, self.world.setup.procedure
        box = world.decade("decade")
        for name, role, rating in (
            ("standard", "source", procedure.standard.current_rating(self.standard)),
            ("item", "source", procedure.item.current_rating(self.item)),
            ("decade", "working_source", box.sheet.rating(box.setting)),
        ):
            if rating and self.may_exceed(rating, role):
                current = self.demanded(at).current(name)
                self.check_rating(f"the {name}", current, rating)

    def _emf(self, position: str, at: float) -> float:
        """Each resistor's potential terminals add their own."""
        return self.world.emf("detector", at) + self.world.emf(position, at)

    def _network(self, output: Outputs, at: float) -> Network:
        world, network, lead = self.world, Network(), self._lead
        self.feed(network, "source", "plus", "n-", output("source"))
        network.resistor("leads", "plus", "x+", 2 * lead)
        self.place(network, "item", ("x+", "x-"), self.item, at)
        network.resistor("link", "x-", "n+", lead)
        self.place(network, "standard", ("n+", "n-"), self.standard, at)
        self.feed(network, "working_source", "working+", "d-", output("working_source"))
        self.earth(network, "source", "n-")
        self.earth(network, "working_source", "d-")
        network.resistor("working leads", "working+", "d+", 2 * lead)
        self.place(network, "decade", ("d+", "d-"), world.decade("decade").resistance(), at)
        if (position := world.position("resistor") or "") in _TERMINALS:
            high, low = _TERMINALS[position]
            self.probe(network, "detector", "d+", high, self._emf(position, at))
            network.resistor("potential lead", "d-", low, lead)
        return network
