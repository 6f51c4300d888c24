"""An ohmmeter that is moved over the terminals of a star, or between two resistors."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar, cast

from calbench.lab.values import Ohms
from calbench.simulation.circuits.dc import PAIR, DcCircuit, Outputs
from calbench.simulation.circuits.resistors import ResistorSettings, true_item, true_standard
from calbench.simulation.circuits.true_values import ThreeOhms, true_lead, true_scale, true_three
from calbench.simulation.meters import Signal
from calbench.simulation.network import Network
from calbench.simulation.settings import RoleSettings
from calbench.simulation.world import World

CHANNEL = 0.3  # ohm, of a relay and its leads; made up
TEST_VOLTAGE = 0.1  # V at full scale, where a datasheet gives no test current; made up


class StarSettings(ResistorSettings):
    arms: ThreeOhms | None = None


class SubstitutionSettings(ResistorSettings):
    standard: Ohms | None = None
    item: Ohms | None = None


class _Ohmmeter(DcCircuit):
    roles: ClassVar = {"ohmmeter": "meter"}
    group: ClassVar[str]
    terminals: ClassVar[Mapping[str, tuple[str, str]]]  # by position
    parts: ClassVar[Mapping[str, str]]
    results: ClassVar[Mapping[str, str]] = {}  # the resistors that have another name as results

    def __init__(self, world: World) -> None:
        super().__init__(world, self.parts)
        self._resistors = self._draw()
        fixed = cast(ResistorSettings, world.settings).lead_resistance
        self._leads = true_lead(world, fixed, "")  # four wires leave none
        self._seen = {  # while the resistors are plain
            name: self._between(*nodes, 1.0, 0.0).solve().voltage("HI", nodes[1])
            for name, nodes in self.terminals.items()
        }

    @abstractmethod
    def _draw(self) -> dict[str, tuple[str, str, float]]:
        """Each resistor's nodes and its true value."""

    def truth(self, name: str, point: Mapping[str, float]) -> float | None:
        if (resistor := self.results.get(name, name)) not in self._resistors:
            return None
        value = self._resistors[resistor][2]
        return value if resistor == "standard" else self.as_asked(resistor, value)

    def signal(self, role: str, at: float) -> Signal | None:
        position = self.world.position(self.group) or ""
        if role != "ohmmeter" or position not in self._seen:
            return None
        world, resistance = self.world, self._seen[position]
        if not self.is_plain and (current := self._test_current()):
            resistance = self.solve(at).voltage("HI", self.terminals[position][1]) / current
        if world.connections.joined():  # current and sense meet at the switch, as with two wires
            resistance += CHANNEL * (1 + world.randomness.rectangular(f"{position} channel", 0.2))
        emf = world.emf(position, at) + world.meter(role)[0].bias_current * resistance
        return Signal("resistance", resistance, emf=emf)

    def _test_current(self) -> float:
        meter, channel = self.world.meter("ohmmeter")
        chosen = meter.input(channel)
        if chosen.function != "resistance":
            return 0.0
        return chosen.scale.test_current or TEST_VOLTAGE / chosen.scale.range

    def _network(self, output: Outputs, at: float) -> Network:
        if (nodes := self.terminals.get(self.world.position(self.group) or "")) is None:
            return self._between("open", "open", 0.0, at)
        return self._between(*nodes, self._test_current(), at)

    def _between(self, high: str, low: str, current: float, at: float) -> Network:
        network = Network()
        network.current_source("ohmmeter", "HI", low, current)
        network.resistor("leads", "HI", high, self._leads)
        for name, (a, b, resistance) in self._resistors.items():
            self.place(network, name, (a, b), resistance, at)
        return network


class Star(_Ohmmeter):
    keys = StarSettings
    group = "pair"
    terminals: ClassVar = {"AB": ("A", "B"), "BC": ("B", "C"), "AC": ("A", "C")}
    parts: ClassVar = dict.fromkeys(("R1", "R2", "R3"), "item")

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
    parts: ClassVar = PAIR
    results: ClassVar = {"R_N": "standard", "R_X": "item"}

    def _draw(self) -> dict[str, tuple[str, str, float]]:
        world, settings = self.world, cast(SubstitutionSettings, self.world.settings)
        return {
            "standard": ("n+", "n-", true_standard(world, settings.standard)),
            "item": ("x+", "x-", true_item(world, settings.item_tolerance, settings.item)),
        }
