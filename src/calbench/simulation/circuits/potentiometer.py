"""Two isolated circuits, joined only by the potential leads and the detector.

plus ─ lead ─ x+ ─ R_X ─ x− ─ link ─ n+ ─ R_N ─ n− ─ lead ─ minus
working+ ─ lead ─ d+ ─ decade ─ d−          detector from d+ to n+ or x+, and d− to n− or x−
"""

from collections.abc import Callable, Mapping
from typing import ClassVar, cast

from calbench.ports import Drive
from calbench.simulation.circuits.base import Circuit
from calbench.simulation.circuits.ohmmeter import SubstitutionSettings
from calbench.simulation.circuits.resistors import true_item, true_standard
from calbench.simulation.circuits.series import LEAD
from calbench.simulation.meters import Signal
from calbench.simulation.network import Load, Network, Solution
from calbench.simulation.world import World

_TERMINALS = {"standard": ("n+", "n-"), "item": ("x+", "x-")}


class Potentiometer(Circuit):
    keys = SubstitutionSettings
    roles: ClassVar = {
        "source": "source",
        "working_source": "source",
        "decade": "decade",
        "detector": "meter",
    }

    def __init__(self, world: World) -> None:
        super().__init__(world)
        settings = cast(SubstitutionSettings, world.settings)
        self.standard = true_standard(world, settings.standard)
        self.item = true_item(world, settings.item_tolerance, settings.item)
        self._lead = settings.pick("leads", settings.lead_resistance, LEAD)

    def truth(self, name: str, point: Mapping[str, float]) -> float | None:
        return {"R_X": self.item, "R_N": self.standard}.get(name)

    def signal(self, role: str, at: float) -> Signal | None:
        world, position = self.world, self.world.position("resistor") or ""
        if role != "detector" or position not in _TERMINALS:
            return None
        solution = self._solve(lambda source: world.output(source, at), at)
        voltage = solution.voltage("d+", _TERMINALS[position][0]) + self._emf(position, at)
        return Signal("dc_voltage", voltage, quantity=position)

    def load(self, role: str, at: float) -> Load | None:
        return self._solve(lambda source: self.world.output(source, at), at).load(role)

    def after_change(self, at: float) -> None:
        world, procedure = self.world, self.world.setup.procedure
        box = world.decade("decade")
        for name, role, rating in (
            ("standard", "source", procedure.standard.current_rating(self.standard)),
            ("item", "source", procedure.item.current_rating(self.item)),
            ("decade", "working_source", box.sheet.rating(box.setting)),
        ):
            if rating and self.may_exceed(rating, role):
                current = self._solve(world.demand, at).current(name)
                self.check_rating(f"the {name}", current, rating)

    def _emf(self, position: str, at: float) -> float:
        """Each resistor's potential terminals add their own."""
        return self.world.emf("detector", at) + self.world.emf(position, at)

    def _solve(self, output: Callable[[str], Drive | None], at: float) -> Solution:
        world, network, lead = self.world, Network(), self._lead
        network.source("source", "plus", "n-", output("source"))
        network.resistor("leads", "plus", "x+", 2 * lead)
        network.resistor("item", "x+", "x-", self.item)
        network.resistor("link", "x-", "n+", lead)
        network.resistor("standard", "n+", "n-", self.standard)
        network.source("working_source", "working+", "d-", output("working_source"))
        self.earth(network, "source", "n-")
        self.earth(network, "working_source", "d-")
        network.resistor("working leads", "working+", "d+", 2 * lead)
        network.resistor("decade", "d+", "d-", world.decade("decade").resistance())
        if (position := world.position("resistor") or "") in _TERMINALS:
            high, low = _TERMINALS[position]
            load = world.input_resistance("detector")
            network.resistor("detector", "d+", high, load, self._emf(position, at))
            network.resistor("potential lead", "d-", low, lead)
        return network.solve()
