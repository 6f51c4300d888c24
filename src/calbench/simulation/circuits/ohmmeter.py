"""An ohmmeter that is moved over the terminals of a star, or between two resistors."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar, cast

from calbench.lab.values import Ohms
from calbench.simulation.circuits.base import Circuit
from calbench.simulation.circuits.resistors import true_item, true_standard
from calbench.simulation.circuits.true_values import (
    ResistorSettings,
    ThreeOhms,
    true_lead,
    true_scale,
    true_three,
)
from calbench.simulation.meters import Signal
from calbench.simulation.network import Network
from calbench.simulation.settings import RoleSettings
from calbench.simulation.world import World

CHANNEL = 0.3  # ohm, of a relay and its leads; made up


class StarSettings(ResistorSettings):
    arms: ThreeOhms | None = None


class SubstitutionSettings(ResistorSettings):
    standard: Ohms | None = None
    item: Ohms | None = None


class _Ohmmeter(Circuit):
    roles: ClassVar = {"ohmmeter": "meter"}
    group: ClassVar[str]
    terminals: ClassVar[Mapping[str, tuple[str, str]]]  # by position

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self._resistors = self._draw()
        fixed = cast(ResistorSettings, world.settings).lead_resistance
        leads = true_lead(world, fixed, "")  # four wires leave none
        self._seen = {name: self._between(*nodes, leads) for name, nodes in self.terminals.items()}

    @abstractmethod
    def _draw(self) -> dict[str, tuple[str, str, float]]:
        """Each resistor's nodes and its true value."""

    def truth(self, name: str, point: Mapping[str, float]) -> float | None:
        return self._resistors[name][2] if name in self._resistors else None

    def signal(self, role: str, at: float) -> Signal | None:
        position = self.world.position(self.group) or ""
        if role != "ohmmeter" or position not in self._seen:
            return None
        world, resistance = self.world, self._seen[position]
        if world.connections.joined():  # current and sense meet at the switch, as with two wires
            resistance += CHANNEL * (1 + world.randomness.rectangular(f"{position} channel", 0.2))
        return Signal("resistance", resistance, quantity=position, emf=world.emf(position, at))

    def _between(self, high: str, low: str, leads: float) -> float:
        network = Network()
        network.current_source("ohmmeter", "HI", low, 1.0)
        network.resistor("leads", "HI", high, leads)
        for name, (a, b, resistance) in self._resistors.items():
            network.resistor(name, a, b, resistance)
        return network.solve().voltage("HI", low)


class Star(_Ohmmeter):
    keys = StarSettings
    group = "pair"
    terminals: ClassVar = {"AB": ("A", "B"), "BC": ("B", "C"), "AC": ("A", "C")}

    def __init__(self, world: World) -> None:
        super().__init__(world)
        own = world.settings.roles.get("ohmmeter") or RoleSettings()
        if (scale := true_scale(world)) is not None and own.gain is None:
            world.settings.roles["ohmmeter"] = own.model_copy(update={"gain": 1 / scale - 1})

    def _draw(self) -> dict[str, tuple[str, str, float]]:
        settings = cast(StarSettings, self.world.settings)
        r1, r2, r3 = true_three(self.world, settings.item_tolerance, settings.arms)
        return {"R1": ("A", "star", r1), "R2": ("B", "star", r2), "R3": ("C", "star", r3)}


class Substitution(_Ohmmeter):
    keys = SubstitutionSettings
    group = "resistor"
    terminals: ClassVar = {"standard": ("n+", "n-"), "item": ("x+", "x-")}

    def _draw(self) -> dict[str, tuple[str, str, float]]:
        world, settings = self.world, cast(SubstitutionSettings, self.world.settings)
        return {
            "R_N": ("n+", "n-", true_standard(world, settings.standard)),
            "R_X": ("x+", "x-", true_item(world, settings.item_tolerance, settings.item)),
        }
